"""From the two halves that readers give to a `Recording`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.calibration import clocks, lengths, units
from spikedens.io.choosing.activity import fluorescence
from spikedens.io.parts import Spikes, Tracking
from spikedens.io.request import Request, naming
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording


@dataclass
class Calibrated:
    """Both halves in seconds and in their final unit of length."""

    spikes: Spikes
    tracking: Tracking
    times: Array
    #: Spike times in seconds, or for binned activity the frame of each event.
    trains: dict[str, Array]
    observed: Intervals | None = None
    #: The times of the frames of binned activity, if they are not those of the tracking.
    frame_times: Array | None = None


def calibrate(
    spikes: Spikes, tracking: Tracking, max_gap: float, asking: tuple[Request, Request]
) -> Calibrated:
    """Convert both halves. `asking` is the request under the title of each."""
    of_spikes, of_tracking = asking
    with naming(of_tracking.source):
        times = clocks.tracking_times(tracking, of_tracking)
        likely = None
        if not tracking.frames and tracking.clock == 1:
            likely = clocks.ask_if_not_seconds(times, "tracking_clock", max_gap, of_tracking)
        tracking = lengths.scaled(tracking, of_tracking)
    with naming(of_spikes.source):
        spikes = _upright(spikes, len(times))
        prefix = units.session_prefix(spikes, of_spikes)
        spikes = units.chosen_units(spikes, of_spikes)
        found = Calibrated(
            spikes, tracking, times, {prefix + n: t for n, t in spikes.trains.items()}
        )
        if spikes.frames:
            of_spikes.note(spikes.frames.rule)
            found.frame_times = clocks.activity_times(
                spikes.frames, tracking, times, max_gap, of_spikes
            )
        else:
            _refuse_traces(spikes.trains, len(times))
            found.trains, found.observed = clocks.in_seconds(spikes, of_spikes)
            clocks.ask_what_follows(found.trains, tracking, likely, of_spikes)
        _align(found, of_spikes)
    with naming(of_tracking.source):
        if not of_tracking.ledger.questions:
            lengths.require_path(found.times, tracking.position)
    return found


def _upright(spikes: Spikes, samples: int) -> Spikes:
    """A matrix that was read the wrong way round has as many cells as the tracking has samples."""
    frames = spikes.frames
    if (
        frames
        and frames.turned
        and not frames.stamps
        and len(spikes.trains) == samples != frames.count
    ):
        return frames.turned()
    return spikes


def _refuse_traces(trains: dict[str, Array], samples: int) -> None:
    """Lists with one value for each frame, in no order, are no trains of spikes."""
    if samples > 100 and all(len(ticks) == samples for ticks in trains.values()):
        for name, ticks in trains.items():
            if np.mean(ticks[1:] < ticks[:-1]) > 0.3:
                raise fluorescence(repr(name))


def _align(found: Calibrated, request: Request) -> None:
    """Count dates from the first tracking sample, and apply the user's offset."""
    frames = found.spikes.frames
    if frames:
        own = [] if found.frame_times is None else [found.frame_times]
        dates = frames.stamps.dates if frames.stamps and own else None
    else:
        own, dates = list(found.trains.values()), found.spikes.dates
    first = next((float(times[0]) for times in own if len(times)), 0.0)
    spike_origin, origin = clocks.origins(dates, first, found.tracking, found.times, request)
    for times in own if spike_origin else ():
        times -= spike_origin
    if offset := request.option("time_offset", 0.0):
        request.note(f"Added {offset:g} s to the tracking times.")
    if origin or offset:
        found.times = found.times - origin + offset


def build(found: Calibrated, options: dict[str, Any]) -> Recording:
    """The recording, given the other arguments of `Recording`."""
    tracking, frames = found.tracking, found.spikes.frames
    unit = tracking.length_unit or lengths.UNKNOWN_LENGTH
    options = options | {"heading": tracking.heading, "signals": tracking.signals}
    if frames is None:
        rec = Recording(found.times, tracking.position, found.trains, unit, **options)
        return rec.with_bin_width(found.spikes.bin_width) if found.spikes.bin_width else rec
    counts = {n: np.bincount(t, minlength=frames.count) for n, t in found.trains.items()}
    times, position = found.times, tracking.position
    if found.frame_times is not None:
        path = Recording(times, position, {}, unit, **options)
        times, position, options = _at_frames(path, found.frame_times, options)
    position = np.where(frames.lost[:, None], np.nan, position)
    return Recording.from_counts(times, position, counts, unit, **options)


def _at_frames(
    path: Recording, times: Array, options: dict[str, Any]
) -> tuple[Array, Array, dict[str, Any]]:
    """The cleaned path at the `times` of the frames of activity, and the options for it."""
    position = path.position_at(times)
    if np.isfinite(position[:, 0]).sum() < 2:
        raise ValueError(
            f"The frames of activity run from {np.nanmin(times):.10g} to {np.nanmax(times):.10g} s "
            f"but the tracking from {path.times[0]:.10g} to {path.times[-1]:.10g} s. Put both on "
            "one clock, with spike_clock= or time_offset=."
        )
    return (
        times,
        position,
        options
        | {
            "heading": None if path.heading is None else path.heading_at(times),
            "signals": {name: path.signal_at(name, times) for name in path.signals},
            "max_gap": max(path.track.max_gap, 1.5 * float(np.nanmedian(np.diff(times)))),
            "notes": [
                *path.track.log.lines(),
                "Position was interpolated to the frames of activity.",
            ],
        },
    )
