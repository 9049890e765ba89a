import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

import spikedens as sd
from spikedens import simulate
from spikedens.population.decoding import from_maps
from tests.spatial.helpers import pynapple_decoding_error


def population(arena, bin_size=None):
    centres = np.random.default_rng(0).uniform(*arena.bounds.T, (25, arena.ndim))
    cells = [simulate.PlaceCell(tuple(c), 12, name=str(k)) for k, c in enumerate(centres)]
    train, test = simulate.recording(cells, duration=700, arena=arena).split(0.85)
    return train, test, {u: sd.binned_rate_map(train, u, bin_size=bin_size) for u in train.units}


@pytest.fixture(scope="module")
def coarse():
    _, test, maps = population(sd.Arena.circle((0, 0), 50), bin_size=10)
    return test.restrict([[600, 603.2], [610, 612.1]]), maps


@pytest.fixture(scope="module")
def rec():
    return simulate.recording(simulate.PlaceCell((80, 20), 10, burst=5), duration=600)


def slow_likelihood(test, maps, start, stop):
    total = 1.0
    for unit, rates in maps.items():
        floor = 0.01 * rates.weighted(rates["occupancy"]).mean().item()
        n = np.sum((test.spikes[unit] >= start) & (test.spikes[unit] < stop))
        total *= stats.poisson.pmf(n, np.maximum(rates.values, floor) * (stop - start))
    return np.nan_to_num(total).ravel()


WINDOWS = [(600, 601), (601, 602), (602, 603), (610, 611), (611, 612)]


@pytest.mark.parametrize("prior", ["occupancy", "uniform"])
def test_each_window_follows_bayes_rule(coarse, prior):
    test, maps = coarse
    result = sd.decode_position(test, maps, window=1, prior=prior)
    np.testing.assert_allclose(result.error["time"], np.mean(WINDOWS, axis=1))
    before = maps["0"]["occupancy"].values.ravel() if prior == "occupancy" else 1
    for posterior, position, window in zip(result.posterior, result.position, WINDOWS, strict=True):
        expected = before * slow_likelihood(test, maps, *window)
        np.testing.assert_allclose(posterior.values.ravel(), expected / expected.sum(), atol=1e-6)
        assert posterior.sel(x=position[0].item(), y=position[1].item()) == posterior.max()
    distance = np.hypot(*(result.position.values - test.position_at(result.error["time"])).T)
    np.testing.assert_allclose(result.error, distance)


def test_the_filter_equals_a_dense_forward_pass(coarse, monkeypatch):
    monkeypatch.setattr(from_maps, "_VALUES_AT_ONCE", 200)
    test, maps = coarse
    result = sd.decode_position(test, maps, window=1, movement=8.0)
    start = maps["0"]["occupancy"].values.ravel()
    belief = start = start / start.sum()
    for k, window in enumerate(WINDOWS):
        if k:
            apart = np.abs(np.subtract.outer(range(10), range(10)))
            along = special.ive(apart, 0.8**2 * (window[0] - WINDOWS[k - 1][0]))
            step = np.kron(along, along) * (start > 0)
            belief = (1 - 1e-6) * belief @ (step / step.sum(1, keepdims=True)) + 1e-6 * start
        belief = belief * slow_likelihood(test, maps, *window)
        belief /= belief.sum()
        np.testing.assert_allclose(result.posterior[k].values.ravel(), belief, atol=1e-6)


def test_the_mean_of_the_posterior(coarse):
    result = sd.decode_position(*coarse, estimate="mean")
    expected = [(result.posterior * result.posterior[axis]).sum(["x", "y"]) for axis in "xy"]
    np.testing.assert_allclose(result.position.T, expected, atol=1e-4)


def test_a_last_window_is_shorter_and_never_spans_a_gap(coarse):
    times = sd.decode_position(*coarse, window=2).error["time"]
    np.testing.assert_allclose(times, [601, 602.6, 611])


@pytest.mark.parametrize("arena", [sd.Arena.track(0, 300), sd.Arena.circle((0, 0), 50)], ids=repr)
def test_movement_helps_where_spikes_are_few(arena):
    train, test, maps = population(arena)
    alone = sd.decode_position(test, maps, window=0.05)
    filtered = sd.decode_position(test, maps, window=0.05, movement=train)
    assert filtered.median_error < min(0.8 * alone.median_error, 8)
    assert filtered.posterior.dims == ("time", *maps["0"].dims)
    np.testing.assert_allclose(filtered.posterior.sum(maps["0"].dims), 1, rtol=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_unit_that_was_silent_in_training_changes_nothing(coarse):
    test, maps = coarse
    awake = test.with_spikes({**test.spikes, "new": np.arange(600, 612, 0.01)})
    result = sd.decode_position(awake, {**maps, "new": 0 * maps["0"].rename("new")})
    np.testing.assert_allclose(
        result.posterior, sd.decode_position(test, maps).posterior, atol=1e-6
    )


def test_models_stand_for_their_maps(rec):
    model = sd.make_model("position").fit(rec, "place")
    a, b = (sd.decode_position(rec, {"place": m}, window=5) for m in (model, model.rate_map()))
    assert a.posterior.equals(b.posterior)


def test_a_long_recording_needs_little_memory_without_the_posterior(rec):
    maps = {"place": sd.binned_rate_map(rec, "place")}
    with pytest.raises(ValueError, match=r"6\.0 GB\. Pass keep_posterior=False"):
        sd.decode_position(rec, maps, window=0.001)
    tracemalloc.start()
    result = sd.decode_position(rec, maps, window=0.02, keep_posterior=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.posterior is None
    assert peak < 80e6  # the posterior alone would take 300 MB


def test_bad_input(coarse):
    test, maps = coarse
    for rate_maps, options, message in [
        ({}, {}, "one or more units"),
        (list(maps.values()), {}, "must be a dict"),
        ({"nobody": maps["0"]}, {}, "nobody"),
        ({**maps, "1": maps["1"][1:]}, {}, "map of '1' has other bins"),
        ({**maps, "1": maps["1"] * np.nan}, {}, "No bin has a rate"),
        ({"0": maps["0"].assign_attrs(length_unit="m")}, {}, "2-D in m"),
        (maps, {"window": 0}, "window is 0"),
        (maps, {"window": 250}, "in seconds"),
        (maps, {"prior": "flat"}, "prior is 'flat'"),
        (maps, {"estimate": "map"}, "estimate is 'map'"),
        (maps, {"movement": True}, "movement is True"),
        (maps, {"movement": test.restrict([[600, 600.5]])}, "no valid times 1 s apart"),
    ]:
        with pytest.raises(ValueError, match=message):
            sd.decode_position(test, rate_maps, **options)


def test_real_place_cells_decode_better_than_with_pynapple(recordings):
    pytest.importorskip("pynapple")
    train, test = sd.load(recordings / "nstat_place" / "PlaceCellDataAnimal1.mat").split(0.8)
    maps = {unit: sd.binned_rate_map(train, unit) for unit in train.units}
    alone = sd.decode_position(test, maps, window=0.5).median_error
    filtered = sd.decode_position(test, maps, window=0.5, movement=train).median_error
    assert filtered < alone < pynapple_decoding_error(train, test, 0.5, 20, 0, uniform=False)
