"""Labelled rate maps as plain arrays, checked once."""

import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spikedens._arrays import as_floats
from spikedens._types import Array
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.coverage import is_open_field
from spikedens.space.grid import Grid
from spikedens.space.mesh import Mesh

AXES = ("x", "y")
_SHORTEST_DWELL = 0.1  # of the median time in a bin
_OTHER_UNIT = 8  # a ratio of sizes that points to a mistaken length unit


@dataclass(frozen=True)
class PlainMap:
    """A rate map with x along the first axis and ascending, evenly spaced bin centres."""

    rates: Array  # Hz, NaN where unvisited
    occupancy: Array  # 0 where unvisited
    unsmoothed: Array  # counts over time if the map carries them, else the rates
    centres: tuple[Array, ...]
    arena: Arena | None
    length_unit: str
    mesh: Mesh

    @classmethod
    def on(cls, grid: Grid, occupancy: Array, rec: Recording) -> "PlainMap":
        """A silent cell's map, which stands for the layout of any other."""
        rates = np.where(occupancy > 0, 0.0, np.nan)
        return cls(rates, occupancy, rates, grid.centres, rec.arena, rec.length_unit, grid.mesh)

    @cached_property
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

    @property
    def is_open_field(self) -> bool:
        """Whether the visited bins fill a floor, where a grid or a border has meaning."""
        geometry = self.arena.geometry if self.arena else None
        return is_open_field(
            geometry, self.points[self.visited], self.occupancy.sum(), self.steps.max()
        )

    def check_matches(self, rec: Recording) -> None:
        if self.rates.ndim != rec.ndim or self.length_unit not in ("", rec.length_unit):
            raise ValueError(
                f"The map is {self.rates.ndim}-D in {self.length_unit or 'no named unit'}, but the "
                f"recording is {rec.ndim}-D in {rec.length_unit}. Make the map from this recording."
            )
        width = (self.steps * self.rates.shape).max()
        if not self.length_unit and not 1 / _OTHER_UNIT < width / rec.arena.size < _OTHER_UNIT:
            raise ValueError(
                f"The map is {width:.3g} across, but the recording's arena is {rec.arena.size:.3g} "
                f"{rec.length_unit}. Give the map's coordinates in the recording's unit."
            )


def read_map(rate_map: xr.DataArray, occupancy: ArrayLike | None = None) -> PlainMap:
    """Unpack a map. Occupancy is the argument, else the map's own, else uniform."""
    axes = _axes_of(rate_map)
    if occupancy is not None:
        rate_map = rate_map.assign_coords(given=(rate_map.dims, _aligned(occupancy, rate_map)))
    rate_map = rate_map.transpose(*axes)
    if not all(rate_map.indexes[axis].is_monotonic_increasing for axis in axes):
        rate_map = rate_map.sortby(list(axes))

    rates = np.asarray(rate_map.values, float)
    timed = _riding(rate_map, "occupancy", "given")  # the time in which the spikes were counted
    seconds = _riding(rate_map, "given", "occupancy")
    seconds = np.ones(rates.shape) if seconds is None else seconds
    for name, values in (("rates", rates), ("occupancy", seconds)):
        bad = (values < 0) | np.isinf(values)
        if bad.any():
            raise ValueError(
                f"The map's {name} must be finite and not negative, but hold {values[bad][0]:g}. "
                "Mark unvisited bins with NaN."
            )
    visited = (seconds > 0) & ~np.isnan(rates)
    rates = np.where(visited, rates, np.nan)
    centres = tuple(_even_centres(rate_map, axis) for axis in axes)
    arena = _arena_of(rate_map, centres)
    return PlainMap(
        rates=rates,
        occupancy=np.where(visited, seconds, 0.0),
        unsmoothed=_unsmoothed(rates, _riding(rate_map, "counts"), timed),
        centres=centres,
        arena=arena,
        length_unit=rate_map.attrs.get("length_unit", ""),
        mesh=Mesh(arena.geometry if arena else None, centres),
    )


def require_unit(rate_map: xr.DataArray, unit: str, rec: Recording) -> None:
    """Refuse a map that is named for another of the recording's units."""
    if rate_map.name in rec.spikes and rate_map.name != str(unit):
        raise ValueError(
            f"The map given for unit {unit!r} is that of {rate_map.name!r}. "
            f"If that is meant, pass rate_map.rename({str(unit)!r})."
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


def _aligned(occupancy: ArrayLike, rate_map: xr.DataArray) -> Array:
    """Seconds in the order of the map's own bins."""
    if isinstance(occupancy, xr.DataArray) and set(occupancy.dims) == set(rate_map.dims):
        occupancy = occupancy.transpose(*rate_map.dims)
        if occupancy.shape == rate_map.shape:
            for axis in occupancy.indexes:
                _require_same_bins(occupancy[axis], rate_map[axis])
            occupancy = occupancy.reindex_like(rate_map, method="nearest")
    seconds = as_floats(occupancy, "occupancy")
    if seconds.shape != rate_map.shape:
        raise ValueError(
            f"occupancy has shape {seconds.shape}, but the map has {rate_map.shape}. "
            "Give the time spent in each of the map's bins."
        )
    return seconds


def _require_same_bins(given: xr.DataArray, wanted: xr.DataArray) -> None:
    a, b = np.sort(given.values), np.sort(wanted.values)
    if len(b) > 1 and np.abs(a - b).max() > 0.01 * np.ptp(b) / len(b):
        raise ValueError(
            f"occupancy has bins from {a[0]:g} to {a[-1]:g} along {wanted.name}, but the map's run "
            f"from {b[0]:g} to {b[-1]:g}. Give the time spent in each of the map's bins."
        )


def _riding(rate_map: xr.DataArray, *names: str) -> Array | None:
    """The first of these coordinates that the map has, with one value a bin."""
    for name in names:
        if name in rate_map.coords:
            values = rate_map.coords[name].variable.set_dims(dict(rate_map.sizes)).values
            return np.asarray(values, float)
    return None


def _unsmoothed(rates: Array, counts: Array | None, seconds: Array | None) -> Array:
    visited = ~np.isnan(rates)
    if counts is None or seconds is None or not visited.any():
        return rates
    # One spike while the path clips a bin's corner would read as hundreds of Hz.
    dwelt = visited & (seconds > _SHORTEST_DWELL * np.median(seconds[visited]))
    return counts / np.where(dwelt, seconds, np.nan)


def _arena_of(rate_map: xr.DataArray, centres: tuple[Array, ...]) -> Arena | None:
    """The map's arena, unless the map has since been cropped, moved or rescaled."""
    if not rate_map.attrs.get("arena") or min(map(len, centres)) < 2:
        return None
    arena = Arena.from_dict(json.loads(rate_map.attrs["arena"]))
    fits = len(arena.bounds) == len(centres) and all(
        np.abs(x[[0, -1]] - ends).max() <= x[1] - x[0]
        for x, ends in zip(centres, arena.bounds, strict=True)
    )
    return arena if fits else None


def _even_centres(rate_map: xr.DataArray, axis: str) -> Array:
    centres = np.asarray(rate_map.coords[axis].values, float)
    gaps = np.diff(centres)
    if len(gaps) and not (gaps.min() > 0 and gaps.max() < 1.01 * gaps.min()):
        raise ValueError(
            f"The bins along {axis} must be evenly spaced, but their centres lie {gaps.min():g} "
            f"to {gaps.max():g} apart. Interpolate the map onto even bins."
        )
    return centres
