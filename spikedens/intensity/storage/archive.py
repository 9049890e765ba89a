"""A model's file: a zip archive of one JSON document and plain NumPy arrays."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from spikedens._files import replacing
from spikedens._types import Array, State

Model = TypeVar("Model")

FORMAT = 2
_MAGIC = "spikedens model"
_MAX_BYTES = 2**31

# What a reader may trip over in a file that is damaged or was written by something else.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError),
    *(LookupError, TypeError, AttributeError, ValueError, MemoryError),
)


class _NewerFormatError(ValueError):
    """The file is whole, but this version cannot read it."""


def write(document: State, path: str | os.PathLike[str]) -> None:
    """An earlier file at `path` stays whole unless this succeeds."""
    if not Path(path).parent.is_dir() or Path(path).is_dir():
        raise ValueError(f"Cannot save to {path}. Name a file in a folder that exists.")
    header = {"format": _MAGIC, "format_version": FORMAT, "written_by": version("spikedens")}
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:

        def store(array: Array | np.generic) -> Any:
            if isinstance(array, np.generic):
                return array.item()
            name = f"{len(archive.namelist())}.npy"
            with archive.open(name, "w") as member:
                np.save(member, array, allow_pickle=False)
            return {"$array": name}

        archive.writestr("model.json", json.dumps(header | document, default=store, indent=1))


def read(path: str | os.PathLike[str], restore: Callable[[State], Model]) -> Model:
    """What `restore` makes of the file's document. Whatever it trips over counts as damage."""
    if not Path(path).is_file():
        raise ValueError(f"There is no file {path}. Give the path of a saved model.")
    try:
        with zipfile.ZipFile(path) as archive:
            return restore(_document(archive))
    except _NewerFormatError as error:
        raise ValueError(f"{path} {error}") from None
    except _DAMAGE as error:
        raise ValueError(
            f"{path} is damaged, or is not a spikedens model ({type(error).__name__}: {error}). "
            "Restore it from a copy, or fit and save the model again."
        ) from error


def _document(archive: zipfile.ZipFile) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
        raise ValueError("it unpacks to over 2 GB")
    text = archive.read("model.json")
    header = json.loads(text)
    if header["format"] != _MAGIC:
        raise ValueError(f"its format is {header['format']!r}")
    if header["format_version"] > FORMAT:
        raise _NewerFormatError(
            f"has format {header['format_version']}, from spikedens {header.get('written_by')}, "
            f"but this version reads formats up to {FORMAT}. Upgrade spikedens."
        )

    def fetch(entry: dict[str, Any]) -> Any:
        if "$array" not in entry:
            return entry
        return np.load(io.BytesIO(archive.read(entry["$array"])), allow_pickle=False)

    return json.loads(text, object_hook=fetch)
