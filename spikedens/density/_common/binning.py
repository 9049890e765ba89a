"""Points gathered onto a lattice, so that later work does not grow with their number."""

from collections.abc import Sequence
from math import ceil, prod
from typing import NamedTuple, TypeAlias

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.density._common.support import Support
from spikedens.density.lattice import Axis, Lattice

MAX_NODES = 2**22  # 34 MB of weights
_MAX_STEPS = 2.0**50  # beyond this, neighbouring nodes are the same floating-point number
#: Points in one vectorised run. In a longer one the reading of memory no longer overlaps the work.
_BLOCK = 32
#: The extremes are kept for so many points side by side, and updated once in so many such rows.
#: Narrower rows, or an update for each, take twice the time.
_ABREAST, _ROWS = 256, 4

# The start, nodes per unit and size of each axis. As a tuple it fixes the dimension at compile
# time, so that the inner loops unroll.
_Axes: TypeAlias = tuple[tuple[float, float, int], ...]


class Masses(NamedTuple):
    """Weights on a grid, shape (m_1, …, m_d), or at scattered centres, shape (m,).

    `centres` holds the coordinates along each axis.
    """

    centres: Sequence[Array]
    weights: Array

    def scattered(self) -> tuple[Array, Array]:
        """The centres that have weight, shape (m, d), and their weights."""
        where = np.nonzero(self.weights)
        indices = where if len(where) == len(self.centres) else where * len(self.centres)
        columns = [axis[i] for axis, i in zip(self.centres, indices, strict=True)]
        return np.column_stack(columns), self.weights[where]


def covering_lattice(low: Array, high: Array, steps: Array, support: Support) -> Lattice:
    """Nodes at most `steps` apart over a box. Walls and seams lie midway between nodes."""
    axes = []
    for first, last, step, span in zip(low, high, steps.tolist(), support, strict=True):
        if not (last - first) / step < _MAX_STEPS:
            raise ValueError(
                f"X spans {first:g} to {last:g}, which would need {(last - first) / step:.3g} "
                f"nodes {step:g} apart. Smooth more widely, or drop the far points."
            )
        if np.isfinite(span.length):
            step = span.length / ceil(span.length / step - 1e-9)
        wall = span.low if np.isfinite(span.low) else span.high
        if np.isfinite(wall):
            first = wall + step * (np.floor((min(first, span.high - step / 2) - wall) / step) + 0.5)
        size = int((min(last, span.high - step / 2) - first) / step + 0.5) + 1
        axes.append(Axis(float(first), step, max(size, 1)))
    return Lattice(tuple(axes))


def nearest_nodes(points: Array, weights: Array | None, lattice: Lattice) -> Masses:
    """Each point's weight on its nearest node: as a grid if that is small, else scattered."""
    if len(lattice.axes) <= 3 and prod(lattice.shape) <= MAX_NODES:
        counts = np.zeros(lattice.shape, np.uint32 if weights is None else float)
        _add_nearest(points.ravel(), _or_empty(weights), _axes(lattice), counts.ravel())
        return _occupied(lattice, counts.astype(float, copy=False))
    start, step = np.array([axis[:2] for axis in lattice.axes]).T
    indices = np.clip(np.floor((points - start) / step + 0.5), 0, np.array(lattice.shape) - 1)
    indices, totals = merge_ties(indices, weights)
    return Masses(list((start + step * indices).T), totals)


def linear_binning(points: Array, weights: Array | None, lattice: Lattice) -> Masses:
    """Each point's weight shared among the 2ᵈ nodes around it, which keeps its mean position."""
    # One more node on every side holds what lies beyond the outermost ones.
    wider = Lattice(tuple(Axis(a.start - a.step, a.step, a.size + 2) for a in lattice.axes))
    counts = np.zeros(wider.shape)
    _add_linear(points, _or_empty(weights), _axes(wider), counts.ravel())
    return _occupied(wider, counts)


def merge_ties(points: Array, weights: Array | None) -> tuple[Array, Array]:
    """The distinct points in sorted order, and the total weight of each."""
    order = np.lexsort(points.T[::-1]) if points.shape[1] > 1 else np.argsort(points[:, 0])
    points = points[order]
    firsts = np.flatnonzero(np.r_[True, (points[1:] != points[:-1]).any(axis=1)])
    weights = np.ones(len(points)) if weights is None else weights[order]
    return points[firsts], np.add.reduceat(weights, firsts)


