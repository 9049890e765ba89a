"""NeuroScope and Klusters: base.res.1 and base.clu.1 for each shank, base.whl and base.xml."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from spikedens._types import Array
from spikedens.io.files import binary
from spikedens.io.parts import Contents, Spikes, Tracking, by_cluster, siblings
from spikedens.io.request import ReadError, Request
from spikedens.io.tables.delimited import Table
from spikedens.io.tables.layout import find_layout
from spikedens.io.tables.text import read_integers, read_text, stated_rate, unicode_encoding

ENDING = r"\.(res|clu)\.\d+|\.\d+\.(res|clu)|\.whl|\.xml"
#: Klusters keeps artefacts in cluster 0, and spikes of no single unit in cluster 1.
_LABELS = {"0": "noise", "1": "mua"}


def set_name(path: Path) -> str:
    """The base that all files of one session share."""
    return re.sub(f"(?:{ENDING})$", "", path.name, flags=re.IGNORECASE)


def claims(path: Path) -> bool:
    """An .xml counts only beside the session's other files, and a .whl only if it is not a zip."""
    if path.suffix.lower() == ".xml":
        return bool(siblings(path, rf"{re.escape(path.stem)}\.((?:\d+\.)?(?:res|clu|whl).*)"))
    return not binary.head(path, 2).startswith(b"PK")


def read(path: Path, request: Request) -> Contents:
    """Read the session that `path` belongs to."""
    contents = Contents(_spikes(path, request) if request.spikes else None)
    if request.tracking and (found := siblings(path, rf"{re.escape(set_name(path))}(\.whl)")):
        contents.tracking = _tracking(next(iter(found.values())), request)
    return contents


def _by_shank(path: Path, ending: str) -> dict[str, Path]:
    base = re.escape(set_name(path))
    return siblings(path, rf"{base}\.{ending}\.(\d+)") | siblings(path, rf"{base}\.(\d+)\.{ending}")


def _spikes(path: Path, request: Request) -> Spikes | None:
    times, sortings = _by_shank(path, "res"), _by_shank(path, "clu")
    if unsorted := [shank for shank in times if shank not in sortings]:
        request.note(f"Left out shank(s) {', '.join(unsorted)}, which have no .clu file.")
    trains: dict[str, Array] = {}
    for shank, sorting in sortings.items():
        if shank not in times:
            raise ReadError(f"the .res file of {sorting.name} is missing from its folder")
        ticks = read_integers(read_text(times[shank], request), times[shank].name)
        if len(ticks) > 1 and ticks[-1] < ticks[-2] / 5:
            raise ReadError(f"{times[shank].name} is cut short in its last number")
        # The first number is how many clusters there are.
        clusters = read_integers(read_text(sorting, request), sorting.name)[1:]
        trains |= by_cluster(ticks, clusters, f"s{shank}c", sorting.name)
    if not trains:
        return None
    labels = {name: _LABELS.get(name.partition("c")[2], "sorted") for name in trains}
    return Spikes(trains, _rate(path, "acquisitionSystem"), labels, rejected=("noise", "mua"))


def _tracking(path: Path, request: Request) -> Tracking:
    """A line for each frame with x and y of each light, negative where it was not seen."""
    text = read_text(path, request)
    layout = find_layout(text, lambda name: False)
    if layout.width % 2:
        raise ReadError(f"{path.name} has {layout.width} columns, not an x and a y for each light")
    table = Table(text, layout, {str(n + 1): n for n in range(min(layout.width, 4))}, request)
    table.require_full_rows()
    table.require_no_blank_rows()
    lights = np.column_stack(list(table.values())).reshape(len(table.lines), -1, 2)
    lights[(lights == -1).any(axis=2)] = np.nan
    if rate := _rate(path, "video"):
        request.note(f"The .xml file gives a frame rate of {rate:g} Hz.")
    second = lights[:, 1] if lights.shape[1] > 1 else None
    return Tracking(np.arange(len(lights)), lights[:, 0], rate, frames=True, second_light=second)


def _rate(path: Path, section: str) -> float | None:
    """The sampling rate in one section of the session's parameter file, if it gives one."""
    for file in siblings(path, rf"{re.escape(set_name(path))}(\.xml)").values():
        data = binary.head(file, 2**24)
        try:
            root = ElementTree.fromstring(data.decode(unicode_encoding(data), "replace").strip())
        except (ElementTree.ParseError, ValueError) as fault:
            raise ReadError(f"{file.name} is cut short or is not XML ({fault})") from None
        if root.tag != "parameters":
            raise ReadError(f"{file.name} is not a NeuroScope parameter file")
        return stated_rate(root.findtext(f"{section}/samplingRate"), file.name)
    return None
