"""Fitted models on disk: a zip archive of one JSON document and plain NumPy arrays."""

import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

import spikedens as sd
from spikedens._files import replacing
from spikedens._types import Array
from spikedens.intensity.base import IntensityModel
from spikedens.space.arena import Arena

FORMAT = 1
_MAGIC = "spikedens model"
_CLASSES = ("BayesIntensity", "GLM")
_MAX_BYTES = 2**31

# What a reader may trip over in a file that is damaged or was written by something else.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError),
    *(LookupError, TypeError, AttributeError, ValueError, MemoryError),
)


class _NewerFormatError(ValueError):
    """The file is whole, but this version cannot read it."""


def save_model(model: IntensityModel, path: str | os.PathLike[str]) -> None:
    """Write a fitted model. An earlier file at `path` stays whole unless this succeeds."""
    kind = type(model).__name__
    if kind not in _CLASSES:
        raise ValueError(f"A {kind} cannot be saved: only a {' or a '.join(_CLASSES)} can.")
    check_is_fitted(model, "unit_")
    if not Path(path).parent.is_dir() or Path(path).is_dir():
        raise ValueError(f"Cannot save to {path}. Name a file in a folder that exists.")
    document = {
        "format": _MAGIC,
        "format_version": FORMAT,
        "written_by": sd.__version__,
        "class": kind,
        "unit": model.unit_,
        "n_spikes": model.n_spikes_,
        "mean_rate": model.mean_rate_,
        "length_unit": model.length_unit_,
        "arena": model.arena_.to_dict(),
        "visits": model._visits,
        "spike_places": model._spike_places,
        "state": model._state(),
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:

        def store(array: Array | np.generic) -> Any:
            if isinstance(array, np.generic):
                return array.item()
            name = f"{len(archive.namelist())}.npy"
            with archive.open(name, "w") as member:
                np.save(member, array, allow_pickle=False)
            return {"$array": name}

        archive.writestr("model.json", json.dumps(document, default=store, indent=1))


def load_model(path: str | os.PathLike[str]) -> IntensityModel:
    """Read a model that `save_model` wrote. Nothing in the file is unpickled or executed."""
    if not Path(path).is_file():
        raise ValueError(f"There is no file {path}. Give the path of a saved model.")
    try:
        with zipfile.ZipFile(path) as archive:
            return _restore(_document(archive))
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


def _restore(document: dict[str, Any]) -> IntensityModel:
    if document["class"] not in _CLASSES:
        raise ValueError(f"it holds a {document['class']!r}")
    model: IntensityModel = getattr(sd, document["class"])._restore(document["state"])
    model.unit_, model.n_spikes_ = document["unit"], document["n_spikes"]
    model.mean_rate_, model.length_unit_ = document["mean_rate"], document["length_unit"]
    model.arena_ = Arena.from_dict(document["arena"])
    model._visits, model._spike_places = document["visits"], document["spike_places"]
    return model
