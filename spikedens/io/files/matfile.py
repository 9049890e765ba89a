"""The arrays of a MAT-file, v5 or v7.3, under the names that MATLAB would give them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.files import hdf5, mat5
from spikedens.io.request import ReadError, natural
from spikedens.io.sizes import check_unpacked

Leaves = Iterator[tuple[str, Array]]

_NUMERIC = {b"double", b"single", b"logical", b"canonical empty"} | {
    f"{sign}int{bits}".encode() for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read_arrays(path: Path) -> dict[str, Array]:
    """Every array of numbers or text, under a name like ``neuron(3).times`` or ``spikes{2}``.

    Sparse arrays are filled out, and objects of old-style classes read as structs. Structs and
    cells are not squeezed, so three units of one spike each are not mistaken for one with three.
    A variable that cannot be read, such as a `table`, is an empty array of objects.
    """
    if hdf5.is_hdf5(path):
        with hdf5.opened(path) as file:
            hdf5.check_whole(file)
            names = [name for name in file if not name.startswith("#")]
            leaves = [leaf for name in names for leaf in _hdf5_leaves(file[name], name, set())]
    else:
        from scipy.io import loadmat

        mat5.check(path)
        found = loadmat(path, appendmat=False)
        names = [name for name in found if name[0] != "_"]
        leaves = [leaf for name in names for leaf in _leaves(found[name], name)]
    opened = {re.split(r"[.({]", name)[0] for name, _ in leaves}
    leaves += [(name, np.empty(0, object)) for name in names if name not in opened]
    return dict(sorted(leaves, key=lambda leaf: natural(leaf[0])))


def _leaves(value: Any, name: str) -> Leaves:
    if hasattr(value, "tocsc"):
        yield name, _dense(value)
    elif type(value).__name__ not in ("ndarray", "MatlabObject"):
        return
    elif value.dtype.names:
        for index, element in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names:
                yield from _leaves(element[field], _field_name(name, index, value.size, field))
    elif value.dtype == object:
        for index, element in enumerate(value.ravel(order="F"), 1):
            yield from _leaves(element, f"{name}{{{index}}}")
    elif value.dtype.kind in "fiuU":
        yield name, value


def _dense(sparse: Any) -> Array:
    check_unpacked(8 * sparse.shape[0] * sparse.shape[1])
    sparse = sparse.tocsc()
    sparse.check_format(full_check=True)
    return sparse.toarray().real


def _hdf5_sparse(group: Any) -> Array:
    """The values, their rows and where each column starts. A matrix of zeros has only the last."""
    from scipy.sparse import csc_array

    starts = group["jc"][()].astype(np.int64)
    values, rows = (group[part][()] if part in group else np.empty(0) for part in ("data", "ir"))
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    return _dense(csc_array((values.astype(float), rows.astype(np.int64), starts), shape))


def _field_name(struct: str, index: int, size: int, field: str) -> str:
    return f"{struct}.{field}" if size == 1 else f"{struct}({index}).{field}"


def _hdf5_leaves(node: Any, name: str, seen: set[Any]) -> Leaves:
    """As `_leaves`. HDF5 keeps the axes reversed, and cells as references to other datasets."""
    import h5py

    kind = np.bytes_(node.attrs.get("MATLAB_class", b""))
    if node.attrs.get("MATLAB_empty") and isinstance(node, h5py.Dataset):
        if kind in _NUMERIC:
            yield name, np.empty((0, 0))
        return
    if node.id in seen:
        raise ReadError(f"{name[:80]!r} refers back to other data, which MATLAB never writes")
    seen.add(node.id)
    if "MATLAB_sparse" in node.attrs:
        yield name, _hdf5_sparse(node)
    elif isinstance(node, h5py.Group):
        for field, child in node.items() if kind != b"function_handle" else ():
            # A field of a struct array has no class of its own: it refers to each element's value.
            values = [child] if "MATLAB_class" in child.attrs else _targets(child)
            for index, value in enumerate(values, 1):
                yield from _hdf5_leaves(value, _field_name(name, index, len(values), field), seen)
    elif kind == b"cell":
        for index, value in enumerate(_targets(node), 1):
            yield from _hdf5_leaves(value, f"{name}{{{index}}}", seen)
    elif kind == b"char" and node.ndim == 2:
        rows = node[()].T.astype("<u2")
        yield name, np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
    elif kind in _NUMERIC and node.dtype.kind in "fiu":
        yield name, node[()].T


def _targets(references: Any) -> list[Any]:
    return [references.file[reference] for reference in references[()].ravel()]
