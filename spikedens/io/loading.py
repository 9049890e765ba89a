"""`load`: from what is on the disk to a recording."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_number, as_seconds
from spikedens.io import sources
from spikedens.io.calibration import assembly, clocks
from spikedens.io.description import describe_half, line_to_type
from spikedens.io.options import checked
from spikedens.io.parts import Contents, Stamps, common_time
from spikedens.io.request import ReadError, Request, naming
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena

#: The options that go to `Recording` as they are. A file may store the first three.
_STORED = ("arena", "max_gap", "max_speed")
_PASSED_ON = ("min_speed", "drop_frozen", "repair_clock")


class IncompleteRecording(ValueError):
    """The source holds spikes or tracking but not both; `description` says what it holds."""

    def __init__(self, message: str, description: str = "") -> None:
        super().__init__(message)
        self.description = description


def load(
    source: Any,
    position: Any = None,
    *,
    units: Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
    signal: str | None = None,
    segment: int | str | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    variables: Mapping[str, str] | str | None = None,
    spike_clock: float | None = None,
    tracking_clock: float | None = None,
    frame_rate: float | None = None,
    frame_times: Any = None,
    camera: int | str | None = None,
    activity_times: Any = None,
    time_offset: float | None = None,
    pixels_per_cm: float | Sequence[float] | None = None,
    length_unit: str | None = None,
    axes: Sequence[int] | None = None,
    angle_unit: str | None = None,
    min_likelihood: float | None = None,
    cell_prefix: str | None = None,
    lfp: Any = None,
    lfp_channel: int | str | None = None,
    lfp_rate: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: float | Sequence[float] | None = None,
    arena: Arena | None = None,
    epochs: ArrayLike | Intervals | str | None = None,
    max_gap: float = 0.5,
    min_speed: float | None = None,
    max_speed: float | str | None = "auto",
    drop_frozen: bool = False,
    repair_clock: bool = False,
    name: str | None = None,
) -> Recording:
    """Open a recording.

    Whatever in its files could change the result is used, named in the summary as left out, or
    asked about. One message asks for all that is missing. An option that does not apply is refused.

    Parameters
    ----------
    source
        A file, a folder, any one file of a set, or an object of neo, pynwb, pynapple,
        SpikeInterface or pandas.
    position
        Where the tracking is, if not in `source`: a file, a folder or an object.
    units
        The names of the units to keep.
    labels
        Keep the units with these labels, such as ``["good"]``. By default all but noise.
    signal
        The tracked series, animal or body part, where there are several.
    segment
        The segment, epoch or session of a file, counted from 0; or a trial, as a table names it.
    sheet
        The sheet of a workbook, by name or counted from 0; or two, of spikes and of tracking.
    variables
        The role of each variable or column, such as ``"t=clock,x=px,y=py,spikes=cell*"``
        or the same as a dict. The roles are t, frame, x, y, xy, x2, y2, heading, signals, spikes,
        unit, group, counts, events and lfp.
    spike_clock
        Ticks a second of the spike times: the sampling rate, or 1000 for milliseconds. For binned
        activity without times, its frames a second.
    tracking_clock
        Ticks a second of the tracking times.
    frame_rate
        Frames a second of tracking that has no times.
    frame_times
        The time of each frame of the tracking: a file, or an array.
    camera
        Whose times to take, if that file has those of several cameras.
    activity_times
        The same for binned activity that has frames of its own.
    time_offset
        Seconds to add to the tracking times, to put them on the clock of the spikes.
    pixels_per_cm
        Converts position to cm: one number, or one for each axis.
    length_unit
        The unit of position, where the file does not say. A stated metric one is converted.
    axes
        The columns of a 3-D position that are the floor, counted from 1.
    angle_unit
        "degrees" or "radians", where the file does not say what its heading is in.
    min_likelihood
        Pose estimates less likely than this count as untracked. By default 0.6.
    cell_prefix
        Goes before the names of imaged cells. By default numbered cells get a tag of their session.
    lfp
        Read the field potential as the signal "lfp": True, a channel, or a file of its own.
    lfp_channel, lfp_rate
        Its channel, and its samples a second where the file does not say.
    encoding
        The encoding of a text file that is not Unicode.
    decimal
        The decimal mark of a table, "." or ",", where the table leaves it open.
    missing
        Codes for "not tracked", as they stand in the file.
    epochs
        (start, stop) times to use; the name, label or tag of epochs in a neo or NWB file; or
        "all", to pass over a neo file's only Epoch.
    arena, max_gap, min_speed, max_speed, drop_frozen, repair_clock, name
        As in `Recording`, in seconds and in the unit of length after any conversion.
    """
    given = _departures(dict(locals()))
    request = _request(given)
    with _asking(given, request):
        contents, title, tracking_title = _read(source, position, request)
        asking = replace(request, source=title), replace(request, source=tracking_title)
        _add_stamps(contents, asking[1])
        if contents.spikes is None or contents.tracking is None:
            raise _incomplete(contents, asking[0])
        gap = as_number(max_gap, "s", "max_gap")
        found = assembly.calibrate(contents.spikes, contents.tracking, gap, asking)
    with naming(title):
        if unused := [f"{name}={request.options[name]!r}" for name in request.unused_options()]:
            raise ReadError(f"{', '.join(unused)} does not apply to it; leave that out")
    spans = [None if isinstance(epochs, str) else epochs, contents.epochs, found.observed]
    options = found.tracking.settings | {
        n: given[n] for n in given.keys() & {*_STORED, *_PASSED_ON}
    }
    options |= {"epochs": common_time(spans), "name": title if name is None else name}
    rec = assembly.build(found, options | {"notes": request.ledger.lines()})
    extras = found.tracking.sampled | ({"lfp": contents.lfp} if contents.lfp else {})
    for called, one in extras.items():
        rec = rec.with_signal(called, one.times, one.values, rate=one.rate, period=one.period)
    doubts = list(dict.fromkeys(request.ledger.warnings))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return rec.with_notes(warnings=doubts)


def _departures(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments that are not at their defaults: only these override what a file stores."""
    defaults = {"source": (), "position": None} | (load.__kwdefaults__ or {})

    def is_default(name: str, value: Any) -> bool:
        return type(value) is type(defaults[name]) and name != "source" and value == defaults[name]

    return {name: value for name, value in arguments.items() if not is_default(name, value)}


