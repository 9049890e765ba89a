"""The cleaned path, and what follows from it alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_seconds
from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.log import Log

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

    @cached_property
    def sample_times(self) -> Array:
        """The times of the samples that have a position."""
        return self.times[~np.isnan(self.position[:, 0])]

    @cached_property
    def samples(self) -> Array:
        """The positions at `sample_times`, shape (k, d)."""
        return self.position.compress(~np.isnan(self.position[:, 0]), axis=0)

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
        return (self.position_at(after) - self.position_at(before)) / seconds[:, None]

    @cached_property
    def speeds(self) -> Array:
        """The length of each of the `velocities`."""
        return np.linalg.norm(self.velocities, axis=1)

    @cached_property
    def _unwrapped_heading(self) -> tuple[Array, Array]:
        if self.heading is not None:
            times, angles = _known(self.times, self.heading)
        else:
            # A still animal keeps the direction in which it last moved.
            moving = np.where(self.speeds > 0, np.arange(len(self.speeds)), 0)
            velocity = self.velocities[np.maximum.accumulate(moving)]
            times, angles = self.sample_times, np.angle(_packed(velocity))
        return times, np.unwrap(angles)

    @cached_property
    def _known_signals(self) -> dict[str, tuple[Array, Array]]:
        return {name: _known(self.times, values) for name, values in self.signals.items()}

    def position_at(self, times: ArrayLike) -> Array:
        return self._vectors_at(times, self.samples)

    def velocity_at(self, times: ArrayLike) -> Array:
        return self._vectors_at(times, self.velocities)

    def speed_at(self, times: ArrayLike) -> Array:
        return self._interpolate(times, self.sample_times, self.speeds)

    def heading_at(self, times: ArrayLike) -> Array:
        return self._interpolate(times, *self._unwrapped_heading) % (2 * np.pi)

    def signal_at(self, name: str, times: ArrayLike, period: float | None = None) -> Array:
        if name not in self.signals:
            raise ValueError(
                f"There is no signal {name!r}. The recording has {list(self.signals) or 'none'}; "
                "add one with signals={name: one value per tracking sample}."
            )
        known, values = self._known_signals[name]
        if period is None:
            return self._interpolate(times, known, values)
        return self._interpolate(times, known, np.unwrap(values, period=period)) % period

    def faster_than(self, speed: float) -> Intervals:
        """The time in which the interpolated speed is at least `speed`."""
        times, excess = self.sample_times, self.speeds - speed
        i = np.flatnonzero(np.diff(excess >= 0))
        crossings = times[i] + (times[i + 1] - times[i]) * excess[i] / (excess[i] - excess[i + 1])
        first, last = times[:1][excess[:1] >= 0], times[-1:][excess[-1:] >= 0]
        edges = np.maximum.accumulate(np.concatenate([first, crossings, last]))
        return Intervals(edges.reshape(-1, 2))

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


def _known(times: Array, values: Array) -> tuple[Array, Array]:
    finite = np.isfinite(values)
    return times[finite], values[finite]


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
