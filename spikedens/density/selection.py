"""The choice of smoothing, stated for every estimator as the width of a resolution cell."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from spikedens._types import Array
from spikedens.density.base import effective_size
from spikedens.density.binning import bounding_box, in_bulk, merge_ties, quantiles
from spikedens.density.kernels import ROOT_2PI

# (training points, their weights, resolution) -> a density that takes points
Fit = Callable[[Array, Array, Array], Callable[[Array], Array]]

_FOLDS = 5
_MAX_HELD_OUT = 100_000
_MAX_SORTED = 2**15  # points that are searched for ties
_MAX_CELLS = {1: 384, 2: 96, 3: 24}  # resolution cells along an axis that the search may try
_BULK = 40  # spreads that the cross-validated points may span
_RUNGS = 4  # rungs of the ladder of resolutions in a factor of two


class Summary(NamedTuple):
    """Weighted points, and the scales that smoothing is measured against."""

    points: Array
    weights: Array | None
    size: float
    """How many points the sample is worth."""
    spread: Array
    """The smaller of the standard deviation and the interquartile range over 1.349."""
    quantum: Array
    """The usual gap between distinct values on an axis that has ties, and otherwise 0."""

    def rule_of_thumb(self) -> Array:
        """The resolution of the best Gaussian kernel for normal data (Silverman)."""
        d = len(self.spread)
        width = self.spread * (4 / ((d + 2) * self.size)) ** (1 / (d + 4))
        return np.maximum(ROOT_2PI * width, self.quantum)


def summarise(points: Array, weights: Array | None, remedy: str) -> Summary:
    """Measure a sample. A constant column has no scale, and is refused with `remedy`."""
    size = effective_size(weights, len(points))
    require_spread(points, remedy)
    deviation = standard_deviation(points, weights)
    lower, upper = quantiles(points, weights, [0.25, 0.75])
    spread = np.where(upper > lower, np.minimum(deviation, (upper - lower) / 1.349), deviation)
    return Summary(points, weights, size, spread, quantum(points, max(size, len(points))))


def require_spread(points: Array, remedy: str) -> None:
    """Refuse a sample with a constant column."""
    low, high = bounding_box(points)
    for column in np.flatnonzero(low == high):
        flat = f" The data have fewer than {len(low)} dimensions: drop that column, or"
        raise ValueError(
            f"Column {column} of X is always {low[column]:g}, so no smoothing can be chosen from "
            f"it.{flat if (low < high).any() else ' Add other points, or'} {remedy}."
        )


def standard_deviation(points: Array, weights: Array | None) -> Array:
    """Of each column."""
    centred = [x - np.average(x, weights=weights) for x in points.T]
    return np.sqrt([np.average(x * x, weights=weights) for x in centred])


def quantum(points: Array, size: float) -> Array:
    """The step to which each column is rounded, or 0 if a sample of that size has few ties."""
    if len(points) > _MAX_SORTED:
        size *= _MAX_SORTED / len(points)
        points = points[np.random.default_rng(0).choice(len(points), _MAX_SORTED, replace=False)]
    gaps = [np.diff(np.unique(x)) for x in points.T]
    return np.array([np.median(gap) if 0 < len(gap) + 1 < 0.9 * size else 0.0 for gap in gaps])


def cross_validate(fit: Fit, sample: Summary) -> Array:
    """The resolution on each axis that gives held-out points the highest likelihood.

    All axes descend a ladder together, because periodic structure, such as a grid cell's, pays
    only below some width. Then each axis moves alone. Far tails take no part.
    """
    points, weights = merge_ties(sample.points, sample.weights)
    bulk = in_bulk(points, weights, _BULK * np.maximum(sample.spread, sample.quantum))
    size = sample.size * np.average(bulk, weights=weights)
    if size < 2 * _FOLDS:
        return sample.rule_of_thumb()
    points, weights = points[bulk], weights[bulk]
    low, high = bounding_box(points)
    if (low == high).any():
        return sample.rule_of_thumb()
    finest = np.maximum(sample.quantum, (high - low) / _MAX_CELLS.get(len(low), 12))
    coarsest = np.maximum(8 * sample.spread, finest)
    folds = _folds(points, weights, size)
    # A hundredth of a point, spread over the box, keeps one stray point from deciding.
    floor = 0.01 / (sample.size * np.prod(high - low))

    def resolution(rungs: tuple[int, ...]) -> Array:
        return np.maximum(coarsest * 2.0 ** (-np.array(rungs) / _RUNGS), finest)

    @cache
    def score(rungs: tuple[int, ...]) -> float:
        total = 0.0
        for held in folds:
            train, test = weights - held > 1e-9 * weights, held > 0
            pdf = fit(points[train], (weights - held)[train], resolution(rungs))
            total += held[test] @ np.log(np.maximum(pdf(points[test]), 0) + floor)
        return total / sum(held.sum() for held in folds)

    deepest = np.ceil(_RUNGS * np.log2(coarsest / finest) - 1e-9).astype(int)
    return resolution(_refine(score, _descend(score, deepest), deepest))


def _folds(points: Array, weights: Array, size: float) -> list[Array]:
    """The weight that each fold holds out of each point. Repeats are dealt out one by one."""
    counts = np.maximum(np.rint(weights * (size / weights.sum())), 1).astype(np.int64)
    # The seed is fixed because the choice of smoothing is a function of the data alone.
    dealt = np.random.default_rng(0).permutation(len(points))
    first = np.empty_like(counts)
    first[dealt] = np.cumsum(counts[dealt]) - counts[dealt]
    used = int(np.clip(_FOLDS * _MAX_HELD_OUT // len(points), 1, _FOLDS))
    shares = [(first + counts + k) // _FOLDS - (first + k) // _FOLDS for k in range(used)]
    folds = [weights * share / counts for share in shares]
    return [held for held in folds if 0 < held.sum() < weights.sum()]


def _descend(score: Callable[[tuple[int, ...]], float], deepest: Array) -> tuple[int, ...]:
    """The best common rung, looking on until the score has clearly fallen for good."""
    best = (0,) * len(deepest)
    for rung in range(2, deepest.max() + 2, 2):
        rungs = tuple(np.minimum(rung, deepest).tolist())
        if score(rungs) > score(best) + 1e-9:
            best = rungs
        elif score(rungs) < score(best) - 0.1 or rung >= max(best) + 3 * _RUNGS:
            break
    return best


def _refine(
    score: Callable[[tuple[int, ...]], float], best: tuple[int, ...], deepest: Array
) -> tuple[int, ...]:
    """Move one axis at a time while that pays, by half-octaves and then by single rungs."""
    for stride in (2, 1):
        for j in range(len(best)):
            for move in (stride, -stride):
                while -_RUNGS <= best[j] + move <= deepest[j]:
                    moved = (*best[:j], best[j] + move, *best[j + 1 :])
                    if score(moved) <= score(best) + 1e-9:
                        break
                    best = moved
    return best
