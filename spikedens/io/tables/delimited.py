"""The columns of a delimited text file, as text or as numbers, with errors that name the line."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError, Request
from spikedens.io.tables import text as spelling
from spikedens.io.tables.layout import Layout, is_comment, rows
from spikedens.io.units import CLOCKS, split_unit


class Table(Mapping[str, Array]):
    """Columns by name; indexing gives one as floats, NaN where blank.

    `columns` maps the names to keep to their places in a row. Nothing is parsed as a number
    until it is asked for, so unused columns may hold anything.
    """

    def __init__(
        self, text: str, layout: Layout, columns: Mapping[str, int], request: Request
    ) -> None:
        self.cells: dict[str, list[str]] = {name: [] for name in columns}
        self.lines = array("q")
        # The first line with too few cells, and the first empty line inside the data.
        self._short_line: int | None = None
        self._blank_line: int | None = None
        self._layout, self._decimal = layout, request.option("decimal")
        self._comments = 0
        self._read(text, [(self.cells[name], place) for name, place in columns.items()])
        if self._comments:
            request.note(f"Skipped {self._comments:,} line(s) of data that start with # or %.")

    def _read(self, text: str, columns: list[tuple[list[str], int]]) -> None:
        width, start, blank = self._layout.width, self._layout.sample[0][0], None
        for line, row in rows(text, self._layout.separator, strict=True):
            if not any(row):
                # Above the first numbers, only a row of empty cells could be a lost frame.
                blank = blank or (line if line > start or len(row) > 1 else None)
                continue
            if line < start or is_comment(row):
                blank = None if line < start else blank
                self._comments += is_comment(row) and any(map(spelling.is_number, row[1:]))
                continue
            if len(row) != width:
                row = self._fitted(row, line)
            self._blank_line = blank
            self.lines.append(line)
            for cells, place in columns:
                cells.append(row[place])

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = self._layout.width
        if any(row[width:]):
            raise ReadError(
                f"line {line} has {len(row)} cells where the table has {width} columns. Name "
                "every column; with decimal commas, part the cells with ';' or tabs"
            )
        if len(row) < width:
            self._short_line = self._short_line or line
        return row + [""] * (width - len(row))

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, name: str) -> Array:
        tidy = spelling.tidy_numbers(self.cells[name])
        decimal = self._decimal_mark(tidy, name)
        if decimal == "." and "_" not in tidy:
            with suppress(ValueError):  # Blanks, thousands and faults need the slow way below.
                return np.array(self.cells[name], dtype=float)
        numbers = np.empty(len(self.lines))
        for row, cell in enumerate(tidy.split("\n")):
            try:
                numbers[row] = spelling.to_float(cell, decimal)
            except ValueError:
                raise ReadError(
                    f"{self.cells[name][row][:40]!r} in line {self.lines[row]}, column {name!r}, "
                    f"is not a number with the decimal mark {decimal!r}. Correct or clear that cell"
                ) from None
        return numbers

    def _decimal_mark(self, tidy: str, name: str) -> str:
        """The mark that this column shows, else the user's, else that of the top of the table."""
        marks = spelling.decimal_marks(tidy)
        if self._decimal and len(marks) != 1:
            return self._decimal
        if marks := marks or self._marks_at_top:
            return max(marks)
        # A point is in doubt only where semicolons part cells, or times count small ticks.
        ticks = CLOCKS.get(split_unit(name)[1], 1.0) != 1.0
        doubtful = ",." if ticks or self._layout.separator == ";" else ","
        cells = self.cells[name] if any(mark in tidy for mark in doubtful) else []
        for line, cell in zip(self.lines, cells, strict=False):
            if any(mark in cell for mark in doubtful) and spelling.is_number(cell):
                raise ReadError(
                    f"{cell!r} in line {line}, column {name!r}, could hold a decimal mark or a "
                    "thousands separator. Give the decimal mark, '.' or ',', with decimal="
                )
        return "."

    @cached_property
    def _marks_at_top(self) -> set[str]:
        top = [cell for _, row in self._layout.sample for cell in row]
        return spelling.decimal_marks(spelling.tidy_numbers(top))

    def require_full_rows(self) -> None:
        """Raise if a row stops early, as the last one of a file that was cut short does."""
        if self._short_line:
            raise ReadError(
                f"line {self._short_line} has fewer than the table's {self._layout.width} cells; "
                "the file may be cut short. Complete or remove that line"
            )

    def require_no_blank_rows(self) -> None:
        """Raise at an empty line, for tables whose only clock is the count of their rows."""
        if self._blank_line:
            raise ReadError(
                f"line {self._blank_line} is blank and there are no times, so it may or may not "
                "be a frame. Remove it, or fill it with NaN"
            )

    def require_filled(self, name: str, filled: Sequence[bool] | Array) -> None:
        """Raise at the first row of column `name` that `filled` marks as false."""
        if not np.all(filled):
            line = self.lines[int(np.argmin(filled))]
            raise ReadError(f"line {line} has no value for {name!r}. Complete or remove that line")
