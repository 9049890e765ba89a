"""Finding the reader of a file or an object.

Every module under `readers` is asked for its `FORMATS`, and for its `OBJECTS`, which maps the name
of a package to the reader of that package's objects. So a new format is one new file.
"""

import importlib
import pkgutil
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spikedens.io import readers
from spikedens.io.parts import Contents, Format
from spikedens.io.request import ReadError, Request

_MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(readers.__path__, f"{readers.__name__}.")
]

#: The first that fits a file reads it. Within a rank, those that may hold anything come last.
FORMATS: list[Format] = sorted(
    (kind for module in _MODULES for kind in getattr(module, "FORMATS", ())),
    key=lambda kind: (kind.rank, ".general." in kind.read.__module__),
)
OBJECT_READERS: dict[str, Callable[[Any, Request], Contents]] = {
    package: read for module in _MODULES for package, read in getattr(module, "OBJECTS", {}).items()
}


def identify(path: Path) -> Format | None:
    """The first format that fits the file."""
    for kind in FORMATS:
        named = re.search(f"(?:{kind.ending})$", path.name, re.IGNORECASE)
        if named and (path.is_file() or (kind.folders and path.is_dir())) and kind.claims(path):
            return kind
    return None


def overview() -> str:
    """A sentence that lists the formats."""
    names = sorted({kind.name for kind in FORMATS}, key=lambda name: (name != "NWB", name.lower()))
    return f"The formats are: {'; '.join(names)}"


def package_of(source: Any) -> str:
    """The package whose reader takes an object, found without importing any that it is not from."""
    example = source[0] if isinstance(source, list | tuple) and source else source
    for kind in type(example).__mro__:
        if (package := kind.__module__.partition(".")[0]) in OBJECT_READERS:
            return package
    raise ReadError(
        f"give a path, or an object of {', '.join(OBJECT_READERS)}. For arrays, use Recording"
    )
