"""The decoder's settings, chosen by decoding training time that was held out."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from spikedens._types import Array
from spikedens.population.decoding.chain import hops_between
from spikedens.population.decoding.habits import Habits
from spikedens.population.decoding.readout import medians
from spikedens.population.decoding.training import FOLDS, STEP, Training

# Powers of the likelihood. Most real populations decode best near the usual one, and large ones
# below it. Cells that are truly independent need 1.
_LOW, _USUAL, _FULL = 0.3, 0.55, 1.0
_TOO_VAGUE = 1.15  # claimed over real error; new time is harder than time amid the training
_STRAYS = (0.04, 0.25)  # the first suits the habits of a track, and the second an open field
_STEPS_A_BLOCK = 750  # that are decoded: over 12 minutes in all, which bounds the time


class Trial(NamedTuple):
    """How one pair of settings did."""

    error: float  #: The mean distance, weighted toward running, as a share of the arena.
    claimed: float  #: The same, as the posterior itself expects it.
    power: float
    stray: float
    steps: Array
    beliefs: Array  #: (steps, states), each from a chain that never saw its fold.


def best_trial(data: Training, habits: Habits) -> Trial:
    """The share of strays is chosen at the usual power, and then the power.

    The power rises only if the posterior proves too vague: by error alone, one lucky fold would
    often choose a decoder that is too sure.
    """
    into_block = np.arange(len(data.blocks)) - np.searchsorted(data.blocks, data.blocks)
    folds = [
        np.flatnonzero((data.folds == k) & (into_block < _STEPS_A_BLOCK)) for k in range(FOLDS)
    ]
    steps = np.concatenate(folds)

    def trial(power: float, stray: float) -> Trial:
        beliefs = np.concatenate(
            [_decoded(data, habits, rows, k, power, stray) for k, rows in enumerate(folds)]
        )
        estimates, claims = medians(beliefs, habits.points)
        misses = np.linalg.norm(estimates - data.points[steps], axis=1)
        error, claimed = np.average([misses, claims], axis=1, weights=data.running[steps])
        return Trial(error, claimed, power, stray, steps, beliefs)

    usual = min((trial(_USUAL, stray) for stray in _STRAYS), key=attrgetter("error"))
    if usual.claimed > _TOO_VAGUE * usual.error:
        return trial(_FULL, usual.stray)
    return min(usual, trial(_LOW, usual.stray), key=attrgetter("error"))


def _decoded(
    data: Training, habits: Habits, steps: Array, fold: int, power: float, stray: float
) -> Array:
    counts, seconds = data.counts[steps].toarray(), data.seconds[steps]
    chain, hops = habits.chain(power, stray, STEP, fold), hops_between(data.times[steps], STEP)
    blocks = chain.posteriors(lambda rows: (counts[rows], seconds[rows]), hops, group=len(steps))
    return next(blocks)[1]
