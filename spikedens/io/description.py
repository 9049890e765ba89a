"""Words for the user: what a file with only one half holds, and the line that would open it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.calibration import clocks, lengths, units
from spikedens.io.ledger import Question
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.request import Request, naming

_MOST_UNITS_LISTED = 100


def line_to_type(given: Mapping[str, Any], questions: Mapping[str, Question]) -> str:
    """The call that was made, with the options that it lacks. Capitals are to be filled in."""
    shown = {name: _literal(name, value) for name, value in given.items()}
    answers = {option: question.example for option, question in questions.items()}
    if "variables" in shown.keys() & answers.keys():
        answers["variables"] = f"{shown['variables'][:-1]},{answers['variables'][1:]}"
    source, *options = (shown | answers).items()
    return f"sd.load({', '.join([source[1], *(f'{name}={value}' for name, value in options)])})"


def _literal(name: str, value: Any) -> str:
    """`value` as it would be typed, or `name` if it is an object."""
    if name == "variables" and isinstance(value, Mapping):
        value = ",".join(f"{role}={variable}" for role, variable in value.items())
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if isinstance(value, list | tuple) and len(value) <= 20:
        items = [_literal("", item) for item in value]
        return f"[{', '.join(items)}]" if all(items) else name
    value = value.item() if isinstance(value, np.generic) else value
    return repr(value) if value is None or isinstance(value, str | int | float) else name


def describe_half(contents: Contents, request: Request) -> str:
    """Counts, ranges and the reader's notes, without needing a clock or a scale."""
    lines, title = [], request.source
    with naming(title):
        if contents.spikes is not None:
            lines = [f"{title}: spikes without tracking", *_spikes(contents.spikes, request)]
        elif contents.tracking is not None:
            lines = [f"{title}: tracking without spikes", *_tracking(contents.tracking, request)]
    if unused := request.unused_options():
        request.note(f"Not used on this half: {', '.join(unused)}.")
    return "\n  ".join(lines + request.ledger.warnings + request.ledger.lines())


def _spikes(spikes: Spikes, request: Request) -> list[str]:
    if all(spikes.labels.get(name) in spikes.rejected for name in spikes.trains):
        request.note("No unit has a label that is kept by default.")
        spikes = replace(spikes, rejected=())
    trains = units.chosen_units(spikes, request).trains
    ticks = np.concatenate([np.empty(0), *trains.values()])
    rate = clocks.clock(spikes.clock, "spike_clock", request)
    span = _span(ticks / rate, "s") if rate else _span(ticks, "samples (spike_clock= is needed)")
    if spikes.frames:
        span = f"in {spikes.frames.count:,} frames. {spikes.frames.rule}"
    lines = [f"Units: {len(trains):,}", f"Spikes: {len(ticks):,}, {span}"]
    for name in list(trains)[:_MOST_UNITS_LISTED]:
        lines.append(f"  {name}: {len(trains[name]):,} {spikes.labels.get(name, '')}".rstrip())
    if len(trains) > _MOST_UNITS_LISTED:
        lines.append(f"  and {len(trains) - _MOST_UNITS_LISTED:,} more units")
    return lines


def _tracking(tracking: Tracking, request: Request) -> list[str]:
    if clocks.tracking_clock(tracking, request):
        times = clocks.tracking_times(tracking, request) + request.option("time_offset", 0.0)
        span = _span(times, "s since 1970" if tracking.dates else "s")
    elif tracking.frames:
        span = _span(tracking.ticks, "frames (frame_rate= is needed)")
    else:
        span = _span(tracking.ticks, "ticks (tracking_clock= is needed)")
    tracking = lengths.scaled(tracking, request)
    tracked = tracking.position[np.isfinite(tracking.position).all(axis=1)]
    unit = tracking.length_unit or lengths.UNKNOWN_LENGTH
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
