"""NeuroScope and Klusters: base.res.1 and base.clu.1 a shank, base.whl, .eeg or .lfp, and .xml."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import potential as fields
from spikedens.io.files import binary
from spikedens.io.parts import Contents, Format, Potential, Spikes, Tracking, by_cluster, siblings
from spikedens.io.request import ReadError, Request, parsing
from spikedens.io.tables.delimited import read_columns
from spikedens.io.tables.layout import find_layout
from spikedens.io.tables.text import read_integers, read_text, stated_rate, unicode_encoding

_ENDING = r"\.(res|clu)\.\d+|\.\d+\.(res|clu)|\.whl|\.xml|\.eeg|\.lfp"
#: Klusters keeps artefacts in cluster 0, and spikes of no single unit in cluster 1.
_LABELS = {"0": "noise", "1": "mua"}


def set_name(path: Path) -> str:
    """The base that all files of one session share."""
    return re.sub(f"(?:{_ENDING})$", "", path.name, flags=re.IGNORECASE)


def claims(path: Path) -> bool:
    """An .xml counts only beside the session's other files, and a .whl only if it is not a zip."""
    if path.suffix.lower() == ".xml":
        return bool(siblings(path, rf"{re.escape(path.stem)}\.((?:\d+\.)?(?:res|clu|whl).*)"))
    if path.suffix.lower() in (".eeg", ".lfp"):
        return path.with_suffix(".xml").is_file() and not _beside_cellexplorer(path)
    return not binary.head(path, 2).startswith(b"PK")


def _beside_cellexplorer(path: Path) -> bool:
    """CellExplorer keeps this format's field potential beside its own files, and reads it too."""
    return bool(siblings(path, rf"{re.escape(path.stem)}\.(.*)\.cellinfo\.mat"))


def read(path: Path, request: Request) -> Contents:
    """Read the session that `path` belongs to."""
    contents = Contents(_spikes(path, request) if request.spikes else None)
    if request.tracking and (found := siblings(path, rf"{re.escape(set_name(path))}(\.whl)")):
        contents.tracking = _tracking(next(iter(found.values())), request)
    contents.lfp = potential(path, set_name(path), request)
    if path.suffix.lower() in (".eeg", ".lfp") and not (contents.spikes or contents.tracking):
        contents.advice = fields.ADVICE
    return contents


def potential(path: Path, base: str, request: Request) -> Potential | None:
    """One channel, counted from 0, of the interleaved samples in base.lfp or base.eeg."""
    files = list(siblings(path, rf"{re.escape(base)}\.(eeg|lfp)").values())
    if not request.lfp or not files:
        return None
    file = path if path in files else files[-1]
    root = _parameters(file, request)
    count = stated_rate(root.findtext("acquisitionSystem/nChannels"), f"{base}.xml")
    size = {"": 2, "12": 2, "14": 2, "16": 2, "32": 4}.get(
        root.findtext("acquisitionSystem/nBits", "").strip()
    )
    if not count or count % 1 or count > 2**16 or not size:
        raise ReadError(f"{file.name} needs {base}.xml beside it, with its nChannels and nBits")
    skipped = {(one.text or "").strip() for one in root.iterfind(".//channel[@skip='1']")}
    first = next((n for n in range(int(count)) if str(n) not in skipped), 0)
    channel, width = fields.channel(range(int(count)), request, first), int(count) * size
    samples = binary.record_count(file.stat().st_size, width, file.name)
    values = binary.records_at(file, 0, samples, width, values=(f"<i{size}", channel * size))
    request.took("lfp", file)
    rate = stated_rate(root.findtext("fieldPotentials/lfpSamplingRate"), f"{base}.xml")
    return fields.sampled(values["values"], rate or _file_rate(root, file), request)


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
        request.took("spikes", times[shank], sorting)
    if not trains:
        return None
    labels = {name: _LABELS.get(name.partition("c")[2], "sorted") for name in trains}
    stated = _parameters(path, request).findtext("acquisitionSystem/samplingRate")
    return Spikes(
        trains, stated_rate(stated, f"{set_name(path)}.xml"), labels, rejected=("noise", "mua")
    )


def _tracking(path: Path, request: Request) -> Tracking:
    """A line for each frame with x and y of each light, negative where it was not seen."""
    text = read_text(path, request)
    with parsing("NeuroScope", path.name):
        layout = find_layout(text, lambda name: False)
    if layout.width % 2:
        raise ReadError(f"{path.name} has {layout.width} columns, not an x and a y for each light")
    table = read_columns(
        text, layout, {str(n + 1): n for n in range(min(layout.width, 4))}, request
    )
    table.require_full_rows()
    table.require_no_blank_rows()
    lights = np.column_stack(list(table.values())).reshape(len(table.lines), -1, 2)
    lights[(lights == -1).any(axis=2)] = np.nan
    request.took("tracking", path)
    root = _parameters(path, request)
    # The rows of a .whl file are often resampled, so the video's own rate is only a last resort.
    video = stated_rate(root.findtext("video/samplingRate"), f"{set_name(path)}.xml")
    if rate := _file_rate(root, path) or video:
        request.note(f"The .xml file gives a frame rate of {rate:g} Hz.")
    second = lights[:, 1] if lights.shape[1] > 1 else None
    return Tracking(np.arange(len(lights)), lights[:, 0], rate, frames=True, second_light=second)


def _file_rate(root: ElementTree.Element, path: Path) -> float | None:
    """The sampling rate that the parameters give for files with the ending of `path`."""
    for entry in root.iterfind("files/file"):
        if f".{entry.findtext('extension', '').strip()}".lower() == path.suffix.lower():
            return stated_rate(entry.findtext("samplingRate"), f"{set_name(path)}.xml")
    return None


def _parameters(path: Path, request: Request) -> ElementTree.Element:
    """The session's parameter file, which is empty if there is none."""
    for file in siblings(path, rf"{re.escape(set_name(path))}(\.xml)").values():
        data = binary.head(file, 2**24)
        try:
            root = ElementTree.fromstring(data.decode(unicode_encoding(data), "replace").strip())
        except (ElementTree.ParseError, ValueError) as fault:
            raise ReadError(f"{file.name} is cut short or is not XML ({fault})") from None
        if root.tag != "parameters":
            raise ReadError(f"{file.name} is not a NeuroScope parameter file")
        request.took("settings", file)
        return root
    return ElementTree.Element("parameters")


FORMATS = (Format("NeuroScope", _ENDING, read, set_name, claims),)
