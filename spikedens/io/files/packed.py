"""Files that may be compressed with gzip, bzip2 or xz, or be alone in a zip archive."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from spikedens.io.request import ReadError
from spikedens.io.sizes import check_text

ENDING = r"\.(?:gz|bz2|xz|zip)"
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_CHUNK_BYTES = 2**22
#: After this much, the rate of unpacking so far is trusted to foretell the whole size.
_FORETOLD_AFTER = 2**26
#: The emptiest table of counts packs about 500 to 1.
_MOST_PACKED = 2000


def stem(path: Path) -> str:
    """The name of a file without its suffix, or both suffixes if it is compressed."""
    return Path(re.sub(f"(?i){ENDING}$", "", path.name) or path.name).stem


@contextmanager
def _unpacking(file: IO[bytes], name: str) -> Iterator[IO[bytes]]:
    """The stream of what `file` holds, which is `file` itself unless it is compressed."""
    magic = file.read(5)
    file.seek(0)
    opener = next((one for start, one in _OPENERS.items() if magic.startswith(start)), None)
    if opener is None and not magic.startswith(b"PK\x03\x04"):
        yield file
        return
    try:
        with opener(file) if opener else _only_member(zipfile.ZipFile(file), name) as stream:
            yield stream
    except ReadError:
        raise
    except (*_DAMAGE, ValueError):
        raise ReadError(f"{name} is compressed, and is cut short or damaged") from None


def _only_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    files = [one for one in archive.infolist() if not re.search(r"/$|(^|/)\.", one.filename)]
    if len(files) != 1:
        raise ReadError(f"{name} is an archive of {len(files):,} files. Unpack it, and open those")
    check_text(name, files[0].file_size, "unpacks to")
    return archive.open(files[0])


def head(path: Path, size: int = 2**16) -> bytes:
    """The first bytes that a file unpacks to, or none if it does not unpack."""
    try:
        with path.open("rb") as file, _unpacking(file, path.name) as stream:
            return stream.read(size)
    except ReadError:
        return b""


def read_bytes(path: Path) -> bytes:
    """All that a file of text unpacks to, unless that is past the limit."""
    size = path.stat().st_size
    check_text(path.name, size)
    with path.open("rb") as file, _unpacking(file, path.name) as stream:
        if stream is file:
            return file.read()
        chunks, total = [], 0
        while chunk := stream.read(_CHUNK_BYTES):
            chunks.append(chunk)
            total += len(chunk)
            check_text(path.name, total, "unpacks to more than")
            if total > _FORETOLD_AFTER:
                check_text(path.name, total * size / file.tell(), "would unpack to about")
                if total > _MOST_PACKED * size:
                    raise ReadError(
                        f"{path.name} unpacks to over {_MOST_PACKED:,} times its size, which is "
                        "past the limit. If it is a table, unpack it first"
                    )
        return b"".join(chunks)
