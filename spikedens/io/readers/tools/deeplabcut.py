"""DeepLabCut's pose estimates, as CSV or as the HDF5 that pandas writes."""

import pickletools
import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing.position import drop_unlikely, on_the_floor
from spikedens.io.files import hdf5, packed
from spikedens.io.parts import Contents, Format, Tracking
from spikedens.io.request import ReadError, Request
from spikedens.io.tables.delimited import read_columns
from spikedens.io.tables.layout import Layout, rows, trimmed
from spikedens.io.tables.text import ENDING, read_text, start_of

_LEVELS = ("individuals", "bodyparts", "coords")


def claims(path: Path) -> bool:
    """Whether a table has DeepLabCut's header rows, or an HDF5 file a pandas frame."""
    if path.suffix.lower() in (".h5", ".hdf5"):
        return hdf5.satisfies(path, lambda file: bool(_frames(file)))
    return bool(re.search(r"(?i)[\r\n][ \"]*(bodyparts|coords)[ \"]*[,;|\s]", start_of(path)))


def read(path: Path, request: Request) -> Contents:
    """Read one body part. Frames are numbered, so the user must give their rate."""
    if not request.tracking:
        return Contents()
    frames, part = (_from_hdf5 if hdf5.is_hdf5(path) else _from_csv)(path, request)
    axes = [axis for axis in "xyz" if axis in part]
    position = np.column_stack([part[axis] for axis in axes]).astype(float)
    if "likelihood" in part:
        drop_unlikely(position, part["likelihood"], request)
    tracking = Tracking(
        frames, position, None, frames=True, length_unit=None if "z" in part else "px"
    )
    return Contents(tracking=on_the_floor(tracking, ["x, y, z"], request))


def _chosen_columns(names: list[tuple[str, ...]], request: Request) -> dict[str, int]:
    """The place of x, y and likelihood of one part; `names` are ([animal,] part, coordinate)."""
    parts: dict[str, dict[str, int]] = {}
    for place, (*part, coordinate) in enumerate(names):
        columns = parts.setdefault("/".join(part), {})
        if columns.setdefault(coordinate.lower(), place) != place:
            raise ReadError(f"two of its columns hold {coordinate} of {'/'.join(part)!r}")
    if not parts:
        raise ReadError("it is cut short in its header")
    columns = request.choose("signal", parts, "body parts")
    if not {"x", "y"} <= columns.keys() <= {"x", "y", "z", "likelihood"}:
        raise ReadError("its body parts should have x, y and likelihood, as DeepLabCut's do")
    return columns


def _from_csv(path: Path, request: Request) -> tuple[Array, dict[str, Array]]:
    text = read_text(path, request)
    for separator in ",;\t| ":
        top = list(islice((row for row in rows(text, separator) if any(row[1])), 200))
        levels = {row[0].lower(): place for place, (_, row) in enumerate(top)}
        if "bodyparts" in levels and "coords" in levels:
            break
    else:
        raise ReadError("it lacks DeepLabCut's header rows 'bodyparts' and 'coords'")
    header = [trimmed(top[levels[level]][1]) for level in _LEVELS if level in levels]
    sample = top[levels["coords"] + 1 :]
    if len({len(row) for row in header}) > 1 or not sample:
        raise ReadError("it is cut short in or just after its header")
    chosen = _chosen_columns(list(zip(*header, strict=True))[1:], request)
    columns = {"frame": 0} | {name: place + 1 for name, place in chosen.items()}
    table = read_columns(text, Layout(separator, header[-1], sample, 0, True), columns, request)
    table.require_full_rows()
    return table["frame"], {name: table[name] for name in chosen}


def _frames(file: Any) -> list[Any]:
    return [group for group in file.values() if "pandas_type" in group.attrs]


def _from_hdf5(path: Path, request: Request) -> tuple[Array, dict[str, Array]]:
    """Read with h5py, since pandas would unpickle the file's attributes."""
    with hdf5.opened(path) as file:
        hdf5.check_whole(file)
        group, *others = _frames(file)
        if (
            others
            or "values_block_1" in str(group.get("table", np.empty(0)).dtype)
            or "block1_values" in group
        ):
            raise ReadError("it holds more than DeepLabCut's one table of numbers; save it as CSV")
        if "table" in group:
            table = group["table"][()]
            frames, values = table["index"], table["values_block_0"]
            names = _tuples_of_text(bytes(group["table"].attrs["values_block_0_kind"]))
        else:
            frames, values = group["axis1"][()], group["block0_values"][()]
            names = _fixed_names(group)
    if len(names) != values.shape[-1] or min(map(len, names)) < 3:
        raise ReadError("its columns are not named as DeepLabCut's are; save it as CSV")
    chosen = _chosen_columns([name[1:] for name in names], request)
    return frames, {name: values[:, place] for name, place in chosen.items()}


def _fixed_names(group: Any) -> list[tuple[str, ...]]:
    """The column names of pandas' fixed layout, where each level has its words and their codes."""
    levels = [
        group[f"block0_items_level{level}"][()][group[f"block0_items_label{level}"][()]]
        for level in range(int(group.attrs.get("block0_items_nlevels", 0)))
    ]
    return [tuple(word.decode() for word in name) for name in zip(*levels, strict=True)]


def _tuples_of_text(pickled: bytes) -> list[tuple[str, ...]]:
    r"""The tuples of text in a pickled list, found by reading its opcodes and running none.

    >>> _tuples_of_text(b"(lp0\n(Vnose\np1\nVx\np2\ntp3\na(g1\nVy\np4\ntp5\na.")
    [('nose', 'x'), ('nose', 'y')]
    """
    found, words, memo = [], [], {}
    for opcode, argument, _ in pickletools.genops(pickled):
        if opcode.name in ("UNICODE", "STRING"):
            words.append(str(argument))
        elif opcode.name == "PUT" and words:
            memo[argument] = words[-1]
        elif opcode.name == "GET" and argument in memo:
            words.append(memo[argument])
        elif opcode.name == "TUPLE":
            found.append(tuple(words))
            words = []
        elif opcode.name not in ("MARK", "LIST", "APPEND", "PUT", "STOP"):
            raise ReadError("its column names hold Python objects, not text; save it as CSV")
    return found


FORMATS = (Format("DeepLabCut", rf"\.h5|\.hdf5|{ENDING}", read, packed.stem, claims, rank=2),)