def _request(given: dict[str, Any]) -> Request:
    """The options that readers use, with `lfp` parted into a switch, a channel or a file."""
    others = {"source", "position", "name", *_STORED, *_PASSED_ON}
    options = {name: value for name, value in given.items() if name not in others}
    if not isinstance(options.get("epochs"), str):
        options.pop("epochs", None)
    lfp = options.pop("lfp", False)
    if lfp is not False and lfp is not True:
        is_file = isinstance(lfp, str) and ("." in lfp or Path(lfp).expanduser().exists())
        is_channel = isinstance(lfp, str | int | np.integer) and not is_file
        options["lfp_channel" if is_channel else "lfp"] = lfp
    return Request(checked(options), lfp=lfp is not False and "lfp" not in options)


@contextmanager
def _asking(given: dict[str, Any], request: Request) -> Iterator[None]:
    """End in one message with every question. A later fault may be due to a stand-in."""
    half = ""
    try:
        yield
    except ValueError as fault:
        if not request.ledger.questions:
            raise
        half = f" {fault}." if isinstance(fault, IncompleteRecording) else ""
    if questions := request.ledger.questions:
        asked = " ".join(f"{question.sentence}." for question in questions.values())
        raise ValueError(f"{asked}{half} Type: {line_to_type(given, questions)}")


def _incomplete(contents: Contents, request: Request) -> IncompleteRecording:
    remedy = (
        "spikes but no tracking. Give the tracking with position="
        if contents.tracking is None
        else "tracking but no spikes. Open the spikes, and give this with position="
    )
    advice = f" ({contents.advice})" if contents.advice else ""
    if contents.tracking and request.ledger.questions:
        clocks.tracking_times(contents.tracking, request)
    description = describe_half(contents, request)
    return IncompleteRecording(f"{request.source} holds {remedy}{advice}", description)


def _read(source: Any, position: Any, request: Request) -> tuple[Contents, str, str]:
    """What `source` holds, with any parts that lie elsewhere, and the name of each half."""
    contents, title = sources.read(source, replace(request, tracking=position is None))
    tracking_title = title
    if position is not None:
        wanted = replace(request, spikes=False, lfp=request.lfp and contents.lfp is None)
        second, tracking_title = sources.read(position, wanted)
        epochs = common_time([contents.epochs, second.epochs])
        contents = Contents(
            contents.spikes, second.tracking, epochs, lfp=contents.lfp or second.lfp
        )
    if (own := request.option("lfp")) is not None:
        contents.lfp = sources.read(own, request.only("lfp"))[0].lfp
    elif request.lfp and contents.lfp is None:
        raise ValueError(f"{title}: it holds no field potential. Give the file of one with lfp=")
    return contents, title, tracking_title


def _add_stamps(contents: Contents, request: Request) -> None:
    """Apply the times of frames that were given apart: to the tracking, unless it has its own."""
    tracking, frames = contents.tracking, contents.spikes.frames if contents.spikes else None
    if frames and (times := request.option("activity_times")) is not None:
        frames.stamps = _stamps(times, request)
    if tracking is None or (times := request.option("frame_times")) is None:
        return
    if frames and not frames.stamps and not tracking.frames:
        frames.stamps = _stamps(times, request)
        return
    stamps = _stamps(times, request)
    with naming(request.source):
        contents.tracking = clocks.stamped(tracking, stamps)
    if not tracking.frames:
        request.note("The tracking's own times were replaced by frame_times, row by row.")


def _stamps(source: Any, request: Request) -> Stamps:
    if isinstance(source, str | os.PathLike) or hasattr(source, "columns"):
        stamps = sources.read(source, request.only("stamps"))[0].stamps
        assert stamps is not None
        return stamps
    return Stamps(as_seconds(source, "The times of the frames").ravel())
