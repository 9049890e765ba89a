"""Delimited text, compressed or not, under any suffix. ANY-maze and EthoVision export this."""

import re
from pathlib import Path

from spikedens.io.choosing.columns.reading import from_text
from spikedens.io.files import packed
from spikedens.io.parts import Contents, Format
from spikedens.io.request import Request
from spikedens.io.tables.text import ENDING, is_text, read_text


def claims(path: Path) -> bool:
    """Whether a file under some other suffix is text, or is packed and may be."""
    return bool(re.search(f"(?i){packed.ENDING}$", path.name)) or is_text(path)


def read(path: Path, request: Request) -> Contents:
    """Read a table as spikes or as tracking, by its header and by which of them is wanted."""
    return from_text(read_text(path, request), packed.stem(path), request)


FORMATS = (
    Format("CSV or other text", ENDING, read, packed.stem, rank=2),
    Format("CSV or other text", "", read, packed.stem, claims, rank=3),
)
