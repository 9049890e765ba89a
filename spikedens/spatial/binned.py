"""The field's usual rate map: smoothed spike counts over smoothed time."""

from functools import lru_cache
from numbers import Real

import numpy as np
import xarray as xr
from scipy import ndimage

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.recording.occupancy import seconds_in, spikes_in
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

USUAL_WIDTH = 2.0  # bins
_REACH = 4.0  # widths, past which the Gaussian is cut off
_LONGEST_MATRIX = 400  # bins; on shorter axes a matrix product beats a sliding filter


def binned_rate_map(
    rec: Recording,
    unit: str,
    *,
    bin_size: float | None = None,
    smoothing: float | None = None,
) -> xr.DataArray:
    """A unit's spike counts over the time spent in each bin, both smoothed by a Gaussian K::

        rate = (K * counts) / (K * occupancy)

    Parameters
    ----------
    rec, unit
        The recording, and the name of one of its units.
    bin_size
        The side of a bin, in the recording's length unit. By default 50 bins span the arena.
    smoothing
        The Gaussian's standard deviation, in the same unit. By default 2 bins; 0 for none.

    Returns
    -------
    xarray.DataArray
        Hz, NaN where unvisited, laid out like a model's ``rate_map()``.
    """
    require_recording(rec)
    grid = Grid(rec.arena, bin_size)
    occupancy, counts = seconds_in(grid, rec), spikes_in(grid, rec, unit)
    rates = smoothed_rates(counts, occupancy, width_in_bins(smoothing, grid))
    return grid.label(rates, occupancy, counts, rec.length_unit, unit)


def width_in_bins(smoothing: float | None, grid: Grid) -> float:
    if smoothing is None:
        return USUAL_WIDTH
    if not (isinstance(smoothing, Real) and 0 <= smoothing < np.inf):
        raise ValueError(
            f"smoothing is {smoothing!r}, but must be a length of 0 or more: the Gaussian's "
            "standard deviation in the recording's unit. Leave it out for 2 bins."
        )
    return float(smoothing) / grid.bin_size


def smoothed_rates(counts: Array, occupancy: Array, width: float) -> Array:
    """Rates (..., *shape) of one or many maps of counts, NaN where `occupancy` is 0."""
    return smooth(counts, width, occupancy.ndim) / smoothed_seconds(occupancy, width)


def smoothed_seconds(occupancy: Array, width: float) -> Array:
    return np.where(occupancy > 0, smooth(occupancy, width, occupancy.ndim), np.nan)


def smooth(maps: Array, width: float, ndim: int) -> Array:
    """Convolve the last `ndim` axes with exp(-d²/2·width²), d in bins, taking 0 outside."""
    maps = maps if maps.dtype == np.float32 else np.asarray(maps, float)
    if width == 0:
        return maps
    shape = maps.shape[-ndim:]
    if max(shape) > _LONGEST_MATRIX:
        for axis in range(-ndim, 0):
            reach = int(min(_REACH * width, maps.shape[axis]))
            taps = _gaussian(np.arange(-reach, reach + 1), width)
            maps = ndimage.convolve1d(maps, taps, axis, mode="constant")
        return maps
    maps = maps @ _gaussian_matrix(shape[-1], width, maps.dtype)
    return maps if ndim == 1 else _gaussian_matrix(shape[0], width, maps.dtype) @ maps


def _gaussian(distance: Array, width: float) -> Array:
    return np.exp(-0.5 * (distance / width) ** 2) * (np.abs(distance) <= _REACH * width)


@lru_cache(maxsize=32)
def _gaussian_matrix(size: int, width: float, dtype: np.dtype) -> Array:
    return _gaussian(np.subtract.outer(np.arange(size), np.arange(size)), width).astype(dtype)
