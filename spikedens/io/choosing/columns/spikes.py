"""A table of spike times: a row for each spike, or a column for each unit."""

import re

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import labels
from spikedens.io.choosing.columns import electrodes, rows
from spikedens.io.choosing.variables import is_even, named, one_named, rises, stem, usual
from spikedens.io.parts import Spikes, by_cluster
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.tables.table import INDEX, Table
from spikedens.io.units import CLOCKS, split_unit

_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_AMPLITUDES = ("amplitude", "amplitudes")
_LEAST_SAMPLES = 100  # no cell fires so many spikes in a row at one interval


def read(table: Table, roles: dict[str, str], lone_unit: str, request: Request) -> Spikes:
    """Spikes from the columns that the user named, or those with usual names."""
    names = [name for name in table if name != INDEX or not numbers_rows(table)]
    unit = one_named(roles["unit"], table) if "unit" in roles else None
    if "spikes" in roles:
        columns = named(roles["spikes"], names)
        if "*" in roles["spikes"] and unit is None:
            return _wide(table, columns, request)
        times: str | None = one_named(roles["spikes"], table)
    else:
        times = usual("spikes", table, also="t")
    unit = unit or usual("unit", table)
    if times is None:
        return _unnamed_wide(table, names, unit, request)
    others = [name for name in names if name != times and split_unit(name)[0] not in _AMPLITUDES]
    if unit is None and others and "spikes" not in roles:
        raise ReadError(
            f"it is not clear whether one of {listing(others)} gives the unit of each spike. "
            f"Say so, as in variables='spikes={times},unit={others[0]}', or leave the unit out "
            "for a single one. If this is tracking, give it with position="
        )
    table.require_full_rows()
    if "spikes" not in roles or "segment" in request.options:
        table = _on_one_clock(table, times, [name for name in others if name != unit], request)
    request.took("spikes", times)
    if unit is None:
        ticks, (clock, dates) = table[times], table.clock(times)
        return Spikes({lone_unit: ticks[~np.isnan(ticks)]}, clock, dates=dates)
    return long(table, times, unit, request)


def numbers_rows(table: Table) -> bool:
    """Whether the unnamed first column just numbers the rows, as pandas and R write it."""
    head = table.head(INDEX)
    return all(map(str.isdecimal, head)) and len(set(head)) == len(head)


def _on_one_clock(table: Table, times: str, free: list[str], request: Request) -> Table:
    """Never pool trials or sessions whose times overlap."""
    for name in free:
        if stem(name) in rows.PARTS and rows.overlap(table[times], table.groups(name)[0]):
            return rows.one_part(table, name, request)
    return table


def long(table: Table, times: str, unit: str, request: Request) -> Spikes:
    """Spikes from a table with a row for each."""
    ticks, (codes, names) = table[times], table.groups(unit)
    table.require_filled(times, ~np.isnan(ticks))
    if "" in names:
        table.require_filled(unit, codes != names.index(""))
    last = names[codes[-1]] if len(codes) else ""
    if last.lower().rstrip(":") in _SUMMARIES and np.count_nonzero(codes == codes[-1]) == 1:
        raise ReadError(f"line {table.lines[-1]} is a {last!r}, not a spike. Remove it")
    request.took("unit", unit)
    free = [name for name in table if name not in (times, unit, INDEX)]
    _refuse_samples(ticks, codes, free)
    words = labels.labels_among(
        {name: table.groups(name)[1] for name in labels.label_columns(free)}
    )
    free = [name for name in free if not words or name != words[0]]
    own_names = names
    codes, names = electrodes.unit_codes(table, unit, times, free, request)
    if names != own_names and (coded := sorted({"0", "255"} & {*own_names})) and not words:
        request.warn(
            f"Unit {' and '.join(coded)} of each electrode was kept. Many systems put unsorted "
            "spikes in 0, and Blackrock noise in 255. If so, name the others with units=."
        )
    trains = {names[int(code)]: train for code, train in by_cluster(ticks, codes).items()}
    if len(trains) < len(names):
        raise ReadError("two of its units would have the same name; rename one")
    clock, dates = table.clock(times)
    spikes = Spikes(trains, clock, labels.by_name(names), dates=dates)
    if words:
        column, spelt = words
        kinds = table.groups(column)[0]
        most = np.array([np.bincount(part).argmax() for part in by_cluster(kinds, codes).values()])
        spikes.labels = {name: spelt[kind] for name, kind in zip(trains, most, strict=True)}
        if mixed := np.count_nonzero(kinds != most[codes]):
            request.warn(
                f"Each unit took its commonest {column!r}. The {mixed:,} spike(s) with another "
                "stayed with their units; remove those rows if they are noise."
            )
        request.took("labels", column)
    return spikes


def _refuse_samples(times: Array, units: Array, others: list[str]) -> None:
    """Rows that tick like a camera, beside a column of values, are samples and not spikes."""
    if others and len(own := times[units == units[:1]]) > _LEAST_SAMPLES and is_even(own, 0.05):
        raise ReadError(
            f"it has a row for each unit and frame, with values in {listing(others)}, and so holds "
            "no spike times. Save counts or deconvolved events with a column for each unit, as "
            "pandas's pivot does. Fluorescence must be deconvolved first"
        )


def _unnamed_wide(table: Table, names: list[str], unit: str | None, request: Request) -> Spikes:
    """A column for each unit, when the user has not said so: only if all look like trains."""
    advice = (
        f"none of its columns, {listing(names)}, is known as spike times. Name them, as in "
        "variables='unit=who,spikes=when', or give variables='spikes=*' for a column a unit"
    )
    if (unit is not None or (usual("x", table) and usual("y", table))) and len(names) > 1:
        raise ReadError(advice)
    try:
        trains = [_unpadded(table[name]) for name in names]
    except ReadError as fault:
        raise ReadError(f"{advice}. Read that way, {fault}") from None
    counters = [ticks for ticks in trains if set(np.diff(ticks[:100])) == {1.0}]
    if len(trains) > 1 and ((counters and len(table.lines) > 3) or not all(map(rises, trains))):
        raise ReadError(advice)
    return _wide(table, {name: name for name in names}, request)


def _unpadded(column: Array) -> Array:
    """The times in a column, without the blanks or zeros that fill it up."""
    times = column[~np.isnan(column)]
    shorter = np.trim_zeros(times, "b")
    return shorter if len(shorter) > 1 and rises(shorter) else times


def _wide(table: Table, columns: dict[str, str], request: Request) -> Spikes:
    """Spikes from a column for each unit, whose name may end in a unit of time."""
    for name in table.doubled:
        raise ReadError(f"several columns are called {name!r}; give each its own name")
    trains: dict[str, Array] = {}
    clocks = set()
    for short, name in columns.items():
        # Only a bracket counts here: "cell_s" and "a (good)" are names like any other.
        suffix = re.search(r"\s*[(\[](\w+)[)\]]$", name)
        stated = suffix is not None and suffix[1].lower() in CLOCKS
        ticks = _unpadded(table[name])
        trains[short.removesuffix(suffix[0]) if suffix and stated else short] = ticks
        if len(ticks):
            clocks.add(table.clock(name) if stated or name in table.timed else (1.0, None))
    if len(clocks) > 1 or len(trains) < len(columns):
        raise ReadError(f"its columns, {listing(table)}, should all be in one unit of time")
    request.took("spikes", *columns.values())
    clock, dates = next(iter(clocks), (1.0, None))
    return Spikes(trains, clock, labels.by_name(trains), dates=dates)
