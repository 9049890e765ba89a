"""CellExplorer: base.spikes.cellinfo.mat, base.cell_metrics.cellinfo.mat, base.*.behavior.mat."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import position
from spikedens.io.choosing.arrays import spikes as array_spikes
from spikedens.io.choosing.nesting import outline
from spikedens.io.choosing.variables import scalar
from spikedens.io.files.matfile import read_arrays
from spikedens.io.options import SPIKE_ROLES, TRACKING_ROLES
from spikedens.io.parts import NOISE, Contents, Format, Spikes, Tracking, siblings
from spikedens.io.readers.systems import neuroscope
from spikedens.io.request import ReadError, Request, parsing
from spikedens.io.units import length_symbol

_ENDING = r"\.(?:spikes|cell_metrics)\.cellinfo\.mat|\.[^.]+\.behavior\.mat"
_LINEAR = "position.linearized"


def set_name(path: Path) -> str:
    """The base that all files of one session share."""
    return re.sub(f"(?i)(?:{_ENDING})$", "", path.name)


def read(path: Path, request: Request) -> Contents:
    """Read the session that `path` belongs to."""
    base = re.escape(set_name(path))
    cells = siblings(path, rf"{base}\.(spikes|cell_metrics)\.cellinfo\.mat")
    tracks = siblings(path, rf"{base}\.(?!trials\.)([^.]+)\.behavior\.mat")
    contents = Contents(lfp=neuroscope.potential(path, set_name(path), request))
    if request.spikes and cells:
        named = path in cells.values() and not request.folder
        contents.spikes = _spikes(path if named else [*cells.values()][-1], cells, request)
    if request.tracking and tracks:
        named = path in tracks.values() and not request.folder
        track = path if named else request.choose("signal", tracks, "behaviour files")
        request.took("tracking", track)
        with parsing("MATLAB", track.name):
            contents.tracking = _tracking(read_arrays(track), request)
    return contents


def _spikes(path: Path, cells: dict[str, Path], request: Request) -> Spikes | None:
    request.took("spikes", path)
    with parsing("MATLAB", path.name):
        arrays, roles = read_arrays(path), request.roles(SPIKE_ROLES)
        if (pattern := array_spikes.spike_pattern(arrays, roles)) is None:
            return None
        spikes = array_spikes.read(arrays, pattern, roles, path.stem, request)
    if metrics := cells.get("cell_metrics"):
        request.took("tags", metrics)
        with parsing("MATLAB", metrics.name):
            tags = _tags(arrays if metrics == path else read_arrays(metrics))
        if tags:
            spikes.labels = dict.fromkeys(spikes.trains, "untagged") | spikes.labels | tags
    return spikes


def _tags(metrics: dict[str, Array]) -> dict[str, str]:
    """The tag of each unit that has one. A tag lists its cells' places, from 1."""
    prefix, numbers = "cell_metrics.tags.", metrics.get("cell_metrics.UID", np.empty(0)).ravel()
    tags = {n.removeprefix(prefix).lower(): v for n, v in metrics.items() if n.startswith(prefix)}
    # A cell that is tagged both ways is left out.
    return {
        f"{numbers[int(place) - 1] if 0 < place <= len(numbers) else place:.15g}": tag
        for tag in sorted(tags, key=NOISE.__contains__)
        if tag in (*NOISE, "good", "mua") and tags[tag].dtype.kind in "fiu"
        for place in tags[tag].flat
    }


def _tracking(whole: dict[str, Array], request: Request) -> Tracking | None:
    """The struct's `position`, by its `timestamps` or else its rate `sr`."""
    arrays = {name.partition(".")[2]: values for name, values in whole.items()}
    request.found("Fields", (n for n in outline(arrays) if not n.startswith("processinginfo")))
    given = {
        role: name.partition(".")[2] if name in whole else name
        for role, name in request.roles(TRACKING_ROLES).items()
    }
    names = [name for name in arrays if re.fullmatch(r"position\.[xyz]|[^.]+", name)]
    if not given.keys() & {"x", "xy"} and "position.x" not in names and _LINEAR in arrays:
        given["x"] = _LINEAR
    roles = position.tracking_roles(names, given, arrays)
    if not roles.keys() & {"x", "xy"}:
        return None
    if _word(arrays, "position.coordinateSystem").lower() == "polar" and not given:
        raise ReadError("its position is polar. Name the fields to use with variables=")
    tracking = position.tracking_from(arrays, roles, request)
    if "t" not in roles:
        tracking.clock = scalar(arrays, "sr")
    request.took("", "sr", "position.units", "position.coordinateSystem")
    if not (unit := _word(arrays, "position.units")):
        request.note("Position is taken to be in cm, CellExplorer's default.")
    return replace(tracking, length_unit=length_symbol(unit or "cm"))


def _word(arrays: dict[str, Array], name: str) -> str:
    return "".join(map(str, arrays.get(name, np.empty(0)).ravel()))


FORMATS = (Format("CellExplorer", _ENDING, read, set_name),)
