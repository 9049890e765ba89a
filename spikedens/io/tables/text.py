"""Text as editors and spreadsheets save it: its encoding, and how it spells numbers."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError, Request
from spikedens.io.sizes import check_text

#: Cells that mean "no value", in lower case.
BLANKS = frozenset(["", "-", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"])

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NUMBER = re.compile(
    r"[-+−]?(?:(?:\d+(?:[.,'’\u00a0\u202f]\d+)*\.?|[.,]\d+)(?:[eE][-+]?\d+)?|[iI]nf)|nan|NaN"
)
#: Bytes that Western European text does not hold: a run of another script, or some UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")
_SPACES = " '’\u00a0\u202f"
_GROUPING = re.compile(rf"(?<=\d)[{_SPACES}](?=\d{{3}}(?!\d))")


def unicode_encoding(head: bytes) -> str:
    """The form of Unicode that text starting with `head` would be in."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for half, encoding in ((head[1:200:2], "utf-16-le"), (head[:200:2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return encoding
    return "utf-8"


def read_text(path: Path, request: Request) -> str:
    """The text of a file, with plain line ends."""
    check_text(path)
    data = path.read_bytes()
    encoding = request.option("encoding") or unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as fault:
        if encoding != "utf-8" or request.option("encoding"):
            raise ReadError(f"{path.name} is cut short, or is not {encoding} text") from None
        if _NOT_WESTERN.search(data) and b"\0" not in data:
            line = data.count(b"\n", 0, fault.start) + 1
            raise ReadError(
                f"line {line} of {path.name} is not UTF-8. Save it as UTF-8, or name its code "
                "page, such as 'cp1251' or 'gbk', with encoding="
            ) from None
        # Digits are the same in every code page, so only names can come out wrong.
        text = data.decode("cp1252", errors="replace")
        request.note(f"{path.name} was read as Windows-1252; if names look wrong, give encoding=.")
    if "\0" in text:
        raise ReadError(f"{path.name} holds binary data where text was expected")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_integers(text: str, name: str) -> Array:
    """Whole numbers parted by white space, as int64; `name` is the file, for messages."""
    if stray := re.search(r"[^0-9 \t\n]|[0-9]{19}", text):
        line = text.count("\n", 0, stray.start()) + 1
        value = text[text.rfind("\n", 0, stray.start()) + 1 :][:40].partition("\n")[0]
        raise ReadError(f"{name} should hold only whole numbers, but has {value!r} in line {line}")
    return np.fromstring(text, np.int64, sep=" ") if text.strip() else np.empty(0, np.int64)


def stated_rate(value: str | None, name: str) -> float | None:
    """A rate in Hz as the settings file `name` spells it, or None if it gives none."""
    try:
        rate = float((value or "").strip() or 0)
    except ValueError:
        rate = np.nan
    if not 0 <= rate < np.inf:
        raise ReadError(f"{name} gives a rate of {str(value)[:40]!r}; write it as a plain number")
    return rate or None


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
