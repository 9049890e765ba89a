"""States of place alone, all equally likely: for time in which habits say nothing, as in sleep."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spikedens._types import Array
from spikedens.population.decoding.chain import Chain
from spikedens.population.decoding.habits import slowed
from spikedens.population.decoding.rates import held_out_rates
from spikedens.population.decoding.training import STEP, Training, means_by
from spikedens.space.grid import Grid

_WIDTHS = (0.007, 0.015, 0.03, 0.06, 0.12)  # of the smoothers, as shares of the arena
_WALK_SECONDS = 1.0  # a path is smooth, so its shortest steps understate how far it strays
_REACH = 3.5  # widths, past which a step is cut off
_AFRESH = 1e-4  # the chance a second of a leap to anywhere


class Places:
    """The visited bins of a grid, with each unit's rate there while the animal runs."""

    def __init__(self, data: Training, grid: Grid) -> None:
        #: The flat index of each place in the grid, and the place of each training step.
        self.bins, self.states = np.unique(data.bins, return_inverse=True)
        #: Each place, embedded.
        self.points = means_by(self.states, data.points)
        self._side, lag = grid.bin_size / grid.arena.size, round(_WALK_SECONDS / STEP)
        smoothers = [partial(self._smooth, grid, width / self._side) for width in _WIDTHS]
        self._rates = held_out_rates(data, self.states, len(self.bins), smoothers, data.running)
        moved = ((data.points[lag:] - data.points[:-lag]) ** 2).sum(axis=1)
        variances = moved / (data.times[lag:] - data.times[:-lag]) / grid.arena.ndim
        self._variance = float(np.average(variances, weights=data.running[lag:]))

    @property
    def rates(self) -> Array:
        """In Hz, (places, units)."""
        return self._rates.mean(axis=0)

    def chain(self, trust: Array, step: float, speedup: float) -> Chain:
        """A random walk, `speedup` times as fast as the animal. It favours no place."""
        size = len(self.points)
        start, moves = np.full(size, 1 / size), sparse.eye_array(size, format="csr")
        if speedup == np.inf:
            return Chain(moves, start, 1.0, self.rates, trust)
        # A step that lasts longer than the animal keeps its course is as long as the run itself.
        variance = self._variance * step * speedup * max(step * speedup / _WALK_SECONDS, 1)
        width, tree = max(np.sqrt(variance), self._side), KDTree(self.points)
        pairs = tree.sparse_distance_matrix(tree, _REACH * width, output_type="ndarray")
        chances = np.exp(-0.5 * (pairs["v"] / width) ** 2)
        steps = sparse.csr_array((chances, (pairs["i"], pairs["j"])), (size, size))
        # Steps that would leave the places are not taken, which keeps the matrix symmetric.
        steps /= steps.sum(axis=1).max()
        moves = slowed(steps + sparse.diags_array(1 - steps.sum(axis=1)), variance / width**2)
        return Chain(moves, start, min(_AFRESH * step * speedup, 1), self.rates, trust)

    def _smooth(self, grid: Grid, width: float, columns: Array) -> Array:
        maps = np.zeros((columns.shape[1], np.prod(grid.shape)), np.float32)
        maps[:, self.bins] = columns.T
        smooth = grid.mesh.smooth(maps.reshape(-1, *grid.shape), width)
        return smooth.reshape(len(maps), -1)[:, self.bins].T
