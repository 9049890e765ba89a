"""What a file with only spikes or only tracking holds, in words."""

from dataclasses import replace

import numpy as np

from spikedens._types import Array
from spikedens.io import calibration
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.request import Request, naming

_MOST_UNITS_LISTED = 100


def describe_half(title: str, contents: Contents, request: Request) -> str:
    """Counts, ranges and the reader's notes, without needing a clock or a scale."""
    lines = []
    with naming(title):
        if contents.spikes is not None:
            lines = [f"{title}: spikes without tracking", *_spikes(contents.spikes, request)]
        elif contents.tracking is not None:
            lines = [f"{title}: tracking without spikes", *_tracking(contents.tracking, request)]
    if unused := sorted(request.options.keys() - request.used):
        request.note(f"Not used on this half: {', '.join(unused)}.")
    return "\n  ".join(lines + request.notes)


def _spikes(spikes: Spikes, request: Request) -> list[str]:
    if all(spikes.labels.get(name) in spikes.rejected for name in spikes.trains):
        request.note("No unit has a label that is kept by default.")
        spikes = replace(spikes, rejected=())
    trains = calibration.chosen_units(spikes, request).trains
    ticks = np.concatenate([np.empty(0), *trains.values()])
    rate = calibration.clock(spikes.clock, "spike_clock", request)
    span = _span(ticks / rate, "s") if rate else _span(ticks, "samples (spike_clock= is needed)")
    lines = [f"Units: {len(trains):,}", f"Spikes: {len(ticks):,}, {span}"]
    for name in list(trains)[:_MOST_UNITS_LISTED]:
        lines.append(f"  {name}: {len(trains[name]):,} {spikes.labels.get(name, '')}".rstrip())
    if len(trains) > _MOST_UNITS_LISTED:
        lines.append(f"  and {len(trains) - _MOST_UNITS_LISTED:,} more units")
    return lines


def _tracking(tracking: Tracking, request: Request) -> list[str]:
    if calibration.tracking_clock(tracking, request):
        span = _span(calibration.tracking_times(tracking, request), "s")
    elif tracking.frames:
        span = _span(tracking.ticks, "frames (frame_rate= is needed)")
    else:
        span = _span(tracking.ticks, "ticks (tracking_clock= is needed)")
    tracking = calibration.scaled(tracking, request)
    tracked = tracking.position[np.isfinite(tracking.position).all(axis=1)]
    unit = tracking.length_unit or calibration.UNKNOWN_LENGTH
    return [
        f"Samples: {len(tracking.ticks):,}, {span}",
        f"Tracked: {len(tracked):,}",
        *(f"{axis}: {_span(values, unit)}" for axis, values in zip("xy", tracked.T, strict=False)),
    ]


def _span(values: Array, unit: str) -> str:
    values = values[np.isfinite(values)]
    if not len(values):
        return "no range"
    low, high = (
        np.format_float_positional(end, 3, trim="-") for end in (values.min(), values.max())
    )
    return f"from {low} to {high} {unit}"
