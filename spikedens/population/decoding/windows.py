"""Time cut into windows, and the spikes in each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording

_MOST_WINDOWS = 50_000_000


def chosen_time(rec: Recording, epochs: Any) -> Intervals:
    """The `epochs`, within the recording. For None all of it, or its valid time if narrowed."""
    if epochs is None and rec.duration < rec.track.tracked.duration * (1 - 1e-9):
        return rec.valid
    ends = np.concatenate(
        [rec.times[[0, -1]], *(s[[0, -1]] for s in rec.spikes.values() if len(s))]
    )
    first, last = ends.min(), ends.max()
    if epochs is None:
        return Intervals([first, last])
    # Finite ends stand, since a population can be silent just before its recording stops.
    pairs = np.nan_to_num(Intervals(epochs).pairs, neginf=first, posinf=last)
    if not ((pairs[:, 0] < last) & (pairs[:, 1] > first)).any():
        raise ValueError(
            f"The epochs hold none of the recording, which runs from {first:g} to {last:g} s. "
            "Give (start, stop) pairs in seconds on its clock."
        )
    return Intervals(pairs[pairs[:, 0] < pairs[:, 1]])


def tile(time: Intervals, window: float) -> tuple[Array, Array]:
    """The starts and stops of windows. A stretch's last is shorter, or dropped if under half."""
    if not 0 < window < np.inf:
        raise ValueError(f"window is {window!r}. Give a time above 0 s, such as 0.25.")
    numbers = np.floor((time.stops - time.starts) / window + 0.5)
    if not 0 < numbers.sum() <= _MOST_WINDOWS:
        raise ValueError(
            f"A window of {window:g} s cuts the time into {numbers.sum():.3g} windows, but "
            f"1 to {_MOST_WINDOWS:,} can be decoded. Change the window, which is in seconds."
        )
    stretch = np.repeat(np.arange(len(numbers)), numbers.astype(int))
    k = np.arange(len(stretch)) - (numbers.cumsum() - numbers)[stretch]
    origin = time.starts[stretch]
    return origin + k * window, np.minimum(origin + (k + 1) * window, time.stops[stretch])


class Counter:
    """The spikes of some units in any windows. Counts in bins are shared out by their overlap."""

    def __init__(self, rec: Recording, units: Sequence[str]) -> None:
        if missing := [unit for unit in units if unit not in rec.spikes]:
            raise ValueError(
                f"The recording lacks {len(missing)} of the {len(units)} units to decode from, "
                f"such as {missing[0]!r}. Units are matched by name: rename them, or fit again on "
                "train.select(shared_units)."
            )
        self.trains = [rec.spikes[unit] for unit in units]
        self._width = rec.bin_width
        self._bin_starts = rec.track.bin_starts(rec.times) if rec.bin_width else None

    def __call__(self, starts: Array, stops: Array) -> Array:
        """Counts of shape (windows, units)."""
        return (self._before(stops) - self._before(starts)).T.astype(np.float32)

    def _before(self, times: Array) -> Array:
        if self._bin_starts is None or self._width is None:
            return np.array([train.searchsorted(times) for train in self.trains])
        opens = self._bin_starts[np.maximum(self._bin_starts.searchsorted(times, "right") - 1, 0)]
        share = np.clip((times - opens) / self._width, 0, 1)
        first, last = (
            np.array([train.searchsorted(edge) for train in self.trains])
            for edge in (opens, opens + self._width)
        )
        return first + share * (last - first)
