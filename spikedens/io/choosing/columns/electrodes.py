"""Whether a column beside the units tells cells apart, as a tetrode does and a peak channel not."""

import re
from collections.abc import Iterable

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing.columns.rows import few_groups
from spikedens.io.choosing.variables import one_named, stem
from spikedens.io.request import Request, natural
from spikedens.io.tables.table import Table

#: Clusters are numbered afresh within each of these, and no cell is on two.
_APART = re.compile(r"n?tet\w*|tt|n?trode|\w*shank|\w*probe|\w*(group|grp)|stereotrode|region|area")
#: These may be where a cluster was sorted, or where each of its spikes was largest.
_EITHER = re.compile(r"ch|chn|chan|channel|elec|electrode|site|contact|wire")
#: These describe the single spike.
_MEASURES = re.compile(r"peak|best|max|main|amp|depth|template|burst|phase|^[xyz]$|pos|pc\d|width")
_MOST_SITES = 4096
#: A spike's peak strays over no more channels than this.
_NEIGHBOURS = 4


def unit_codes(
    table: Table, unit: str, times: str, free: Iterable[str], request: Request
) -> tuple[Array, list[str]]:
    """The cell of each row as a code, and the codes' names, with electrodes in front if needed."""
    codes, names = table.groups(unit)
    given = request.roles(["group"]).get("group")
    if given is not None:
        free = [] if given.lower() == "none" else [one_named(table.own_name(given), table)]
    own = codes, names
    for column in free:
        sites = table.groups(column) if given else _sites(table, column)
        if sites is None:
            continue
        pairs, paired = _distinct(sites[0].astype(int) * len(names) + codes)
        if len(pairs) > len(names) and (
            given or _is_apart(table, column, times, sites, own, request)
        ):
            request.note(f"Units repeat across {column!r}, which was put in front of their names.")
            request.took("unit", column)
            names = [f"{sites[1][p // len(names)]}_{names[p % len(names)]}" for p in pairs]
            codes = paired
    return codes, names


def _distinct(numbers: Array) -> tuple[Array, Array]:
    """The distinct numbers and the place of each among them, without a sort if they are small."""
    if not 0 < numbers.max(initial=0) < len(numbers):
        return np.unique(numbers, return_inverse=True)
    present = np.bincount(numbers) > 0
    return np.flatnonzero(present), (present.cumsum() - 1)[numbers]


def _sites(table: Table, column: str) -> tuple[Array, list[str]] | None:
    word = stem(column)
    if _APART.fullmatch(word) or _EITHER.fullmatch(word):
        return table.groups(column)
    return None if _MEASURES.search(word) else few_groups(table, column, _MOST_SITES)


def _is_apart(
    table: Table,
    column: str,
    times: str,
    sites: tuple[Array, list[str]],
    units: tuple[Array, list[str]],
    request: Request,
) -> bool:
    """Whether rows that differ in `column` are of different cells. In doubt, the user is asked."""
    if _APART.fullmatch(stem(column)):
        return True
    if len(units[1]) * len(sites[1]) > 10**7:
        return False
    counts = np.zeros((len(units[1]), len(sites[1])), int)
    np.add.at(counts, (units[0], sites[0]), 1)
    afresh = _numbered_afresh(counts, units[1])
    if _EITHER.fullmatch(stem(column)):
        shared = counts[np.count_nonzero(counts, axis=1) > 1]
        # A cluster has most of its peaks on one channel.
        at_home = (shared.max(axis=1) >= 0.7 * shared.sum(axis=1)).all()
        if afresh and not (at_home and _on_neighbours(counts, sites[1]) and len(shared) > 1):
            return True
        if not afresh and _on_neighbours(counts, sites[1]):
            return False
    elif not afresh or request.roles(["unit"]) or not _fire_side_by_side(table[times], *sites):
        return False
    request.ask(
        "variables",
        f"its units repeat across {column!r}. Give variables='group={column}' if that tells cells "
        "apart, as a tetrode does, or else variables='group=none'",
        "'group=COLUMN_OR_none'",
    )
    return False


def _numbered_afresh(counts: Array, names: list[str]) -> bool:
    """Whether one of the first numbers is on nearly every site; `counts` is (units, sites)."""
    first = sorted(range(len(names)), key=lambda code: natural(names[code]))[:3]
    low = [code for code in first if not names[code].isdecimal() or float(names[code]) <= 2]
    return any(np.mean(counts[code] > 0) >= 0.75 for code in low)


def _on_neighbours(counts: Array, sites: list[str]) -> bool:
    """Whether most units keep to channels that are near each other, or to a few of many."""
    numbers = np.array([float(re.sub("[^0-9]", "", site)[-9:] or "nan") for site in sites])
    near = [np.ptp(numbers[row > 0]) <= _NEIGHBOURS for row in counts if row.any()]
    return bool(np.mean(near) >= 0.8 or (counts > 0).mean(axis=1).max() <= 0.25)


def _fire_side_by_side(times: Array, codes: Array, names: list[str]) -> bool:
    """Whether groups interleave in time, as electrodes do and laps or conditions do not."""
    if {name.lower() for name in names} <= {"0", "1", "true", "false", "yes", "no", ""}:
        return False
    by_chance = 1 - ((np.bincount(codes) / len(codes)) ** 2).sum()
    changes = np.mean(np.diff(codes[np.argsort(times, kind="stable")]) != 0)
    return len(codes) >= 10 * len(names) and bool(changes > by_chance / 2)
