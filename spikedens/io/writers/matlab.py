"""Results as a MATLAB file: the structs `summary`, for struct2table, and `maps`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spikedens._types import Array

_LONGEST_NAME = 63


def write(path: Path, table: dict[str, Array] | None, maps: Mapping[str, xr.Dataset]) -> None:
    """Each column is a column vector or a cell of text. `maps.dims` names each array's axes.

    The maps of named sessions are a cell of such structs, each with its `session`.
    """
    from scipy.io import savemat

    variables: dict[str, Any] = {} if table is None else {"summary": _struct(table)}
    if "" in maps:
        variables["maps"] = _maps(maps[""])
        variables |= _provenance(maps[""])
    elif maps:
        each = [{"session": name} | _maps(one) | _provenance(one) for name, one in maps.items()]
        variables["maps"] = np.array(each, object)
    with path.open("wb") as file:
        savemat(file, variables, long_field_names=True, do_compression=True, oned_as="column")


def _maps(maps: xr.Dataset) -> dict[str, Any]:
    arrays = {str(name): values for name, values in maps.variables.items()}
    return _struct({name: values.values for name, values in arrays.items()}) | {
        "dims": _struct({n: np.array(v.dims, object) for n, v in arrays.items()}),
        "units": _struct({n: str(v.attrs.get("units", "")) for n, v in arrays.items()}),
    }


def _provenance(maps: xr.Dataset) -> dict[str, str]:
    return {"provenance": maps.attrs["provenance"]} if "provenance" in maps.attrs else {}


def _struct(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields under names that MATLAB accepts, with numbers as the doubles that it expects."""
    struct: dict[str, Any] = {}
    for name, values in fields.items():
        valid = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))
        valid = unique = valid[: _LONGEST_NAME - 4]
        while unique in struct:
            unique = f"{valid}_{len(struct)}" if unique == valid else f"{unique}_"
        kind = getattr(getattr(values, "dtype", None), "kind", "")
        struct[unique] = (
            values.astype({"i": float, "u": float, "U": object}[kind])
            if kind in ("i", "u", "U")
            else values
        )
    return struct
