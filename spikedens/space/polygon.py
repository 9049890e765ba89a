"""An arena with straight sides, which may be concave and have walls inside."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from spikedens._arrays import read_only
from spikedens._types import Array
from spikedens.space.geometry import ROUNDING, Geometry
from spikedens.space.segments import crossed, nearest_on

Point: TypeAlias = tuple[float, ...]

_CLEARANCE = 1e-4  # of the size: how wide a shortest way swings round a corner
_NUDGE = 1e-7 * np.array([1.0, 0.618])  # of the size: puts a point on a wall to one side of it
_CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])


@dataclass(frozen=True)
class Polygon(Geometry):
    vertices: tuple[Point, ...]
    walls: tuple[tuple[Point, Point], ...] = ()
    kind = "polygon"

    @cached_property
    def outline(self) -> Array:
        return read_only(np.array(self.vertices))

    @property
    def lines(self) -> Array:
        return np.reshape(self.walls, (-1, 2, 2))

    @cached_property
    def is_flat(self) -> bool:
        sides = np.diff(self._sides, axis=1)[:, 0] @ [1, 1j]
        turns = (sides * np.roll(sides, 1).conj()).imag / (ROUNDING * self.size**2)
        return not self.walls and bool(turns.min() > -1 or turns.max() < 1)

    def arguments(self) -> dict[str, Any]:
        walls = {"walls": self.lines.tolist()} if self.walls else {}
        return {"vertices": self.outline.tolist(), **walls}

    def contains(self, points: Array) -> Array:
        """By the even-odd rule, with the outline included."""
        z, slack = points[:, 0] + 1j * points[:, 1], ROUNDING * self.size
        inside, on_wall = np.zeros((2, len(z)), dtype=bool)
        for a, b in self._sides @ [1, 1j]:
            # In these coordinates the side runs from 0 to 1 along the real axis.
            local, margin = (z - a) / (b - a), slack / abs(b - a)
            on_wall |= (abs(local.imag) <= margin) & (abs(local.real - 0.5) <= 0.5 + margin)
            level = (a.imag > z.imag) != (b.imag > z.imag)
            inside ^= level & ((local.imag > 0) == (b.imag > a.imag))
        return inside | on_wall

    def distance(self, start: Array, stop: Array) -> Array:
        straight = super().distance(start, stop)
        if self.is_flat:
            return straight
        start, stop = self._inside(start), self._inside(stop)
        blocked = ~self._sees(start, stop) & np.isfinite(straight)
        out, back = self._to_corners(start[blocked]), self._to_corners(stop[blocked])
        by_corner = [(back + way).min(axis=1) for way in self._ways]
        straight[blocked] = (out + np.transpose(by_corner)).min(axis=1)
        return straight

    def adjoin(self, first: Array, second: Array, step: float) -> Array:
        return self._sees(self._inside(first), self._inside(second))

    def off_walls(self, points: Array, nodes: Sequence[Array]) -> Array:
        """A point whose lattice cell is cut by a wall goes to the nearest corner that it sees."""
        if self.is_flat:
            return points
        origin, step = np.array([(axis[0], axis[1] - axis[0]) for axis in nodes]).T
        near = nearest_on(self._barriers, points)[2] < 2 * step.max()
        own = self._inside(points[near])
        corners = origin + step * (np.floor((own - origin) / step) + _CORNERS[:, None])
        seen = np.array([self._sees(own, self._inside(corner)) for corner in corners])
        best = np.where(seen, np.linalg.norm(corners - own, axis=2), np.inf).argmin(axis=0)
        moved = points.copy()
        moved[near] = np.where(
            np.all(seen, axis=0, keepdims=True).T, own, corners[best, np.arange(len(own))]
        )
        return moved

    @cached_property
    def _sides(self) -> Array:
        return np.stack([self.outline, np.roll(self.outline, -1, axis=0)], axis=1)

    @cached_property
    def _barriers(self) -> Array:
        return np.concatenate([self._sides, self.lines])

    def _inside(self, points: Array) -> Array:
        """Each point, or for one beyond the outline the nearest that is not."""
        points = points + _NUDGE * self.size
        outside = ~self.contains(points) & np.isfinite(points).all(axis=1)
        side, share, _ = nearest_on(self._sides, points[outside])
        start, stop = self._sides[side].transpose(1, 0, 2)
        points[outside] = start + share[:, None] * (stop - start)
        return points

    def _sees(self, first: Array, second: Array) -> Array:
        return ~crossed(self._barriers, first, second) & self.contains((first + second) / 2)

    @cached_property
    def _corners(self) -> Array:
        """Points just off every corner and wall's end: a shortest way bends nowhere else."""
        angles = 0.3 + np.arange(4) * np.pi / 2
        round_one = _CLEARANCE * self.size * np.c_[np.cos(angles), np.sin(angles)]
        ends = np.unique(self._barriers.reshape(-1, 2), axis=0)
        corners = (ends[:, None] + round_one).reshape(-1, 2)
        return corners[self.contains(corners)]

    def _to_corners(self, points: Array) -> Array:
        """The distance (points, corners) in a straight line, infinite where it is blocked."""
        columns = []
        for corner in self._corners:
            seen = self._sees(points, np.broadcast_to(corner, points.shape))
            columns.append(np.where(seen, np.linalg.norm(points - corner, axis=1), np.inf))
        return np.column_stack(columns)

    @cached_property
    def _ways(self) -> Array:
        from scipy.sparse.csgraph import shortest_path

        return shortest_path(self._to_corners(self._corners), directed=False)

    def __str__(self) -> str:
        n = len(self.walls)
        return super().__str__() + f", {n} inner wall{'s' * (n > 1)}" * (n > 0)
