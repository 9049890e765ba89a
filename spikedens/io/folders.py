"""Putting one recording together from the files of a folder."""

import os
import re
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from spikedens.io import formats
from spikedens.io.choosing.activity import Fluorescence
from spikedens.io.choosing.labels import by_name
from spikedens.io.choosing.variables import is_even
from spikedens.io.ledger import Ledger
from spikedens.io.parts import Contents, Format, Spikes, common_time
from spikedens.io.request import ReadError, Request, listing, natural, parsing

#: Lists of times under these names are not the spikes of a cell.
_NO_CELL = re.compile(r"(?i)reward|lick|stim|ttl|trial|sync|frame|epoch|event|ripple|eeg|lfp")
_NOTES = re.compile(r"(?i)read_?me|notes?$|licen[cs]e")


@dataclass(eq=False)
class _Reading:
    """The trial reading of one set, on a ledger of its own until it is known to be wanted."""

    kind: Format
    file: Path
    ledger: Ledger = field(default_factory=Ledger)
    contents: Contents = field(default_factory=Contents)
    fault: ReadError | None = None

    @property
    def is_one_cell(self) -> bool:
        spikes = self.contents.spikes
        lone = spikes is not None and len(spikes.trains) == 1 and spikes.frames is None
        return lone and self.contents.tracking is None and self.kind.rank > 0


def read_set(kind: Format, path: Path, request: Request) -> Contents:
    """Read the set that `path` belongs to, and enter it in the ledger."""
    whole_set = len(namesakes(kind, path)) > 1
    request = replace(request, source=kind.set_name(path) if whole_set else path.name)
    request.ledger.formats[request.source] = kind.name
    with parsing(kind.name):
        contents = kind.read(path, request)
    if not any(isinstance(part, Path) for part in request.taken()):
        request.took("", path)
    return contents


def namesakes(kind: Format, path: Path) -> list[Path]:
    """The files that may belong with `path`, if its format keeps sets of files."""
    name = kind.set_name(path)
    if kind.set_name is Format.set_name or kind.rank > 1 or (kind.rank and name == path.stem):
        return []
    files = _visible(path.parent)
    if kind.rank == 0 and name == path.parent.name:
        return files
    return [file for file in files if re.match(rf"{re.escape(name)}[._]", file.name)]


def only_wanted(contents: Contents, request: Request) -> Contents:
    """`contents` without the parts that were not asked for, or are empty."""
    has_units = contents.spikes is not None and bool(contents.spikes.trains)
    return replace(
        contents,
        spikes=contents.spikes if request.spikes and has_units else None,
        tracking=contents.tracking if request.tracking else None,
    )


def read(folder: Path, request: Request) -> tuple[Contents, str]:
    """What the folder holds, if that can only be one recording, and a name for it."""
    request.ledger.files += _visible(folder)
    sets = _sets_in(folder, request)
    readings: list[_Reading] = []
    for rank, group in groupby(sets, key=lambda one: one[0].rank):
        if readings and (readings[0].kind.rank == 0 or not _still_wanted(readings, request)):
            break
        wanted, peers = _still_wanted(readings, request) or request, list(group)
        for kind, file in peers:
            readings.append(_try(kind, file, wanted))
            if sum(one.contents.tracking is not None for one in readings) > 1:
                raise _several([file for _, file in peers])
        if rank == 0 and len(peers) == 1 and readings[0].fault:
            raise readings[0].fault
    used = _chosen(readings, request)
    for reading in used:
        request.ledger.add(reading.ledger)
    _summarize_cells([one for one in used if one.is_one_cell], folder, request)
    title = used[0].kind.set_name(used[0].file) if len(used) == 1 else folder.name
    return _joined(used), title


def _visible(folder: Path) -> list[Path]:
    return [file for file in sorted(folder.iterdir(), key=natural) if file.name[0] != "."]


def _sets_in(folder: Path, request: Request) -> list[tuple[Format, Path]]:
    """One file of each set, by rank. Files that the user gave for another purpose are left out."""
    given = [request.options.get(name) for name in ("frame_times", "activity_times", "lfp")]
    others = {Path(path).resolve() for path in given if isinstance(path, str | os.PathLike)}
    sets: dict[tuple[str, str], tuple[Format, Path]] = {}
    for file in _visible(folder):
        if file not in others and (kind := formats.identify(file)):
            sets.setdefault((kind.name, kind.set_name(file)), (kind, file))
    if not sets and (inner := [path.name for path in _visible(folder) if path.is_dir()]):
        raise ReadError(f"it holds no recording itself. Open one of its folders: {listing(inner)}")
    if not sets:
        raise ReadError(f"the folder holds no file that can be read. {formats.overview()}")
    return sorted(sets.values(), key=lambda one: one[0].rank)


def _still_wanted(readings: list[_Reading], request: Request) -> Request | None:
    """The request for the halves that no reading has given yet, if there are any."""
    spikes = request.spikes and not any(one.contents.spikes for one in readings)
    tracking = request.tracking and not any(one.contents.tracking for one in readings)
    return replace(request, spikes=spikes, tracking=tracking) if spikes or tracking else None


