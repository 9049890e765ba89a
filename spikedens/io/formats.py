"""The table of readers. To add a format, write its `read(path, request)` and give it a row."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikedens.io.parts import Contents
from spikedens.io.readers.general import matlab, neo_files, numpy_files, nwb, text_tables
from spikedens.io.readers.systems import axona, neuralynx, neuroscope, trodes
from spikedens.io.readers.tools import deeplabcut, phy, pynapple
from spikedens.io.request import ReadError, Request


@dataclass(frozen=True)
class Format:
    """A kind of file, and how to read it."""

    name: str
    #: A regular expression for the end of a file's name, in any letter case.
    ending: str
    #: Reads the set that a file belongs to. It may skip a half that the request does not want.
    read: Callable[[Path, Request], Contents]
    #: The name of the recording, which must be the same for all files of one set.
    set_name: Callable[[Path], str] = lambda path: path.stem
    #: Tells this format from others with the same ending.
    claims: Callable[[Path], bool] = lambda path: True
    #: In a folder only the lowest rank counts: beside a system's own files, others are mostly logs.
    rank: int = 0


def _folder_name(path: Path) -> str:
    return path.parent.name


_TABLE = r"\.(csv|tsv|txt|tab)"

#: The first row that fits a file reads it.
FORMATS = (
    Format("NWB", r"\.nwb", nwb.read),
    Format(
        "NeuroScope", neuroscope.ENDING, neuroscope.read, neuroscope.set_name, neuroscope.claims
    ),
    Format("Axona", axona.ENDING, axona.read, axona.set_name, axona.claims),
    Format("Neuralynx", neuralynx.ENDING, neuralynx.read, _folder_name, neuralynx.claims),
    Format("Phy", phy.ENDING, phy.read, _folder_name, phy.claims),
    Format("Trodes", trodes.ENDING, trodes.read, trodes.set_name, trodes.claims),
    Format("NIX", r"\.nix|\.h5|\.hdf5", neo_files.read_nix, claims=neo_files.is_nix),
    Format(
        "Plexon, NeuroExplorer, Spike2 or Blackrock",
        neo_files.VENDOR_ENDING,
        neo_files.read_vendor,
        rank=1,
    ),
    Format("CellExplorer", r"\.spikes\.cellinfo\.mat", matlab.read),
    Format("MATLAB", r"\.mat", matlab.read, matlab.set_name, rank=1),
    Format(
        "DeepLabCut", rf"\.h5|\.hdf5|{_TABLE}", deeplabcut.read, claims=deeplabcut.claims, rank=2
    ),
    Format("NumPy .npy", r"\.npy", numpy_files.read_npy, rank=2),
    Format("NumPy .npz", r"\.npz", numpy_files.read_npz, rank=2),
    Format("CSV or TSV", _TABLE, text_tables.read, rank=2),
)

#: The reader of objects in memory, by the package that they come from.
OBJECT_READERS = {
    "neo": neo_files.from_object,
    "pynwb": nwb.from_object,
    "pynapple": pynapple.read,
}


def identify(path: Path) -> Format | None:
    """The first format that fits the file."""
    for kind in FORMATS:
        if re.search(f"(?:{kind.ending})$", path.name, re.IGNORECASE) and kind.claims(path):
            return kind
    return None


def overview() -> str:
    """A sentence that lists the formats."""
    return f"The formats are: {'; '.join(kind.name for kind in FORMATS)}"


def read_object(source: Any, request: Request) -> Contents:
    """Read an object of another package, without importing any that it is not from."""
    example = source[0] if isinstance(source, list | tuple) and source else source
    package = type(example).__module__.partition(".")[0]
    if package not in OBJECT_READERS:
        raise ReadError(
            f"give a path, or an object of {', '.join(OBJECT_READERS)}. For arrays, use Recording"
        )
    return OBJECT_READERS[package](source, request)
