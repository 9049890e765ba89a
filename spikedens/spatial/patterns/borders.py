"""The border score and its null, in an arena of any shape."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from spikedens._types import Array
from spikedens.spatial.fields import label_fields
from spikedens.spatial.maps import PlainMap

_MARKS_PER_BIN = 4  # along a wall, so that a share of it does not jump by whole bins
_LONGEST_FIELD = 2.5  # length over width: the most that the null grants to a place field
# Offset, so that no side of a regular polygon lies exactly 45° from one of them.
_DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 360, 15) + 0.1))


class Walls:
    """The walls of an arena, and where the visited bins of a map lie from them.

    A wall is an unbroken stretch of the outline that faces within 45° of one direction, and is at
    least as long as the arena is deep. That is one side of a box, or any quarter of a circle.
    """

    def __init__(self, plain: PlainMap) -> None:
        self._visited = plain.visited
        points = plain.points[self._visited]
        outline = _hull(points, plain.steps) if plain.arena is None else plain.arena.outline
        marks, strides = _walk(outline, plain.steps.min() / _MARKS_PER_BIN)
        distance = _distance_to_outline(points, marks, strides)
        self._depth = distance / distance.max()
        # The animal's head never quite reaches a wall, so the nearest visited bin stands for it.
        self.bins_at_wall = KDTree(points).query(marks)[1]
        self._shares = _wall_shares(strides, shortest=distance.max())

    def interior(self, depth: float) -> Array:
        """The visited bins that lie at least this share of the way from a wall to the middle."""
        inside = self._visited.copy()
        inside[self._visited] = self._depth >= depth
        return inside

    def border_score(self, rates: Array, fields: Array) -> float:
        """The score of Solstad et al. 2008, from a map and its labelled fields::

            b = (c − d) / (c + d)

        c is the largest share of one wall that one field covers. d is the rate-weighted mean
        distance from the fields' bins to the nearest wall, over the largest such distance.
        """
        rates, fields = rates[self._visited], fields[self._visited]
        if not fields.any() or len(self._shares) == 0:
            return np.nan
        covered = fields[self.bins_at_wall, None] == np.arange(1, fields.max() + 1)
        c = (self._shares @ covered).max()
        d = np.average(self._depth, weights=rates * (fields > 0))
        return float((c - d) / (c + d))


def border_scores(plain: PlainMap, rng: np.random.Generator) -> Iterator[float]:
    """That of the map, and then without end those of null maps. None if it has no field at a wall.

    A null map has the same rates in as many bins, but as one ellipse about a point of the wall,
    which is where real place fields crowd.
    """
    walls, labels = Walls(plain), label_fields(plain)
    observed = walls.border_score(plain.rates, labels)
    if not observed > -1:
        return
    yield observed
    bins, rates = np.flatnonzero(plain.visited), np.sort(plain.rates[labels > 0])[::-1]
    points = plain.points[plain.visited] @ [1, 1j]
    at_wall = points[walls.bins_at_wall]
    while True:
        turned = (points - rng.choice(at_wall)) * np.exp(1j * rng.uniform(0, np.pi))
        distance = turned.real**2 + (turned.imag * _LONGEST_FIELD ** rng.random()) ** 2
        null = np.zeros(plain.rates.shape)
        null.flat[bins[np.argsort(distance)[: len(rates)]]] = rates
        if (score := walls.border_score(null, 1 * (null > 0))) > -1:
            yield score


def _hull(centres: Array, steps: Array) -> Array:
    """The convex outline of whole bins, for a map that names no arena."""
    offsets = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * steps / 2
    corners = (centres[:, None] + offsets).reshape(-1, 2)
    return corners[ConvexHull(corners).vertices]


def _walk(outline: Array, longest: float) -> tuple[Array, Array]:
    """Cut a closed outline into short strides: their midpoints (n, 2) and vectors (n, 2)."""
    sides = np.roll(outline, -1, axis=0) - outline
    pieces = np.ceil(np.hypot(*sides.T) / longest - 1e-6).astype(int)
    strides = np.repeat(sides / np.maximum(pieces, 1)[:, None], pieces, axis=0)
    return outline[0] + strides.cumsum(axis=0) - strides / 2, strides


def _distance_to_outline(points: Array, marks: Array, strides: Array) -> Array:
    nearest = KDTree(marks, leafsize=64).query(points)[1]
    offset, stride = points - marks[nearest], strides[nearest]
    along = np.clip((offset * stride).sum(axis=1) / (stride**2).sum(axis=1), -0.5, 0.5)
    return np.hypot(*(offset - along[:, None] * stride).T)


def _wall_shares(strides: Array, shortest: float) -> Array:
    """The share (walls, strides) that each stride has in the length of each wall."""
    steps = strides @ [1, 1j]
    walls = []
    for facing in np.abs(np.angle(steps / _DIRECTIONS[:, None])) < np.pi / 4:
        stretch = np.cumsum(facing & ~np.roll(facing, 1))
        stretch[stretch == 0] = stretch[-1]  # the outline is closed
        walls += [np.abs(steps) * (facing & (stretch == k)) for k in np.unique(stretch[facing])]
    lengths = np.reshape([wall for wall in walls if wall.sum() >= shortest], (-1, len(steps)))
    return lengths / lengths.sum(axis=1, keepdims=True)
