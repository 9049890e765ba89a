import numpy as np
import pytest
from scipy import integrate, stats
from sklearn.base import clone

import spikedens as sd
from spikedens.density._common.fourier import Series
from spikedens.density.lattice import grid_points

LAWS = {
    "normal": (stats.norm, lambda t: np.exp(-(t**2))),
    "cauchy": (stats.cauchy, lambda t: np.exp(-2 * t)),
}


def optimal_error(power, n):
    """The least mean integrated squared error of any kernel, from the true |φ|²."""
    gap = integrate.quad(lambda t: power(t) * (1 - power(t)) / (1 + (n - 1) * power(t)), 0, 30)
    return gap[0] / np.pi


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("n", "repeats"), [(10**4, 40), (10**5, 20), (10**6, 4)])
def test_error_is_near_the_bound_for_any_kernel(name, n, repeats):
    law, power = LAWS[name]
    rng, x = np.random.default_rng(0), np.sinh(np.linspace(-6, 6, 4001))
    fits = (sd.SelfConsistent().fit(law.rvs(size=n, random_state=rng)) for _ in range(repeats))
    error = np.mean([np.trapezoid((fitted.pdf(x) - law.pdf(x)) ** 2, x) for fitted in fits])
    assert error < 1.6 * optimal_error(power, n)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("cutoff", ["half", "connected"])
def test_every_coefficient_is_the_fixed_point_of_the_papers_iteration(d, cutoff):
    n, size = 500, 24
    X = np.random.default_rng(d).vonmises(0.5, 3, (n, d))
    fitted = sd.SelfConsistent(
        cutoff=cutoff, nonnegative=False, bounds=(-np.pi, np.pi), periodic=True
    ).fit(X)
    estimate = np.fft.ifftn(fitted.pdf_grid(*[2 * np.pi * np.arange(size) / size] * d)).ravel()
    estimate *= (2 * np.pi) ** d
    kept = np.abs(estimate) > 1e-6
    frequencies = grid_points([np.fft.fftfreq(size, 1 / size)] * d)[kept]
    phi = empirical = np.exp(1j * frequencies @ X.T).mean(axis=1)
    for _ in range(3000):
        phi = n * empirical / (n - 1 + np.abs(phi) ** -2)
    assert kept.sum() >= 5**d / 2
    np.testing.assert_allclose(estimate[kept], phi, atol=1e-4)


def test_mean_is_the_samples_and_variance_is_over_n_minus_two():
    x = np.random.default_rng(0).gamma(4, size=12)
    # Moments are derivatives at t = 0, which the first harmonic of a very long period gives.
    fitted = sd.SelfConsistent(nonnegative=False, bounds=(-2000, 2000)).fit(x)
    nodes, t = np.arange(-2000, 2000, 0.1), 2 * np.pi / 4000 * 8
    phi = 0.1 * fitted.pdf(nodes) @ np.exp(1j * t * nodes)
    assert np.angle(phi) / t == pytest.approx(x.mean(), rel=1e-3)
    assert -2 * np.log(abs(phi)) / t**2 == pytest.approx(x.var(ddof=2), rel=0.01)


def test_negative_lobes_are_removed_by_lowering():
    x, query = np.random.default_rng(0).exponential(size=300), np.linspace(-5, 12, 500)
    raw = sd.SelfConsistent(nonnegative=False).fit(x).pdf(query)
    corrected = sd.SelfConsistent().fit(x).pdf(query)
    offset = (raw - corrected)[corrected > 0]
    assert raw.min() < 0 < offset[0]
    np.testing.assert_allclose(corrected, np.maximum(raw - offset[0], 0), atol=1e-12)


def test_the_default_rule_sees_past_a_zero_of_the_spectrum():
    rng = np.random.default_rng(0)
    x = rng.choice([-2, 2], 1000) + rng.normal(0, 0.3, 1000)
    half, connected = (sd.SelfConsistent(cutoff=c).fit(x) for c in ("half", "connected"))
    assert half.cutoff_ > connected.cutoff_
    np.testing.assert_allclose(half.pdf([-2, 0, 2]), [0.665, 0, 0.665], atol=0.1)