def _try(kind: Format, file: Path, request: Request) -> _Reading:
    """Read a set. Roles that the user named may be meant for another file, so try each half too."""
    attempts = [request]
    if request.spikes and request.tracking and kind.rank and request.wanted_roles():
        attempts += [request.only("tracking"), request.only("spikes")]
    faults = []
    for attempt in attempts:
        reading = _Reading(kind, file)
        try:
            found = read_set(kind, file, replace(attempt, ledger=reading.ledger))
        except ReadError as fault:
            faults.append(fault)
        else:
            reading.contents = only_wanted(found, attempt)
            return reading
    prefix = "" if len(namesakes(kind, file)) > 1 else f"{file.name}: "
    named = type(faults[0])(f"{prefix}{faults[0]}")
    named.__cause__ = faults[0].__cause__
    return _Reading(kind, file, fault=named)


def _chosen(readings: list[_Reading], request: Request) -> list[_Reading]:
    """The readings that make up the recording."""
    tracks = [one for one in readings if one.contents.tracking]
    firing = [one for one in readings if one.contents.spikes]
    if len(firing) > 1:
        firing = _without_strays(firing, request)
    if len(firing) > 1 and not all(one.is_one_cell for one in firing):
        raise _several([one.file for one in readings if one in firing or one in tracks])
    fields = [one for one in readings if one.contents.lfp]
    if len(fields) > 1:
        names = listing(one.file.name for one in fields)
        raise ReadError(f"any of {names} could be the field potential. Give one with lfp=")
    needed = {*firing, *tracks, *fields}
    used = [one for one in readings if one in needed]
    _report_faults(readings, firing, _still_wanted(used, request) is None, request)
    return used or [one for one in readings if not one.fault][:1]


def _without_strays(firing: list[_Reading], request: Request) -> list[_Reading]:
    """Prefer spike times to counts, and pass over lists of times that are plainly not a cell's."""

    def is_stray(one: _Reading) -> bool:
        assert one.contents.spikes is not None
        ticks = next(iter(one.contents.spikes.trains.values()))
        no_cell = one.is_one_cell and (_NO_CELL.search(one.file.stem) or is_even(ticks))
        return bool(no_cell or one.contents.spikes.frames)

    kept = [one for one in firing if not is_stray(one)] or firing
    for one in (one for one in firing if one not in kept and one.contents.tracking):
        again = _try(one.kind, one.file, request.only("tracking"))
        one.contents, one.ledger = again.contents, again.ledger
    return kept


def _report_faults(
    readings: list[_Reading], cells: list[_Reading], complete: bool, request: Request
) -> None:
    """Raise for a file that the recording needs, and warn of one that it may have needed."""

    def family(file: Path) -> str:
        return re.sub(r"\d+", "#", file.name)

    families = {family(one.file) for one in cells}
    failed = [one for one in readings if one.fault]
    failed.sort(key=lambda one: not isinstance(one.fault, Fluorescence))
    for one in failed:
        assert one.fault is not None
        if one.kind.ending == "" or _NOTES.match(one.file.stem):
            continue
        peer = one.kind.rank == readings[0].kind.rank
        if family(one.file) in families or (peer and not complete):
            raise one.fault
        request.warn(f"Passed over {one.fault}.")
    if failed and len(failed) == len(readings):
        raise failed[0].fault  # type: ignore[misc]


def _several(files: list[Path]) -> ReadError:
    return ReadError(
        f"the folder holds several recordings: {listing(file.name for file in files)}. "
        "Open one of these files, with position= if its tracking is in another"
    )


def _summarize_cells(cells: list[_Reading], folder: Path, request: Request) -> None:
    """One line in the ledger for all the files of single cells, in place of one each."""
    if len(cells) > 1:
        for one in cells:
            if all(len(names) == 1 for names in one.ledger.found.values()):
                request.ledger.formats.pop(one.file.name, None)
        request.ledger.formats[folder.name] = "a folder with a file for each cell"
        replace(request, source=folder.name).took("spikes", *(one.file for one in cells))


def _joined(used: list[_Reading]) -> Contents:
    parts = [one.contents for one in used]
    firing = [one for one in used if one.contents.spikes]
    return Contents(
        _pooled(firing) if len(firing) > 1 else firing[0].contents.spikes if firing else None,
        next((one.tracking for one in parts if one.tracking), None),
        common_time(one.epochs for one in parts),
        parts[0].advice,
        next((one.lfp for one in parts if one.lfp), None),
    )


def _pooled(cells: list[_Reading]) -> Spikes:
    """One unit from each file, under the file's name if their own names do not tell them apart."""
    each = [one.contents.spikes for one in cells if one.contents.spikes]
    if len({(spikes.clock, spikes.dates) for spikes in each}) > 1:
        raise ReadError("the files of its cells state different units of time; save them in one")
    own = [name for spikes in each for name in spikes.trains]
    choices = (own, [one.file.stem for one in cells], [one.file.name for one in cells])
    names = next(names for names in choices if len(set(names)) == len(cells))
    trains = [np.asarray(train) for spikes in each for train in spikes.trains.values()]
    stated = {
        name: label
        for name, spikes in zip(names, each, strict=True)
        for label in spikes.labels.values()
    }
    return replace(
        each[0], trains=dict(zip(names, trains, strict=True)), labels=stated or by_name(names)
    )
