import numpy as np
import pytest
from scipy import integrate, stats

import spikedens as sd
from spikedens.density._common.kernels import PROFILES
from spikedens.density.lattice import Axis, Lattice, grid_points

FORMULAS = {
    "gaussian": stats.norm.pdf,
    "gaussian6": lambda u: stats.norm.pdf(u) * (15 - 10 * u**2 + u**4) / 8,
    "sinc": np.sinc,
}


def direct(X, query, widths, kernel="gaussian", weights=None):
    each = np.prod(FORMULAS[kernel]((query[:, None] - X) / widths) / widths, axis=2)
    return np.average(each, axis=1, weights=weights)


@pytest.mark.parametrize("kernel", FORMULAS)
@pytest.mark.parametrize(
    ("n", "d", "error"),
    [(300, 2, 1e-12), (300, 5, 1e-12), (6000, 1, 5e-4), (6000, 2, 5e-3), (9000, 3, 2e-2)],
)
def test_equals_the_direct_sum(kernel, n, d, error):
    rng = np.random.default_rng(0)
    X, weights, query = rng.normal(size=(n, d)), rng.random(n), rng.normal(size=(40, d))
    widths = np.linspace(0.4, 0.6, d)
    expected = direct(X, query, widths, kernel, weights)
    actual = sd.KDE(widths, kernel).fit(X, sample_weight=weights).pdf(query)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=error * expected.max())


@pytest.mark.parametrize("n", [200, 8000])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_mesh_a_grid_and_single_points_agree(n, d):
    fitted = sd.KDE(0.5).fit(np.random.default_rng(0).normal(size=(n, d)))
    axes = [np.linspace(-2, 2, size) for size in (30, 12, 5)[:d]]
    mesh = grid_points(axes)
    np.testing.assert_allclose(fitted.pdf(mesh), fitted.pdf_grid(*axes).ravel())
    np.testing.assert_allclose(fitted.pdf(mesh)[::17], fitted.pdf(mesh[::17]))


def test_the_sixth_order_kernel_has_no_lower_moments():
    kernel = PROFILES["gaussian6"]
    moments = [integrate.quad(lambda u, k=k: u**k * kernel(u), -15, 15)[0] for k in (0, 2, 4, 6)]
    np.testing.assert_allclose(moments, [1, 0, 0, 15], atol=1e-8)


def test_heavy_tails_are_summed_where_they_lie():
    X = np.random.default_rng(0).standard_cauchy((5000, 2))
    query = X[np.argsort(np.abs(X).max(axis=1))[[0, 2500, -50, -1]]]
    np.testing.assert_allclose(sd.KDE(0.2).fit(X).pdf(query), direct(X, query, 0.2), rtol=0.02)


def test_adaptive_follows_abramsons_rule():
    X = np.random.default_rng(0).standard_t(3, (400, 1))
    pilot = direct(X, X, 0.3)
    widths = 0.3 * (pilot / stats.gmean(pilot))[:, None] ** -0.5
    query = np.linspace(-5, 5, 50)[:, None]
    actual = sd.KDE(0.3, adaptive=True).fit(X).pdf(query)
    np.testing.assert_allclose(actual, direct(X, query, widths), rtol=0.01)


def test_adaptive_leaves_no_bumps_where_the_bandwidth_changes():
    x, query = stats.cauchy.ppf(np.linspace(0.001, 0.999, 20_000)), np.linspace(-4, 4, 400)
    actual = sd.KDE(0.1, adaptive=True).fit(x).pdf(query)
    np.testing.assert_allclose(actual, stats.cauchy.pdf(query), rtol=0.01)


def test_adaptive_on_a_lattice_narrows_peaks_and_widens_tails():
    lattice, weights = Lattice((Axis(0, 1, 60),)), np.zeros(60)
    weights[[15, 40]] = 20, 1
    fixed, adaptive = (
        sd.KDE(adaptive=a).on_lattice(lattice, weights, [5.0]) for a in (False, True)
    )
    assert adaptive[15] > fixed[15]
    assert adaptive[40] < fixed[40] / 2


def test_adaptive_predicts_heavy_tails_better():
    train, test = np.random.default_rng(0).standard_t(2, (2, 1000))
    fixed, adaptive = (sd.KDE(adaptive=flag).fit(train).score(test) for flag in (False, True))
    assert adaptive > fixed + 10


