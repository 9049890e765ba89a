"""Reducing 2-D position on a straight track, a loop or a maze to one number."""

from typing import NamedTuple

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.space.arena import Arena
from spikedens.space.coverage import is_open_field, main_axis
from spikedens.space.maze import Maze
from spikedens.space.segments import projections

_STRAIGHT = 0.35  # the most that a straight track measures, with turns and leaning at its ends
_SECTORS = 72  # about the centre of a loop, in each of which its radius is measured
_ON_LOOP = 0.3  # of that radius: how far to either side a loop's path strays
_MOST_STRAYS = 0.02  # the share of the distance run that may stray further
# To leap between arms costs as much as to be this many seconds that much further from the arm.
_LEAP_SECONDS = 60.0
_LOST = 1.0  # seconds without tracking, after which the animal may be on any arm


class Linear(NamedTuple):
    position: Array  #: Shape (n, 1), NaN where the 2-D position is.
    arena: Arena | None  #: None for a track that ends where the path does.
    note: str


def linearize(arena: Arena, times: Array, position: Array, path: Array) -> Linear:
    """Each position along the arena's arms, or else along the track or loop that `path` shows."""
    if isinstance(arena.geometry, Maze):
        return _along_maze(arena.geometry, times, position)
    return along_path(position, path)


def along_path(position: Array, path: Array) -> Linear:
    """Each position along the straight track or the loop that `path` shows."""
    _require_path(path)
    if is_open_field(None, path, np.inf):
        raise ValueError(
            "The path fills an open field, which has no line to follow. Keep it 2-D, or restrict "
            "it to the time on the track."
        )
    loop = _along_loop(position, path)
    if loop is None and main_axis(path)[1] > _STRAIGHT:
        raise ValueError(
            "The path is neither a straight track nor one loop. If it is a maze, and no open "
            "field, give Arena.maze(nodes, edges) as the arena."
        )
    return loop or along_track(position, path)


def along_track(position: Array, path: Array) -> Linear:
    """The distance of each position along the straight line through `path`."""
    _require_path(path)
    axis, width = main_axis(path)
    if width > _STRAIGHT:
        raise ValueError(
            f"The path is {width:.0%} as wide as it is long, so it is no straight track. "
            "Keep it 2-D, restrict it to the time on the track, or pass your own 1-D position."
        )
    distance = position[:, 0] * axis[0] + position[:, 1] * axis[1]
    start = (path[:, 0] * axis[0] + path[:, 1] * axis[1]).min()
    angle = np.degrees(np.arctan2(axis[1], axis[0]))
    note = f"Projected the position onto a straight track at {angle:.0f}° to x."
    return Linear((distance - start)[:, None], None, note)


def _require_path(path: Array) -> None:
    if len(path) < 2:
        raise ValueError("There is too little valid time to find the track. Widen the epochs.")


def _along_loop(position: Array, path: Array) -> Linear | None:
    """The distance anticlockwise round a loop of any convex shape, or round most of one."""
    centre = np.quantile(path, [0.001, 0.999], axis=0).mean(axis=0)
    run = (path - centre) @ [1, 1j]
    sector = (np.angle(run) % (2 * np.pi) * _SECTORS / (2 * np.pi)).astype(int) % _SECTORS
    used = np.unique(sector)
    radius = np.full(_SECTORS, np.nan)
    radius[used] = [np.median(np.abs(run[sector == k])) for k in used]
    astray = np.abs(np.abs(run) - radius[sector]) > _ON_LOOP * radius[sector]
    steps = np.abs(np.diff(run))
    openings = used[np.diff(used, prepend=used[-1] - _SECTORS) > 1]
    if len(openings) > 1 or len(used) < 0.6 * _SECTORS:
        return None
    if steps @ astray[1:] > _MOST_STRAYS * steps.sum() or radius[used].min() < _ON_LOOP * (
        np.median(radius[used])
    ):
        return None
    # An open loop is cut in the middle of its opening.
    first = (
        (openings[0] - (_SECTORS - len(used)) / 2) * 2 * np.pi / _SECTORS if len(openings) else 0
    )
    angles = first + np.linspace(0, 2 * np.pi, _SECTORS + 1)
    middles = (used + 0.5) * 2 * np.pi / _SECTORS
    loop = np.interp(angles, middles, radius[used], period=2 * np.pi) * np.exp(1j * angles)
    covered = np.r_[0, np.abs(np.diff(loop)).cumsum()]

    def along(points: Array) -> Array:
        angle = first + (np.angle((points - centre) @ [1, 1j]) - first) % (2 * np.pi)
        return np.interp(angle, angles, covered)[:, None]

    about = "about ({:.4g}, {:.4g})".format(*centre)
    if len(openings):
        note = f"Measured the position anticlockwise along a curved track {about}."
        return Linear(along(position) - along(path).min(), None, note)
    note = f"Measured the position anticlockwise from +x round a ring {about}."
    return Linear(along(position) % covered[-1], Arena.ring(covered[-1]), note)


def _along_maze(maze: Maze, times: Array, position: Array) -> Linear:
    known = np.flatnonzero(~np.isnan(position[:, 0]))
    shares, aside = np.array(list(projections(maze.lines, position[known]))).transpose(1, 2, 0)
    seconds = np.diff(times[known], prepend=-np.inf)
    steps = np.linalg.norm(np.diff(position[known], axis=0, prepend=0), axis=1)
    reach = steps + 4 * aside.min(axis=1)  # to cut a corner is no leap
    arm = _likeliest_arms(
        shares * maze.lengths, aside.copy(), seconds, reach, maze.arms, maze.lengths, maze.ways
    )
    line = np.full((len(position), 1), np.nan)
    line[known] = maze.charted.at(arm, shares[np.arange(len(known)), arm])
    arms = zip(maze.arms.tolist(), maze.charted.ends, strict=True)
    layout = "; ".join(f"{a}–{b} from {start:.4g} to {stop:.4g}" for (a, b), (start, stop) in arms)
    return Linear(line, Arena(maze.charted), f"Laid the maze's arms end to end: {layout}.")


@jit
def _likeliest_arms(
    along: Array,
    aside: Array,
    seconds: Array,
    reach: Array,
    arms: Array,
    lengths: Array,
    ways: Array,
) -> Array:
    """Viterbi's path through the arms: near the tracking, and with no leap from one to another.

    `along` and `aside` (samples, arms) place each sample on each arm. A move along the arms is a
    leap by as much as it is longer than its `reach`.
    """
    n, k = along.shape
    cost, came_from = np.zeros(k), np.zeros((n, k), np.int16)
    for i in range(n):
        before = cost.copy()
        for b in range(k):
            cost[b], came_from[i, b] = before[b], b
            for a in range(k):
                if before[a] >= cost[b]:
                    continue
                way = np.inf
                for end_a in range(2):
                    for end_b in range(2):
                        out = abs(end_a * lengths[a] - along[i - 1, a])
                        back = abs(end_b * lengths[b] - along[i, b])
                        way = min(way, out + ways[arms[a, end_a], arms[b, end_b]] + back)
                leap = max(way - reach[i], 0.0)
                total = before[a] + (_LEAP_SECONDS * leap if seconds[i] < _LOST else 0.0)
                if total < cost[b]:
                    cost[b], came_from[i, b] = total, a
            cost[b] += aside[i, b] * min(seconds[i], _LOST)
    path = np.full(n, cost.argmin())
    for i in range(n - 1, 0, -1):
        path[i - 1] = came_from[i, path[i]]
    return path
