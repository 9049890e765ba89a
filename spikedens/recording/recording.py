"""Spikes and tracked position on one clock."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_number, as_seconds, as_vector, in_unit, read_only
from spikedens._types import Array
from spikedens.recording import summary
from spikedens.recording.bridges.to_pynapple import to_objects
from spikedens.recording.core import BaseRecording
from spikedens.recording.intake import extent
from spikedens.recording.intake.cleaning import clean_track
from spikedens.recording.intake.clock import check_shared_clock
from spikedens.recording.intake.counts import spikes_from_counts
from spikedens.recording.intervals import Intervals
from spikedens.recording.laps import find_laps
from spikedens.recording.phase import phase_of
from spikedens.recording.signals import Sampled
from spikedens.recording.spikes import Train, clean_trains, doubts
from spikedens.recording.track import Track
from spikedens.space import linearizing
from spikedens.space.arena import Arena

if TYPE_CHECKING:
    import pandas as pd


class Recording(BaseRecording):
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
        valid = extent.within_epochs(track, epochs)
        path = extent.path_within(track, valid)
        notes = (notes,) if isinstance(notes, str) else tuple(notes)
        trains = _checked_trains(spikes, track)
        found = track.log.warnings + extent.if_flat(path) + doubts(trains, valid)
        log = replace(track.log, notes=notes, warnings=found)
        vars(self).update(
            track=replace(track, log=log),
            valid=valid,
            arena=arena or Arena.infer(extent.outer(path)),
            length_unit=str(length_unit),
            name=str(name),
            _trains=trains,
        )
        if min_speed is not None:
            vars(self)["valid"] = self.filter_speed(min_speed).valid
        for warning in log.warnings:
            warnings.warn(warning, stacklevel=2)

    @classmethod
    def from_counts(
        cls,
        times: ArrayLike,
        position: ArrayLike,
        counts: Any,
        length_unit: str = "a.u.",
        **options: Any,
    ) -> Self:
        """A recording of spikes or calcium events that were counted in bins.

        Models then take their history from earlier bins alone, and the KS test is withheld.

        Parameters
        ----------
        times : array (bins,)
            The middle of each bin, in seconds.
        position : array (bins,) or (bins, 2)
        counts : array (bins, units), or a dict or table with a column for each unit
            Whole numbers. The units of an array are named "0", "1" and so on.
        length_unit, **options
            Those of `Recording`.
        """
        spikes, width = spikes_from_counts(as_vector(as_seconds(times, "times"), "times"), counts)
        rec = cls(times, position, spikes, length_unit, **options)
        note = f"The activity is counted in bins of {1e3 * width:.4g} ms."
        return rec.with_bin_width(width).with_notes(note)

    @classmethod
    def from_neo(
        cls,
        source: Any,
        *,
        segment: int | None = None,
        signal: str | Sequence[str] | None = None,
        epochs: Any = "auto",
        lfp: bool | int | str = False,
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
        lfp : bool, int or str
            Keep the field potential as the signal "lfp": True, a channel from 0, or its name.
        **options
            Those of `Recording`. A `length_unit` converts a position that declares its own.
        """
        from spikedens.recording.bridges import from_neo, neo_segments, neo_signals

        chosen = neo_segments.pick_segment(source, segment)
        sampled, used = neo_signals.sampled_of(chosen), []
        if lfp is not False:
            own_name, sampled["lfp"] = neo_signals.lfp_of(chosen, lfp)
            used = [own_name]
        found = from_neo.arguments(source, chosen, signal, epochs, used)
        if "length_unit" in options:
            found = from_neo.in_length_unit(found, options["length_unit"])
        rec = cls(**(found | options)).with_bin_width(neo_segments.bin_width_of(chosen))
        for name, (times, values, rate, period) in sampled.items():
            rec = rec.with_signal(name, times, values, rate=rate, period=period)
        return rec

    def to_neo(self) -> Any:
        """A neo Block, from which `from_neo` gives this recording back."""
        from spikedens.recording.bridges.to_neo import to_block

        return to_block(self)

    def to_pynapple(self) -> dict[str, Any]:
        """pynapple's objects, from which `load(objects["units"], objects["position"])` reads.

        They are "units", a TsGroup with each unit's name as its ``unit_name``; "position", a
        TsdFrame that also has any heading; "valid", an IntervalSet; and each signal, as a Tsd.
        """
        return to_objects(self)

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

    def with_spikes(self, spikes: Mapping[Any, ArrayLike | Train]) -> Self:
        """The same path and valid time, with these units in place of the present ones."""
        return self._with(_trains=_checked_trains(spikes, self.track))

    def select(self, units: str | Iterable[str]) -> Self:
        """Only these units, in this order."""
        names = units if np.iterable(units) and not isinstance(units, str) else [units]
        return self._with(_trains={str(unit): self._train(unit) for unit in names})

    def with_signal(
        self,
        name: str,
        times: ArrayLike,
        values: ArrayLike,
        *,
        rate: float | None = None,
        period: float | None = None,
    ) -> Self:
        """The same recording with a signal on a clock of its own, such as the field potential.

        A NaN, or a pause of over 2.5 usual steps, is a gap and is not filled in. An array of over
        ten million values is shared and not copied, so it may be mapped from disk.

        Parameters
        ----------
        name : str
            By which `signal_at`, `with_phase` and the models find it.
        times : array (m,)
            In seconds. With `rate`, only the time of the first value.
        values : array (m,)
        rate : float, optional
            The samples a second, if they are even.
        period : float, optional
            That of a phase or an angle, such as 2π or 360.
        """
        rate = None if rate is None else as_number(rate, "Hz", "rate")
        signal = Sampled.checked(name, times, values, rate, period)
        start, stop = signal.knot_times[[0, -1]]
        if stop < self.times[0] or start > self.times[-1]:
            raise ValueError(
                f"Signal {name!r} runs from {start:g} to {stop:g} s, but the tracking from "
                f"{self.times[0]:g} to {self.times[-1]:g} s. Give it in seconds on the same clock."
            )
        return self._with(track=self.track.with_signal(str(name), signal))

    def with_phase(
        self, name: str, signal: str, band: tuple[float, float] = (6, 11), *, min_power: float = 0.0
    ) -> Self:
        """The same recording with the phase of a rhythm in one of its signals, as a new signal.

        The phase is in radians from 0 to 2π, and 0 is the peak. Each stretch between the signal's
        gaps is filtered alone, without delay.

        Parameters
        ----------
        name, signal : str
            The new signal, and the one that holds the rhythm.
        band : (low, high)
            In Hz. The default is theta in rats and mice.
        min_power : float
            Keep the phase only where the band holds this share of the power from a quarter of
            `low` to four times `high`. The log shows how much time that is.
        """
        phase, kept = phase_of(self.track.as_sampled(signal), band, min_power)
        note = f"Took {name!r} as the phase of {signal!r} at {band[0]:g} to {band[1]:g} Hz"
        note += f", in the {kept:.0%} of its time that has the rhythm." if min_power else "."
        return self._with(track=self.track.with_signal(str(name), phase)).with_notes(note)

    def with_bin_width(self, seconds: float | None) -> Self:
        """The same recording, whose spike times are known only to bins this wide, or exactly."""
        if seconds is not None and not 0 < seconds < np.inf:
            raise ValueError(f"The width of a bin is {seconds}, but must be positive, or None.")
        return self._with(track=replace(self.track, bin_width=seconds))

    def with_notes(self, *notes: str, warnings: Iterable[str] = ()) -> Self:
        """The same recording, with these sentences added to its log."""
        log = self.track.log
        log = replace(log, notes=(*log.notes, *notes), warnings=(*log.warnings, *warnings))
        return self._with(track=replace(self.track, log=log))

    def with_arena(self, arena: Arena) -> Self:
        """The same recording in another arena, such as one that it shares with other sessions.

        Time that was spent outside the arena is no longer valid.
        """
        if not isinstance(arena, Arena) or arena.ndim != self.ndim:
            raise ValueError(f"arena is {arena!r}, but must be a {self.ndim}-D Arena.")
        if arena == self.arena:
            return self
        inside = arena.contains(self.track.samples)
        if not inside.any():
            raise ValueError(
                f"The path ({self.arena}) lies outside the arena ({arena}). Give the arena in the "
                "coordinates and unit of the tracking."
            )
        valid = self.valid & Intervals.joining(self.track.sample_times, inside[:-1] & inside[1:])
        track = replace(self.track, geometry=arena.geometry)
        return self._with(arena=arena, track=track, valid=valid)

    def project(self) -> Self:
        """A 1-D recording of the distance along a straight track, from 0 at one end."""
        return self._reduced(lambda path: linearizing.along_track(self.position, path))

    def linearize(self, maze: Arena | None = None) -> Self:
        """A 1-D recording of the position along a straight track, a ring or a maze.

        A track or a ring is found from the path, and an open field is refused. A maze is the
        recording's arena, or the one given: its arms are laid end to end, in the order of its
        edges, and the animal passes from one to another only at a junction. The log has the layout.
        """
        rec = self if maze is None else self.with_arena(maze)
        return rec._reduced(partial(linearizing.linearize, rec.arena, rec.times, rec.position))

    def laps(self) -> pd.DataFrame:
        """The runs from one end of a track or maze to another, or once round a loop.

        A run starts when the animal last leaves the tenth of the track at one end, and stops when
        it reaches another. It may pause or turn on the way, but to turn back is no lap.

        Returns
        -------
        pandas.DataFrame
            A row a lap: ``start`` and ``stop`` in seconds; ``direction``, +1 toward higher position
            and −1 toward lower; and ``origin`` and ``destination``, which are the numbers of a
            maze's nodes, or 0 and 1 for the ends of a track.
        """
        return find_laps(self.linearize())

    def _reduced(self, reduce: Callable[[Array], linearizing.Linear]) -> Self:
        if self.ndim == 1:
            return self
        kept = tuple(text for text in self.track.log.warnings if text != extent.FLAT_WARNING)
        try:
            position, arena, note = reduce(extent.path_within(self.track, self.valid))
        except ValueError as error:  # a faulty tracker can be the cause
            raise ValueError(" ".join([str(error), *kept])) from None
        log = replace(self.track.log, notes=(*self.track.log.notes, note), warnings=kept)
        geometry = arena.geometry if arena else None
        track = replace(self.track, position=read_only(position), log=log, geometry=geometry)
        track = replace(track, planar=self.track)
        arena = arena or Arena.infer(extent.path_within(track, self.valid))
        return self._with(track=track, arena=arena, valid=Intervals(self.valid))

    def summary(self) -> str:
        """What the recording holds and what was left out, as text."""
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def _checked_trains(spikes: Mapping[Any, Any], track: Track) -> dict[str, Train]:
    if isinstance(spikes, dict) and all(isinstance(train, Train) for train in spikes.values()):
        return dict(spikes)  # checked among the rest of their recording's units
    trains = clean_trains(spikes)
    times = {unit: train.times for unit, train in trains.items()}
    check_shared_clock(times, track.times[0], track.times[-1])
    return trains
