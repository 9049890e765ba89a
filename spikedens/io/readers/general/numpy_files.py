"""NumPy's .npy and .npz. Arrays of Python objects are pickles, and are never opened."""

import zipfile
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import headerless
from spikedens.io.files import binary
from spikedens.io.parts import Contents
from spikedens.io.readers.general import matlab
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.sizes import check_counts, check_unpacked

_PICKLED = (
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
            raise ReadError(f"{path.name} holds Python objects. It {_PICKLED}") from None
        raise ReadError(f"{path.name} is cut short or damaged ({fault})") from None


def read_npy(path: Path, request: Request) -> Contents:
    """Read a table of columns: by their names if they have any, or else as 1, 2, 3."""
    values = read_array(path)
    check_unpacked(values.nbytes)
    if values.dtype.names:
        fields = {name: np.array(values[name]) for name in values.dtype.names}
        return matlab.from_arrays(fields, path.stem, request)
    if values.ndim not in (1, 2) or values.dtype.kind not in "fiu":
        raise ReadError(f"it should hold columns of numbers, not {values.dtype} {values.shape}")
    lying = values.ndim == 1 or values.shape[0] <= 3 < values.shape[1]
    series = np.atleast_2d(values) if lying else values.T
    check_counts(units=len(series))
    columns = {str(number): np.array(column) for number, column in enumerate(series, 1)}
    roles = request.wanted_roles()
    if not roles:
        kinds = {name: "fraction" if (c % 1).any() else "whole" for name, c in columns.items()}
        roles = headerless.guessed_roles(columns, kinds, request)
    return matlab.from_arrays(columns, path.stem, request, roles)


def read_npz(path: Path, request: Request) -> Contents:
    """Read named arrays, as in a MATLAB file."""
    arrays, pickled = {}, []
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
                    pickled.append(name)
    if pickled:
        raise ReadError(f"its arrays of Python objects, {listing(pickled)}, {_PICKLED}")
    return matlab.from_arrays(arrays, path.stem, request)
