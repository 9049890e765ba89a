"""Opening HDF5 files, on which NWB, NIX, MATLAB v7.3 and pandas all build."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spikedens._types import Array
from spikedens.io.request import ReadError
from spikedens.io.sizes import check_unpacked, declared_bytes


def is_hdf5(path: Path) -> bool:
    """Whether `path` has HDF5's signature."""
    import h5py

    return bool(h5py.is_hdf5(path))


def satisfies(path: Path, test: Callable[[Any], bool]) -> bool:
    """Whether `path` is HDF5 and passes `test`, which is given the open file."""
    if not is_hdf5(path):
        return False
    try:
        with opened(path) as file:
            return test(file)
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, AttributeError):
        raise ReadError(f"{path.name} is an HDF5 file that is cut short or damaged") from None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The file, for reading."""
    import h5py

    with h5py.File(path, "r") as file:
        yield file


def check_whole(file: Any) -> None:
    """Refuse a file that is to be read whole if it is too large or draws on other files."""
    import h5py

    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    size = 0
    for name, link in links.items():
        if isinstance(link, h5py.ExternalLink):
            raise _elsewhere(name)
        if isinstance(link, h5py.HardLink) and isinstance(node := file[name], h5py.Dataset):
            size += _size(node)
    check_unpacked(size)


def values(dataset: Any) -> Array:
    """One dataset in memory, after the same checks."""
    check_unpacked(_size(dataset))
    return dataset[()]


def own(dataset: Any) -> Any:
    """The dataset, unless it draws on other files."""
    if dataset.external or dataset.is_virtual:
        raise _elsewhere(dataset.name)
    return dataset


def _size(dataset: Any) -> int:
    return declared_bytes(own(dataset))


def _elsewhere(name: str) -> ReadError:
    return ReadError(f"{name!r} is stored in another file. Save a copy that holds its own data")
