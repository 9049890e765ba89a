"""The time series of an NWB file: position, head direction and the field potential."""

import re
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import angles, position, potential
from spikedens.io.files import hdf5
from spikedens.io.parts import Potential, Tracking, untracked
from spikedens.io.request import ReadError, Request
from spikedens.io.sizes import check_counts, check_unpacked
from spikedens.io.units import ANGLES, length_symbol
from spikedens.recording.signals import on_clock

_HEADING = re.compile(r"(?i)head.?(dir|angle)|heading|(?<![a-z])hd(?![a-z])")
_AXIS = re.compile(
    r"(?<![A-Za-z])[xyzXYZ](?![a-z])|(?<=[a-z])[XYZ](?![a-z])|^[xyz](?=pos)|(?<=pos)[xyz]$"
)


def values_of(data: Any) -> Array:
    """A dataset or a list, in memory."""
    return hdf5.values(data) if hasattr(data, "is_virtual") else np.asarray(data)


def holder(item: Any) -> str | None:
    """The type of the container that `item` is in."""
    return getattr(item.parent, "neurodata_type", None)


def tracking(series: dict[str, Any], request: Request) -> Tracking | None:
    """The position among all of a file's `series`, with the head direction that goes with it."""
    directions = {name: one for name, one in series.items() if _is_heading(one, series)}
    choices = _positions({n: one for n, one in series.items() if n not in directions}, request)
    if not choices:
        return None
    names = request.choose("signal", choices, "series")
    request.took("position", *names)
    first, *others = (series[name] for name in names)
    if any(one.unit != first.unit for one in others):
        raise ReadError("its series x and y differ in unit. Pick one with signal=")
    times, points = _samples(first, request.option("missing", []))
    axes = [on_clock(*_samples(one, request.option("missing", [])), times) for one in others]
    unit = length_symbol(first.unit)
    stated = unit.lower() not in ("", "n.a.", "n/a", "unknown", "a.u.")
    found = Tracking(times, np.column_stack([points, *axes]), length_unit=unit if stated else None)
    found = position.on_the_floor(found, [" and ".join(names)], request)
    if getattr(first, "confidence", None) is not None:
        position.drop_unlikely(found.position, values_of(first.confidence), request)
        # Without the video at hand, DeepLabCut's exporter stores frame numbers as seconds.
        if np.array_equal(times, np.arange(len(times))):
            found.clock, found.frames = None, True
    if (heading := _heading(directions, series, times, request)) is not None:
        found.heading = heading
    return found


def _width(series: Any) -> int:
    shape = getattr(series.data, "shape", None) or np.shape(series.data)
    return int(np.prod(shape[1:]))


def _is_heading(one: Any, series: dict[str, Any]) -> bool:
    """An angle that is alone in a Position is the place on a circular track."""
    if holder(one) == "CompassDirection" or (_HEADING.search(one.name) and _width(one) == 1):
        return True
    if one.unit.lower() not in ANGLES or not hasattr(one, "reference_frame"):
        return False
    if holder(one) == "Position":
        beside = [other for other in series.values() if other.parent is one.parent]
        return bool(re.search("(?i)dir|orient|yaw", one.name)) and len(beside) > 1
    return holder(one) != "EyeTracking"


def _positions(series: dict[str, Any], request: Request) -> dict[str, list[str]]:
    """The series of each choice of position: one of all axes, or one for each."""
    spatial = [n for n, one in series.items() if hasattr(one, "reference_frame")]
    body = [name for name in spatial if holder(series[name]) != "EyeTracking"]
    paired = _by_axis(
        [n for n in body or series if _width(series[n]) == 1 and (body or n not in spatial)]
    )
    single = {n: [n] for n in body if not any(n in names for names in paired.values())}
    choices = single | paired
    wanted = request.options.get("signal")
    if wanted is None:
        # Speed is often kept as a SpatialSeries too.
        rates = [
            n for n in single if re.search("(?i)speed|veloc|accel|/s$", f"{n} {series[n].unit}")
        ]
        return {name: names for name, names in choices.items() if name not in rates} or choices
    if any(f"/{name}".endswith(f"/{wanted}") for name in choices):
        return choices
    return choices | {name: [name] for name in series}


