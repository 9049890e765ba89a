"""The path as a sequence of bins, which every unit and every resampling of a recording shares."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.grid import Grid
from spikedens.space.mesh import Mesh

_TICK = 0.01  # seconds, in which an animal moves a small part of a bin
_CHUNK = 1 << 18  # ticks located at once


@dataclass(frozen=True)
class Visits:
    """Valid time laid end to end and cut into equal ticks, with the bin visited in each.

    A spike belongs to the bin of its tick, so a shift in time is a look-up. Ticks spent outside
    the grid fall in one spare bin past the end, which is cut off again.
    """

    mesh: Mesh
    tick: float
    bins: Array
    _seconds: dict[int, Array] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return int(np.prod(self.mesh.shape))

    def ticks_of(self, rec: Recording, unit: str) -> Array:
        return spike_ticks(rec, unit, len(self.bins))

    def seconds(self, blocks: int) -> Array:
        """Occupancy (blocks, *shape) within each of a number of equal, contiguous blocks."""
        if blocks not in self._seconds:
            self._seconds[blocks] = self.tick * self.counts(np.arange(len(self.bins)), blocks)
        return self._seconds[blocks]

    def counts(self, ticks: Array, blocks: int) -> Array:
        """Spikes (blocks, *shape) within the same blocks."""
        cell = ticks * blocks // len(self.bins) * (self.size + 1) + self.bins[ticks]
        counts = np.bincount(cell, minlength=blocks * (self.size + 1))
        return self._as_maps(counts.reshape(blocks, -1).astype(float))

    def shifted_counts(self, ticks: Array, shifts: Array) -> Array:
        """Spikes (shifts, *shape) after each circular shift by a number of ticks.

        Single precision is ample for ranking scores, and halves the time that they take.
        """
        counts = np.zeros((len(shifts), self.size + 1), np.float32)
        _count_shifted(self.bins, ticks, shifts, counts)
        return self._as_maps(counts)

    def _as_maps(self, rows: Array) -> Array:
        return rows[:, :-1].reshape(-1, *self.mesh.shape)


# Recordings that share their valid time share their path too, so the key stands for both.
_LATEST: WeakKeyDictionary[Intervals, tuple[tuple[Arena, float], Visits]] = WeakKeyDictionary()


def visits_of(rec: Recording, grid: Grid) -> Visits:
    """The visits of a recording, kept for the next unit on the same path, valid time and bins."""
    key, kept = (grid.arena, round(grid.bin_size / grid.arena.size, 12)), _LATEST.get(rec.valid)
    if kept is None or kept[0] != key:
        times = tick_times(rec, _TICK)
        parts = np.array_split(times, len(times) // _CHUNK + 1)
        bins = np.concatenate([grid.index(rec.position_at(t)).astype(np.int32) for t in parts])
        bins[bins < 0] = np.prod(grid.shape)
        kept = _LATEST[rec.valid] = (key, Visits(grid.mesh, rec.duration / len(bins), bins))
    return kept[1]


def tick_times(rec: Recording, tick: float) -> Array:
    """The middles of equal ticks, at most `tick` seconds long, that fill valid time."""
    if rec.duration <= 0:
        raise ValueError("The recording has no valid time. Check its epochs and speed filter.")
    n_ticks = int(np.ceil(rec.duration / tick))
    return rec.valid.at((np.arange(n_ticks) + 0.5) * (rec.duration / n_ticks))


def spike_ticks(rec: Recording, unit: str, n_ticks: int) -> Array:
    """The tick of each of a unit's spikes in valid time."""
    ticks = rec.valid.elapsed(rec.valid_spikes(unit)) * (n_ticks / rec.duration)
    return np.minimum(ticks.astype(np.int64), n_ticks - 1)


@jit
def _count_shifted(bins: Array, ticks: Array, shifts: Array, counts: Array) -> None:
    for row in range(len(shifts)):
        for tick in ticks:
            shifted = tick + shifts[row]
            if shifted >= len(bins):
                shifted -= len(bins)
            counts[row, bins[shifted]] += np.float32(1)
