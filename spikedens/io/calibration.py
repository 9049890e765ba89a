"""From a file's own ticks, pixels and labels to the seconds, lengths and units of a recording."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.parts import Spikes, Tracking
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.units import METRES, length_symbol
from spikedens.recording.cleaning import heading_from_leds
from spikedens.recording.intervals import Intervals

UNKNOWN_LENGTH = "a.u."
_USUAL_LABELS = {"good", "mua", "noise", "unsorted"}
#: Tracking has failed if it covers both less than this share of its samples and this many seconds.
_LEAST_SHARE, _LEAST_SECONDS = 0.05, 10.0


def chosen_units(spikes: Spikes, request: Request) -> Spikes:
    """The units that were asked for by name or label; by default, all that were not rejected."""
    names = request.option("units")
    if unknown := [name for name in names or () if name not in spikes.trains]:
        raise ReadError(f"it has no unit {listing(unknown)}; it has {listing(spikes.trains)}")
    kept = list(spikes.trains) if names is None else list(dict.fromkeys(names))
    if spikes.labels:
        label = {name: spikes.labels.get(name, "unlabelled") for name in kept}
        wanted = {word.lower() for word in request.option("labels", ())}
        if wanted:
            kept = [name for name in kept if label[name].lower() in wanted]
        elif names is None:
            kept = [name for name in kept if label[name].lower() not in spikes.rejected]
        found = {word.lower() for word in spikes.labels.values()}
        if odd := wanted - found - _USUAL_LABELS:
            raise ReadError(f"no unit is labelled {listing(odd)}, only {listing(sorted(found))}")
        if not kept:
            raise ReadError(
                f"its units are all labelled {listing(sorted({*label.values()}))}, and none is "
                "kept. Sort the spikes, or say which labels to keep with labels="
            )
        _note_labels(label, kept, request)
    return replace(spikes, trains={name: spikes.trains[name] for name in kept})


def _note_labels(label: dict[str, str], kept: list[str], request: Request) -> None:
    def tally(counts: Counter[str]) -> str:
        return ", ".join(f"{count:,} {word}" for word, count in counts.most_common(8))

    taken = Counter(label[name] for name in kept)
    left = Counter(label.values()) - taken
    request.note(
        f"Units by label: {tally(taken)}" + (f"; left out: {tally(left)}." if left else ".")
    )


def clock(stated: float | None, option: str, request: Request) -> float | None:
    """Ticks a second: as `option` gives them, else as the file states them."""
    given = request.option(option, stated)
    if stated not in (None, 1.0, given):
        request.note(f"The file states a clock of {stated:g} Hz; {given:g} Hz was used, as asked.")
    return given


def in_seconds(spikes: Spikes, request: Request) -> tuple[dict[str, Array], Intervals | None]:
    """The trains in seconds, and the time in which all of them were observed, if limited."""
    rate = clock(spikes.clock, "spike_clock", request)
    if rate is None:
        raise ReadError(
            "its spike times are in samples, and it does not state the sampling rate. "
            "Give that in Hz with spike_clock="
        )
    trains = {name: np.asarray(ticks, float) / rate for name, ticks in spikes.trains.items()}
    each = [Intervals(spikes.observed[name] / rate) for name in trains if name in spikes.observed]
    if not each:
        return trains, None
    shared, longest = reduce(and_, each), max(spans.duration for spans in each)
    if shared.duration == 0:
        raise ReadError(
            "its units were never all observed at once. Pick some that were with units="
        )
    request.note(
        f"Valid time is limited to the {shared.duration:g} s in which every unit was observed"
        + (f"; one was observed for {longest:g} s." if longest > shared.duration else ".")
    )
    return trains, shared


def tracking_clock(tracking: Tracking, request: Request) -> float | None:
    """Ticks, or frames, a second of the tracking."""
    return clock(tracking.clock, "frame_rate" if tracking.frames else "tracking_clock", request)


def tracking_times(tracking: Tracking, request: Request) -> Array:
    """The time of each tracking sample, in seconds on the clock of the spikes."""
    rate = tracking_clock(tracking, request)
    if rate is None:
        raise ReadError(
            "the tracking has no times. Give the frame rate in Hz with frame_rate="
            if tracking.frames
            else "the tracking times are ticks of an unstated clock. "
            "Give its rate in Hz with tracking_clock="
        )
    offset = request.option("time_offset", 0.0)
    if offset:
        request.note(f"Added {offset:g} s to the tracking times.")
    return np.asarray(tracking.ticks, float) / rate + offset


def scaled(tracking: Tracking, request: Request) -> Tracking:
    """The tracking without missing-value codes, in its final unit, with any heading worked out."""
    scale, unit = _scale_and_unit(tracking, request)
    codes = request.option("missing", [])

    def convert(raw: Array) -> Array:
        points = np.array(raw, dtype=float)
        points[np.isin(points, codes).all(axis=1)] = np.nan
        return points / scale

    position, heading = convert(tracking.position), tracking.heading
    if heading is None and tracking.second_light is not None and position.shape[1] == 2:
        heading = heading_from_leds(position, convert(tracking.second_light)) + tracking.bearing
        if np.isfinite(heading).any():
            request.note("Position is that of the first light, and heading comes from both.")
    if heading is not None and not np.isfinite(heading).any():
        heading = None
    settings = tracking.settings if (scale == 1).all() else {}
    return replace(
        tracking, position=position, heading=heading, length_unit=unit, settings=settings
    )


def _scale_and_unit(tracking: Tracking, request: Request) -> tuple[Array, str | None]:
    """What to divide position by, and the unit that it then has."""
    scale = request.option("pixels_per_cm", tracking.pixels_per_cm)
    unit = tracking.length_unit
    if scale is not None:
        if np.size(scale) not in (1, tracking.position.shape[1]):
            raise ReadError(f"pixels_per_cm={scale} needs one number, or one for each axis")
        shown = " and ".join(f"{factor:g}" for factor in np.ravel(scale))
        request.note(f"Position was converted to cm at {shown} {unit or 'px'} a cm.")
        unit = "cm"
    divisor = np.ravel(1.0 if scale is None else scale)
    asked = request.option("length_unit", unit)
    if unit is None or (asked := length_symbol(asked)) == unit:
        return divisor, asked
    if unit not in METRES or asked not in METRES:
        raise ReadError(
            f"its position is in {unit}, which cannot be converted to length_unit={asked!r}. "
            "Leave that out, or give the scale with pixels_per_cm="
        )
    request.note(f"Position was converted from {unit} to {asked}.")
    return divisor * (METRES[asked] / METRES[unit]), asked


def require_path(times: Array, position: Array) -> None:
    """Refuse tracking that all but failed, of which a map would show only the few stray samples."""
    tracked = int(np.isfinite(position).all(axis=1).sum())
    if tracked >= max(_LEAST_SHARE * len(times), 1):
        return
    if not tracked or tracked * np.nanmedian(np.diff(times)) < _LEAST_SECONDS:
        raise ReadError(
            f"only {tracked:,} of its {len(times):,} tracking samples have a position, too few "
            "for a map. Check the tracker, or give other tracking with position="
        )


def common_time(epochs: Iterable[Any]) -> Intervals | None:
    """The time shared by all of `epochs` that are not None."""
    given = [Intervals(spans) for spans in epochs if spans is not None]
    return reduce(and_, given) if given else None
