"""Trodes camera tracking, with the MatClust spikes that lie beside it."""

import re
from pathlib import Path

import numpy as np

from spikedens.io.files import binary
from spikedens.io.parts import Contents, Format, Tracking, siblings, untracked
from spikedens.io.readers.general import matlab
from spikedens.io.request import ReadError, Request, parsing
from spikedens.io.sizes import check_counts

_TRACKING, _SPIKES = r"\.videoPositionTracking", r"spikes\d*\.mat"
_FIELD = r"<\s*(\w+)\s+(u?int(?:8|16|32|64)|single|double)\s*>"


def _pair(path: Path) -> tuple[Path, Path] | None:
    """The tracking and the spikes, if the folder holds just one file of each."""
    tracks, spikes = (list(siblings(path, f"(.*{end})").values()) for end in (_TRACKING, _SPIKES))
    return (tracks[0], spikes[0]) if len(tracks) == len(spikes) == 1 else None


def claims(path: Path) -> bool:
    """A MATLAB file belongs here only as one of a pair."""
    return path.suffix.lower() != ".mat" or _pair(path) is not None


def set_name(path: Path) -> str:
    """A pair is named after its folder."""
    return path.parent.name if _pair(path) else path.stem


def read(path: Path, request: Request) -> Contents:
    """Read the tracking, and the spikes if they can only be its own."""
    track, sorting = _pair(path) or (path, None)
    contents = Contents()
    if sorting and request.spikes:
        request.took("spikes", sorting)
        with parsing("MATLAB", sorting.name):
            contents = matlab.read_file(sorting, request.only("spikes"))
    if request.tracking:
        request.took("tracking", track)
        contents.tracking = _tracking(track)
    return contents


def _tracking(path: Path) -> Tracking:
    text, offset = binary.header(path, rb"<End settings>\r?\n", "Trodes")
    listed = re.search(rf"^Fields:((?:\s*{_FIELD})+)\s*$", text, re.MULTILINE)
    fields, size = {}, 0
    for name, kind in re.findall(_FIELD, listed[1] if listed else ""):
        dtype = np.dtype(kind).newbyteorder("<")
        fields[name], size = (dtype.str, size), size + dtype.itemsize
    if not fields.keys() >= {"time", "xloc", "yloc"}:
        raise ReadError(f"the header of {path.name} does not list the fields time, xloc and yloc")
    count = binary.record_count(path.stat().st_size - offset, size, path.name)
    check_counts(samples=count)
    wanted = fields.keys() & {"time", "xloc", "yloc", "xloc2", "yloc2"}
    data = binary.records_at(path, offset, count, size, **{name: fields[name] for name in wanted})
    tracking = Tracking(
        data["time"],
        untracked(np.column_stack([data["xloc"], data["yloc"]]), 0),
        binary.setting(text, "clock ?rate", 0) or None,
        length_unit="px",
        pixels_per_cm=binary.setting(text, "pixel scale", 0) or None,
    )
    if wanted >= {"xloc2", "yloc2"}:
        tracking.second_light = untracked(np.column_stack([data["xloc2"], data["yloc2"]]), 0)
    return tracking


FORMATS = (Format("Trodes", f"{_TRACKING}|{_SPIKES}", read, set_name, claims),)
