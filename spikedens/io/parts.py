"""What a reader gives: spikes, tracking or both, still in the file's own clocks and units."""

from dataclasses import dataclass, field

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError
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


@dataclass
class Contents:
    """All that a file, or a set of files, was found to hold."""

    spikes: Spikes | None = None
    tracking: Tracking | None = None
    #: The valid time that the file itself marks.
    epochs: Intervals | None = None
    #: Where else the user might look for a half that was not found.
    advice: str = ""


def by_cluster(ticks: Array, clusters: Array, prefix: str = "") -> dict[str, Array]:
    """Split one list of spikes into trains, each named `prefix` and its cluster."""
    if len(ticks) != len(clusters):
        raise ReadError(
            f"there are {len(ticks):,} spike times but {len(clusters):,} cluster numbers; "
            "one list is cut short or comes from another sorting"
        )
    order = np.argsort(clusters, kind="stable")
    names, firsts = np.unique(clusters[order], return_index=True)
    check_counts(units=len(names))
    trains = np.split(ticks[order], firsts[1:])
    return {f"{prefix}{name}": train for name, train in zip(names, trains, strict=False)}


def untracked(position: Array, code: float) -> Array:
    """`position` (n, d) as floats, NaN in the rows that hold `code` on every axis."""
    position = np.array(position, dtype=float)
    position[(position == code).all(axis=1)] = np.nan
    return position
