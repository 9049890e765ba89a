"""The account of one reading: what the files offered, what was taken, and what must be asked.

No reader lists what it left out. Whatever opens a folder, table or container enters all that it
holds, the reader enters what it takes, and the difference is reported. So a reader that overlooks
a column or a file names it all the same.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class Question(NamedTuple):
    """A fact that the files lack: why it is needed, and the value to show in the line to type."""

    sentence: str
    example: str


@dataclass
class Ledger:
    """Names are kept by source: the title of a file, a set of files or an object."""

    #: By source and kind, such as ("track.csv", "Columns").
    found: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    #: By source and role, such as ("track.csv", "x").
    taken: dict[tuple[str, str], list[str | Path]] = field(
        default_factory=lambda: defaultdict(list)
    )
    files: list[Path] = field(default_factory=list)
    formats: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
    options_read: set[str] = field(default_factory=set)

    def add(self, other: "Ledger") -> None:
        """Enter a trial reading that turned out to be wanted."""
        for key, names in other.found.items():
            self.found[key] += names
        for key, parts in other.taken.items():
            self.taken[key] += parts
        self.files += other.files
        self.formats |= other.formats
        self.notes += other.notes
        self.warnings += other.warnings
        self.questions |= other.questions
        self.options_read |= other.options_read

    def lines(self) -> list[str]:
        """What was taken from where and what was not, and then the notes."""
        lines = [line for source in self.formats for line in self._account_of(source)]
        used = {part for parts in self.taken.values() for part in parts}
        if unread := [file.name for file in dict.fromkeys(self.files) if file not in used]:
            lines.append(f"Files not read: {listing(unread, 8)}.")
        return list(dict.fromkeys(lines + self.notes))

    def _account_of(self, source: str) -> list[str]:
        roles = {
            role: dict.fromkeys(getattr(part, "name", part) for part in parts)
            for (owner, role), parts in self.taken.items()
            if owner == source
        }
        origins = "; ".join(
            f"{role} from {listing(names, 3)}" for role, names in roles.items() if role
        )
        lines = [f"Read {source} as {self.formats[source]}{': ' if origins else ''}{origins}."]
        used = {name for names in roles.values() for name in names}
        for (owner, kind), names in self.found.items():
            if owner == source and (left := [n for n in dict.fromkeys(names) if n not in used]):
                lines.append(f"{kind} not used: {listing(left, 12)}.")
        return lines


def listing(names: Iterable[object], most: int = 20) -> str:
    """The first few names, quoted, for a message."""
    quoted = [repr(str(name)[:80]) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest if quoted else "none"
