"""Fitted models on disk."""

from __future__ import annotations

import os
from importlib import import_module

from spikedens._types import State
from spikedens.intensity.base import SAVED_CLASSES, IntensityModel
from spikedens.intensity.storage import archive


def save_model(model: IntensityModel, path: str | os.PathLike[str]) -> None:
    """Write a fitted model. An earlier file at `path` stays whole unless this succeeds."""
    if not isinstance(model, IntensityModel):
        raise ValueError(f"A {type(model).__name__} cannot be saved: only our own models can.")
    model.save(path)


def load_model(path: str | os.PathLike[str]) -> IntensityModel:
    """Read a model that `save_model` wrote. Nothing in the file is unpickled or executed."""
    return archive.read(path, _restore)


def _restore(document: State) -> IntensityModel:
    name = document["class"]
    if name not in SAVED_CLASSES:
        raise ValueError(f"it holds a {name!r}")
    module = import_module(f"spikedens.intensity.{SAVED_CLASSES[name]}")
    return getattr(module, name)._from_document(document)
