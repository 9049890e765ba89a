"""The choice of smoothing, stated for every estimator as the width of a resolution cell."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from spikedens._types import Array
from spikedens.density._common.binning import (
    bounding_box,
    covering_lattice,
    in_bulk,
    merge_ties,
    nearest_nodes,
    quantiles,
    select,
)
from spikedens.density._common.kernels import ROOT_2PI
from spikedens.density._common.ladder import best_resolution
from spikedens.density._common.support import Support
from spikedens.density.base import are_counts, effective_size

# (training points, their weights, resolution) -> a density that takes points
Fit = Callable[[Array, Array, Array], Callable[[Array], Array]]

_FOLDS = 5  # each trains on 80%, whose best width is within 5% of the whole sample's
_MAX_UNROUNDED = 500  # points that are fitted about as quickly as their bins
_NODES_PER_CELL = {1: 8, 2: 3, 3: 3}  # of the finest trial, so that rounding adds little to it
_MAX_SORTED = 2**15  # points that are searched for ties
#: Resolution cells along an axis that the search may try, which bound the cost of a trial. The
#: second is for more dimensions.
_MAX_CELLS, _MAX_CELLS_BEYOND = {1: 384, 2: 96, 3: 24}, 12
_BULK = 40  # spreads that the cross-validated points may span
_COARSEST = 8  # spreads in the widest resolution to try, at which any estimate is one broad peak
_GAP = 8  # resolution cells, across which points no longer affect each other
_STRAY = 0.01  # of a point, spread over the box: it keeps one stray point from deciding
_NORMAL_IQR = 1.349  # in standard deviations
_TIED = 0.9  # a column is rounded if it has fewer distinct values than this share of its points
#: Repeats are taken for copies from this many, unless neighbours' counts agree by this many
#: standard errors. Fewer copies hardly move the choice.
_MANY_COPIED, _AGREEING = 30, 4
#: The knee is sought on this many rungs, from this many spreads down to this share of the rule of
#: thumb. The last rungs fit only noise, and the knee is where the slope is so many times theirs.
_KNEE_RUNGS, _KNEE_COARSEST, _KNEE_FINEST, _NOISE_RUNGS, _KNEE_SLOPE = 40, 16, 1 / 3, 12, 4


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


class _Bulk(NamedTuple):
    """The distinct points on which fits are compared, and the finest resolution to try."""

    points: Array
    weights: Array
    size: float
    finest: Array


def summarise(points: Array, weights: Array | None, remedy: str) -> Summary:
    """Measure a sample. A constant column has no scale, and is refused with `remedy`."""
    size = effective_size(weights, len(points))
    require_spread(points, remedy)
    deviation = standard_deviation(points, weights)
    lower, upper = quantiles(points, weights, [0.25, 0.75])
    robust = (upper - lower) / _NORMAL_IQR
    spread = np.where(robust > 0, np.minimum(deviation, robust), deviation)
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
    return np.array([np.median(gap) if 0 < len(gap) + 1 < _TIED * size else 0.0 for gap in gaps])


def on_a_grid(points: Array, quantum: Array) -> bool:
    """Whether every column is rounded, with most of its distinct values one quantum apart."""
    return all(
        step > 0 and np.quantile(np.diff(np.unique(x)), 0.25) > 0.99 * step
        for x, step in zip(points.T, quantum, strict=True)
    )


def cross_validate(fit: Fit, sample: Summary) -> Array:
    """The resolution on each axis that gives held-out points the highest likelihood."""
    sample = _without_copies(sample)
    bulk = _bulk(sample)
    if bulk is None:
        return sample.rule_of_thumb()
    points, weights = bulk.points, bulk.weights
    folds = _folds(weights, bulk.size)
    floor = _STRAY / (sample.size * np.ptp(points, axis=0).prod())

    def score(resolution: Array) -> float:
        total = 0.0
        for held in folds:
            train, test = weights - held > 1e-9 * weights, held > 0
            pdf = fit(points[train], (weights - held)[train], resolution)
            total += held[test] @ np.log(np.maximum(pdf(points[test]), 0) + floor)
        return total / sum(held.sum() for held in folds)

    coarsest = np.maximum(_COARSEST * sample.spread, bulk.finest)
    best = best_resolution(score, coarsest, bulk.finest, sample.rule_of_thumb())
    # The finest resolution on offer is a share of the box, which far-apart clusters make too wide.
    if (best < 2 * bulk.finest).any():
        widest = _GAP * best
        if (np.ptp(_close_gaps(points, widest), axis=0) < np.ptp(points, axis=0) / 2).any():
            closer = _close_gaps(sample.points, widest)
            return cross_validate(fit, summarise(closer, sample.weights, "set the smoothing"))
    return best


def likelihood_knee(fit: Fit, sample: Summary) -> Array:
    """The resolution at which the training likelihood stops rising steeply.

    Beyond the knee it rises only by fitting noise, in proportion to the number of resolution
    cells. The knee is taken where its slope is four times that last slope.
    """
    bulk = _bulk(sample)
    if bulk is None:
        return sample.rule_of_thumb()
    finest = np.maximum(_KNEE_FINEST * sample.rule_of_thumb(), bulk.finest)
    coarsest = np.maximum(_KNEE_COARSEST * sample.spread, 4 * finest)  # two octaves at least
    ladder = np.geomspace(coarsest, finest, _KNEE_RUNGS)
    logs = [np.log(fit(bulk.points, bulk.weights, r)(bulk.points)) for r in ladder]
    likelihood, cells = np.average(logs, axis=1, weights=bulk.weights), (finest / ladder).prod(1)
    slope = np.polyfit(cells[-_NOISE_RUNGS:], likelihood[-_NOISE_RUNGS:], 1)[0]
    return np.maximum(ladder[np.argmax(likelihood - _KNEE_SLOPE * slope * cells)], sample.quantum)


def _without_copies(sample: Summary) -> Summary:
    """The distinct points, if many are repeated and no rounding explains it, as after resampling.

    A held-out point would find its own copy among the others, and favour no smoothing at all.
    """
    if not sample.quantum.all() or on_a_grid(sample.points, sample.quantum):
        return sample
    distinct, totals = merge_ties(sample.points, sample.weights)
    if not are_counts(totals) or np.count_nonzero(totals > 1) < _MANY_COPIED:
        return sample
    # Counts that resemble their neighbours' tell of the density, as on an uneven grid.
    scaled, excess = distinct / sample.spread, totals - totals.mean()
    nearest = KDTree(scaled).query(scaled, k=2)[1][:, 1]
    if excess @ excess[nearest] > _AGREEING * (excess @ excess) / np.sqrt(len(excess)):
        return sample
    return summarise(distinct, None, "set the smoothing")


def _close_gaps(points: Array, widest: Array) -> Array:
    """The points moved together, so that no empty stretch of an axis is longer than `widest`."""
    columns = []
    for x, gap in zip(points.T, widest, strict=True):
        values, rank = np.unique(x, return_inverse=True)
        excess = np.maximum(np.diff(values, prepend=values[0]) - gap, 0)
        columns.append(x - excess.cumsum()[rank])
    return np.column_stack(columns)


def _bulk(sample: Summary) -> _Bulk | None:
    """The sample without its far tails, or None if too little is left to compare fits on."""
    lengths = _BULK * np.maximum(sample.spread, sample.quantum)
    inside = in_bulk(sample.points, sample.weights, lengths)
    size = sample.size * np.average(inside, weights=sample.weights)
    if size < 2 * _FOLDS:
        return None
    points, weights = select(sample.points, sample.weights, inside)
    low, high = bounding_box(points)
    finest = np.maximum(sample.quantum, (high - low) / _MAX_CELLS.get(len(low), _MAX_CELLS_BEYOND))
    if (low == high).any():
        return None
    if size > _MAX_UNROUNDED and len(low) in _NODES_PER_CELL:
        return _Bulk(*_rounded(points, weights, finest, sample.quantum), size, finest)
    return _Bulk(*merge_ties(points, weights), size, finest)


def _rounded(
    points: Array, weights: Array | None, finest: Array, quantum: Array
) -> tuple[Array, Array]:
    """The points on a lattice well below the finest resolution, in an odd number of quanta."""
    steps = finest / _NODES_PER_CELL[len(finest)]
    tied = quantum > 0
    steps[tied] = quantum[tied] * (2 * (steps[tied] / quantum[tied] // 2) + 1)
    low, high = bounding_box(points)
    lattice = covering_lattice(low, high, steps, Support.parse(None, False, len(low)))
    nodes, totals = nearest_nodes(points, weights, lattice).scattered()
    return np.minimum(nodes, high), totals


def _folds(weights: Array, size: float) -> list[Array]:
    """The weight that each fold holds out of each point. Each repeat falls in a fold by chance."""
    counts = np.clip(np.rint(weights * (size / weights.sum())), 1, 2**53).astype(np.int64)
    # The seed is fixed because the choice of smoothing is a function of the data alone.
    dealt = np.random.default_rng(0).multinomial(counts, np.full(_FOLDS, 1 / _FOLDS))
    folds = [weights * (share / counts) for share in dealt.T]
    return [held for held in folds if 0 < held.sum() < weights.sum()]
