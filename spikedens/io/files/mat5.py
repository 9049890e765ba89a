"""A check of the structure of a v5 MAT-file, since scipy crashes on some damaged ones.

The file is a 128-byte header and then elements, each a type, a size and that many bytes. An array
is an element that holds others: its class, its shape, its name and then its data.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from spikedens.io.request import ReadError
from spikedens.io.sizes import check_unpacked

_ARRAY, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # Numbers and text.
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800


def check(path: Path) -> None:
    """Raise unless each array of the file has the parts that its class and shape call for."""
    check_unpacked(path.stat().st_size)
    data = memoryview(path.read_bytes())
    order = {b"IM": "<", b"MI": ">"}.get(bytes(data[126:128]))
    if order is None:
        raise ReadError("it is not a MAT-file of version 5 or later; save it with -v7 or -v7.3")
    unpacked = 0
    for kind, body in _elements(data[128:], order):
        if kind == _COMPRESSED:
            _require(len(tag := zlib.decompressobj().decompress(body, 8)) == 8)
            kind, size = struct.unpack(f"{order}2I", tag)
            check_unpacked(unpacked := unpacked + size)
            body = memoryview(zlib.decompressobj().decompress(body, size + 16))[8 : 8 + size]
        _require(kind == _ARRAY)
        _check_array(body, order)


def _require(sound: bool) -> None:
    if not sound:
        raise ReadError("the MAT-file is cut short or damaged")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        _require(at + 8 <= len(data))
        kind, size = struct.unpack_from(f"{order}2I", data, at)
        if small := kind >> 16:  # Up to four bytes share the eight of their tag.
            _require(small <= 4)
            yield kind & 0xFFFF, data[at + 4 : at + 4 + small]
            at += 8
        else:
            _require(at + 8 + size <= len(data))
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_array(data: memoryview, order: str) -> None:
    if not len(data):
        return
    parts = list(_elements(data, order))
    plain = [body for kind, body in parts if kind in _PLAIN]
    _require(len(plain) >= 3 and len(plain[0]) == 8)
    _require(all(kind == _ARRAY for kind, _ in parts[len(plain) :]))
    (flags,) = struct.unpack_from(f"{order}I", plain[0])
    shape = struct.unpack_from(f"{order}{len(plain[1]) // 4}I", plain[1])
    kind, size, inner = flags & 0xFF, math.prod(shape), len(parts) - len(plain)
    if kind == _CELL:
        _require(len(plain) == 3 and inner == size)
    elif kind in (_STRUCT, _OBJECT):
        _require(len(plain) == (5 if kind == _STRUCT else 6) and len(plain[-2]) == 4)
        (name_bytes,) = struct.unpack(f"{order}I", plain[-2])
        _require(inner * name_bytes == size * len(plain[-1]) and size <= len(data))
    elif kind in (_FUNCTION, _OPAQUE):
        _require(inner == 1)
    else:
        lists = (3 if kind == _SPARSE else 1) + bool(flags & _COMPLEX)
        _require(len(parts) == len(plain) == 3 + lists)
        # MATLAB may leave out the data of a few blank letters.
        _require(kind == _SPARSE or size <= len(plain[3]) + 2**16 * (kind == _CHAR))
    for _, body in parts[len(plain) :]:
        _check_array(body, order)
