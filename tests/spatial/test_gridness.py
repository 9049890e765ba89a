import numpy as np
import pytest
from scipy import ndimage

import spikedens as sd
from spikedens import simulate
from spikedens.spatial.patterns.gridness import grid_score
from tests.spatial.helpers import bare_map, bump


def ideal_grid(spacing, orientation, **layout):
    cell = simulate.GridCell(spacing, orientation, (13, 27))
    return bare_map(lambda x, y: cell.rate(np.c_[x.ravel(), y.ravel()]).reshape(x.shape), **layout)


def degrees_apart(a, b):
    return abs((a - b + 30) % 60 - 30)


def test_autocorrelogram_equals_pearsons_r_at_each_shift():
    rng = np.random.default_rng(0)
    rates = bare_map(lambda x, y: rng.random(x.shape) + x / 9, (22, 16))
    rates = rates.where(rng.random(rates.shape) > 0.15)
    ours = sd.autocorrelogram(rates)
    assert ours.shape == (21, 15)
    for i in range(-10, 11):
        for j in range(-7, 8):
            pairs = np.c_[rates.values.ravel(), rates.shift(x=i, y=j).values.ravel()]
            pairs = pairs[np.isfinite(pairs).all(axis=1)]
            expected = np.corrcoef(pairs.T)[0, 1] if len(pairs) >= 20 else np.nan
            np.testing.assert_allclose(ours.sel(x_lag=2 * i, y_lag=2 * j), expected, atol=1e-9)


def test_autocorrelogram_of_a_track_repeats_with_its_period():
    rates = bare_map(lambda x, y: 1 + np.cos(2 * np.pi * x / 40), (200, 2)).squeeze("y", drop=True)
    np.testing.assert_allclose(sd.autocorrelogram(rates).sel(x_lag=[-40, 20, 80]), [1, -1, 1])


def test_grid_score_equals_turning_the_whole_picture():
    correlogram = sd.autocorrelogram(ideal_grid(37, 11, size=(100, 80))).values
    radius = np.hypot(*np.ogrid[-49:50, -39:40])
    means = [correlogram[(radius > k) & (radius <= k + 1)].mean() for k in range(20)]
    inner = np.argmax(np.less(means, 0.2))
    turned = [ndimage.rotate(correlogram, a, reshape=False, order=1) for a in range(30, 180, 30)]
    scores = []
    for outer in range(inner + 1, int(0.9 * 39) + 1):
        ring = (radius > inner) & (radius <= outer)
        r = [np.corrcoef(correlogram[ring], other[ring])[0, 1] for other in turned]
        scores.append(min(r[1::2]) - max(r[::2]))
    expected = max(np.mean(scores[k : k + 3]) for k in range(len(scores) - 2))
    assert grid_score(correlogram, np.ones(2)) == pytest.approx(expected)


@pytest.mark.parametrize("layout", [{}, {"size": (150, 90)}, {"step": (2.0, 1.25)}])
@pytest.mark.parametrize(("spacing", "orientation"), [(30, 0), (41, 7), (50, 30), (60, 59)])
def test_an_ideal_grid(spacing, orientation, layout):
    scores = sd.spatial_scores(ideal_grid(spacing, orientation, **layout))
    assert scores["grid_score"] > 1.2
    assert scores["grid_spacing"] == pytest.approx(spacing, rel=0.003)
    assert degrees_apart(scores["grid_orientation"], orientation) < 0.2
    assert 0 <= scores["grid_orientation"] < 60


@pytest.mark.parametrize("seed", range(6))
def test_a_simulated_grid_cell(seed):
    rng = np.random.default_rng(seed)
    cell = simulate.GridCell(rng.uniform(40, 70), rng.uniform(0, 60), burst=8)
    rec = simulate.recording(
        cell, duration=1200, arena=sd.Arena.circle((0, 0), 75), random_state=rng
    )
    scores = sd.spatial_scores(sd.binned_rate_map(rec, "grid"))
    assert scores["grid_score"] > 1
    assert scores["grid_spacing"] == pytest.approx(cell.spacing, rel=0.03)
    assert degrees_apart(scores["grid_orientation"], cell.orientation) < 2


@pytest.mark.parametrize(
    "rate_at",
    [
        lambda x, y: 2 + np.cos(x / 5) + np.cos(y / 5),
        lambda x, y: 1 + np.cos(x / 5),
        lambda x, y: bump(x, y, (40, 60), 10),
    ],
    ids=["squares", "stripes", "one field"],
)
def test_other_patterns_are_not_grids(rate_at):
    scores = sd.spatial_scores(bare_map(rate_at))
    assert scores["grid_score"] < 0.2
    assert scores[["grid_spacing", "grid_orientation"]].isna().all()
