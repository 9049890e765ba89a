"""SLEAP's analysis HDF5. Its CSV is a table like any other, with a column for the track."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing.position import drop_unlikely
from spikedens.io.files import hdf5
from spikedens.io.parts import Contents, Format, Tracking
from spikedens.io.request import ReadError, Request

#: The order of the axes as SLEAP itself writes them. sleap-io may use another, and says so.
_AXES = ["track", "xy", "node", "frame"]


def claims(path: Path) -> bool:
    """Whether an HDF5 file has SLEAP's datasets."""
    return hdf5.satisfies(path, lambda file: "tracks" in file and "node_names" in file)


def read(path: Path, request: Request) -> Contents:
    """Read one node of one track. Frames are numbered, so the user must give their times."""
    if not request.tracking:
        return Contents()
    with hdf5.opened(path) as file:
        hdf5.check_whole(file)
        points = _in_order(file["tracks"], _AXES)
        scored = "point_scores" in file
        scores = _in_order(file["point_scores"], ["track", "node", "frame"]) if scored else None
        nodes, tracks = _names(file, "node_names"), _names(file, "track_names")
    if points.shape[1:3] != (2, len(nodes)) or not points.size:
        raise ReadError(f"its tracks have shape {points.shape}, which does not fit its nodes")
    tracks = tracks if len(tracks) == len(points) else [f"track_{n}" for n in range(len(points))]
    choices: dict[str, tuple[Any, int]] = {
        f"{track}/{node}": (t, n) for t, track in enumerate(tracks) for n, node in enumerate(nodes)
    }
    seen = np.isfinite(points[:, 0]).any(axis=1)
    # A tracker that loses an animal often finds it again as a new track.
    if len(tracks) > 1 and seen.sum(axis=0).max() == 1:
        choices |= {f"all/{node}": (seen.argmax(axis=0), n) for n, node in enumerate(nodes)}
    track, node = request.choose("signal", choices, "tracks and body parts")
    frames = np.arange(points.shape[-1])
    position = np.column_stack([points[track, axis, node, frames] for axis in (0, 1)]).astype(float)
    if scores is not None:
        drop_unlikely(position, scores[track, node, frames], request, default=None)
    return Contents(tracking=Tracking(frames, position, None, frames=True, length_unit="px"))


def _in_order(dataset: Any, order: list[str]) -> Array:
    stored = json.loads(dataset.attrs["dims"]) if "dims" in dataset.attrs else order
    return np.transpose(dataset[()], [stored.index(axis) for axis in order])


def _names(file: Any, dataset: str) -> list[str]:
    names = file[dataset][()] if dataset in file else ()
    return [name.decode() if isinstance(name, bytes) else str(name) for name in names]


FORMATS = (Format("SLEAP", r"\.h5|\.hdf5", read, claims=claims, rank=2),)
