import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import spikedens as sd
from spikedens.density._blml.amplitude import gram_factor, solve_amplitude
from spikedens.density.lattice import Axis, Lattice, kronecker_product
from tests.density.band_limited import (
    POSITIVE,
    WITH_ZEROS,
    dense_blml,
    likelihood_ceiling,
    paper_kdes,
    sinc_gram,
)


def rounded_like_quick(X, cutoff):
    step = 1 / (np.asarray(cutoff) * len(X) ** 0.25)
    return X.min(axis=0) + step * np.rint((X - X.min(axis=0)) / step)


@pytest.mark.parametrize(("d", "n"), [(1, 5000), (2, 1500), (3, 400)])
def test_quick_equals_a_dense_solution(d, n):
    rng = np.random.default_rng(d)
    X, query = rng.normal(size=(n, d)), rng.normal(0, 2, (200, d))
    cutoff = [1.1, 0.7, 0.5][:d]
    expected = dense_blml(rounded_like_quick(X, cutoff), cutoff)(query)
    np.testing.assert_allclose(sd.BLML(cutoff).fit(X).pdf(query), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_trivial_equals_a_dense_solution_with_weights_and_outliers(d):
    rng = np.random.default_rng(d)
    X, weights = rng.standard_cauchy((300, d)), rng.uniform(0.1, 3, 300)
    X[0] = 1e6
    query = np.vstack([X[:50], rng.normal(0, 3, (100, d))])
    fitted = sd.BLML(0.8, "trivial").fit(X, sample_weight=weights)
    np.testing.assert_allclose(fitted.pdf(query), dense_blml(X, 0.8, weights)(query), atol=1e-8)


def test_quick_stays_exact_with_a_far_outlier():
    X = np.random.default_rng(0).normal(size=(1000, 2))
    X[0] = 1e5
    expected = dense_blml(rounded_like_quick(X, 1.0), 1.0)(X)
    np.testing.assert_allclose(sd.BLML(1.0).fit(X).pdf(X), expected, rtol=0, atol=1e-8)


def test_the_equations_hold_on_a_lattice_fine_enough_to_be_coarsened():
    nodes = np.linspace(-4, 4, 200)
    counts = np.histogram2d(*np.random.default_rng(0).normal(size=(2, 50_000)), [nodes] * 2)[0]
    gram = sinc_gram(nodes[1:, None], nodes[1:, None], 1.0)
    factors = [gram_factor(gram)] * 2
    g = kronecker_product(factors, solve_amplitude(factors, counts))
    np.testing.assert_allclose(gram @ (counts / counts.sum() / g) @ gram, g, atol=1e-9)


@pytest.mark.filterwarnings("error")
def test_the_solver_converges_on_weights_that_span_twenty_decades():
    x = np.linspace(0, 12, 48)[:, None]
    factors = [gram_factor(sinc_gram(x, x, 1.0))] * 2
    weights = np.exp(-2 * x + 12 * np.sin(x.T))
    exact, rough = (solve_amplitude(factors, weights, tolerance) for tolerance in (1e-9, 1e-2))
    assert np.linalg.norm(exact - rough) < 0.03


def test_mass_is_one_and_nothing_lies_above_the_cutoff():
    fitted = sd.BLML(0.9).fit(np.random.default_rng(0).gamma(3, size=2000))
    # Sampling a band-limited density above its Nyquist rate integrates it exactly.
    x = np.arange(-20_000, 20_000, 0.4)
    spectrum = np.abs(np.fft.rfft(fitted.pdf(x))) * 0.4
    assert spectrum[0] == pytest.approx(1, abs=1e-6)
    assert spectrum[np.fft.rfftfreq(len(x), 0.4) > 0.901].max() < 1e-6


@pytest.mark.parametrize("bounds", [(0, None), (0, 6)])
def test_a_wall_is_a_mirror(bounds):
    x = np.random.default_rng(0).exponential(size=200).clip(max=5)
    fitted = sd.BLML(1.0, "trivial", bounds=bounds).fit(x)
    query = np.linspace(0, 4, 30)
    mirrored = 2 * dense_blml(np.r_[x, -x][:, None], 1.0)(query[:, None])
    np.testing.assert_allclose(fitted.pdf(query), mirrored, atol=0.08 if bounds[1] else 1e-8)


def test_a_flat_density_stays_flat_into_the_corners():
    X = np.random.default_rng(0).random((20_000, 2))
    corners = sd.BLML(bounds=(0, 1)).fit(X).pdf([[0, 0], [0, 1], [1, 1], [0.5, 0.5]])
    np.testing.assert_allclose(corners, 1, atol=0.08)


def test_on_lattice_agrees_with_a_fit_to_the_nodes():
    lattice = Lattice((Axis(0.5, 1, 30, walls=True), Axis(5, 10, 36, periodic=True)))
    weights = np.random.default_rng(0).poisson(0.2, lattice.shape).astype(float)
    options = {"bounds": [(0, 30), (0, 360)], "periodic": [False, True]}
    fitted = sd.BLML([1 / 4.1, 1 / 55], "trivial", **options).fit(
        lattice.points(), sample_weight=weights.ravel()
    )
    expected = fitted.pdf(lattice.points()).reshape(lattice.shape)
    actual = sd.BLML().on_lattice(lattice, weights, [4.1, 55])
    np.testing.assert_allclose(actual, expected, atol=3e-3 * expected.max())


def test_error_falls_as_one_over_n_and_below_every_kde():
    rng = np.random.default_rng(0)
    errors = []
    for n in (10**3, 10**4, 10**5):
        estimators = [sd.BLML(0.8), *paper_kdes(0.8, n).values()]
        samples = [POSITIVE.draw(n, rng) for _ in range(8)]
        errors.append([np.mean([POSITIVE.error(e.fit(x)) for x in samples]) for e in estimators])
    blml, *kdes = np.transpose(errors)
    assert (blml < np.min(kdes, axis=0)).all()
    assert np.log10(blml[2] / blml[0]) / 2 == pytest.approx(-1, abs=0.15)


def test_bqp_beats_trivial_on_the_density_with_zeros():
    rng = np.random.default_rng(0)
    samples = [WITH_ZEROS.draw(100, rng) for _ in range(12)]
    bqp, trivial = (
        np.mean([WITH_ZEROS.error(sd.BLML(0.4, algorithm).fit(x)) for x in samples])
        for algorithm in ("bqp", "trivial")
    )
    assert bqp < trivial / 2


@pytest.mark.parametrize("n", [2, 5, 8, 10])
def test_bqp_finds_the_best_of_all_orthants(n):
    x = WITH_ZEROS.draw(n, np.random.default_rng(n))[:, None] * 1.5
    gram, w = sinc_gram(x, x, 0.4), np.full(n, 1 / n)
    orthants = (np.array([1.0, *signs]) for signs in itertools.product([1, -1], repeat=n - 1))
    ceilings = [likelihood_ceiling(gram, w, signs) for signs in orthants]
    assert sd.BLML(0.4, "bqp").fit(x).score(x) == pytest.approx(max(ceilings), abs=1e-7)


def test_the_three_rules_for_the_cutoff():
    x = POSITIVE.draw(5000, np.random.default_rng(0))
    assert sd.BLML("normal").fit(x).cutoff_ == pytest.approx(1 / x.std())
    assert sd.BLML("knee").fit(x).cutoff_ == pytest.approx(0.4, rel=0.3)
    assert 0.3 < sd.BLML("auto").fit(x).cutoff_ < 0.8


def test_cross_validation_finds_fine_structure_on_one_axis_alone():
    rng = np.random.default_rng(0)
    X = rng.normal(0, 3, (6000, 2))
    X = X[rng.random(6000) < np.cos(np.pi * X[:, 0]) ** 2]
    striped, smooth = sd.BLML().fit(X).cutoff_
    assert striped > 2 > 0.5 > smooth


def test_heavy_tails_take_little_memory_and_keep_their_peak():
    x = np.random.default_rng(0).standard_cauchy(100_000)
    tracemalloc.start()
    fitted = sd.BLML(2.0).fit(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    query = np.linspace(-5, 5, 41)
    np.testing.assert_allclose(fitted.pdf(query), stats.cauchy.pdf(query), atol=0.005)
    window = np.arange(-1000, 1000, 0.4)
    assert 0.4 * fitted.pdf(window).sum() == pytest.approx(np.mean(np.abs(x) < 1000), abs=1e-4)


@pytest.mark.parametrize(
    ("estimator", "shape", "message"),
    [
        (sd.BLML(1e4), (50_000, 2), "resolution cells.*limit is 128"),
        (sd.BLML(1e30), (10, 1), "would need .* nodes"),
        (sd.BLML(1.0, "bqp"), (501, 1), "at most 500"),
        (sd.BLML(1.0), (10, 4), "1 to 3"),
        (sd.BLML(-1.0), (10, 1), "cutoff is -1"),
        (sd.BLML([1, 2, 3]), (10, 2), "each of the 2 columns"),
        (sd.BLML("best"), (10, 1), "'auto', 'normal', 'knee'"),
        (sd.BLML(algorithm="fast"), (10, 1), "'quick', 'trivial', 'bqp'"),
        (sd.BLML(periodic=True), (10, 1), "period"),
        (sd.BLML(bounds=(1, 0)), (10, 1), "low must be less"),
        (sd.BLML(bounds=[(0, 1)] * 3), (10, 2), "for each column"),
    ],
)
def test_impossible_requests_are_refused(estimator, shape, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(np.random.default_rng(0).random(shape))
