import numpy as np
import pytest
from scipy import stats
from scipy.integrate import trapezoid
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from spikedens import Flow
from spikedens.density._flow import kernels
from spikedens.density._flow.maps import FAMILIES, LinearMaps, RadialMaps, linear_derivatives
from spikedens.density._flow.stopping import log_normal
from tests.density.known import from_scipy, ring, two_normals

BLOCKS = range(len(kernels.BLOCKS))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def divergence(flow, draw, rng, n=1000):
    train, (test, truth) = draw(n, rng)[0], draw(10_000, rng)
    return np.mean(truth - flow.fit(train).score_samples(test))


def assert_jacobian_and_inverse(flow, X):
    steps = 1e-6 * np.eye(X.shape[1])
    columns = [(flow.transform(X + h) - flow.transform(X - h)) / 2e-6 for h in steps]
    expected = np.linalg.slogdet(np.stack(columns, axis=2))[1] + log_normal(flow.transform(X).T)
    np.testing.assert_allclose(flow.score_samples(X), expected, atol=1e-4)
    np.testing.assert_allclose(flow.inverse_transform(flow.transform(X)), X, atol=1e-9)


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("block", kernels.BLOCKS)
@pytest.mark.parametrize("maps", FAMILIES)
def test_jacobians_match_finite_differences(rng, maps, block, d):
    X = rng.exponential(size=(330, d))
    flow = Flow(n_p=(300, 30), n_steps=150, maps=maps, block=block).fit(X[30:])
    assert flow.n_maps_ > 10
    assert_jacobian_and_inverse(flow, X[:30])


def test_preconditioning_has_the_right_jacobian_and_inverse(rng):
    def draw(n):
        positive = rng.lognormal(size=(2, n))
        pair = rng.choice([-3, 3], n) + rng.normal(size=(2, n))
        return np.c_[
            rng.beta(2, 3, n), positive[0], 5 - positive[1], rng.standard_cauchy(n), pair.T
        ]

    flow = Flow(n_steps=200, bounds=[(0, 1), (0, None), (None, 5), None, None, None]).fit(draw(500))
    assert_jacobian_and_inverse(flow, draw(30))


@pytest.mark.parametrize("b", [-kernels.MAX_STEP, kernels.MAX_STEP])
@pytest.mark.parametrize("block", BLOCKS)
def test_the_largest_steps_invert(block, b):
    x, maps = np.linspace(-3, 3, 601)[np.newaxis], np.array([[1.0, b, 0.0]])
    y = x.copy()
    RadialMaps(block).push(y, np.zeros(601), maps)
    RadialMaps(block).pull(y, maps)
    np.testing.assert_allclose(y, x, atol=1e-13)


def log_likelihood(family, y, w, row):
    y, log_jacobian = y.copy(), np.zeros(len(w))
    family.push(y, log_jacobian, np.array([row]))
    return w @ (log_jacobian + log_normal(y))


def derivatives(function, h=1e-4):
    before, at, after = function(-h), function(0.0), function(h)
    return (after - before) / (2 * h), (after - 2 * at + before) / h**2


@pytest.mark.parametrize("block", BLOCKS)
def test_a_radial_step_is_newtons(rng, block):
    y, w = 0.85 * rng.standard_normal((3, 400)), rng.uniform(1, 2, 400)
    maps = np.array([[3.0, 0.0, 0.3, -0.2, 0.1]])
    kernels.fit_radial(y.copy(), w, maps, block)
    alpha, b, *centre = maps[0]
    slope, bend = derivatives(
        lambda t: log_likelihood(RadialMaps(block), y, w, [alpha, t, *centre])
    )
    assert b == pytest.approx(min(-kernels.OVER_RELAXATION * slope / bend, 0.5), rel=1e-5)
    assert 0 < b < 0.5


@pytest.mark.parametrize("block", BLOCKS)
def test_linear_derivatives_match_finite_differences(rng, block):
    y, w, centre = rng.standard_normal((3, 50)), rng.random(50), rng.standard_normal(3)
    family = LinearMaps(block)
    slope, curvature = linear_derivatives(y, w, centre, *family.localise(y, centre, 3.0))
    for a in rng.standard_normal((5, 9)):
        found = derivatives(lambda t, a=a: log_likelihood(family, y, w, [3.0, *centre, *(t * a)]))
        assert found == pytest.approx((slope @ a, -a @ curvature @ a), rel=1e-4)


