"""Checks of the tracking clock, and of the spike times against it."""

from bisect import bisect_right
from collections.abc import Mapping

import numpy as np

from spikedens._types import Array

_TIME_UNITS = {
    "milliseconds": 1e3,
    "microseconds": 1e6,
    "nanoseconds": 1e9,
    "tenths of a millisecond": 1e4,
}
_FEW_SPIKES = 10  # so few can all miss the tracking by chance

#: The first and last spike time, the spikes within the tracking, and all of them.
_Extent = tuple[float, float, float, float]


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


def check_shared_clock(trains: Mapping[str, Array], start: float, stop: float) -> None:
    """Refuse sorted spike trains that are plainly not on the tracking's clock, all or any one."""
    firing = {unit: train for unit, train in trains.items() if len(train)}
    if not firing:
        return
    rows = np.array([_extent(train, start, stop) for train in firing.values()])
    first, last, (inside, total) = rows[:, 0].min(), rows[:, 1].max(), rows[:, 2:].sum(axis=0)
    span = stop - start
    # Spikes may well be sorted over a far longer time than was tracked, but not 300 times longer.
    overlaps = inside >= 0.1 * total or (inside > 0 and last - first < 300 * span)
    stray = total < _FEW_SPIKES and start - span / 4 <= first and last <= stop + span / 4
    pooled = (first, last, inside, total)
    if (remedy := _other_unit(pooled, start, stop)) or not (overlaps or stray):
        raise _mismatch("The spikes", pooled, start, stop, remedy)
    for unit, row in zip(firing, rows.tolist(), strict=True):
        if remedy := _other_unit(row, start, stop):
            raise _mismatch(f"The spikes of unit {unit!r}", row, start, stop, remedy)


def _extent(train: Array, start: float, stop: float) -> _Extent:
    inside = train.searchsorted(stop, "right") - train.searchsorted(start)
    return train[0], train[-1], float(inside), len(train)


def _other_unit(extent: _Extent, start: float, stop: float) -> str:
    """What to do if most spikes miss the tracking, but would fit it in another unit of time."""
    first, last, inside, total = extent
    slack = (stop - start) / 4
    for name, scale in _TIME_UNITS.items() if inside < total / 2 else ():
        if start - slack <= first / scale and start + slack / 2 <= last / scale <= stop + slack:
            return (
                f"The spike times look like {name}: if so, divide them by {scale:,.0f} "
                f"(for a file: spike_clock={scale:.0f})."
            )
    return ""


def _mismatch(whose: str, extent: _Extent, start: float, stop: float, remedy: str) -> ValueError:
    first, last, inside, total = extent
    remedy = (
        remedy or "Put both in seconds on one clock (for a file: spike_clock= or time_offset=)."
    )
    return ValueError(
        f"{whose} run from {first:.10g} to {last:.10g} but the tracking from {start:.10g} to "
        f"{stop:.10g} s, so {int(inside) or 'none'} of the {total:,.0f} fall within it. {remedy}"
    )
