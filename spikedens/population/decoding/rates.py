"""The rate of every unit in every state, with no bandwidth to choose.

Each of several smoothers K gives rates r_K = (K·counts) / (K·seconds). A unit's rates are the
blend Σ a_K r_K that makes its held-out spikes most likely, so a cell that ignores direction, or
has a broad field, is smoothed accordingly.
"""

from collections.abc import Callable, Iterable

import numpy as np

from spikedens._types import Array
from spikedens.population.decoding.training import FOLDS, STEP, Training, indicator

_PRIOR_SECONDS = 0.03  # at the mean rate, added to each state so that none is 0/0
_FLOOR = 0.01  # of the mean rate, so that no spike rules a state out; 0.002 to 0.05 do as well
_BLEND_ROUNDS = 25
_UNITS_AT_ONCE = 32  # bounds the memory
_NOISE_SECONDS = 2.0  # about one pass through a field, over which a cell's excess spikes add up
_NOISE_POWER = 0.7  # trust falls with this power of the Fano factor; 0.5 to 1 decode alike

Smoother = Callable[[Array], Array]


def held_out_rates(
    data: Training, states: Array, size: int, smoothers: Iterable[Smoother], weights: Array
) -> Array:
    """Rates (folds, states, units) in Hz, each fitted without its fold.

    `states` holds the state of each step, and `weights` what each step counts for.
    """
    pool, smoothers = indicator(states * FOLDS + data.folds, size * FOLDS, weights), list(smoothers)
    counts = (pool @ data.counts).toarray().astype(np.float32).reshape(size, FOLDS, -1)
    seconds = (pool @ data.seconds).astype(np.float32).reshape(size, FOLDS, 1)

    def smoothed(tally: Array) -> Array:
        others = (tally.sum(axis=1, keepdims=True) - tally).clip(0).reshape(size, -1)
        return np.array([smooth(others) for smooth in smoothers]).reshape(-1, *tally.shape)

    exposure, parts = smoothed(seconds) + _PRIOR_SECONDS, []
    for some in np.split(counts, range(_UNITS_AT_ONCE, counts.shape[2], _UNITS_AT_ONCE), axis=2):
        mean = (some.sum(axis=(0, 1)) + 0.5) / seconds.sum()
        tuned = (smoothed(some) + _PRIOR_SECONDS * mean) / exposure
        candidates = np.concatenate([tuned, np.broadcast_to(mean, tuned[:1].shape)])
        parts.append(_blend(candidates, some, seconds) + _FLOOR * mean)
    return np.concatenate(parts, axis=2).transpose(1, 0, 2)


def _blend(candidates: Array, counts: Array, seconds: Array) -> Array:
    """Σ a·candidates, with each unit's a ≥ 0 found by expectation-maximisation."""
    units = counts.shape[2]
    rates = np.ascontiguousarray(candidates.reshape(len(candidates), -1, units).transpose(2, 0, 1))
    fired, expected = counts.reshape(-1, units).T[:, None], rates @ seconds.reshape(-1, 1)
    shares = np.full((units, 1, len(candidates)), 1 / len(candidates), np.float32)
    for _ in range(_BLEND_ROUNDS):
        credit = rates @ (fired / (shares @ rates)).mT
        shares *= ((credit + 1e-3) / (expected + 1e-3)).mT
        shares += 1e-9  # subnormal numbers are slow
    return (shares @ rates)[:, 0].T.reshape(counts.shape)


def trust_in_units(data: Training, states: Array, rates: Array) -> Array:
    """Less for a unit whose counts vary more about its held-out `rates` than Poisson counts would.

    A unit that never fired gets 0.
    """
    passes = np.arange(len(states)) // round(_NOISE_SECONDS / STEP)
    pool = indicator(passes, passes[-1] + 1)
    visits = indicator(data.folds * rates.shape[1] + states, FOLDS * rates.shape[1], data.seconds)
    expected = pool @ visits.T @ rates.reshape(-1, rates.shape[2])
    fired = (pool @ data.counts).toarray()
    # Five spikes of Poisson noise steady the ratio for a unit that hardly fires.
    fano = (((fired - expected) ** 2).sum(axis=0) + 5) / (expected.sum(axis=0) + 5)
    return fired.any(axis=0) * np.maximum(fano, 1) ** -_NOISE_POWER
