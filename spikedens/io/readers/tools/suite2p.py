"""Suite2p's output: a plane's folder, the folder of all planes, or Fall.mat."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import activity
from spikedens.io.files import npy
from spikedens.io.files.matfile import read_arrays
from spikedens.io.parts import Contents, Format, Spikes, folder_name
from spikedens.io.request import ReadError, Request, natural
from spikedens.io.sizes import check_unpacked

_ENDING = (
    r"^(?:(?:spks|iscell|F|Fneu|stat|ops|settings|db)\.npy|Fall\.mat|suite2p|plane\d+|combined)"
)


def _plane_files(path: Path) -> list[Path]:
    """The file of activity of each plane that `path` stands for."""
    if path.name.lower() == "fall.mat" and not path.with_name("spks.npy").is_file():
        return [path]
    if path.is_file():
        return [file for file in [path.with_name("spks.npy")] if file.is_file()]
    top = path if path.name.lower() == "suite2p" else path.parent
    found = [top / "combined" / "spks.npy"]
    return found if found[0].is_file() else sorted(top.glob("plane*/spks.npy"), key=natural)


def claims(path: Path) -> bool:
    """Whether the file or folder lies among Suite2p's."""
    return bool(_plane_files(path))


def read(path: Path, request: Request) -> Contents:
    """Read the deconvolved activity. The frame rate is only in a pickle, so the user gives it."""
    if not request.spikes:
        return Contents()
    if path.stem.lower() in ("f", "fneu") and not request.folder:
        raise activity.Fluorescence(f"{activity.fluorescence('it')}. Suite2p's is spks.npy")
    files = _plane_files(path)
    if len(files) > 1 and "segment" in request.options:
        files = [request.choose_segment([(file.parent.name, file) for file in files])]
    planes = {file.parent.name: _plane(file, request) for file in files}
    request.took("", path)
    # A last volume that was cut short leaves the first planes one frame longer.
    count = min(values.shape[1] for values, _ in planes.values())
    names = [
        f"{plane}_{n}" if len(planes) > 1 else str(n)
        for plane, (values, _) in planes.items()
        for n in range(len(values))
    ]
    values = np.concatenate([values[:, :count] for values, _ in planes.values()])
    spikes = activity.from_matrix(values.T, names, "spks", "events")
    is_cell = np.concatenate([flags for _, flags in planes.values()])
    return Contents(_labelled(spikes, is_cell))


def _plane(path: Path, request: Request) -> tuple[Array, Array]:
    """The amplitudes (regions, frames), and whether each region is a cell."""
    request.took("events", path)
    if path.suffix.lower() == ".mat":
        arrays = read_arrays(path)
        values, flags = arrays.get("spks", np.empty(0)), arrays.get("iscell")
    else:
        values, flags = npy.read_array(path), None
        if (verdicts := path.with_name("iscell.npy")).is_file():
            flags = npy.read_array(verdicts)
            request.took("labels", verdicts)
    check_unpacked(8 * values.size)
    if values.ndim != 2 or values.dtype.kind not in "fiu" or not values.any():
        raise ReadError(
            "its spks should hold deconvolved activity. Run Suite2p with spikedetect on"
        )
    if flags is None:
        request.warn("There is no iscell, so every region of interest was taken as a cell.")
        return values, np.ones(len(values), bool)
    if not flags.ndim or len(flags) != len(values):
        raise ReadError(f"its iscell does not have a row for each of the {len(values):,} regions")
    return values, flags.reshape(len(flags), -1)[:, 0] > 0


def _labelled(spikes: Spikes, is_cell: Array) -> Spikes:
    assert spikes.frames is not None
    labels = {n: "cell" if ok else "not cell" for n, ok in zip(spikes.trains, is_cell, strict=True)}
    frames = replace(spikes.frames, numbered=True, pairs=False)
    return replace(spikes, labels=labels, rejected=("not cell",), frames=frames)


FORMATS = (Format("Suite2p", _ENDING, read, folder_name, claims, folders=True),)
