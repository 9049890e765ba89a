"""From a posterior over states to one estimate, and to an honest posterior over bins."""

import numpy as np
from scipy.spatial.distance import cdist

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.population.decoding.training import FOLDS, Training, indicator, means_by

_BLURS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, np.inf)  # as shares of the arena
_PACES = (0.25, 0.75)  # of a running speed: they part the states of rest, of dawdling and of runs
_MIXING_ROUNDS = 100
_EVERY = 3  # held-out steps, one is used for the mixture: its neighbours say the same
_FAINT = 1e-5  # a state with less of the posterior is left out of a sum
_WINDOWS_AT_ONCE = 64
_MEDIAN_ROUNDS = 10  # of the search for the geometric median
_MEDIAN_SOFTNESS = 0.02  # of the arena: the median averages over states this close, as a mean does


def bins_given_states(data: Training, states: Array, steps: Array, beliefs: Array) -> Array:
    """P(bin | state): where the path was in each state, blurred by a mixture of Gaussians.

    The mixture makes the true bin most likely under the held-out `beliefs` about these `steps`.
    It takes up what the chain cannot know: that fields shift, that cells fire ahead of the animal,
    and that they say less when it is slow. So each pace has a mixture of its own.
    """
    steps, beliefs = steps[::_EVERY], beliefs[::_EVERY]
    allowed = np.flatnonzero(np.isfinite(data.centres[:, 0]))
    visited, places = np.unique(data.bins, return_inverse=True)
    squares = cdist(data.centres[visited], data.centres[allowed], "sqeuclidean").astype(np.float32)
    truth, weights = np.searchsorted(allowed, data.bins[steps]), data.running[steps]
    pace = np.digitize(means_by(states, data.running[:, None])[:, 0], _PACES)

    def visits(counts: Array) -> Array:
        """(states, visited bins), with rows that sum to 1."""
        by_state = indicator(states, len(pace), counts / np.bincount(states, counts)[states])
        return (by_state @ indicator(places, len(visited)).T).astype(np.float32)

    # A state that only one fold visited keeps its place when that fold is left out.
    without = [visits(np.where(data.folds == fold, 1e-6, 1)) for fold in range(FOLDS)]
    of_pace, seen = np.eye(len(_PACES) + 1, dtype=np.float32)[pace], visits(np.ones(len(states)))
    at_truth, blurred = np.empty((len(_BLURS), len(steps), of_pace.shape[1])), []
    for k, width in enumerate(_BLURS):
        blur = _blur(squares, width)
        blurred.append(seen @ blur)
        for fold, others in enumerate(without):
            rows = data.folds[steps] == fold
            at_truth[k, rows] = (beliefs[rows] * (others @ blur.take(truth[rows], 1)).T) @ of_pace
    shares = _mixture(at_truth, weights)[:, pace, None].astype(np.float32)
    table = np.zeros((len(pace), len(data.centres)), np.float32)
    table[:, allowed] = sum(share * each for share, each in zip(shares, blurred, strict=True))
    return table


def _blur(squares: Array, width: float) -> Array:
    """A Gaussian of these squared distances, with rows that sum to 1."""
    blur = squares * np.float32(-0.5 / width**2)
    np.exp(np.maximum(blur, -30, out=blur), out=blur)  # subnormal numbers are slow
    return np.divide(blur, blur.sum(axis=1, keepdims=True), out=blur)


def _mixture(chances: Array, weights: Array) -> Array:
    """The shares a (blurs, paces) that maximise Σ_n weight · log Σ a · chance, by EM."""
    shares = np.full(chances.shape[::2], 1 / len(chances))
    for _ in range(_MIXING_ROUNDS):
        credit = shares * ((weights / np.einsum("bnp,bp->n", chances, shares)) @ chances) + 1e-3
        shares = credit / credit.sum(axis=0)
    return shares


def over_bins(beliefs: Array, table: Array) -> Array:
    """beliefs @ table. Over a few windows most states stay faint, and are skipped."""
    kept = beliefs * (beliefs > _FAINT)
    kept /= kept.sum(axis=1, keepdims=True)
    posterior = np.empty((len(kept), table.shape[1]), np.float32)
    for first in range(0, len(kept), _WINDOWS_AT_ONCE):
        rows = slice(first, first + _WINDOWS_AT_ONCE)
        held = np.flatnonzero(kept[rows].any(axis=0))
        np.matmul(kept[rows, held], table[held], out=posterior[rows])
    return posterior


def medians(beliefs: Array, points: Array) -> tuple[Array, Array]:
    """For each belief, the point of least expected distance from the states, and that distance."""
    found, expected = np.zeros((len(beliefs), points.shape[1])), np.zeros(len(beliefs))
    scratch = np.empty((points.shape[1] + 3, len(points)), np.float32)
    _weiszfeld(beliefs, points, found, expected, scratch[0], scratch[1], scratch[2], scratch[3:])
    return found, expected


@jit
def _weiszfeld(
    beliefs: Array,
    points: Array,
    found: Array,
    expected: Array,
    mass: Array,
    pull: Array,
    squares: Array,
    axes: Array,
) -> None:
    """Repeat: take the mean of the states, each weighted by its mass over its distance."""
    for t in range(len(beliefs)):
        held = 0
        for k in range(len(points)):
            if beliefs[t, k] > _FAINT:
                mass[held] = pull[held] = beliefs[t, k]
                for a in range(len(axes)):
                    axes[a, held] = points[k, a]
                held += 1
        for _ in range(_MEDIAN_ROUNDS):
            for k in range(held):
                squares[k] = 0
            for a in range(len(axes)):
                moment = total = np.float32(0)
                for k in range(held):
                    moment += pull[k] * axes[a, k]
                    total += pull[k]
                found[t, a] = centre = moment / total
                for k in range(held):
                    squares[k] += (axes[a, k] - centre) * (axes[a, k] - centre)
            for k in range(held):
                pull[k] = mass[k] / np.sqrt(squares[k] + np.float32(_MEDIAN_SOFTNESS**2))
        for k in range(held):
            expected[t] += mass[k] * np.sqrt(squares[k])
