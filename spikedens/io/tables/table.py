"""Named columns, as text, numbers or times, with errors that name the line."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikedens._types import Array
from spikedens.io.request import ReadError
from spikedens.io.tables import clock_times, numbers
from spikedens.io.units import CLOCKS, clock_of, split_unit

INDEX = "Unnamed: 0"  # as pandas calls a first column without a name
_HEAD = 1000  # The cells that show what a column holds.


@dataclass(eq=False)
class Table(Mapping[str, Array]):
    """Columns by name; indexing gives one as floats, NaN where blank, and clock times in seconds.

    Nothing is parsed until it is asked for, so unused columns may hold anything.
    """

    columns: dict[str, Any]
    #: The line of each row in the file, from 1.
    lines: Array
    #: False where columns are only numbered, for want of a header.
    named: bool = True
    #: Other names that the user may call columns by: their numbers, or their names without a unit.
    aliases: dict[str, str] = field(default_factory=dict)
    #: Names that several columns share, each with the numbers that those columns go by.
    doubled: dict[str, list[str]] = field(default_factory=dict)
    #: The decimal mark that the user gave, those seen at the top, and what parts the cells.
    decimal: str | None = None
    marks_at_top: set[str] = field(default_factory=set)
    separator: str = ""
    #: The first line with too few cells, and the first empty line inside the data.
    short_line: int | None = None
    blank_line: int | None = None
    #: The columns that were read as clock times, with "zoned" or "local" for dates.
    timed: dict[str, str | None] = field(default_factory=dict)
    _parsed: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Mapping[str, Any], named: bool = True) -> "Table":
        """A table of NumPy or pandas columns of one length."""
        typed = {name: _as_arrow(values) for name, values in columns.items()}
        return cls(typed, np.arange(len(next(iter(typed.values()), ()))) + 1, named)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        if name not in self._parsed:
            is_text = pa.types.is_string(self.columns[name].type)
            self._parsed[name] = self._from_text(name) if is_text else self._from_typed(name)
        return self._parsed[name]

    def own_name(self, name: str) -> str:
        """The column's name, if the user gave one of its `aliases`."""
        return name if name in self.columns else self.aliases.get(name, name)

    def rows(self, kept: Array) -> "Table":
        """The rows that the mask `kept` marks."""
        columns = {name: cells.filter(kept) for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[kept], _parsed={})

    def head(self, name: str) -> list[str]:
        """The first cells of a column that are not blank, as text."""
        cells = self.columns[name]
        for start in range(0, len(cells), _HEAD):
            texts = _as_text(cells[start : start + _HEAD]).to_pylist()
            if filled := [cell for cell in texts if cell.lower() not in numbers.BLANKS]:
                return filled
        return []

    def kind(self, name: str) -> str:
        """Whether a column starts with "text", or with numbers that are "whole" or "fraction"."""
        if pa.types.is_temporal(self.columns[name].type):
            return "fraction"
        filled = self.head(name)
        if not all(numbers.is_number(cell) or clock_times.is_clock_time(cell) for cell in filled):
            return "text"
        return "whole" if all(re.fullmatch(r"-?\d+", cell) for cell in filled) else "fraction"

    def holds_times(self, name: str) -> bool:
        """Whether a column starts with clock times, as text or typed."""
        kind = self.columns[name].type
        if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
            return True
        return self.kind(name) != "text" and any(
            map(clock_times.is_clock_time, self.head(name)[:1])
        )

    def groups(self, name: str) -> tuple[Array, list[str]]:
        """A code (n,) for each row, and the text of each code, in order of first use."""
        cells = self.columns[name]
        coded = pc.dictionary_encode(cells, null_encoding="encode")
        coded = coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded
        codes, names = coded.indices.to_numpy(), _as_text(coded.dictionary).to_pylist()
        # Whole numbers are often saved as floats, and one name in two forms of Unicode.
        if all(re.fullmatch(r"-?\d+([.,]0+|\.\d{6,}e\+\d+)", name) for name in names):
            names = [f"{float(name.replace(',', '.')):.15g}" for name in names]
        keys = [unicodedata.normalize("NFC", name).replace("\xa0", " ") for name in names]
        if len(set(keys)) == len(keys):
            return codes, names
        distinct = {key: code for code, key in enumerate(dict.fromkeys(keys))}
        return np.array([distinct[key] for key in keys], int)[codes], list(distinct)

    def clock(self, name: str) -> tuple[float | None, str | None]:
        """Ticks a second of a column of times, and whether they are "zoned" or "local" dates."""
        self[name]
        return (1.0, self.timed[name]) if name in self.timed else (clock_of(name), None)

    def _from_typed(self, name: str) -> Array:
        cells = self.columns[name]
        if pa.types.is_timestamp(cells.type) or pa.types.is_duration(cells.type):
            dates = ("zoned" if cells.type.tz else "local") if hasattr(cells.type, "tz") else None
            self.timed[name] = dates
            return _floats(cells.cast(pa.int64())) / (CLOCKS[cells.type.unit] or 1)
        try:
            return _floats(cells)
        except pa.ArrowException:
            raise ReadError(f"column {name!r} holds {cells.type}, not numbers") from None

    def _from_text(self, name: str) -> Array:
        cells, head = self.columns[name], self.head(name)
        if head and clock_times.is_clock_time(head[0]):
            seconds, self.timed[name] = clock_times.seconds(cells, head[0])
            if (bad := np.isnan(seconds) & ~np.asarray(_is_blank(cells))).any():
                raise self._fault(name, int(bad.argmax()), f"a time like {head[0]!r}")
            return seconds
        values = _all_at_once(cells, self._sure_mark(head))
        return self._cell_by_cell(name) if values is None else values

    def _sure_mark(self, head: list[str]) -> str | None:
        """The decimal mark, if the first cells or the top of the table leave no doubt of it."""
        marks = numbers.decimal_marks("\n".join(head))
        if not marks and self.marks_at_top == {"."} and self.decimal != ",":
            return "."
        return marks.pop() if len(marks) == 1 else None

    def _cell_by_cell(self, name: str) -> Array:
        cells = self.columns[name].to_pylist()
        tidy = numbers.tidy_numbers(cells)
        decimal = self._decimal_mark(tidy, cells, name)
        values = np.empty(len(cells))
        for row, cell in enumerate(tidy.split("\n") if cells else []):
            try:
                values[row] = numbers.to_float(cell, decimal)
            except ValueError:
                raise self._fault(
                    name, row, f"a number with the decimal mark {decimal!r}"
                ) from None
        return values

    def _fault(self, name: str, row: int, wanted: str) -> ReadError:
        return ReadError(
            f"{self.columns[name][row].as_py()[:40]!r} in line {self.lines[row]}, column {name!r}, "
            f"is not {wanted}. Correct or clear that cell"
        )

    def _decimal_mark(self, tidy: str, cells: list[str], name: str) -> str:
        """The mark that this column shows, else the user's, else that of the top of the table."""
        marks = numbers.decimal_marks(tidy)
        if self.decimal and len(marks) != 1:
            return self.decimal
        if marks := marks or self.marks_at_top:
            return max(marks)
        # A point is in doubt only where semicolons part cells, or times count small ticks.
        ticks = CLOCKS.get(split_unit(name)[1], 1.0) != 1.0
        doubtful = ",." if ticks or self.separator == ";" else ","
        for line, cell in zip(self.lines, cells, strict=True):
            if any(mark in cell for mark in doubtful) and numbers.is_number(cell):
                raise ReadError(
                    f"{cell!r} in line {line}, column {name!r}, could hold a decimal mark or a "
                    "thousands separator. Give the decimal mark, '.' or ',', with decimal="
                )
        return "."

    def require_full_rows(self) -> None:
        """Raise if a row stops early, as the last one of a file that was cut short does."""
        if self.short_line:
            raise ReadError(
                f"line {self.short_line} has fewer cells than the table has columns; "
                "the file may be cut short. Complete or remove that line"
            )

    def require_no_blank_rows(self) -> None:
        """Raise at an empty line, for tables whose only clock is the count of their rows."""
        if self.blank_line:
            raise ReadError(
                f"line {self.blank_line} is blank and there are no times, so it may or may not "
                "be a frame. Remove it, or fill it with NaN"
            )

    def require_filled(self, name: str, filled: Sequence[bool] | Array) -> None:
        """Raise at the first row of column `name` that `filled` marks as false."""
        if not np.all(filled):
            line = self.lines[int(np.argmin(filled))]
            raise ReadError(f"line {line} has no value for {name!r}. Complete or remove that line")


