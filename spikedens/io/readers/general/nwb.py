"""Neurodata Without Borders, through pynwb: the Units table and any SpatialSeries."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing.labels import label_columns, labels_among
from spikedens.io.parts import Contents, Format, Spikes, common_time
from spikedens.io.readers.general import nwb_series
from spikedens.io.readers.general.nwb_series import holder, values_of
from spikedens.io.request import ReadError, Request, listing, optional
from spikedens.io.sizes import check_counts
from spikedens.recording.intervals import Intervals

_NAME_COLUMNS = ("unit_name", "name")


def read(path: Path, request: Request) -> Contents:
    """Read a file, leaving the raw signals on the disk."""
    pynwb = optional("pynwb", "reading NWB")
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
    series = {name: part for name, part in parts.items() if _is_series(part)}
    request.found("Series", series)
    contents = Contents(
        None if units is None else _spikes(units, request),
        nwb_series.tracking(series, request) if request.tracking else None,
        common_time(spans),
        lfp=nwb_series.field_potential(series, request) if request.lfp else None,
    )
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


def _ragged(column: Any) -> list[Array]:
    """A column with a list in each row is stored as one array and where each row ends."""
    flat, ends = values_of(column.target.data), values_of(column.data).astype(np.int64)
    if len(ends) and (ends[-1] != len(flat) or (np.diff(ends, prepend=0) < 0).any()):
        raise ReadError(f"{column.name} does not fit {column.target.name}; the file is damaged")
    return np.split(flat, ends)[:-1]


def _text_column(units: Any, names: tuple[str, ...]) -> list[str]:
    """The first of these columns that the table has."""
    for name in filter(units.colnames.__contains__, names):
        cells = units[name].data[:]
        return [cell.decode() if isinstance(cell, bytes) else str(cell) for cell in cells]
    return []


def _spikes(units: Any, request: Request) -> Spikes:
    check_counts(units=len(units), spikes=len(units["spike_times"].target.data))
    rows = [f"row{row}" for row in range(len(units))]
    choices = (_text_column(units, _NAME_COLUMNS), list(map(str, values_of(units.id.data))), rows)
    names = next(names for names in choices if len(set(names)) == len(units))
    spikes = Spikes(dict(zip(names, _ragged(units["spike_times"]), strict=True)))
    request.found("Columns of its units", units.colnames)
    request.took("spikes", "spike_times")
    request.took("", "obs_intervals", *_NAME_COLUMNS)
    columns = {name: _text_column(units, (name,)) for name in label_columns(units.colnames)}
    if found := labels_among(columns):
        request.took("labels", found[0])
        spikes.labels = dict(zip(names, found[1], strict=False))
    if "obs_intervals" in units.colnames:
        spikes.observed = dict(zip(names, _ragged(units["obs_intervals"]), strict=True))
    return spikes


def _place(item: Any) -> str:
    """The names from the top of the file down to `item`."""
    at_top = item.parent is None or holder(item) == "NWBFile"
    return item.name if at_top else f"{_place(item.parent)}/{item.name}"


def _is_series(item: Any) -> bool:
    return hasattr(item, "conversion") and hasattr(item, "timestamps")


def _pairs(table: Any) -> Array:
    return np.column_stack([values_of(table[f"{end}_time"].data) for end in ("start", "stop")])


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


FORMATS = (Format("NWB", r"\.nwb", read),)
OBJECTS = {"pynwb": from_object}
