"""The field's usual rate map: smoothed spike counts over smoothed time."""

from __future__ import annotations

from numbers import Real

import numpy as np
import xarray as xr

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.recording.occupancy import seconds_in, spikes_in
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid
from spikedens.space.mesh import Mesh

USUAL_WIDTH = 2.0  # bins


def binned_rate_map(
    rec: Recording,
    unit: str,
    *,
    bin_size: float | None = None,
    smoothing: float | None = None,
) -> xr.DataArray:
    """A unit's spike counts over the time spent in each bin, both smoothed by a Gaussian K::

        rate = (K * counts) / (K * occupancy)

    Where the arena has inner walls, arms or a seam, K spreads by the ways that the animal can go.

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
    rates = smoothed_rates(grid.mesh, counts, occupancy, width_in_bins(smoothing, grid))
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


def smoothed_rates(mesh: Mesh, counts: Array, occupancy: Array, width: float) -> Array:
    """Rates (..., *shape) of one or many maps of counts, NaN where `occupancy` is 0."""
    return mesh.smooth(counts, width) / smoothed_seconds(mesh, occupancy, width)


def smoothed_seconds(mesh: Mesh, occupancy: Array, width: float) -> Array:
    return np.where(occupancy > 0, mesh.smooth(occupancy, width), np.nan)
