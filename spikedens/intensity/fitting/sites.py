"""Points among the nodes of a lattice: linear interpolation, and binning as its adjoint."""

from functools import lru_cache
from math import prod

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.density.lattice import Lattice


class Sites:
    """The cell around each of (n, d) points. One off the lattice is at its edge.

    A point with a NaN is unknown: it adds to no node, and reads 1 from any table.
    """

    def __init__(self, lattice: Lattice, points: Array) -> None:
        self._shape = lattice.shape
        self._nodes, self._strides = _padded(lattice.shape)
        self._cells = np.zeros(len(points), np.uint32)
        self._shares = np.empty((len(lattice.axes), len(points)))
        for axis, x, shares in zip(lattice.axes, points.T, self._shares, strict=True):
            x = np.ascontiguousarray(x)  # or a second version would be compiled
            _locate(x, axis.start, axis.step, axis.size, axis.periodic, self._cells, shares)
        self._unknown = np.empty(0, np.intp)
        if np.isnan(self._shares.sum()):
            self._unknown = np.flatnonzero(np.isnan(self._shares.sum(axis=0)))
        self._shares[:, self._unknown] = 0

    def read(self, table: Array, layers: Array | None = None) -> Array:
        """The table at each point. With `layers`, each point reads its own of a stack of tables."""
        tables = np.asarray(table, float).reshape(-1, prod(self._shape)).take(self._nodes, axis=1)
        values = np.empty(len(self._cells))
        _gather(self._layered(layers), self._shares, self._strides, tables.ravel(), values)
        values[self._unknown] = 1
        return values

    def bin(self, weights: Array, layers: Array | None, depth: int) -> Array:
        """Each point's weight, shared among its corners in its layer: shape (depth, *lattice)."""
        if len(self._unknown):
            weights = weights.copy()
            weights[self._unknown] = 0
        totals, size = np.zeros((depth, len(self._nodes))), prod(self._shape)
        _scatter(self._layered(layers), self._shares, self._strides, weights, totals.ravel())
        return np.reshape(
            [np.bincount(self._nodes, row, size) for row in totals], (-1, *self._shape)
        )

    def _layered(self, layers: Array | None) -> Array:
        if layers is None:
            return self._cells
        return self._cells + layers.astype(np.uint32, copy=False) * np.uint32(len(self._nodes))


@lru_cache(maxsize=64)
def _padded(shape: tuple[int, ...]) -> tuple[Array, tuple[int, ...]]:
    """A lattice whose axes each end with a copy of their first node, so that no cell wraps round.

    Returns the node that each of its own stands for, and its strides. As a tuple they fix the
    dimension at compile time, so that the inner loops unroll.
    """
    nodes = np.pad(np.arange(prod(shape)).reshape(shape), [(0, 1)] * len(shape), "wrap")
    return nodes.ravel(), tuple(stride // nodes.itemsize for stride in nodes.strides)


@jit
def _locate(
    x: Array, start: float, step: float, size: int, periodic: bool, cells: Array, shares: Array
) -> None:
    """Add an axis: the node below each point joins its cell's number, and the rest is its share."""
    for i in range(len(x)):
        place = (x[i] - start) / step
        place = place % size if periodic else min(max(place, 0.0), size - 1.0)
        below = int(place) if 0 <= place < size else 0
        cells[i] = cells[i] * (size + 1) + below
        shares[i] = place - np.floor(place) if x[i] == x[i] else np.nan


@jit
def _gather(
    cells: Array, shares: Array, strides: tuple[int, ...], table: Array, out: Array
) -> None:
    """The last axis is written out, so that a curve, the usual case, has no inner loop."""
    last = len(strides) - 1
    for i in range(len(out)):
        total, up = 0.0, shares[last, i]
        for corner in range(1 << last):
            node, share = np.uint64(cells[i]), 1.0
            for j in range(last):
                upper = corner >> j & 1
                node += np.uint64(upper * strides[j])
                share *= shares[j, i] if upper else 1 - shares[j, i]
            total += share * (table[node] + up * (table[node + np.uint64(1)] - table[node]))
        out[i] = total


@jit
def _scatter(
    cells: Array, shares: Array, strides: tuple[int, ...], weights: Array, totals: Array
) -> None:
    last = len(strides) - 1
    for i in range(len(weights)):
        up = shares[last, i]
        for corner in range(1 << last):
            node, share = np.uint64(cells[i]), weights[i]
            for j in range(last):
                upper = corner >> j & 1
                node += np.uint64(upper * strides[j])
                share *= shares[j, i] if upper else 1 - shares[j, i]
            totals[node] += share - share * up
            totals[node + np.uint64(1)] += share * up
