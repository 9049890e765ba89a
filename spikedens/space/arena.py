"""The region in which the animal can be."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_floats, plain_lengths
from spikedens._types import Array
from spikedens.space.coverage import area, enclosing
from spikedens.space.geometry import ROUNDING, Circle, Geometry, Line, Rectangle, Ring
from spikedens.space.maze import Maze
from spikedens.space.polygon import Polygon

_ARM_WIDTH = 0.2  # of a maze's longest side: a 10 cm arm in a 1 m maze, and a head over each edge


@dataclass(frozen=True)
class Arena:
    """Where the animal can be, in the recording's unit of length.

    Make one with `circle`, `rectangle`, `polygon`, `track`, `ring`, `maze` or `infer`. Recordings
    that share an arena get rate maps with identical coordinates.

    >>> Arena.circle((0, 0), 90).contains([[0, 90], [70, 70]]).tolist()
    [True, False]
    >>> Arena.ring(200).distance([10], [190]).tolist()
    [20.0]
    """

    geometry: Geometry

    @classmethod
    def circle(cls, centre: ArrayLike, radius: float) -> Arena:
        """A disc with this (x, y) centre."""
        x, y = _finite(centre, "centre", (2,)).tolist()
        return cls(Circle((x, y), _positive(radius, "radius")))

    @classmethod
    def rectangle(cls, x: ArrayLike, y: ArrayLike) -> Arena:
        """A box along the axes, from its (low, high) range on each."""
        return cls(Rectangle(_range(x, "x"), _range(y, "y")))

    @classmethod
    def polygon(cls, vertices: ArrayLike, walls: Any = ()) -> Arena:
        """Any outline that does not cross itself, from its (k, 2) corners in order.

        Each of the inner `walls` is two or more (x, y) points, joined in order.
        """
        corners = _finite(vertices, "vertices", (-1, 2))
        corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
        if len(corners) < 3 or area(corners) <= ROUNDING * np.ptp(corners, axis=0).max() ** 2:
            raise ValueError(
                f"The vertices {corners.tolist()} enclose no area. "
                "Give three or more corners, in order around the wall."
            )
        lines = [_rows(_finite(wall, "walls, each of them,", (-1, 2))) for wall in walls]
        if any(len(set(line)) < 2 for line in lines):
            raise ValueError(f"The walls are {lines}, but each needs two different (x, y) points.")
        pieces = tuple((a, b) for line in lines for a, b in pairwise(line) if a != b)
        return cls(Polygon(_rows(corners), pieces))

    @classmethod
    def track(cls, start: float, stop: float) -> Arena:
        """A stretch of a line, for 1-D position."""
        return cls(Line(*_range((start, stop), "track")))

    @classmethod
    def ring(cls, length: float) -> Arena:
        """A closed track, for 1-D position that runs from 0 to `length` and on from 0."""
        return cls(Ring(_positive(length, "length")))

    @classmethod
    def maze(cls, nodes: ArrayLike, edges: ArrayLike, width: float | None = None) -> Arena:
        """Straight arms between (k, 2) `nodes`, for 2-D position. `edges` are pairs of indices.

        The animal is on the maze within half a `width` of an arm. By default the width is a fifth
        of the maze's longest side.
        """
        points, pairs = _finite(nodes, "nodes", (-1, 2)), _finite(edges, "edges", (-1, 2))
        if not (len(pairs) and np.isin(pairs, np.arange(len(points))).all()):
            raise ValueError(
                f"The maze's edges are {pairs.tolist()}, but must be pairs of node numbers from 0 "
                f"to {len(points) - 1}."
            )
        arms = pairs.astype(int)
        repeats = len(np.unique(np.sort(arms), axis=0)) < len(arms)
        if repeats or (points[arms[:, 0]] == points[arms[:, 1]]).all(axis=1).any():
            raise ValueError(
                f"The maze's edges {arms.tolist()} repeat an arm, or join two nodes at one place. "
                "Give each arm once."
            )
        width = _ARM_WIDTH * np.ptp(points, axis=0).max() if width is None else width
        maze = Maze(_rows(points), _rows(arms), _positive(width, "width"))
        if np.isinf(maze.ways[arms[0, 0], arms]).any():
            raise ValueError(
                f"The maze's edges {arms.tolist()} fall into parts that do not meet. Arms meet "
                "only at a node that they share, so put one at every junction."
            )
        return cls(maze)

    @classmethod
    def infer(cls, position: ArrayLike) -> Arena:
        """The circle or rectangle that a path fills, or else its convex hull. NaN is skipped."""
        points = as_floats(position, "position")
        axes = np.ascontiguousarray(np.atleast_2d(points.T))
        axes = axes.compress(np.isfinite(axes).all(axis=0), axis=1)
        if len(axes) > 2 or not axes.size:
            raise ValueError(
                f"No arena can be inferred from position of shape {points.shape}. "
                "It needs at least one tracked row, of one or two columns."
            )
        return cls(enclosing(axes))

    @classmethod
    def around(cls, *arenas: Arena) -> Arena:
        """One arena for several sessions: theirs if they have the same, or else one that holds all.

        It has all their inner walls. Rings or mazes that differ have none in common.

        >>> Arena.around(Arena.track(0, 90), Arena.track(5, 100))
        track, x 0 to 100
        """
        if not (arenas and all(isinstance(arena, Arena) for arena in arenas)):
            raise ValueError("Arena.around takes arenas, as in Arena.around(a.arena, b.arena).")
        if len(set(arenas)) == 1:
            return arenas[0]
        paths = (a.geometry.has_seams or (a.geometry.is_linear and a.ndim == 2) for a in arenas)
        if len({a.ndim for a in arenas}) > 1 or any(paths):
            raise ValueError(
                f"The arenas ({'; '.join(map(str, arenas))}) have no coordinates in common. Give "
                "the sessions one arena=."
            )
        outer = cls.infer(np.concatenate([arena.outline for arena in arenas]))
        walls = np.unique(np.concatenate([arena.geometry.lines for arena in arenas]), axis=0)
        return cls.polygon(outer.outline, walls) if len(walls) else outer

    @property
    def kind(self) -> str:
        """The name of the shape, such as "circle"."""
        return self.geometry.kind

    @property
    def ndim(self) -> int:
        """The number of axes of position, which is 1 or 2."""
        return self.geometry.ndim

    @property
    def outline(self) -> Array:
        """The corners in order, shape (k, 2); a circle has many. A track's ends are (2, 1)."""
        return self.geometry.outline

    @property
    def bounds(self) -> Array:
        """The (low, high) range of each axis, shape (d, 2)."""
        return self.geometry.bounds

    @property
    def size(self) -> float:
        """The longest side of the bounds."""
        return self.geometry.size

    def contains(self, points: ArrayLike) -> Array:
        """Whether each of the (n, d) points is inside or on the wall. NaN is outside."""
        return self.geometry.contains(self._points(points))

    def distance(self, start: ArrayLike, stop: ArrayLike) -> Array:
        """The length of the shortest way between (n, d) points: round walls, and along arms."""
        return self.geometry.distance(*np.broadcast_arrays(self._points(start), self._points(stop)))

    def to_dict(self) -> dict[str, Any]:
        """The kind and the arguments of its constructor, as plain JSON values."""
        return {"kind": self.kind, **self.geometry.arguments()}

    @classmethod
    def from_dict(cls, description: dict[str, Any]) -> Arena:
        """The inverse of `to_dict`."""
        kinds = ("circle", "rectangle", "polygon", "track", "ring", "maze")
        makers = {kind: getattr(cls, kind) for kind in kinds}
        makers["unrolled maze"] = lambda **maze: cls(cls.maze(**maze).geometry.charted)
        try:
            arguments = dict(description)
            return makers[arguments.pop("kind")](**arguments)
        except (KeyError, TypeError):
            raise ValueError(
                f"{description!r} is not an arena. It needs a 'kind' among {', '.join(kinds)} "
                "and that constructor's arguments."
            ) from None

    def __repr__(self) -> str:
        return str(self.geometry)

    def _points(self, points: ArrayLike) -> Array:
        points = np.asarray(points, dtype=float)
        if self.ndim == 2 and points.shape[-1:] != (2,):
            raise ValueError(f"The points have shape {points.shape}, but a 2-D arena needs (n, 2).")
        return points.reshape(-1, self.ndim)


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


def _positive(value: float, name: str) -> float:
    if not 0 < plain_lengths(value, f"The arena's {name}") < np.inf:
        raise ValueError(f"The arena's {name} is {value}, but must be a positive number.")
    return float(value)


def _rows(array: Array) -> tuple[tuple[Any, ...], ...]:
    return tuple(map(tuple, array.tolist()))
