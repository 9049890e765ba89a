"""Inscopix's table of cells, whose second row says which of them were accepted."""

import re
from pathlib import Path

from spikedens.io.choosing.columns.reading import from_text
from spikedens.io.files import packed
from spikedens.io.parts import Contents, Format
from spikedens.io.request import ReadError, Request
from spikedens.io.tables.text import ENDING, read_text, start_of

_STATUS = r"Time ?\(s\)/Cell Status"
#: The row of names and that of status, also as a spreadsheet saves them again.
_HEADER = re.compile(rf'(?im)^[ "]*([,;\t])(.*)\n"?{_STATUS}"?\1(.*)\n')


def claims(path: Path) -> bool:
    """Whether a table has the row of the cells' status."""
    return bool(re.search(f"(?i){_STATUS}", start_of(path)))


def read(path: Path, request: Request) -> Contents:
    """Read deconvolved events as any table of them. Traces are refused in the same way."""
    if not request.spikes:
        return Contents()
    text = read_text(path, request)
    header = _HEADER.search(text)
    if header is None or header[2].count(header[1]) != header[3].count(header[1]):
        raise ReadError("it should start with a row of the cells' names and one of their status")
    names, status = ([cell.strip(' "') for cell in header[n].split(header[1])] for n in (2, 3))
    above = "\n" * (text.count("\n", 0, header.start()) + 1)  # so that lines keep their numbers
    table = f"{above}time{header[1]}{header[2]}\n{text[header.end() :]}"
    contents = from_text(table, packed.stem(path), request.only("spikes"))
    if contents.spikes:
        contents.spikes.labels = dict(zip(names, status, strict=True))
    return contents


FORMATS = (Format("Inscopix", ENDING, read, packed.stem, claims, rank=2),)
