"""A signal on a clock of its own, such as the field potential."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spikedens._arrays import as_floats, as_seconds, as_vector, read_only
from spikedens._types import Array

_GAP = 2.5  # usual steps: one lost sample is bridged, and two are a gap
_JITTER = 1e-3  # of a step: a clock that keeps this well to even steps is stored as its two ends
_CHUNK = 2**20  # samples, which bounds the memory
_LARGEST_COPY = 10_000_000  # samples; a longer signal, which may be mapped from disk, is shared


@dataclass(frozen=True, eq=False, repr=False)
class Sampled:
    """Values on a clock that runs evenly between knots. Nothing is known in a gap, or at a NaN."""

    values: Array
    knots: Array  #: The indices of some samples, the first and last among them.
    knot_times: Array
    step: float  #: The usual seconds between samples.
    period: float | None = None  #: Of a phase or an angle.

    @classmethod
    def checked(cls, name: str, times: Any, values: Any, rate: Any, period: Any) -> "Sampled":
        """From the arguments of `Recording.with_signal`."""
        what = f"Signal {name!r}"
        shared = isinstance(values, np.ndarray) and not np.ma.isMaskedArray(values)
        shared = shared and values.size > _LARGEST_COPY and values.dtype.kind in "iuf"
        values = as_vector(np.asarray(values).view() if shared else as_floats(values, what), what)
        if len(values) < 2:
            raise ValueError(f"{what} has {len(values)} samples, but needs at least 2.")
        if not any(np.isfinite(values[part]).any() for part in _chunks(len(values))):
            raise ValueError(f"{what} has no finite value. Leave it out.")
        for option, value in {"rate": rate, "period": period}.items():
            if value is not None and not 0 < value < np.inf:
                raise ValueError(f"The {option} of {name!r} is {value}, but must be positive.")
        if rate is None:
            return cls(read_only(values), *_knots_of(times, len(values), what), period)
        start = as_seconds(times, "times")
        if start.size != 1 or not np.isfinite(start).all():
            raise ValueError(f"With rate=, the times of {name!r} are only its first, one number.")
        knots = np.array([0, len(values) - 1])
        return cls(read_only(values), knots, start.item() + knots / rate, 1 / rate, period)

    def times(self, samples: Array | None = None) -> Array:
        """The times of these samples, or of all."""
        samples = np.arange(len(self.values)) if samples is None else samples
        return np.interp(samples, self.knots, self.knot_times)

    def at(self, times: Array) -> Array:
        """The interpolated values, which go the short way round if there is a period."""
        place = np.interp(times, self.knot_times, self.knots, left=np.nan, right=np.nan)
        below = np.minimum(np.nan_to_num(place).astype(np.intp), len(self.values) - 2)
        share, bridged = place - below, ~np.isin(below, self._before_gaps)
        first, second = (self.values[below + k].astype(float) for k in (0, 1))
        with np.errstate(invalid="ignore"):
            change = np.where(bridged, second - first, np.nan)
            if self.period:
                change = (change + self.period / 2) % self.period - self.period / 2
            found = np.select([share == 0, share == 1], [first, second], first + share * change)
            return np.where(
                np.isfinite(found), found % self.period if self.period else found, np.nan
            )

    def stretches(self) -> Array:
        """The first and one past the last sample (k, 2) of each run without a gap or a NaN."""
        cuts = [np.array([0, len(self.values)]), self._before_gaps + 1]
        for part in _chunks(len(self.values)):
            cuts.append(part.start + 1 + np.flatnonzero(np.diff(np.isfinite(self.values[part]))))
        edges = np.unique(np.concatenate(cuts))
        return np.c_[edges[:-1], edges[1:]][np.isfinite(self.values[edges[:-1]])]

    @property
    def _before_gaps(self) -> Array:
        return self.knots[:-1][np.diff(self.knot_times) > _GAP * self.step * np.diff(self.knots)]

    def __repr__(self) -> str:
        start, stop = self.knot_times[[0, -1]]
        return (
            f"{len(self.values):,} samples at {1 / self.step:.5g} Hz, {start:.2f} to {stop:.2f} s"
        )


def _chunks(size: int) -> Iterator[slice]:
    """Slices that overlap by one sample, so that every step lies within one of them."""
    return (slice(start, start + _CHUNK + 1) for start in range(0, size - 1, _CHUNK))


def _knots_of(times: Any, size: int, what: str) -> tuple[Array, Array, float]:
    """The knots of a clock, their times, and its usual step."""
    if not (type(times) in (np.ndarray, np.memmap) and times.dtype == float):
        times = as_seconds(times, "times")
    times = as_vector(times, "times")
    if len(times) != size:
        raise ValueError(
            f"{what} has {size:,} values, but {len(times):,} times. Give one time for each, or "
            "the first time and rate=."
        )
    knots, steps = [], []
    for part in _chunks(size):
        some, between = times[part], np.diff(times[part])
        if not (rising := (between > 0) & (between < np.inf)).all():
            i = part.start + int(np.argmin(rising)) + 1
            raise ValueError(
                f"The times of {what.lower()[0] + what[1:]} must rise, but go from "
                f"{times[i - 1]:g} to {times[i]:g} s at index {i}. Sort them, and drop repeats."
            )
        steps.append(np.median(between))
        uneven = np.abs(some - np.linspace(some[0], some[-1], len(some))).max()
        own = np.arange(len(some)) if uneven > _JITTER * steps[-1] else np.array([0, len(some) - 1])
        knots.append(part.start + own)
    kept = np.unique(np.concatenate(knots))
    return kept, np.array(times[kept]), float(np.median(steps))


def on_clock(own_times: Array, values: Array, times: Array, period: float | None = None) -> Array:
    """One value at each of `own_times`, at other `times`. NaN in its gaps and beyond its ends."""
    values = values.ravel()
    if len(own_times) == len(times) and np.allclose(own_times, times, 0, 1e-6, equal_nan=True):
        return values
    own_times, first = np.unique(own_times, return_index=True)
    timed = np.isfinite(own_times)
    if np.isfinite(values[first][timed]).sum() < 2:
        return np.full(len(times), np.nan)
    return Sampled.checked("", own_times[timed], values[first][timed], None, period).at(times)
