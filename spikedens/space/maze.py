"""A maze as a graph of straight arms: in the plane, and with the arms laid end to end."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from spikedens._arrays import read_only
from spikedens._types import Array
from spikedens.space.geometry import ROUNDING, Geometry, Rectangle
from spikedens.space.segments import nearest_on

_GAP = 0.1  # of the maze's size, between arms that do not go on from one another: five usual bins
_FINEST = 0.2  # of the usual bin, however close two arms lie


@dataclass(frozen=True)
class Maze(Geometry):
    """2-D position within half a `width` of an arm. Distance is measured along the arms."""

    nodes: tuple[tuple[float, ...], ...]
    edges: tuple[tuple[int, ...], ...]
    width: float
    kind = "maze"
    is_flat = False
    is_linear = True

    @cached_property
    def arms(self) -> Array:
        """The edges (k, 2), each turned round if that makes it go on from the one before."""
        arms = [self.edges[0]]
        if len(self.edges) > 1 and arms[0][0] in self.edges[1] and arms[0][1] not in self.edges[1]:
            arms[0] = arms[0][::-1]
        for edge in self.edges[1:]:
            arms.append(edge[::-1] if edge[1] == arms[-1][1] else edge)
        return np.array(arms)

    @cached_property
    def lines(self) -> Array:
        return np.array(self.nodes)[self.arms]

    @cached_property
    def lengths(self) -> Array:
        return np.linalg.norm(self.lines[:, 1] - self.lines[:, 0], axis=1)

    @cached_property
    def ways(self) -> Array:
        """The distance along the arms between every two nodes."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import shortest_path

        graph = coo_array((self.lengths, self.arms.T.astype(np.int32)), (len(self.nodes),) * 2)
        return shortest_path(graph.tocsr(), directed=False)

    @cached_property
    def outline(self) -> Array:
        low, high = np.min(self.nodes, axis=0), np.max(self.nodes, axis=0)
        x, y = np.c_[low - self.width / 2, high + self.width / 2].tolist()
        return Rectangle(tuple(x), tuple(y)).outline

    @cached_property
    def usual_bin(self) -> float:
        """Small enough that no bin holds two arms."""
        clearances = [np.inf]
        for node in np.unique(self.arms):
            others = self.lines[(self.arms != node).all(axis=1)]
            clearances += nearest_on(others, np.array([self.nodes[node]]))[2].tolist()
        usual = super().usual_bin
        return float(np.clip(min(clearances) / 2, _FINEST * usual, usual))

    @cached_property
    def charted(self) -> "UnrolledMaze":
        return UnrolledMaze(self)

    def arguments(self) -> dict[str, Any]:
        nodes, edges = ([list(row) for row in rows] for rows in (self.nodes, self.edges))
        return {"nodes": nodes, "edges": edges, "width": self.width}

    def chart(self, points: Array) -> Array:
        arm, share, _ = nearest_on(self.lines, points)
        return self.charted.at(arm, share)

    def contains(self, points: Array) -> Array:
        return nearest_on(self.lines, points)[2] <= self.width / 2 + ROUNDING * self.size

    def distance(self, start: Array, stop: Array) -> Array:
        return self.charted.distance(self.chart(start), self.chart(stop))

    def tour(self, start: Array, covered: Array, rng: np.random.Generator) -> Array:
        route, reached = self.arms[0].tolist(), [0.0, self.lengths[0]]
        while reached[-1] < covered[-1]:
            meeting = np.flatnonzero((self.arms == route[-1]).any(axis=1))
            onward = meeting[(self.arms[meeting] != route[-2]).all(axis=1)]
            arm = rng.choice(onward if len(onward) else meeting)
            route.append(self.arms[arm].sum() - route[-1])
            reached.append(reached[-1] + self.lengths[arm])
        return np.column_stack(
            [np.interp(covered, reached, x) for x in np.array(self.nodes)[route].T]
        )

    def adjoin(self, first: Array, second: Array, step: float) -> Array:
        # Inside a right-angled bend, the nearest point of the arms leaps by twice its distance.
        aside = np.maximum(*(nearest_on(self.lines, points)[2] for points in (first, second)))
        return self.distance(first, second) <= 2 * (step + np.minimum(aside, self.width / 2))

    def __str__(self) -> str:
        return f"{super().__str__()}, {len(self.edges)} arm{'s' * (len(self.edges) > 1)}"


