"""The region in which the animal can be."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_floats, plain_lengths, read_only
from spikedens._types import Array

_CIRCLE_SIDES = 128
_ROUNDING = 1e-9  # of the arena's size: a point this near a wall is on it
_FILLED = 0.9  # the share of a circle or rectangle that a path must span to be given that shape
_THINNEST = 0.02  # the width over length given to a path that has no width


@dataclass(frozen=True)
class Arena:
    """A circle, rectangle, polygon or 1-D track, in the recording's unit of length.

    Make one with `circle`, `rectangle`, `polygon`, `track` or `infer`. Recordings that share an
    arena get rate maps with identical coordinates.

    >>> Arena.circle((0, 0), 90).contains([[0, 90], [70, 70]]).tolist()
    [True, False]
    """

    kind: str
    _numbers: tuple[float, ...]

    @classmethod
    def circle(cls, centre: ArrayLike, radius: float) -> "Arena":
        """A disc with this (x, y) centre."""
        x, y = _finite(centre, "centre", (2,)).tolist()
        if not 0 < plain_lengths(radius, "The arena's radius") < np.inf:
            raise ValueError(f"The arena's radius is {radius}, but must be a positive number.")
        return cls("circle", (x, y, float(radius)))

    @classmethod
    def rectangle(cls, x: ArrayLike, y: ArrayLike) -> "Arena":
        """A box along the axes, from its (low, high) range on each."""
        (left, right), (bottom, top) = _range(x, "x"), _range(y, "y")
        return cls("rectangle", (left, bottom, right, bottom, right, top, left, top))

    @classmethod
    def polygon(cls, vertices: ArrayLike) -> "Arena":
        """Any outline that does not cross itself, from its (k, 2) corners in order."""
        corners = _finite(vertices, "vertices", (-1, 2))
        corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
        if len(corners) < 3 or _area(corners) <= _ROUNDING * np.ptp(corners, axis=0).max() ** 2:
            raise ValueError(
                f"The vertices {corners.tolist()} enclose no area. "
                "Give three or more corners, in order around the wall."
            )
        return cls("polygon", tuple(corners.ravel().tolist()))

    @classmethod
    def track(cls, start: float, stop: float) -> "Arena":
        """A stretch of a line, for 1-D position."""
        return cls("track", _range((start, stop), "track"))

    @classmethod
    def infer(cls, position: ArrayLike) -> "Arena":
        """The circle or rectangle that a path fills, or else its convex hull. NaN is skipped."""
        points = as_floats(position, "position")
        axes = np.ascontiguousarray(np.atleast_2d(points.T))
        axes = axes.compress(np.isfinite(axes).all(axis=0), axis=1)
        if len(axes) > 2 or not axes.size:
            raise ValueError(
                f"No arena can be inferred from position of shape {points.shape}. "
                "It needs at least one tracked row, of one or two columns."
            )
        low, high = axes.min(axis=1), axes.max(axis=1)
        if (low == high).all():  # an animal that never moved gives no scale of its own
            low, high = low - 0.5, high + 0.5
            return cls.track(*low, *high) if len(axes) == 1 else cls.rectangle(*np.c_[low, high])
        if len(axes) == 1:
            return cls.track(*low, *high)
        hull = _hull(axes)
        low, high = hull.min(axis=0), hull.max(axis=0)
        centre = (low + high) / 2
        radius = np.linalg.norm(hull - centre, axis=1).max()
        if _area(hull) > _FILLED * np.prod(high - low):
            return cls.rectangle(*np.c_[low, high])
        if _area(hull) > _FILLED * np.pi * radius**2:
            return cls.circle(centre, radius)
        return cls.polygon(hull)

    @property
    def ndim(self) -> int:
        """1 for a track, otherwise 2."""
        return 1 if self.kind == "track" else 2

    @cached_property
    def outline(self) -> Array:
        """The corners in order, shape (k, 2); a circle has many. A track's ends are (2, 1)."""
        if self.kind != "circle":
            return read_only(np.reshape(self._numbers, (-1, self.ndim)))
        x, y, radius = self._numbers
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_SIDES, endpoint=False)
        return read_only(np.c_[x + radius * np.cos(angles), y + radius * np.sin(angles)])

    @property
    def bounds(self) -> Array:
        """The (low, high) range of each axis, shape (d, 2)."""
        return np.column_stack([self.outline.min(axis=0), self.outline.max(axis=0)])

    @cached_property
    def size(self) -> float:
        """The longest side of the bounds."""
        return float(np.ptp(self.outline, axis=0).max())

    def contains(self, points: ArrayLike) -> Array:
        """Whether each of the (n, d) points is inside or on the wall. NaN is outside."""
        points = np.asarray(points, dtype=float)
        if self.ndim == 2 and points.shape[-1:] != (2,):
            raise ValueError(f"The points have shape {points.shape}, but a 2-D arena needs (n, 2).")
        axes, slack = points.reshape(-1, self.ndim).T, _ROUNDING * self.size
        if self.kind == "circle":
            x, y, radius = self._numbers
            return (axes[0] - x) ** 2 + (axes[1] - y) ** 2 <= (radius + slack) ** 2
        if self.kind == "polygon":
            return _in_polygon(axes[0] + 1j * axes[1], self.outline @ [1, 1j], slack)
        within = [
            (axis >= low - slack) & (axis <= high + slack)
            for axis, (low, high) in zip(axes, self.bounds, strict=True)
        ]
        return np.all(within, axis=0)

    def to_dict(self) -> dict[str, Any]:
        """The kind and the arguments of its constructor, as plain JSON values."""
        arguments: dict[str, Any] = {"vertices": self.outline.tolist()}
        if self.kind == "circle":
            arguments = {"centre": list(self._numbers[:2]), "radius": self._numbers[2]}
        elif self.kind == "rectangle":
            arguments = dict(zip("xy", self.bounds.tolist(), strict=True))
        elif self.kind == "track":
            arguments = dict(zip(("start", "stop"), self._numbers, strict=True))
        return {"kind": self.kind, **arguments}

    @classmethod
    def from_dict(cls, description: dict[str, Any]) -> "Arena":
        """The inverse of `to_dict`."""
        makers: dict[str, Any] = {
            "circle": cls.circle,
            "rectangle": cls.rectangle,
            "polygon": cls.polygon,
            "track": cls.track,
        }
        try:
            arguments = dict(description)
            return makers[arguments.pop("kind")](**arguments)
        except (KeyError, TypeError):
            raise ValueError(
                f"{description!r} is not an arena. It needs a 'kind' among {', '.join(makers)} "
                "and that constructor's arguments."
            ) from None

    def __repr__(self) -> str:
        if self.kind == "circle":
            return "circle, centre ({:.4g}, {:.4g}), radius {:.4g}".format(*self._numbers)
        spans = [
            f"{axis} {low:.4g} to {high:.4g}"
            for axis, (low, high) in zip("xy", self.bounds, strict=False)
        ]
        return ", ".join([self.kind, *spans])


