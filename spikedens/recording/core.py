"""What a recording holds, and what can be read from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

from numpy.typing import ArrayLike

from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.log import Log
from spikedens.recording.signals import Sampled
from spikedens.recording.spikes import Train
from spikedens.recording.track import Track
from spikedens.space.arena import Arena


class BaseRecording:
    """The data of a `Recording`, which adds the ways to make, narrow and convert one."""

    track: Track  #: The cleaned path.
    valid: Intervals  #: The time that models use.
    arena: Arena  #: The region that rate maps cover.
    length_unit: str
    name: str
    _trains: dict[str, Train]

    @property
    def units(self) -> list[str]:
        """The names of the units."""
        return list(self._trains)

    @property
    def spikes(self) -> Mapping[str, Array]:
        """All of each unit's spike times, sorted and distinct, valid or not."""
        return MappingProxyType(self._spikes)

    @property
    def trains(self) -> Mapping[str, Train]:
        """The same with the counts of their repairs, as `with_spikes` takes them back."""
        return MappingProxyType(self._trains)

    @cached_property
    def _spikes(self) -> dict[str, Array]:
        return {unit: train.times for unit, train in self._trains.items()}

    @property
    def times(self) -> Array:
        """The tracking times in seconds, strictly increasing, shape (n,)."""
        return self.track.times

    @property
    def position(self) -> Array:
        """The cleaned position, NaN where untracked, shape (n, d)."""
        return self.track.position

    @property
    def heading(self) -> Array | None:
        """The head direction in radians at each tracking time, if it was given."""
        return self.track.heading

    @property
    def signals(self) -> Mapping[str, Array]:
        """Each further covariate at the tracking times. `signal_at` reads one at any time."""
        return MappingProxyType(self.track.all_signals)

    @property
    def sampled_signals(self) -> Mapping[str, Sampled]:
        """Those of the `signals` that have a clock of their own, as they were given."""
        return MappingProxyType(self.track.sampled)

    @property
    def bin_width(self) -> float | None:
        """The seconds in a bin if the activity was counted in bins, and has no exact times."""
        return self.track.bin_width

    @property
    def ndim(self) -> int:
        """The number of axes of position, which is 1 or 2."""
        return self.position.shape[1]

    @property
    def resolution(self) -> Array:
        """The step to which each axis of position is rounded, or 0 if there is none."""
        return self.track.resolution

    @property
    def duration(self) -> float:
        """The seconds of valid time."""
        return self.valid.duration

    @cached_property
    def log(self) -> Log:
        """The counts of everything that was dropped or repaired."""
        trains = self._trains.values()
        tracked = sum(int(self.track.tracked.contains(train.times).sum()) for train in trains)
        valid = sum(int(self.valid.contains(train.times).sum()) for train in trains)
        return replace(
            self.track.log,
            excluded_seconds=max(self.track.tracked.duration - self.duration, 0.0),
            unsorted_units=sum(train.was_unsorted for train in trains),
            duplicate_spikes=sum(train.duplicates for train in trains),
            close_spikes=0 if self.bin_width else sum(train.close for train in trains),
            untracked_spikes=sum(len(train.times) for train in trains) - tracked,
            excluded_spikes=tracked - valid,
        )

    def valid_spikes(self, unit: str) -> Array:
        """The unit's spike times inside valid time."""
        times = self._train(unit).times
        return times[self.valid.contains(times)]

    def position_at(self, times: ArrayLike) -> Array:
        """The interpolated position, shape (m, d). Like all that follow, NaN where untracked."""
        return self.track.position_at(times)

    def velocity_at(self, times: ArrayLike) -> Array:
        """The velocity averaged over 0.25 s, in length units a second, shape (m, d)."""
        return self.track.velocity_at(times)

    def speed_at(self, times: ArrayLike) -> Array:
        """The speed in length units a second, shape (m,)."""
        return self.track.speed_at(times)

    def heading_at(self, times: ArrayLike) -> Array:
        """The head direction, or else the direction of travel, from 0 to 2π, shape (m,).

        Head direction is also NaN where it was lost for longer than `max_gap`.
        """
        return self.track.heading_at(times)

    def signal_at(self, name: str, times: ArrayLike, *, period: float | None = None) -> Array:
        """One of the `signals`, shape (m,). With a `period`, it goes the short way round.

        One with a clock of its own is known outside tracked time too, and is NaN in its gaps.
        """
        return self.track.signal_at(name, times, period)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        units = f"{len(self._trains)} unit{'s' * (len(self._trains) != 1)}"
        return f"<Recording{name}: {units}, {self.duration:.1f} s, {self.arena}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Recording does not change. Make a new one to set {name}.")

    def _train(self, unit: object) -> Train:
        if str(unit) not in self._trains:
            some = ", ".join(map(repr, self.units[:20])) + ", ..." * (len(self._trains) > 20)
            raise ValueError(f"There is no unit {unit!r}. The recording has: {some or 'none'}.")
        return self._trains[str(unit)]

    def _with(self, **changes: Any) -> Self:
        """A copy that shares everything but `changes`, and has nothing cached."""
        copy = object.__new__(type(self))
        vars(copy).update(
            {name: vars(self)[name] for name in BaseRecording.__annotations__}, **changes
        )
        return copy
