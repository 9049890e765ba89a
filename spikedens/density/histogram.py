"""The histogram, with the Gaussian smoothing that is usual for rate maps."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from spikedens._types import Array
from spikedens.density._common.binning import Masses, bounding_box, covering_lattice, nearest_nodes
from spikedens.density._common.kernels import ROOT_2PI, Kernel, KernelSum, lattice_gram
from spikedens.density._common.selection import cross_validate, summarise
from spikedens.density._common.support import Bounds, Periodic, Support, per_axis, require_choice
from spikedens.density.base import Density
from spikedens.density.lattice import Axis, Lattice, kronecker_product

_BINS_PER_SIGMA = 2  # as in the usual map of 2.5 cm bins and a Gaussian of 5 cm
_LEAST_SIGMA = 0.02  # in bins: a Gaussian this narrow is exactly 0 at the next bin
_MAX_SIGMA = 1e6  # in bins, at which the taps fill 140 MB
_REACH = 9  # in σ, where a Gaussian is below rounding error
_MAX_BINS = 200_000  # occupied bins of a histogram too wide to hold as a grid


class Histogram(Density):
    """The share of the points in each bin, smoothed by a Gaussian, over the volume of a bin.

    The estimate is constant within a bin. Without bounds, the first bin is centred on the least
    value, so that whole-number data sit in the middle of their bins.

    Parameters
    ----------
    bin_size : "auto", float or one float for each axis
        In the unit of X; narrowed if need be, to divide `bounds` evenly. "auto" is half of
        `smoothing`, or is cross-validated when there is no smoothing.
    smoothing : "auto", float or one float for each axis
        The Gaussian's standard deviation, in the unit of X; 0 turns it off. "auto" maximises the
        cross-validated likelihood.
    bounds : (low, high), or one such pair or None for each axis
        Walls that reflect the smoothing, beyond which the density is 0. Either end may be None.
    periodic : bool, or one for each axis
        Whether an axis wraps around from high to low.

    Attributes
    ----------
    bin_size_, smoothing_ : arrays of shape (d,)

    Examples
    --------
    >>> plain = Histogram(1.0, smoothing=0, bounds=(0, 3))
    >>> plain.fit([0.2, 0.7, 0.9, 2.5]).pdf([0.5, 1.5, 2.5]).round(2)
    array([0.75, 0.  , 0.25])
    """

    def __init__(
        self,
        bin_size: str | ArrayLike = "auto",
        *,
        smoothing: str | ArrayLike = "auto",
        bounds: Bounds = None,
        periodic: Periodic = False,
    ) -> None:
        self.bin_size = bin_size
        self.smoothing = smoothing
        self.bounds = bounds
        self.periodic = periodic

    @property
    def chooses_smoothing(self) -> bool:
        """False when the options leave nothing to cross-validate."""
        return isinstance(self.smoothing, str) or (
            isinstance(self.bin_size, str) and not np.all(self.smoothing)
        )

    def on_lattice(self, lattice: Lattice, weights: Array, resolution: ArrayLike) -> Array:
        """The density at each node from weights on the nodes, in bins of whole nodes."""
        sizes = zip(*self._sizes(np.ravel(resolution)), lattice.axes, strict=True)
        matrices = [_lattice_smoother(float(b), float(sigma), axis) for b, sigma, axis in sizes]
        return lattice.normalise(kronecker_product(matrices, weights))

    def _fit(self, points: Array, weights: Array | None) -> None:
        self._support = Support.parse(self.bounds, self.periodic, points.shape[1])
        points = self._support.admit(points)
        resolution, quantum = np.ones(points.shape[1]), np.zeros(points.shape[1])
        if self.chooses_smoothing:
            turned = self._support.off_the_seam(points)
            sample = summarise(turned, weights, "give bin_size and smoothing as numbers")
            quantum = sample.quantum
            resolution = cross_validate(partial(self._trial, quantum), sample)
        bin_size, self.smoothing_ = self._sizes(resolution, quantum)
        self._bins, self._heights = self._estimate(points, weights, bin_size, self.smoothing_)
        self.bin_size_ = np.array([axis.step for axis in self._bins.axes])

    def _pdf(self, points: Array) -> Array:
        return self._at(self._bins, self._heights, points) * self._support.contains(points)

    def _pdf_grid(self, axes: list[Array]) -> Array:
        return self._support.zero_outside(self._heights.grid(self._centres(self._bins, axes)), axes)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        centres, weights = Masses(self._heights.centres, self._heights.coefficients).scattered()
        moves = rng.uniform(-0.5, 0.5, (n, centres.shape[1]))
        for j, sigma in enumerate(self.smoothing_ / self.bin_size_):
            offsets, shares = _taps(sigma)
            moves[:, j] += rng.choice(offsets, n, p=shares / shares.sum())
        chosen = rng.choice(centres, n, p=weights / weights.sum())
        return self._support.fold(chosen + moves * self.bin_size_)

    def _sizes(self, resolution: Array, quantum: Array | None = None) -> tuple[Array, Array]:
        """Bin size and σ: each as given, or else from the resolution, in whole quanta."""
        for name in ("bin_size", "smoothing"):
            if isinstance(option := getattr(self, name), str):
                require_choice(option, name, ("auto",))
        sigma = resolution / ROOT_2PI
        if not isinstance(self.smoothing, str):
            sigma = per_axis(self.smoothing, len(resolution), "smoothing", zero=True)
        if not isinstance(self.bin_size, str):
            return per_axis(self.bin_size, len(resolution), "bin_size"), sigma
        bins = np.where(sigma > 0, sigma / _BINS_PER_SIGMA, resolution)
        if quantum is not None:  # bins that hold unequal numbers of pixels would show as stripes
            tied = quantum > 0
            bins[tied] = quantum[tied] * np.maximum(np.rint(bins[tied] / quantum[tied]), 1)
        return bins, sigma

    def _trial(
        self, quantum: Array, points: Array, weights: Array, resolution: Array
    ) -> Callable[[Array], Array]:
        return partial(
            self._at, *self._estimate(points, weights, *self._sizes(resolution, quantum))
        )

    def _estimate(
        self, points: Array, weights: Array | None, bin_size: Array, sigma: Array
    ) -> tuple[Lattice, KernelSum]:
        """The bins, and a function that gives the density at their centres."""
        bins = covering_lattice(*bounding_box(points), bin_size, self._support)
        centres, counts = nearest_nodes(points, weights, bins)
        if counts.ndim == 1 and len(counts) > _MAX_BINS:
            raise ValueError(
                f"A bin_size of {bin_size} needs {bins.shape} bins, of which {len(counts):,} are "
                f"occupied, and the limit is {_MAX_BINS:,}. Use wider bins."
            )
        kernels, mass = [], counts.sum()
        for width, axis, span in zip(
            sigma / [a.step for a in bins.axes], bins.axes, self._support, strict=True
        ):
            width = max(width, _LEAST_SIGMA)
            kernels.append(Kernel("gaussian", width * axis.step, span))
            mass *= _taps(width)[1].sum() / (ROOT_2PI * width)
        return bins, KernelSum(kernels, centres, counts / mass)

    def _at(self, bins: Lattice, heights: KernelSum, points: Array) -> Array:
        return heights(np.column_stack(self._centres(bins, list(points.T))))

    def _centres(self, bins: Lattice, coordinates: list[Array]) -> list[Array]:
        """The centre of the bin of each coordinate."""
        return [
            axis.start + axis.step * np.floor((x - axis.start) / axis.step + 0.5)
            for axis, x in zip(bins.axes, coordinates, strict=True)
        ]


def _taps(sigma: float) -> tuple[Array, Array]:
    """Whole-bin offsets, and the height at each of a Gaussian of `sigma` bins."""
    if sigma > _MAX_SIGMA:
        raise ValueError(
            f"smoothing is {sigma:.3g} bins, and the limit is {_MAX_SIGMA:,.0f}. Use wider bins."
        )
    offsets = np.arange(-int(_REACH * sigma) - 1, int(_REACH * sigma) + 2)
    return offsets, np.exp(-0.5 * (offsets / max(sigma, _LEAST_SIGMA)) ** 2)


@lru_cache(maxsize=256)
def _lattice_smoother(bin_size: float, sigma: float, axis: Axis) -> Array:
    """The matrix that averages within bins, smooths, and averages within bins again."""
    count = int(np.clip(round(axis.size * axis.step / bin_size), 1, axis.size))
    bins = np.arange(axis.size) * count // axis.size
    average = (bins[:, None] == bins) / np.bincount(bins)[bins]
    return average @ lattice_gram("gaussian", sigma, axis) @ average if sigma else average
