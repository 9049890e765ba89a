"""A gain that follows slow changes in a unit's rate and burstiness."""

from collections.abc import Callable

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.exposure import FITTING, tile
from spikedens.intensity.fitting.moments import Moments
from spikedens.recording.intervals import Intervals

_WINDOW = 100.0  # seconds
_PRIOR_SPIKES = 10.0
_BAND_LAGS = (0.008, 0.06, 0.5)  # seconds since the last spike: in a burst, in a run, and at rest


def drift_gain(at: Moments, rates: Callable[[Moments], Array], scales: Array) -> Array:
    """(a + observed) / (a + predicted) spikes, over the last 100 s and at similar lags.

    It is the posterior mean of a gain on `rates`, under a gamma prior worth a spikes. The past is
    all tracked time, valid or not, so that narrowing a recording changes no prediction.
    """
    return scales @ (_bands(at) * _gains(at, rates))


def calibration(at: Moments, rates: Callable[[Moments], Array], expected: Array) -> Array:
    """A scale for each band that brings its mean gain over the training moments `at` to 1.

    The windows also see excluded time, in which the unit may be asleep or not recorded at all.
    """
    if _past(at).duration <= at.rec.duration:
        return np.ones(len(_BAND_LAGS))
    bands = _bands(at)
    return (1 + bands @ expected) / (1 + (bands * _gains(at, rates)) @ expected)


def _bands(at: Moments) -> Array:
    """The share of each time in each band of lags, shape (bands, times). Neighbours overlap."""
    log_lag, centres = np.log(at.lag + 1e-9), np.log(_BAND_LAGS)
    return np.array([np.interp(log_lag, centres, peak) for peak in np.eye(len(centres))])


def _gains(at: Moments, rates: Callable[[Moments], Array]) -> Array:
    """The gain of every band at each time."""
    past = _past(at)
    starts, times, stops = tile(past, at.spikes, FITTING)
    if len(starts) == 0:
        return np.ones((len(_BAND_LAGS), len(at.times)))
    nodes, spikes = at.over(times), at.over(at.spikes[past.contains(at.spikes)])
    observed = _in_window(at.times, spikes.times, _bands(spikes))
    predicted = _in_window(at.times, stops, _bands(nodes) * (rates(nodes) * (stops - starts)))
    return (_PRIOR_SPIKES + observed) / (_PRIOR_SPIKES + predicted)


def _past(at: Moments) -> Intervals:
    """The tracked time that the windows reach, begun at a spike so that its nodes never vary."""
    earlier = at.spikes[: np.searchsorted(at.spikes, at.times.min() - _WINDOW)]
    start = earlier[-1] if len(earlier) else -np.inf
    return at.rec.track.tracked & Intervals([start, at.times.max()])


def _in_window(times: Array, events: Array, amounts: Array) -> Array:
    """Each row of `amounts`, summed over the sorted events in the window strictly before a time."""
    totals = np.cumsum(np.pad(amounts, [(0, 0), (1, 0)]), axis=1)
    now, then = np.searchsorted(events, times), np.searchsorted(events, times - _WINDOW)
    return totals.take(now, axis=1) - totals.take(then, axis=1)
