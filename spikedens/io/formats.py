"""The table of readers. To add a format, write its `read(path, request)` and give it a row."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikedens.io import matlab, tables
from spikedens.io.parts import Contents
from spikedens.io.request import ReadError, Request


@dataclass(frozen=True)
class Format:
    """A kind of file, and how to read it."""

    name: str
    #: A regular expression for the end of a file's name, in any letter case.
    ending: str
    #: Reads the set that a file belongs to. It may skip a half that the request does not want.
    read: Callable[[Path, Request], Contents]
    #: The name of the recording, which must be the same for all files of one set.
    set_name: Callable[[Path], str] = lambda path: path.stem
    #: Tells this format from others with the same ending.
    claims: Callable[[Path], bool] = lambda path: True
    #: Whether such files are passed over in a folder that holds any other format.
    loose: bool = False


FORMATS = (
    Format("MATLAB", r"\.mat", matlab.read, matlab.set_name),
    Format("a table", r"\.(csv|tsv|txt|tab)", tables.read, loose=True),
)


def identify(path: Path) -> Format | None:
    """The first format that fits the file."""
    for kind in FORMATS:
        if re.search(f"(?:{kind.ending})$", path.name, re.IGNORECASE) and kind.claims(path):
            return kind
    return None


def overview() -> str:
    """A sentence that lists the formats."""
    return f"The formats are: {', '.join(kind.name for kind in FORMATS)}"


def read_object(source: Any, request: Request) -> Contents:
    raise ReadError("not a path")
