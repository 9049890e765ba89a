"""Results as an NWB processing module, in a new file or beside their recording."""

import shutil
import uuid
import warnings
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spikedens._types import Array
from spikedens.io.files import hdf5
from spikedens.io.request import ReadError, optional, parsing

#: One of the few names that NWB's best practices allow a module.
_MODULE = "ecephys"
_PREFIX = "spikedens"
#: Names that a table keeps for itself.
_RESERVED = ("id", "name", "description", "colnames", "columns", "parent", "children", "fields")


def session_of(target: Path, session: Any) -> Path | Mapping[str, Any]:
    """What the file is built on. A recording that lies at `target` is never thrown away."""
    if target.exists() and not hdf5.satisfies(target, _holds_only_results):
        if session is not None and (isinstance(session, Mapping) or Path(session) != target):
            raise ReadError(
                "it holds other data. Name a new file, or leave out session= to add to it"
            )
        return target
    return session if isinstance(session, Mapping) else Path(session) if session else {}


def _holds_only_results(file: Any) -> bool:
    return "identifier" in file and file["identifier"][()].startswith(f"{_PREFIX}-".encode())


def write(
    path: Path,
    table: dict[str, Array] | None,
    maps: Mapping[str, xr.Dataset],
    session: Path | Mapping[str, Any],
) -> None:
    """Write the tables "spikedens_summary" and "spikedens_maps", and one of each axis's bins.

    The tables of the maps of named sessions end in their number, from 1.
    """
    pynwb = optional("pynwb", "writing NWB")
    tables = [] if table is None else [_table("summary", "A row for each result.", table)]
    for number, (name, one) in enumerate(maps.items(), 1):
        tables += _map_tables(one, name, f"_{number}" if name else "")
    if isinstance(session, Mapping):
        with pynwb.NWBHDF5IO(path, "w") as file:
            file.write(_with_tables(_new_file(pynwb, session), tables))
        return
    if not session.is_file() or not hdf5.is_hdf5(session):
        raise ReadError(f"{session} is not an NWB file, so the results cannot be added to it")
    shutil.copyfile(session, path)
    with parsing("NWB", session.name), pynwb.NWBHDF5IO(path, "r+", load_namespaces=True) as file:
        file.write(_with_tables(file.read(), tables))


def _new_file(pynwb: Any, session: Mapping[str, Any]) -> Any:
    if lacking := [name for name in ("session_start_time", "subject") if name not in session]:
        warnings.warn(
            f"The NWB file lacks the true {' and '.join(lacking)}, which archives and nwbinspector "
            "ask for. Give them, or the recording's own NWB file, with session=.",
            stacklevel=4,
        )
    stand_in = " Its start time is that of the export." * ("session_start_time" in lacking)
    fields = {
        "session_description": f"Results of spikedens.{stand_in}",
        "identifier": f"{_PREFIX}-{uuid.uuid4()}",
        "session_start_time": datetime.now(UTC),
    } | dict(session)
    try:
        if isinstance(start := fields["session_start_time"], str):
            fields["session_start_time"] = datetime.fromisoformat(start)
        if isinstance(subject := fields.get("subject"), Mapping):
            fields["subject"] = pynwb.file.Subject(**subject)
        return pynwb.NWBFile(**fields)
    except (TypeError, ValueError) as fault:
        raise ReadError(f"session= should hold the fields of an NWBFile ({fault})") from None


def _with_tables(nwb: Any, tables: list[Any]) -> Any:
    if _MODULE not in nwb.processing:
        nwb.create_processing_module(_MODULE, "Rate maps and scores of the units, by spikedens.")
    module = nwb.processing[_MODULE]
    if any(name.startswith(_PREFIX) for name in module.data_interfaces):
        raise ReadError("it has results of spikedens already. Start from a copy without them")
    module.add(tables)
    return nwb


def _table(
    name: str, about: str, columns: dict[str, Array], details: Mapping[str, str] | None = None
) -> Any:
    from hdmf.common import DynamicTable, VectorData

    def column(title: str, values: Array) -> Any:
        safe = title.replace("/", "_per_").replace(":", "_") + "_" * (title in _RESERVED)
        data = list(map(str, values)) if values.dtype.kind in "OUS" else values
        description = (details or {}).get(title, f"{title}, as the docs of spikedens define it.")
        return VectorData(name=safe, description=description, data=data)

    made = [column(title, values) for title, values in columns.items()]
    return DynamicTable(name=f"{_PREFIX}_{name}", description=about, columns=made)


def _map_tables(maps: xr.Dataset, session: str, ending: str) -> list[Any]:
    """A table with a row for each unit, and one for each set of axes that the rest lie on."""
    if "unit" not in maps.dims:
        maps = maps.expand_dims("unit")
    groups: dict[str, dict[str, Array]] = {}
    details = {}
    for key, values in maps.variables.items():
        name, axes = str(key), [str(axis) for axis in values.dims]
        if "unit" in axes:
            values, group = values.transpose("unit", ...), "maps"
        else:
            group = "bins_" + "_".join(axes) if axes else "settings"
        groups.setdefault(group, {})[name] = np.atleast_1d(values.values)
        unit = f" in {values.attrs['units']}" if values.attrs.get("units") else ""
        title = values.attrs.get("long_name", name)
        details[name] = f"{title}{unit}, along {', '.join(map(str, values.dims)) or 'no axis'}."
    about = {"maps": "Rate maps, a row for each unit. NaN marks a bin that was not visited."}
    shared, whose = "What the rate maps of all units share.", f" Session: {session}" * bool(session)
    return [
        _table(group + ending, about.get(group, shared) + whose, columns, details)
        for group, columns in groups.items()
    ]
