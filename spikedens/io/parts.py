"""What a reader gives: spikes, tracking or both, still in the file's own clocks and units."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import reduce
from operator import and_
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError, Request, natural
from spikedens.io.sizes import check_counts
from spikedens.recording.intervals import Intervals

#: What sorters and curators call a cluster that is no cell.
NOISE = ("noise", "artifact", "artefact", "bad", "reject", "rejected")


@dataclass
class Stamps:
    """The time of each frame, in ticks of `clock` Hz (None where the file does not say)."""

    ticks: Array
    clock: float | None = 1.0
    #: "zoned" or "local" if the ticks were written as dates. They are then seconds since 1970.
    dates: str | None = None
    #: The frames' own numbers, where the file has them.
    numbers: Array | None = None


@dataclass
class Frames:
    """The bins of activity that was counted or imaged, and not timed spike by spike."""

    count: int
    #: How the values became events, as a sentence.
    rule: str
    #: Whether each frame has no values.
    lost: Array
    stamps: Stamps | None = None
    #: Whether the cells' names are only their places in the matrix.
    numbered: bool = False
    #: False if a microscope timed the frames, which as many tracking samples need not match.
    pairs: bool = True
    #: Reads the matrix the other way round, if nothing in the file says which axis is time.
    turned: Callable[[], "Spikes"] | None = None


@dataclass
class Spikes:
    """Spike times by unit, in ticks of `clock` Hz (None where the file does not say)."""

    trains: dict[str, Array]
    clock: float | None = 1.0
    #: What the sorter or curator called each unit, such as "good" or "noise".
    labels: dict[str, str] = field(default_factory=dict)
    #: The labels that are left out unless they are asked for.
    rejected: tuple[str, ...] = NOISE
    #: When a unit was observed, (k, 2) in ticks, for the units that say.
    observed: dict[str, Array] = field(default_factory=dict)
    #: As in `Stamps`.
    dates: str | None = None
    #: For binned activity, whose trains hold the number of the frame of each event.
    frames: Frames | None = None
    #: In seconds, for times that were made from binned activity before they were stored.
    bin_width: float | None = None


@dataclass
class Potential:
    """One channel (n,) on the spikes' clock: at `times` (n,), or at `rate` from the one time."""

    times: Array | float
    values: Array
    rate: float | None = None
    #: Of a phase or an angle.
    period: float | None = None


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
    #: As in `Stamps`.
    dates: str | None = None
    #: Signals with clocks of their own that the file stores with the path.
    sampled: dict[str, Potential] = field(default_factory=dict)


@dataclass
class Contents:
    """All that a file, or a set of files, was found to hold."""

    spikes: Spikes | None = None
    tracking: Tracking | None = None
    #: The valid time that the file itself marks.
    epochs: Intervals | None = None
    #: Where else the user might look for a half that was not found.
    advice: str = ""
    lfp: Potential | None = None
    stamps: Stamps | None = None


@dataclass(frozen=True)
class Format:
    """A kind of file, and how to read it. A reader's module lists its own as `FORMATS`."""

    name: str
    #: A regular expression for the end of a file's name, in any letter case.
    ending: str
    #: Reads the set that a file belongs to. It may skip a part that the request does not want.
    read: Callable[[Path, Request], Contents]
    #: The name of the recording, which must be the same for all files of one set.
    set_name: Callable[[Path], str] = lambda path: path.stem
    #: Tells this format from others with the same ending.
    claims: Callable[[Path], bool] = lambda path: True
    #: Lower ranks are tried first. In a folder, files beside a system's own are mostly its logs.
    rank: int = 0
    #: Whether a folder inside the one that was given may stand for the set.
    folders: bool = False


def folder_name(path: Path) -> str:
    """The `set_name` of a format that fills a folder."""
    return path.parent.name


def by_cluster(
    ticks: Array, clusters: Array, prefix: str = "", source: str = "it"
) -> dict[str, Array]:
    """Split one list of spikes into trains, each named `prefix` and its cluster in `source`."""
    if len(ticks) != len(clusters):
        raise ReadError(
            f"{source} gives the units of {len(clusters):,} spikes, but there are {len(ticks):,}; "
            "one list is cut short or comes from another sorting"
        )
    if not len(ticks):
        return {}
    if clusters.dtype.kind in "iu" and 0 <= clusters.min() <= clusters.max() < 2**16:
        clusters = clusters.astype(np.uint16)  # NumPy sorts these by radix, in linear time.
    if (clusters[1:] < clusters[:-1]).any():
        order = np.argsort(clusters, kind="stable")
        ticks, clusters = ticks[order], clusters[order]
    firsts = np.flatnonzero(np.r_[True, clusters[1:] != clusters[:-1]])
    check_counts(units=len(firsts))
    trains = zip(clusters[firsts], np.split(ticks, firsts[1:]), strict=True)
    return {f"{prefix}{name}": train for name, train in trains}


def siblings(path: Path, pattern: str) -> dict[str, Path]:
    """The files in the folder of `path` whose names fit `pattern`, by its first group."""
    expression = re.compile(pattern, re.IGNORECASE)
    names = (file.name for file in path.parent.iterdir())
    # Names that start with a dot are the operating system's, such as macOS's "._" copies.
    found = filter(None, (expression.fullmatch(name) for name in names if name[0] != "."))
    return {m[1]: path.with_name(m[0]) for m in sorted(found, key=lambda m: natural(m[0]))}


def untracked(position: Array, code: Any) -> Array:
    """`position` (n, d) as floats, NaN in the rows that hold `code` (or codes) on every axis."""
    position = np.array(position, dtype=float)
    if np.size(code):
        position[np.isin(position, code).all(axis=1)] = np.nan
    return position


def common_time(epochs: Iterable[Any]) -> Intervals | None:
    """The time shared by all of `epochs` that are not None."""
    given = [Intervals(spans) for spans in epochs if spans is not None]
    return reduce(and_, given) if given else None
