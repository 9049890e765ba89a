"""Named arrays to spikes and tracking: the part that MATLAB files, NumPy files and tables share."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing.headerless import rises
from spikedens.io.choosing.nesting import INDEX
from spikedens.io.parts import Spikes, Tracking, by_cluster
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.units import ANGLES, CLOCKS, length_symbol, split_unit

#: The usual names for each role, as `split_unit` spells them.
USUAL_NAMES = {
    "t": "t time times timestamp timestamps post postimestamps postime positiontime seconds",
    "x": "x posx xpos positionx xposition x1 xcenter xcentre centroidx xcoord xcoordinate",
    "y": "y posy ypos positiony yposition y1 ycenter ycentre centroidy ycoord ycoordinate",
    "xy": "xy pos position",
    "x2": "x2 posx2",
    "y2": "y2 posy2",
    "heading": "heading headdirection hd",
    "frame": "frame frames framenumber frameindex frameidx",
    "spikes": "spikes spike spiketime spiketimes spikestimes spiketimestamps cellts",
    "unit": "unit units unitid unitids unitname cell cellid cellname cluster clusters clusterid "
    "clu spikeclusters neuron neuronid",
}


def is_usual(role: str, name: str) -> bool:
    """Whether `name`, or its last field, is a usual one for `role`."""
    stems = {split_unit(name)[0], split_unit(name.rpartition(".")[2])[0]}
    return not stems.isdisjoint(USUAL_NAMES[role].split())


def usual(role: str, names: Iterable[str], also: str = "") -> str | None:
    """The one of `names` that is usual for `role`, or for the role `also`, if any."""
    found = [name for name in names if is_usual(role, name) or (also and is_usual(also, name))]
    if len(found) > 1:
        raise ReadError(
            f"any of {listing(found)} could be its {role}. "
            f"Pick one, as in variables='{role}={found[0]}'"
        )
    return found[0] if found else None


def matching(pattern: str, names: Iterable[str]) -> dict[str, str]:
    """The names that fit `pattern`, each under a short name made of the parts that vary.

    A star stands for any text, and a cell or struct array for all of its elements.

    >>> matching("neuron.times", ["neuron(1).times", "neuron(2).times", "x"])
    {'1': 'neuron(1).times', '2': 'neuron(2).times'}
    >>> matching("*_ts", ["t5c1_ts", "x"])
    {'t5c1': 't5c1_ts'}
    """
    fields = [re.escape(field).replace(r"\*", "(.*?)") for field in pattern.split(".")]
    expression = re.compile(r"\.".join(f"{field}((?:{INDEX})*)" for field in fields), re.DOTALL)
    found = {}
    for name in names:
        if match := expression.fullmatch(name):
            parts = [re.sub(r"[({](\d+)[)}]", r"_\1", part).strip("_") for part in match.groups()]
            short = "_".join(filter(None, parts)) or name
            found[name if short in found else short] = name
    return found


def named(pattern: str, names: Iterable[str]) -> dict[str, str]:
    """As `matching`, for a pattern from the user, which must fit something."""
    names = list(names)
    if found := matching(pattern, names):
        return found
    raise ReadError(f"it has no variable or column {pattern!r}; it has {listing(names)}")


def one_named(pattern: str, names: Iterable[str]) -> str:
    """The one name that a pattern from the user fits."""
    first, *others = named(pattern, names).values()
    if others:
        raise ReadError(f"{pattern!r} fits several variables: {listing([first, *others])}")
    return first


def vector(arrays: Mapping[str, Array], name: str) -> Array:
    """A variable that must be a row or a column of numbers, as floats (n,)."""
    values = arrays[name]
    if values.dtype.kind not in "fiu" or values.size not in (0, max(values.shape, default=1)):
        raise ReadError(
            f"{name!r} should be one list of numbers, but is {values.dtype} of shape {values.shape}"
        )
    return values.ravel().astype(float)


def scalar(arrays: Mapping[str, Array], name: str) -> float | None:
    """A variable that must be one positive number, or None if there is none."""
    if name not in arrays:
        return None
    if arrays[name].size != 1 or not 0 < arrays[name].item() < np.inf:
        raise ReadError(f"{name!r} should be one positive number")
    return float(arrays[name].item())


def clock_of(name: str) -> float | None:
    """Ticks a second of the times called `name`: 1 unless the name gives another unit."""
    unit = split_unit(name)[1]
    return CLOCKS.get(unit) if unit else 1.0


def long_spikes(times: Array, units: Array, clock: float | None) -> Spikes:
    """Spikes from one list of times and one of the unit of each."""
    if units.dtype.kind == "f":
        if not (np.isfinite(units) & (units == np.round(units)) & (abs(units) < 2**53)).all():
            raise ReadError("the units of its spikes should be names or whole numbers")
        units = units.astype(np.int64)
    return Spikes(by_cluster(times, units.ravel()), clock)


def tracking_roles(
    names: Iterable[str], given: dict[str, str], nested: Iterable[str] = ()
) -> dict[str, str]:
    """The variable for each role in tracking: as the user gave it, or else by its usual name.

    The user may also name any of `nested`, among which usual names are not looked for.
    """
    names = list(names)
    roles = {
        role: pattern if role == "signals" else one_named(pattern, dict.fromkeys([*names, *nested]))
        for role, pattern in given.items()
    }
    # Position is named as a whole or not at all, so that x alone can ask for one axis.
    position = () if roles.keys() & {"x", "y", "xy"} else ("x", "y", "x2", "y2", "xy")
    for role in (*position, "t", "frame", "heading"):
        if role == "t" and not roles.keys() & {"x", "xy"}:
            break
        superseded = (role == "xy" and "x" in roles) or (role == "frame" and "t" in roles)
        free = [name for name in names if name not in roles.values()]
        if role not in roles and not superseded and (name := usual(role, free)):
            roles[role] = name
    return roles


def require_clear_axes(roles: dict[str, str], candidates: Iterable[str], request: Request) -> None:
    """Refuse to read x as a 1-D track unasked while one of `candidates` could be its y."""
    others = [name for name in candidates if name not in roles.values()]
    if others and not roles.keys() & {"y", "xy"} and not request.roles(["x"]):
        raise ReadError(
            f"it has nothing known as y, but has {listing(others)}. Name the axes, as in "
            "variables='x=px,y=py', or only x for a track"
        )


def tracking_from(arrays: Mapping[str, Array], roles: dict[str, str], request: Request) -> Tracking:
    """Tracking from the variables that `roles` names: x or xy, and any of the others."""
    axes = [roles["xy"]] if "xy" in roles else [roles[axis] for axis in "xy" if axis in roles]
    if ("xy" in roles and roles.keys() & {"x", "y"}) or ("x2" in roles) != ("y2" in roles):
        raise ReadError("variables= should name either xy or x and y, and x2 only with y2")
    clock = roles.get("t") or roles.get("frame")
    position = _points(arrays, axes[0]) if "xy" in roles else _stacked(arrays, axes)
    if "xy" in roles and clock is None and _starts_with_clock(position, axes[0], request):
        request.note(f"The first column of {axes[0]!r} was read as the time in seconds.")
        timed = {**arrays, axes[0]: position[:, 1:], "(t)": position[:, 0]}
        return tracking_from(timed, roles | {"t": "(t)"}, request)
    if "xy" in roles and position.shape[1] > 2:
        raise ReadError(f"{axes[0]!r} should hold x and y, but has shape {arrays[axes[0]].shape}")
    units = {length_symbol(split_unit(name)[1]) for name in axes} - {""}
    if len(units) > 1:
        raise ReadError(f"{listing(axes)} are in different units; save them in one")

    def beside(name: str) -> Array:
        values = vector(arrays, name)
        if len(values) != len(position):
            raise ReadError(
                f"{name!r} has {len(values):,} values but {axes[0]!r} has {len(position):,}"
            )
        return values

    tracking = Tracking(
        beside(clock) if clock else np.arange(len(position)),
        position,
        clock_of(roles["t"]) if "t" in roles else None,
        frames="t" not in roles or split_unit(roles["t"])[1].startswith("frame"),
        length_unit=next(iter(units), None),
    )
    if "x2" in roles and arrays[roles["x2"]].size:
        tracking.second_light = np.column_stack([beside(roles["x2"]), beside(roles["y2"])])
    if "heading" in roles:
        tracking.heading = _radians(beside(roles["heading"]), roles["heading"], request)
    if "signals" in roles:
        found = named(roles["signals"], arrays).values()
        tracking.signals = {name: beside(name) for name in found}
    return tracking


def _stacked(arrays: Mapping[str, Array], names: list[str]) -> Array:
    columns = [vector(arrays, name) for name in names]
    if len({len(column) for column in columns}) > 1:
        raise ReadError(f"{listing(names)} differ in length")
    return np.column_stack(columns)


def _points(arrays: Mapping[str, Array], name: str) -> Array:
    """A variable of shape (n,), (n, d) or (d, n), as (n, d)."""
    points = np.atleast_2d(arrays[name])
    points = points.T if len(points) <= 3 and points.shape[1] > max(len(points), 2) else points
    if points.ndim != 2 or points.shape[1] not in (1, 2, 3) or points.dtype.kind not in "fiu":
        raise ReadError(f"{name!r} should hold x and y, but has shape {arrays[name].shape}")
    return points.astype(float)


def _starts_with_clock(points: Array, name: str, request: Request) -> bool:
    """Whether the columns are t, x or t, x, y: no animal only ever moves one way."""
    if "frame_rate" in request.options or split_unit(name)[0] == "xy":
        return False
    return points.shape[1] > 1 and rises(points[:, 0])


def _radians(angles: Array, name: str, request: Request) -> Array:
    degrees = ANGLES.get(split_unit(name)[1])
    if degrees is None:
        degrees = bool((np.abs(angles) > 2.01 * np.pi).any())
        request.note(f"By its range, {name!r} was read as {'degrees' if degrees else 'radians'}.")
    return np.radians(angles) if degrees else angles