def test_divergence_on_the_ring(rng):
    assert np.mean([divergence(Flow(), ring, rng) for _ in range(5)]) <= 0.06


@pytest.mark.parametrize("d", [5, 10])
def test_beats_the_best_gaussian_kde_on_the_mixture(rng, d):
    (train, _), (test, _) = two_normals(d)(1000, rng), two_normals(d)(1500, rng)
    squares = cdist(test, train, "sqeuclidean")
    best_kde = max(
        logsumexp(-squares / (2 * h * h), b=1e-3, axis=1).mean() - d / 2 * np.log(2 * np.pi * h * h)
        for h in np.arange(0.4, 0.9, 0.05)
    )
    assert Flow().fit(train).score_samples(test).mean() > best_kde


@pytest.mark.parametrize("maps", ["axes", "linear"])
def test_other_maps_learn_the_ring(rng, maps):
    # The best normal density has a divergence of 1.1.
    assert divergence(Flow(maps=maps, n_p=(2000, 300), n_steps=600), ring, rng) < 0.2


def test_finds_the_mixture_along_an_oblique_direction(rng):
    rotation = stats.ortho_group.rvs(10, random_state=rng)

    def draw(n, rng):
        points, truth = two_normals(10)(n, rng)
        return points @ rotation, truth

    # The best normal density has a divergence of 0.17.
    assert divergence(Flow(), draw, rng) < 0.15


def test_stops_early_on_normal_data(rng):
    assert divergence(Flow(), from_scipy(stats.norm(3, 2)), rng) < 0.01


def test_heavy_tails(rng):
    assert divergence(Flow(), from_scipy(stats.cauchy()), rng) < 0.05


def test_bounds_keep_the_mass_inside(rng):
    flow = Flow(bounds=(0, 1)).fit(np.r_[0.0, rng.beta(1, 2, 1000), 1.0])
    grid = np.linspace(0, 1, 20_001)
    assert trapezoid(flow.pdf(grid), grid) == pytest.approx(1, abs=2e-3)
    assert flow.pdf([-0.01, 0.03, 1.01]) == pytest.approx([0, 1.94, 0], rel=0.2)


def test_rounded_data_do_not_become_a_comb(rng):
    values, counts = np.unique(rng.normal(0, 3, 4000).round(), return_counts=True)
    flow, whole = Flow().fit(values, sample_weight=counts), np.arange(-4, 5)
    assert flow.pdf(whole).sum() == pytest.approx(flow.pdf(whole + 0.5).sum(), rel=0.1)
    test, truth = from_scipy(stats.norm(0, 3))(5000, rng)
    assert np.mean(truth - flow.score_samples(test)) < 0.02


def test_weights_are_repeats_in_any_order(rng):
    X, counts = ring(200, rng)[0], rng.integers(4, size=200)
    repeated = rng.permutation(np.repeat(X, counts, axis=0))
    np.testing.assert_array_equal(
        Flow().fit(X, sample_weight=counts).pdf(X), Flow().fit(repeated).pdf(X)
    )


@pytest.mark.parametrize("max_points", [2000, 20_000])
def test_fractional_weights_shape_the_density(rng, max_points):
    X, law = rng.uniform(-4, 4, (6000, 1)), stats.skewnorm(4, -1)
    flow = Flow(max_points=max_points).fit(X, sample_weight=law.pdf(X[:, 0]))
    test, truth = from_scipy(law)(5000, rng)
    assert np.mean(truth - flow.score_samples(test)) < 0.015


def test_few_points_give_their_gaussian():
    x = np.array([1.0, 2.0, 6.0])
    expected = stats.norm(x.mean(), x.std()).logpdf([0, 500])
    np.testing.assert_allclose(Flow().fit(x).score_samples([0, 500]), expected)


@pytest.mark.parametrize(
    ("options", "X", "message"),
    [
        ({}, [1.0], "always 1"),
        ({}, np.outer(np.arange(50), [1, 2]), "linear function"),
        ({"bounds": (0, 1)}, [0.5, 2.0], "outside the bounds"),
        ({"block": "box"}, [0, 1], "block is 'box'"),
        ({"n_p": -3}, [0, 1], "n_p is -3"),
        ({"n_steps": 0}, [0, 1], "n_steps is 0"),
        ({"max_points": 2.5}, [0, 1], "max_points is 2.5"),
    ],
)
def test_clear_errors(options, X, message):
    with pytest.raises(ValueError, match=message):
        Flow(**options).fit(X)
