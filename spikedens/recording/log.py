"""The count of everything that was dropped or repaired."""

from dataclasses import dataclass, field, fields
from typing import Any


def _count(sentence: str) -> Any:
    return field(default=0, metadata={"sentence": sentence})


@dataclass(frozen=True)
class Log:
    """What a recording left out or repaired. `lines` says it in words."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    clock_faults: int = _count("Dropped {n:,} tracking sample{s} with a faulty time.")
    repeated_times: int = _count("Dropped {n:,} tracking sample{s} with a repeated time.")
    missing: int = _count("Found no position in {n:,} tracking sample{s}.")
    frozen: int = _count("Dropped {n:,} sample{s} from a frozen tracker.")
    jumps: int = _count("Dropped {n:,} sample{s} where the tracker jumped.")
    outside_arena: int = _count("Dropped {n:,} tracking sample{s} outside the arena.")
    bridged_gaps: int = _count("Bridged {n:,} short tracking gap{s} by a straight line.")
    untracked_seconds: float = _count("Left out {n:,.2f} s without tracking.")
    excluded_seconds: float = _count("Left out {n:,.2f} s by epochs or speed.")
    unsorted_units: int = _count("Sorted the spike times of {n:,} unit{s}.")
    duplicate_spikes: int = _count("Dropped {n:,} duplicate spike{s}.")
    untracked_spikes: int = _count("Kept {n:,} spike{s} outside tracked time as history only.")
    excluded_spikes: int = _count(
        "Kept {n:,} spike{s} outside the epochs or speeds as history only."
    )
    close_spikes: int = _count("Kept {n:,} spike{s} within 0.5 ms of the unit's last.")
    at_origin: int = _count(
        "Took {n:,} sample{s} at exactly (0, 0), reached by leaps, as untracked."
    )

    def lines(self) -> list[str]:
        """One plain sentence for each warning, note and count above zero."""
        counts = [
            entry.metadata["sentence"].format(n=n, s="" if n == 1 else "s")
            for entry in fields(self)
            if entry.metadata and (n := getattr(self, entry.name)) >= 0.005
        ]
        return [*self.warnings, *self.notes, *counts]
