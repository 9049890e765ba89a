"""Labelled rate maps as plain arrays, checked once."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spikedens._types import Array
from spikedens.recording.arena import Arena
from spikedens.recording.grid import Grid
from spikedens.recording.recording import Recording

AXES = ("x", "y")
_SHORTEST_DWELL = 0.1  # of the median time in a bin


@dataclass(frozen=True)
class PlainMap:
    """A rate map with x along the first axis and ascending, evenly spaced bin centres."""

    rates: Array  # Hz, NaN where unvisited
    occupancy: Array  # 0 where unvisited
    counts: Array | None
    centres: tuple[Array, ...]
    arena: Arena | None
    length_unit: str

    @classmethod
    def on(cls, grid: Grid, occupancy: Array, rec: Recording) -> "PlainMap":
        """A silent cell's map, which stands for the layout of any other."""
        rates = np.where(occupancy > 0, 0.0, np.nan)
        return cls(rates, occupancy, None, tuple(grid.centres), rec.arena, rec.length_unit)

    @property
    def steps(self) -> Array:
        """The width of a bin along each axis; 1 where a single bin leaves it unknown."""
        return np.array([np.ptp(c) / (len(c) - 1) if len(c) > 1 else 1.0 for c in self.centres])

    @property
    def visited(self) -> Array:
        return ~np.isnan(self.rates)

    @property
    def points(self) -> Array:
        """The centre of every bin, (*shape, d)."""
        return np.stack(np.meshgrid(*self.centres, indexing="ij"), axis=-1)

    def unsmoothed(self) -> Array:
        """Counts over time if the map carries them, else its rates as they are."""
        if self.counts is None or not self.visited.any():
            return self.rates
        # One spike while the path clips a bin's corner would read as hundreds of Hz.
        dwelt = self.occupancy > _SHORTEST_DWELL * np.median(self.occupancy[self.visited])
        return self.counts / np.where(dwelt, self.occupancy, np.nan)

    def check_matches(self, rec: Recording) -> None:
        if self.rates.ndim != rec.ndim or self.length_unit not in ("", rec.length_unit):
            raise ValueError(
                f"The map is {self.rates.ndim}-D in {self.length_unit or 'no named unit'}, but the "
                f"recording is {rec.ndim}-D in {rec.length_unit}. Make the map from this recording."
            )


def read_map(rate_map: xr.DataArray, occupancy: ArrayLike | None = None) -> PlainMap:
    """Unpack a map. Occupancy is the argument, else the map's own, else uniform."""
    axes = _axes_of(rate_map)
    if occupancy is not None:
        rate_map = _with_occupancy(rate_map, occupancy)
    rate_map = rate_map.transpose(*axes)
    if not all(rate_map.indexes[axis].is_monotonic_increasing for axis in axes):
        rate_map = rate_map.sortby(list(axes))

    rates = np.asarray(rate_map.values, float)
    seconds = _riding(rate_map, "occupancy")
    seconds = np.ones(rates.shape) if seconds is None else seconds
    for name, values in (("rates", rates), ("occupancy", seconds)):
        bad = (values < 0) | np.isinf(values)
        if bad.any():
            raise ValueError(
                f"The map's {name} must be finite and not negative, but hold {values[bad][0]:g}. "
                "Mark unvisited bins with NaN."
            )
    visited = (seconds > 0) & ~np.isnan(rates)
    arena = rate_map.attrs.get("arena")
    return PlainMap(
        rates=np.where(visited, rates, np.nan),
        occupancy=np.where(visited, seconds, 0.0),
        counts=_riding(rate_map, "counts"),
        centres=tuple(_even_centres(rate_map, axis) for axis in axes),
        arena=Arena.from_dict(json.loads(arena)) if arena else None,
        length_unit=rate_map.attrs.get("length_unit", ""),
    )


def _axes_of(rate_map: xr.DataArray) -> tuple[str, ...]:
    example = 'xarray.DataArray(rates, coords={"x": x_centres, "y": y_centres}, dims=("x", "y"))'
    if not isinstance(rate_map, xr.DataArray):
        raise ValueError(
            f"A rate map must be labelled with its bin centres, but got {type(rate_map).__name__}. "
            f"Pass model.rate_map(), or {example}."
        )
    axes = AXES[: rate_map.ndim]
    if not axes or set(rate_map.dims) != set(axes) or not set(axes) <= set(rate_map.coords):
        raise ValueError(
            f'A rate map needs dims and coordinates "x" and "y" (or "x" alone), but has dims '
            f"{rate_map.dims} and coordinates {tuple(rate_map.coords)}. Build it as {example}."
        )
    return axes


def _with_occupancy(rate_map: xr.DataArray, occupancy: ArrayLike) -> xr.DataArray:
    if isinstance(occupancy, xr.DataArray) and set(occupancy.dims) == set(rate_map.dims):
        occupancy = occupancy.transpose(*rate_map.dims)
        if occupancy.shape == rate_map.shape:
            occupancy = occupancy.reindex_like(rate_map, method="nearest")
    seconds = np.asarray(occupancy, float)
    if seconds.shape != rate_map.shape:
        raise ValueError(
            f"occupancy has shape {seconds.shape}, but the map has {rate_map.shape}. "
            "Give the time spent in each of the map's bins."
        )
    return rate_map.assign_coords(occupancy=(rate_map.dims, seconds))


def _riding(rate_map: xr.DataArray, name: str) -> Array | None:
    """A coordinate that has one value a bin."""
    return np.asarray(rate_map.coords[name].values, float) if name in rate_map.coords else None


def _even_centres(rate_map: xr.DataArray, axis: str) -> Array:
    centres = np.asarray(rate_map.coords[axis].values, float)
    gaps = np.diff(centres)
    if len(gaps) and not (gaps.min() > 0 and gaps.max() < 1.01 * gaps.min()):
        raise ValueError(
            f"The bins along {axis} must be evenly spaced, but their centres lie {gaps.min():g} "
            f"to {gaps.max():g} apart. Interpolate the map onto even bins."
        )
    return centres
