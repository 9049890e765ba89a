"""Spikes and tracked position on one clock."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_number, in_unit, read_only
from spikedens._types import Array
from spikedens.recording import projection, summary
from spikedens.recording.cleaning import clean_track
from spikedens.recording.clock import check_shared_clock
from spikedens.recording.intervals import Intervals
from spikedens.recording.log import Log
from spikedens.recording.spikes import Train, clean_trains
from spikedens.recording.track import Track
from spikedens.space.arena import Arena


class Recording:
    """The spikes of some units and the path of the animal, checked and cleaned once.

    A recording never changes: its methods return new ones that share its arrays. Models use only
    its *valid* time, which is tracked, inside the epochs and fast enough. Other spikes remain as
    history. `log` counts everything that was dropped or repaired.

    Parameters
    ----------
    times : array (n,)
        The time of each tracking sample, in seconds.
    position : array (n,) or (n, 2)
        NaN where the animal was not tracked.
    spikes : mapping
        Each unit's name and its spike times in seconds.
    length_unit : str
        The unit of `position`, such as "cm" or "px". Plain numbers are never rescaled.
    arena : Arena, optional
        Samples outside it count as untracked. By default it is inferred from the path.
    epochs : array (k, 2), optional
        The (start, stop) times to use, or a neo Epoch or pynapple IntervalSet. None is all the
        time; an empty list is none of it.
    max_gap : float
        Tracking gaps up to this many seconds are bridged. Longer ones are not valid time.
    min_speed : float, optional
        Time at a lower speed, in length units a second, is not valid.
    heading : array (n,), optional
        Head direction in radians.
    signals : mapping, optional
        Further covariates by name, each with one value for every tracking sample.
    missing : float or list of float, optional
        Codes for "not tracked". A sample is dropped if every axis holds one.
    max_speed : "auto", float or None
        A faster step is a tracking jump. "auto" is ten times the highest sustained speed.
    drop_frozen : bool
        Exclude the samples of a tracker that holds one position for 20 s or keeps
        leaping to a false one. Otherwise they only raise a warning.
    repair_clock : bool
        Drop samples whose time is NaN or out of order, in place of raising an error.
    name : str
        A title for summaries and reports.
    notes : list of str
        Sentences on where the data came from, which are shown with the log.

    Examples
    --------
    >>> times = np.linspace(0, 10, 501)
    >>> rec = Recording(times, 3 * times, {"a": [-0.001, 5, 10.3]}, length_unit="cm")
    >>> rec.duration, rec.valid_spikes("a").tolist(), rec.log.untracked_spikes
    (10.0, [5.0], 2)
    """

    track: Track  #: The cleaned path.
    valid: Intervals  #: The time that models use.
    arena: Arena  #: The region that rate maps cover.
    length_unit: str
    name: str
    _trains: dict[str, Train]

    def __init__(
        self,
        times: ArrayLike,
        position: ArrayLike,
        spikes: Mapping[Any, ArrayLike],
        length_unit: str = "a.u.",
        *,
        arena: Arena | None = None,
        epochs: ArrayLike | Intervals | None = None,
        max_gap: float = 0.5,
        min_speed: float | None = None,
        heading: ArrayLike | None = None,
        signals: Mapping[str, ArrayLike] | None = None,
        missing: ArrayLike | None = None,
        max_speed: float | str | None = "auto",
        drop_frozen: bool = False,
        repair_clock: bool = False,
        name: str = "",
        notes: Iterable[str] = (),
    ) -> None:
        if arena is not None and not isinstance(arena, Arena):
            raise ValueError(f"arena is {arena!r}. Make one with Arena.circle, .rectangle, ...")
        if length_unit == "a.u." and hasattr(position, "dimensionality"):
            length_unit = position.dimensionality.string
        epochs = Intervals([-np.inf, np.inf] if epochs is None else epochs)
        if hasattr(max_speed, "dimensionality"):
            max_speed = as_number(max_speed, f"{length_unit}/s", "max_speed")
        track = clean_track(
            times,
            in_unit(position, length_unit, "position") if hasattr(position, "units") else position,
            arena=arena,
            epochs=epochs,
            heading=heading,
            signals={} if signals is None else signals,
            missing=missing,
            max_gap=as_number(max_gap, "s", "max_gap"),
            max_speed=max_speed,
            drop_frozen=drop_frozen,
            repair_clock=repair_clock,
        )
        valid = _within_epochs(track, epochs)
        path = _path_within(track, valid)
        notes = (notes,) if isinstance(notes, str) else tuple(notes)
        log = replace(track.log, notes=notes, warnings=track.log.warnings + _if_flat(path))
        vars(self).update(
            track=replace(track, log=log),
            valid=valid,
            arena=arena or Arena.infer(path),
            length_unit=str(length_unit),
            name=str(name),
            _trains=_checked_trains(spikes, track),
        )
        if min_speed is not None:
            vars(self)["valid"] = self.filter_speed(min_speed).valid
        for warning in log.warnings:
            warnings.warn(warning, stacklevel=2)

    @classmethod
    def from_neo(
        cls,
        source: Any,
        *,
        segment: int | None = None,
        signal: str | Sequence[str] | None = None,
        epochs: Any = "auto",
        **options: Any,
    ) -> Self:
        """A recording from a neo Block or Segment. Declared units of time are converted.

        Parameters
        ----------
        source : neo.Block or neo.Segment
        segment : int, optional
            Which segment, if the block has several.
        signal : str or pair of str, optional
            The name of the position, or those of x and y. By default the one signal that is in a
            unit of length, or failing that the one named like a position.
        epochs : str, neo.Epoch, array or None
            The valid time: an Epoch, its name or a label; (start, stop) pairs; or "all".
            By default the segment's Epoch, if it has one.
        **options
            Those of `Recording`. A `length_unit` converts a position that declares its own.
        """
        from spikedens.recording import neo_bridge

        found = neo_bridge.arguments(source, segment, signal, epochs)
        if "length_unit" in options:
            found = neo_bridge.in_length_unit(found, options["length_unit"])
        return cls(**(found | options))

    def to_neo(self) -> Any:
        """A neo Block, from which `from_neo` gives this recording back."""
        from spikedens.recording import neo_bridge

        return neo_bridge.to_block(self)

    @property
    def units(self) -> list[str]:
        """The names of the units."""
        return list(self._trains)

    @property
    def spikes(self) -> Mapping[str, Array]:
        """All of each unit's spike times, sorted and distinct, valid or not."""
        return MappingProxyType(self._spikes)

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
        """Each further covariate at the tracking times."""
        return MappingProxyType(self.track.signals)

    @property
    def ndim(self) -> int:
        """The number of axes of position: 1 or 2."""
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
        """The head direction, or else the direction of travel, from 0 to 2π, shape (m,)."""
        return self.track.heading_at(times)

    def signal_at(self, name: str, times: ArrayLike, *, period: float | None = None) -> Array:
        """One of the `signals`, shape (m,). With a `period`, it goes the short way round."""
        return self.track.signal_at(name, times, period)

    def restrict(self, epochs: ArrayLike | Intervals) -> Self:
        """Narrow the valid time to these (start, stop) pairs. Other spikes stay as history."""
        return self._with(valid=self.valid & Intervals(epochs))

    def split(self, fraction: float = 0.8) -> tuple[Self, Self]:
        """The first `fraction` of the valid time, and the rest."""
        if not 0 < fraction < 1:
            raise ValueError(f"The split is at {fraction}, but must be between 0 and 1, as 0.8 is.")
        first, rest = self.valid.split(fraction)
        return self._with(valid=first), self._with(valid=rest)

    def filter_speed(self, min_speed: float) -> Self:
        """Narrow the valid time to when the speed is at least `min_speed` length units a second."""
        min_speed = as_number(min_speed, f"{self.length_unit}/s", "min_speed")
        if not min_speed >= 0:
            raise ValueError(f"min_speed is {min_speed}, but must be 0 or more.")
        fast = self.restrict(self.track.faster_than(min_speed))
        if self.duration and not fast.duration:
            raise ValueError(
                f"min_speed={min_speed:g} leaves no valid time: the median speed is "
                f"{np.median(self.track.speeds):.3g} {self.length_unit}/s. Give it in that unit."
            )
        return fast

    def with_spikes(self, spikes: Mapping[Any, ArrayLike]) -> Self:
        """The same path and valid time, with these units in place of the present ones."""
        return self._with(_trains=_checked_trains(spikes, self.track))

    def select(self, units: str | Iterable[str]) -> Self:
        """Only these units, in this order."""
        names = units if np.iterable(units) and not isinstance(units, str) else [units]
        return self._with(_trains={str(unit): self._train(unit) for unit in names})

    def project(self) -> Self:
        """A 1-D recording of the distance along a straight track, from 0 at one end."""
        if self.ndim == 1:
            return self
        path = _path_within(self.track, self.valid)
        distance, note = projection.along_track(self.position, path, self.track.log.warnings)
        log = replace(
            self.track.log,
            notes=(*self.track.log.notes, note),
            warnings=tuple(text for text in self.track.log.warnings if text != _FLAT_WARNING),
        )
        track = replace(self.track, position=read_only(distance[:, None]), log=log)
        arena = Arena.infer(_path_within(track, self.valid))
        return self._with(track=track, arena=arena, valid=Intervals(self.valid))

    def summary(self) -> str:
        """What the recording holds and what was left out, as text."""
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Recording{name}: {len(self._trains)} units, {self.duration:.1f} s, {self.arena}>"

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
        vars(copy).update({name: vars(self)[name] for name in Recording.__annotations__}, **changes)
        return copy


