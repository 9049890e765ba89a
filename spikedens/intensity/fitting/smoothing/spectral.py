"""A rate map as a band-limited Gaussian process that learns its own spectrum.

The ratio is φ = c · softplus(f), where f is a Fourier series whose coefficient a_k has prior
variance S_k. It is exponential in f below the knee c, and linear above. With counts N, expected
counts E and dispersion D, the coefficients maximise

    (Σ N log φ − E φ) / D − ½ Σ |a_k|² / S_k.

S is re-estimated from the coefficients, so that a grid cell's band closes in on its own ring of
frequencies. D allows for spikes that come in bursts and runs, and so say less than independent
ones would. It falls stage by stage, and the stages are blended by held-out likelihood.

All folds are fitted at once, along the leading axis of each array.
"""

from functools import lru_cache
from math import expm1, log

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.smoothing.tally import Tally, blend, log_likelihood, others
from spikedens.space.mesh import Mesh

# Unless a line says otherwise, halving or doubling one of these moves real cells' bits by under 1%.
_STAGES = (1.0, 1.0, 1.0, 0.8, 0.6, 0.4, 0.24)  # D at each stage, over the measured dispersion
_HIGHEST_DISPERSION = 5.0  # a cell that measures more is drifting, which D does not describe
_NODES_PER_CYCLE = 4  # at the band's edge
_PADDING = 1.25  # the series' period over the lattice's length, so that opposite walls differ
_FIRST_SD, _FIRST_CYCLES = 1.5, 6.0  # of f, and across the arena, before the spectrum is learned
_FIRST_GUESS = 0.015  # the weight of that spectrum in later ones, in well-measured coefficients
_RING_STEP, _RING_WIDTH = 0.4, 0.22  # cycles: finer than the arena resolves, so grids stay sharp
_NEAR_WIDTH = 0.7  # coefficients, over which a peak of the spectrum is spread
_OVERLAP = 0.6  # the share of the information that a coefficient does not have from its neighbours
_KNEE_CONTRAST = 10.0  # higher suits grid cells and lower suits place cells, by 1% at a half
_CG_STEPS = 5  # with one Newton step a stage: the next stage goes on from there
_MOST_NODES = {1: 1400, 2: 350}  # along an axis, past which the matrices are too slow
_REAL, _COMPLEX = np.float32, np.complex64  # twice as fast, and far finer than the noise


def suits(mesh: Mesh) -> bool:
    return mesh.is_flat and max(mesh.shape) <= _MOST_NODES[len(mesh.shape)]


def smooth_spectrally(tally: Tally, contrast: float, dispersion: float, fineness: float) -> Array:
    """The ratio without each fold, over a 1-D or 2-D lattice with square cells.

    `contrast` is the ratio at which a typical spike is fired. It sets the knee: a sparse cell's one
    field is tens of times its mean rate, and a link that turned linear at the mean would need so
    large an f there that the prior would flatten the peak. A lattice that is `fineness` times as
    fine as usual starts from a spectrum that is as much broader.
    """
    shape = tally.counts.shape
    planes = (*shape, 1)[:3]
    counts, expected = (
        others(x).reshape(planes).astype(_REAL) for x in (tally.counts, tally.expected)
    )
    band, knee = _band(planes[1:]), max(1.0, contrast**2 / _KNEE_CONTRAST)
    dispersions = [stage * min(dispersion, _HIGHEST_DISPERSION) for stage in _STAGES]
    stages = _anneal(band, band.matern(fineness), counts, expected, knee, dispersions)
    return blend(tally, [np.ones(shape), *(stage.reshape(shape).astype(float) for stage in stages)])


