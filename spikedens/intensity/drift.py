"""A gain that follows slow changes in a unit's rate and burstiness."""

from collections.abc import Callable

import numpy as np

from spikedens._types import Array
from spikedens.intensity.exposure import FITTING, tile
from spikedens.intensity.moments import Moments
from spikedens.recording.intervals import Intervals

_WINDOW = 100.0  # seconds
_PRIOR_SPIKES = 15.0
_LAG_EDGES = (0.015, 0.2)  # seconds since the last spike: in a burst, in a run, and otherwise
_BANDS = len(_LAG_EDGES) + 1


def band_of(at: Moments) -> Array:
    """The band of lags in which each time lies."""
    return np.searchsorted(_LAG_EDGES, at.lag)


def drift_gain(at: Moments, rates: Callable[[Moments], Array]) -> Array:
    """(a + observed) / (a + predicted) spikes, over the last 100 s and in the same band of lags.

    It is the posterior mean of a gain on `rates`, under a gamma prior worth a spikes. The past is
    all tracked time, valid or not, so that narrowing a recording changes no prediction.
    """
    past = _past(at)
    starts, stops = tile(past, at.spikes, FITTING)
    gains = np.ones(len(at.times))
    if len(starts) == 0:
        return gains
    nodes, spikes = at.over((starts + stops) / 2), at.over(at.spikes[past.contains(at.spikes)])
    predicted = rates(nodes) * (stops - starts)
    bands, node_bands, spike_bands = band_of(at), band_of(nodes), band_of(spikes)
    for band in range(_BANDS):
        now, then = bands == band, node_bands == band
        seen = spikes.times[spike_bands == band]
        observed = _in_window(at.times[now], seen, np.ones(len(seen)))
        expected = _in_window(at.times[now], stops[then], predicted[then])
        gains[now] = (_PRIOR_SPIKES + observed) / (_PRIOR_SPIKES + expected)
    return gains


def calibration(at: Moments, rates: Callable[[Moments], Array], expected: Array) -> Array:
    """A scale for each band that brings its mean gain over the training moments `at` to 1.

    The windows also see excluded time, in which the unit may be asleep or not recorded at all.
    """
    if _past(at).duration <= at.rec.duration:
        return np.ones(_BANDS)
    weights = expected, expected * drift_gain(at, rates)
    plain, drifting = (np.bincount(band_of(at), w, _BANDS) for w in weights)
    return (plain + 1) / (drifting + 1)


def _past(at: Moments) -> Intervals:
    """The tracked time that the windows reach, begun at a spike so that its nodes never vary."""
    earlier = at.spikes[: np.searchsorted(at.spikes, at.times.min() - _WINDOW)]
    start = earlier[-1] if len(earlier) else -np.inf
    return at.rec.track.tracked & Intervals([start, at.times.max()])


def _in_window(times: Array, events: Array, amounts: Array) -> Array:
    """The total amount of the sorted events in the window strictly before each time."""
    totals = np.concatenate([[0.0], np.cumsum(amounts)])
    return totals[np.searchsorted(events, times)] - totals[np.searchsorted(events, times - _WINDOW)]
