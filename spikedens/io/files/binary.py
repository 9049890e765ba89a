"""Files made of a text header and records of one size."""

import math
import re
from pathlib import Path
from typing import IO

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError
from spikedens.io.sizes import check_unpacked

_HEADER_BYTES = 2**16
_CHUNK_BYTES = 2**22


def head(path: Path, size: int = _HEADER_BYTES) -> bytes:
    """The first bytes of a file."""
    with path.open("rb") as file:
        return file.read(size)


def header(path: Path, end: bytes, kind: str) -> tuple[str, int]:
    """The text before the regular expression `end`, and the offset of the byte after it."""
    start = head(path)
    if (mark := re.search(end, start)) is None:
        raise ReadError(f"{path.name} has no whole {kind} header; it is cut short or not {kind}")
    return start[: mark.start()].decode("latin-1"), mark.end()


def setting(text: str, key: str, default: float | None = None) -> float:
    """The number, 0 or more, that follows `key` at the start of a line of a header."""
    line = re.search(rf"^{key}[ \t:]+(\S*)", text, re.MULTILINE | re.IGNORECASE)
    if line is None and default is not None:
        return default
    try:
        if line and 0 <= float(line[1]) < math.inf:
            return float(line[1])
    except ValueError:
        pass
    raise ReadError(f"its header gives no usable {key.split('(')[0]}; the file is damaged")


def record_count(size: int, record_size: int, name: str) -> int:
    """How many records fill `size` bytes, which they must do exactly."""
    count, rest = divmod(size, record_size)
    if rest or size < 0:
        raise ReadError(f"{name} ends in the middle of a record; it is cut short or damaged")
    return count


def records(file: IO[bytes], count: int, size: int, **fields: tuple[str, int]) -> dict[str, Array]:
    """Some fields, each given as (dtype, offset), of the next `count` records of `size` bytes.

    The records pass through a small buffer, so memory goes only to the fields asked for.
    """
    formats, offsets = zip(*fields.values(), strict=True)
    layout = np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    )
    check_unpacked(count * sum(np.dtype(kind).itemsize for kind in formats))
    columns = {name: np.empty(count, kind) for name, (kind, _) in fields.items()}
    step = max(_CHUNK_BYTES // size, 1)
    for start in range(0, count, step):
        stop = min(start + step, count)
        data = file.read((stop - start) * size)
        if len(data) < (stop - start) * size:
            raise ReadError(f"it is cut short of its {count:,} records")
        for name, column in columns.items():
            column[start:stop] = np.frombuffer(data, layout)[name]
    return columns


def records_at(
    path: Path, offset: int, count: int, size: int, **fields: tuple[str, int]
) -> dict[str, Array]:
    """As `records`, from `offset` bytes into a file."""
    if path.stat().st_size < offset + count * size:
        raise ReadError(f"{path.name} is cut short of its {count:,} records")
    with path.open("rb") as file:
        file.seek(offset)
        return records(file, count, size, **fields)
