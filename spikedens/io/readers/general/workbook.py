"""Excel and OpenDocument workbooks. A sheet is read as the text that it would be saved as."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from spikedens.io.choosing.columns.reading import from_text
from spikedens.io.files import binary
from spikedens.io.ledger import Ledger
from spikedens.io.parts import Contents, Format
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.sizes import check_text
from spikedens.io.tables.text import is_text

#: A sheet is held as a full rectangle, at 32 bytes a cell, however few cells have values.
_MOST_CELLS = 60_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br=["\']([A-Z]+)(\d+)["\'][^>]*(?<!/)>')
_OPENDOCUMENT_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(?![\w-])([^>]*)>")


def claims(path: Path) -> bool:
    """Some programs save plain text under Excel's endings."""
    return binary.head(path, 2) in (b"PK", b"\xd0\xcf") or not is_text(path)


def read(path: Path, request: Request) -> Contents:
    """Read the sheets that the user names, or else find those of the spikes and of the tracking."""
    from python_calamine import CalamineWorkbook

    if binary.head(path, 2) == b"PK":
        _check_size(path)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = [one.name for one in book.sheets_metadata if "WorkSheet" in str(one.typ)]
    request.found("Sheets", names)
    asked = _asked(names, request)
    texts = {name: _as_text(book.get_sheet_by_name(name).to_python()) for name in asked or names}
    texts = {name: text for name, text in texts.items() if text.strip('\t\n"')}
    if not texts:
        raise ReadError("it has no sheet with values")
    if len(texts) == 1:
        request.took("table", *texts)
        return from_text(next(iter(texts.values())), path.stem, request)
    return _from_several(texts, request)


def _asked(names: list[str], request: Request) -> list[str]:
    """The sheets that `sheet` names, if any. It may be meant for the other of two workbooks."""
    wanted = request.options.get("sheet", [])
    found = [names[n] if isinstance(n, int) and 0 <= n < len(names) else n for n in wanted]
    found = [name for name in found if name in names]
    if wanted and not found and (len(names) > 1 or (request.spikes and request.tracking)):
        raise ReadError(f"it has no sheet {listing(wanted)}; it has {listing(names)}")
    if found:
        request.option("sheet")
    return found


def _from_several(texts: dict[str, str], request: Request) -> Contents:
    """Each part from the one sheet that reads as it. Where several do, the user is asked."""
    contents, faults, chosen = Contents(), [], dict[str, str]()
    for part in (part for part in ("tracking", "spikes", "stamps") if getattr(request, part)):
        fitting = {}
        for name in (name for name in texts if name not in chosen.values()):
            trial = replace(request.only(part), ledger=Ledger())
            try:
                found = getattr(from_text(texts[name], name, trial), part)
            except ReadError as fault:
                faults.append(f"sheet {name!r}: {fault}")
            else:
                fitting[name] = found, trial.ledger
        if not fitting:
            continue
        chosen[part] = first = next(iter(fitting))
        if len(fitting) > 1:
            sentence = (
                f"its sheets {listing(fitting)} could each be the {part}. Name one with sheet="
            )
            request.ask(
                "sheet",
                sentence,
                "['SPIKES', 'TRACKING']" if request.spikes and request.tracking else repr(first),
            )
        setattr(contents, part, fitting[first][0])
        request.took(f"{part}", first)
        request.ledger.add(fitting[first][1])
    if not chosen:
        raise ReadError(f"no sheet of {listing(texts)} could be read. In {''.join(faults[:1])}")
    contents.advice = f"In {faults[-1]}" if faults else ""
    return contents


def _check_size(path: Path) -> None:
    """Refuse a workbook that unpacks to too much, or has one far cell that would make it so."""
    with zipfile.ZipFile(path) as archive:
        check_text(path.name, sum(member.file_size for member in archive.infolist()), "unpacks to")
        for member in archive.infolist():
            # Reading to the end also shows that the sizes are true, by the checksum.
            with archive.open(member) as stream:
                rows, columns = _extent(stream, is_opendocument=member.filename == "content.xml")
            if rows * columns > _MOST_CELLS:
                raise ReadError(
                    f"a sheet spans {rows:,} rows and {columns:,} columns, and the limit is "
                    f"{_MOST_CELLS:,} cells. Clear any stray cell, or save it as CSV"
                )


def _extent(stream: IO[bytes], is_opendocument: bool) -> tuple[int, int]:
    """The last row and the last column that have a value."""
    places = _opendocument_places(stream) if is_opendocument else _excel_places(stream)
    rows, columns = 0, 0
    for row, column in places:
        rows, columns = max(rows, row), max(columns, column)
    return rows, columns


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that do not cut a tag."""
    rest = b""
    while chunk := stream.read(2**22):
        whole, mark, rest = (rest[-(2**16) :] + chunk).rpartition(b">")
        yield whole + mark


def _excel_places(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    for piece in _pieces(stream):
        if cells := _FILLED_CELL.findall(piece):
            letters, numbers = map(set, zip(*cells, strict=True))
            yield max(int(number[:12]) for number in numbers), max(map(_column_number, letters))


def _opendocument_places(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """There a row or a cell has no address, but says how often it repeats."""
    row = column = 0
    for piece in _pieces(stream):
        for kind, attributes in _OPENDOCUMENT_TAG.findall(piece):
            repeated = b"-repeated" in attributes and re.search(
                rb"-repeated=.(\d{1,12})", attributes
            )
            count = int(repeated[1]) if repeated else 1
            if kind != b"-cell":
                row, column = row + count if kind else 0, 0
                continue
            column += count
            if b"value" in attributes:
                yield row, column


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[:6][::-1]))


def _as_text(rows: list[list[Any]]) -> str:
    if rows and len(rows[0]) == 1:  # Perhaps a CSV file that was opened with the wrong separator.
        return "".join(f"{_cell(cell)}\n" for (cell,) in rows)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().replace("\r", " ").replace("\0", "")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." else text  # 1.234 could be taken for thousands.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)


FORMATS = (Format("Excel or OpenDocument", r"\.xls[xmb]?|\.ods", read, claims=claims, rank=2),)
