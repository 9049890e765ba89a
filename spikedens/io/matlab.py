"""MATLAB files and NumPy archives: the layouts that laboratories use, or variables by name."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io import neo_files, variables
from spikedens.io.matfile import read_arrays
from spikedens.io.parts import Contents, Spikes, Tracking, siblings
from spikedens.io.request import TRACKING_ROLES, ReadError, Request, listing
from spikedens.io.variables import matching, named, usual, vector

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
    contents = Contents(
        _spikes(arrays, roles, lone_unit, request) if request.spikes else None,
        _tracking(arrays, roles, request) if request.tracking else None,
    )
    advice = (
        f"Its variables are {listing(_outline(arrays), 12)}. Name those to use, "
        "as in variables='t=clock,x=px,y=py,spikes=cells.times'"
    )
    if contents.spikes is None and contents.tracking is None:
        raise ReadError(f"it is not in a known layout. {advice}")
    if not _is_one_variable(arrays):
        contents.advice = advice
    return contents


def _is_one_variable(names: Iterable[str]) -> bool:
    return len({re.split(r"[.({]", name)[0] for name in names}) == 1


def _outermost(names: Iterable[str]) -> list[str]:
    """The variables themselves, or the fields of a struct that is the only one."""
    names = list(names)
    depth = 1 if _is_one_variable(names) else 0
    return [name for name in names if name.count(".") <= depth]


def _outline(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(variables.without_indices, names)))


def _scalar(arrays: Mapping[str, Array], name: str) -> float | None:
    if name not in arrays:
        return None
    if arrays[name].size != 1 or not 0 < arrays[name].item() < np.inf:
        raise ReadError(f"{name!r} should be one positive number")
    return float(arrays[name].item())


def _spikes(
    arrays: Mapping[str, Array], roles: dict[str, str], lone_unit: str, request: Request
) -> Spikes | None:
    taken = {"pos_timeStamps", *(roles.get(role) for role in TRACKING_ROLES)}
    names = [name for name in arrays if name not in taken]
    pattern = roles.get("spikes") or _spike_pattern(names)
    if pattern is None:
        return None
    found = named(pattern, names)
    clock = _scalar(arrays, "spk_sample_rate") or variables.clock_of(pattern)
    trains = {key: vector(arrays, name) for key, name in found.items()}
    single = list(found.values()) == [pattern]
    if "unit" in roles and not single:
        raise ReadError(f"with a unit for each spike, {pattern!r} should be one list of times")
    if (uids := f"{pattern.partition('.')[0]}.UID") in arrays:
        return _cell_explorer(trains, vector(arrays, uids))
    if not single:
        return _matclust(trains, request) if pattern == "spikes.time" else Spikes(trains, clock)
    struct = pattern.rpartition(".")[0]
    beside = [name for name in _outline(arrays) if name.rpartition(".")[0] == struct]
    unit = roles.get("unit") or usual("unit", beside)
    units = [arrays[name].ravel() for name in named(unit, arrays).values()] if unit else []
    if "unit" in roles or sum(map(len, units)) > 1:
        return variables.long_spikes(trains[pattern], np.concatenate(units), clock)
    return Spikes({lone_unit: trains[pattern]}, clock)


def _spike_pattern(names: list[str]) -> str | None:
    found = [pattern for pattern in SPIKE_PATTERNS if matching(pattern, names)]
    outermost = _outermost(_outline(names))
    name = usual("spikes", outermost)
    if name is None and not found and usual("unit", outermost) and not usual("x", outermost):
        name = usual("t", outermost)
    if name and not any(pattern.startswith(name) for pattern in found):
        found.append(name)
    if len(found) > 1:
        raise ReadError(
            f"any of {listing(found)} could be its spikes. "
            f"Pick one, as in variables='spikes={found[0]}'"
        )
    return found[0] if found else None


def _matclust(trains: dict[str, Array], request: Request) -> Spikes:
    """One epoch of spikes{day}{epoch}{tetrode}{cell}, without the slots that are empty."""
    if not all(re.fullmatch(r"\d+(_\d+){3}", key) for key in trains):
        return Spikes(trains)
    epochs: dict[str, dict[str, Array]] = {}
    for key, train in trains.items():
        day, epoch, tetrode, cell = key.split("_")
        if len(train):
            epochs.setdefault(f"day {day} epoch {epoch}", {})[f"t{tetrode}c{cell}"] = train
    return Spikes(request.choose_segment(list(epochs.items())) if epochs else {})


def _cell_explorer(trains: dict[str, Array], numbers: Array) -> Spikes:
    """The trains under CellExplorer's own numbers, which skip the units that were removed."""
    if len(set(numbers)) == len(numbers) == len(trains):
        trains = {f"{uid:.0f}": train for uid, train in zip(numbers, trains.values(), strict=True)}
    return Spikes(trains)


def _tracking(
    arrays: Mapping[str, Array], named_roles: dict[str, str], request: Request
) -> Tracking | None:
    given = {role: name for role, name in named_roles.items() if role in TRACKING_ROLES}
    plain = [name for name in _outermost(arrays) if name == variables.without_indices(name)]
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
    elif (roles.get("t"), roles.get("x")) in MOSER_LAYOUTS and not request.option("pixels_per_cm"):
        tracking.length_unit = "cm"
        request.note("Position is taken to be in cm, as is usual in this layout.")
    return tracking


def _add_krupic_settings(tracking: Tracking, arrays: Mapping[str, Array]) -> None:
    """Krupic et al. keep the frame rate, the scale and the head direction beside `xy`."""
    tracking.clock = _scalar(arrays, "pos_sample_rate")
    if pixels_per_metre := _scalar(arrays, "pixels_per_m"):
        tracking.pixels_per_cm = pixels_per_metre / 100
    if "dir" in arrays and tracking.heading is None:
        # These degrees turn anticlockwise on a screen whose y runs down.
        tracking.heading = -np.radians(vector(arrays, "dir"))
