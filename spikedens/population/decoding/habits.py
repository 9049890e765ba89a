"""States of place and velocity, and the moves between them that the training path made.

They learn by themselves the arms of a maze, the way round a loop, and where the animal rests.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from spikedens._types import Array
from spikedens.population.decoding.chain import Chain
from spikedens.population.decoding.rates import Smoother, held_out_rates, trust_in_units
from spikedens.population.decoding.training import FOLDS, STEP, Training, means_by

_MOST_STATES = 1200  # half as many err 4% more, and more cost time for little gain
_STEPS_A_STATE = 5  # at least, on average
_CLUSTER_ROUNDS = 5
_VELOCITY_SPAN = 0.08  # of the arena: how far a usual velocity lies from rest; 0.06 to 0.12 do too
# Tuning drifts, and what is decoded usually comes later, so the end of training counts e² times as
# much as its start. That takes 1 to 3% off the median error, and 4 does as well as 2.
_RECENCY = 2.0
_NEIGHBOURS = 12  # to which a state can stray
_AFRESH = 1e-4  # the chance a second of a leap to anywhere
# The widths of the smoothers: along place as a share of the arena, and along velocity as a share of
# its span. An infinite one ignores that part of the state.
_WIDTHS = {
    0.015: (0.25, np.inf),
    0.03: (0.25, 0.6, np.inf),
    0.06: (0.25, 0.6, np.inf),
    0.12: (0.4, np.inf),
    np.inf: (0.25,),
}


class Habits:
    """The states, with the rates and moves of each fold's training time."""

    def __init__(self, data: Training, rng: np.random.Generator) -> None:
        # The root parts slow speeds from rest, which cells tell apart better than two fast ones.
        velocity = data.velocity / np.sqrt(data.speed[:, None] + 1e-12)
        features = np.c_[
            data.points, velocity * _VELOCITY_SPAN / np.sqrt(data.speed.mean() + 1e-12)
        ]
        #: The state of each training step.
        self.states = _clusters(features, min(_MOST_STATES, len(features) // _STEPS_A_STATE), rng)
        centres = means_by(self.states, features)
        size, axes = len(centres), data.points.shape[1]
        #: The embedded place of each state.
        self.points = np.ascontiguousarray(centres[:, :axes])
        smoothers = _smoothers(self.points, centres[:, axes:])
        recency = np.exp(_RECENCY * np.linspace(-1, 0, len(features)))
        self._rates = held_out_rates(data, self.states, size, smoothers, recency / recency.mean())
        self.trust = trust_in_units(data, self.states, self._rates)
        self._start = np.bincount(self.states) / len(self.states)
        self._strays = _strays(centres)
        ends = np.flatnonzero(data.follows)
        self._moves = [
            sparse.csr_array((np.ones(len(k)), (self.states[k - 1], self.states[k])), (size, size))
            for k in (ends[data.folds[ends] == fold] for fold in range(FOLDS))
        ]

    def chain(self, power: float, stray: float, step: float, without: int | None = None) -> Chain:
        """The chain for steps of about `STEP` or less, learned from all folds or `without` one.

        A share `stray` of its moves go to any nearby state, whether or not the animal made them.
        """
        made = sum(moves for fold, moves in enumerate(self._moves) if fold != without)
        made = _stochastic(made + 0.01 * self._strays)  # for a state that was never left
        moves = slowed((1 - stray) * made + stray * self._strays, min(step / STEP, 1))
        rates = self._rates.mean(axis=0) if without is None else self._rates[without]
        return Chain(moves, self._start, _AFRESH * step, rates, power * self.trust)


def slowed(moves: sparse.csr_array, share: float) -> sparse.csr_array:
    """The same moves, made in only this share of the steps."""
    return sparse.csr_array(share * moves + (1 - share) * sparse.eye_array(moves.shape[0]))


def _clusters(features: Array, count: int, rng: np.random.Generator) -> Array:
    """Labels by a few rounds of k-means. A tree makes it ten times as fast as scikit-learn's."""
    centres = features[rng.choice(len(features), count, replace=False)]
    for _ in range(_CLUSTER_ROUNDS + 1):
        labels = np.unique(KDTree(centres).query(features)[1], return_inverse=True)[1]
        centres = means_by(labels, features)
    return labels


def _smoothers(places: Array, velocities: Array) -> Iterator[Smoother]:
    apart, unlike = (cdist(x, x).astype(np.float32) for x in (places, velocities / _VELOCITY_SPAN))
    alike = {width: _gaussian(unlike, width) for width in set().union(*_WIDTHS.values())}
    for place_width, velocity_widths in _WIDTHS.items():
        near = _gaussian(apart, place_width)
        for velocity_width in velocity_widths:
            yield (near * alike[velocity_width]).__matmul__


def _gaussian(distances: Array, width: float) -> Array:
    return np.exp(-0.5 * np.minimum((distances / width) ** 2, 60))  # subnormal numbers are slow


def _strays(centres: Array) -> sparse.csr_array:
    size = len(centres)
    near = KDTree(centres).query(centres, range(1, min(_NEIGHBOURS + 1, size) + 1))[1]
    links = sparse.csr_array(
        (np.ones(near.size), (np.indices(near.shape)[0].ravel(), near.ravel()))
    )
    return _stochastic(links + links.T)


def _stochastic(weights: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(1 / weights.sum(axis=1)) @ weights)
