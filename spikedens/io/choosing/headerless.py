"""The roles of columns that have no names, where there is only one way to read them."""

from collections.abc import Mapping

import numpy as np

from spikedens._types import Array
from spikedens.io.request import ReadError, Request


def rises(values: Array) -> bool:
    """Whether `values` could be times in order: they never fall, and seldom repeat."""
    steps = np.diff(values[~np.isnan(values)].astype(float))
    return bool((steps >= 0).all() and (steps == 0).sum() <= len(steps) / 2)


def guessed_roles(
    columns: Mapping[str, Array], kinds: dict[str, str], request: Request
) -> dict[str, str]:
    """Roles for the columns "1", "2", ..., each of the kind "text", "whole" or "fraction"."""
    if request.spikes:
        roles = _spike_roles(kinds, paired=not request.tracking)
    elif len(kinds) in (2, 3) and rises(columns["1"]) and "frame_rate" not in request.options:
        roles = dict(zip("txy", kinds, strict=False))
    else:
        roles = dict(zip("xy", kinds, strict=False)) if len(kinds) <= 2 else {}
    if not roles:
        raise ReadError(
            f"it has {len(kinds)} columns and no header. Say what they are, as in "
            "variables='t=1,x=2,y=3', variables='unit=1,spikes=2' or, for a column a unit, "
            "variables='spikes=*'. If it is one column with decimal commas, give decimal=','"
        )
    shown = ", ".join(f"column {name} as {role}" for role, name in roles.items())
    request.note(f"For want of a header, read {shown}.")
    return roles


def _spike_roles(kinds: dict[str, str], paired: bool) -> dict[str, str]:
    """Two columns of numbers could be tracking, unless that is known to be in another file."""
    if len(kinds) == 1:
        return {"spikes": "1"}
    for times, unit in ("12", "21") if len(kinds) == 2 else ():
        if kinds[unit] == "text" != kinds[times] or (
            paired and (kinds[times], kinds[unit]) == ("fraction", "whole")
        ):
            return {"spikes": times, "unit": unit}
    return {}
