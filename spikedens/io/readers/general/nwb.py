"""Neurodata Without Borders, through pynwb: the Units table and any SpatialSeries."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.calibration import common_time
from spikedens.io.files import hdf5
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.readers.tools.deeplabcut import drop_unlikely
from spikedens.io.request import ReadError, Request, listing, optional
from spikedens.io.sizes import check_counts
from spikedens.io.units import ANGLES, length_symbol
from spikedens.recording.intervals import Intervals

_NAME_COLUMNS = ("unit_name", "name")
_LABEL_COLUMNS = ("quality", "KSLabel")


def read(path: Path, request: Request) -> Contents:
    """Read a file, leaving the raw signals on the disk."""
    pynwb = optional("pynwb", "NWB")
    with warnings.catch_warnings():
        # pynwb remarks on every schema that is older than its own.
        warnings.simplefilter("ignore")
        with pynwb.NWBHDF5IO(path, "r", load_namespaces=True) as file:
            return from_object(file.read(), request)


def from_object(source: Any, request: Request) -> Contents:
    """The contents of a `pynwb.NWBFile`, or of a part of one such as its Units or a series."""
    if not hasattr(source, "all_children"):
        raise ReadError("give an NWBFile, its Units, or its Position or SpatialSeries")
    parts = dict(sorted({_place(part): part for part in source.all_children()}.items()))
    units = _units(source, parts) if request.spikes else None
    spans = [_outside(getattr(source, "invalid_times", None), request), _tagged(source, request)]
    contents = Contents(
        None if units is None else _spikes(units),
        _tracking(parts, request) if request.tracking else None,
        common_time(spans),
    )
    series = [name for name, part in parts.items() if _is_series(part)]
    if series and request.tracking and contents.tracking is None:
        contents.advice = f"If one of {listing(series)} is the position, name it with signal="
    return contents


def _units(source: Any, parts: dict[str, Any]) -> Any:
    """The file's main table of spike times, or else the only one that a processing module has."""
    from pynwb.misc import Units

    tables = {
        name: part
        for name, part in parts.items()
        if isinstance(part, Units) and "spike_times" in part.colnames
    }
    found = [table for table in tables.values() if table.parent is source] or [*tables.values()]
    if len(found) > 1:
        raise ReadError(
            f"it has several tables of units: {listing(tables)}. Open it with pynwb, and pass one"
        )
    return found[0] if found else None


def _values(data: Any) -> Array:
    return hdf5.values(data) if hasattr(data, "is_virtual") else np.asarray(data)


def _ragged(column: Any) -> list[Array]:
    """A column with a list in each row is stored as one array and where each row ends."""
    flat, ends = _values(column.target.data), _values(column.data).astype(np.int64)
    if len(ends) and (ends[-1] != len(flat) or (np.diff(ends, prepend=0) < 0).any()):
        raise ReadError(f"{column.name} does not fit {column.target.name}; the file is damaged")
    return np.split(flat, ends)[:-1]


def _text_column(units: Any, names: tuple[str, ...]) -> list[str]:
    """The first of these columns that the table has."""
    for name in filter(units.colnames.__contains__, names):
        cells = units[name].data[:]
        return [cell.decode() if isinstance(cell, bytes) else str(cell) for cell in cells]
    return []


def _spikes(units: Any) -> Spikes:
    check_counts(units=len(units), spikes=len(units["spike_times"].target.data))
    rows = [f"row{row}" for row in range(len(units))]
    choices = (_text_column(units, _NAME_COLUMNS), list(map(str, _values(units.id.data))), rows)
    names = next(names for names in choices if len(set(names)) == len(units))
    spikes = Spikes(dict(zip(names, _ragged(units["spike_times"]), strict=True)))
    spikes.labels = dict(zip(names, _text_column(units, _LABEL_COLUMNS), strict=False))
    if "obs_intervals" in units.colnames:
        spikes.observed = dict(zip(names, _ragged(units["obs_intervals"]), strict=True))
    return spikes


