"""What a table holds: tracking, spikes, binned activity, or the times of frames."""

import re
from functools import cache

from spikedens.io.choosing import potential
from spikedens.io.choosing.columns import bins, spikes, stamps, tracking
from spikedens.io.choosing.columns.headerless import guessed_roles
from spikedens.io.choosing.position import has_position
from spikedens.io.choosing.variables import USUAL_NAMES, is_usual, one_named, usual
from spikedens.io.options import SPIKE_ROLES, TRACKING_ROLES
from spikedens.io.parts import Contents, Potential, Spikes
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.tables.delimited import read_table
from spikedens.io.tables.layout import ONE_COLUMN, Layout, find_layout
from spikedens.io.tables.lists import trains_in_rows
from spikedens.io.tables.numbers import is_number
from spikedens.io.tables.table import INDEX, Table
from spikedens.io.units import bare_name, split_unit

_FAMILIAR = frozenset().union(*(USUAL_NAMES[role] for role in ("t", "x", "y", "spikes")))
#: For a role that several columns could play, the roles that the user can name to settle it.
_SETTLED_BY = {
    "t": ("t", "spikes"),
    "spikes": ("spikes",),
    "unit": ("unit",),
    "x": ("x", "xy"),
    "y": ("x", "xy"),
}


def from_text(text: str, stem: str, request: Request) -> Contents:
    """Read delimited text. A single unit is named `stem`, after its file."""
    roles = request.wanted_roles()
    unsaid = request.spikes and roles in ({}, {"spikes": "*"})
    if unsaid and (trains := trains_in_rows(text, only_trains=bool(roles))):
        request.note("Each row was read as the spike times of one unit.")
        return Contents(Spikes({stem: trains["1"]} if list(trains) == ["1"] else trains))
    return from_table(read_table(text, _layout(text, roles, request), request), stem, request)


def from_table(table: Table, stem: str, request: Request) -> Contents:
    """Read a table by its header, and by which parts are wanted."""
    if not len(table) or not len(table.lines):
        raise ReadError("the table is empty")
    request.found("Columns", (name for name in table if name != INDEX))
    if request.stamps:
        return Contents(stamps=stamps.read(table, request))
    if not (request.spikes or request.tracking):
        return Contents(lfp=_potential(table, request))
    roles = {role: table.own_name(name) for role, name in request.wanted_roles().items()}
    _require_single_names(table, roles)
    tracked = _has_tracking(table, roles)
    events = bins.read(table, roles, tracked, request) if request.spikes else None
    if events is None and not table.named and not roles:
        roles = guessed_roles(table, stem, request)
        tracked = _has_tracking(table, roles)
    if request.tracking and (tracked or not request.spikes):
        if events is None and roles.keys() & SPIKE_ROLES:
            raise ReadError("one table gives spikes or tracking; give the other with position=")
        given = {role: name for role, name in roles.items() if role in TRACKING_ROLES}
        return Contents(events, tracking.read(table, given, request))
    if events is None and roles.keys() & TRACKING_ROLES:
        raise ReadError("the times in a table of spikes have the role 'spikes' in variables=")
    return Contents(events or spikes.read(table, roles, stem, request))


def _has_tracking(table: Table, roles: dict[str, str]) -> bool:
    if roles.keys() & {"x", "xy"} or roles.keys() & {"spikes", "unit"}:
        return bool(roles.keys() & {"x", "xy"})
    placed = has_position(table) or tracking.parts_of(table) or tracking.corners_of(table)
    return bool(placed) and not any(is_usual("unit", name) for name in table)


def _require_single_names(table: Table, roles: dict[str, str]) -> None:
    """Refuse to guess which of several columns with one name is meant."""
    for name, numbers in table.doubled.items():
        needed = {_SETTLED_BY[role] for role in _SETTLED_BY if is_usual(role, name)}
        if name in roles.values() or any(roles.keys().isdisjoint(options) for options in needed):
            raise ReadError(
                f"several columns are called {name!r}: numbers {', '.join(numbers)}. Name those to "
                "use by number, as in variables='x=NUMBER,y=NUMBER', or give each its own name"
            )


def _potential(table: Table, request: Request) -> Potential:
    """One channel of a table that was given as the field potential."""
    clock = usual("t", table)
    names = [name for name in table if name not in (clock, INDEX)]
    if not names:
        raise ReadError(f"it has no column beside {listing(table)}")
    given = request.roles(["lfp"])
    name = one_named(given["lfp"], names) if given else names[potential.channel(names, request)]
    request.took("lfp", name)
    if clock is None or (rate := table.clock(clock)[0]) is None:
        return potential.sampled(table[name], None, request)
    request.took("t", clock)
    return Potential(table[clock] / rate, table[name])


def _layout(text: str, roles: dict[str, str], request: Request) -> Layout:
    @cache
    def is_familiar(name: str) -> bool:
        if is_number(name):
            return False
        given = bool(roles) and not {name, bare_name(name)}.isdisjoint(roles.values())
        return given or split_unit(name)[0] in _FAMILIAR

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
    """Whether the first row counts the columns, or has whole numbers above rising fractions."""
    first, *rest = (row for _, row in layout.sample)
    numbers = first[1:] if not first[0] else first
    counts = any(numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1))
    if rest and counts and len(numbers) > 2:
        return True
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
