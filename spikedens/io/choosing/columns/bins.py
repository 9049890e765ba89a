"""A table of binned activity: a row for each frame and a column for each cell, or the reverse."""

import re
from collections.abc import Iterable

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import activity
from spikedens.io.choosing.columns.spikes import numbers_rows
from spikedens.io.choosing.variables import USUAL_NAMES, is_even, is_usual, named, rises
from spikedens.io.parts import Spikes, Stamps
from spikedens.io.request import ReadError, Request
from spikedens.io.tables.table import INDEX, Table

_CELL = re.compile(r"(?i)(cell|unit|neuron|roi|cluster|clu|[cnu]|tt?\d+[_ ]?c?)?[ _#-]?\d+")
#: Tracking has fewer columns than this, unless they are named for what they hold.
_MANY = 6


def read(table: Table, roles: dict[str, str], tracked: bool, request: Request) -> Spikes | None:
    """Events, if the user names counts or events or the table plainly holds them.

    Beside position (`tracked`), only columns that are named like cells are looked at.
    """
    role = next((role for role in ("counts", "events") if role in roles), "")
    if not role and (roles.keys() & {"spikes", "unit"} or any(is_usual("unit", n) for n in table)):
        return _by_rows(table, "", request) if not roles else None
    clock = roles.get("t") or _clock(table)
    names = [
        name for name in table if name not in {clock, INDEX, *roles.values()} - {roles.get(role)}
    ]
    if role:
        cells = list(named(roles[role], names).values())
        cells = [name for name in cells if "*" not in roles[role] or not _has_role(name)]
    elif (spikes := _by_rows(table, role, request)) is not None:
        return spikes
    else:
        cells = [name for name in names if not _has_role(name)]
        alike = [name for name in cells if _CELL.fullmatch(name)]
        cells = alike if tracked or len(alike) > len(cells) / 2 else cells
    if not role and not _could_be_bins(table, cells, clock):
        return None
    if cells[1:] and table.named and _only_rises(table[cells[0]]):
        cells = cells[1:]  # It numbers the rows.
    if not cells:
        raise ReadError(f"no column is left to hold its {role}")
    table.require_full_rows()
    values = np.column_stack([table[name] for name in cells])
    request.took(role or "events", *cells)
    if clock is None:
        table.require_no_blank_rows()
        if not table.named and len(cells) == len(table):
            return activity.from_unnamed(values, "the table", role)
        return activity.from_matrix(values, cells, "the table", role)
    request.took("t", clock)
    stamps = Stamps(table[clock], *table.clock(clock))
    return activity.from_matrix(values, cells, "the table", role, stamps)


def _only_rises(values: Array) -> bool:
    return len(values) >= activity.LEAST_FRAMES and bool((np.diff(values) > 0).all())


def _has_role(name: str) -> bool:
    return any(is_usual(role, name) for role in USUAL_NAMES if role != "spikes")


def _clock(table: Table) -> str | None:
    """The column of times: by its name, or else a first column that ticks in fractions."""
    first = next(iter(table))
    usual = next((name for name in table if is_usual("t", name)), None)
    return usual or (first if table.kind(first) == "fraction" and is_even(table[first]) else None)


def _could_be_bins(table: Table, cells: list[str], clock: str | None) -> bool:
    """Whether the columns hold activity, or traces, which must be refused as what they are."""
    if not cells or max(len(table.lines), len(cells)) < activity.LEAST_FRAMES:
        return False
    called = table.named and all(_CELL.fullmatch(n) or activity.is_named_trace(n) for n in cells)
    if not called and any(table.kind(name) == "text" for name in cells[:50]):
        return False
    if clock and not (table.kind(clock) != "text" and is_even(table[clock])):
        return False
    sample = [table[name] for name in cells[:50]]
    if _are_trains(sample):
        return False
    if activity.is_activity(np.column_stack(sample)):
        return len(cells) > 2 or called or (clock is not None and table.named)
    return len(cells) >= _MANY or (called and (clock is not None or len(cells) > 1))


def _are_trains(lists: Iterable[Array]) -> bool:
    """Whether most lists are rising times, padded at their ends."""
    trains = [np.trim_zeros(values[~np.isnan(values)], "b") for values in lists]
    rising = [rises(times) and (times == 0).sum() < 2 for times in trains if len(times)]
    return not rising or bool(np.mean(rising) >= 0.5)


def _by_rows(table: Table, role: str, request: Request) -> Spikes | None:
    """Activity with a row for each cell, which its first column names."""
    first, *frames = table
    if len(frames) < max(activity.LEAST_FRAMES, len(table.lines)):
        return None
    if table.kind(first) != "text" and not (first == INDEX and numbers_rows(table)):
        return None
    names, values = table.groups(first)[1], np.array([table[name] for name in frames])
    if len(names) < len(table.lines) or _are_trains(values.T):
        return None
    request.took("events", first, *frames)
    return activity.from_matrix(values, names, "the table", role)
