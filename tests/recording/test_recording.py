import pickle
import subprocess
import sys

import numpy as np
import pytest
import quantities as pq

from spikedens import Arena, Recording, simulate

T = np.linspace(0, 10, 501)
CIRCLE = 20 * np.c_[np.cos(T), np.sin(T)]


def make(spikes=(5,), times=T, position=CIRCLE, **options):
    return Recording(times, position, {"a": spikes}, "cm", **options)


def test_spikes_in_milliseconds_are_refused_with_both_ranges():
    with pytest.raises(ValueError, match=r"1000 to 9000.* 0 to 10 s.*milliseconds"):
        make([1000, 2000, 9000])


def test_a_few_spikes_in_range_do_not_hide_milliseconds():
    with pytest.raises(ValueError, match="milliseconds"):
        make(np.arange(1, 10_000, 3.0))


def test_spikes_sorted_over_a_longer_time_are_accepted():
    assert len(make(np.arange(0.5, 700)).valid_spikes("a")) == 10


def test_spikes_on_another_clock_are_refused():
    with pytest.raises(ValueError, match="offset"):
        make([500.0, 501.0])


def test_tracking_in_milliseconds_is_refused():
    with pytest.raises(ValueError, match=r"20 s apart.*milliseconds"):
        make([5000], times=1000 * T)


def test_declared_units_are_converted():
    rec = make(
        [1000, 9000] * pq.ms,
        times=(T * 1000).round().astype("timedelta64[ms]"),
        position=CIRCLE / 100 * pq.m,
        epochs=[[0 * pq.s, 0.1 * pq.min]],
        heading=np.full(501, 90) * pq.deg,
    )
    assert np.allclose(rec.spikes["a"], [1, 9]) and rec.duration == pytest.approx(6)
    assert np.allclose(rec.position, CIRCLE) and np.allclose(rec.heading, np.pi / 2)


def test_unsorted_and_doubled_spikes_are_mended_and_counted():
    rec = make([2, 1, 1, 1.0002])
    assert rec.spikes["a"].tolist() == [1, 1.0002, 2]
    assert (rec.log.duplicate_spikes, rec.log.unsorted_units) == (1, 1)


def test_spikes_outside_tracking_are_history_only():
    rec = make([-0.001, 5, 10.3])
    assert rec.valid_spikes("a").tolist() == [5]
    assert (len(rec.spikes["a"]), rec.log.untracked_spikes) == (3, 2)


@pytest.mark.parametrize("masked", [False, True])
def test_a_long_loss_is_neither_time_nor_path(masked):
    lost = np.c_[(T > 1) & (T < 9), T < 0]
    rec = make(
        position=np.ma.array(CIRCLE, mask=lost) if masked else np.where(lost, np.nan, CIRCLE)
    )
    assert rec.duration == pytest.approx(2) and rec.log.untracked_seconds == pytest.approx(8)
    assert len(rec.valid_spikes("a")) == 0
    assert np.isnan(rec.position_at([5])).all() and np.isnan(rec.position[250]).all()


def test_a_short_loss_is_bridged():
    rec = make(position=np.where(abs(T - 5) < 0.2, np.nan, T))
    assert (rec.duration, rec.log.bridged_gaps) == (10, 1)
    assert rec.position_at([5])[0, 0] == pytest.approx(5)


def test_epochs_overlap_vanish_or_are_refused():
    assert make(epochs=[[0, 6], [4, 10]]).duration == 10
    for empty in make(epochs=[]), make().restrict([]):
        assert empty.duration == 0 and len(empty.valid_spikes("a")) == 0
        assert "0.0 s" in empty.summary() and "0.0 s" in empty._repr_html_()
    with pytest.raises(ValueError, match="from 5 to 4"):
        make(epochs=[5, 4])
    with pytest.raises(ValueError, match="2000 to 3000"):
        make(epochs=[2000, 3000])


def test_split_cuts_valid_time_and_gives_each_spike_to_one_part():
    train, test = make([1, 9, 9.5], epochs=[[0, 2], [7, 10]]).split(0.8)
    assert (train.duration, test.duration) == pytest.approx((4, 1))
    assert (train.valid_spikes("a").tolist(), test.valid_spikes("a").tolist()) == ([1], [9, 9.5])
    assert (test.log.excluded_spikes, test.log.excluded_seconds) == (1, pytest.approx(9))


def test_the_speed_filter_keeps_exactly_the_fast_time():
    rec, times = simulate.forage(60), np.linspace(0.001, 59.999, 5000)
    assert np.array_equal(rec.filter_speed(15).valid.contains(times), rec.speed_at(times) >= 15)
    assert rec.filter_speed(0).duration == 60
    with pytest.raises(ValueError, match="median speed"):
        make(min_speed=500)


def test_velocity_and_direction_of_travel_on_a_circle():
    rec, times = make(), np.linspace(0.2, 9.8, 77)
    assert np.allclose(rec.velocity_at(times), 20 * np.c_[-np.sin(times), np.cos(times)], atol=0.1)
    assert np.allclose(np.exp(1j * rec.heading_at(times)), 1j * np.exp(1j * times), atol=1e-3)


