import numpy as np
import pytest
from scipy.io import loadmat
from scipy.stats import kstest

import spikedens as sd
from spikedens import simulate
from spikedens.evaluation.binning import find_bin_width
from tests.evaluation.helpers import Constant, fine_sums

CELL = simulate.GridCell(peak=20, baseline=1, burst=8)
RUNS = 400


@pytest.fixture(scope="module")
def path():
    return simulate.forage(60)


def assert_calibrated(results):
    """About 5% are rejected: 9 to 34 of 400 holds 99.5% of that binomial."""
    assert 9 <= sum(not result.passes for result in results) <= 34
    assert 9 <= sum(result.independence_pvalue < 0.05 for result in results) <= 34
    assert kstest([result.pvalue for result in results], "uniform").pvalue > 0.005


def binned(path, cell, width, seed):
    """Spikes in bins, each with a chance of λ · width."""
    ticks = np.arange(0, 60, width)
    fired = np.random.default_rng(seed).random(len(ticks)) < width * cell.intensity(path, ticks, [])
    return path.with_spikes({cell.name: ticks[fired]})


@pytest.mark.parametrize("gaps", [False, True])
def test_the_true_model_is_rejected_one_time_in_twenty(path, gaps):
    if gaps:
        path = path.restrict(np.arange(0, 60, 0.2)[:, None] + [0, 0.13])
    runs = (simulate.recording(CELL, path, random_state=seed) for seed in range(RUNS))
    assert_calibrated([sd.ks_test(CELL, rec) for rec in runs])


def test_binned_spikes_need_the_correction_and_get_it(path):
    cell, path = simulate.GridCell(peak=90, baseline=20, refractory=0), path.filter_speed(8)
    runs = [binned(path, cell, 0.005, seed) for seed in range(RUNS)]
    results = [sd.ks_test(cell, rec, random_state=RUNS + i) for i, rec in enumerate(runs)]
    assert_calibrated(results)
    assert results[0].bin_width == pytest.approx(0.005)
    assert not any(sd.ks_test(cell, rec, bin_width=None).passes for rec in runs[:10])
    forced = sd.ks_test(cell, runs[0], bin_width=0.005, random_state=RUNS)
    assert forced.statistic == pytest.approx(results[0].statistic)


def test_a_binned_spike_is_not_its_own_history(path):
    rec = simulate.recording(CELL, path)
    rounded = rec.with_spikes({"grid": np.round(rec.spikes["grid"], 3)})
    result = sd.ks_test(simulate.GridCell(peak=20, baseline=1, burst=8, refractory=0.0015), rounded)
    assert result.bin_width and result.passes and result.uniform.min() > 0


def test_a_model_without_history_fails_on_a_bursting_cell(path):
    rec = simulate.recording(CELL, path)
    assert sd.ks_test(simulate.GridCell(peak=35, baseline=1, refractory=0), rec).normalized > 2


def test_dependence_is_found_where_the_intervals_are_uniform(path):
    intervals = -np.log(np.linspace(0.001, 0.999, 500)) / 10
    result = sd.ks_test(Constant(10), path.with_spikes({"a": np.cumsum(intervals)}))
    assert result.passes and result.independence_pvalue < 1e-6


def test_the_intervals_equal_a_fine_sum_across_gaps(path):
    rec = simulate.recording(CELL, path).filter_speed(12)
    times, total = fine_sums(CELL, rec, step=2e-5)
    expected = -np.expm1(-np.diff(total[np.searchsorted(times, rec.valid_spikes("grid")) - 1]))
    result = sd.ks_test(CELL, rec)
    assert np.allclose(result.uniform, expected, atol=0.03)
    assert result.normalized == pytest.approx(result.statistic * len(expected) ** 0.5 / 1.36)


@pytest.mark.parametrize("spikes", [[], [1], [2, 1, 1, 1.0002]])
def test_few_spikes_raise_nothing(path, spikes):
    result = sd.ks_test(Constant(), path.with_spikes({"a": spikes}))
    assert np.isfinite(result.normalized) == (len(spikes) > 1)
    assert np.isnan(result.independence_pvalue)


@pytest.mark.parametrize("width", [5e-4, 1e-3, 1 / 1250, 1 / 30])
@pytest.mark.parametrize("n", [40, 5000])
def test_the_clock_is_found_despite_a_refractory_period(width, n):
    ticks = np.cumsum(3 + np.random.default_rng(0).geometric(0.01, n))
    assert find_bin_width(1234.5678 + ticks * width) == pytest.approx(width)


def test_the_clock_is_found_in_single_precision():
    ticks = np.cumsum(np.random.default_rng(0).geometric(0.005, 3000))
    spikes = (ticks / 1000).astype(np.float32).astype(float)
    assert find_bin_width(spikes) == pytest.approx(1e-3)


@pytest.mark.parametrize("clock", [1e4, 3e4, 1e9])
def test_a_fine_clock_counts_as_continuous(clock):
    rng = np.random.default_rng(0)
    for n in rng.integers(20, 300, 30):
        assert find_bin_width(np.unique(np.round(rng.uniform(0, 60, n) * clock)) / clock) is None


@pytest.mark.parametrize(("width", "message"), [(0, "above 0"), (True, "True"), (5, "share one")])
def test_a_wrong_bin_width_is_refused(path, width, message):
    with pytest.raises(ValueError, match=message):
        sd.ks_test(Constant(), path.with_spikes({"a": [1, 2, 3]}), bin_width=width)


def test_the_real_binned_cell_is_recognised(recordings):
    data = loadmat(recordings / "kramer_eden_1d/spikes-1.mat")
    rec = sd.Recording(data["t"], data["X"], {"a": data["spiketimes"]}, "cm")
    assert sd.ks_test(sd.GLM().fit(rec), rec).bin_width == pytest.approx(1e-3)
