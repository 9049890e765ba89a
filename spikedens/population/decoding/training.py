"""The training time as even steps, in coordinates where distance is the way the animal goes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from spikedens._types import Array
from spikedens.population.decoding.chain import hops_between
from spikedens.population.decoding.windows import Counter, tile
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.grid import Grid

STEP = 0.1  # seconds: about a theta cycle, in which a running rat crosses one bin
FOLDS = 5
_BLOCKS = 10  # dealt to the folds in turn; shorter ones would hide how fields drift
_FEWEST_STEPS = 100
_STEPS_AT_ONCE = 8192
_VELOCITY_STEPS = 2.0  # the σ over which velocity is averaged; 1 and 4 decode within 2%
_LANDMARKS = 24  # enough to pin down each arm of a maze
_MOST_AXES = 6
_ACROSS = 0.3  # the weight of the plain coordinates, which tell the two sides of an arm apart


@dataclass(frozen=True, eq=False)
class Training:
    """One row for each step of valid time in which the variable is known."""

    times: Array
    seconds: Array
    values: Array  #: Position or heading, (steps, d).
    points: Array  #: The same, `embedded`.
    bins: Array  #: The flat index of each step in the grid.
    centres: Array  #: Those of all the grid's bins, embedded alike; NaN outside the arena.
    counts: sparse.csr_array  #: (steps, units).
    by_speed: bool  #: Whether the cells stop coding the variable when it stops changing.

    @classmethod
    def of(cls, rec: Recording, units: list[str], variable: str, grid: Grid) -> "Training":
        starts, stops = tile(rec.valid, STEP) if rec.duration > STEP else np.empty((2, 0))
        values = values_at(rec, variable, (starts + stops) / 2)
        known = np.isfinite(values).all(axis=1)
        starts, stops, values = starts[known], stops[known], values[known]
        if len(values) < _FEWEST_STEPS or not np.ptp(values, axis=0).any():
            raise ValueError(
                f"The recording has {len(values) * STEP:.3g} s of valid time with a {variable}, "
                f"but a decoder needs {_FEWEST_STEPS * STEP:g} s or more in which it changes. "
                "Check the epochs and the speed filter."
            )
        count, cuts = Counter(rec, units), range(_STEPS_AT_ONCE, len(starts), _STEPS_AT_ONCE)
        parts = zip(np.split(starts, cuts), np.split(stops, cuts), strict=True)
        counts = sparse.vstack([sparse.csr_array(count(*part)) for part in parts], format="csr")
        bins, points, centres = _located(values, grid)
        times, seconds = (starts + stops) / 2, stops - starts
        return cls(times, seconds, values, points, bins, centres, counts, variable == "position")

    @cached_property
    def blocks(self) -> Array:
        return np.arange(len(self.times)) * _BLOCKS // len(self.times)

    @cached_property
    def folds(self) -> Array:
        return self.blocks % FOLDS

    @cached_property
    def follows(self) -> Array:
        """Whether each step comes right after the one before."""
        return hops_between(self.times, STEP) == 1

    @cached_property
    def velocity(self) -> Array:
        """The change in `points` a second, averaged over nearby steps but never across a gap."""
        moves = np.diff(self.points, axis=0, prepend=self.points[:1]) * self.follows[:, None]
        total, steps = (
            gaussian_filter1d(x, _VELOCITY_STEPS, axis=0) for x in (moves, 1.0 * self.follows)
        )
        return total / (STEP * steps[:, None] + 1e-9)

    @cached_property
    def speed(self) -> Array:
        return np.linalg.norm(self.velocity, axis=1)

    @cached_property
    def running(self) -> Array:
        """A weight from 0.1 at rest to 1 at a run: a resting animal's cells replay other places."""
        if not self.by_speed:
            return np.ones(len(self.times))
        return np.clip(self.speed / (np.sqrt(np.mean(self.speed**2)) + 1e-12), 0.1, 1)


class Path:
    """The places of the training path, by which embedded points are turned back into values."""

    def __init__(self, data: Training) -> None:
        points, first = np.unique(data.points, axis=0, return_index=True)
        self._tree, self._values = KDTree(points), data.values[first]

    def nearest(self, points: Array) -> Array:
        return self._values[self._tree.query(points)[1]]


def values_at(rec: Recording, variable: str, times: Array) -> Array:
    """The variable at each time, (n, d); NaN where it was not tracked."""
    return rec.position_at(times) if variable == "position" else rec.heading_at(times)[:, None]


def _located(values: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """The bin of each value; and the values and the centres of the bins, embedded together."""
    bins = grid.index(values.clip(*grid.arena.bounds.T))
    allowed = grid.arena.contains(grid.points())
    allowed[bins] = True
    both = embedded(np.r_[values, grid.points()[allowed]], grid.arena)
    centres = np.full((len(allowed), both.shape[1]), np.nan)
    centres[allowed] = both[len(values) :]
    return bins, both[: len(values)], centres


def embedded(values: Array, arena: Arena) -> Array:
    """Points whose straight distances are near those round the arena, as shares of its size.

    Where space is not flat this is classical scaling from a few landmarks (de Silva and Tenenbaum).
    A ring becomes a circle, and the two sides of a wall move apart.
    """
    plain = (values - values.mean(axis=0)) / arena.size
    if arena.geometry.is_flat:
        return plain
    landmarks, distances = [0], [arena.distance(values[:1], values)]
    for _ in range(_LANDMARKS - 1):
        landmarks.append(int(np.min(distances, axis=0).argmax()))
        distances.append(arena.distance(values[landmarks[-1:]], values))
    squares = (np.transpose(distances) / arena.size) ** 2
    squares[~np.isfinite(squares)] = 4 * squares[np.isfinite(squares)].max()  # parts walled off
    products = -0.5 * (squares - squares[landmarks].mean(axis=0))
    products -= products.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(products[landmarks])
    kept = np.flatnonzero(variances > 1e-3 * variances[-1])[-_MOST_AXES:]
    points = products @ axes[:, kept] / np.sqrt(variances[kept])
    return points if arena.geometry.has_seams else np.c_[points, _ACROSS * plain]


def indicator(labels: Array, size: int, weights: Array | None = None) -> sparse.csr_array:
    """The matrix (size, n) that sums n rows by their labels."""
    weights = np.ones(len(labels)) if weights is None else weights
    return sparse.csr_array((weights, (labels, np.arange(len(labels)))), (size, len(labels)))


def means_by(labels: Array, rows: Array) -> Array:
    """The mean of the rows with each label, all of which are in use."""
    return indicator(labels, labels.max() + 1) @ rows / np.bincount(labels)[:, None]
