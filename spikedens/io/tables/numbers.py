"""How people and spreadsheets spell numbers."""

import re
from collections.abc import Sequence

import numpy as np

#: Cells that mean "no value", in lower case.
BLANKS = frozenset(["", "-", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"])

_NUMBER = re.compile(
    r"[-+−]?(?:(?:\d+(?:[.,'’\u00a0\u202f]\d+)*\.?|[.,]\d+)(?:[eE][-+]?\d+)?|[iI]nf)|nan|NaN"
)
_SPACES = " '’\u00a0\u202f"
_GROUPING = re.compile(rf"(?<=\d)[{_SPACES}](?=\d{{3}}(?!\d))")


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under some choice of decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def decimal_marks(cells: str) -> set[str]:
    """The marks that some cell, one a line, uses in a way that cannot part thousands.

    >>> decimal_marks("1,234"), decimal_marks("1,234\\n0,234"), decimal_marks("1.234.567")
    (set(), {','}, {','})
    """
    marks = set()
    for mark, other in (".,", ",."):
        fraction = rf"(?![1-9]\d{{0,2}}[{mark}]\d{{3}}$)[\d{other}]*[{mark}]\d+(?:[eE][-+]?\d+)?"
        millions = rf"[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}}"
        for needs, form in ((mark, fraction), (other, millions)):
            if needs in cells and re.search(rf"^[-+]?{form}$", cells, re.MULTILINE):
                marks.add(mark)
    return marks


def tidy_numbers(cells: Sequence[str]) -> str:
    """The cells, one a line, with plain minus signs and no spaces between thousands."""
    text = "\0".join(cells).replace("\n", " ").replace("\0", "\n").replace("−", "-")
    return _GROUPING.sub("", text) if any(space in text for space in _SPACES) else text


def to_float(cell: str, decimal: str) -> float:
    """The number in a tidy cell, or NaN for a blank. Raises ValueError for anything else."""
    if cell.lower() in BLANKS:
        return np.nan
    thousands = "," if decimal == "." else "."
    if thousands in cell:
        grouped = rf"[-+]?[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+(?:[{decimal}]\d*)?"
        if not re.fullmatch(grouped, cell):
            raise ValueError(cell)
        cell = cell.replace(thousands, "")
    if "_" in cell:  # Python would read 1_2 as 12.
        raise ValueError(cell)
    return float(cell.replace(",", "."))
