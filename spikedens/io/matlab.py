"""MATLAB files and NumPy archives: the layouts that laboratories use, or variables by name."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io import variables
from spikedens.io.matfile import read_arrays
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.request import SPIKE_ROLES, TRACKING_ROLES, ReadError, Request, listing, natural
from spikedens.io.variables import matching, named, one_named, usual, vector

#: Where each layout keeps its spikes.
SPIKE_PATTERNS = (
    "*_timeStamps",  # Hafting et al. 2005
    "neuron.spikeTimes",  # nSTAT
    "spikes.times",  # CellExplorer
    "cell_metrics.spikes.times",
    "spikes.time",  # MatClust
    "ts",  # Sargolini et al. 2006
)
#: The clock and x of the Moser laboratory's layouts, whose position is in cm.
MOSER_LAYOUTS = (("pos_timeStamps", "pos_x"), ("post", "posx"), ("t", "x1"))
#: Sargolini et al. keep one file of position beside one file for each cell.
SET_MEMBER = re.compile(r"(.+)_(POS|T\d+C\d+)\.mat", re.IGNORECASE)


def set_name(path: Path) -> str:
    """The name that all files of one recording share."""
    member = SET_MEMBER.fullmatch(path.name)
    return member[1] if member and "POS" in _members(path) else path.stem


def _members(path: Path) -> dict[str, Path]:
    """The files named like `path`, by their ending."""
    own = SET_MEMBER.fullmatch(path.name)
    files = sorted(path.parent.iterdir(), key=natural) if own else []
    found = [(SET_MEMBER.fullmatch(file.name), file) for file in files]
    return {m[2].upper(): file for m, file in found if m and own and m[1] == own[1]}


def read(path: Path, request: Request) -> Contents:
    """Read one file, or the whole set if it is a POS file or a cell's file beside one."""
    members = _members(path)
    track = members.pop("POS", None)
    if track is None:
        return _read_file(path, request)
    if not request.tracking and path != track:
        return _read_file(path, request)
    contents = _read_file(track, replace(request, spikes=False)) if request.tracking else Contents()
    trains = {}
    for file in members.values() if request.spikes else ():
        if spikes := _read_file(file, replace(request, tracking=False)).spikes:
            trains |= spikes.trains
    return Contents(Spikes(trains) if trains else None, contents.tracking)


def _read_file(path: Path, request: Request) -> Contents:
    cell = re.search(r"_(t\d+c\d+)$", path.stem, re.IGNORECASE)
    return from_arrays(read_arrays(path), cell[1] if cell else path.stem, request)


def from_arrays(arrays: Mapping[str, Array], lone_unit: str, request: Request) -> Contents:
    """Spikes and tracking among named arrays; a single train is called `lone_unit`."""
    plain = [name for name in arrays if re.fullmatch(r"[^.{(]+", name)]
    contents = Contents(
        _spikes(arrays, plain, lone_unit, request) if request.spikes else None,
        _tracking(arrays, plain, request) if request.tracking else None,
    )
    if contents.spikes is None or contents.tracking is None:
        advice = (
            f"Its variables are {listing(_outline(arrays))}; others can be named, "
            "as in variables='t=clock,x=px,y=py,spikes=cells.times'"
        )
        if contents.spikes is None and contents.tracking is None:
            raise ReadError(f"it is not in a known layout. {advice}")
        if request.spikes and request.tracking:
            contents.advice = advice
    return contents


def _outline(arrays: Mapping[str, Array]) -> list[str]:
    return list(dict.fromkeys(map(variables.without_indices, arrays)))


def _scalar(arrays: Mapping[str, Array], name: str) -> float | None:
    if name not in arrays:
        return None
    if arrays[name].size != 1 or not 0 < arrays[name].item() < np.inf:
        raise ReadError(f"{name!r} should be one positive number")
    return float(arrays[name].item())


def _spikes(
    arrays: Mapping[str, Array], plain: list[str], lone_unit: str, request: Request
) -> Spikes | None:
    roles = request.roles(SPIKE_ROLES)
    pattern = roles.get("spikes") or _spike_pattern(arrays, plain)
    if pattern is None:
        return None
    found = named(pattern, arrays)
    if pattern == "*_timeStamps":
        found.pop("pos", None)
    clock = _scalar(arrays, "spk_sample_rate") or variables.clock_of(pattern)
    single = list(found.values()) == [pattern]
    unit = one_named(roles["unit"], arrays) if "unit" in roles else None
    if unit is None and single and (unit := usual("unit", plain)) and arrays[unit].size == 1:
        unit = None
    if unit is not None:
        times = vector(arrays, one_named(pattern, arrays))
        return variables.long_spikes(times, arrays[unit], clock)
    trains = {lone_unit if single else key: vector(arrays, name) for key, name in found.items()}
    if pattern.endswith("spikes.times"):
        return _cell_explorer(arrays, pattern, trains)
    return Spikes(trains, clock)


def _spike_pattern(arrays: Mapping[str, Array], plain: list[str]) -> str | None:
    candidates = [name for name in arrays if name != "pos_timeStamps"]
    found = [pattern for pattern in SPIKE_PATTERNS if matching(pattern, candidates)]
    outline = [name for name in _outline(arrays) if "." not in name]
    if (name := usual("spikes", outline)) and name not in found:
        found.append(name)
    if len(found) > 1:
        raise ReadError(
            f"any of {listing(found)} could be its spikes. "
            f"Pick one, as in variables='spikes={found[0]}'"
        )
    return found[0] if found else None


def _cell_explorer(arrays: Mapping[str, Array], pattern: str, trains: dict[str, Array]) -> Spikes:
    """The trains under CellExplorer's own numbers, which skip the units that were removed."""
    struct = pattern.partition(".")[0]
    numbers = vector(arrays, f"{struct}.UID") if f"{struct}.UID" in arrays else []
    if len(set(numbers)) == len(numbers) == len(trains):
        trains = {f"{uid:.0f}": train for uid, train in zip(numbers, trains.values(), strict=True)}
    return Spikes(trains)


def _tracking(arrays: Mapping[str, Array], plain: list[str], request: Request) -> Tracking | None:
    given = request.roles(TRACKING_ROLES)
    roles = variables.tracking_roles(arrays if given else plain, given)
    if "x" not in roles and "xy" not in roles:
        if given:
            raise ReadError("its position was not found; add x and y, or xy, to variables=")
        return None
    krupic = "pos_sample_rate" in arrays and "t" not in roles
    if krupic and "dir" in arrays:
        roles.setdefault("heading", "dir")
    tracking = variables.tracking_from(arrays, roles, request)
    if krupic:
        tracking.clock = _scalar(arrays, "pos_sample_rate")
    if pixels_per_metre := _scalar(arrays, "pixels_per_m"):
        tracking.pixels_per_cm = pixels_per_metre / 100
    elif (roles.get("t"), roles.get("x")) in MOSER_LAYOUTS and not (
        request.options.keys() & {"length_unit", "pixels_per_cm"}
    ):
        tracking.length_unit = "cm"
        request.note("Position is taken to be in cm, as is usual in this layout.")
    return tracking
