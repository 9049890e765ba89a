import neo
import numpy as np
import pytest
import quantities as pq

from spikedens import Recording, simulate

T = np.arange(501) / 50
XY = 20 * np.c_[np.cos(T), np.sin(T)]


def analog(name, values=XY, units="cm", rate=50):
    return neo.AnalogSignal(values, units=units, sampling_rate=rate * pq.Hz, name=name)


def segment(*signals, epochs=()):
    made = neo.Segment()
    made.spiketrains = [neo.SpikeTrain([1000, 9000], units="ms", t_stop=1e4, name="a")]
    made.analogsignals = list(signals or [analog("led")])
    made.epochs = list(epochs)
    return made


def epoch(name, starts, seconds, labels=None):
    return neo.Epoch(starts * pq.s, 1000 * np.array(seconds) * pq.ms, labels, name=name)


def test_declared_units_are_converted_once():
    made = segment(epochs=[epoch("run", [2], [8])])
    made.analogsignals = [analog("lfp", np.zeros(999), "mV", rate=100)]
    made.irregularlysampledsignals = [neo.IrregularlySampledSignal(1000 * T * pq.ms, XY * pq.mm)]
    rec = Recording.from_neo(made)
    assert np.allclose(rec.times, T) and np.allclose(rec.spikes["a"], [1, 9])
    assert (rec.length_unit, rec.duration) == ("mm", pytest.approx(8))
    assert "Left out 'lfp'" in rec.summary()
    assert np.allclose(Recording.from_neo(made, length_unit="cm").position, XY / 10)


def test_x_y_heading_and_signals_are_found():
    x, y = analog("pos_x", XY[:, 0]), analog("pos_y", XY[:, 1] / 100, "m")
    rec = Recording.from_neo(segment(y, x, analog("HD", 30 * T, "deg"), analog("pupil", T, "V")))
    assert np.allclose(rec.position, XY) and np.allclose(rec.heading, np.radians(30 * T))
    assert list(rec.signals) == ["pupil"]


def test_a_position_without_a_unit_is_found_by_name():
    made = segment(analog("position", units="dimensionless"))
    assert Recording.from_neo(made, length_unit="px").length_unit == "px"


def test_several_positions_are_listed():
    made = segment(analog("red"), analog("green", XY + 1))
    with pytest.raises(ValueError, match=r"'red', 'green'.*signal="):
        Recording.from_neo(made)
    assert np.allclose(Recording.from_neo(made, signal="green").position, XY + 1)


def test_several_segments_are_listed():
    block = neo.Block()
    block.segments = [segment(), segment(analog("led", XY + 1))]
    with pytest.raises(ValueError, match=r"segment=.*0 \(unnamed\), 1"):
        Recording.from_neo(block)
    assert np.allclose(Recording.from_neo(block, segment=1).position, XY + 1)


def test_several_epochs_are_listed():
    states = epoch("states", [0, 3], [3, 4], ["rest", "run"])
    made = segment(epochs=[states, epoch("light", [5], [1])])
    with pytest.raises(ValueError, match=r"epochs=.*'light'.*'run'"):
        Recording.from_neo(made)
    for choice, seconds in [("states", 7), ("run", 4), (states, 7), (None, 10), ([0, 2], 2)]:
        assert Recording.from_neo(made, epochs=choice).duration == pytest.approx(seconds)


def test_trains_without_their_own_names_are_all_kept():
    made = segment()
    made.spiketrains = [
        neo.SpikeTrain([1] * pq.s, 9, name=name) for name in ("a", "a", "a_0", None)
    ]
    assert Recording.from_neo(made).units == ["a_0_", "a_1", "a_0", "unit_3"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: "rat.nix", "not a neo Block"),
        (lambda: segment(analog("lfp", T, "mV")), "signal=.*'lfp'"),
        (lambda: segment(analog("leds", np.c_[XY, XY])), r"4 channels"),
    ],
)
def test_bad_sources_are_named(source, message):
    with pytest.raises(ValueError, match=message):
        Recording.from_neo(source())


def through_nix(block, folder):
    pytest.importorskip("nixio")
    with neo.NixIO(str(folder / "rat.nix"), "ow") as file:
        file.write_block(block)
    with neo.NixIO(str(folder / "rat.nix"), "ro") as file:
        return file.read_block()


@pytest.mark.parametrize("store", [lambda block, folder: block, through_nix], ids=["neo", "nix"])
@pytest.mark.parametrize(("unit", "axes"), [("cm", 2), ("px", 1)])
def test_a_round_trip_loses_nothing(store, unit, axes, tmp_path):
    path = simulate.forage(30)
    times, position = path.times + 7.3, path.position[:, :axes].copy()
    position[100:140], position[300:400], position[600] = np.nan, np.nan, 5000
    spikes = {"007": [1, 20.1, 99], "célula": [], "<b>": [9.0]}
    extras = {"heading": times % 6, "signals": {"pupil": times**2}, "notes": ["From a rig."]}
    rec = Recording(
        times, position, spikes, unit, epochs=[8, 21], max_gap=1, min_speed=5, name="rat", **extras
    )
    back = Recording.from_neo(store(rec.to_neo(), tmp_path))
    for name in ("name", "length_unit", "arena", "units"):
        assert getattr(back, name) == getattr(rec, name)
    for name in ("times", "position", "heading"):
        np.testing.assert_array_equal(getattr(back, name), getattr(rec, name))
    np.testing.assert_equal(dict(back.spikes), dict(rec.spikes))
    np.testing.assert_equal(dict(back.signals), dict(rec.signals))
    np.testing.assert_allclose(back.valid.pairs, rec.valid.pairs, rtol=1e-15)
    np.testing.assert_array_equal(back.track.tracked.pairs, rec.track.tracked.pairs)
    assert {"From a rig.", "Dropped 1 sample where the tracker jumped."} <= set(back.log.lines())


def test_a_position_in_pixels_is_not_passed_over_for_another_length():
    made = segment(analog("animalPosition", units="dimensionless"), analog("pupil", T, "mm"))
    with pytest.raises(ValueError, match="Several signals"):
        Recording.from_neo(made)
    made.analogsignals = [analog("animalPosition"), analog("pupil", T, "mm")]
    np.testing.assert_array_equal(Recording.from_neo(made).position, XY)


def test_channels_named_y_and_x_are_put_in_order():
    swapped = analog("led", XY[:, ::-1])
    swapped.array_annotate(channel_names=["y", "x"])
    np.testing.assert_array_equal(Recording.from_neo(segment(swapped)).position, XY)


def test_units_are_named_by_annotation_or_group():
    made, block = segment(), neo.Block()
    made.spiketrains = [neo.SpikeTrain([n + 1], 10, "s") for n in range(3)]
    made.spiketrains[0].annotate(unit_id=0)
    block.segments.append(made)
    block.groups.append(neo.Group([made.spiketrains[1]], name="t5c1"))
    assert Recording.from_neo(block).units == ["0", "t5c1", "unit_2"]


def test_an_epoch_of_instants_is_no_valid_time():
    assert Recording.from_neo(segment(epochs=[neo.Epoch([1, 6] * pq.s)])).duration == 10
    assert Recording.from_neo(segment(epochs=[epoch("licks", [1, 6], [0, 0])])).duration == 10


def test_a_train_that_ends_early_is_mentioned():
    made = segment()
    assert not Recording.from_neo(made).log.notes
    made.spiketrains = [neo.SpikeTrain([1], 5, "s")]
    assert "from 0 to 5 s" in Recording.from_neo(made).summary()
