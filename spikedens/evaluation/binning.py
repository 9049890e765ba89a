"""Spike times that were rounded to a coarse clock."""

import numpy as np

from spikedens._limits import check_size
from spikedens._types import Array
from spikedens.recording.intervals import Intervals

_NARROWEST = 4e-4  # seconds: a finer clock is as good as continuous
_WIDEST = 0.1  # seconds: a coarser one leaves no intervals to speak of
_FEWEST_SPIKES = 20  # fewer could lie on a clock by chance
_MOST_STEPS = 50  # of the clock, in the least difference between two intervals
_OFF_TICK = 0.15  # of a step: the most that single precision or a text file moves a time
_MAX_TICKS = 200_000_000


def find_bin_width(spikes: Array) -> float | None:
    """The step of the clock on which all the sorted spikes lie, if it is 0.4 to 100 ms."""
    if len(spikes) < _FEWEST_SPIKES:
        return None
    intervals = np.sort(np.diff(spikes))
    # Refractoriness can keep every interval above one step, but their differences come down to it.
    alike = np.cumsum(np.diff(intervals, prepend=intervals[0]) > _NARROWEST / 2)
    gaps = np.diff(np.bincount(alike, intervals) / np.bincount(alike), prepend=0)
    guess = gaps[gaps < 1.5 * gaps.min()].mean()
    for width in guess / np.arange(1, min(guess / _NARROWEST, _MOST_STEPS) // 1 + 1):
        # Short intervals fix the step well enough to count the steps in longer ones.
        for share in (0.25, 0.5, 0.9, 1.0):
            some = intervals[: int(share * len(intervals))]
            width = some.sum() / np.maximum(np.round(some / width), 1).sum()
        steps = (spikes - spikes[0]) / width
        if _NARROWEST <= width <= _WIDEST and np.abs(steps - np.round(steps)).max() < _OFF_TICK:
            return float(width)
    return None


def bins_between(spikes: Array, valid: Intervals, width: float) -> tuple[Array, Array]:
    """The valid ticks of the clock from the first spike to the last, and each spike's index."""
    own = np.round((spikes - spikes[0]) / width).astype(np.intp)
    if not np.diff(own).all():
        raise ValueError(
            f"Two spikes share one bin of bin_width={width:g} s, so they were not binned at that "
            "width. Give the true one, or None."
        )
    check_size(own[-1], _MAX_TICKS, "time bins", "Pass bin_width=None, or less time.", 40)
    ticks = spikes[0] + width * np.arange(own[-1] + 1)
    # A tick a rounding error after its spike would have that spike in its history.
    ticks[own] = spikes
    ticks = ticks[valid.contains(ticks)]
    return ticks, np.searchsorted(ticks, spikes)


def rescale_bins(chances: Array, spike_bins: Array, draws: Array) -> Array:
    """The rescaled intervals of Haslinger, Pipa and Brown (2010).

    For spikes in bins a < b, with p the chance of a spike in each bin and r uniform::

        z = −Σ_{a<k<b} log(1 − p_k) − log(1 − r p_b)

    >>> rescale_bins(np.array([.1, .2, .3, .4, .5]), np.array([1, 4]), np.array([.5])).round(3)
    array([1.155])
    """
    chances = np.minimum(chances, 1 - 1e-9)
    total = np.cumsum(-np.log1p(-chances))
    a, b = spike_bins[:-1], spike_bins[1:]
    return total[b - 1] - total[a] - np.log1p(-draws * chances[b])
