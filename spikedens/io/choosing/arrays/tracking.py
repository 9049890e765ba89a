"""Which of the arrays of a MATLAB or NumPy file are the tracking."""

from collections.abc import Mapping

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import position
from spikedens.io.choosing.arrays.bins import one_session
from spikedens.io.choosing.nesting import outermost, outline, struct_of, without_indices
from spikedens.io.choosing.variables import is_usual, scalar, vector
from spikedens.io.options import TRACKING_ROLES
from spikedens.io.parts import Tracking
from spikedens.io.request import ReadError, Request

#: The clock and x of the Moser laboratory's layouts, whose position is in cm.
_MOSER_LAYOUTS = (("pos_timeStamps", "pos_x"), ("post", "posx"), ("t", "x1"))


def read(arrays: Mapping[str, Array], named: dict[str, str], request: Request) -> Tracking | None:
    """The tracking that the user's roles or the usual names point to."""
    given = {role: name for role, name in named.items() if role in TRACKING_ROLES}
    plain = _tracking_names(arrays)
    if not (given.keys() & {"x", "xy"} or position.has_position(plain) or request.spikes):
        given |= _only_array(arrays, given)
    for role in given.keys() - {"signals"}:
        if len(found := one_session(given[role], arrays, request)) == 1:
            request.took("", without_indices(found[0]))
            given[role] = found[0]
    roles = position.tracking_roles(plain, given, arrays)
    if "x" not in roles and "xy" not in roles:
        if given:
            raise ReadError("its position was not found; add x and y, or xy, to variables=")
        return None
    samples = arrays[roles.get("x") or roles["xy"]].size
    alike = [name for name in plain if arrays[name].size == samples]
    position.require_clear_axes(roles, alike, request)
    krupic = "pos_sample_rate" in arrays and "t" not in roles
    if "heading" not in roles and not krupic:
        beside = [name for name in plain if arrays[name].size in (samples, samples // 2)]
        roles |= position.likely_heading(arrays, beside if "xy" in roles else alike)
    tracking = position.tracking_from(arrays, roles, request)
    if krupic:
        _add_krupic_settings(tracking, arrays, request)
    elif (roles.get("t"), roles.get("x")) in _MOSER_LAYOUTS and not request.option("pixels_per_cm"):
        tracking.length_unit = "cm"
        request.note("Position is taken to be in cm, as is usual in this layout.")
    return tracking


def _only_array(arrays: Mapping[str, Array], given: dict[str, str]) -> dict[str, str]:
    """A file that was given as the position, and holds one variable, needs no usual name."""
    names = [name for name in outline(arrays) if name not in given.values()]
    if len(names) != 1 or _is_spikes(names[0]):
        return {}
    first = next(values for name, values in arrays.items() if without_indices(name) == names[0])
    narrow = first.ndim == 1 or (first.ndim == 2 and min(first.shape) <= 5 < first.size)
    return {"xy": names[0]} if narrow and first.dtype.kind in "fiu" else {}


def _is_spikes(name: str) -> bool:
    return is_usual("spikes", name) or is_usual("t", name) or name == "ts"


def _tracking_names(arrays: Mapping[str, Array]) -> list[str]:
    """The outermost variables, or else the fields of the one struct that has a timed position."""
    structs: dict[str, list[str]] = {}
    for name in arrays:
        if name == without_indices(name):
            structs.setdefault(struct_of(name), []).append(name)
    top = [name for name in outermost(arrays) if name == without_indices(name)]
    timed = [
        names
        for names in structs.values()
        if position.has_position(names) and any(is_usual("t", name) for name in names)
    ]
    return timed[0] if len(timed) == 1 and not position.has_position(top) else top


def _add_krupic_settings(tracking: Tracking, arrays: Mapping[str, Array], request: Request) -> None:
    """Krupic et al. keep the frame rate, the scale and the head direction beside `xy`."""
    tracking.clock = scalar(arrays, "pos_sample_rate")
    if pixels_per_metre := scalar(arrays, "pixels_per_m"):
        tracking.pixels_per_cm = pixels_per_metre / 100
    request.took("its scales", *sorted(arrays.keys() & {"pos_sample_rate", "pixels_per_m"}))
    if "dir" in arrays and tracking.heading is None:
        # These degrees turn anticlockwise on a screen whose y runs down.
        tracking.heading = -np.radians(vector(arrays, "dir"))
        request.took("heading", "dir")
