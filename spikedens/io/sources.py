"""Reading a file, a folder or an object, with one message if that fails."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from spikedens.io import folders, formats
from spikedens.io.parts import Contents, Format
from spikedens.io.request import ReadError, Request, naming


def read(source: Any, request: Request) -> tuple[Contents, str]:
    """The parts that `request` wants of `source`, at least one, and a name for it."""
    if not isinstance(source, str | os.PathLike):
        title = type(source).__name__
        with naming(title):
            package = formats.package_of(source)
            request.ledger.formats[title] = f"an object of {package}"
            contents = formats.OBJECT_READERS[package](source, replace(request, source=title))
            return _wanted(contents, request), title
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
    with naming(path.name):
        if path.is_dir():
            contents, title = folders.read(path, replace(request, folder=True))
        else:
            kind = _format_of(path)
            contents, title = folders.read_set(kind, path, request), kind.set_name(path)
            request.ledger.files += folders.namesakes(kind, path)
        return _wanted(contents, request), title


def _format_of(path: Path) -> Format:
    if not path.is_file() or path.stat().st_size == 0:
        raise ReadError("the file is empty")
    if (kind := formats.identify(path)) is None:
        raise ReadError(f"this is not a kind of file that can be read. {formats.overview()}")
    return kind


def _wanted(contents: Contents, request: Request) -> Contents:
    contents = folders.only_wanted(contents, request)
    if contents.spikes or contents.tracking or contents.stamps:
        return contents
    if contents.lfp and not (request.spikes or request.tracking):
        return contents
    halves = ["sorted spikes"] * request.spikes + ["tracking"] * request.tracking
    missing = " and no ".join(halves) or ("field potential" if request.lfp else "times of frames")
    raise ReadError(f"it holds no {missing}. {contents.advice}".rstrip(". "))
