"""Finding the separator, the header and the first row of data in a delimited text file."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile

from spikedens.io.request import ReadError
from spikedens.io.tables.clock_times import is_clock_time
from spikedens.io.tables.numbers import BLANKS, is_number
from spikedens.io.units import ANGLES, CLOCKS, LENGTHS, split_unit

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
    #: The row above the header, which may tell columns of one name apart.
    above: list[str] = field(default_factory=list)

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


def rows(text: str, separator: str, *, strict: bool = False) -> Iterator[Row]:
    """Every row of `text`, with its cells stripped. If `strict`, a stray quote is an error."""
    lines: Iterator[str] = chain.from_iterable(map(io.StringIO, _pieces(text)))
    if separator == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            yield reader.line_num, list(map(str.strip, row))
    except csv.Error:
        raise ReadError(
            f"line {reader.line_num} is too long for a table, or a quote up to there is misplaced"
        ) from None


def _pieces(text: str) -> Iterator[str]:
    """Runs of whole lines, so that the text is never copied all at once."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 2**16) + 1 or len(text)
        yield text[start:stop]
        start = stop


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
    # Separators that the top of the text lacks would all read it alike, as one column.
    absent = [separator for separator in separators if text.find(separator, 0, 2**20) < 0]
    layouts = []
    for separator in (one for one in separators if one not in absent[1:]):
        filled = (row for row in rows(text, separator) if any(row[1]))
        try:
            top = _with_times_as_numbers(list(islice(filled, _sample_rows(text))))
            layouts.append(_layout(top, separator, is_familiar))
        except ReadError as error:
            fault = error
    if not layouts:
        raise fault
    best = max(layouts, key=Layout.merit)
    if not best.sample:
        raise ReadError(f"no row of numbers was found in its first {_SAMPLE_ROWS} lines")
    return best


def _sample_rows(text: str) -> int:
    """Fewer rows of a matrix with thousands of columns, each of which is looked at many times."""
    return max(min(_SAMPLE_ROWS, text.count("\n", 0, 2**17) + 1), 60)


def _with_times_as_numbers(top: list[Row]) -> list[Row]:
    """Clock times count as numbers if most rows have one. A few are just a title's date."""

    def is_time(cell: str) -> bool:
        return (":" in cell or "T" in cell) and is_clock_time(cell)

    timed = [row for _, row in top if any(map(is_time, row[:50]))]
    if len(timed) <= len(top) / 2:
        return top
    return [(n, ["0" * len(c) if is_clock_time(c) else c for c in row]) for n, row in top]


def _layout(top: list[Row], separator: str, is_familiar: Callable[[str], bool]) -> Layout:
    def is_data(row: list[str]) -> bool:
        return any(map(is_number, row)) or not any(map(is_familiar, row))

    for place, (_, row) in enumerate(top):
        header = _names(row, separator)
        known = [column for column, name in enumerate(header) if is_familiar(name)]
        if not known:
            continue
        below = _data(top[place + 1 :])
        if below and _is_units(below[0][1]):
            header, below = _with_units(header, below[0][1]), below[1:]
        # In a block of settings such as "Time, 10:30", no numbers stand under the name.
        near = list(takewhile(is_data, (row for _, row in below[:20])))
        under = [row[column] for row in near for column in known if column < len(row)]
        if any(map(is_number, under)) or (near and len(known) > 1):
            return Layout(separator, header, below, place, True, top[place - 1][1] if place else [])
    return _unfamiliar_layout(top, separator)


def _unfamiliar_layout(top: list[Row], separator: str) -> Layout:
    """The header is the row above the data, if it names every column."""
    data = _data(top)
    start = _start_of_data([row for _, row in data])
    if start is None:
        return Layout(separator, [], [], 0, familiar=False)
    above = top.index(data[start])
    layout = Layout(separator, [], data[start:], above, familiar=False)
    header = _names(top[above - 1][1], separator) if above else []
    if above > 1 and _is_units(header):
        header, above = _with_units(_names(top[above - 2][1], separator), header), above - 1
    if len(header) == layout.width or (len(header) > layout.width and separator != " "):
        layout.header, layout.title_lines = header, above - 1
    return layout


def _start_of_data(top: list[list[str]]) -> int | None:
    """The first row with a number, unless rows of only numbers follow a title or names like 007."""
    numbers = [list(filter(is_number, row)) for row in top]
    filled = [
        [cell for cell in row if cell.lower() not in BLANKS or is_number(cell)] for row in top
    ]
    with_numbers = [place for place, found in enumerate(numbers) if found]
    first = next(iter(with_numbers), None)
    pure = next((place for place in with_numbers if numbers[place] == filled[place]), first)
    if pure and first and numbers[pure - 1] and len(filled[first - 1]) >= len(filled[pure]) > 1:
        return first  # What lies between a full header and clean rows is damaged data.
    return pure if pure and all(map(str.isdecimal, numbers[pure - 1])) else first


def _data(top: list[Row]) -> list[Row]:
    return [(line, row) for line, row in top if not is_comment(row)]


def _names(row: list[str], separator: str) -> list[str]:
    """The cells of a header, without a comment sign in front."""
    names = trimmed(row)
    if names and is_comment(names):
        names = [names[0].lstrip("#% "), *names[1:]]
    if separator == " ":
        names = re.split(r"\n(?![(\[])", "\n".join(filter(None, names)))
    return [name.replace("\n", " ") for name in names]


def _is_units(row: list[str]) -> bool:
    words = [cell.strip("()[]").lower() for cell in row]
    known = any(word in CLOCKS or word in LENGTHS or word in ANGLES for word in words)
    return (known or "-" in words) and not any(map(is_number, row))


def _with_units(header: list[str], units: list[str]) -> list[str]:
    units = [unit.strip("()[]-") for unit in units] + [""] * len(header)
    return [
        f"{name} ({unit})" if unit and not split_unit(name)[1] else name
        for name, unit in zip(header, units, strict=False)
    ]
