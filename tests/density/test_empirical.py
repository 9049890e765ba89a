import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from scipy.integrate import trapezoid

from spikedens import EmpiricalDensity
from spikedens.density.lattice import Axis, Lattice
from spikedens.report.figures.densities import densities


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("d", [1, 2, 4])
def test_equals_direct_counting(rng, d):
    # Whole numbers put many points exactly on the edges of the windows.
    X, query = rng.integers(8, size=(2, 300, d)).astype(float)
    w, half = rng.random(300), np.array([2.0, 1.0, 3.0, 2.5])[:d]
    offset = X - query[:, np.newaxis]
    expected = ((offset > -half) & (offset <= half)).all(axis=2) @ w / w.sum() / (2 * half).prod()
    np.testing.assert_allclose(
        EmpiricalDensity(half).fit(X, sample_weight=w).pdf(query), expected, atol=1e-15
    )


def test_bounded_form_is_the_formula_of_section_4(rng):
    x, grid = rng.random(40), np.linspace(-0.3, 1.3, 200)
    count = (np.abs(np.subtract.outer(grid, x)) < 0.2).sum(axis=1)
    cases = [grid < 0, grid < 0.2, grid <= 0.8, grid <= 1]
    length = np.select(cases, [np.inf, grid + 0.2, 0.4, 1.2 - grid], np.inf)
    np.testing.assert_allclose(EmpiricalDensity(0.2, (0, 1)).fit(x).pdf(grid), count / 40 / length)


def test_quartile_rule():
    fit = EmpiricalDensity().fit(np.arange(81.0))
    assert fit.half_width_ == pytest.approx(4.96 * 20 / 3)


@pytest.mark.parametrize("x", [[1, 1, 1, 1, 2], [1] * 5000 + [2] * 5000])
def test_a_window_is_no_narrower_than_the_rounding(x):
    assert EmpiricalDensity().fit(x).half_width_[0] >= 0.5


@pytest.mark.parametrize("n", [1000, 8000])
def test_two_dimensions_resolve_separate_fields(rng, n):
    X = rng.normal(rng.integers(3, size=(n, 2)), 0.15) * [1, 100]
    half_width = EmpiricalDensity().fit(X).half_width_ / [1, 100]
    assert ((half_width > 0.05) & (half_width < 0.3)).all()


def test_steps_are_exact_and_have_the_moments_of_section_5(rng):
    x = rng.normal(size=30)
    fit = EmpiricalDensity().fit(x)
    edges, heights = fit.steps()
    np.testing.assert_allclose(fit.pdf(edges[:-1] + rng.random(59) * np.diff(edges)), heights)
    mass, mean, square = (heights @ np.diff(edges**k) / k for k in (1, 2, 3))
    variance = x.var() + fit.half_width_[0] ** 2 / 3
    assert (mass, mean, square - mean**2) == pytest.approx((1, x.mean(), variance))


@pytest.mark.parametrize("half_width", [0.2, 0.7, 3.0])
def test_bounded_steps_and_samples_hold_the_mass_of_the_curve(rng, half_width):
    fit = EmpiricalDensity(half_width, (0, 1)).fit(rng.beta(1, 3, 12))
    edges, heights = fit.steps()
    below = np.r_[0, np.cumsum(heights * np.diff(edges))]
    grid = np.linspace(0, 1, 200_001)
    assert below[-1] == pytest.approx(trapezoid(fit.pdf(grid), grid), abs=1e-4)
    draws = fit.sample(40_000, random_state=0)[:, 0]
    np.testing.assert_allclose(stats.ecdf(draws).cdf.evaluate(edges), below / below[-1], atol=0.008)


@pytest.mark.parametrize(
    ("truth", "bounds", "max_slope"),
    [(stats.norm(), None, None), (stats.expon(), (0, None), 1.0), (stats.uniform(), (0, 1), 0.0)],
)
@pytest.mark.parametrize("level", [0.5, 0.95])
def test_band_covers_at_least_its_level(rng, truth, bounds, max_slope, level):
    grid = np.linspace(-4, 6, 401)
    f, covered = truth.pdf(grid), []
    for x in truth.rvs((60, 100), random_state=rng):
        fit = EmpiricalDensity(bounds=bounds).fit(x)
        low, high = fit.confidence_band(grid, level=level, max_slope=max_slope)
        covered.append(((low <= f) & (f <= high)).all())
    assert np.mean(covered) >= level


def test_band_is_the_bound_of_section_3(rng):
    fit = EmpiricalDensity(0.5).fit(rng.normal(size=10_000))
    _, high = fit.confidence_band([0.0], max_slope=0.3)
    assert high - fit.pdf([0.0]) == pytest.approx(1.358 / 100 / 0.5 + 0.3 * 0.5 / 2, rel=1e-3)


def test_bounded_form_beats_the_plain_one_on_exponential_data(rng):
    grid = np.linspace(-2, 8, 1001)
    for x in rng.exponential(size=(10, 200)):
        plain, bounded = (
            ((EmpiricalDensity(bounds=bounds).fit(x).pdf(grid) - stats.expon.pdf(grid)) ** 2).sum()
            for bounds in (None, (0, None))
        )
        assert bounded < plain / 2


def test_on_lattice_is_a_box_that_wraps_or_is_cut():
    lattice = Lattice((Axis(0.0, 1.0, 12, True), Axis(0.0, 2.0, 9)))
    weights = np.zeros(lattice.shape)
    weights[0, 4] = 7
    density = EmpiricalDensity().on_lattice(lattice, weights, [4.0, 6.0])
    along = np.array([1, 1, 0.5, 0, 0, 0, 0, 0, 0, 0, 0.5, 1]) / 4
    across = np.array([0, 0, 0, 1, 1, 1, 0, 0, 0]) / 6
    np.testing.assert_allclose(density, np.outer(along, across))
    flat = EmpiricalDensity().on_lattice(lattice, np.ones(lattice.shape), [30.0, 6.0])
    np.testing.assert_allclose(flat, 1 / (12 * 18))


def test_light_and_dark_plot_has_a_labelled_row_for_each_density(rng):
    fits = {name: EmpiricalDensity().fit(rng.normal(size=50)) for name in ("a", "$b^$")}
    grid = np.linspace(-3, 3, 40)
    ax = densities(fits, grid, Figure().subplots())
    ax.figure.draw_without_rendering()
    np.testing.assert_allclose(ax.collections[0].get_array()[1], fits["$b^$"].pdf(grid))
    assert "a" in [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: EmpiricalDensity().fit([1.0]), "give half_width"),
        (lambda: EmpiricalDensity(0).fit([1.0]), "half_width is 0"),
        (lambda: EmpiricalDensity(bounds=(0, 1)).fit([0.5, 2]), "outside the bounds"),
        (lambda: EmpiricalDensity(1).fit([[0, 1]]).steps(), "one column"),
        (lambda: EmpiricalDensity(1).fit([0]).confidence_band([0]), "give max_slope"),
        (lambda: EmpiricalDensity().fit([0, 1]).confidence_band([0], level=95), "level is 95"),
        (lambda: densities([], [0, 1]), "no densities"),
        (lambda: densities([stats.norm()], [1, 0]), "increasing"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
