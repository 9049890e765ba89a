"""Finding the reader for a file, a folder or an object, and one message when reading fails."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from spikedens.io import formats
from spikedens.io.calibration import common_time
from spikedens.io.formats import Format
from spikedens.io.parts import Contents
from spikedens.io.request import ReadError, Request, listing, naming, natural


def read(source: Any, request: Request) -> tuple[Contents, str]:
    """The halves that `request` wants of `source`, at least one, and a name for it."""
    if not isinstance(source, str | os.PathLike):
        title = type(source).__name__
        with naming(title):
            return _wanted(formats.read_object(source, request), request), title
    try:
        return _read_path(Path(source).expanduser(), request)
    except OSError as fault:
        raise ValueError(
            f"{fault.filename or source} cannot be opened: {fault.strerror}."
        ) from None


def _read_path(path: Path, request: Request) -> tuple[Contents, str]:
    if not path.exists():
        raise ValueError(f"{path} does not exist.")
    path = path.resolve() if path.is_dir() else path.absolute()
    sets = _sets_in(path, request) if path.is_dir() else [_set_of(path)]
    request = replace(request, folder=path.is_dir())
    found = [_read_set(kind, file, request) for kind, file in sets]
    title = path.name if len(sets) > 1 else sets[0][0].set_name(sets[0][1])
    with naming(path.name):
        if len(found) > 1:
            found = [_joined(found, [file for _, file in sets], request)]
        return _wanted(found[0], request), title


def _set_of(path: Path) -> tuple[Format, Path]:
    with naming(path.name):
        if not path.is_file() or path.stat().st_size == 0:
            raise ReadError("the file is empty")
        kind = formats.identify(path)
        if kind is None:
            raise ReadError(f"this is not a kind of file that can be read. {formats.overview()}")
    return kind, path


def _sets_in(folder: Path, request: Request) -> list[tuple[Format, Path]]:
    """One file of each set in `folder`: either one set, or two that may be each other's halves."""
    sets: dict[tuple[str, str], tuple[Format, Path]] = {}
    with naming(folder.name):
        for file in sorted(folder.iterdir(), key=natural):
            if file.is_file() and file.name[0] != "." and (kind := formats.identify(file)):
                sets.setdefault((kind.name, kind.set_name(file)), (kind, file))
        rank = min((kind.rank for kind, _ in sets.values()), default=0)
        found = [(kind, file) for kind, file in sets.values() if kind.rank == rank]
        if not found:
            raise ReadError(f"the folder holds no file that can be read. {formats.overview()}")
        if len(found) > 2:
            raise _several([file for _, file in found])
    if others := [file.name for kind, file in sets.values() if kind.rank > rank]:
        request.note(f"Not read from the folder: {listing(others, 5)}.")
    return found


def _several(files: list[Path]) -> ReadError:
    return ReadError(
        f"the folder holds several recordings: {listing(file.name for file in files)}. "
        "Open one of these files, with position= if its tracking is in another"
    )


def _joined(found: list[Contents], files: list[Path], request: Request) -> Contents:
    """The spikes of one set with the tracking of the other, if nothing else could be meant."""
    spikes = [one.spikes for one in found if one.spikes is not None and request.spikes]
    tracking = [one.tracking for one in found if one.tracking is not None and request.tracking]
    if len(spikes) > 1 or len(tracking) > 1:
        raise _several(files)
    if spikes and tracking:
        request.note(f"Read {files[0].name} together with {files[1].name}.")
    epochs = [one.epochs for one in found if one.epochs is not None]
    return Contents(next(iter(spikes), None), next(iter(tracking), None), common_time(epochs))


def _read_set(kind: Format, path: Path, request: Request) -> Contents:
    with naming(kind.set_name(path) if request.folder else path.name):
        try:
            return kind.read(path, request)
        except ReadError:
            raise
        except Exception as fault:
            # Other people's parsers raise all sorts on a damaged file.
            cause = " ".join(str(fault).split())[:200] or type(fault).__name__
            raise ReadError(
                f"it could not be read as {kind.name}; it may be cut short, damaged or of "
                f"another format ({cause})"
            ) from fault


def _wanted(contents: Contents, request: Request) -> Contents:
    has_units = contents.spikes is not None and bool(contents.spikes.trains)
    spikes = contents.spikes if request.spikes and has_units else None
    tracking = contents.tracking if request.tracking else None
    if spikes is None and tracking is None:
        halves = ["sorted spikes"] * request.spikes + ["tracking"] * request.tracking
        raise ReadError(f"it holds no {' and no '.join(halves)}. {contents.advice}".rstrip(". "))
    return Contents(spikes, tracking, contents.epochs, contents.advice)