def _by_axis(names: list[str]) -> dict[str, list[str]]:
    """Series whose names differ only in x, y and z, under a name with "xy" in that place."""
    groups: dict[str, dict[str, str]] = {}
    for name in names:
        folder, slash, last = name.rpartition("/")
        if axis := _AXIS.search(last):
            shared = folder + slash + _AXIS.sub("xy", last, count=1)
            groups.setdefault(shared, {})[axis[0].lower()] = name
    return {n: [g[a] for a in sorted(g)] for n, g in groups.items() if g.keys() >= {"x", "y"}}


def _times(series: Any, count: int) -> Array:
    if series.timestamps is None and not series.rate > 0:
        raise ReadError(f"{series.name!r} has no timestamps, and a rate of {series.rate}")
    if series.timestamps is None:
        return series.starting_time + np.arange(count) / series.rate
    if len(times := values_of(series.timestamps)) != count:
        raise ReadError(f"{series.name!r} has {count:,} samples but {len(times):,} times")
    return times


def _samples(series: Any, missing: list[float]) -> tuple[Array, Array]:
    """Times (n,) in seconds, and values (n, d) as data × conversion + offset."""
    check_counts(samples=len(series.data))
    data = untracked(values_of(series.data).reshape(len(series.data), -1), missing)
    return _times(series, len(data)), data * series.conversion + series.offset


def _heading(
    directions: dict[str, Any], series: dict[str, Any], times: Array, request: Request
) -> Array | None:
    """Head direction at the times of the position, where it was measured."""
    if given := request.roles(["heading"]):
        directions = {
            n: one for n, one in series.items() if f"/{n}".endswith(f"/{given['heading']}")
        }
        if not directions:
            raise ReadError(f"it has no series {given['heading']!r}")
    single = {name: one for name, one in directions.items() if _width(one) == 1}
    if len(single) != 1:
        if directions:
            request.warn(
                "Head direction was left out: no one series has one angle a sample. If there are "
                "several, name one, as in variables='heading=NAME'."
            )
        return None
    ((name, one),) = single.items()
    own_times, values = _samples(one, request.option("missing", []))
    request.took("heading", name)
    return on_clock(
        own_times, angles.radians(values[:, 0], one.unit, name, request), times, 2 * np.pi
    )


def field_potential(series: dict[str, Any], request: Request) -> Potential | None:
    """One channel, counted from 0, of the series that is kept or named as the field potential."""
    named = [n for n, one in series.items() if holder(one) == "LFP" or re.search("(?i)lfp|eeg", n)]
    electrical = [n for n, one in series.items() if one.neurodata_type == "ElectricalSeries"]
    wanted = request.roles(["lfp"]).get("lfp") or request.options.get("lfp_channel")
    asked = [name for name in series if f"/{name}".endswith(f"/{wanted}")]
    if not (names := asked or named or electrical):
        return None
    one, channel = series[names[0]], 0
    request.took("lfp", names[0])
    if not asked or request.roles(["lfp"]):
        channel = potential.channel(range(_width(one)), request)
    request.option("lfp_channel")
    check_unpacked(16 * len(one.data))
    data = hdf5.own(one.data) if hasattr(one.data, "is_virtual") else np.asarray(one.data)
    gains = getattr(one, "channel_conversion", None)
    gain = one.conversion * (1 if gains is None else float(gains[channel]))
    values = (data[:, channel] if data.ndim > 1 else data[:]) * float(gain) + one.offset
    if one.timestamps is None:
        return potential.sampled(values, float(one.rate), request, float(one.starting_time))
    return Potential(_times(one, len(values)), values)