def _tracking(parts: dict[str, Any], request: Request) -> Tracking | None:
    from pynwb.behavior import SpatialSeries

    spatial = {name: part for name, part in parts.items() if isinstance(part, SpatialSeries)}
    body = {name: one for name, one in spatial.items() if _holder(one) != "EyeTracking"}
    angles = [series for series in body.values() if _is_angle(series)]
    places = {name: series for name, series in body.items() if series not in angles}
    if (wanted := request.options.get("signal")) is not None and not any(
        f"/{name}".endswith(f"/{wanted}") for name in places
    ):
        places = {name: part for name, part in parts.items() if _is_series(part)}
    if not places:
        return None
    if wanted is None and [series.name.lower() for series in places.values()] == ["x", "y"]:
        series, second = places.values()
        times, position = _side_by_side(series, second)
    else:
        series = request.choose("signal", places, "series")
        times, position = _samples(series)
    if position.shape[1] > 2:
        request.note(f"Only the first two of the {position.shape[1]} axes of position were used.")
    unit = length_symbol(series.unit)
    stated = unit.lower() not in ("", "n.a.", "n/a", "unknown", "a.u.")
    tracking = Tracking(times, position[:, :2], length_unit=unit if stated else None)
    if getattr(series, "confidence", None) is not None:
        drop_unlikely(tracking.position, _values(series.confidence), request)
        # Without the video at hand, DeepLabCut's exporter stores frame numbers as seconds.
        if np.array_equal(times, np.arange(len(times))):
            tracking.clock, tracking.frames = None, True
    tracking.heading = _heading(angles, times, request)
    return tracking


def _place(item: Any) -> str:
    """The names from the top of the file down to `item`."""
    at_top = item.parent is None or _holder(item) == "NWBFile"
    return item.name if at_top else f"{_place(item.parent)}/{item.name}"


def _holder(item: Any) -> str | None:
    return getattr(item.parent, "neurodata_type", None)


def _is_series(item: Any) -> bool:
    return hasattr(item, "conversion") and hasattr(item, "timestamps")


def _is_angle(series: Any) -> bool:
    """Whether a series is a heading. In a Position, an angle is the place on a circular track."""
    in_angles = series.unit.lower() in ANGLES and _holder(series) != "Position"
    return in_angles or _holder(series) == "CompassDirection"


def _side_by_side(x: Any, y: Any) -> tuple[Array, Array]:
    """As `_samples`, for a position that is kept as one series an axis."""
    (times, first), (other_times, second) = _samples(x), _samples(y)
    if x.unit != y.unit or not np.array_equal(times, other_times, equal_nan=True):
        raise ReadError("its series x and y differ in unit or times. Pick one with signal=")
    return times, np.hstack([first, second])


def _samples(series: Any) -> tuple[Array, Array]:
    """Times (n,) in seconds, and values (n, d) as data × conversion + offset."""
    check_counts(samples=len(series.data))
    values = _values(series.data).astype(float) * series.conversion + series.offset
    if series.timestamps is not None:
        times = _values(series.timestamps)
    elif series.rate > 0:
        times = series.starting_time + np.arange(len(values)) / series.rate
    else:
        raise ReadError(f"{series.name!r} has no timestamps, and a rate of {series.rate}")
    if len(times) != len(values):
        raise ReadError(f"{series.name!r} has {len(values):,} samples but {len(times):,} times")
    return times, values[:, None] if values.ndim == 1 else values


def _heading(angles: list[Any], times: Array, request: Request) -> Array | None:
    """Head direction, if the file has just one, in a stated unit, at the times of the position."""
    if len(angles) == 1 and (degrees := ANGLES.get(angles[0].unit.lower())) is not None:
        own_times, values = _samples(angles[0])
        if values.shape[1] == 1 and np.array_equal(own_times, times):
            return np.radians(values[:, 0]) if degrees else values[:, 0]
    if angles:
        request.note("Head direction was left out: it is not one angle for each position.")
    return None


def _pairs(table: Any) -> Array:
    return np.column_stack([_values(table[f"{end}_time"].data) for end in ("start", "stop")])


def _tagged(source: Any, request: Request) -> Intervals | None:
    """The file's epochs that carry the tag that the user names."""
    epochs = getattr(source, "epochs", None)
    if epochs is None or "tags" not in epochs.colnames:
        return None
    tags = [set(map(str, epochs["tags"][row])) for row in range(len(epochs))]
    known, wanted = sorted(set().union(*tags)), request.option("epochs")
    if wanted in known:
        return Intervals(_pairs(epochs)[[wanted in row for row in tags]])
    if wanted not in (None, "all"):
        raise ReadError(f"epochs={wanted!r} is not among the tags of its epochs: {listing(known)}")
    if known and wanted is None:
        request.note(f"Its epochs {listing(known)} were not applied; name one with epochs=.")
    return None


def _outside(invalid: Any, request: Request) -> Intervals | None:
    """All time but the intervals that the file marks as invalid."""
    if invalid is None or not len(invalid):
        return None
    bad = Intervals(_pairs(invalid))
    request.note(f"Left out the {bad.duration:g} s that the file marks as invalid.")
    return Intervals(np.concatenate([[-np.inf], bad.pairs.ravel(), [np.inf]]).reshape(-1, 2))
