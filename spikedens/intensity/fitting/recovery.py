"""What a product of factors says, all told, of the time after a spike."""

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.training import Training

LAGS = np.geomspace(5e-4, 20, 61)
_LEVELS = np.geomspace(0.05, 50, 15)  # of the rate map, over the mean rate
_LAST_SPIKES = 30  # the curve is held level over the longest lags, which have only so many
_ROUNDS = 20
_TINY = 1e-12


def gain_by_lag(data: Training, expected: Array) -> Array:
    """h at each of `LAGS`, where expected spikes ≈ rate map · g(its level) · h(lag) · seconds.

    The rate map includes the bursts, most of all in a field, and g takes them out again. The scale
    is such that h averages 1 over the half of the time that is furthest from a spike.
    """
    lag = np.searchsorted(np.sqrt(LAGS[1:] * LAGS[:-1]), data.at.lag)
    cell = lag + len(LAGS) * np.searchsorted(_LEVELS, data.at.place_rate)
    model, by_map, seconds = (
        np.bincount(cell, weights, (len(_LEVELS) + 1) * len(LAGS)).reshape(-1, len(LAGS))
        for weights in (expected, data.at.place_rate * data.seconds, data.seconds)
    )
    spikes, h = model.sum(axis=0), np.ones(len(LAGS))
    for _ in range(_ROUNDS):  # iterative proportional fitting
        at_rest = (model.sum(axis=1) / (by_map @ h + _TINY)) @ by_map
        h = spikes / (at_rest + _TINY)
    silent = seconds.sum(axis=0).cumsum() >= seconds.sum() / 2
    h *= at_rest[silent].sum() / spikes[silent].sum()
    later = spikes[::-1].cumsum()[::-1]
    known = np.flatnonzero((spikes > 0) & (later >= min(_LAST_SPIKES, later[0] / 2)))
    return np.interp(np.arange(len(LAGS)), known, h[known])


def read(curve: Array, lags: Array) -> Array:
    """What `gain_by_lag` gave, at any lags."""
    return np.interp(np.log(lags), np.log(LAGS), curve)