_FLAT_WARNING = "The path lies on one line, so it is really 1-D. Use rec.project() to make it so."


def _if_flat(path: Array) -> tuple[str, ...]:
    flat = path.shape[1] == 2 and projection.main_axis(path)[1] < projection.FLAT
    return (_FLAT_WARNING,) if flat else ()


def _checked_trains(spikes: Mapping[Any, ArrayLike], track: Track) -> dict[str, Train]:
    trains = clean_trains(spikes)
    times = {unit: train.times for unit, train in trains.items()}
    check_shared_clock(times, track.times[0], track.times[-1])
    return trains


def _within_epochs(track: Track, chosen: Intervals) -> Intervals:
    valid = track.tracked & chosen
    if len(chosen) and not len(valid):
        raise ValueError(
            f"The epochs ({chosen.starts[0]:g} to {chosen.stops[-1]:g} s) hold none of the tracked "
            f"time ({track.tracked.starts[0]:g} to {track.tracked.stops[-1]:g} s). "
            "Give them in seconds on the tracking's clock."
        )
    return valid


def _path_within(track: Track, valid: Intervals) -> Array:
    """The corners of the path over `valid`, or over all samples if that is empty."""
    if not len(valid):
        return track.samples
    inside = track.samples.compress(valid.contains(track.sample_times), axis=0)
    return np.concatenate([inside, track.position_at(valid.pairs)])
