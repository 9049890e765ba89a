"""Evenly spaced points over an arena: which are neighbours, and how to smooth among them."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import product
from math import prod
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from spikedens._types import Array
from spikedens.density.lattice import grid_points
from spikedens.space.geometry import Geometry

_REACH = 4.0  # widths, past which the Gaussian is cut off
_LONGEST_MATRIX = 400  # nodes; on shorter axes a matrix product beats a sliding filter
_HEAT_STEPS = 8  # implicit steps of diffusion; more would bring the kernel nearer to a Gaussian


class Mesh:
    """The nodes at every combination of `centres`. Without a `geometry`, space is flat.

    Maps have the mesh's shape along their last axes.
    """

    def __init__(self, geometry: Geometry | None, centres: Sequence[Array]) -> None:
        self._bent = None if geometry is None or geometry.is_flat else geometry
        self.is_flat = self._bent is None
        self.centres, self.shape = tuple(centres), tuple(len(axis) for axis in centres)
        self._solvers: dict[float, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self._bent, self.centres)  # the solvers cannot be pickled

    @cached_property
    def sides(self) -> sparse.csr_array:
        """1 for each two nodes that are next to one another along an axis, with no wall between."""
        return self._links(np.eye(len(self.shape), dtype=int).tolist())

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """The same, with diagonal neighbours too."""
        still = (0,) * len(self.shape)
        return self._links(
            [step for step in product((-1, 0, 1), repeat=len(still)) if step > still]
        )

    def smooth(self, maps: Array, width: float) -> Array:
        """Convolve with exp(−d²/2·width²), for distances d in nodes.

        Flat space is taken to hold 0 beyond the mesh. Elsewhere the maps diffuse among neighbours
        for as long as spreads them by `width`, so nothing passes a wall, and all passes a seam.
        """
        maps = maps if maps.dtype == np.float32 else np.asarray(maps, float)
        if width == 0:
            return maps
        if self._bent is not None:
            return self._diffuse(maps, width)
        if max(self.shape) > _LONGEST_MATRIX:
            for axis in range(-len(self.shape), 0):
                reach = int(min(_REACH * width, maps.shape[axis]))
                taps = _gaussian(np.arange(-reach, reach + 1), width)
                maps = ndimage.convolve1d(maps, taps, axis, mode="constant")
            return maps
        maps = maps @ _gaussian_matrix(self.shape[-1], width, maps.dtype)
        if len(self.shape) == 1:
            return maps
        return _gaussian_matrix(self.shape[0], width, maps.dtype) @ maps

    def patches(self, chosen: Array) -> tuple[Array, int]:
        """A number from 1 for each connected patch of `chosen` nodes, 0 elsewhere; and how many."""
        if self._bent is None:
            return ndimage.label(chosen, np.ones((3,) * chosen.ndim))
        nodes, labels = np.flatnonzero(chosen), np.zeros(self.shape, int)
        links = self.neighbours[nodes][:, nodes]
        count, parts = sparse.csgraph.connected_components(links, directed=False)
        labels.flat[nodes] = parts + 1
        return labels, count

    def centre(self, places: Array, weights: Array) -> Array:
        """The weighted mean of nearby places (n, d), which may lie across a seam."""
        if self._bent is None or not self._bent.has_seams:
            return np.average(places, axis=0, weights=weights)
        heaviest = np.broadcast_to(places[weights.argmax()], places.shape)
        shift = np.average(self._bent.displacement(heaviest, places), axis=0, weights=weights)
        return self._bent.wrap(heaviest[:1] + shift)[0]

    def _links(self, offsets: Sequence[Sequence[int]]) -> sparse.csr_array:
        size, index = prod(self.shape), np.indices(self.shape).reshape(len(self.shape), -1).T
        pairs = []
        for offset in offsets:
            first = np.flatnonzero(((index + offset >= 0) & (index + offset < self.shape)).all(1))
            pairs.append(np.c_[first, np.ravel_multi_index((index[first] + offset).T, self.shape)])
        a, b = np.concatenate(pairs).T
        if self._bent is not None and len(a):
            points = grid_points(self.centres)
            kept = self._bent.adjoin(
                points[a], points[b], np.abs(points[a[0]] - points[b[0]]).max()
            )
            a, b = np.r_[np.c_[a, b][kept], self._bent.seams(self.centres[0])].T
        ends = np.array([np.r_[a, b], np.r_[b, a]], np.int32)[:, np.tile(a != b, 2)]
        return (sparse.csr_array((np.ones(ends.shape[1]), ends), (size, size)) > 0).astype(float)

    def _diffuse(self, maps: Array, width: float) -> Array:
        if width not in self._solvers:
            time = width**2 / 2 / _HEAT_STEPS
            step = sparse.diags_array(1 + time * self.sides.sum(axis=1)) - time * self.sides
            self._solvers[width] = sparse.linalg.splu(step.tocsc())
        columns = maps.reshape(-1, prod(self.shape)).T.astype(float)
        for _ in range(_HEAT_STEPS):
            columns = self._solvers[width].solve(columns)
        mass = max(np.sqrt(2 * np.pi) * width, 1) ** len(self.shape)  # that of the Gaussian
        return (mass * columns.T).reshape(maps.shape).astype(maps.dtype)


def _gaussian(distance: Array, width: float) -> Array:
    return np.exp(-0.5 * (distance / width) ** 2) * (np.abs(distance) <= _REACH * width)


@lru_cache(maxsize=64)
def _gaussian_matrix(size: int, width: float, dtype: np.dtype) -> Array:
    return _gaussian(np.subtract.outer(np.arange(size), np.arange(size)), width).astype(dtype)
