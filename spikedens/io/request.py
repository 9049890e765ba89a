"""What the user asked of a reader, and how a reader answers back."""

import codecs
import importlib
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

Choice = TypeVar("Choice")

SPIKE_ROLES = ("spikes", "unit")
TRACKING_ROLES = ("t", "x", "y", "xy", "x2", "y2", "heading", "signals")


class ReadError(ValueError):
    """A fault in a file or an option, worded to follow the name of the file."""


@dataclass
class Request:
    """The halves wanted of a file, and the options given.

    Options are read through `option`, which remembers them, so that one that no reader had a
    use for is refused instead of ignored. The requests for two paired files share that memory.
    """

    options: Mapping[str, Any]
    spikes: bool = True
    tracking: bool = True
    #: Whether the user gave a folder, so that the file in hand only stands for its set.
    folder: bool = False
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, **options: Any) -> "Request":
        """A request for both halves, with the options that are not None, checked."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in given.keys() & _CHECKS.keys():
            check, wanted = _CHECKS[name]
            try:
                given[name] = check(given[name])
            except (TypeError, ValueError, LookupError):
                raise ValueError(f"{name} must be {wanted}, not {given[name]!r}.") from None
        # Each role counts as an option of its own, since two paired files may share them out.
        roles = {f"variables[{role}]": name for role, name in given.pop("variables", {}).items()}
        return cls(given | roles)

    def roles(self, roles: Iterable[str]) -> dict[str, str]:
        """The variables that the user named for any of `roles`."""
        named = {role: self.option(f"variables[{role}]") for role in roles}
        return {role: name for role, name in named.items() if name is not None}

    def wanted_roles(self) -> dict[str, str]:
        """The variables that the user named for the halves that are wanted."""
        return self.roles(SPIKE_ROLES * self.spikes + TRACKING_ROLES * self.tracking)

    def option(self, name: str, default: Any = None) -> Any:
        """The value that the user gave for `name`, or `default`."""
        self.used.add(name)
        return self.options.get(name, default)

    def note(self, sentence: str) -> None:
        """Tell the user what was found, assumed or left out."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def choose(self, option: str, choices: Mapping[str, Choice], what: str) -> Choice:
        """The only one of `choices`, or the one that `option` names in full or by its last part."""
        wanted = self.option(option)
        if wanted is None:
            found = list(choices)
        elif str(wanted) in choices:
            found = [str(wanted)]
        else:
            found = [name for name in choices if name.endswith(f"/{wanted}")]
        if len(found) == 1:
            return choices[found[0]]
        if wanted is None or found:
            raise ReadError(f"it holds several {what}: {listing(found)}. Pick one with {option}=")
        raise ReadError(f"{option}={wanted!r} is not among its {what}: {listing(choices)}")

    def choose_segment(self, segments: list[tuple[str, Choice]]) -> Choice:
        """The only one of these named parts of a file, or the one that is asked for by number."""
        numbered = {f"{name}/{number}": part for number, (name, part) in enumerate(segments)}
        return self.choose("segment", numbered, "segments (name/number)")

    def refuse_unused(self) -> None:
        """Raise if an option was given that nothing read."""
        unused = [f"{name}={self.options[name]!r}" for name in self.options.keys() - self.used]
        if unused:
            raise ReadError(f"{', '.join(sorted(unused))} does not apply to it; leave that out")


@contextmanager
def naming(title: str) -> Iterator[None]:
    """Turn a `ReadError` into a whole message that starts with the name of the file."""
    try:
        yield
    except ReadError as fault:
        end = "" if str(fault).endswith("=") else "."
        raise ValueError(f"{title}: {fault}{end}") from fault.__cause__


def optional(package: str, purpose: str) -> Any:
    """Import a package that only some formats need."""
    try:
        return importlib.import_module(package)
    except ImportError:
        raise ReadError(f"reading {purpose} needs {package}: run `pip install {package}`") from None


def listing(names: Iterable[object], most: int = 20) -> str:
    """The first few names, quoted, for a message."""
    quoted = [repr(str(name)[:80]) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest if quoted else "none"


def natural(name: object) -> list[Any]:
    """A sort key that puts unit 2 before unit 10."""
    parts = re.split("([0-9]{1,18})", str(name))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _number(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if not (math.isfinite(value) and low <= value <= high):
        raise ValueError
    return float(value)


def _positive(value: Any) -> float:
    return _number(value, low=1e-12)


def _encoding(value: Any) -> str:
    "a".encode(value)  # Refuses the codecs that are not for text.
    return codecs.lookup(value).name


def _names(value: Any) -> list[str]:
    return [str(name) for name in ([value] if isinstance(value, str | int) else value)]


def _roles(value: Any) -> dict[str, str]:
    if isinstance(value, str):
        # A comma starts a new role only before "role=", so a column's name may hold commas.
        value = dict(pair.split("=", 1) for pair in re.split(r",(?=\s*\w+\s*=)", value))
    roles = {str(role).strip(): str(name).strip() for role, name in dict(value).items()}
    if not roles.keys() <= {*SPIKE_ROLES, *TRACKING_ROLES}:
        raise ValueError
    return roles


_CHECKS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "units": (_names, "a list of names"),
    "labels": (_names, "a list of labels"),
    "segment": (operator.index, "a whole number"),
    "variables": (
        _roles,
        f"like 't=clock,x=px', with roles among {', '.join(TRACKING_ROLES + SPIKE_ROLES)}",
    ),
    "spike_clock": (_positive, "a positive number of ticks a second"),
    "tracking_clock": (_positive, "a positive number of ticks a second"),
    "frame_rate": (_positive, "a positive number of frames a second"),
    "time_offset": (_number, "a finite number of seconds"),
    "pixels_per_cm": (
        lambda value: [_positive(scale) for scale in np.ravel(value).tolist()],
        "a positive number, or one for each axis",
    ),
    "missing": (lambda value: np.ravel(value).astype(float).tolist(), "one or more numbers"),
    "min_likelihood": (lambda value: _number(value, 0, 1), "between 0 and 1"),
    "encoding": (_encoding, "an encoding such as 'cp1250'"),
    "decimal": ({".": ".", ",": ","}.__getitem__, "'.' or ','"),
}
