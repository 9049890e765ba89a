"""Checks of the tracking clock, and of the spike times against it."""

from bisect import bisect_right
from collections.abc import Collection

import numpy as np

from spikedens._types import Array

_TIME_UNITS = {
    "milliseconds": 1e3,
    "microseconds": 1e6,
    "nanoseconds": 1e9,
    "tenths of a millisecond": 1e4,
}


def in_order(times: Array, repair: bool) -> Array:
    """Which samples to keep so that time never runs back. Dropping any needs `repair`."""
    good = np.isfinite(times)
    good[1:] &= ~(times[1:] < times[:-1])
    if good.all():
        return good
    if repair:
        return _longest_rising(times)
    i = int(np.argmin(good))
    fault = f"is {times[i]}"
    if np.isfinite(times[i]):
        fault = f"goes back from {times[i - 1]:.10g} to {times[i]:.10g} s"
    raise ValueError(
        f"The tracking clock {fault} at index {i}. Correct the times, or pass repair_clock=True "
        "to drop the fewest samples that put them in order."
    )


def _longest_rising(times: Array) -> Array:
    """A longest subsequence that rises, by patience sorting. Of equal times, the first is kept."""
    ends: list[float] = []
    lengths = np.zeros(len(times), dtype=int)
    finite = np.flatnonzero(np.isfinite(times))
    for i, time in zip(finite, times[finite].tolist(), strict=True):
        place = bisect_right(ends, time)
        if place == 0 or ends[place - 1] < time:
            ends[place : place + 1] = [time]
            lengths[i] = place + 1
    keep, wanted = np.zeros(len(times), dtype=bool), len(ends)
    for i in np.flatnonzero(lengths)[::-1]:
        if lengths[i] == wanted:
            keep[i], wanted = True, wanted - 1
    return keep


def check_shared_clock(trains: Collection[Array], start: float, stop: float) -> None:
    """Refuse sorted spike trains that are plainly not on the tracking's clock."""
    trains = [train for train in trains if len(train)]
    total = sum(len(train) for train in trains)
    inside = sum(int(t.searchsorted(stop, "right") - t.searchsorted(start)) for t in trains)
    if inside >= 0.1 * total:
        return
    first, last = min(train[0] for train in trains), max(train[-1] for train in trains)
    slack = 0.25 * (stop - start)
    scales = {
        name: scale
        for name, scale in _TIME_UNITS.items()
        if start - slack <= first / scale and start + slack / 2 <= last / scale <= stop + slack
    }
    # Spikes may well be sorted over a far longer time than was tracked, but not 300 times longer.
    if inside and not scales and last - first < 300 * (stop - start):
        return
    remedy = "Put both in seconds on one clock (for a file: spike_clock= or time_offset=)."
    if scales:
        name, scale = next(iter(scales.items()))
        remedy = (
            f"The spike times look like {name}: if so, divide them by {scale:,.0f} "
            f"(for a file: spike_clock={scale:.0f})."
        )
    raise ValueError(
        f"The spikes run from {first:.10g} to {last:.10g} but the tracking from {start:.10g} to "
        f"{stop:.10g} s, so {inside or 'none'} of the {total:,} fall within it. {remedy}"
    )
