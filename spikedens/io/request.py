"""What the user asked of a reader, and how a reader answers back."""

import importlib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from spikedens.io.ledger import Ledger, Question
from spikedens.io.ledger import listing as listing
from spikedens.io.options import SPIKE_ROLES, TRACKING_ROLES

Choice = TypeVar("Choice")


class ReadError(ValueError):
    """A fault in a file or an option, worded to follow the name of the file."""


@dataclass
class Request:
    """The parts wanted of a file, the options given, and the ledger that answers go to.

    Options are read through `option`, which remembers them, so that one that no reader had a
    use for is refused instead of ignored. The requests of one `load` share a ledger.
    """

    options: Mapping[str, Any]
    spikes: bool = True
    tracking: bool = True
    lfp: bool = False
    #: Whether the file is to give the time of each frame, and nothing else.
    stamps: bool = False
    #: Whether the user gave a folder, so that the file in hand only stands for its set.
    folder: bool = False
    #: The title of what is being read.
    source: str = ""
    ledger: Ledger = field(default_factory=Ledger)

    def only(self, part: str) -> "Request":
        """The same request, for one of "spikes", "tracking", "lfp" and "stamps"."""
        wanted: dict[str, Any] = {p: p == part for p in ("spikes", "tracking", "lfp", "stamps")}
        return replace(self, **wanted)

    def option(self, name: str, default: Any = None) -> Any:
        """The value that the user gave for `name`, or `default`."""
        self.ledger.options_read.add(name)
        return self.options.get(name, default)

    def roles(self, roles: Iterable[str]) -> dict[str, str]:
        """The variables that the user named for any of `roles`."""
        named = {role: self.option(f"variables[{role}]") for role in roles}
        return {role: name for role, name in named.items() if name is not None}

    def wanted_roles(self) -> dict[str, str]:
        """The variables that the user named for the halves that are wanted."""
        return self.roles(SPIKE_ROLES * self.spikes + TRACKING_ROLES * self.tracking)

    def unused_options(self) -> list[str]:
        """The options that were given, and that nothing has read."""
        return sorted(self.options.keys() - self.ledger.options_read)

    def found(self, kind: str, names: Iterable[str]) -> None:
        """Enter what the source holds. Any of it that is not taken is named as left out."""
        self.ledger.found[self.source, kind] += names

    def took(self, role: str, *parts: str | Path) -> None:
        """Enter the columns, variables or files that play `role`."""
        if parts:
            self.ledger.taken[self.source, role] += parts

    def taken(self) -> set[str | Path]:
        """All that has been taken from the source so far."""
        entries = self.ledger.taken.items()
        return {part for (source, _), parts in entries if source == self.source for part in parts}

    def note(self, sentence: str) -> None:
        """Tell the user what was assumed or converted."""
        self.ledger.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Tell the user, loudly, of something that may make the results wrong."""
        self.ledger.warnings.append(sentence)

    def ask(self, option: str, sentence: str, example: str) -> None:
        """Ask for a fact that the files lack. Reading goes on, to find all that is missing."""
        self.ledger.questions.setdefault(option, Question(f"{self.source}: {sentence}", example))

    def choose(self, option: str, choices: Mapping[str, Choice], what: str) -> Choice:
        """The only one of `choices`, or the one that `option` names in full or by one of its parts.

        If that leaves several, the user is asked, and the first stands in until reading ends.
        """
        wanted = self.option(option)
        fitting = list(choices) if wanted is None else _fitting(str(wanted), list(choices))
        if not fitting:
            raise ReadError(f"{option}={wanted!r} is not among its {what}: {listing(choices)}")
        if len(fitting) > 1:
            last = fitting[0].rpartition("/")[2]
            example = last if option != "signal" and last.isdecimal() else repr(fitting[0])
            sentence = f"it holds several {what}: {listing(fitting)}. Pick one with {option}="
            self.ask(option, sentence, example)
        if len(choices) > 1:
            others = listing((name for name in choices if name != fitting[0]), 8)
            self.note(f"Of the {what} of {self.source}, took {fitting[0]!r} and not {others}.")
        return choices[fitting[0]]

    def choose_segment(self, segments: list[tuple[str, Choice]]) -> Choice:
        """The only one of these named parts of a file, or the one that is asked for by number."""
        numbered = {f"{name}/{number}": part for number, (name, part) in enumerate(segments)}
        return self.choose("segment", numbered, "segments (name/number)")


def _fitting(wanted: str, names: list[str]) -> list[str]:
    """The names that are `wanted`, or else end in it, or else hold it as a part or a word."""
    word = re.compile(rf"(?:^|[/ ]){re.escape(wanted)}(?:$|[/ ])", re.IGNORECASE)
    return (
        [name for name in names if name == wanted]
        or [name for name in names if name.endswith(f"/{wanted}")]
        or [name for name in names if not wanted.isdecimal() and word.search(name)]
    )


@contextmanager
def naming(title: str) -> Iterator[None]:
    """Turn a `ReadError` into a whole message that starts with the name of the file."""
    try:
        yield
    except ReadError as fault:
        end = "" if str(fault).endswith("=") else "."
        raise ValueError(f"{title}: {fault}{end}") from fault.__cause__


@contextmanager
def parsing(kind: str, member: str = "") -> Iterator[None]:
    """Turn any failure into a `ReadError`, which names the `member` of a set, if given."""
    prefix = f"{member}: " if member else ""
    try:
        yield
    except ReadError as fault:
        raise type(fault)(f"{prefix}{fault}") from fault.__cause__
    except Exception as fault:
        # Other people's parsers raise all sorts on a damaged file.
        cause = " ".join(str(fault).split())[:200] or type(fault).__name__
        raise ReadError(
            f"{prefix}it could not be read as {kind}; it may be cut short, damaged or of "
            f"another format ({cause})"
        ) from fault


def optional(package: str, purpose: str) -> Any:
    """Import a package that only some formats need."""
    try:
        return importlib.import_module(package)
    except ImportError:
        raise ReadError(f"{purpose} needs {package}: run `pip install {package}`") from None


def natural(name: object) -> list[Any]:
    """A sort key that puts unit 2 before unit 10."""
    parts = re.split("([0-9]{1,18})", str(name))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
