"""Cutting delimited text into columns: all at once if it is tidy, and else line by line."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from spikedens.io.request import ReadError, Request
from spikedens.io.tables import numbers
from spikedens.io.tables.layout import Layout, is_comment, rows
from spikedens.io.tables.table import INDEX, Table
from spikedens.io.units import bare_name


def read_table(text: str, layout: Layout, request: Request) -> Table:
    """All columns under their names, or as 1, 2, 3 where they have none or share one."""
    names = _names(layout)
    shared = {name for name, count in Counter(names).items() if name and count > 1}
    places = {str(n + 1) if name in shared else name: n for n, name in enumerate(names) if name}
    table = read_columns(text, layout, places, request)
    table.named = bool(layout.header)
    for name in shared:
        first, *others = [str(n + 1) for n, other in enumerate(names) if other == name]
        if all(table.columns[first].equals(table.columns[other]) for other in others):
            places = {name if key == first else key: n for key, n in places.items()}
            kept = {key: cells for key, cells in table.columns.items() if key not in others}
            table.columns = {name if key == first else key: cells for key, cells in kept.items()}
        else:
            table.doubled[name] = [first, *others]
    bare = Counter(map(bare_name, table))
    table.aliases = {bare_name(name): name for name in table if bare[bare_name(name)] == 1}
    table.aliases |= {str(place + 1): name for name, place in places.items() if name in table}
    return table


def _names(layout: Layout) -> list[str]:
    """The name of each column. An empty one has neither a name nor values."""
    names = list(layout.header) or [str(place + 1) for place in range(layout.width)]
    for place, name in enumerate(names):
        if not name and any(any(row[place : place + 1]) for _, row in layout.sample):
            if place:
                raise ReadError(f"column {place + 1} has values but no name; name or remove it")
            names[0] = INDEX
    # Motion capture repeats X, Y and Z under "Rotation" and "Position".
    counts, above = Counter(names), layout.above + [""] * len(names)
    longer = [
        f"{a} {n}".strip() if counts[n] > 1 else n for a, n in zip(above, names, strict=False)
    ]
    return longer if len(set(longer)) == len(longer) else names


def read_columns(text: str, layout: Layout, places: Mapping[str, int], request: Request) -> Table:
    """The columns at these `places` in a row."""
    table = _all_at_once(text, layout, places)
    if table is None:
        table = _line_by_line(text, layout, places, request)
    top = [cell for _, row in layout.sample for cell in row[:100]]
    table.marks_at_top = numbers.decimal_marks(numbers.tidy_numbers(top))
    table.decimal, table.separator = request.option("decimal"), layout.separator
    return table


def _all_at_once(text: str, layout: Layout, places: Mapping[str, int]) -> Table | None:
    """By Arrow's parser. None unless every line is a full row that both ways read alike."""
    (start, first_row), separator, offset = layout.sample[0], layout.separator, 0
    for _ in range(start - 1):
        previous, offset = offset, text.find("\n", offset) + 1
    if start > 1 and not text[previous:offset].strip(f'{separator}" \n'):
        return None  # An empty row above the first numbers may be a lost frame.
    if text.count('"', 0, offset) % 2:
        return None
    data, offset = text.encode(errors="replace"), len(text[:offset].encode(errors="replace"))
    end = len(data)
    while end > offset and data[end - 1] == ord("\n"):
        end -= 1

    def holds(part: str) -> bool:
        return data.find(part.encode(), offset, end) >= 0

    quoted = holds('"')
    padded = any(holds(space) for space in " \t" if space != separator) or not data.isascii()
    if (quoted and _has_odd_quotes(data[offset:end], separator)) or (separator == " " and padded):
        return None
    columns = _parsed(pa.py_buffer(data)[offset:end], separator, len(first_row))
    if columns is None or len(columns) < layout.width:
        return None
    if quoted and len(columns[0]) != data.count(b"\n", offset, end) + 1:
        return None
    columns = [pc.utf8_trim_whitespace(cells) for cells in columns] if padded or quoted else columns
    if not _only_data(columns, layout, has_signs=holds("#") or holds("%")):
        return None
    kept = {name: columns[place] for name, place in places.items()}
    return Table(kept, np.arange(start, start + len(columns[0])))


