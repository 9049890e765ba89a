"""What a reader gives: spikes, tracking or both, still in the file's own clocks and units."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError, natural
from spikedens.io.sizes import check_counts
from spikedens.recording.intervals import Intervals


@dataclass
class Spikes:
    """Spike times by unit, in ticks of `clock` Hz (None where the file does not say)."""

    trains: dict[str, Array]
    clock: float | None = 1.0
    #: What the sorter or curator called each unit, such as "good" or "noise".
    labels: dict[str, str] = field(default_factory=dict)
    #: The labels that are left out unless they are asked for.
    rejected: tuple[str, ...] = ("noise",)
    #: When a unit was observed, (k, 2) in ticks, for the units that say.
    observed: dict[str, Array] = field(default_factory=dict)


@dataclass
class Tracking:
    """Position (n, d), NaN where untracked, at `ticks` (n,) of `clock` Hz (None if not said)."""

    ticks: Array
    position: Array
    clock: float | None = 1.0
    #: Whether the ticks count video frames, which decides the option that gives their rate.
    frames: bool = False
    length_unit: str | None = None
    pixels_per_cm: float | None = None
    #: A second light on the head. The animal faces from it to the first, turned by `bearing`.
    second_light: Array | None = None
    bearing: float = 0.0
    #: Head direction in radians, where the file gives it outright.
    heading: Array | None = None
    signals: dict[str, Array] = field(default_factory=dict)
    #: Options of `Recording` that the file stores, in its own unit of length.
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass
class Contents:
    """All that a file, or a set of files, was found to hold."""

    spikes: Spikes | None = None
    tracking: Tracking | None = None
    #: The valid time that the file itself marks.
    epochs: Intervals | None = None
    #: Where else the user might look for a half that was not found.
    advice: str = ""


def by_cluster(
    ticks: Array, clusters: Array, prefix: str = "", source: str = "it"
) -> dict[str, Array]:
    """Split one list of spikes into trains, each named `prefix` and its cluster in `source`."""
    if len(ticks) != len(clusters):
        raise ReadError(
            f"{source} gives the units of {len(clusters):,} spikes, but there are {len(ticks):,}; "
            "one list is cut short or comes from another sorting"
        )
    order = np.argsort(clusters, kind="stable")
    names, firsts = np.unique(clusters[order], return_index=True)
    check_counts(units=len(names))
    trains = np.split(ticks[order], firsts[1:])
    return {f"{prefix}{name}": train for name, train in zip(names, trains, strict=False)}


def siblings(path: Path, pattern: str) -> dict[str, Path]:
    """The files in the folder of `path` whose names fit `pattern`, by its first group."""
    expression = re.compile(pattern, re.IGNORECASE)
    names = (file.name for file in path.parent.iterdir())
    # Names that start with a dot are the operating system's, such as macOS's "._" copies.
    found = filter(None, (expression.fullmatch(name) for name in names if name[0] != "."))
    return {m[1]: path.with_name(m[0]) for m in sorted(found, key=lambda m: natural(m[0]))}


def untracked(position: Array, code: float) -> Array:
    """`position` (n, d) as floats, NaN in the rows that hold `code` on every axis."""
    position = np.array(position, dtype=float)
    position[(position == code).all(axis=1)] = np.nan
    return position
