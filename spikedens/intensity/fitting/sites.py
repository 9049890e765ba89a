"""Points among the nodes of a lattice: linear interpolation, and binning as its adjoint."""

from math import prod

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.density.lattice import Lattice


class Sites:
    """The corners of the cell around each of (n, d) points. One off the lattice is at its edge."""

    def __init__(self, lattice: Lattice, points: Array) -> None:
        self._shape = lattice.shape
        self._corners = np.zeros((2 ** len(lattice.axes), len(points)), dtype=np.uint32)
        self._shares = np.ones(self._corners.shape)
        for j, (axis, x) in enumerate(zip(lattice.axes, points.T, strict=True)):
            nodes = (x - axis.start) / axis.step
            nodes = nodes % axis.size if axis.periodic else nodes.clip(0, axis.size - 1)
            _split_corners(nodes, axis.size, 2**j, self._corners, self._shares)

    def read(self, table: Array, layers: Array | None = None) -> Array:
        """The table at each point. With `layers`, each point reads its own of a stack of tables."""
        values = np.zeros(self._corners.shape[1])
        flat = np.ascontiguousarray(table, dtype=float).ravel()
        _gather(self._layered(layers), self._shares, flat, values)
        return values

    def bin(self, weights: Array, layers: Array, depth: int) -> Array:
        """Each point's weight, shared among its corners in its layer: shape (depth, *lattice)."""
        totals = np.zeros(depth * prod(self._shape))
        _scatter(self._layered(layers), self._shares, weights, totals)
        return totals.reshape(depth, *self._shape)

    def _layered(self, layers: Array | None) -> Array:
        if layers is None:
            return self._corners
        return self._corners + layers.astype(np.uint32, copy=False) * np.uint32(prod(self._shape))


@jit
def _split_corners(nodes: Array, size: int, known: int, corners: Array, shares: Array) -> None:
    """Add an axis: each of the `known` corners becomes two, one on either side of the point."""
    for c in range(known):
        for i in range(len(nodes)):
            below = int(nodes[i]) if nodes[i] < size else 0
            above = below + 1 if below + 1 < size else 0
            fraction = nodes[i] - np.floor(nodes[i])
            corners[c + known, i] = corners[c, i] * size + above
            corners[c, i] = corners[c, i] * size + below
            shares[c + known, i] = shares[c, i] * fraction
            shares[c, i] *= 1 - fraction


@jit
def _gather(corners: Array, shares: Array, table: Array, values: Array) -> None:
    for c in range(len(corners)):
        for i in range(len(values)):
            values[i] += shares[c, i] * table[corners[c, i]]


@jit
def _scatter(corners: Array, shares: Array, weights: Array, totals: Array) -> None:
    # Points in a row share their corners, so taking the corners in turn keeps the sums apart.
    for i in range(len(weights)):
        for c in range(len(corners)):
            totals[corners[c, i]] += shares[c, i] * weights[i]
