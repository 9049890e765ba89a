"""Sets of time intervals."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_seconds, read_only
from spikedens._types import Array


class Intervals:
    """A union of closed intervals of time in seconds, kept sorted and disjoint.

    >>> Intervals([[4, 10], [0, 6]]).duration
    10.0
    >>> (Intervals([[0, 2], [5, 9]]) & Intervals([1, 6])).pairs.tolist()
    [[1.0, 2.0], [5.0, 6.0]]
    """

    def __init__(self, pairs: ArrayLike | Intervals = ()) -> None:
        starts, stops = _as_pairs(pairs).T
        order = np.argsort(starts, kind="stable")
        order = order[stops[order] > starts[order]]
        starts, reach = starts[order], np.maximum.accumulate(stops[order])
        apart = starts[1:] > reach[:-1]
        self.starts: Array = read_only(np.concatenate([starts[:1], starts[1:][apart]]))
        self.stops: Array = read_only(np.concatenate([reach[:-1][apart], reach[-1:]]))
        self._last_split: tuple[float, Intervals, Intervals] | None = None

    @classmethod
    def joining(cls, times: Array, joined: Array) -> Intervals:
        """The time from ``times[i]`` to ``times[i + 1]``, for every i where `joined` is true."""
        changes = np.flatnonzero(np.diff(joined, prepend=False, append=False))
        return cls(times[changes].reshape(-1, 2))

    @property
    def pairs(self) -> Array:
        """One row of (start, stop) an interval."""
        return np.column_stack([self.starts, self.stops])

    @property
    def duration(self) -> float:
        """The total length in seconds."""
        return float(self._before[-1])

    @cached_property
    def _before(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.stops - self.starts)])

    def index(self, times: ArrayLike) -> Array:
        """The last interval that starts at or before each time, or 0 if none does."""
        return np.searchsorted(self.starts[1:], np.asarray(times), side="right")

    def contains(self, times: ArrayLike) -> Array:
        """Whether each time lies in an interval, ends included."""
        times = np.asarray(times, dtype=float)
        if not len(self):
            return np.zeros(times.shape, dtype=bool)
        last = self.stops[self.index(times)] if len(self) > 1 else self.stops[0]
        return (times >= self.starts[0]) & (times <= last)

    def elapsed(self, times: ArrayLike) -> Array:
        """The seconds inside the intervals that come before each time."""
        times = np.asarray(times, dtype=float)
        if not len(self):
            return np.zeros(times.shape)
        i = self.index(times)
        return self._before[i] + (np.clip(times, self.starts[i], self.stops[i]) - self.starts[i])

    def at(self, elapsed: ArrayLike) -> Array:
        """The time by which `elapsed` seconds have passed inside: the inverse of `elapsed`."""
        elapsed = np.asarray(elapsed, dtype=float)
        if not len(self):
            return np.full(elapsed.shape, np.nan)
        i = np.searchsorted(self._before[1:-1], elapsed, side="right")
        return np.clip(self.starts[i] + (elapsed - self._before[i]), self.starts[i], self.stops[i])

    def split(self, fraction: float) -> tuple[Intervals, Intervals]:
        """The first `fraction` of the duration, and the rest. The cut itself is in the rest."""
        # Every unit is split alike, and what is cached for the parts is found by their identity.
        if self._last_split is None or self._last_split[0] != fraction:
            cut = float(self.at(fraction * self.duration)) if len(self) else 0.0
            first, rest = Intervals([-np.inf, np.nextafter(cut, -np.inf)]), Intervals([cut, np.inf])
            self._last_split = fraction, self & first, self & rest
        return self._last_split[1:]

    def __and__(self, other: Intervals) -> Intervals:
        # Every piece of the overlap begins where an interval of one of the two sets does.
        starts = np.concatenate(
            [self.starts[other.contains(self.starts)], other.starts[self.contains(other.starts)]]
        )
        stops = np.minimum(self.stops[self.index(starts)], other.stops[other.index(starts)])
        return Intervals(np.column_stack([starts, stops]))

    def __len__(self) -> int:
        return len(self.starts)

    def __repr__(self) -> str:
        return f"<Intervals: {self.duration:g} s in {len(self)}>"


def _starts_and_stops(values: Any) -> Array:
    """Pairs from plain numbers, a neo Epoch, a pynapple IntervalSet or a pandas table."""
    if hasattr(values, "durations"):  # as an array, an Epoch is only its starts
        starts, lengths = (as_seconds(part, "epochs") for part in (values.times, values.durations))
        if lengths.shape != starts.shape:
            raise ValueError("The neo Epoch has times but no durations. Give it both.")
        return np.column_stack([starts, starts + lengths])
    if not hasattr(values, "columns"):
        return as_seconds(values, "epochs")
    if any(str(name).lower().startswith("dur") for name in values.columns):
        raise ValueError(f"The epochs have columns {list(values.columns)}. Give start and stop.")
    return as_seconds(values.values, "epochs")


def _as_pairs(values: Any) -> Array:
    if isinstance(values, Intervals):
        return values.pairs
    pairs = _starts_and_stops(values)
    if pairs.size == 0 or pairs.shape == (2,):
        pairs = pairs.reshape(-1, 2)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(
            f"The epochs have shape {pairs.shape}. Give one [start, stop] pair a row, in seconds."
        )
    bad = np.flatnonzero(~(pairs[:, 0] <= pairs[:, 1]))
    if len(bad):
        start, stop = pairs[bad[0]]
        raise ValueError(
            f"Epoch {bad[0]} runs from {start:g} to {stop:g} s. Give each as [start, stop], "
            "two numbers with the earlier one first."
        )
    return pairs
