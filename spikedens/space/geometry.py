"""What every kind of arena can answer, and the answers where space is flat."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from spikedens._arrays import read_only
from spikedens._types import Array

ROUNDING = 1e-9  # of the arena's size: a point this near a wall is on it
_USUAL_BINS = 50  # along the longest side: the 2 cm that most papers use in a 1 m box
_CIRCLE_SIDES = 128


class Geometry(ABC):
    """The shape of an arena. Points have shape (n, d), and pairs of them go row by row."""

    kind: ClassVar[str]
    #: Whether the coordinate jumps where the animal does not, as at the seam of a ring.
    has_seams: ClassVar[bool] = False
    #: Whether it is made of paths to run along, whatever its number of axes.
    is_linear: ClassVar[bool] = False

    @property
    @abstractmethod
    def outline(self) -> Array:
        """The corners in order, shape (k, 2), or the two ends, shape (2, 1)."""

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """Those of its constructor in `Arena`, as JSON values."""

    @property
    def is_flat(self) -> bool:
        """Whether the straight line is the shortest way between any two places."""
        return not self.has_seams

    @property
    def period(self) -> float | None:
        """The length after which the coordinate returns to 0, if it does."""
        return None

    @property
    def ndim(self) -> int:
        return self.outline.shape[1]

    @property
    def bounds(self) -> Array:
        return np.column_stack([self.outline.min(axis=0), self.outline.max(axis=0)])

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.outline, axis=0).max())

    @property
    def usual_bin(self) -> float:
        """The side of a map's bins, unless the user gives another."""
        return self.size / _USUAL_BINS

    @property
    def lines(self) -> Array:
        """The inner walls or the arms, to draw: shape (k, 2 ends, 2)."""
        return np.empty((0, 2, 2))

    @property
    def cuts(self) -> Array:
        """The positions at which one arm ends and the next begins, on an arena of one axis."""
        return np.empty(0)

    @property
    def stations(self) -> dict[int, float]:
        """The numbered places at which a lap starts or ends, on an arena of one axis."""
        return dict(enumerate(self.outline[:, 0].tolist()))

    @property
    def charted(self) -> "Geometry":
        """The space that `chart` leads to, over which a rate map is fitted."""
        return self

    def chart(self, points: Array) -> Array:
        return points

    def contains(self, points: Array) -> Array:
        low, high = self.bounds.T + ROUNDING * self.size * np.array([[-1], [1]])
        within = [(x >= a) & (x <= b) for x, a, b in zip(points.T, low, high, strict=True)]
        return np.all(within, axis=0)

    def wrap(self, points: Array) -> Array:
        """The same places, by their usual coordinates."""
        return points

    def displacement(self, start: Array, stop: Array) -> Array:
        """The move along each axis that leads from `start` to a nearby `stop`, across any seam."""
        return stop - start

    def between(self, start: Array, stop: Array, share: Array) -> Array:
        """The places at a `share` (n, 1) of the way from `start` to a nearby `stop`."""
        return self.wrap(start + share * self.displacement(start, stop))

    def distance(self, start: Array, stop: Array) -> Array:
        """The length of the shortest way that the animal could take."""
        return np.linalg.norm(self.displacement(start, stop), axis=-1)

    def tour(self, start: Array, covered: Array, rng: np.random.Generator) -> Array:
        """The places reached after running these distances, where there are only paths to run."""
        low = self.bounds[0, 0]
        return (
            low + self.size - np.abs((start - low + covered[:, None]) % (2 * self.size) - self.size)
        )

    def arm_of(self, points: Array) -> Array:
        """The number of the stretch, between junctions, on which each point lies."""
        return np.zeros(len(points), int)

    def adjoin(self, first: Array, second: Array, step: float) -> Array:
        """Whether two points that are neighbours on a lattice are so for the animal too."""
        return np.ones(len(first), bool)

    def seams(self, centres: Array) -> Array:
        """The indices (k, 2) of pairs among 1-D `centres` that touch although they lie apart."""
        return np.empty((0, 2), int)

    def off_walls(self, points: Array, nodes: Sequence[Array]) -> Array:
        """The points, moved so that no interpolation among the `nodes` reaches through a wall."""
        return points

    def __str__(self) -> str:
        ranges = zip("xy", self.bounds, strict=False)
        return ", ".join([self.kind, *(f"{axis} {a:.4g} to {b:.4g}" for axis, (a, b) in ranges)])


@dataclass(frozen=True)
class Circle(Geometry):
    centre: tuple[float, float]
    radius: float
    kind = "circle"

    @cached_property
    def outline(self) -> Array:
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_SIDES, endpoint=False)
        return read_only(self.centre + self.radius * np.c_[np.cos(angles), np.sin(angles)])

    def arguments(self) -> dict[str, Any]:
        return {"centre": list(self.centre), "radius": self.radius}

    def contains(self, points: Array) -> Array:
        x, y = (points - self.centre).T
        return x**2 + y**2 <= (self.radius + ROUNDING * self.size) ** 2

    def __str__(self) -> str:
        x, y = np.round(self.centre, 9) + 0.0
        return f"circle, centre ({x:.4g}, {y:.4g}), radius {self.radius:.4g}"


@dataclass(frozen=True)
class Rectangle(Geometry):
    x: tuple[float, float]
    y: tuple[float, float]
    kind = "rectangle"

    @cached_property
    def outline(self) -> Array:
        return read_only(np.c_[np.take(self.x, [0, 1, 1, 0]), np.take(self.y, [0, 0, 1, 1])])

    def arguments(self) -> dict[str, Any]:
        return {"x": list(self.x), "y": list(self.y)}


@dataclass(frozen=True)
class Line(Geometry):
    start: float
    stop: float
    kind = "track"
    is_linear = True

    @cached_property
    def outline(self) -> Array:
        return read_only(np.array([[self.start], [self.stop]]))

    def arguments(self) -> dict[str, Any]:
        return {"start": self.start, "stop": self.stop}


@dataclass(frozen=True)
class Ring(Geometry):
    length: float
    kind = "ring"
    has_seams = is_linear = True

    @cached_property
    def outline(self) -> Array:
        return read_only(np.array([[0.0], [self.length]]))

    @property
    def period(self) -> float:
        return self.length

    @property
    def stations(self) -> dict[int, float]:
        return {0: 0.0}

    def arguments(self) -> dict[str, Any]:
        return {"length": self.length}

    def contains(self, points: Array) -> Array:
        return np.isfinite(points[:, 0])

    def wrap(self, points: Array) -> Array:
        return points % self.length

    def displacement(self, start: Array, stop: Array) -> Array:
        return (stop - start + self.length / 2) % self.length - self.length / 2

    def tour(self, start: Array, covered: Array, rng: np.random.Generator) -> Array:
        return self.wrap(start + covered[:, None])

    def seams(self, centres: Array) -> Array:
        return np.array([[0, len(centres) - 1]])

    def __str__(self) -> str:
        return f"ring, {self.length:.4g} round"
