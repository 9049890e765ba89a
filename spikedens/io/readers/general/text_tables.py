"""CSV and TSV: tracking, a row for each spike, or a column for each unit."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import variables
from spikedens.io.choosing.headerless import guessed_roles, rises
from spikedens.io.choosing.variables import USUAL_NAMES, clock_of, named, one_named, usual
from spikedens.io.parts import Contents, Spikes, Tracking, by_cluster
from spikedens.io.request import SPIKE_ROLES, TRACKING_ROLES, ReadError, Request, listing
from spikedens.io.tables.delimited import Table
from spikedens.io.tables.layout import ONE_COLUMN, Layout, find_layout
from spikedens.io.tables.text import BLANKS, is_number, read_text
from spikedens.io.units import CLOCKS, split_unit

#: Columns within which clusters are often numbered afresh.
_GROUPS = ("tetrode", "tt", "shank", "probe", "electrode", "channel", "group")
#: Columns within which time often starts afresh.
_PARTS = ("trial", "session", "day", "epoch", "block", "sweep")
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_INDEX = "Unnamed: 0"  # as pandas calls a first column without a name
_AMPLITUDES = ("amplitude", "amplitudes")


def read(path: Path, request: Request) -> Contents:
    """Read a table as spikes or as tracking, by its header and by which of them is wanted."""
    roles = request.wanted_roles()
    text = read_text(path, request)
    layout = _layout(text, roles, request)
    table = Table(text, layout, _columns(layout), request)
    if not layout.header and not roles:
        kinds = {name: _kind(cells) for name, cells in table.cells.items()}
        roles = guessed_roles(table, kinds, request)
    if request.tracking and (not request.spikes or _is_tracking(table, roles)):
        if roles.keys() & SPIKE_ROLES:
            raise ReadError("one table gives spikes or tracking; give the other with position=")
        return Contents(tracking=_tracking(table, roles, request))
    if roles.keys() & TRACKING_ROLES:
        raise ReadError("the times in a table of spikes have the role 'spikes' in variables=")
    return Contents(spikes=_spikes(table, roles, path.stem, request))


def _layout(text: str, roles: dict[str, str], request: Request) -> Layout:
    expected = {name for role in ("t", "x", "y", "spikes") for name in USUAL_NAMES[role].split()}

    def is_familiar(name: str) -> bool:
        return split_unit(name)[0] in expected or (name in roles.values() and not is_number(name))

    layout = find_layout(text, is_familiar)
    pairs = layout.separator == "," and layout.width == 2 and not layout.header
    if pairs and request.option("decimal") == "," and not re.search('[."]', text):
        layout = find_layout(text, is_familiar, [ONE_COLUMN])
    if request.spikes and not layout.header and _starts_with_unit_numbers(layout):
        layout.header, layout.sample = layout.sample[0][1], layout.sample[1:]
        request.note("The whole numbers in the first row were read as the names of units.")
    if layout.title_lines:
        request.note(f"Skipped {layout.title_lines} line(s) above the table.")
    return layout


def _starts_with_unit_numbers(layout: Layout) -> bool:
    """Whether distinct whole numbers stand above columns that each rise through fractions."""
    first, *rest = (row for _, row in layout.sample)
    if not (rest and all(map(_is_plain_name, first)) and len(set(first)) == layout.width > 1):
        return False
    for place in range(layout.width):
        cells = [row[place].replace(",", ".") for row in rest if any(row[place : place + 1])]
        if not all(re.fullmatch(r"\d+\.?\d*", cell) for cell in cells):
            return False
        if cells and ("." not in "".join(cells) or cells != sorted(cells, key=float)):
            return False
    return True


def _is_plain_name(cell: str) -> bool:
    return cell.isdecimal() or cell == "NA"


def _columns(layout: Layout) -> dict[str, int]:
    """The place of each column by name. Without a header they are named 1, 2, 3."""
    names = layout.header or [str(place + 1) for place in range(layout.width)]
    if doubled := [name for name, count in Counter(names).items() if name and count > 1]:
        raise ReadError(f"several columns are called {listing(doubled)}; give each its own name")
    for place, name in enumerate(names[1:], 1):
        if not name and any(any(row[place : place + 1]) for _, row in layout.sample):
            raise ReadError(f"column {place + 1} has values but no name; name or remove it")
    columns = {name: place for place, name in enumerate(names) if name and name != _INDEX}
    # pandas and R write an unnamed first column, which mostly just numbers the rows.
    index = [row[0] for _, row in layout.sample]
    if names[0] not in columns and any(index) and not _numbers_rows(index):
        columns = {_INDEX: 0} | columns
    return columns


def _numbers_rows(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _kind(cells: list[str]) -> str:
    filled = [cell for cell in cells[:1000] if cell.lower() not in BLANKS]
    if not all(map(is_number, filled)):
        return "text"
    return "whole" if all(re.fullmatch(r"-?\d+", cell) for cell in filled) else "fraction"


def _is_tracking(table: Table, roles: dict[str, str]) -> bool:
    if roles:
        return bool(roles.keys() & TRACKING_ROLES)
    return bool(usual("x", table) or usual("xy", table)) and not usual("unit", table)


def _tracking(table: Table, roles: dict[str, str], request: Request) -> Tracking:
    table.require_full_rows()
    roles = variables.tracking_roles(table, _body_part(table, roles, request) | roles)
    if "x" not in roles and "xy" not in roles:
        raise ReadError(
            f"none of its columns, {listing(table)}, is known as position. "
            "Name them, as in variables='t=clock,x=px,y=py'"
        )
    variables.require_clear_axes(roles, table, request)
    if not roles.keys() & {"t", "frame"} and "frame_rate" not in request.options:
        roles |= _unnamed_clock(table, request)
    if not roles.keys() & {"t", "frame"}:
        table.require_no_blank_rows()
    _note_unused(table, list(roles.values()), request)
    return variables.tracking_from(table, roles, request)


def _body_part(table: Table, roles: dict[str, str], request: Request) -> dict[str, str]:
    """The columns of one part, such as nose_x and nose_y, where none is plainly the position."""
    if roles.keys() & {"x", "y", "xy"} or usual("x", table) or usual("xy", table):
        return {}
    parts: dict[str, dict[str, str]] = {}
    for name in table:
        if found := re.fullmatch(r"(.+?)[ _.]([xy])(?: ?[(\[].*)?", name, re.IGNORECASE):
            parts.setdefault(found[1], {})[found[2].lower()] = name
    pairs = {part: axes for part, axes in parts.items() if len(axes) == 2}
    return request.choose("signal", pairs, "body parts") if pairs else {}


def _unnamed_clock(table: Table, request: Request) -> dict[str, str]:
    """The role "t" for the index of a pandas frame. Any other likely clock must be named."""
    if _INDEX in table.cells and _kind(table.cells[_INDEX]) == "fraction" and rises(table[_INDEX]):
        request.note("The first column, which has no name, was read as the time in seconds.")
        return {"t": _INDEX}
    if likely := [name for name in table if re.search("(?i)time|clock|^ts$", name)]:
        raise ReadError(
            f"its times may be in {listing(likely)}. Say so, as in variables='t={likely[0]}', "
            "or count its rows as frames with frame_rate="
        )
    return {}


def _spikes(table: Table, roles: dict[str, str], stem: str, request: Request) -> Spikes:
    unit = one_named(roles["unit"], table) if "unit" in roles else None
    if "spikes" in roles:
        columns = named(roles["spikes"], table)
        if "*" in roles["spikes"] and unit is None:
            return _wide(table, {short: table[name] for short, name in columns.items()}, columns)
        times: str | None = one_named(roles["spikes"], table)
    else:
        times = usual("spikes", table, also="t")
    unit = unit or usual("unit", table)
    if times is None:
        return _unnamed_wide(table, unit)
    others = [name for name in table if name != times and split_unit(name)[0] not in _AMPLITUDES]
    if unit is None and others and "spikes" not in roles:
        raise ReadError(
            f"it is not clear whether one of {listing(others)} gives the unit of each spike. "
            f"Say so, as in variables='spikes={times},unit={others[0]}', or leave the unit out "
            "for a single one. If this is tracking, give it with position="
        )
    if "spikes" not in roles:
        _require_one_clock(table, times)
    return _long(table, times, unit, stem, request)


def _require_one_clock(table: Table, times: str) -> None:
    """Refuse to pool trials or sessions whose times overlap."""
    for name in table:
        if re.sub("(id|number|num|no)$", "", split_unit(name)[0]) in _PARTS:
            parts = by_cluster(table[times], np.array(table.cells[name])).values()
            spans = np.array(sorted((ticks.min(), ticks.max()) for ticks in parts))
            if (spans[1:, 0] < spans[:-1, 1]).any():
                raise ReadError(
                    f"its times start afresh with each {name!r}. Put them on the tracking's clock, "
                    f"or save one a file. If they are on it, give variables='spikes={times}'"
                )


def _long(table: Table, times: str, unit: str | None, stem: str, request: Request) -> Spikes:
    """Spikes from a table with a row for each."""
    table.require_full_rows()
    ticks = table[times]
    if unit is None:
        _note_unused(table, [times], request)
        return Spikes({stem: ticks[~np.isnan(ticks)]}, clock_of(times))
    names = table.cells[unit]
    table.require_filled(times, ~np.isnan(ticks))
    table.require_filled(unit, list(map(bool, names)))
    if names[-1].lower().rstrip(":") in _SUMMARIES and names.count(names[-1]) == 1:
        raise ReadError(f"line {table.lines[-1]} is a {names[-1]!r}, not a spike. Remove it")
    if all(re.fullmatch(r"\d+([.,]0+|\.\d{6,}e\+\d+)", name) for name in set(names)):
        names = [f"{number:.15g}" for number in table[unit]]  # Whole numbers saved as floats.
    used = [times, unit]
    for group in (name for name in table if name != unit and split_unit(name)[0] in _GROUPS):
        pairs = list(map("_".join, zip(table.cells[group], names, strict=True)))
        if len(set(pairs)) > len(set(names)):
            request.note(f"Units repeat across {group!r}, which was put in front of their names.")
            names, used = pairs, [*used, group]
    _note_unused(table, used, request)
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    trains = by_cluster(ticks, np.array([codes[name] for name in names]))
    return Spikes(dict(zip(codes, trains.values(), strict=True)), clock_of(times))


def _unnamed_wide(table: Table, unit: str | None) -> Spikes:
    """A column for each unit, when the user has not said so: only if all look like trains."""
    advice = (
        f"none of its columns, {listing(table)}, is known as spike times. Name them, as in "
        "variables='unit=who,spikes=when', or give variables='spikes=*' for a column a unit"
    )
    if (unit is not None or (usual("x", table) and usual("y", table))) and len(table) > 1:
        raise ReadError(advice)
    try:
        trains = {name: table[name] for name in table}
    except ReadError as fault:
        raise ReadError(f"{advice}. Read that way, {fault}") from None
    counters = [ticks for ticks in trains.values() if set(np.diff(ticks[:100])) == {1.0}]
    if (counters and len(table.lines) > 3) or not all(map(rises, trains.values())):
        raise ReadError(advice)
    return _wide(table, trains, {name: name for name in table})


def _wide(table: Table, trains: dict[str, Array], columns: dict[str, str]) -> Spikes:
    """Spikes from a column for each unit, whose name may end in a unit of time."""
    timed = {}
    for short, ticks in trains.items():
        # Only a bracket counts here: "cell_s" and "a (good)" are names like any other.
        suffix = re.search(r"\s*[(\[](\w+)[)\]]$", columns[short])
        stated = suffix is not None and suffix[1].lower() in CLOCKS
        name = short.removesuffix(suffix[0]) if suffix and stated else short
        timed[name] = ticks[~np.isnan(ticks)], clock_of(columns[short]) if stated else 1.0
    clocks = {clock for _, clock in timed.values()}
    if len(clocks) != 1 or len(timed) < len(trains):
        raise ReadError(f"its columns, {listing(table)}, should all be in one unit of time")
    return Spikes({name: ticks for name, (ticks, _) in timed.items()}, clocks.pop())


def _note_unused(table: Table, used: list[str], request: Request) -> None:
    taken = {name for pattern in used for name in variables.matching(pattern, table).values()}
    if unused := [name for name in table if name not in taken]:
        request.note(f"Columns not used: {listing(unused)}.")
