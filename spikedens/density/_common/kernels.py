"""Smoothing kernels on one axis, and weighted sums of their products."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import ceil, floor, isfinite, prod

import numpy as np

from spikedens._types import Array
from spikedens.density._common.support import Span
from spikedens.density.lattice import Axis, Lattice, grid_points, kronecker_product

ROOT_2PI = float(np.sqrt(2 * np.pi))
_REACH = 8.0  # Gaussian widths beyond which an image adds nothing
_MANY = 256  # points from which a look for shared coordinates can repay its sort
_MAX_MATRIX = 2**21  # numbers in one matrix of kernels: 17 MB
_SCATTERED_GAIN = 32  # nodes of a grid that cost as much as one point, with scattered centres
_LEAST_ROWS = 32  # points in a chunk, below which Python's own time would show
_CHUNK = 2**16  # numbers in a temporary array that stays in the processor's cache


def _gaussian(u: Array) -> Array:
    return np.exp(-0.5 * u * u) / ROOT_2PI


def _gaussian6(u: Array) -> Array:
    square = u * u
    return _gaussian(u) * (15 + square * (square - 10)) / 8


def _sinc(u: Array) -> Array:
    angle = np.pi * u + 1e-300  # changes only an exact 0, and is quicker than np.sinc's test
    return np.sin(angle) / angle


def _cauchy(u: Array) -> Array:
    return 1 / (np.pi * (1 + u * u))


PROFILES = {"gaussian": _gaussian, "gaussian6": _gaussian6, "sinc": _sinc, "cauchy": _cauchy}


@dataclass(frozen=True)
class Kernel:
    """K(x, y) = profile((x − y)/width)/width, with the images that keep its mass in `span`."""

    profile: str
    width: float
    span: Span = Span()  # noqa: RUF009 (immutable)

    def __call__(self, x: Array, y: Array) -> Array:
        """The matrix of K(x_i, y_j), shape (len(x), len(y))."""
        return self.between(x[:, None], y)

    def between(self, x: Array, y: Array) -> Array:
        """K(x, y), element by element."""
        low, high, periodic = self.span
        if periodic:
            return self._repeated(x - y, high - low)
        wall = low if isfinite(low) else high
        if not isfinite(wall):
            return self._plain(x - y)
        period = 2 * (high - low)
        return self._repeated(x - y, period) + self._repeated((x - wall) + (y - wall), period)

    def _plain(self, u: Array) -> Array:
        return PROFILES[self.profile](u / self.width) / self.width

    def _repeated(self, u: Array, period: float) -> Array:
        """Σ_k K(u + k · period). For the sinc that is Dirichlet's kernel."""
        if not isfinite(period):
            return self._plain(u)
        turns = u / period
        turns -= np.rint(turns)
        if self.profile == "sinc":
            terms = 2 * floor(period / (2 * self.width) + 1e-9) + 1
            return terms / period * _sinc(terms * turns) / _sinc(turns)
        if self.width > 2 * period:
            return np.full(u.shape, 1 / period)
        images = ceil(_REACH * self.width / period - 0.5)
        return sum(self._plain((turns + k) * period) for k in range(-images, images + 1))  # type: ignore[return-value]


@dataclass(frozen=True)
class KernelSum:
    """The function Σ_i coefficient_i Π_j K_j(x_j, centre_ij).

    The centres are a grid, with `coefficients` of shape (m_1, …, m_d), or they are scattered, with
    one coordinate of each in every array of `centres` and `coefficients` of shape (m,).
    """

    kernels: Sequence[Kernel]
    centres: Sequence[Array]
    coefficients: Array

    @property
    def on_a_grid(self) -> bool:
        return self.coefficients.ndim == len(self.kernels)

    def __call__(self, points: Array) -> Array:
        """Values at points of shape (n, d)."""
        if len(points) >= _MANY:
            # Points that share their coordinates, as a mesh's do, are quicker to pick from a grid.
            axes, indices = zip(*(np.unique(x, return_inverse=True) for x in points.T), strict=True)
            per_point = _SCATTERED_GAIN
            if self.on_a_grid:
                per_point = self.coefficients.size // len(self.centres[-1])
            if prod(map(len, axes)) < min(per_point * len(points), 2 * len(points) + _MAX_MATRIX):
                return self.grid(axes)[indices]
        return self._pointwise(points)

    def grid(self, axes: Sequence[Array]) -> Array:
        """Values on the product of the axes, for which each kernel is needed once a coordinate."""
        shape = [len(axis) for axis in axes]
        if self.on_a_grid:
            if max(np.multiply(shape, self.coefficients.shape)) > _MAX_MATRIX:
                return self._pointwise(grid_points(axes)).reshape(shape)
            return kronecker_product(self._matrices(axes), self.coefficients)
        values = np.zeros(shape)
        count = max(1, _MAX_MATRIX // max(prod(shape[:-1]), shape[-1]))
        for start in range(0, len(self.coefficients), count):
            some = slice(start, start + count)
            *others, last = self._matrices(axes, some)
            outer = reduce(lambda a, b: a[..., None, :] * b, others, self.coefficients[some])
            values += outer @ last.T
        return values

    def _pointwise(self, points: Array) -> Array:
        widest = max(self.coefficients.size // len(self.centres[0]), *self.coefficients.shape)
        rows = max(_LEAST_ROWS, _CHUNK // widest)
        return np.concatenate([self._at(points[i : i + rows]) for i in range(0, len(points), rows)])

    def _matrices(self, axes: Sequence[Array] | Array, some: slice = slice(None)) -> list[Array]:
        return [K(x, c[some]) for K, x, c in zip(self.kernels, axes, self.centres, strict=True)]

    def _at(self, points: Array) -> Array:
        first, *others = self._matrices(points.T)
        if not self.on_a_grid:
            return prod(others, start=first) @ self.coefficients
        values = first @ self.coefficients.reshape(first.shape[1], -1)
        for matrix in others:
            values = matrix[:, None, :] @ values.reshape(*matrix.shape, -1)
        return values.ravel()


@lru_cache(maxsize=256)
def lattice_gram(profile: str, width: float, axis: Axis) -> Array:
    """K between the nodes of an axis. The result is shared: do not write to it."""
    return Kernel(profile, width, axis.span)(axis.nodes, axis.nodes)


def smooth_on_lattice(profile: str, widths: Array, lattice: Lattice, weights: Array) -> Array:
    """Σ_i w_i K(node, node_i) at every node."""
    pairs = zip(widths, lattice.axes, strict=True)
    return kronecker_product([lattice_gram(profile, float(h), axis) for h, axis in pairs], weights)
