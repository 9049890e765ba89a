"""`export`: a table of results and its rate maps, in the format that the suffix names."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spikedens._files import replacing
from spikedens.io.request import listing, naming
from spikedens.io.writers import matlab, nwb

_SUMMARY, _MAPS = "summary.csv", "rate_maps.nc"
_TEXT_COLUMNS = ("session", "unit", "model", "status", "length_unit", "label_reason")


def export(
    results: pd.DataFrame | str | os.PathLike[str] | None,
    path: str | os.PathLike[str],
    maps: Any = None,
    *,
    session: Mapping[str, Any] | str | os.PathLike[str] | None = None,
) -> Path:
    """Write a table and rate maps as a MATLAB file, or as a processing module of an NWB file.

    Parameters
    ----------
    results : path or pandas.DataFrame
        The folder that `analyze` wrote, with the maps of each session; or any table; or None for
        maps alone.
    path : path
        Ends in ``.mat`` or ``.nwb``. An NWB file of a recording keeps all that it holds, and gains
        the module. Nothing is replaced unless all of it was written.
    maps : xarray.DataArray, xarray.Dataset or dict, optional
        One rate map, those of ``rate_maps.nc``, or a map for each unit by name.
    session : path or dict, optional
        For NWB: the recording's own NWB file, of which `path` becomes a copy with the module added.
        Or the fields of a new `pynwb.NWBFile`, with those of its subject as a dict under "subject".

    Returns
    -------
    pathlib.Path
        The file that was written.
    """
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in (".mat", ".nwb"):
        raise ValueError(f"{target.name} should end in .mat or .nwb, which decides the format.")
    if suffix == ".mat" and session is not None:
        raise ValueError(
            "session= describes an NWB file, and does not apply to .mat. Leave it out."
        )
    by_session: dict[str, xr.Dataset] = {}
    if isinstance(results, str | os.PathLike):
        results, by_session = _read_folder(Path(results).expanduser())
    table = _as_table(results)
    by_session = by_session if maps is None else {"": _as_dataset(maps)}
    if table is None and not by_session:
        raise ValueError("There is nothing to export. Give a folder of results, a table or maps.")
    try:
        with naming(target.name), replacing(target) as scratch:
            if suffix == ".mat":
                matlab.write(scratch, table, by_session)
            else:
                nwb.write(scratch, table, by_session, nwb.session_of(target, session))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise ValueError(f"{target} cannot be written: {cause}. Name another place.") from error
    return target


def _read_folder(folder: Path) -> tuple[pd.DataFrame, dict[str, xr.Dataset]]:
    """The table, and the maps of each session. Those of a lone recording go under ""."""
    if not (folder / _SUMMARY).is_file():
        raise ValueError(f"{folder} has no {_SUMMARY}. Give the folder that analyze wrote.")
    table = _read_table(folder / _SUMMARY)
    places = _sessions_in(folder) if "session" in table else {}
    places = places or ({"": folder} if (folder / _MAPS).is_file() else {})
    maps = {name: xr.load_dataset(at / _MAPS, engine="scipy") for name, at in places.items()}
    return table, maps


def _read_table(file: Path) -> pd.DataFrame:
    texts = dict.fromkeys(_TEXT_COLUMNS, str)
    table = pd.read_csv(file, dtype=texts, keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(_TEXT_COLUMNS):
        # The apostrophe only keeps spreadsheets from taking a name for a formula.
        table[name] = table[name].fillna("").str.removeprefix("'")
    return table


def _sessions_in(folder: Path) -> dict[str, Path]:
    """The folder of each session, as the settings give it: not every name can be a folder's."""
    file = folder / "settings.json"
    try:
        listed = json.loads(file.read_bytes()).get("sessions", {}) if file.is_file() else {}
        places = {name: folder / "sessions" / Path(place).name for name, place in listed.items()}
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"{file} is damaged ({error}). Run analyze again.") from None
    if lacking := [name for name, place in places.items() if not (place / _MAPS).is_file()]:
        warnings.warn(f"{folder} has lost the maps of {listing(lacking)}.", stacklevel=4)
    return {name: place for name, place in places.items() if name not in lacking}


def _as_table(results: Any) -> dict[str, Any] | None:
    """Each column as numbers, booleans or text, with any index that has a name before them."""
    if results is None:
        return None
    if isinstance(results, pd.Series):
        results = results.to_frame().T
    if not isinstance(results, pd.DataFrame):
        raise ValueError(
            f"results is a {type(results).__name__}, but must be a folder or a table. "
            "Give maps as maps=."
        )
    table = results.reset_index(drop=not any(results.index.names)).infer_objects()
    if not len(table) or table.columns.map(str).has_duplicates:
        raise ValueError("The table should have rows, and a name of its own for each column.")
    return {str(name): _plain(column) for name, column in table.items()}


def _plain(column: pd.Series) -> Any:
    known = column.dropna().infer_objects()
    if known.dtype.kind not in "biuf" and (len(known) or column.dtype.kind not in "biuf"):
        return np.array([("" if pd.isna(cell) else str(cell)) for cell in column], object)
    if len(known) < len(column):
        return column.to_numpy(float, na_value=np.nan)
    return np.array(known.tolist())


def _as_dataset(maps: Any) -> xr.Dataset:
    """The maps as variables with a first axis "unit" if there are several."""
    if isinstance(maps, xr.Dataset):
        return maps
    if isinstance(maps, xr.DataArray):
        return maps.to_dataset(name="rate")
    if not (isinstance(maps, Mapping) and maps and all(hasattr(m, "dims") for m in maps.values())):
        raise ValueError(
            f"maps is a {type(maps).__name__}, but must be a rate map, a Dataset of them, or a "
            "dict with one for each unit."
        )
    try:
        stacked = xr.concat(
            list(maps.values()), "unit", coords="different", compat="equals", join="exact"
        )
    except ValueError:
        raise ValueError("The maps have different bins. Make them on one arena and size.") from None
    return _as_dataset(stacked.assign_coords(unit=np.array(list(map(str, maps)), object)))