def _finite(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    array = as_floats(plain_lengths(values, f"The arena's {name}"), name)
    if array.ndim != len(shape) or array.shape[-1] != shape[-1] or not np.isfinite(array).all():
        wanted = "two finite numbers" if len(shape) == 1 else "rows of two finite numbers"
        raise ValueError(f"The arena's {name} must be {wanted}, not {array.tolist()}.")
    return array


def _range(values: ArrayLike, name: str) -> tuple[float, float]:
    low, high = _finite(values, name, (2,)).tolist()
    if low >= high:
        raise ValueError(f"The arena's {name} runs from {low:g} to {high:g}: give (low, high).")
    return low, high


def _area(corners: Array) -> float:
    x, y = (corners - corners[0]).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def _in_polygon(points: Array, corners: Array, slack: float) -> Array:
    """The even-odd rule, with walls included. Points and corners are x + iy."""
    inside = np.zeros(len(points), dtype=bool)
    on_wall = inside.copy()
    for a, b in zip(corners, np.roll(corners, -1), strict=True):
        # In these coordinates the wall runs from 0 to 1 along the real axis.
        local, margin = (points - a) / (b - a), slack / abs(b - a)
        on_wall |= (abs(local.imag) <= margin) & (abs(local.real - 0.5) <= 0.5 + margin)
        level = (a.imag > points.imag) != (b.imag > points.imag)
        inside ^= level & ((local.imag > 0) == (b.imag > a.imag))
    return inside | on_wall


def _hull(axes: Array) -> Array:
    """The convex hull (k, 2) of points (2, n), or a thin box if they lie on one line."""
    from scipy.spatial import ConvexHull

    # Points inside the octagon of extremes are no corners, and Qhull is slow to find that out.
    x, y = axes
    extremes = [pick(v) for pick in (np.argmax, np.argmin) for v in (x, x + y, y, y - x)]
    octagon = axes[:, extremes].T
    outer = np.zeros(len(x), dtype=bool)
    outer[extremes] = True
    for (ax, ay), (bx, by) in zip(octagon, np.roll(octagon, -1, axis=0), strict=True):
        outer |= (bx - ax) * (y - ay) < (by - ay) * (x - ax)
    points = axes[:, outer].T

    middle = points.mean(axis=0)
    directions = np.linalg.svd(points - middle, full_matrices=False).Vh
    along, across = directions @ (points - middle).T
    if np.ptp(across) > 1e-6 * np.ptp(along):
        return points[ConvexHull(points - middle).vertices]
    low, high, half = along.min(), along.max(), _THINNEST * np.ptp(along) / 2
    return middle + np.array([[low, -half], [high, -half], [high, half], [low, half]]) @ directions
