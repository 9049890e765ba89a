"""Text as editors and spreadsheets save it: its encoding and line ends."""

import codecs
import re
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.files import packed
from spikedens.io.request import ReadError, Request

#: The usual endings of a table.
ENDING = rf"\.(?:csv|tsv|txt|tab)(?:{packed.ENDING})?"
# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
#: Bytes that Western European text does not hold: a run of another script, or some UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")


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
    data = packed.read_bytes(path)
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
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def start_of(path: Path) -> str:
    """Roughly the first lines of a file, to tell its format by."""
    data = packed.head(path)
    return data.decode(unicode_encoding(data), "replace")


def is_text(path: Path) -> bool:
    """Whether a file starts as a table of numbers might: with digits, and no control codes."""
    start = start_of(path)
    return bool(re.search(r"\d", start)) and not re.search(r"[\x00-\x08\x0e-\x19]", start)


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
