"""Text with a row for each unit: a name, perhaps, and then all of its spike times."""

import re
from itertools import islice, zip_longest

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError
from spikedens.io.sizes import check_counts
from spikedens.io.tables import numbers
from spikedens.io.tables.layout import is_comment, rows, trimmed

#: Five numbers in a row may rise by chance, as a time and two lights can.
_LEAST_WIDTH = 6
_TRIED_ROWS = 50


def trains_in_rows(text: str, only_trains: bool) -> dict[str, Array] | None:
    """The train of each row, or None if the rows are not lists of rising times.

    If the text is known to hold `only_trains`, short rows count too, unless the columns rise.
    """
    # A list inside one cell, as pandas writes it, is one more run of numbers.
    start = text[: 2**12]
    if re.search(r'"?\[[-\d. ,e+]*\d[ ,]+\d|^[^\n"]*,"[\d. ]+[ ,;] ?[\d.]+[ ,;] ?\d', start, re.M):
        if "..." in text:
            raise ReadError("its lists of times were saved cut short, as '...'; save a row a spike")
        unfolded = re.sub(r'"[^"]*"', lambda cell: cell[0].replace("\n", " "), text)
        return _trains(re.sub(r'[\[\]",;]', " ", unfolded), " ", "listed")
    known = "trains" if only_trains else ""
    found = (_trains(text, separator, known) for separator in "\t;, " if separator in start)
    return next(filter(None, found), None)


def _trains(text: str, separator: str, known: str) -> dict[str, Array] | None:
    filled = (trimmed(row) for _, row in rows(text, separator) if any(row) and not is_comment(row))
    try:
        top = list(islice(filled, _TRIED_ROWS))
    except ReadError:
        return None
    header = top.pop(0) if top and _is_header(top[0]) else []
    listed = known == "listed"
    not_columns = known == "trains" and not header and not _columns_rise(top)
    if not top or not (listed or (not_columns and len(top[0]) > 2) or _may_be_lists(top, header)):
        return None
    named = (listed and len(header) > 1) or _starts_with_names(top)
    if any(_rising(row[named:]) is None for row in top):
        return None
    lists = [row for row in (*top, *filled) if len(row) > 1 or any(map(str.isalnum, row[0]))]
    check_counts(units=len(lists))
    names = [row[0] if named else str(number) for number, row in enumerate(lists, 1)]
    trains = [_rising(row[named:]) for row in lists]
    if len(set(names)) < len(names) or any(train is None for train in trains):
        raise ReadError(
            "it seems to have a row for each unit, but some row repeats a name or does not hold "
            "times in order. Correct it, or save a row for each spike"
        )
    return {name: t for name, t in zip(names, trains, strict=True) if t is not None}


def _is_header(row: list[str]) -> bool:
    """Whether a row is all words, or numbers the columns as pandas does."""
    counting = len(row) > 2 and row[1:] == [str(n) for n in range(len(row) - 1)]
    return (counting and not numbers.is_number(row[0])) or not any(map(numbers.is_number, row))


def _may_be_lists(top: list[list[str]], header: list[str]) -> bool:
    """Whether the shape is not that of columns, which are few, or end one after another."""
    widths = [len(row) for row in top]
    words = all(not numbers.is_number(row[0]) for row in top)
    if header and len(header) >= max(widths) and not (words or header[1:2] == ["0"]):
        return False
    if words and len({row[0] for row in top}) == len(top) and max(widths) > 3:
        return len(set(widths)) > 1 or max(widths) >= _LEAST_WIDTH
    timed = _rising([row[0] for row in top]) is not None and len(top) > max(widths)
    return max(widths) >= _LEAST_WIDTH and not timed


def _columns_rise(top: list[list[str]]) -> bool:
    columns = zip_longest(*(row[:_LEAST_WIDTH] for row in top), fillvalue="")
    return all(_rising(list(column)) is not None for column in columns)


def _starts_with_names(top: list[list[str]]) -> bool:
    """Names are words, or else whole numbers that stand before fractions or count the rows."""
    firsts = [row[0] for row in top]
    if not all(map(numbers.is_number, firsts)):
        return True
    if not all(map(str.isdecimal, firsts)) or max(map(len, firsts)) > 18:
        return False
    fractions = any(not cell.isdecimal() for row in top for cell in row[1:3])
    return len(top) > 1 and (fractions or set(np.diff(list(map(int, firsts)))) == {1})


def _rising(cells: list[str]) -> Array | None:
    """The numbers in `cells`, if they are numbers that rise. Blanks and zeros may pad the end."""
    marks = numbers.decimal_marks("\n".join(cells[:100]))
    try:
        values = np.array([numbers.to_float(cell, max(marks, default=".")) for cell in cells])
    except ValueError:
        return None
    values = values[~np.isnan(values)]
    times = np.trim_zeros(values, "b")
    in_order = (times[1:] >= times[:-1]).all() and np.count_nonzero(times == 0) < 2
    return times if in_order and len(set(times)) >= 0.9 * len(times) else None
