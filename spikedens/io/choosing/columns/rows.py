"""Columns that tell rows apart: one animal from another, or one trial's clock from the next."""

import re
from collections.abc import Iterable

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing.variables import is_smooth, stem
from spikedens.io.parts import by_cluster
from spikedens.io.request import Request, natural
from spikedens.io.tables.table import Table

#: Columns that say whose position a row gives.
_WHOSE = re.compile("track(let)?|animal|individuals?|identity|id|subject|mouse|rat|object")
_WHICH_PART = re.compile("bodyparts?|node|keypoint|marker")
#: Columns within which time often starts afresh.
PARTS = ("trial", "session", "day", "epoch", "block", "sweep", "segment", "run", "file", "video")
_MOST_GROUPS, _MOST_ANIMALS = 1000, 50
#: So many rows show whether a path is smooth.
_SHOWING = 10_000
#: A step of this many times the mean is not one that an animal took.
_LEAP = 10


def few_groups(table: Table, name: str, most: int = _MOST_GROUPS) -> tuple[Array, list[str]] | None:
    """The `groups` of a column that holds a few names or whole numbers, each several times."""
    head = table.head(name)
    if table.kind(name) == "fraction" and len(set(head)) > len(head) / 10:
        return None
    codes, names = table.groups(name)
    return (codes, names) if 1 < len(names) <= min(most, len(codes) / 2) else None


def overlap(times: Array, codes: Array) -> bool:
    """Whether the spans of time of any two groups overlap."""
    known = ~np.isnan(times)
    parts = by_cluster(times[known], codes[known]).values()
    spans = np.array(sorted((part.min(), part.max()) for part in parts)).reshape(-1, 2)
    return bool((spans[1:, 0] < spans[:-1, 1]).any())


def individuals(
    table: Table, free: Iterable[str], clock: str | None, axis: str | None
) -> tuple[list[str], dict[str, Array | None]]:
    """The columns that say whose each row is, and the rows of each choice. None is every row.

    `axis` is a column of position, if one is known yet.
    """
    named = [name for kind in (_WHOSE, _WHICH_PART) for name in free if kind.fullmatch(stem(name))]
    columns = [name for name in named if few_groups(table, name)]
    if not columns and clock:
        columns = [name for name in _untangling(table, free, clock) if not _in_blocks(table, name)]
    if not columns and axis:
        columns = _parting_paths(table, free, table[axis], timed=bool(clock))
    if not columns:
        return [], {}
    each = [table.groups(name) for name in columns]
    seen, codes = np.unique(np.column_stack([c for c, _ in each]), axis=0, return_inverse=True)
    titles = [
        "/".join(names[code] or "unnamed" for code, (_, names) in zip(row, each, strict=True))
        for row in seen[:_MOST_GROUPS]
    ]
    codes = codes.ravel()
    rows = by_cluster(np.arange(len(codes)), codes).values()
    choices: dict[str, Array | None] = dict(
        sorted(zip(titles, rows, strict=False), key=lambda pair: natural(pair[0]))
    )
    # A tracker that loses an animal often finds it again under a new name.
    if clock and not overlap(table[clock], codes):
        choices["all"] = None
    return columns, choices


def _parting_paths(table: Table, free: Iterable[str], x: Array, timed: bool) -> list[str]:
    """A column, of whatever name, whose groups are smooth paths with leaps between them.

    They take turns row by row. Without a clock they may also follow in blocks of one length.
    """
    if timed and is_smooth(x[:_SHOWING]):
        return []
    for name in free:
        if (groups := few_groups(table, name, _MOST_ANIMALS)) is None:
            continue
        codes = groups[0]
        changes = np.diff(codes) != 0
        equal_blocks = not timed and stem(name) not in PARTS and np.ptp(np.bincount(codes)) == 0
        paths = by_cluster(x, codes).values()
        if (changes.mean() > 1 / 2 or equal_blocks) and all(map(is_smooth, paths)):
            steps = np.abs(np.concatenate([np.diff(path) for path in paths]))
            if np.mean(np.abs(np.diff(x))[changes] > _LEAP * np.nanmean(steps)) > 1 / 3:
                return [name]
    return []


def _in_blocks(table: Table, name: str) -> bool:
    codes, names = table.groups(name)
    return stem(name) in PARTS or int(np.count_nonzero(np.diff(codes))) < len(names)


def _untangling(table: Table, free: Iterable[str], clock: str) -> list[str]:
    """A column, of whatever name, within whose groups a disordered clock runs forward."""
    times = table[clock]
    if (times[1:] > times[:-1]).all():
        return []
    steps = np.diff(times)
    faults = np.count_nonzero(steps <= 0)
    if not (steps < 0).any() and faults < 0.02 * len(steps) + 1:
        return []
    found = {}
    for name in free:
        if (groups := few_groups(table, name)) and overlap(times, groups[0]):
            parts = by_cluster(times, groups[0]).values()
            if sum(np.count_nonzero(np.diff(part) <= 0) for part in parts) < 0.1 * faults:
                found[name] = stem(name) not in PARTS, len(groups[1])
    return sorted(found, key=found.__getitem__)[:1]


def one_clock(table: Table, free: Iterable[str], clock: str, request: Request) -> Table:
    """The rows of one trial or session of tracking, if each has its own clock."""
    names = _untangling(table, free, clock)
    return one_part(table, names[0], request) if names else table


def one_part(table: Table, name: str, request: Request) -> Table:
    """The rows in which column `name` has the value that `segment` gives."""
    codes, values = table.groups(name)
    if "segment" not in request.options:
        request.ask(
            "segment",
            f"its times start afresh with each {name!r}. Put them on one clock, or, if the spikes "
            f"and the tracking both count from the start of each, give one {name!r} with segment=",
            values[0] if values[0].isdecimal() else repr(values[0]),
        )
    request.took("segment", name)
    chosen = request.choose("segment", {v: n for n, v in enumerate(values)}, f"values of {name!r}")
    return table.rows(codes == chosen)