def test_angles_go_the_short_way_round():
    degrees = np.resize([359.0, 1.0], 501)
    rec = make(heading=np.radians(degrees), signals={"phase": degrees})
    assert np.cos(rec.heading_at(T[:-1] + 0.01)).min() > 0.999
    assert np.cos(np.radians(rec.signal_at("phase", T[:-1] + 0.01, period=360))).min() > 0.999


def test_everything_is_finite_over_valid_time():
    holes = np.where(np.random.default_rng(0).random((1, 501)) < 0.7, np.nan, 1)
    rec = make(
        position=CIRCLE * holes[0, :, None], heading=holes[0], signals={"s": holes[0]}, max_gap=0.1
    )
    times = rec.valid.at(np.linspace(0, rec.duration, 999))
    values = [rec.position_at(times), rec.velocity_at(times), rec.heading_at(times)]
    assert np.isfinite(np.column_stack([*values, rec.signal_at("s", times)])).all()


def test_resolution_is_the_pixel_or_zero():
    assert make().resolution.tolist() == [0, 0]
    assert make(position=np.round(CIRCLE) * 0.3).resolution == pytest.approx([0.3, 0.3])
    assert make([0.01], times=T[:5], position=[1, 1, 1, 1, 2]).resolution.tolist() == [1]


@pytest.mark.parametrize(("slope", "length"), [(0, 10), (1, 10 * 2**0.5)])
def test_flat_data_says_so_and_projects(slope, length):
    with pytest.warns(UserWarning, match=r"1-D.*project\(\)"):
        line = make(position=np.c_[T, slope * T]).project()
    assert np.allclose(line.position[:, 0], T / 10 * length)
    assert np.allclose(line.arena.bounds, [[0, length]]) and not line.log.warnings


def test_an_open_field_is_not_projected():
    with pytest.raises(ValueError, match="no straight track"):
        make().project()


def test_the_arena_is_that_of_the_epochs_and_outlasts_restriction():
    rec = make(position=T, epochs=[2, 6])
    assert rec.arena == rec.restrict([3, 4]).arena == Arena.track(2, 6)


def test_samples_outside_a_given_arena_are_counted():
    rec = make(position=T, arena=Arena.track(0, 6))
    assert (rec.duration, rec.log.outside_arena) == (6, 200)


def test_derived_recordings_share_arrays_and_none_can_change():
    position = CIRCLE.copy()
    rec = make(position=position)
    position[:] = 0
    assert np.array_equal(rec.position, CIRCLE)
    for other in rec.restrict([0, 1]), rec.split()[1], rec.select("a"):
        assert other.track is rec.track and other.spikes["a"] is rec.spikes["a"]
    assert rec.with_spikes({7: [1]}).track is rec.track
    with pytest.raises(ValueError, match="read-only"):
        rec.spikes["a"][0] = 1
    with pytest.raises(AttributeError):
        rec.name = "other"
    assert pickle.loads(pickle.dumps(rec)).summary() == rec.summary()


def test_names_stay_plain_text_in_summaries():
    rec = make(name="<i>").with_spikes({"<b>a</b>": [1], "\x1b[2J": [2], "célula": []})
    assert "<b>" not in rec._repr_html_() and "<i>" not in rec._repr_html_()
    assert "\x1b" not in rec.summary() and "célula" in rec.summary()


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda: make(position=CIRCLE.T), "Transpose"),
        (lambda: make(position=CIRCLE * np.nan), "0 of the 501"),
        (lambda: make([], times=[], position=[]), "0 of the 0"),
        (lambda: make([1, np.nan]), "nan at index 1"),
        (lambda: make([[1, 2], [3, 4]]), "one list"),
        (lambda: make([1] * pq.mV), "mV"),
        (lambda: make(heading=T * 36), "radians"),
        (lambda: make(signals={"s": [1, 2]}), "2 values"),
        (lambda: make(arena=Arena.track(0, 1)), "2-D"),
        (lambda: make(arena=Arena.circle((0, 0), 0.2)), "inside the arena"),
        (lambda: make(max_speed="fast"), "max_speed"),
        (lambda: make(max_gap=0), "max_gap"),
        (lambda: make(times=T * 1e5, max_gap=np.inf), "past the limit"),
        (lambda: make(times=np.broadcast_to(0.0, 10**9)), "would need 200.0 GB"),
        (lambda: make().split(80), "between 0 and 1"),
        (lambda: make().valid_spikes("b"), "no unit 'b'.*'a'"),
        (lambda: make().signal_at("b", [1]), "no signal 'b'"),
        (lambda: make().with_spikes([1, 2]), "must map"),
        (lambda: make().with_spikes({1: [], "1": []}), "both named"),
    ],
)
def test_bad_input_is_named(bad, message):
    with pytest.raises(ValueError, match=message):
        bad()


def test_a_recording_loads_no_heavy_library():
    code = "import sys, spikedens.space.grid; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"neo", "xarray", "pandas", "numba"} & set(loaded)
