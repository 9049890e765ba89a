import numpy as np
import pytest
from scipy import stats
from scipy.integrate import trapezoid
from scipy.linalg import null_space

from spikedens import FieldTheory
from spikedens.density._blml.amplitude import gram_factor, solve_amplitude
from spikedens.density._field_theory.chi_squared import log_laplace_transform
from spikedens.density.lattice import Axis, Lattice, kronecker_product


def normal(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


SAMPLES = {
    "normal": normal(300),
    "cauchy": np.random.default_rng(1).standard_cauchy(300),
    "tied": normal(300).round(1),
    "nearly tied": np.r_[normal(100), normal(100) + 1e-14],
    "two points": np.array([0.0, 1.0]),
}


@pytest.mark.parametrize("kappa", ["auto", 1e-3, 3.0, 1e4])
@pytest.mark.parametrize("name", SAMPLES)
def test_equations_8_9a_and_9b_hold(name, kappa):
    x = SAMPLES[name]
    fit = FieldTheory(kappa).fit(x)
    kappa, two_lambda = fit.kappa_[0], 2 * fit.lambda_
    a = np.sqrt(kappa / fit.pdf(x)) / two_lambda
    t = kappa * np.abs(np.subtract.outer(x, x))
    np.testing.assert_allclose(two_lambda * a * (np.exp(-t) @ a), 1, rtol=1e-8)
    assert len(x) / two_lambda + a @ (t * np.exp(-t)) @ a == pytest.approx(1, abs=1e-8)
    grid = np.linspace(-6, 6, 101)
    psi = np.sqrt(kappa) * np.exp(-kappa * np.abs(np.subtract.outer(grid, x))) @ a
    np.testing.assert_allclose(fit.pdf(grid), psi**2, rtol=1e-8, atol=1e-60)


def test_one_point_gives_a_laplace_density():
    grid = np.linspace(-3, 5, 50)
    expected = stats.laplace(1, 1 / 4).pdf(grid)
    np.testing.assert_allclose(FieldTheory(2.0).fit([1.0]).pdf(grid), expected)


@pytest.mark.parametrize("n", [20, 200, 2000])
def test_kappa_is_where_the_action_is_least_sensitive(n):
    x = normal(n)
    logs = np.arange(-1, 5, 0.05)
    slopes = np.abs(np.gradient([FieldTheory(np.exp(u)).fit(x).action_ for u in logs], logs))
    chosen = np.log(FieldTheory().fit(x).kappa_[0])
    assert np.interp(chosen, logs, slopes) < 1.02 * slopes.min()


def test_kappa_is_no_finer_than_the_rounding():
    assert FieldTheory().fit(normal(100_000).round()).kappa_[0] <= np.sqrt(2)


def monte_carlo_chi_squared(fit, x, draws):
    """χ² of fluctuations η drawn from equation 16, in linear finite elements."""
    kappa, lam = fit.kappa_[0], fit.lambda_
    grid = np.union1d(np.arange(x.min() - 7 / kappa, x.max() + 7 / kappa, 0.05 / kappa), x)
    gaps, at = np.diff(grid), np.searchsorted(grid, x)
    widths = (np.r_[0, gaps] + np.r_[gaps, 0]) / 2
    difference = np.diff(np.eye(len(grid)), axis=0)
    precision = 2 * lam * (difference.T / gaps @ difference / kappa**2 + np.diag(widths))
    precision[at, at] += 2 / fit.pdf(x)
    basis = null_space((widths * np.sqrt(fit.pdf(grid)))[np.newaxis])
    covariance = basis[at] @ np.linalg.solve(basis.T @ precision @ basis, basis[at].T)
    values, vectors = np.linalg.eigh(covariance)
    eta = normal((draws, len(x)), seed=2) * np.sqrt(values.clip(0)) @ vectors.T
    return 4 * (eta**2 / fit.pdf(x)).sum(axis=1)


@pytest.mark.parametrize("n", [2, 20, 200])
def test_exact_law_matches_draws_from_equation_16(n):
    x = normal(n)
    fit = FieldTheory().fit(x)
    draws = monte_carlo_chi_squared(fit, x, 40_000)
    levels = np.array([0.99, 0.9, 0.5, 0.1, 0.01])
    tails = fit.chi_squared_tail(np.quantile(draws, 1 - levels))
    assert (np.abs(tails - levels) < 4 * np.sqrt(levels * (1 - levels) / len(draws))).all()


def test_exact_law_of_one_point_is_a_scaled_chi_squared():
    # With one point the transform is (1 + 2αs)^(−½), whose inverse is known.
    fit = FieldTheory(1.0).fit([0.0])
    scale = (np.exp(-2 * log_laplace_transform(fit._field)(1.0).real) - 1) / 2
    z = np.array([1e-3, 0.1, 1.0, 5.0])
    np.testing.assert_allclose(fit.chi_squared_tail(z), stats.chi2.sf(z / scale, 1), rtol=1e-5)


def test_tails_fall_from_one_to_zero():
    tails = FieldTheory().fit(normal(500)).chi_squared_tail([0, 1e-9, 0.5, 10, 30, 100, 1e3, 1e7])
    assert tails[0] == 1
    assert (np.diff(tails) <= 0).all()
    assert 0 < tails[5] < 1e-3
    assert tails[-1] == 0


def test_large_n_law_is_equation_26_and_nears_the_exact_one():
    x = np.random.default_rng(3).uniform(size=20_000)
    fit = FieldTheory(200.0).fit(x)
    mean = 200 * np.mean(1 / fit.pdf(x)) / np.sqrt(2)
    z = np.linspace(mean, 3 * mean, 20_001)
    law = mean / np.sqrt(2 * np.pi * z**3) * np.exp(mean - z / 2 - mean**2 / (2 * z))
    assert fit.chi_squared_tail(mean, law="large_n") == pytest.approx(trapezoid(law, z), rel=1e-5)
    z = mean + np.sqrt(mean) * np.array([-1, 0, 2])
    np.testing.assert_allclose(
        fit.chi_squared_tail(z, law="large_n"), fit.chi_squared_tail(z), atol=0.06
    )


def test_chi_squared_accepts_the_truth_and_rejects_others():
    x = normal(1000)
    fit = FieldTheory().fit(x)
    true = fit.chi_squared(stats.norm.pdf)
    assert true.statistic == pytest.approx(
        4 * ((np.sqrt(stats.norm.pdf(x) / fit.pdf(x)) - 1) ** 2).sum()
    )
    assert min(true.pvalue, true.large_n_pvalue) > 0.05
    assert max(fit.chi_squared(stats.norm(0.4, 1))[1:]) < 1e-4
    assert fit.chi_squared(fit).pvalue == pytest.approx(1)


def test_two_dimensions_solve_the_product_kernel_equations():
    X, kappa = normal((60, 2)), np.array([2.0, 0.7])
    fit = FieldTheory(kappa).fit(X)
    b = 1 / np.sqrt(fit.pdf(X))
    query = 2 * normal((50, 2), seed=1)
    psi = np.exp(-np.abs(query[:, np.newaxis] - X) @ kappa) @ b
    ratio = fit.pdf(query) / psi**2
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-8)
    u, v = np.linspace(-8, 8, 500), np.linspace(-14, 14, 500)
    assert trapezoid(trapezoid(fit.pdf_grid(u, v), v), u) == pytest.approx(1, abs=1e-3)


