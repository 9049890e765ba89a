"""Moments at which much of a population fires at once."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from spikedens._types import Array
from spikedens.population.decoding.windows import tile
from spikedens.recording.intervals import Intervals

_TICK = 0.002  # seconds
_SMOOTHING = 0.01  # seconds: the σ that most studies of replay use
_DURATIONS = (0.04, 0.75)  # seconds, from a short ripple to a chain of them
_LOUD = 2.0  # SDs, above which time is left out of the background, lest bursts hide themselves


def find_bursts(trains: Sequence[Array], time: Intervals, threshold: float, blur: float) -> Array:
    """(start, stop) rows in which the summed rate is above its background, and peaks far above.

    The `threshold` is in SDs of the background. `blur` is the seconds to which times are known.
    """
    if not (time.stops - time.starts >= _DURATIONS[0]).any():
        return np.empty((0, 2))
    (starts, stops), spikes = tile(time, _TICK), np.sort(np.concatenate(trains))
    counts = spikes.searchsorted(stops) - spikes.searchsorted(starts)
    rate = gaussian_filter1d(counts.astype(np.float32), max(_SMOOTHING, blur) / _TICK)
    quiet = rate[rate <= rate.mean() + _LOUD * rate.std()]
    raised = rate > quiet.mean()
    joined = raised[:-1] & raised[1:] & (starts[1:] - stops[:-1] < _TICK / 2)
    stretches = Intervals.joining((starts + stops) / 2, joined)
    peaks = ((starts + stops) / 2)[rate > quiet.mean() + threshold * quiet.std()]
    bursts = stretches.pairs[np.unique(stretches.index(peaks[stretches.contains(peaks)]))]
    seconds = bursts[:, 1] - bursts[:, 0]
    return bursts[(seconds >= _DURATIONS[0]) & (seconds <= _DURATIONS[1])]
