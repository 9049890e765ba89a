"""The roles of columns that have no names, where there is only one way to read them."""

import re

import numpy as np

from spikedens.io.choosing import angles
from spikedens.io.choosing.variables import is_smooth, rises
from spikedens.io.request import ReadError, Request
from spikedens.io.tables.table import Table

_NAMED_TRACKING = re.compile(r"(?i)pos|track|traj|behav|coord|^xy")


def guessed_roles(table: Table, stem: str, request: Request) -> dict[str, str]:
    """Roles for the columns "1", "2", ... of the file called `stem`."""
    kinds = {name: table.kind(name) for name in list(table)[:6]}
    is_tracking = request.tracking and (not request.spikes or _NAMED_TRACKING.search(stem))
    roles = {} if is_tracking else _spike_roles(table, kinds, paired=not request.tracking)
    if request.tracking and not roles and "text" not in kinds.values():
        roles = _tracking_roles(table, kinds, request)
        axes = [roles[axis] for axis in "xy" if axis in roles]
        roles = roles if is_tracking or all(is_smooth(table[axis]) for axis in axes) else {}
    if not roles:
        columns = [name for name in kinds if kinds[name] != "text"]
        wide = len(columns) == len(kinds) and all(rises(table[name]) for name in columns)
        raise ReadError(
            f"it has {len(table)} columns and no header. Say what they are, as in "
            "variables='t=1,x=2,y=3' or variables='unit=1,spikes=2'"
            + ", or give variables='spikes=*' for a column a unit" * wide
            + ". If it is one column with decimal commas, give decimal=','" * (len(table) == 2)
        )
    if len(table) > 1:
        request.note(f"{request.source} has no header, so its columns were told by their values.")
    return roles


def _tracking_roles(table: Table, kinds: dict[str, str], request: Request) -> dict[str, str]:
    framed = bool(request.options.keys() & {"frame_rate", "frame_times"})
    order = ["x", "y"]
    if len(table) > 1 and rises(table["1"]):
        counts_frames = kinds["1"] == "whole" and np.median(np.diff(table["1"][:1000])) == 1
        if counts_frames and len(table) > 2:
            order = ["frame", "x", "y"]
        elif not framed or len(table) > 2:
            order = ["t", "x", "y"]
    if len(table) == 4 and len(order) == 3 and angles.wraps(table["4"]):
        order.append("heading")
    return dict(zip(order, table, strict=False)) if len(table) <= len(order) else {}


def _spike_roles(table: Table, kinds: dict[str, str], paired: bool) -> dict[str, str]:
    """Two columns of numbers could be tracking, unless that is known to be in another file."""
    if len(kinds) == 1:
        return {"spikes": "1"}
    for times, unit in ("12", "21") if len(kinds) == 2 else ():
        if kinds[unit] == "text" != kinds[times]:
            return {"spikes": times, "unit": unit}
        if kinds[unit] != "whole" or kinds[times] == "text":
            continue
        if kinds[times] == "fraction" and paired:
            return {"spikes": times, "unit": unit}
        # Two whole numbers with a comma between them may be one with a decimal comma.
        clear = kinds[times] == "fraction" or table.separator != ","
        if clear and _numbers_units(table, times, unit):
            return {"spikes": times, "unit": unit}
    return {}


def _numbers_units(table: Table, times: str, unit: str) -> bool:
    """Whether a column of few values is sorted or hops about, and so is no coordinate."""
    few = len(np.unique(table[unit])) < len(np.unique(table[times])) / 10
    return few and not is_smooth(table[unit])
