"""Finding the separator, the header and the first row of data in a delimited text file."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from spikedens.io.request import ReadError
from spikedens.io.text import BLANKS, is_number
from spikedens.io.units import ANGLES, CLOCKS, LENGTHS

Row = tuple[int, list[str]]  # A line number, from 1, and the cells of that line.

ONE_COLUMN = "\x1f"  # A separator that no table holds.
_SEPARATORS = ("\t", ";", "|", ",", " ", ONE_COLUMN)
_SAMPLE_ROWS = 200


@dataclass
class Layout:
    """How a table is laid out. `header` is empty if it has none; `sample` is its first data."""

    separator: str
    header: list[str]
    sample: list[Row]
    title_lines: int
    familiar: bool

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.header) or max((len(trimmed(row)) for _, row in self.sample), default=0)

    def merit(self) -> tuple[bool, bool, bool, int]:
        """Larger for the separator that makes better sense of the text."""
        widths = {len(trimmed(row)) for _, row in self.sample}
        # Spaces cannot mark an empty cell, so rows parted by them must all be full.
        even = widths == {self.width} if self.separator == " " else widths != set()
        fits = even and bool(self.header) and max(widths) <= self.width
        digits = sum(len(cell) for _, row in self.sample for cell in row if is_number(cell))
        splits = digits > 0 and (self.width if fits else max(widths)) > 1
        return fits and self.familiar, splits, fits, digits


def rows(text: str, separator: str) -> Iterator[Row]:
    """Every row of `text`, with the space around its cells removed."""
    lines = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error:
        raise ReadError(
            f"line {reader.line_num} is too long for a table, or follows an unclosed quote"
        ) from None


def trimmed(row: list[str]) -> list[str]:
    """`row` without the empty cells at its end."""
    return row[: max((place + 1 for place, cell in enumerate(row) if cell), default=0)]


def is_comment(row: list[str]) -> bool:
    """Whether a row that is not empty is a comment. "#1" and "#N/A" are cells."""
    return row[0][:2].strip() in ("#", "%", "##", "%%")


def find_layout(
    text: str, is_familiar: Callable[[str], bool], separators: Sequence[str] = _SEPARATORS
) -> Layout:
    """The likeliest layout, given a test for the names that a header is expected to hold."""
    layouts = []
    for separator in separators:
        filled = (row for row in rows(text, separator) if any(row[1]))
        try:
            layouts.append(_layout(list(islice(filled, _SAMPLE_ROWS)), separator, is_familiar))
        except ReadError:
            if separator == ONE_COLUMN and not layouts:
                raise
    best = max(layouts, key=Layout.merit)
    if not best.sample:
        raise ReadError(f"no row of numbers was found in its first {_SAMPLE_ROWS} lines")
    return best


def _layout(top: list[Row], separator: str, is_familiar: Callable[[str], bool]) -> Layout:
    for place, (_, row) in enumerate(top):
        header = _names(row, separator)
        known = [column for column, name in enumerate(header) if is_familiar(name)]
        if not known:
            continue
        below = _data(top[place + 1 :])
        if below and _is_units(below[0][1]):
            header, below = _with_units(header, below[0][1]), below[1:]
        # In a block of settings such as "Time, 10:30", no numbers stand under the name.
        under = [row[column] for _, row in below[:20] for column in known if column < len(row)]
        if any(map(is_number, under)) or (below and len(known) > 1):
            return Layout(separator, header, below, place, familiar=True)
    return _unfamiliar_layout(top, separator)


def _unfamiliar_layout(top: list[Row], separator: str) -> Layout:
    """The header is the row above the data, if it names every column."""
    data = _data(top)
    pure = [all(is_number(cell) or cell.lower() in BLANKS for cell in row) for _, row in data]
    some = [any(map(is_number, row)) for _, row in data]
    starts = [place for place in range(len(data)) if some[place] and all(pure[place:])]
    # Names may be numbers, so a row of only numbers is the surer sign. A column of text has none.
    if not starts or sum(some[: starts[0]]) > len(data) - starts[0]:
        starts = [place for place in range(len(data)) if some[place]]
    if not starts:
        return Layout(separator, [], [], 0, familiar=False)
    first = top.index(data[starts[0]])
    layout = Layout(separator, [], data[starts[0] :], first, familiar=False)
    header = _names(top[first - 1][1], separator) if first else []
    if len(header) == layout.width or (len(header) > layout.width and separator != " "):
        layout.header, layout.title_lines = header, first - 1
    return layout


def _data(top: list[Row]) -> list[Row]:
    return [(line, row) for line, row in top if not is_comment(row)]


def _names(row: list[str], separator: str) -> list[str]:
    """The cells of a header, without a comment sign in front."""
    names = trimmed(row)
    if is_comment(names):
        names = [names[0].lstrip("#% "), *names[1:]]
    if separator == " ":
        names = re.split(r"\n(?![(\[])", "\n".join(filter(None, names)))
    return [name.replace("\n", " ") for name in names]


def _is_units(row: list[str]) -> bool:
    words = [cell.strip("()[]").lower() for cell in row]
    known = any(word in CLOCKS or word in LENGTHS or word in ANGLES for word in words)
    return known and not any(map(is_number, row))


def _with_units(header: list[str], units: list[str]) -> list[str]:
    units = [unit.strip("()[]-") for unit in units] + [""] * len(header)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(header, units, strict=False)]
