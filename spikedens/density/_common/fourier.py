"""Fourier series on a box, to and from scattered points by the non-uniform FFT."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import fft

from spikedens._types import Array

_MAX_TABLE = 2**21
_MANY_POINTS = 200_000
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
        import finufft

        strengths = np.ones(len(points), complex) if weights is None else weights.astype(complex)
        transform = getattr(finufft, f"nufft{len(period)}d1")
        shape = tuple((2 * orders + 1).tolist())
        # Sampling noise is 1/√N, far above either error. The coarser takes half the time.
        error = 1e-4 if len(points) > _MANY_POINTS else 1e-6
        sums = transform(*_phases(points, centre, period), strengths, shape, eps=error, **_OPTIONS)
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
        return transform(*phases, self.coefficients, eps=1e-9, **_OPTIONS).real / self.period.prod()

    def table(self) -> Array:
        """Values at centre + period · i/size, on a grid fine enough to integrate by summing."""
        affordable = (_MAX_TABLE / self.coefficients.size) ** (1 / len(self.period))
        fineness = np.clip(affordable / len(self.period), 2, 32)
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


def _phases(points: Array, centre: Array, period: Array) -> list[Array]:
    return [(x - c) * (2 * np.pi / p) for x, c, p in zip(points.T, centre, period, strict=True)]