def test_two_dimensions_resolve_fields_despite_an_outlier():
    X = 0.15 * normal((2000, 2)) + np.random.default_rng(1).integers(3, size=(2000, 2))
    fit = FieldTheory().fit(np.r_[X, [[1e4, -1e4]]])
    centre, between = fit.pdf([[1, 1], [0.5, 0.5]])
    assert centre == pytest.approx(1 / (9 * 2 * np.pi * 0.15**2), rel=0.35)
    assert between < 0.03 * centre


@pytest.mark.parametrize("shape", [(48,), (20, 16), (8, 7, 6)])
def test_on_lattice_matches_newton(shape):
    lattice = Lattice(tuple(Axis(0.0, 0.5, size) for size in shape))
    weights = np.random.default_rng(4).poisson(0.3, shape).astype(float)
    spans = [np.abs(np.subtract.outer(axis.nodes, axis.nodes)) for axis in lattice.axes]
    factors = [gram_factor(np.exp(-np.sqrt(2) / 2 * span)) for span in spans]
    expected = lattice.normalise(kronecker_product(factors, solve_amplitude(factors, weights)) ** 2)
    found = FieldTheory().on_lattice(lattice, weights, [2.0] * len(shape))
    np.testing.assert_allclose(found, expected, rtol=0.01)


def test_on_lattice_wraps_a_periodic_axis():
    lattice, weights = Lattice((Axis(0.0, 10.0, 36, True),)), np.zeros(36)
    weights[[1, 35, 7]] = 1
    density = FieldTheory().on_lattice(lattice, weights, [90.0])
    turned = FieldTheory().on_lattice(lattice, np.roll(weights, 11), [90.0])
    np.testing.assert_allclose(np.roll(density, 11), turned)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FieldTheory().fit([1.0]), "give kappa"),
        (lambda: FieldTheory(-1).fit([1.0, 2.0]), "kappa is -1"),
        (lambda: FieldTheory().fit(normal((9, 4))), "4 columns"),
        (lambda: FieldTheory(1).fit(normal((9, 2))).chi_squared(np.exp), "needs one column"),
        (lambda: FieldTheory(1).fit(normal(9)).chi_squared(np.sin), "non-negative"),
        (lambda: FieldTheory(1).fit(normal(9)).chi_squared_tail(np.nan), "finite"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
