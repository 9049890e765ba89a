"""Objects of neo, quantities, pandas and pynapple, passed where plain numbers would do."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import spikedens as sd

T = np.arange(501) / 50
XY = 20 * np.c_[np.cos(T), np.sin(2 * T)]


def recording(spikes=None, **options):
    return sd.Recording(T, XY, {"a": [1, 9]} if spikes is None else spikes, "cm", **options)


@pytest.mark.parametrize(
    "epochs",
    [
        neo.Epoch([1, 6] * pq.s, durations=[2000, 2000] * pq.ms),
        [[1, 3000 * pq.ms], [6 * pq.s, 8]],
        pd.DataFrame({"start": [1, 6], "stop": [3, 8]}),
    ],
)
def test_epochs_keep_their_meaning(epochs):
    assert recording(epochs=epochs).valid.pairs.tolist() == [[1, 3], [6, 8]]
    assert recording().restrict(epochs).valid.pairs.tolist() == [[1, 3], [6, 8]]


def test_pynapple_spikes_and_intervals():
    nap = pytest.importorskip("pynapple")
    group = nap.TsGroup({4: nap.Ts(np.array([1.5, 5, 7]))})
    rec = recording(group, epochs=nap.IntervalSet([1, 6], [3, 8]))
    assert rec.duration == 4
    assert rec.select(4).valid_spikes(4).tolist() == [1.5, 7]


def test_options_and_queries_with_a_declared_unit_are_converted():
    rec = recording(max_gap=200 * pq.ms, max_speed=3 * pq.m / pq.s, min_speed=0.2 * pq.m / pq.s)
    assert (rec.track.max_gap, rec.track.max_speed) == pytest.approx((0.2, 300))
    assert 0 < rec.duration == pytest.approx(recording(min_speed=20).duration)
    np.testing.assert_allclose(rec.position_at([20] * pq.ms), XY[1:2])
    cell = sd.simulate.UntunedCell(5, refractory=0.01, name="a")
    assert cell.intensity(recording(), [1005, 2000] * pq.ms).tolist() == [0, 5]
    assert sd.ks_test(cell, recording(), bin_width=1 * pq.ms).bin_width == 0.001


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: recording(pd.DataFrame({"unit": [1, 2], "time": [1.5, 3]})), "must map"),
        (lambda: recording(pd.Series([1.5, 3])), "must map"),
        (lambda: recording({"a": T % 1 == 0}), "counts in bins"),
        (lambda: recording({"a": [0, 1000, 2000, 9000]}), "milliseconds"),
        (lambda: recording({"a": [1, 2, 3], "b": [1000, 9000]}), "unit 'b'.*milliseconds"),
        (lambda: recording(epochs=pd.DataFrame({"onset": [1], "duration": [3]})), "start and stop"),
        (lambda: recording(epochs=neo.Epoch([1, 6] * pq.s)), "no durations"),
        (lambda: sd.Arena.rectangle([0, 1] * pq.m, (0, 100)), "plain numbers"),
        (lambda: sd.Arena.circle((0, 0), 1 * pq.m), "plain numbers"),
        (lambda: sd.simulate.recording([], recording(), duration=5), "its own duration"),
        (lambda: sd.GLM().aic_, "not fitted"),
    ],
)
def test_what_would_be_misread_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_lone_spike_just_outside_the_tracking_is_only_counted():
    assert recording({"a": [10.3]}).log.untracked_spikes == 1


def test_compare_finds_the_only_unit():
    assert sd.compare(recording(), models=["gaussian"]).unit == "a"
    with pytest.raises(ValueError, match="2 units"):
        sd.compare(recording({"a": [1], "b": [2]}))


def test_a_model_converts_the_declared_units_of_what_it_is_asked():
    rec = recording({7: np.arange(0.1, 10, 0.3)})
    model = sd.make_model("default").fit(rec, 7)
    train = neo.SpikeTrain(rec.spikes["7"] * 1000, 10_000, units="ms")
    np.testing.assert_allclose(
        model.intensity(rec, [2222, 5555] * pq.ms, spikes=train),
        model.intensity(rec, [2.222, 5.555]),
    )
    np.testing.assert_allclose(model.mean_rate([[0.1, 0]] * pq.m), model.mean_rate([[10, 0]]))
    assert sd.decode_position(rec, {"7": model}, window=500 * pq.ms).error.size == 20
    with pytest.raises(ValueError, match=r"bin_size is 0\.02 m\. Give plain numbers"):
        model.rate_map(0.02 * pq.m)
