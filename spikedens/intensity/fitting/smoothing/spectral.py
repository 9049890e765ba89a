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

import numpy as np
from scipy.ndimage import gaussian_filter

from spikedens._types import Array
from spikedens.intensity.fitting.smoothing.tally import Estimate, Tally, log_likelihood, others

_DISPERSIONS = (5.0, 5.0, 3.3, 2.1, 1.3, 0.7)
_NODES_PER_CYCLE = 4  # at the band's edge
_PADDING = 1.25  # the series' period over the lattice's length, so that opposite walls differ
_FIRST_GUESS = 0.1  # the weight of the first spectrum in later ones, in well-measured coefficients
_BLEND_NATS = 8.0  # a stage this much less likely than the best has 1/e of its weight
_CG_STEPS = 5
_PILOT_NODES = 2.0  # the σ of the rough map that sets the knee


def smooth_spectrally(tally: Tally) -> Estimate:
    """The ratio over a 1-D or 2-D lattice with square cells."""
    shape = tally.counts.shape
    planes = (*shape, 1)[:3]
    counts, expected = tally.counts.reshape(planes), tally.expected.reshape(planes)
    knee = _knee(counts.sum(axis=0), expected.sum(axis=0))
    stages = [np.ones(planes), *_anneal(_band(planes[1:]), others(counts), others(expected), knee)]
    scores = np.array([log_likelihood(counts, expected, ratio) for ratio in stages])
    weights = np.exp((scores - scores.max()) / _BLEND_NATS)
    held_out = np.tensordot(weights / weights.sum(), stages, axes=1).reshape(shape)
    return Estimate(held_out.mean(axis=0), held_out)


class Band:
    """The Fourier series on a lattice, as one small matrix an axis.

    Coefficients cover the half-plane k_y ≥ 0, with real and imaginary parts side by side.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        periods = [_PADDING * size for size in shape]
        top_x, top_y = (int(period / _NODES_PER_CYCLE) for period in periods)
        kx, ky = np.arange(-top_x, top_x + 1) / periods[0], np.arange(top_y + 1) / periods[1]
        self._x = np.exp(2j * np.pi * np.outer(np.arange(shape[0]), kx))
        self._y = np.exp(-2j * np.pi * np.outer(np.arange(shape[1]), ky)).view(float)
        self._x_adjoint = np.ascontiguousarray(self._x.conj().T)
        side = np.sqrt(shape[0] * shape[1]) if top_y else shape[0]
        #: The frequency of each coefficient, in cycles a side.
        self.cycles = np.hypot(kx[:, None], ky) * side
        #: The line k_y = 0 holds each wave twice, as k and as −k.
        self.share = np.where(ky == 0, 0.5, 1.0)
        self._rings = _bell(self.cycles.ravel(), np.arange(0, self.cycles.max() + 1, 0.4), 0.22)
        self._near_x = _bell(np.arange(len(kx)), np.arange(len(kx)), 0.7)
        self._near_y = _bell(np.arange(len(ky)), np.arange(len(ky)), 0.7)

    def synthesise(self, coefficients: Array) -> Array:
        return (self._x @ coefficients.view(complex)).view(float) @ self._y.T

    def analyse(self, values: Array) -> Array:
        """The adjoint of `synthesise`."""
        return (self._x_adjoint @ (values @ self._y).view(complex)).view(float)

    def pool(self, power: Array) -> Array:
        """Half the mean over nearby frequencies, plus half the mean over the same ring."""
        rings = power.reshape(len(power), -1) @ self._rings / (self._rings.sum(axis=0) + 1e-12)
        by_ring = (rings @ self._rings.T).reshape(power.shape)
        return (by_ring + self._near_x @ power @ self._near_y.T) / 2

    def matern(self) -> Array:
        """A broad first spectrum, which gives f a standard deviation of 1.5."""
        spectrum = (1 + self.cycles**2 / 35) ** -4
        return 1.5**2 * spectrum / (spectrum * self.share).sum()


_band = lru_cache(maxsize=8)(Band)


def _bell(x: Array, centres: Array, width: float) -> Array:
    """Gaussian weights of shape (x, centres), with rows that sum to 1."""
    weights = np.exp(-0.5 * ((x[:, None] - centres) / width) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _knee(counts: Array, expected: Array) -> float:
    """C²/10 and at least 1, where the contrast C is the ratio at which a typical spike is fired.

    A sparse cell's one field is tens of times its mean rate. A link that turned linear at the mean
    would need so large an f there that the prior would flatten the peak.
    """
    half_spike = 0.5 / (np.sqrt(2 * np.pi) * _PILOT_NODES) ** np.squeeze(counts).ndim
    fired, due = (gaussian_filter(x, _PILOT_NODES) + half_spike for x in (counts, expected))
    contrast = np.vdot(counts, fired / due) / (counts.sum() + 1)
    return max(1.0, float(contrast) ** 2 / 10)


def _anneal(band: Band, counts: Array, expected: Array, knee: float) -> list[Array]:
    """The ratio at each dispersion in turn. Each stage hands its spectrum on to the next."""
    first = spectrum = band.matern()
    coefficients = np.zeros((len(counts), len(first), 2 * first.shape[1]))
    stages = []
    for dispersion in _DISPERSIONS:
        variance = np.repeat(spectrum * band.share, 2, axis=-1)
        coefficients, ratio, information = maximise(
            band, counts / dispersion, expected / dispersion, variance, coefficients, knee
        )
        stages.append(ratio)
        # MacKay's update: the power of a coefficient over the share of it that the data fix.
        power = np.abs(coefficients.view(complex)) ** 2 / (2 * band.share)
        certainty = 0.6 * information * spectrum * band.share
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
    steps: int = 2,
) -> tuple[Array, Array, Array]:
    """Newton steps on the log posterior: the coefficients, φ, and the information on each."""

    def evaluate(a: Array, f: Array) -> tuple[Array, float]:
        ratio = knee * (np.maximum(f, 0) + np.log1p(np.exp(-np.abs(f)))) + 1e-12
        return ratio, log_likelihood(counts, expected, ratio) - np.vdot(a, a / variance) / 2

    a, f = start, band.synthesise(start) + np.log(np.expm1(1 / knee))  # φ = 1 where a = 0
    ratio, posterior = evaluate(a, f)
    for _ in range(steps):
        slope = -knee * np.expm1(-ratio / knee)  # dφ/df
        fisher = expected * slope**2 / ratio
        information = fisher.sum(axis=(1, 2), keepdims=True) / 2
        gradient = band.analyse((counts / ratio - expected) * slope) - a / variance
        da = _conjugate_gradients(band, fisher, variance, information, gradient)
        df = band.synthesise(da)
        for length in 0.5 ** np.arange(12):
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
