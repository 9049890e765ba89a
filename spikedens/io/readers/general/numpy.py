"""NumPy's .npy, as a table without a header, and .npz, as named arrays."""

from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import activity
from spikedens.io.choosing.arrays.bins import is_binned
from spikedens.io.choosing.arrays.reading import from_arrays
from spikedens.io.choosing.columns.reading import from_table
from spikedens.io.files import npy
from spikedens.io.parts import Contents, Format, Spikes
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.sizes import check_counts, check_unpacked
from spikedens.io.tables.table import Table

#: A matrix with more rows and more columns than this is no table of tracking or spikes.
_MOST_COLUMNS = 5


def read_npy(path: Path, request: Request) -> Contents:
    """Read a table of columns, by their names if they have any, or a matrix of activity."""
    values = npy.read_array(path)
    check_unpacked(values.nbytes)
    if request.tracking and (not request.spikes or min(values.shape, default=0) > 2):
        check_counts(samples=max(values.shape, default=0))
    if values.dtype.names:
        fields = {name: np.array(values[name]) for name in values.dtype.names}
        return from_arrays(fields, path.stem, request)
    if values.ndim not in (1, 2) or values.dtype.kind not in "fiub":
        raise ReadError(f"it should hold columns of numbers, not {values.dtype} {values.shape}")
    values = values.view(np.uint8) if values.dtype == bool else values
    unnamed = request.spikes and values.ndim == 2 and not request.wanted_roles()
    if unnamed and (spikes := _matrix(values, path.name)):
        return Contents(spikes)
    lying = values.ndim == 1 or values.shape[0] <= _MOST_COLUMNS < values.shape[1]
    series = np.atleast_2d(values) if lying or values.shape[0] <= 3 < values.shape[1] else values.T
    check_counts(units=len(series))
    columns = {str(number): np.array(column) for number, column in enumerate(series, 1)}
    return from_table(Table.of(columns, named=False), path.stem, request)


def _matrix(values: Array, name: str) -> Spikes | None:
    """Activity in bins, or a padded train for each of many units."""
    large = min(values.shape) > _MOST_COLUMNS
    if large and (trains := activity.padded_trains(values)):
        return Spikes({str(number): train for number, train in enumerate(trains, 1)})
    if large or (min(values.shape) > 2 and is_binned(values) and (values == 0).mean() > 0.5):
        return activity.from_unnamed(values, name)
    return None


def read_npz(path: Path, request: Request) -> Contents:
    """Read named arrays, as in a MATLAB file."""
    arrays, pickled = npy.read_archive(path)
    if pickled:
        raise ReadError(f"its arrays of Python objects, {listing(pickled)}, {npy.PICKLED}")
    return from_arrays(arrays, path.stem, request)


FORMATS = (
    Format("NumPy .npy", r"\.npy", read_npy, rank=2),
    Format("NumPy .npz", r"\.npz", read_npz, rank=2),
)
