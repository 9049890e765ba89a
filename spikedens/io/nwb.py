"""Neurodata Without Borders, through pynwb: the Units table and any SpatialSeries."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io import hdf5
from spikedens.io.deeplabcut import drop_unlikely
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.request import ReadError, Request, optional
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
            return from_file(file.read(), request)


def from_file(nwb: Any, request: Request) -> Contents:
    """The contents of a `pynwb.NWBFile`."""
    has_spikes = nwb.units is not None and "spike_times" in nwb.units.colnames
    return Contents(
        _spikes(nwb.units) if request.spikes and has_spikes else None,
        _tracking(nwb, request) if request.tracking else None,
        _outside(nwb.invalid_times, request),
    )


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


def _tracking(nwb: Any, request: Request) -> Tracking | None:
    from pynwb.behavior import SpatialSeries

    found = {_place(item): item for item in nwb.all_children() if isinstance(item, SpatialSeries)}
    angles = [series for series in found.values() if _is_angle(series)]
    places = {name: series for name, series in sorted(found.items()) if series not in angles}
    if not places:
        return None
    series = request.choose("signal", places, "spatial series")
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
    return item.name if item.parent.parent is None else f"{_place(item.parent)}/{item.name}"


def _is_angle(series: Any) -> bool:
    return series.unit.lower() in ANGLES or series.parent.neurodata_type == "CompassDirection"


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


def _outside(invalid: Any, request: Request) -> Intervals | None:
    """All time but the intervals that the file marks as invalid."""
    if invalid is None or not len(invalid):
        return None
    bad = Intervals(
        np.column_stack([_values(invalid[f"{end}_time"].data) for end in ("start", "stop")])
    )
    request.note(f"Left out the {bad.duration:g} s that the file marks as invalid.")
    return Intervals(np.concatenate([[-np.inf], bad.pairs.ravel(), [np.inf]]).reshape(-1, 2))
