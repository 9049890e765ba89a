"""`load`: from what is on the disk to a recording."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from spikedens.io import calibration, sources
from spikedens.io.description import describe_half
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.request import Request, naming
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena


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
    segment: int | None = None,
    variables: Mapping[str, str] | str | None = None,
    spike_clock: float | None = None,
    tracking_clock: float | None = None,
    frame_rate: float | None = None,
    time_offset: float | None = None,
    pixels_per_cm: float | Sequence[float] | None = None,
    length_unit: str | None = None,
    min_likelihood: float | None = None,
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
    """Open a recording. An option that does not apply to its files is refused.

    Parameters
    ----------
    source
        A file, a folder, any one file of a set, or a neo, pynwb or pynapple object.
    position
        Where the tracking is, if not in `source`: a file, a folder or an object.
    units
        The names of the units to keep.
    labels
        Keep the units with these labels, such as ``["good"]``. By default all but noise.
    signal
        The tracked series or body part, where there are several.
    segment
        The segment of a neo file or the epoch of a MatClust file, counted from 0.
    variables
        The role of each variable or column, such as ``"t=clock,x=px,y=py,spikes=cell*"``
        or the same as a dict. The roles are t, x, y, xy, x2, y2, heading, signals, spikes, unit.
    spike_clock
        Ticks a second of the spike times: the sampling rate, or 1000 for milliseconds.
    tracking_clock
        Ticks a second of the tracking times.
    frame_rate
        Frames a second of tracking that has no times.
    time_offset
        Seconds to add to the tracking times, to put them on the clock of the spikes.
    pixels_per_cm
        Converts position to cm: one number, or one for each axis.
    length_unit
        The unit of position, where the file does not say. A stated metric one is converted.
    min_likelihood
        Pose estimates less likely than this count as untracked. By default 0.6.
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
    request = Request.of(
        units=units,
        labels=labels,
        signal=signal,
        segment=segment,
        variables=variables,
        spike_clock=spike_clock,
        tracking_clock=tracking_clock,
        frame_rate=frame_rate,
        time_offset=time_offset,
        pixels_per_cm=pixels_per_cm,
        length_unit=length_unit,
        min_likelihood=min_likelihood,
        encoding=encoding,
        decimal=decimal,
        missing=missing,
        epochs=epochs if isinstance(epochs, str) else None,
    )
    contents, title, tracking_title = _read(source, position, request)
    spikes, tracking = _both_halves(contents, title, request)
    with naming(title):
        spikes = calibration.chosen_units(spikes, request)
        trains, observed = calibration.in_seconds(spikes, request)
    with naming(tracking_title):
        times = calibration.tracking_times(tracking, request)
        tracking = calibration.scaled(tracking, request)
        calibration.require_path(times, tracking.position)
    with naming(title):
        request.refuse_unused()
    spans = None if isinstance(epochs, str) else epochs
    settings = tracking.settings | _departures(arena=arena, max_gap=max_gap, max_speed=max_speed)
    return Recording(
        times,
        tracking.position,
        trains,
        tracking.length_unit or calibration.UNKNOWN_LENGTH,
        epochs=calibration.common_time([spans, contents.epochs, observed]),
        min_speed=min_speed,
        heading=tracking.heading,
        signals=tracking.signals,
        drop_frozen=drop_frozen,
        repair_clock=repair_clock,
        name=title if name is None else name,
        notes=request.notes,
        **settings,
    )


def _departures(**options: Any) -> dict[str, Any]:
    """The options that are not at their defaults: only these override what a file stores."""
    defaults = load.__kwdefaults__ or {}
    return {name: value for name, value in options.items() if value != defaults[name]}


def _both_halves(contents: Contents, title: str, request: Request) -> tuple[Spikes, Tracking]:
    if contents.spikes is not None and contents.tracking is not None:
        return contents.spikes, contents.tracking
    remedy = (
        "spikes but no tracking. Give the tracking with position="
        if contents.tracking is None
        else "tracking but no spikes. Open the spikes, and give this with position="
    )
    advice = f" ({contents.advice})" if contents.advice else ""
    description = describe_half(title, contents, request)
    raise IncompleteRecording(f"{title} holds {remedy}{advice}", description)


def _read(source: Any, position: Any, request: Request) -> tuple[Contents, str, str]:
    """What `source` holds, with any tracking from `position`, and the name of each half."""
    if position is None:
        contents, title = sources.read(source, request)
        return contents, title, title
    first, title = sources.read(source, replace(request, tracking=False))
    second, tracking_title = sources.read(position, replace(request, spikes=False))
    epochs = calibration.common_time([first.epochs, second.epochs])
    return Contents(first.spikes, second.tracking, epochs), title, tracking_title
