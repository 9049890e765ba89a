"""What every estimator promises, whatever its method."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import spikedens as sd
from spikedens.density._common.binning import bounding_box
from spikedens.density.lattice import Axis, Lattice

ESTIMATORS = [
    sd.BLML(),
    sd.KDE(),
    sd.KDE("normal", adaptive=True),
    sd.Histogram(),
    sd.SelfConsistent(),
    sd.EmpiricalDensity(),
    sd.FieldTheory(),
    sd.Flow(n_steps=150),
]
BOUNDED = [e for e in ESTIMATORS if "bounds" in e.get_params()]
PERIODIC = [e for e in ESTIMATORS if "periodic" in e.get_params()]
ON_LATTICE = [e for e in ESTIMATORS if hasattr(e, "on_lattice")]


def each(estimators):
    return pytest.mark.parametrize("estimator", estimators, ids=repr)


def in_dimensions(*dimensions):
    return pytest.mark.parametrize("d", dimensions)


def two_peaks(n, d, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, d)) * [0.7, 1.0, 0.8][:d] + 2.5 * (rng.random((n, 1)) < 0.3)


def fit(estimator, X, weights=None, **options):
    return clone(estimator).set_params(**options).fit(X, sample_weight=weights)


def midpoints(low, high, n):
    return low + (high - low) * (np.arange(n) + 0.5) / n


def masses(fitted, axes):
    """The probability of each cell of a regular grid."""
    return fitted.pdf_grid(*axes) * np.prod([axis[1] - axis[0] for axis in axes])


def assert_same_density(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-4 * expected.max())


@each(ESTIMATORS)
@in_dimensions(1, 2, 3)
def test_mass_is_one_and_density_is_close_to_the_truth(estimator, d):
    rng = np.random.default_rng(1)
    fitted = fit(estimator, rng.normal(size=(400, d)))
    cells = masses(fitted, [midpoints(-8, 8, {1: 4001, 2: 201, 3: 47}[d])] * d)
    assert cells.min() >= 0
    assert cells.sum() == pytest.approx(1, abs=0.005 if d == 1 else 0.04)
    fresh = rng.normal(size=(500, d))
    truth = stats.norm.pdf(fresh).prod(axis=1)
    assert np.abs(fitted.pdf(fresh) - truth).mean() < 0.15 * d * truth.mean()


@each(ESTIMATORS)
@in_dimensions(1, 2)
@pytest.mark.parametrize("scale", [1e-5, 300.0])
def test_shift_and_scale_carry_over(estimator, d, scale):
    X, query = two_peaks(200, d), two_peaks(50, d, seed=1)
    scales = scale * np.array([1.0, 7.0][:d])
    moved = fit(estimator, (X - 40) * scales).pdf((query - 40) * scales)
    assert_same_density(moved * scales.prod(), fit(estimator, X).pdf(query))


@each(ESTIMATORS)
@in_dimensions(1, 2)
def test_whole_weights_are_repeats_in_any_order(estimator, d):
    rng = np.random.default_rng(2)
    X, query, counts = two_peaks(150, d), two_peaks(50, d, seed=1), rng.integers(0, 3, 150)
    repeated = rng.permutation(np.repeat(X, counts, axis=0))
    assert_same_density(fit(estimator, X, counts).pdf(query), fit(estimator, repeated).pdf(query))


@each(ESTIMATORS)
def test_fractional_weights_count_at_any_scale(estimator):
    X, query = np.random.default_rng(3).uniform(-4, 4, 1000), np.linspace(-2, 2, 9)
    weights = stats.norm.pdf(X)
    density = fit(estimator, X, weights).pdf(query)
    assert np.abs(density - stats.norm.pdf(query)).mean() < 0.04
    assert_same_density(fit(estimator, X, weights * 1e-9).pdf(query), density)


@each(ESTIMATORS)
@in_dimensions(1, 2)
def test_samples_follow_the_density(estimator, d):
    fitted = fit(estimator, two_peaks(200, d))
    draws = fitted.sample(4000, random_state=0)
    assert draws.shape == (4000, d)
    axis = midpoints(-12, 14, 2001 if d == 1 else 261)
    cells = masses(fitted, [axis] * d)
    for j in range(d):
        cdf = cells.sum(axis=tuple(k for k in range(d) if k != j)).cumsum() / cells.sum()
        levels = np.interp(draws[:, j], axis + (axis[1] - axis[0]) / 2, cdf)
        assert stats.kstest(levels, "uniform").pvalue > 1e-3
    np.testing.assert_array_equal(fitted.sample(5, 1), fitted.sample(5, 1))
    assert fitted.sample(0).shape == (0, d)


@each(ESTIMATORS)
def test_scikit_learn_contract(estimator):
    X = two_peaks(80, 2)
    X.flags.writeable = False
    unfitted = clone(estimator)
    with pytest.raises(NotFittedError):
        unfitted.pdf(X)
    fitted = unfitted.fit(X)
    assert fitted is unfitted
    assert fitted.get_params() == estimator.get_params()
    np.testing.assert_allclose(np.exp(fitted.score_samples(X)), fitted.pdf(X))
    assert fitted.score(X) == pytest.approx(fitted.score_samples(X).sum())
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).pdf(X), fitted.pdf(X))
    np.testing.assert_array_equal(fitted.fit(X[:, 0]).pdf([0.5]), fit(estimator, X[:, :1]).pdf(0.5))


@each(ESTIMATORS)
def test_a_stray_point_scores_low_but_not_minus_infinity(estimator):
    near, far = fit(estimator, two_peaks(300, 2)).score_samples([[0, 0], [40, -40]])
    assert -np.inf < far < near - 5


@each(BOUNDED)
def test_a_point_beyond_the_bounds_is_impossible(estimator):
    fitted = fit(estimator, two_peaks(300, 1), bounds=(-10, 10))
    assert fitted.score_samples([10.5])[0] == -np.inf


def test_y_is_ignored_and_a_lone_second_argument_is_weights():
    X, w = two_peaks(100, 1), np.arange(100) % 3 + 1.0
    plain, weighted = sd.KDE(0.3).fit(X).score(X), sd.KDE(0.3).fit(X, sample_weight=w).score(X)
    assert plain != weighted
    assert sd.KDE(0.3).fit(X, y=w).score(X) == sd.KDE(0.3).fit(X, None).score(X) == plain
    assert sd.KDE(0.3).fit(X, -w, w).score(X) == weighted
    assert sd.KDE(0.3).fit(X, -w, sample_weight=w).score(X) == weighted
    with pytest.warns(UserWarning, match="read as weights"):
        assert sd.KDE(0.3).fit(X, w).score(X) == weighted
    with pytest.warns(UserWarning, match="y of a pipeline"):
        make_pipeline(StandardScaler(), sd.KDE()).fit(X, w)


def test_a_table_must_keep_its_columns():
    table = pd.DataFrame(two_peaks(100, 2), columns=["x", "y"])
    fitted = sd.KDE().fit(table)
    assert fitted.feature_names_in_.tolist() == ["x", "y"]
    assert fitted.score(table) == fitted.score(table.to_numpy())
    with pytest.raises(ValueError, match="same order"):
        fitted.score(table[["y", "x"]])
    assert not hasattr(fitted.fit(table.to_numpy()), "feature_names_in_")


def test_grid_search_picks_the_better_smoothing():
    search = GridSearchCV(sd.KDE(), {"bandwidth": [0.05, 0.3, 10.0]}).fit(two_peaks(300, 1))
    assert search.best_params_ == {"bandwidth": 0.3}


@each(ESTIMATORS)
@pytest.mark.parametrize(
    ("X", "weights", "message"),
    [
        ([0.0, np.nan, 1.0], None, "NaN or infinity in row 1"),
        ([0.0, 1.0, np.inf], None, "NaN or infinity in row 2"),
        ([], None, "empty"),
        (np.zeros((2, 2, 2)), None, "shape"),
        ([0.0, 1.0, 2.0], [1, -1, 1], r"sample_weight\[1\] is -1"),
        ([0.0, 1.0, 2.0], [1, np.nan, 1], r"sample_weight\[1\] is nan"),
        ([0.0, 1.0, 2.0], [0, 0, 0], "zero"),
        ([0.0, 1.0, 2.0], [1, 1], "3 rows"),
        ([3.0], None, "Column 0"),
        ([3.0] * 20, None, "Column 0"),
        (np.c_[np.arange(20.0), np.zeros(20)], None, "Column 1.*drop"),
    ],
)
def test_bad_input_is_named(estimator, X, weights, message):
    with pytest.raises(ValueError, match=message):
        fit(estimator, X, weights)


@each(ESTIMATORS)
def test_queries_are_checked(estimator):
    fitted = fit(estimator, two_peaks(50, 2))
    with pytest.raises(ValueError, match="1 columns"):
        fitted.pdf([0.0, 1.0])
    with pytest.raises(ValueError, match="NaN"):
        fitted.pdf([[0.0, np.nan]])
    with pytest.raises(ValueError, match="2 one-dimensional"):
        fitted.pdf_grid([0.0, 1.0])
    with pytest.raises(ValueError, match="8e\\+03 GB"):
        fitted.pdf_grid(np.zeros(10**6), np.zeros(10**6))
    assert fitted.pdf(np.empty((0, 2))).shape == (0,)
    assert 0 <= fitted.pdf([[1e12, -1e12]])[0] < 1e-12


@pytest.mark.parametrize(
    "estimator",
    [
        sd.BLML(1.0),
        sd.KDE(0.5),
        sd.Histogram(0.25, smoothing=0.5),
        sd.EmpiricalDensity(0.5),
        sd.FieldTheory(2.0),
    ],
    ids=repr,
)
def test_one_point_is_enough_when_the_smoothing_is_given(estimator):
    assert not estimator.chooses_smoothing
    fitted = fit(estimator, [3.0])
    assert masses(fitted, [midpoints(-47, 53, 8000)]).sum() == pytest.approx(1, abs=0.005)
    assert fitted.pdf(3.0) > fitted.pdf(4.5)


@each(ESTIMATORS)
def test_ties_are_smoothed_no_finer_than_their_spacing(estimator):
    fitted = fit(estimator, [1, 1, 1, 1, 2])
    assert 0.1 < fitted.pdf(1.0)[0] < 2
    assert masses(fitted, [midpoints(-49, 51, 8000)]).sum() == pytest.approx(1, abs=0.02)


@each(ESTIMATORS)
def test_whole_pixels_mostly_still(estimator):
    moving = np.rint(np.random.default_rng(4).normal(50, 5, (300, 2)))
    fitted = fit(estimator, np.vstack([moving, np.full((1500, 2), 47.0)]))
    peak, between = fitted.pdf([[47, 47], [47.3, 47.3]])
    assert 0.01 < peak < 2
    assert between > 0.1 * peak


@each(ESTIMATORS)
def test_a_diagonal_track_works_or_is_called_flat(estimator):
    x = np.random.default_rng(5).normal(size=200)
    try:
        on, off = fit(estimator, np.c_[x, x]).pdf([[0, 0], [1, -1]])
    except ValueError as error:
        assert "dimension" in str(error)
    else:
        assert np.isfinite(on)
        assert on > 3 * off >= 0


@each(ESTIMATORS)
def test_a_coarse_query_gives_the_same_values(estimator):
    fitted = fit(estimator, np.random.default_rng(6).normal(0.06, 0.05, 300))
    fine = np.linspace(-2, 2, 31 * 64 + 1)
    assert fitted.pdf(fine[::64]).max() > 4
    np.testing.assert_allclose(fitted.pdf(fine[::64]), fitted.pdf(fine)[::64], atol=1e-7)


@each(ESTIMATORS)
@in_dimensions(1, 2)
def test_a_far_outlier_leaves_the_bulk_alone(estimator, d):
    X, fresh = np.random.default_rng(7).normal(size=(2, 400, d))
    truth = stats.norm.pdf(fresh).prod(axis=1)
    clean, spoiled = (
        np.abs(fit(estimator, points).pdf(fresh) - truth).mean() / truth.mean()
        for points in (X, np.vstack([X, np.full(d, 1e7)]))
    )
    assert spoiled < clean + 0.1


@each(BOUNDED)
def test_bounds_hold_the_mass(estimator):
    X = np.random.default_rng(8).beta(1, 2, 500)
    fitted = fit(estimator, X, bounds=[(0, 1)])
    # The bounded empirical density is the one that does not integrate to exactly 1.
    slack = 0.03 if isinstance(estimator, sd.EmpiricalDensity) else 0.003
    assert masses(fitted, [midpoints(0, 1, 4000)]).sum() == pytest.approx(1, abs=slack)
    assert not fitted.pdf([-0.01, 1.01]).any()
    assert not fitted.pdf_grid([-0.01, 1.01]).any()
    draws = fitted.sample(500, random_state=0)
    assert 0 <= draws.min() < draws.max() <= 1
    with pytest.raises(ValueError, match="bounds"):
        fit(estimator, X + 0.5, bounds=[(0, 1)])


@each(PERIODIC)
def test_headings_either_side_of_north_make_one_peak(estimator):
    rng = np.random.default_rng(9)
    headings = (rng.choice([359, 1], 400) + rng.normal(0, 12, 400)) % 360
    fitted = fit(estimator, headings, bounds=(0, 360), periodic=True)
    degrees = midpoints(0, 360, 7200)
    cells = masses(fitted, [degrees])
    assert cells.sum() == pytest.approx(1, abs=0.003)
    assert np.cos(np.radians(degrees[cells.argmax()])) > np.cos(np.radians(6))
    assert cells[0] == pytest.approx(cells[-1], rel=0.1)
    np.testing.assert_allclose(fitted.pdf([-10.3, 709.7]), fitted.pdf([349.7] * 2), rtol=1e-6)
    assert 0.4 < np.mean(fitted.sample(1000, random_state=0) > 180) < 0.6


@each(ON_LATTICE)
@in_dimensions(1, 2, 3)
def test_on_lattice_gives_a_density_from_sparse_or_uneven_weights(estimator, d):
    rng = np.random.default_rng(10)
    lattice = Lattice((Axis(-3, 0.5, 20), Axis(0, 2, 16, periodic=True), Axis(1, 0.1, 12))[:d])
    resolution = np.array([2.0, 8.0, 0.4][:d])
    single = np.zeros(lattice.shape)
    single[(7,) * d] = 1
    for weights in (
        single,
        rng.poisson(0.3, lattice.shape),
        10 ** rng.uniform(-15, 5, single.shape),
    ):
        density = estimator.on_lattice(lattice, weights.astype(float), resolution)
        assert density.shape == lattice.shape
        assert density.min() >= 0
        assert density.sum() * lattice.cell_volume == pytest.approx(1, abs=0.02)
    peak = estimator.on_lattice(lattice, single, resolution)
    assert peak[(7,) * d] == pytest.approx(peak.max())


@each(ON_LATTICE)
def test_on_lattice_wraps_a_periodic_axis(estimator):
    lattice = Lattice((Axis(0, 10, 36, periodic=True),))
    weights = np.random.default_rng(11).poisson(1.0, 36).astype(float)
    density = estimator.on_lattice(lattice, weights, np.array([50.0]))
    turned = estimator.on_lattice(lattice, np.roll(weights, 7), np.array([50.0]))
    np.testing.assert_allclose(turned, np.roll(density, 7), rtol=1e-6)


@each(ESTIMATORS)
def test_a_failed_fit_leaves_no_estimate_behind(estimator):
    fitted = fit(estimator, two_peaks(100, 1))
    with pytest.raises(ValueError, match="NaN"):
        fitted.fit(np.ma.masked_greater(two_peaks(100, 1), 2))
    with pytest.raises(NotFittedError):
        fitted.pdf([0.0])


@each(ESTIMATORS)
def test_weights_in_a_score_are_repeats(estimator):
    fitted = fit(estimator, two_peaks(100, 1))
    weighted = fitted.score([0.0, 0.5, 1e6], sample_weight=[2, 1, 0])
    assert weighted == pytest.approx(fitted.score([0.0, 0.0, 0.5]))


@each(PERIODIC)
def test_two_headings_beside_north_are_as_sharp_as_beside_south(estimator):
    north, south = (
        fit(estimator, pair * 100, bounds=(0, 360), periodic=True).pdf([at, at + 180])
        for pair, at in [([359, 1], 0), ([179, 181], 180)]
    )
    assert north[0] > 0.1 > 100 * north[1]
    assert north[0] == pytest.approx(south[0], rel=0.3)  # the lattices differ


def test_a_fitted_estimator_says_what_it_holds():
    density = sd.KDE([0.5, 2.0])
    assert repr(density) == "KDE(bandwidth=[0.5, 2.0])"
    density.fit(np.random.default_rng(0).normal(size=(1200, 2)))
    assert repr(density).endswith("fitted to 1,200 points in 2-D: bandwidth_=[0.5, 2]>")


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("row", [0, 1500, 2099])
def test_one_bad_value_among_many_points_is_found(fault, row):
    X = np.random.default_rng(0).normal(size=(2100, 2))
    np.testing.assert_array_equal(bounding_box(X), [X.min(axis=0), X.max(axis=0)])
    X[row, 1] = fault
    with pytest.raises(ValueError, match=f"in row {row}:"):
        sd.BLML(1.0).fit(X)
