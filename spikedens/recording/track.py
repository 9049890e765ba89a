"""The cleaned path, and what follows from it alone."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_seconds
from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.log import Log
from spikedens.recording.signals import Sampled
from spikedens.space.geometry import Geometry

_VELOCITY_WINDOW = 0.25  # seconds: longer than a stride, shorter than a turn


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """Position, heading and signals on one clock. Recordings of the same path share one.

    Between good samples everything is interpolated linearly. Outside `tracked` it is NaN.
    """

    times: Array
    position: Array
    tracked: Intervals
    heading: Array | None
    signals: dict[str, Array]
    max_gap: float
    max_speed: float
    log: Log
    geometry: Geometry | None = None  #: That of the arena, if one was given.
    sampled: dict[str, Sampled] = field(default_factory=dict)
    bin_width: float | None = None
    planar: "Track | None" = None  #: The 2-D track that this one was linearized from.

    @cached_property
    def sample_times(self) -> Array:
        """The times of the samples that have a position."""
        return self.times[~np.isnan(self.position[:, 0])]

    @cached_property
    def samples(self) -> Array:
        """The positions at `sample_times`, shape (k, d)."""
        known = ~np.isnan(self.position[:, 0])
        return self.position if known.all() else self.position.compress(known, axis=0)

    @cached_property
    def step(self) -> float:
        """The usual seconds between samples."""
        return float(np.median(np.diff(self.times)))

    @cached_property
    def resolution(self) -> Array:
        """The step to which each axis is rounded, such as one pixel, or 0 if there is none."""
        return np.array([_quantum(axis) for axis in self.samples.T])

    @cached_property
    def velocities(self) -> Array:
        """The mean velocity over a short window about each good sample, never across a gap."""
        times, piece = self.sample_times, self.tracked.index(self.sample_times)
        half = max(_VELOCITY_WINDOW / 2, self.step)
        start, stop = self.tracked.starts[piece], self.tracked.stops[piece]
        before, after = np.clip(times - half, start, stop), np.clip(times + half, start, stop)
        seconds = np.where(after > before, after - before, np.inf)
        later, earlier = self.position_at(after), self.position_at(before)
        if self._seamed:
            here, move = self.samples, self._seamed.displacement
            later, earlier = move(here, later), move(here, earlier)
        return (later - earlier) / seconds[:, None]

    @cached_property
    def speeds(self) -> Array:
        """The length of each of the `velocities`."""
        return np.linalg.norm(self.velocities, axis=1)

    @cached_property
    def all_signals(self) -> dict[str, Array]:
        """Every signal at the tracking times."""
        return self.signals | {name: own.at(self.times) for name, own in self.sampled.items()}

    @property
    def _seamed(self) -> Geometry | None:
        return self.geometry if self.geometry and self.geometry.has_seams else None

    @cached_property
    def _unwrapped_travel(self) -> Array:
        """The direction of travel. A still animal keeps that in which it last moved."""
        moving = np.where(self.speeds > 0, np.arange(len(self.speeds)), 0)
        return np.unwrap(np.angle(_packed(self.velocities[np.maximum.accumulate(moving)])))

    def position_at(self, times: ArrayLike) -> Array:
        if not self._seamed:
            return self._vectors_at(times, self.samples)
        place = self._interpolate(
            times, self.sample_times, np.arange(len(self.samples), dtype=float)
        )
        below = np.minimum(np.nan_to_num(place).astype(np.intp), len(self.samples) - 2)
        ends = self.samples[below], self.samples[below + 1]
        return self._seamed.between(*ends, (place - below)[:, None])

    def velocity_at(self, times: ArrayLike) -> Array:
        return self._vectors_at(times, self.velocities)

    def speed_at(self, times: ArrayLike) -> Array:
        return self._interpolate(times, self.sample_times, self.speeds)

    def travel_at(self, times: ArrayLike) -> Array:
        """The direction of travel, from 0 to 2π."""
        return self._interpolate(times, self.sample_times, self._unwrapped_travel) % (2 * np.pi)

    def heading_at(self, times: ArrayLike) -> Array:
        if self.heading is None:
            return self.travel_at(times)
        return self._across_short_gaps(times, None, 2 * np.pi)

    def signal_at(self, name: str, times: ArrayLike, period: float | None = None) -> Array:
        if name in self.signals:
            return self._across_short_gaps(times, name, period)
        signal = self.as_sampled(name)
        signal = replace(signal, period=period or signal.period)
        return signal.at(as_seconds(times, "times").reshape(-1))

    def as_sampled(self, name: str) -> Sampled:
        """Any of the signals, with its clock."""
        if name in self.signals:
            return Sampled.checked(name, self.times, self.signals[name], None, None)
        if name not in self.sampled:
            raise ValueError(
                f"There is no signal {name!r}. The recording has {[*self.all_signals] or 'none'}; "
                "add one with rec.with_signal(name, times, values)."
            )
        return self.sampled[name]

    def with_signal(self, name: str, signal: Sampled) -> "Track":
        others = {other: values for other, values in self.signals.items() if other != name}
        return replace(self, signals=others, sampled=self.sampled | {name: signal})

    def bin_starts(self, times: Array) -> Array:
        """The start of the bin that holds each time; without bins, the time itself."""
        if self.bin_width is None:
            return times
        nearest = np.searchsorted((self.times[:-1] + self.times[1:]) / 2, times)
        before = self.times[nearest] - self.times[np.maximum(nearest - 1, 0)]
        half = np.where(nearest > 0, np.minimum(before, self.bin_width), self.bin_width) / 2
        return self.times[nearest] - half

    def faster_than(self, speed: float) -> Intervals:
        """The time in which the interpolated speed is at least `speed`."""
        times, excess = self.sample_times, self.speeds - speed
        i = np.flatnonzero(np.diff(excess >= 0))
        crossings = times[i] + (times[i + 1] - times[i]) * excess[i] / (excess[i] - excess[i + 1])
        first, last = times[:1][excess[:1] >= 0], times[-1:][excess[-1:] >= 0]
        edges = np.maximum.accumulate(np.concatenate([first, crossings, last]))
        return Intervals(edges.reshape(-1, 2))

    def _across_short_gaps(self, times: ArrayLike, name: str | None, period: float | None) -> Array:
        """A signal, or for None the heading, interpolated wherever a position would be."""
        if (name, period) not in self._measured:
            values = np.asarray(self.heading if name is None else self.signals[name])
            known, values = self.times[np.isfinite(values)], values[np.isfinite(values)]
            # The first and last values hold for as long as a gap that would be bridged.
            ends = np.r_[known[0] - self.max_gap, known, known[-1] + self.max_gap]
            near = Intervals.joining(ends, np.diff(ends) <= self.max_gap * (1 + 1e-6))
            unwrapped = values if period is None else np.unwrap(values, period=period)
            self._measured[name, period] = known, unwrapped, near
        known, unwrapped, near = self._measured[name, period]
        times = as_seconds(times, "times").reshape(-1)
        result = np.where(near.contains(times), self._interpolate(times, known, unwrapped), np.nan)
        return result if period is None else result % period

    @cached_property
    def _measured(self) -> dict[tuple[str | None, float | None], tuple[Array, Array, Intervals]]:
        return {}

    def _vectors_at(self, times: ArrayLike, vectors: Array) -> Array:
        packed = self._interpolate(times, self.sample_times, _packed(vectors))
        return packed.view(float).reshape(-1, vectors.shape[1])

    def _interpolate(self, times: ArrayLike, known: Array, values: Array) -> Array:
        times = as_seconds(times, "times").reshape(-1)
        result = np.interp(times, known, values)
        result[~self.tracked.contains(times)] *= np.nan
        return result


def _packed(vectors: Array) -> Array:
    """Rows as single numbers, x + iy in 2-D, so that one search serves both axes."""
    return (vectors.view(complex) if vectors.shape[1] == 2 else vectors)[:, 0]


def _quantum(values: Array) -> float:
    """The usual gap between distinct values, if nearly all gaps are multiples of it."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > 1e-9 * gaps.sum()]
    if not len(gaps) or len(gaps) + 1 == len(values):  # without a tie, nothing shows rounding
        return 0.0
    usual = np.quantile(gaps, 0.5, method="lower")
    multiples = gaps / usual
    whole = np.abs(multiples - np.maximum(np.round(multiples), 1)) < 0.05
    return float(usual) if whole.mean() >= 0.8 else 0.0
