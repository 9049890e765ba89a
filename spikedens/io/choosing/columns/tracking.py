"""A table with a row for each sample of tracking."""

import re
from itertools import product

import numpy as np

from spikedens.io.choosing import position
from spikedens.io.choosing.columns import rows
from spikedens.io.choosing.variables import USUAL_NAMES, is_usual, rises, stem, usual
from spikedens.io.parts import Tracking
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.tables.table import INDEX, Table
from spikedens.io.units import split_unit

_UNIT = r"(?: ?[(\[].*|_(?:cm|mm|m|px))?"
#: The axis of a body part, as in nose_x, "Head position X", noseX or "X nose".
_PART_AXIS = (
    re.compile(rf"(?P<part>.+?)(?:[ _.]|(?<=[a-z])(?=[XYZ]))(?P<axis>[xyzXYZ]){_UNIT}"),
    re.compile(rf"(?P<axis>[xyzXYZ])[ _.](?P<part>[^(\[]+?){_UNIT}"),
)
_CORNERS = ("xmin ymin xmax ymax", "minx miny maxx maxy", "left top right bottom")
_ROW_NUMBERS = ("index", "idx", "row", "sample", "image", "img")
#: The default of `min_likelihood` for each. Only a likelihood has the same meaning everywhere.
_SCORES = {"likelihood": position.MIN_LIKELIHOOD, "score": None, "confidence": None, "conf": None}


def parts_of(table: Table) -> dict[str, dict[str, str]]:
    """The columns of each body part that has an x and a y."""
    parts: dict[str, dict[str, str]] = {}
    for name in table:
        for found in filter(None, (form.fullmatch(name) for form in _PART_AXIS)):
            parts.setdefault(found["part"], {})[found["axis"].lower()] = name
    return {part: axes for part, axes in parts.items() if axes.keys() >= {"x", "y"}}


def corners_of(table: Table) -> dict[str, str]:
    """The columns of a bounding box, in the roles of two points."""
    stems = {re.sub("^b?box", "", split_unit(name)[0]): name for name in table}
    for corners in map(str.split, _CORNERS):
        if stems.keys() >= set(corners):
            return dict(zip(("x", "y", "x2", "y2"), map(stems.__getitem__, corners), strict=True))
    return {}


def read(table: Table, given: dict[str, str], request: Request) -> Tracking:
    """Tracking from the columns that the user named, and those with usual names."""
    table.require_full_rows()
    parts = _choices_of_part(table, given, request)
    timing = _clock(table, given, request)
    clock = timing.get("t") or timing.get("frame")
    axes = {name for columns in parts.values() for name in columns.values()}
    free = [name for name in table if name not in {clock, *given.values(), *axes}]
    free = [name for name in free if not position.has_position([name]) and not is_usual("y", name)]
    table, part = _one_point(table, parts, free, clock, given.get("x"), request)
    if clock:
        table = rows.one_clock(table, free, clock, request)
    else:
        table.require_no_blank_rows()
    named = parts[part] | timing | given
    roles = position.tracking_roles([n for n in table if not is_usual("t", n)], named, table)
    if "x" not in roles and "xy" not in roles:
        raise ReadError(
            f"none of its columns, {listing(table)}, is known as position. "
            "Name them, as in variables='t=clock,x=px,y=py'"
        )
    numbers = [name for name in table if name != INDEX and stem(name) not in rows.PARTS]
    position.require_clear_axes(roles, numbers, request)
    if "heading" not in roles:
        roles |= position.likely_heading(table, free)
    tracking = position.tracking_from(table, roles, request)
    if "t" in roles:
        tracking.clock, tracking.dates = table.clock(roles["t"])
    _apply_scores(tracking, table, part, request)
    return tracking


def _choices_of_part(
    table: Table, given: dict[str, str], request: Request
) -> dict[str, dict[str, str]]:
    """The body parts to choose from. The one choice "" leaves position to given or usual names."""
    if given.keys() & {"x", "y", "xy"}:
        return {"": {}}
    parts = parts_of(table)
    plain = any(split_unit(name)[0] in USUAL_NAMES["x"] | USUAL_NAMES["xy"] for name in table)
    wanted = str(request.options.get("signal")).rpartition("/")[2]
    if parts and (not plain or wanted in parts):
        return parts
    return {"": {} if plain else corners_of(table)}


