"""Which variables or columns are the position on the floor, and what lies beside it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import angles
from spikedens.io.choosing.variables import is_usual, named, one_named, rises, stem, usual, vector
from spikedens.io.parts import Tracking
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.units import clock_of, length_symbol, split_unit

#: Names that mean the heading only if the values are angles. They may as well be a turn or a lap.
_PERHAPS_HEADING = ("ang", "angle", "dir", "direction", "orientation", "yaw", "azimuth", "bearing")
#: An axis is surely the height if the animal covers this many times as much of both others.
_FLATTER = 3
_AMPLE = 30_000  # samples that show how two points lie
#: DeepLabCut's own default for `pcutoff`.
MIN_LIKELIHOOD = 0.6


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
    position = () if roles.keys() & {"x", "y", "xy"} else ("x", "y", "z", "x2", "y2", "xy")
    for role in (*position, "t", "frame", "heading"):
        if role == "t" and not roles.keys() & {"x", "xy"}:
            break
        rival = {"xy": "x", "frame": "t", "t": "frame"}.get(role)
        free = [name for name in names if name not in roles.values()]
        if role not in roles and rival not in roles and (name := usual(role, free)):
            roles[role] = name
    return roles


def require_clear_axes(roles: dict[str, str], candidates: Iterable[str], request: Request) -> None:
    """Refuse to read x as a 1-D track unasked while one of `candidates` could be its y."""
    others = [name for name in candidates if name not in roles.values()]
    if others and not roles.keys() & {"y", "z", "xy"} and not request.roles(["x"]):
        raise ReadError(
            f"it has nothing known as y, but has {listing(others)}. Name the axes, as in "
            "variables='x=px,y=py', or only x for a track"
        )


def likely_heading(arrays: Mapping[str, Array], candidates: Iterable[str]) -> dict[str, str]:
    """The role "heading" for the one candidate that is named like a direction and is an angle."""
    found = [name for name in candidates if stem(name) in _PERHAPS_HEADING]
    try:
        found = [name for name in found if angles.wraps(vector(arrays, name))]
    except ReadError:  # Words such as "left" and "right".
        return {}
    return {"heading": found[0]} if len(found) == 1 else {}


def tracking_from(arrays: Mapping[str, Array], roles: dict[str, str], request: Request) -> Tracking:
    """Tracking from the variables that `roles` names: x or xy, and any of the others."""
    axes = [roles["xy"]] if "xy" in roles else [roles[axis] for axis in "xyz" if axis in roles]
    if ("xy" in roles and roles.keys() & {"x", "y"}) or ("x2" in roles) != ("y2" in roles):
        raise ReadError("variables= should name either xy or x and y, and x2 only with y2")
    clock = roles.get("t") or roles.get("frame")
    position = _points(arrays, axes[0]) if "xy" in roles else _stacked(arrays, axes)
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
    if "xy" in roles and clock is None and _starts_with_clock(position, axes[0], request):
        request.note(f"The first column of {axes[0]!r} was read as the time in seconds.")
        tracking = Tracking(position[:, 0], position[:, 1:], length_unit=tracking.length_unit)
    tracking = on_the_floor(tracking, axes, request)
    if "x2" in roles and arrays[roles["x2"]].size:
        second = np.column_stack([beside(roles["x2"]), beside(roles["y2"])])
        tracking = _with_second_point(tracking, second, request)
    if "heading" in roles:
        name = roles["heading"]
        tracking.heading = angles.radians(beside(name), split_unit(name)[1], name, request)
    if "signals" in roles:
        found = named(roles["signals"], arrays).values()
        tracking.signals = {name: beside(name) for name in found}
        request.took("signals", *found)
    for role, name in roles.items():
        if role != "signals":
            request.took(role, name)
    return tracking


def _stacked(arrays: Mapping[str, Array], names: list[str]) -> Array:
    columns = [vector(arrays, name) for name in names]
    columns = columns[:2] if len(columns) > 2 and not len(columns[2]) else columns
    if len({len(column) for column in columns}) > 1:
        raise ReadError(f"{listing(names)} differ in length")
    return np.column_stack(columns)


def _points(arrays: Mapping[str, Array], name: str) -> Array:
    """A variable of shape (n,), (n, d) or (d, n), as (n, d)."""
    points = np.atleast_2d(arrays[name])
    points = points.T if len(points) <= 5 and points.shape[1] > max(len(points), 2) else points
    if points.ndim != 2 or not 1 <= points.shape[1] <= 5 or points.dtype.kind not in "fiu":
        raise ReadError(f"{name!r} should hold x and y, but has shape {arrays[name].shape}")
    return points.astype(float)


def _starts_with_clock(points: Array, name: str, request: Request) -> bool:
    """Whether the columns are t, x or t, x, y: no animal only ever moves one way."""
    if request.options.keys() & {"frame_rate", "frame_times"} or split_unit(name)[0] == "xy":
        return False
    return points.shape[1] > 1 and rises(points[:, 0])


def on_the_floor(tracking: Tracking, names: list[str], request: Request) -> Tracking:
    """Tracking whose position has at most two axes. `names` has one for each, or one for all."""
    points = tracking.position
    if points.shape[1] <= 2:
        return tracking
    whole, numbers = len(names) == 1, [str(n + 1) for n in range(points.shape[1])]
    if whole and (chosen := request.option("axes")):
        if not set(chosen) <= set(numbers):
            raise ReadError(
                f"axes= should be among 1 to {len(numbers)}, the columns of {names[0]!r}"
            )
        return replace(tracking, position=points[:, [numbers.index(n) for n in chosen]])
    if whole and angles.wraps(points[:, 2]):
        heading = angles.radians(points[:, 2], "", f"{names[0]}, column 3", request)
        request.note(f"The third column of {names[0]!r} is an angle, and was read as the heading.")
        return replace(tracking, position=points[:, :2], heading=heading)
    if points.shape[1] == 4 and _move_together(points[:, :2], points[:, 2:]):
        return _with_second_point(replace(tracking, position=points[:, :2]), points[:, 2:], request)
    shown = [f"column {n} of {names[0]!r}" for n in numbers] if whole else list(map(repr, names))
    floor = _floor_axes(points[:, :3], shown, names, request)
    left = ", ".join(name for axis, name in enumerate(shown) if axis not in floor)
    report = request.note if floor == [0, 1] else request.warn
    report(f"Took {shown[floor[0]]} and {shown[floor[1]]} as the floor, and left out {left}.")
    return replace(tracking, position=points[:, floor])


def _spreads(points: Array) -> Array:
    """The range of each axis, without its strays."""
    known = [axis[np.isfinite(axis)] for axis in points.T]
    return np.array([np.ptp(np.quantile(k, [0.02, 0.98])) if len(k) else 0.0 for k in known])


def _floor_axes(points: Array, shown: list[str], names: list[str], request: Request) -> list[int]:
    """The two of three axes that are not the height. Motion capture often has y pointing up."""
    spreads = _spreads(points)
    height, middle, _ = np.argsort(spreads, kind="stable")
    if spreads[2] <= spreads[height]:
        return [0, 1]
    floor = [axis for axis in range(3) if axis != height]
    if _FLATTER * spreads[height] > spreads[middle]:
        ranges = ", ".join(
            f"{name} {spread:.3g}" for name, spread in zip(shown, spreads, strict=False)
        )
        option, example = (
            ("axes", "(X, Y)") if len(names) == 1 else ("variables", "'x=COLUMN,y=COLUMN'")
        )
        sentence = f"its three axes span {ranges}, so any may be the height. Name the floor's with"
        request.ask(option, f"{sentence} {option}=", example)
    return floor


def _move_together(first: Array, second: Array) -> bool:
    """Whether two points are on one animal, or the second is a light that is not in use."""
    apart, size = _spreads(np.abs(first - second)).max(), _spreads(first).max()
    return bool(apart < size / 2 or not _spreads(second).any())


def _with_second_point(tracking: Tracking, second: Array, request: Request) -> Tracking:
    """A second light, unless it is always beyond the first on both axes, as a box's corner is."""
    first = tracking.position
    if first.shape == second.shape and not request.roles(["x2"]):
        low, high = (points[:: len(first) // _AMPLE + 1] for points in (first, second))
        sides = (high - low)[np.isfinite(high + low).all(axis=1) & high.any(axis=1)]
        if len(sides) and (sides > 0).all(axis=1).mean() > 0.99 and _move_together(low, high):
            request.note(
                "The two points are the corners of a box. Position is its centre, and there is "
                "no heading. If they are two lights, name x2 and y2 with variables=."
            )
            return replace(tracking, position=(first + second) / 2)
    return replace(tracking, second_light=second)


def drop_unlikely(
    position: Array, likelihood: Array, request: Request, default: float | None = MIN_LIKELIHOOD
) -> None:
    """Set to NaN the rows of `position` that the pose estimator was not sure of."""
    if (least := request.option("min_likelihood", default)) is None:
        request.note("Its scores were not applied; give min_likelihood= to drop unsure frames.")
        return
    unlikely = (likelihood < least) & np.isfinite(position).all(axis=1)
    position[unlikely] = np.nan
    report = request.warn if unlikely.sum() > 0.1 * len(unlikely) else request.note
    report(
        f"{unlikely.sum():,} of {len(position):,} frames are below min_likelihood={least:g}, "
        "and count as untracked."
    )


def has_position(names: Iterable[str]) -> bool:
    """Whether any of `names` is a usual one for position."""
    return any(is_usual("x", name) or is_usual("xy", name) for name in names)
