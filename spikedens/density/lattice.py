"""Regular lattices, on which binned data are smoothed."""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from spikedens._types import Array


class Axis(NamedTuple):
    """Nodes at start + step · i for i < size. A periodic axis wraps after step · size."""

    start: float
    step: float
    size: int
    periodic: bool = False

    @property
    def nodes(self) -> Array:
        return self.start + self.step * np.arange(self.size)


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
        mesh = np.meshgrid(*(axis.nodes for axis in self.axes), indexing="ij")
        return np.column_stack([coordinate.ravel() for coordinate in mesh])
