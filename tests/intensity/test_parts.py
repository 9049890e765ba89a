"""The fast parts of the Bayes-rule model, each against a slow and obvious version."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import minimize

import spikedens as sd
from spikedens.density.lattice import Axis, Lattice
from spikedens.intensity.fitting.drift import Drift
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.sites import Sites
from spikedens.intensity.fitting.smoothing import spectral
from spikedens.intensity.fitting.smoothing.newton import maximise_poisson
from spikedens.intensity.fitting.smoothing.penalised import PenalisedRatio
from spikedens.intensity.fitting.smoothing.ratio import DensityRatio
from spikedens.intensity.fitting.smoothing.routes import AsGiven
from spikedens.intensity.fitting.smoothing.tally import FOLDS, Tally, fold_of


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_sites_interpolate_linearly_and_bin_by_the_adjoint(ndim):
    rng = np.random.default_rng(ndim)
    lattice = Lattice(tuple(Axis(-1.0, 0.5, 4 + j) for j in range(ndim)))
    points, table = rng.uniform(-2, 2, (200, ndim)), rng.random(lattice.shape)
    nodes = [axis.nodes for axis in lattice.axes]
    inside = points.clip(-1, [axis[-1] for axis in nodes])
    sites = Sites(lattice, points)
    np.testing.assert_allclose(sites.read(table), RegularGridInterpolator(nodes, table)(inside))
    weights, layers = rng.random(200), rng.integers(3, size=200).astype(np.uint32)
    stack = rng.random((3, *lattice.shape))
    binned = sites.bin(weights, layers, 3)
    assert np.vdot(binned, stack) == pytest.approx(weights @ sites.read(stack, layers))


def test_sites_wrap_round_a_periodic_axis():
    sites = Sites(Lattice((Axis(0.0, 90.0, 4, periodic=True),)), np.array([[315], [-1e-20], [450]]))
    np.testing.assert_allclose(sites.read(np.array([1.0, 2, 3, 5])), [3, 1, 2])


def test_an_unknown_point_reads_one_and_adds_nothing():
    sites = Sites(Lattice((Axis(0.0, 1.0, 3),) * 2), np.array([[1, np.nan], [1, 2], [np.nan, 0]]))
    np.testing.assert_array_equal(sites.read(np.full((3, 3), 7.0)), [1, 7, 1])
    assert sites.bin(np.ones(3), None, 1)[0].tolist() == [[0, 0, 0], [0, 0, 1], [0, 0, 0]]


def test_newton_agrees_with_statsmodels():
    from statsmodels.discrete.discrete_model import Poisson

    rng = np.random.default_rng(0)
    columns, seconds = rng.normal(size=(500, 4)), rng.gamma(2, size=500)
    counts = 1.0 * rng.poisson(seconds * np.exp(columns @ [1, -0.5, 0, 0.2]))
    weights, _ = maximise_poisson(columns, counts, seconds, np.zeros(4), np.zeros(4))
    exact = Poisson(counts, columns, exposure=seconds).fit(disp=False)
    assert (np.abs(weights - exact.params) < 0.1 * exact.bse).all()


def test_rough_band_limited_trials_are_near_the_exact_density():
    lattice = Lattice((Axis(0.0, 1.0, 30), Axis(0.0, 1.0, 20)))
    mean = 3 * np.exp(-((lattice.points() - 10) ** 2).sum(axis=1) / 50).reshape(lattice.shape)
    weights = 1.0 * np.random.default_rng(0).poisson(mean, (3, 30, 20))
    for binned, rough in zip(
        weights, sd.BLML().trials_on_lattice(lattice, weights, [8, 8]), strict=True
    ):
        exact = sd.BLML().on_lattice(lattice, binned, [8, 8])
        assert np.abs(lattice.normalise(rough) - exact).sum() < 0.03


@pytest.fixture
def at(rec):
    spikes = rec.spikes["cell"]
    times = np.sort(np.r_[np.random.default_rng(0).uniform(150, 600, 40), spikes[700:710]])
    return Moments(rec, spikes, times, 3.0, lambda at: at.position[:, 0] / 50)


def test_traces_equal_direct_sums_over_earlier_spikes(at):
    lags = [t - at.spikes[at.spikes < t] for t in at.times]
    np.testing.assert_allclose(at.lag, [lag[-1] for lag in lags])
    np.testing.assert_allclose(at.previous_interval, [lag[-2] - lag[-1] for lag in lags])
    np.testing.assert_allclose(at.trace(3), [np.exp(-lag / 3).sum() for lag in lags])
    ringing = [np.exp(-lag / 0.2 + 16j * np.pi * lag).sum() for lag in lags]
    np.testing.assert_allclose(at.ringing_trace(0.2, 8), ringing, atol=1e-9)


def test_expected_trace_equals_its_integral(at):
    lags = np.arange(0.0005, 20, 0.001)
    rates = [3 * at.rec.position_at(t - lags)[:, 0] / 50 for t in at.times]
    exact = [rate @ np.exp(-lags / 2) * 0.001 for rate in rates]
    np.testing.assert_allclose(at.expected_trace(2), exact, rtol=0.01)


def test_drift_gain_is_observed_over_predicted_at_similar_lags(at):
    def bands(times):
        place = np.interp(np.log(at.over(times).lag), np.log([0.008, 0.06, 0.5]), [0, 1, 2])
        return np.maximum(1 - np.abs(place[:, None] - [0, 1, 2]), 0)

    exact = []
    for t, own in zip(at.times, bands(at.times), strict=True):
        observed = bands(at.spikes[(at.spikes >= t - 100) & (at.spikes < t)]).sum(axis=0)
        seconds = bands(t - np.arange(0.0005, 100, 0.001)).sum(axis=0) * 0.001
        exact.append(own @ ((10 + observed) / (10 + 4 * seconds)))
    gains = Drift(np.ones(3)).gain(at, lambda moments: np.full(len(moments.times), 4.0))
    np.testing.assert_allclose(gains, exact, rtol=0.01)


def test_folds_are_contiguous_blocks_with_equal_valid_time(rec):
    valid = rec.restrict([[0, 50], [400, 500]]).valid
    folds = fold_of(valid.at(np.arange(0.05, 150, 0.1)), valid)
    np.testing.assert_array_equal(folds, np.repeat(np.arange(15) % FOLDS, 100))


@pytest.mark.parametrize("knee", [1, 6])
def test_spectral_newton_finds_the_maximum_that_a_general_optimiser_does(knee):
    rng = np.random.default_rng(0)
    band = spectral.Band((9, 7))
    expected = rng.gamma(1, size=(1, 9, 7)).astype(np.float32)
    counts = rng.poisson(expected * np.linspace(0.2, 3, 7)).astype(np.float32)
    variance = np.repeat(band.matern(), 2, axis=-1)

    waves = band.synthesise(np.eye(variance.size, dtype=np.float32).reshape(-1, *variance.shape))

    def ratio(a):
        f = np.tensordot(a, waves, 1)[None]
        return knee * np.logaddexp(0, f + np.log(np.exp(1 / knee) - 1))

    def loss(a):
        penalty = a @ (a / variance.ravel()) / 2
        return (expected * ratio(a) - counts * np.log(ratio(a))).sum() + penalty

    start = np.zeros((1, *variance.shape), np.float32)
    _, fast, _ = spectral.maximise(band, counts, expected, variance, start, knee, steps=40)
    np.testing.assert_allclose(fast, ratio(minimize(loss, np.zeros(start.size)).x), rtol=5e-3)


@pytest.mark.parametrize(("depth", "share_of_noise"), [(1, 0.7), (0, 0.5)])
def test_penalised_ratio_recovers_a_curve_and_ignores_noise(depth, share_of_noise):
    rng, lattice = np.random.default_rng(0), Lattice((Axis(0.0, 1.0, 40),))
    expected, truth = np.full((FOLDS, 40), 20.0), np.exp(depth * np.sin(np.arange(40) / 5))
    smoothed, raw = [], []
    for counts in rng.poisson(expected * truth, (20, FOLDS, 40)):
        smooth, tally = PenalisedRatio(lattice), Tally(counts, expected, (), ())
        smoothed.append([smooth(tally).table for _ in range(4)][-1] / truth)
        raw.append(counts.sum(axis=0) / expected.sum(axis=0) / truth)
    assert np.std(smoothed) < share_of_noise * np.std(raw)
    assert np.mean(smoothed) == pytest.approx(1, abs=0.02)


def test_one_factor_is_the_shrunk_ratio_of_two_kernel_sums(rec):
    """φ = (f_spike + k)/(f_time + k), so φ · f_time − c · f_spike is linear in φ for some c."""
    line = sd.Recording(rec.times, rec.position[:, 0], rec.spikes)
    factor = sd.BayesIntensity(sd.KDE(bandwidth=4.0), ["position"]).fit(line).factors_["position"]
    curve = factor.to_xarray()

    def kernel_sum(times):
        return np.exp(-0.5 * ((curve.x.values - line.position_at(times)) / 4) ** 2).mean(axis=0)

    at_spikes, in_time = kernel_sum(line.spikes["cell"]), kernel_sum(line.times)
    design = np.column_stack([at_spikes, np.ones(curve.size), curve.values])
    weights, *_ = np.linalg.lstsq(design, curve.values * in_time)
    np.testing.assert_allclose(design @ weights, curve.values * in_time, rtol=0.005)
    assert weights[0] == pytest.approx(1, abs=0.1)


def test_where_there_are_no_data_a_ratio_is_the_product_of_its_margins():
    along, across = np.linspace(0.5, 2, 30), np.linspace(3, 0.3, 30)
    expected = np.ones((FOLDS, 30, 30))
    expected[:, 22:27, 3:8] = 0
    counts = expected * np.outer(along, across)
    lattice = Lattice((Axis(0.0, 1.0, 30),) * 2)
    smooth = DensityRatio(AsGiven(sd.KDE(bandwidth=0.3), lattice, [1, 1]))
    table = smooth(Tally(counts, expected, np.zeros((5, 2)), np.arange(5))).table
    assert table[24, 5] / table[15, 15] == pytest.approx(
        along[24] * across[5] / (along[15] * across[15]), rel=0.2
    )
