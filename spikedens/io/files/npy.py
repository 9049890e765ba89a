"""NumPy's .npy and .npz. Arrays of Python objects are pickles, and are never opened."""

import zipfile
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.files import binary
from spikedens.io.request import ReadError
from spikedens.io.sizes import check_unpacked

PICKLED = (
    "would have to be unpickled, which can run any code. Save plain arrays instead, such as one "
    "of all spike times and one of the unit of each"
)


def read_array(path: Path) -> Array:
    """One .npy file, mapped so that a size it only claims to have costs nothing."""
    if not binary.head(path, 6).startswith(np.lib.format.MAGIC_PREFIX):
        raise ReadError(f"{path.name} is not a NumPy array file")
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as fault:
        if "object" in str(fault).lower():
            raise ReadError(f"{path.name} holds Python objects. It {PICKLED}") from None
        raise ReadError(f"{path.name} is cut short or damaged ({fault})") from None


def members(path: Path) -> set[str]:
    """The names of the arrays in an archive, or none if it is not one."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {name.removesuffix(".npy") for name in archive.namelist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return set()


def read_archive(path: Path) -> tuple[dict[str, Array], dict[str, bytes]]:
    """The plain arrays of an .npz file, and the bytes of those that are pickled."""
    arrays, pickled = {}, {}
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            name = member.removesuffix(".npy")
            with archive.open(member) as file:
                try:
                    arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
                except ValueError as fault:
                    if "allow_pickle" not in str(fault):
                        raise
                    pickled[name] = file.read(2**24)
    return arrays, pickled