def test_a_lone_strong_harmonic_is_kept():
    rng = np.random.default_rng(0)
    angles = (rng.vonmises(0, 1, 3000) + 2 * np.pi * rng.integers(6, size=3000)) / 6
    fitted = sd.SelfConsistent(bounds=(0, 2 * np.pi), periodic=True).fit(angles)
    peak, trough = fitted.pdf([0, np.pi / 6])
    assert peak > 4 * trough


def test_pixels_stop_at_their_nyquist_frequency():
    pixels = np.rint(np.random.default_rng(0).normal(0, 0.8, (20_000, 2)))
    assert (sd.SelfConsistent().fit(pixels).cutoff_ <= 0.5).all()


@pytest.mark.parametrize("d", [1, 2])
def test_a_value_that_holds_much_of_the_sample_is_smoothed_like_the_rest(d):
    X = np.random.default_rng(0).normal(size=(3000, d))
    X[:900] = -3
    fitted = sd.SelfConsistent().fit(X)
    assert (fitted.cutoff_ < 2).all()
    assert fitted.pdf(np.zeros((1, d))) == pytest.approx(0.7 * 0.399**d, rel=0.2)
    assert fitted.frozen().fit(3 * X).pdf(np.full((1, d), -9)) > 0.05


def test_far_tails_keep_their_share():
    X = np.random.default_rng(0).normal(size=(2000, 2))
    X[:200] += 1e4
    fitted, axis = sd.SelfConsistent().fit(X), np.arange(-8, 8, 0.1)
    assert 0.01 * fitted.pdf_grid(axis + 1e4, axis + 1e4).sum() == pytest.approx(0.1, abs=1e-3)
    assert np.mean(fitted.sample(2000, random_state=0) > 5000) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_frozen_copy_applies_the_same_kernel_anywhere(d):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, d))
    fitted = sd.SelfConsistent(nonnegative=False).fit(X)
    frozen, expected = clone(fitted.frozen()), fitted.pdf(X)
    np.testing.assert_allclose(frozen.fit(X).pdf(X), expected, atol=1e-6)
    wider = frozen.fit(np.vstack([X, X + 25]), sample_weight=np.repeat([0.3, 0.1], 1000))
    np.testing.assert_allclose(4 * wider.pdf(X + 25), expected, atol=0.03 * expected.max())


@pytest.mark.parametrize(
    ("estimator", "shape", "message"),
    [
        (sd.SelfConsistent(), (2, 1), "more than 2"),
        (sd.SelfConsistent(), (20, 4), "1 to 3"),
        (sd.SelfConsistent(bounds=(0, None)), (20, 1), "both ends"),
        (sd.SelfConsistent(cutoff="all"), (20, 1), "'half', 'connected'"),
    ],
)
def test_impossible_requests_are_refused(estimator, shape, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(np.random.default_rng(0).random(shape))


@pytest.mark.parametrize("n", [1000, 300_000], ids=["scattered", "binned"])
@pytest.mark.parametrize(("step", "error"), [(1e-9, 3e-5), (0.5, 3e-3)], ids=["exact", "rounded"])
def test_the_characteristic_function_equals_its_direct_sum(n, step, error):
    """Sampling noise is 2e-3 at the larger size. Rounding puts power where binning folds it in."""
    rng = np.random.default_rng(0)
    X, w = step * np.round(rng.normal(size=(n, 2)) / step), rng.random(n)
    centre, period, orders = np.array([0.3, -1]), np.array([13.0, 15]), np.array([9, 12])
    x, y = (
        np.exp(2j * np.pi * np.outer(np.arange(-m, m + 1), column - middle) / length)
        for column, middle, length, m in zip(X.T, centre, period, orders, strict=True)
    )
    fast = Series.empirical(X, w, centre, period, orders).coefficients
    np.testing.assert_allclose(fast, (x * w) @ y.T / w.sum(), atol=error)