def _has_odd_quotes(data: bytes, separator: str) -> bool:
    """Whether some quote is not simply around a whole cell."""
    edge = re.escape(separator.encode()) + b"\n"
    return b'"' in re.sub(b"(?<![^" + edge + b'])"[^"\n]*"(?![^' + edge + b"])", b"", data)


def _parsed(body: Any, separator: str, width: int) -> list[Any] | None:
    names = [str(place) for place in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        ).columns
    except pa.ArrowInvalid:
        return None


def _only_data(columns: list[Any], layout: Layout, has_signs: bool) -> bool:
    """Whether no row is blank or a comment, and none has a cell beyond the table's width."""

    def length(cells: Any) -> Any:
        return pc.min_max(pc.binary_length(cells)).as_py()

    if any(length(cells)["max"] for cells in columns[layout.width :]):
        return False
    if (
        has_signs
        and pc.any(pc.match_substring_regex(columns[0], r"^(?:[#%](?:\s|$)|##|%%)")).as_py()
    ):
        return False
    if layout.separator == " ":
        return all(length(cells)["min"] for cells in columns[: layout.width])
    if any(length(cells)["min"] for cells in columns):
        return True
    return bool(np.all(sum(np.asarray(pc.binary_length(cells)) for cells in columns)))


def _line_by_line(text: str, layout: Layout, places: Mapping[str, int], request: Request) -> Table:
    cells: dict[str, list[str]] = {name: [] for name in places}
    columns = [(cells[name], place) for name, place in places.items()]
    width, start = layout.width, layout.sample[0][0]
    spaced = _Spaced(text, layout) if layout.separator == " " else None
    lines, comments, blank, blank_inside, short = [], 0, None, None, None
    for line, row in rows(text, layout.separator, strict=True):
        if not any(row):
            # Above the first numbers, only a row of empty cells could be a lost frame.
            blank = blank or (line if line > start or len(row) > 1 else None)
            continue
        if line < start or is_comment(row):
            blank = None if line < start else blank
            comments += is_comment(row) and any(map(numbers.is_number, row[1:]))
            continue
        if len(row) < width and spaced:
            row = spaced.placed(line, row)
        elif len(row) < width:
            short, row = short or line, row + [""] * (width - len(row))
        elif any(row[width:]):
            raise ReadError(
                f"line {line} has {len(row)} cells where the table has {width} columns. Name "
                "every column; with decimal commas, part the cells with ';' or tabs"
            )
        blank_inside = blank
        lines.append(line)
        for column, place in columns:
            column.append(row[place])
    if comments:
        request.note(f"Skipped {comments:,} line(s) of data that start with # or %.")
    typed = {name: pa.array(column, pa.string()) for name, column in cells.items()}
    return Table(typed, np.array(lines, int), short_line=short, blank_line=blank_inside)


class _Spaced:
    """Spaces cannot mark an empty cell, so those of a short row are placed by where they stand."""

    def __init__(self, text: str, layout: Layout) -> None:
        self._lines, self._width = text.split("\n"), layout.width
        full = [self._spans(line) for line, row in layout.sample if len(row) == layout.width]
        padded = any(re.search(r"^ |\S  +\S", self._lines[line - 1]) for line, _ in layout.sample)
        # Columns are aligned if all full rows start, or all end, their cells at the same places.
        edges = [{tuple(span[side] for span in spans) for spans in full} for side in (0, 1)]
        self._edges = [(side, e.pop()) for side, e in enumerate(edges) if len(e) == 1 and padded]

    def _spans(self, line: int) -> list[tuple[int, int]]:
        return [found.span() for found in re.finditer(r"\S+", self._lines[line - 1])]

    def placed(self, line: int, row: list[str]) -> list[str]:
        for side, edges in self._edges:
            cells = dict(zip((span[side] for span in self._spans(line)), row, strict=False))
            if len(edges) == self._width and len(cells) == len(row) and cells.keys() <= set(edges):
                return [cells.get(edge, "") for edge in edges]
        if len(single := self._lines[line - 1].split(" ")) == self._width:
            return single
        raise ReadError(
            f"line {line} has {len(row)} cells for {self._width} columns, and spaces do not show "
            "which are empty; the file may be cut short. Part the cells with commas or tabs"
        )
