"""Regular lattices, on which binned data are smoothed."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from spikedens._types import Array
from spikedens.density._common.support import Span


class Axis(NamedTuple):
    """Nodes at start + step · i for i < size.

    A periodic axis wraps after step · size. One with walls reflects half a step beyond its end
    nodes. Any other is a window on the whole line.
    """

    start: float
    step: float
    size: int
    periodic: bool = False
    walls: bool = False

    @property
    def nodes(self) -> Array:
        return self.start + self.step * np.arange(self.size)

    @property
    def span(self) -> Span:
        if not (self.periodic or self.walls):
            return Span()
        low = self.start - self.step / 2
        return Span(low, low + self.step * self.size, self.periodic)


@dataclass(frozen=True)
class Lattice:
    """The product of one to three axes."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def cell_volume(self) -> float:
        return prod(axis.step for axis in self.axes)

    def points(self) -> Array:
        """Every node in C order, shape (nodes, d)."""
        return grid_points([axis.nodes for axis in self.axes])

    def normalise(self, values: Array) -> Array:
        """Non-negative values at the nodes, scaled to a density with unit mass on the lattice."""
        return values / (values.sum() * self.cell_volume)


def grid_points(axes: Sequence[Array]) -> Array:
    """Every combination of one coordinate from each axis, in C order, shape (nodes, d)."""
    return np.column_stack([mesh.ravel() for mesh in np.meshgrid(*axes, indexing="ij")])


def kronecker_product(matrices: Sequence[Array], tensor: Array, stacked: bool = False) -> Array:
    """(M_1 ⊗ … ⊗ M_d) times a tensor: shapes (m_j, n_j) and (n_1, …, n_d) give (m_1, …, m_d).

    If it is `stacked`, the last axis counts tensors, and comes out first.
    """
    if len(matrices) == tensor.ndim == 2 and not stacked:  # the usual case, a quarter quicker so
        return np.dot(np.dot(matrices[0], tensor), matrices[1].T)
    # Each product consumes the leading axis and appends its image, so nothing is ever transposed.
    for matrix in matrices:
        tensor = tensor.reshape(matrix.shape[1], -1).T @ matrix.T
    return tensor.reshape([-1] * stacked + [len(matrix) for matrix in matrices])