def bounding_box(points: Array) -> tuple[Array, Array]:
    """The least and the greatest of each column, which are all finite only if the points are."""
    # A few long columns reduce slowly, and many short ones at the speed of memory.
    n, d = points.shape
    whole = n - n % (_ROWS * _ABREAST)
    rest = points[whole:]
    if whole:
        extremes = _extremes(np.ascontiguousarray(points[:whole]).reshape(-1, _ABREAST * d))
        rest = np.vstack([rest, extremes.reshape(-1, d)])
    columns = np.ascontiguousarray(rest.T)
    return columns.min(axis=1), columns.max(axis=1)


def quantiles(points: Array, weights: Array | None, levels: Sequence[float]) -> Array:
    """Quantiles of each column, shape (levels, d), the same for repeats as for counts."""
    if weights is None:  # NumPy's sort is vectorised, and quicker than its selection
        ranks = np.maximum(np.ceil(np.multiply(levels, len(points))).astype(int) - 1, 0)
        return np.column_stack([np.sort(x)[ranks] for x in points.T])
    return np.column_stack(
        [np.quantile(x, levels, method="inverted_cdf", weights=weights) for x in points.T]
    )


def in_bulk(points: Array, weights: Array | None, lengths: Array) -> Array:
    """Whether each point lies in a box of the given side lengths around the median."""
    low, high = bounding_box(points)
    if (high - low <= lengths).all():
        return np.ones(len(points), dtype=bool)
    median = quantiles(points, weights, [0.5])[0]
    start = np.maximum(np.minimum(median - lengths / 2, high - lengths), low)
    stop = np.where(start >= high - lengths, high, start + lengths)
    return ((points >= start) & (points <= stop)).all(axis=1)


def select(points: Array, weights: Array | None, rows: Array) -> tuple[Array, Array | None]:
    """The points and weights of a mask, not copied if it holds them all."""
    if rows.all():
        return points, weights
    return points[rows], None if weights is None else weights[rows]


def _axes(lattice: Lattice) -> _Axes:
    return tuple((float(a.start), float(1 / a.step), int(a.size)) for a in lattice.axes)


def _or_empty(weights: Array | None) -> Array:
    return np.empty(0) if weights is None else np.ascontiguousarray(weights)


def _occupied(lattice: Lattice, counts: Array) -> Masses:
    """The grid without the coordinates at which it has no weight."""
    centres = []
    for j, axis in enumerate(lattice.axes):
        used = counts.any(axis=tuple(k for k in range(counts.ndim) if k != j))
        counts = counts if used.all() else counts.compress(used, axis=j)
        centres.append(axis.nodes[used])
    return Masses(centres, counts)


@jit
def _extremes(rows: Array) -> Array:
    """The least and the greatest of each column, shape (2, columns), of a multiple of `_ROWS`."""
    found = np.empty((2, rows.shape[1]))
    low, high = found[0], found[1]
    for j in range(len(low)):
        low[j] = high[j] = rows[0, j]
    unordered = False  # whether there is a NaN, which the comparisons pass over
    for first in range(0, len(rows), _ROWS):
        for j in range(len(low)):
            least, most = low[j], high[j]
            for i in range(_ROWS):
                x = rows[first + i, j]
                least, most = x if x < least else least, x if x > most else most
                unordered |= x != x
            low[j], high[j] = least, most
    if unordered:
        low[0] = np.nan
    return found


@jit
def _add_nearest(flat: Array, weights: Array, axes: _Axes, counts: Array) -> None:
    """`flat` is the points row by row. Finding their nodes vectorises; adding to them cannot."""
    d, nodes = len(axes), np.empty(_BLOCK, np.uint32)
    for first in range(0, len(flat) // d, _BLOCK):
        block = flat[first * d : (first + _BLOCK) * d]
        for i in range(len(block) // d):
            node = 0.0
            for j in range(d):
                start, scale, size = axes[j]
                place = np.floor((block[i * d + j] - start) * scale + 0.5)
                node = node * size + (min(place, size - 1.0) if place > 0 else 0.0)
            nodes[i] = np.int32(node)
        if len(weights):
            for i in range(len(block) // d):
                counts[nodes[i]] += weights[first + i]
        else:
            for i in range(len(block) // d):
                counts[nodes[i]] += 1


@jit
def _add_linear(points: Array, weights: Array, axes: _Axes, counts: Array) -> None:
    for i in range(len(points)):
        for corner in range(1 << len(axes)):
            node, share = 0, weights[i] if len(weights) else 1.0
            for j in range(len(axes)):
                start, scale, size = axes[j]
                place = (points[i, j] - start) * scale
                below = min(max(int(place), 0), size - 2)
                upper = corner >> j & 1
                node = node * size + below + upper
                share *= place - below if upper else 1 - (place - below)
            counts[np.uint64(node)] += share