@pytest.mark.parametrize("n", [100, 5000])
def test_walls_reflect_and_periods_wrap(n):
    X = np.random.default_rng(0).random((n, 1)) ** 2
    query = np.linspace(0, 1, 21)[:, None]
    shifted = np.vstack([X + k for k in range(-4, 5)])
    reflected = np.vstack([sign * X + k for sign in (1, -1) for k in range(-4, 5, 2)])
    for images, options in [
        (shifted, {"bounds": (0, 1), "periodic": True}),
        (reflected, {"bounds": (0, 1)}),
        (np.vstack([X, -X]), {"bounds": (0, None)}),
        (np.vstack([X, 2 - X]), {"bounds": (None, 1)}),
    ]:
        expected = direct(images, query, 0.2) * len(images) / n
        np.testing.assert_allclose(sd.KDE(0.2, **options).fit(X).pdf(query), expected, rtol=3e-3)


def test_the_periodic_sinc_kernel_is_a_fourier_series():
    x, query = np.random.default_rng(0).vonmises(0, 2, 100), np.linspace(-3, 3, 20)
    waves = np.cos(np.arange(-3, 4) * (query[:, None] - x)[..., None])
    fitted = sd.KDE(0.9, "sinc", bounds=(-np.pi, np.pi), periodic=True).fit(x)
    np.testing.assert_allclose(fitted.pdf(query), waves.sum(axis=2).mean(axis=1) / (2 * np.pi))


@pytest.mark.parametrize("kernel", FORMULAS)
def test_both_rules_come_near_the_best_bandwidth_for_normal_data(kernel):
    rng = np.random.default_rng(0)
    samples, x = rng.normal(size=(4, 2000)), np.linspace(-6, 6, 241)

    def error(bandwidth):
        fits = [sd.KDE(bandwidth, kernel).fit(sample) for sample in samples]
        return np.mean([(fitted.pdf(x) - stats.norm.pdf(x)) ** 2 for fitted in fits])

    best = min(map(error, np.geomspace(0.1, 2, 14)))
    assert error("normal") < 1.4 * best
    assert error("auto") < 2.5 * best


def test_cross_validation_treats_each_axis_on_its_own():
    rng = np.random.default_rng(0)
    X = np.c_[rng.choice([-1, 1], 2000) + rng.normal(0, 0.1, 2000), rng.normal(size=2000)]
    narrow, wide = sd.KDE().fit(X).bandwidth_
    assert narrow < 0.06 < 0.2 < wide


def test_rounding_to_fine_pixels_does_not_change_the_choice():
    x = np.random.default_rng(0).normal(0, 40, 5000)
    assert sd.KDE().fit(np.rint(x)).bandwidth_ == pytest.approx(sd.KDE().fit(x).bandwidth_, rel=0.5)


@pytest.mark.parametrize("kernel", ["gaussian6", "sinc"])
def test_signed_kernels_sample_their_positive_part(kernel):
    fitted = sd.KDE(0.8, kernel).fit(np.random.default_rng(0).normal(size=2000))
    draws = fitted.sample(2000, random_state=0)
    assert (fitted.pdf(draws) > 0).all()
    assert stats.kstest(draws[:, 0], "norm").statistic < 0.05


def test_on_lattice_is_a_gaussian_filter():
    lattice = Lattice((Axis(0, 0.5, 30), Axis(0, 2, 20)))
    weights, resolution = np.random.default_rng(0).random(lattice.shape), np.array([3.0, 9.0])
    nodes = lattice.points()
    expected = direct(nodes, nodes, resolution / np.sqrt(2 * np.pi), weights=weights.ravel())
    actual = sd.KDE().on_lattice(lattice, weights, resolution).ravel()
    np.testing.assert_allclose(actual, expected / expected.sum() / lattice.cell_volume)


def test_impossible_requests_are_refused():
    X = np.random.default_rng(0).random((250_000, 2))
    with pytest.raises(ValueError, match="limit is 200,000"):
        sd.KDE(1e-6).fit(X)
    with pytest.raises(ValueError, match="at most 5,000"):
        sd.KDE().fit(X.reshape(-1, 4))
    with pytest.raises(ValueError, match="kernel is 'box'"):
        sd.KDE(kernel="box").fit(X)
    with pytest.raises(ValueError, match="bandwidth is 0"):
        sd.KDE(0).fit(X)
