"""The prior of `decode_position` on movement: a random walk over the bins of a map."""

from numbers import Real

import numpy as np
from scipy import linalg, special

from spikedens._types import Array
from spikedens.recording.recording import Recording
from spikedens.spatial.maps import PlainMap

# A path is smooth, so its steps over one short window understate how far it strays. The walk is
# matched to it over a second instead: about as long as the filter remembers.
_LAG = 1.0  # seconds
_JUMP = 1e-6  # the chance a window of starting afresh, so that a lost filter recovers


class RandomWalk:
    """A causal filter, whose belief spreads between windows Δt apart::

        P(xₜ | spikes so far) ∝ P(nₜ | xₜ) · Σ_x N(xₜ − x; σ²·Δt) · P(x | earlier spikes)

    Steps that would leave the allowed bins are drawn again, so no belief is lost at a wall.
    On a ring or a maze, or among walls, it spreads only by the ways that the animal can go.
    """

    def __init__(
        self, movement: Recording | float, allowed: Array, layout: PlainMap, start: Array
    ) -> None:
        self._variance_rates = (_spread(movement) / layout.steps) ** 2  # bins² a second, by axis
        self._bent = layout.mesh if layout.arena and not layout.arena.geometry.is_flat else None
        self._allowed, self._start = allowed, start / start.sum()
        self._belief, self._time = self._start, np.nan
        self._elapsed, self._kernels, self._staying = np.nan, [np.empty(0)], np.empty(0)

    def filter(self, likelihoods: Array, times: Array) -> Array:
        """The posteriors (windows, allowed bins) of the next windows, in order of time."""
        posteriors = np.empty_like(likelihoods)
        for row, time in enumerate(times):
            prior = self._start if np.isnan(self._time) else self._predict(time - self._time)
            belief = prior * likelihoods[row]
            posteriors[row] = self._belief = belief / belief.sum()
            self._time = time
        return posteriors

    def _predict(self, elapsed: float) -> Array:
        if not abs(elapsed - self._elapsed) < 1e-6 * elapsed:
            self._elapsed = elapsed
            sizes, variances = self._allowed.shape, self._variance_rates * elapsed
            self._kernels = [_step_matrix(*axis) for axis in zip(sizes, variances, strict=True)]
            self._staying = self._diffuse(np.ones(len(self._start)))
        return (1 - _JUMP) * self._diffuse(self._belief / self._staying) + _JUMP * self._start

    def _diffuse(self, values: Array) -> Array:
        spread = np.zeros(self._allowed.shape)
        spread[self._allowed] = np.maximum(values, 1e-100)  # subnormal numbers are slow
        if self._bent is not None:
            # The mesh keeps a solver for each width, and gaps come in all lengths.
            width = float(f"{np.sqrt(self._variance_rates.mean() * self._elapsed):.2g}")
            return self._bent.smooth(spread, width)[self._allowed]
        for kernel in self._kernels:
            spread = (kernel @ spread).T
        return spread[self._allowed]


def _step_matrix(size: int, variance: float) -> Array:
    """The discrete Gaussian e⁻ᵛ·Iₙ(v), whose variance is v even for steps far below one bin."""
    taps = special.ive(np.arange(size), min(variance, 1e8))
    return linalg.toeplitz(np.where(taps > 1e-100, taps, 0.0))


def _spread(movement: Recording | float) -> float:
    """σ: the standard deviation along one axis of the distance moved in 1 s."""
    if not isinstance(movement, Recording):
        if isinstance(movement, bool) or not (isinstance(movement, Real) and movement > 0):
            raise ValueError(
                f"movement is {movement!r}. Give the training recording, or the positive distance "
                "that the animal typically moves along one axis in 1 s."
            )
        return float(movement)
    times = movement.valid.at(np.linspace(0, movement.duration, 10_000, endpoint=False))
    times = times[movement.valid.contains(times + _LAG)]
    if len(times) == 0:
        raise ValueError(
            f"The recording given as movement has no valid times {_LAG:g} s apart. Give a longer "
            "one, or the distance that the animal typically moves along one axis in 1 s."
        )
    moves = movement.arena.distance(movement.position_at(times), movement.position_at(times + _LAG))
    return float(np.sqrt(np.mean(moves**2) / movement.ndim / _LAG))
