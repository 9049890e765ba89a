"""Fourier series on a box, to and from scattered points by the non-uniform FFT."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import fft

from spikedens._types import Array
from spikedens.density._common.binning import bounding_box, linear_binning
from spikedens.density.lattice import Axis, Lattice, kronecker_product

_MAX_TABLE = 2**21  # values: 17 MB
_TABLE_FINENESS = 2, 32  # values a coefficient along an axis: from Nyquist's least to ample
_MANY_POINTS = 200_000  # from which binning is quicker than finufft
_FINENESS = 24  # nodes in the shortest wave, at which binning folds in 0.3%
#: finufft's errors. That of a sum over points lies far below the sampling noise of 1/√N.
_VALUE_ERROR, _SUM_ERROR = 1e-9, 1e-6
# The grids are small: sorting the points costs more than it saves, and a fine grid is cheap.
_OPTIONS = {"nthreads": 1, "spread_sort": 0, "upsampfac": 2.0}


@dataclass(frozen=True)
class Series:
    """f(x) = Σ_k φ_k exp(−2πi k·(x − centre)/period) / Π period, for |k_j| ≤ M_j.

    `coefficients` holds φ, with shape (2M_1 + 1, …, 2M_d + 1) and k = 0 in the middle.
    """

    centre: Array
    period: Array
    coefficients: Array

    @classmethod
    def empirical(
        cls, points: Array, weights: Array | None, centre: Array, period: Array, orders: Array
    ) -> "Series":
        """The characteristic function Δ_k = Σ_i w_i exp(2πi k·x_i/period), with Σw = 1."""
        if lattice := _lattice_worth_binning_on(points, period, orders):
            sums = _binned_sums(points, weights, lattice, centre, period, orders)
        else:
            sums = _scattered_sums(points, weights, centre, period, orders)
        return cls(centre, period, sums / sums[tuple(orders)].real)

    @property
    def orders(self) -> Array:
        """M on each axis."""
        return np.array(self.coefficients.shape) // 2

    def __call__(self, points: Array) -> Array:
        """Values at points of shape (n, d)."""
        import finufft

        transform = getattr(finufft, f"nufft{len(self.period)}d2")
        phases = _phases(points, self.centre, self.period)
        values = transform(*phases, self.coefficients, eps=_VALUE_ERROR, **_OPTIONS)
        return values.real / self.period.prod()

    def table(self) -> Array:
        """Values at centre + period · i/size, on a grid fine enough to integrate by summing."""
        affordable = (_MAX_TABLE / self.coefficients.size) ** (1 / len(self.period))
        fineness = np.clip(affordable / len(self.period), *_TABLE_FINENESS)
        shape = [fft.next_fast_len(int(fineness * n), real=True) for n in self.coefficients.shape]
        *others, last = self.orders
        half = np.zeros((*shape[:-1], shape[-1] // 2 + 1), complex)
        where = np.ix_(*(np.arange(-m, m + 1) for m in others), np.arange(last + 1))
        half[where] = self.coefficients[..., last:].conj()
        return fft.irfftn(half, shape) * (prod(shape) / self.period.prod())


def crop(spectrum: Array, orders: Sequence[int] | Array) -> Array:
    """The middle of a spectrum, out to the given order on each axis."""
    pairs = zip(spectrum.shape, orders, strict=True)
    return spectrum[tuple(slice(n // 2 - m, n // 2 + m + 1) for n, m in pairs)].copy()


def widen(gain: Array, stretch: Array) -> tuple[Array, Array]:
    """The gain of the same kernel on a period at least `stretch` times as long, and that factor."""
    # Two more harmonics make room for the ripple that comes of cutting the kernel's tails.
    gain = np.pad(gain, [(2, 2) if factor > 1 else (0, 0) for factor in stretch])
    sizes = np.array(gain.shape)
    added = np.ceil(np.maximum(stretch - 1, 0) * sizes / 2).astype(int)
    kernel = np.pad(fft.fftshift(fft.ifftn(fft.ifftshift(gain))), np.c_[added, added])
    return fft.fftshift(fft.fftn(fft.ifftshift(kernel))).real, 1 + 2 * added / sizes


def _scattered_sums(
    points: Array, weights: Array | None, centre: Array, period: Array, orders: Array
) -> Array:
    import finufft

    strengths = np.ones(len(points), complex) if weights is None else weights.astype(complex)
    transform = getattr(finufft, f"nufft{len(period)}d1")
    shape = tuple((2 * orders + 1).tolist())
    return transform(*_phases(points, centre, period), strengths, shape, eps=_SUM_ERROR, **_OPTIONS)


def _binned_sums(
    points: Array,
    weights: Array | None,
    lattice: Lattice,
    centre: Array,
    period: Array,
    orders: Array,
) -> Array:
    """The same by linear binning, which reaches 2 nodes an axis where finufft's kernel reaches 7.

    Binning at step h damps frequency f by sinc²(f h), which is undone. What it folds in from higher
    frequencies is at most 0.3% of them, and they hold little but noise.
    """
    nodes, totals = linear_binning(points, weights, lattice)
    waves = []
    for x, axis, middle, length, m in zip(nodes, lattice.axes, centre, period, orders, strict=True):
        f = np.arange(-m, m + 1)[:, None] / length
        waves.append(np.exp(2j * np.pi * f * (x - middle)) / np.sinc(f * axis.step) ** 2)
    return kronecker_product(waves, totals)


def _lattice_worth_binning_on(points: Array, period: Array, orders: Array) -> Lattice | None:
    """A fine lattice over many points in 2-D or 3-D, if they outnumber its nodes."""
    if len(period) == 1 or len(points) <= _MANY_POINTS:
        return None
    ranges = zip(*bounding_box(points), period / (_FINENESS * np.maximum(orders, 1)), strict=True)
    lattice = Lattice(tuple(Axis(low, h, int((high - low) / h) + 2) for low, high, h in ranges))
    return lattice if prod(lattice.shape) < len(points) else None


def _phases(points: Array, centre: Array, period: Array) -> list[Array]:
    return [(x - c) * (2 * np.pi / p) for x, c, p in zip(points.T, centre, period, strict=True)]
