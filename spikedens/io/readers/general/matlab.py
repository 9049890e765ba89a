"""MATLAB files and NumPy archives: the layouts that laboratories use, or variables by name."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import variables
from spikedens.io.choosing.array_spikes import find_spikes
from spikedens.io.choosing.nesting import outermost, outline, struct_of, without_indices
from spikedens.io.choosing.variables import is_usual, scalar, vector
from spikedens.io.files.matfile import read_arrays
from spikedens.io.parts import Contents, Spikes, Tracking, siblings
from spikedens.io.readers.general import neo_files
from spikedens.io.request import TRACKING_ROLES, ReadError, Request, listing

#: The clock and x of the Moser laboratory's layouts, whose position is in cm.
_MOSER_LAYOUTS = (("pos_timeStamps", "pos_x"), ("post", "posx"), ("t", "x1"))
#: Sargolini et al. keep one file of position beside one file for each cell.
_SET_ENDING = r"_(POS|T\d+C\d+)\.mat"


def set_name(path: Path) -> str:
    """The name that all files of one recording share."""
    return path.stem.rpartition("_")[0] if "POS" in _members(path) else path.stem


def _members(path: Path) -> dict[str, Path]:
    """The files named like `path`, by their ending."""
    own = re.fullmatch(f"(.+){_SET_ENDING}", path.name, re.IGNORECASE)
    found = siblings(path, re.escape(own[1]) + _SET_ENDING) if own else {}
    return {ending.upper(): file for ending, file in found.items()}


def read(path: Path, request: Request) -> Contents:
    """Read one file, or the whole set if it is a POS file or a cell's file beside one."""
    members = _members(path)
    track = members.pop("POS", None)
    if track is None or not (request.tracking or request.folder or path == track):
        return _read_file(path, request)
    contents = _read_file(track, replace(request, spikes=False)) if request.tracking else Contents()
    trains: dict[str, Array] = {}
    for file in members.values() if request.spikes else ():
        if spikes := _read_file(file, replace(request, tracking=False)).spikes:
            trains |= spikes.trains
    return Contents(Spikes(trains) if trains else None, contents.tracking)


def _read_file(path: Path, request: Request) -> Contents:
    cell = re.search(r"_(t\d+c\d+)$", path.stem, re.IGNORECASE)
    arrays = read_arrays(path)
    if any(name.startswith("block.segments") for name in arrays):
        return neo_files.read_matlab(path, arrays, request)
    return from_arrays(arrays, cell[1] if cell else path.stem, request)


def from_arrays(
    arrays: Mapping[str, Array],
    lone_unit: str,
    request: Request,
    roles: dict[str, str] | None = None,
) -> Contents:
    """Spikes and tracking among named arrays; a single train is called `lone_unit`."""
    roles = roles or request.wanted_roles()
    if "ts" in arrays and "ts" not in roles.values() and _ts_is_clock(arrays):
        roles = {"t": "ts"} | roles
    contents = Contents(
        find_spikes(arrays, roles, lone_unit, request) if request.spikes else None,
        _tracking(arrays, roles, request) if request.tracking else None,
    )
    advice = (
        f"Its variables are {listing(outline(arrays), 12)}. Name those to use, "
        "as in variables='t=clock,x=px,y=py,spikes=cells.times'"
    )
    if contents.spikes is None and contents.tracking is None:
        raise ReadError(f"it is not in a known layout. {advice}")
    if not all(name.startswith(("spikes", "cell_metrics.")) for name in arrays):
        contents.advice = advice
    return contents


def _ts_is_clock(arrays: Mapping[str, Array]) -> bool:
    """Some call their spikes ts, and others the only times that go with the position."""
    axes = [name for name in arrays if is_usual("x", name) or is_usual("xy", name)]
    fits = any(arrays["ts"].size in arrays[name].shape for name in axes)
    has_clock = any(is_usual("t", name) or name == "pos_sample_rate" for name in arrays)
    return fits and arrays["ts"].size > 2 and not has_clock


def _tracking(
    arrays: Mapping[str, Array], named_roles: dict[str, str], request: Request
) -> Tracking | None:
    given = {role: name for role, name in named_roles.items() if role in TRACKING_ROLES}
    plain = _tracking_names(arrays)
    roles = variables.tracking_roles(plain, given, arrays)
    if "x" not in roles and "xy" not in roles:
        if given:
            raise ReadError("its position was not found; add x and y, or xy, to variables=")
        return None
    samples = arrays[roles.get("x") or roles["xy"]].size
    alike = [name for name in plain if arrays[name].size == samples]
    variables.require_clear_axes(roles, alike, request)
    tracking = variables.tracking_from(arrays, roles, request)
    if "pos_sample_rate" in arrays and "t" not in roles:
        _add_krupic_settings(tracking, arrays)
    elif (roles.get("t"), roles.get("x")) in _MOSER_LAYOUTS and not request.option("pixels_per_cm"):
        tracking.length_unit = "cm"
        request.note("Position is taken to be in cm, as is usual in this layout.")
    return tracking


def _tracking_names(arrays: Mapping[str, Array]) -> list[str]:
    """The outermost variables, or else the fields of the one struct that has a timed position."""

    def has(roles: tuple[str, ...], names: list[str]) -> bool:
        return any(is_usual(role, name) for role in roles for name in names)

    structs: dict[str, list[str]] = {}
    for name in arrays:
        if name == without_indices(name):
            structs.setdefault(struct_of(name), []).append(name)
    top = [name for name in outermost(arrays) if name == without_indices(name)]
    timed = [names for names in structs.values() if has(("x", "xy"), names) and has(("t",), names)]
    return timed[0] if len(timed) == 1 and not has(("x", "xy"), top) else top


def _add_krupic_settings(tracking: Tracking, arrays: Mapping[str, Array]) -> None:
    """Krupic et al. keep the frame rate, the scale and the head direction beside `xy`."""
    tracking.clock = scalar(arrays, "pos_sample_rate")
    if pixels_per_metre := scalar(arrays, "pixels_per_m"):
        tracking.pixels_per_cm = pixels_per_metre / 100
    if "dir" in arrays and tracking.heading is None:
        # These degrees turn anticlockwise on a screen whose y runs down.
        tracking.heading = -np.radians(vector(arrays, "dir"))
