"""A recording's time and spikes in the bins of a grid."""

from weakref import WeakKeyDictionary

import numpy as np

from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.coverage import is_open_field
from spikedens.space.grid import Grid

_STRIDE = 4  # samples, in which the animal moves less than a bin

# Recordings that share their valid time share their path too, so the key stands for both.
_KNOWN: WeakKeyDictionary[Intervals, dict[tuple[Arena, float], Array]] = WeakKeyDictionary()


def seconds_in(grid: Grid, rec: Recording) -> Array:
    """The valid seconds spent in each bin, exact for the interpolated path."""
    known, key = _KNOWN.setdefault(rec.valid, {}), (grid.arena, grid.bin_size)
    if key not in known:
        cuts = [rec.track.sample_times, rec.valid.starts, rec.valid.stops]
        cuts += [_crossings(grid, rec, axis) for axis in range(len(grid.shape))]
        times = np.sort(np.concatenate(cuts), kind="stable")
        middles, seconds = (times[:-1] + times[1:]) / 2, np.diff(times)
        # Crossing two edges at once leaves a sliver of rounding error, which is no visit.
        keep = rec.valid.contains(middles) & (seconds > 1e-6 * rec.track.step)
        known[key] = _histogram(grid, rec, middles[keep], seconds[keep])
    return known[key].copy()


def spikes_in(grid: Grid, rec: Recording, unit: str) -> Array:
    """The unit's valid spikes in each bin."""
    return _histogram(grid, rec, rec.valid_spikes(unit))


def _histogram(grid: Grid, rec: Recording, times: Array, weights: Array | None = None) -> Array:
    if rec.ndim != len(grid.shape):
        raise ValueError(f"The recording is {rec.ndim}-D, but the arena is a {grid.arena}.")
    return grid.total(rec.position_at(times), weights)


def _crossings(grid: Grid, rec: Recording, axis: int) -> Array:
    """The times at which the path passes an edge along one axis."""
    times = rec.track.sample_times
    x = (rec.track.samples[:, min(axis, rec.ndim - 1)] - grid.edges[axis][0]) / grid.bin_size
    bins = np.floor(x).clip(-1, grid.shape[axis]).astype(np.intp)
    passed = np.abs(np.diff(bins))
    i = np.repeat(np.arange(len(passed)), passed)
    nth = np.arange(len(i)) - (np.cumsum(passed) - passed)[i]
    edge = np.minimum(bins[i], bins[i + 1]) + 1 + nth
    return times[i] + (times[i + 1] - times[i]) * (edge - x[i]) / (x[i + 1] - x[i])


def fills_open_field(rec: Recording) -> bool:
    """Whether the path over valid time fills a floor, and not only a track or a maze's arms."""
    samples = rec.track.samples[::_STRIDE]
    used = rec.valid.contains(rec.track.sample_times[::_STRIDE])
    return is_open_field(rec.arena.geometry, samples[used], rec.duration)