def _as_arrow(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
    try:
        cells = pa.array(values, from_pandas=True)
    except pa.ArrowException:  # Text among numbers.
        cells = pa.array([str(value) for value in values], pa.string())
    cells = cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells
    is_text = cells.type in (pa.string(), pa.large_string(), pa.binary())
    return _as_text(cells) if is_text or pa.types.is_time(cells.type) else cells


def _as_text(cells: Any) -> Any:
    try:
        return pc.fill_null(cells.cast(pa.string()), "")
    except pa.ArrowException:  # Lists and other nested values.
        return pa.array([str(value) for value in cells.to_pylist()], pa.string())


def _floats(cells: Any) -> Array:
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _is_blank(cells: Any) -> Any:
    return pc.is_in(pc.ascii_lower(cells), pa.array(sorted(numbers.BLANKS)))


def _all_at_once(cells: Any, mark: str | None) -> Array | None:
    """Plain numbers and blanks. None if thousands, doubts or faults need a look at each cell."""
    if mark != "." and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    if mark == ",":
        cells = pc.replace_substring(cells, ",", ".")
    with suppress(pa.ArrowInvalid):
        return _floats(cells)
    with suppress(pa.ArrowInvalid):
        return _floats(pc.if_else(_is_blank(cells), None, cells))
    return None