@dataclass(frozen=True)
class UnrolledMaze(Geometry):
    """1-D position along the arms of a maze, in their order. They still meet at its junctions."""

    maze: Maze
    kind = "unrolled maze"
    has_seams = is_linear = True

    @cached_property
    def ends(self) -> Array:
        """Where each arm starts and stops, shape (arms, 2)."""
        arms, lengths = self.maze.arms, self.maze.lengths
        gaps = _GAP * self.maze.size * np.r_[False, arms[1:, 0] != arms[:-1, 1]]
        stops = np.cumsum(lengths + gaps)
        return np.c_[stops - lengths, stops]

    @cached_property
    def outline(self) -> Array:
        return read_only(np.array([[0.0], [self.ends[-1, 1]]]))

    @property
    def usual_bin(self) -> float:
        return min(super().usual_bin, super(Maze, self.maze).usual_bin)

    @property
    def cuts(self) -> Array:
        return (self.ends[:-1, 1] + self.ends[1:, 0]) / 2

    @property
    def stations(self) -> dict[int, float]:
        """The dead ends, or in a maze of loops the start of the first arm."""
        nodes, first, arms = np.unique(self.maze.arms, return_index=True, return_counts=True)
        chosen = arms == 1 if (arms == 1).any() else first == 0
        places = self.ends.ravel()[first[chosen]]
        return dict(zip(nodes[chosen].tolist(), places.tolist(), strict=True))

    def arguments(self) -> dict[str, Any]:
        return self.maze.arguments()

    def at(self, arm: Array, share: Array) -> Array:
        """The position (n, 1) at a share of the way along each numbered arm."""
        return (self.ends[arm, 0] + share * self.maze.lengths[arm])[:, None]

    def arm_of(self, points: Array) -> Array:
        return np.searchsorted(self.cuts, points[:, 0])

    def contains(self, points: Array) -> Array:
        return np.abs(self.wrap(points) - points)[:, 0] <= ROUNDING * self.size

    def wrap(self, points: Array) -> Array:
        return self._on_arm(points, points)

    def displacement(self, start: Array, stop: Array) -> Array:
        """The distance, negative if the way leaves `start` toward the beginning of its arm."""
        start, stop = self.wrap(start), self.wrap(stop)
        a, b = self.arm_of(start), self.arm_of(stop)
        out, back = np.abs(self.ends[a] - start), np.abs(self.ends[b] - stop)
        between = self.maze.ways[self.maze.arms[a][:, :, None], self.maze.arms[b][:, None]]
        behind, ahead = (out + (between + back[:, None]).min(axis=2)).T
        round_about = np.where(ahead <= behind, ahead, -behind)[:, None]
        return np.where((a == b)[:, None], stop - start, round_about)

    def between(self, start: Array, stop: Array, share: Array) -> Array:
        onward = start + share * self.displacement(start, stop)
        back = self._on_arm(stop, stop + (1 - share) * self.displacement(stop, start))
        return np.where(self._on_arm(start, onward) == onward, onward, back)

    def tour(self, start: Array, covered: Array, rng: np.random.Generator) -> Array:
        return self.maze.chart(self.maze.tour(start, covered, rng))

    def adjoin(self, first: Array, second: Array, step: float) -> Array:
        on_arms = [np.abs(self.wrap(x) - x)[:, 0] < step for x in (first, second)]
        return on_arms[0] & on_arms[1] & (self.distance(first, second) < 1.01 * step)

    def seams(self, centres: Array) -> Array:
        nearest = np.abs(centres - self.ends.reshape(-1, 1)).argmin(axis=1)
        nodes = self.maze.arms.ravel()
        pairs = [pair for node in set(nodes) for pair in combinations(nearest[nodes == node], 2)]
        return np.array(pairs, int).reshape(-1, 2)

    def _on_arm(self, anchors: Array, points: Array) -> Array:
        """Each point, held within the arm of its anchor."""
        ends = self.ends[self.arm_of(anchors)]
        return points.clip(ends[:, :1], ends[:, 1:])

    def __str__(self) -> str:
        return f"maze of {len(self.ends)} arms laid end to end, x 0 to {self.size:.4g}"