class Band:
    """The Fourier series on a lattice, as one small matrix an axis.

    Coefficients cover the half-plane k_y ≥ 0, with real and imaginary parts side by side.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        periods = [_PADDING * size for size in shape]
        top_x, top_y = (int(period / _NODES_PER_CYCLE) for period in periods)
        kx, ky = np.arange(-top_x, top_x + 1) / periods[0], np.arange(top_y + 1) / periods[1]
        self._x = np.exp(2j * np.pi * np.outer(np.arange(shape[0]), kx)).astype(_COMPLEX)
        self._y = (
            np.exp(-2j * np.pi * np.outer(np.arange(shape[1]), ky)).astype(_COMPLEX).view(_REAL)
        )
        self._x_adjoint = np.ascontiguousarray(self._x.conj().T)
        side = np.sqrt(shape[0] * shape[1]) if top_y else shape[0]
        #: The frequency of each coefficient, in cycles a side.
        self.cycles = np.hypot(kx[:, None], ky) * side
        #: The line k_y = 0 holds each wave twice, as k and as −k.
        self.share = np.where(ky == 0, 0.5, 1.0).astype(_REAL)
        radii = np.arange(0, self.cycles.max() + 1, _RING_STEP)
        self._rings = _bell(self.cycles.ravel(), radii, _RING_WIDTH)
        self._ring_sizes = self._rings.sum(axis=0) + 1e-12
        self._near_x = _bell(np.arange(len(kx)), np.arange(len(kx)), _NEAR_WIDTH)
        self._near_y = _bell(np.arange(len(ky)), np.arange(len(ky)), _NEAR_WIDTH)

    def synthesise(self, coefficients: Array) -> Array:
        return (self._x @ coefficients.view(_COMPLEX)).view(_REAL) @ self._y.T

    def analyse(self, values: Array) -> Array:
        """The adjoint of `synthesise`."""
        return (self._x_adjoint @ (values @ self._y).view(_COMPLEX)).view(_REAL)

    def pool(self, power: Array) -> Array:
        """Half the mean over nearby frequencies, plus half the mean over the same ring."""
        rings = power.reshape(len(power), -1) @ self._rings / self._ring_sizes
        by_ring = (rings @ self._rings.T).reshape(power.shape)
        return (by_ring + self._near_x @ power @ self._near_y.T) / 2

    def matern(self, fineness: float = 1.0) -> Array:
        """A broad first spectrum."""
        spectrum = (1 + (self.cycles / (fineness * _FIRST_CYCLES)) ** 2) ** -4
        return (_FIRST_SD**2 * spectrum / (spectrum * self.share).sum()).astype(_REAL)


_band = lru_cache(maxsize=8)(Band)


def _bell(x: Array, centres: Array, width: float) -> Array:
    """Gaussian weights of shape (x, centres), with rows that sum to 1."""
    weights = np.exp(-0.5 * ((x[:, None] - centres) / width) ** 2)
    weights[weights < 1e-12] = 0  # subnormal numbers are slow
    return (weights / weights.sum(axis=1, keepdims=True)).astype(_REAL)


def _anneal(
    band: Band, first: Array, counts: Array, expected: Array, knee: float, dispersions: list[float]
) -> list[Array]:
    """The ratio at each dispersion in turn. Each stage hands its spectrum on to the next."""
    spectrum = first
    coefficients = np.zeros((len(counts), len(first), 2 * first.shape[1]), _REAL)
    stages = []
    for dispersion in dispersions:
        variance = np.repeat(spectrum * band.share, 2, axis=-1)
        coefficients, ratio, information = maximise(
            band, counts / dispersion, expected / dispersion, variance, coefficients, knee
        )
        stages.append(ratio)
        # MacKay's update: the power of a coefficient over the share of it that the data fix.
        power = np.abs(coefficients.view(_COMPLEX)) ** 2 / (2 * band.share)
        certainty = _OVERLAP * information * spectrum * band.share
        measured = band.pool(certainty / (1 + certainty))
        spectrum = (band.pool(power) + _FIRST_GUESS * first) / (measured + _FIRST_GUESS)
    return stages


def maximise(
    band: Band,
    counts: Array,
    expected: Array,
    variance: Array,
    start: Array,
    knee: float,
    steps: int = 1,
) -> tuple[Array, Array, Array]:
    """Newton steps on the log posterior: the coefficients, φ, and the information on each."""

    def evaluate(a: Array, f: Array) -> tuple[Array, float]:
        ratio = knee * (np.maximum(f, 0) + np.log1p(np.exp(-np.abs(f)))) + 1e-12
        return ratio, log_likelihood(counts, expected, ratio) - np.vdot(a, a / variance) / 2

    a, f = start, band.synthesise(start) + log(expm1(1 / knee))  # φ = 1 where a = 0
    ratio, posterior = evaluate(a, f)
    for _ in range(steps):
        slope = -knee * np.expm1(-ratio / knee)  # dφ/df
        fisher = expected * slope**2 / ratio
        information = fisher.sum(axis=(1, 2), keepdims=True) / 2
        gradient = band.analyse((counts / ratio - expected) * slope) - a / variance
        da = _conjugate_gradients(band, fisher, variance, information, gradient)
        df = band.synthesise(da)
        for length in (0.5**halvings for halvings in range(12)):
            trial_ratio, trial = evaluate(a + length * da, f + length * df)
            if trial >= posterior:
                a, f, ratio, posterior = a + length * da, f + length * df, trial_ratio, trial
                break
    return a, ratio, information


def _conjugate_gradients(
    band: Band, fisher: Array, variance: Array, information: Array, gradient: Array
) -> Array:
    """Roughly solve (Bᵀ diag(fisher) B + 1/variance) x = gradient, where B synthesises."""

    def dot(u: Array, v: Array) -> Array:
        return np.einsum("kij,kij->k", u, v)[:, None, None] + 1e-30

    preconditioner = 1 / (1 / variance + information)
    solution, residual = np.zeros_like(gradient), gradient
    direction = preconditioner * residual
    size = dot(residual, direction)
    for _ in range(_CG_STEPS):
        image = band.analyse(fisher * band.synthesise(direction)) + direction / variance
        length = size / dot(direction, image)
        solution, residual = solution + length * direction, residual - length * image
        shaped = preconditioner * residual
        size, previous = dot(residual, shaped), size
        direction = shaped + size / previous * direction
    return solution
