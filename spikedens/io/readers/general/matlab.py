"""MATLAB files: one that holds everything, or one of position beside one for each cell."""

import re
from pathlib import Path

from spikedens._types import Array
from spikedens.io.choosing.arrays import tstoolbox
from spikedens.io.choosing.arrays.reading import from_arrays
from spikedens.io.files.matfile import read_arrays
from spikedens.io.parts import Contents, Format, Spikes, siblings
from spikedens.io.readers.general import neo
from spikedens.io.request import Request, parsing

#: Sargolini et al. keep one file of position beside one for each cell, and one of the EEG.
_SET_ENDING = r"_(POS|T\d+C\d+|EEG|EGF)\.mat"


def set_name(path: Path) -> str:
    """The name that all files of one recording share."""
    return path.stem.rpartition("_")[0] if "POS" in _members(path) else path.stem


def _members(path: Path) -> dict[str, Path]:
    """The files named like `path`, by their ending."""
    own = re.fullmatch(f"(.+){_SET_ENDING}", path.name, re.IGNORECASE)
    found = siblings(path, re.escape(own[1]) + _SET_ENDING) if own else {}
    return {ending.upper(): file for ending, file in found.items()}


def read(path: Path, request: Request) -> Contents:
    """Read one file, or the whole set if it is a POS file or another's beside one."""
    members = _members(path)
    if "POS" not in members or not (request.tracking or request.spikes):
        return read_file(path, request)
    track, fields = (
        members.pop("POS"),
        [members.pop(end) for end in ("EEG", "EGF") if end in members],
    )
    whole = request.tracking or request.folder or path not in members.values()
    contents, trains = Contents(), dict[str, Array]()
    if request.tracking:
        contents.tracking = _member(track, "tracking", request).tracking
    for file in (members.values() if whole else [path]) if request.spikes else ():
        if spikes := _member(file, "spikes", request).spikes:
            trains |= spikes.trains
    if request.lfp and fields:
        contents.lfp = _member(fields[0], "lfp", request).lfp
    contents.spikes = Spikes(trains) if trains else None
    return contents


def _member(path: Path, part: str, request: Request) -> Contents:
    request.took(f"{part}", path)
    with parsing("MATLAB", path.name):
        return read_file(path, request.only(part))


def read_file(path: Path, request: Request) -> Contents:
    """Read just this file."""
    cell = re.search(r"_(t\d+c\d+)$", path.stem, re.IGNORECASE)
    arrays = read_arrays(path)
    if any(name.startswith("block.segments") for name in arrays):
        return neo.read_matlab(path, arrays, request)
    return from_arrays(tstoolbox.unpacked(arrays, request), cell[1] if cell else path.stem, request)


FORMATS = (Format("MATLAB", r"\.mat", read, set_name, rank=1),)
