"""Delimited text, compressed or not, under any suffix. ANY-maze and EthoVision export this."""

from pathlib import Path

from spikedens.io.choosing.columns.reading import from_text
from spikedens.io.files import packed
from spikedens.io.parts import Contents, Format
from spikedens.io.request import Request
from spikedens.io.tables.text import ENDING, is_text, read_text


def read(path: Path, request: Request) -> Contents:
    """Read a table as spikes or as tracking, by its header and by which of them is wanted."""
    return from_text(read_text(path, request), packed.stem(path), request)


FORMATS = (
    Format("CSV or other text", ENDING, read, packed.stem, rank=2),
    Format("CSV or other text", "", read, packed.stem, is_text, rank=3),
)