def _one_point(
    table: Table,
    parts: dict[str, dict[str, str]],
    free: list[str],
    clock: str | None,
    given_x: str | None,
    request: Request,
) -> tuple[Table, str]:
    """The rows of one animal, and one of its body parts."""
    choices, columns = {}, []
    # A column such as "inst0.track" speaks only of the parts that start as it does.
    for owner in dict.fromkeys(part.rpartition(".")[0] for part in parts):
        own = [name for name in free if not owner or name.rpartition(".")[0] in ("", owner)]
        xs = [axes.get("x") for part, axes in parts.items() if part.rpartition(".")[0] == owner]
        xs += [given_x, *(name for name in table if is_usual("x", name))]
        apart, whose = rows.individuals(
            table, own, clock, next((x for x in xs if x in table), None)
        )
        columns += apart
        whose = whose or {_only_track(table, own) if "signal" in request.options else "": None}
        for (who, kept), part in product(whose.items(), parts):
            if part.rpartition(".")[0] == owner:
                choices["/".join(filter(None, (who, part)))] = kept, part
    if list(choices) == [""]:
        return table, ""
    what = f"tracks, told apart by {listing(columns)}" if columns else "body parts"
    kept, part = request.choose("signal", choices, what)
    request.took("track", *columns)
    if kept is None:
        return table, part
    return table.rows(np.bincount(kept, minlength=len(table.lines)) > 0), part


def _only_track(table: Table, free: list[str]) -> str:
    """The name of the track in a table that has just one, by which it may still be asked for."""
    return next((table.groups(name)[1][0] for name in free if stem(name) == "track"), "")


def _clock(table: Table, given: dict[str, str], request: Request) -> dict[str, str]:
    """The role "t" or "frame" for the column that times the rows, if one does."""
    if given.keys() & {"t", "frame"}:
        return {role: given[role] for role in given.keys() & {"t", "frame"}}
    free = [name for name in table if name not in given.values()]
    framed = bool(request.options.keys() & {"frame_rate", "frame_times"})
    if name := usual("t", free):
        return {"t": name}
    if not framed and (name := _unusual_clock(table, free, request)):
        return {"t": name}
    name = usual("frame", free) or next((n for n in free if _counts_frames(table, n)), None)
    return {"frame": name} if name else {}


def _counts_frames(table: Table, name: str) -> bool:
    """Whether a column numbers the rows of a longer table, from which some were dropped."""
    if table.kind(name) != "whole" or len(table.lines) < 3 or position.has_position([name]):
        return False
    try:
        numbers = table[name]
    except ReadError:
        return False
    steps = np.diff(numbers)
    complete = numbers[0] <= 1 and (steps == 1).all()
    counting = name == INDEX or stem(name) in _ROW_NUMBERS or np.median(steps) == 1
    return bool(counting and (steps >= 1).all() and not complete)


def _unusual_clock(table: Table, free: list[str], request: Request) -> str | None:
    """The index of a pandas frame, EthoVision's clock, or the only column of clock times.

    Any other likely clock must be named.
    """
    if INDEX in free and table.kind(INDEX) == "fraction" and rises(table[INDEX]):
        request.note("The first column, which has no name, was read as the time in seconds.")
        return INDEX
    stems = {split_unit(name)[0]: name for name in free}
    if stems.keys() >= {"trialtime", "recordingtime"}:
        trial, recording = stems["trialtime"], stems["recordingtime"]
        if abs(lead := table[trial][0] - table[recording][0]) > 1e-6:
            request.warn(
                f"Times count from the start of tracking, {lead:g} s into the trial. If the "
                "spikes count from the start of the trial, give variables='t=Trial time'."
            )
        return recording
    timed = [name for name in free if table.holds_times(name)]
    if len(timed) == 1 and rises(table[timed[0]]):
        return timed[0]
    likely = [name for name in free if re.search("(?i)time|clock|^ts$", name)]
    if likely and not usual("frame", free):
        raise ReadError(
            f"its times may be in {listing(likely)}. Say so, as in variables='t={likely[0]}', "
            "or count its rows as frames with frame_rate="
        )
    return None


def _apply_scores(tracking: Tracking, table: Table, part: str, request: Request) -> None:
    stems = {split_unit(name)[0]: name for name in table}
    for word, default in _SCORES.items():
        if name := stems.get(split_unit(part)[0] + word):
            position.drop_unlikely(tracking.position, table[name], request, default)
            if request.option("min_likelihood", default) is not None:
                request.took("likelihood", name)
            return
