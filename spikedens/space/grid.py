"""The bins of a rate map."""

import json
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import plain_lengths
from spikedens._limits import MAX_BINS, check_size
from spikedens._types import Array
from spikedens.density.lattice import grid_points
from spikedens.space.arena import Arena
from spikedens.space.mesh import Mesh

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING = 1e-7  # of a bin, so that a change of length unit moves no point across an edge
_BYTES_A_BIN = 750  # at the peak of scoring a map, most of it for the autocorrelogram


def _advice(arena: Arena, most: float) -> str:
    """A sentence that names a `bin_size` which gives no more than so many bins."""
    sides = np.ptp(arena.bounds, axis=1)
    size = float(f"{(sides.prod() / most) ** (1 / len(sides)):.2g}")
    while np.ceil(sides / size).prod() > max(most, 1):
        size = float(f"{1.1 * size:.2g}")
    return f"Use a bin_size of at least {np.format_float_positional(size, trim='-')}."


class Grid:
    """Square bins over an arena's bounds: by default 50 along the longest side.

    >>> Grid(Arena.rectangle(x=(0, 100), y=(0, 50))).shape
    (50, 25)
    """

    def __init__(self, arena: Arena, bin_size: float | None = None, most: int = MAX_BINS) -> None:
        side = arena.geometry.usual_bin if bin_size is None else bin_size
        if not (isinstance(plain_lengths(side, "bin_size"), Real) and 0 < side <= arena.size):
            raise ValueError(
                f"bin_size is {bin_size}, but must be a positive length in the recording's unit. "
                f"In that unit the arena is {arena.size:.3g} across."
            )
        self.arena, self.bin_size = arena, float(side)
        low, high = arena.bounds.T
        bins = np.maximum(np.ceil((high - low) / self.bin_size - _ROUNDING), 1)
        if bins.prod() > most:
            check_size(bins.prod(), most, "bins", _advice(arena, most), _BYTES_A_BIN)
        if arena.geometry.period:  # or the last bin would overlap the first
            self.bin_size = arena.geometry.period / float(bins[0])
        self.shape = tuple(int(n) for n in bins)
        self.edges = tuple(
            start + self.bin_size * np.arange(n + 1)
            for start, n in zip(low, self.shape, strict=True)
        )
        self.centres = tuple(edges[:-1] + self.bin_size / 2 for edges in self.edges)

    @cached_property
    def mesh(self) -> Mesh:
        """The centres of the bins, with their neighbours and smoothing."""
        return Mesh(self.arena.geometry, self.centres)

    def points(self) -> Array:
        """The centre of every bin in C order, shape (bins, d)."""
        return grid_points(self.centres)

    def index(self, points: ArrayLike) -> Array:
        """The flat bin of each of the (n, d) points: −1 outside the grid, and for NaN."""
        axes = np.asarray(points, dtype=float).reshape(-1, len(self.shape)).T
        flat, inside = np.zeros(axes.shape[1]), np.ones(axes.shape[1], dtype=bool)
        for axis, edges, n in zip(axes, self.edges, self.shape, strict=True):
            steps = (axis - edges[0]) / self.bin_size + _ROUNDING
            inside &= (steps >= 0) & (steps <= n + 2 * _ROUNDING)
            flat = flat * n + np.minimum(np.floor(steps), n - 1)
        return np.where(inside, flat, -1).astype(np.intp)

    def total(self, points: Array, weights: Array | None = None) -> Array:
        """The number of (n, d) points in each bin, or their weight. Those outside are left out."""
        totals = np.bincount(self.index(points) + 1, weights, np.prod(self.shape) + 1)
        return totals[1:].reshape(self.shape)

    def label(
        self, rates: ArrayLike, occupancy: Array, counts: Array, length_unit: str, name: str
    ) -> "xr.DataArray":
        """A rate map in Hz with dims ("x", "y") or ("x",), NaN where the animal never was."""
        import xarray as xr

        dims = ("x", "y")[: len(self.shape)]
        coords: dict[str, tuple] = {
            dim: (dim, centres, {"units": length_unit})
            for dim, centres in zip(dims, self.centres, strict=True)
        }
        coords["occupancy"] = (dims, np.reshape(occupancy, self.shape), {"units": "s"})
        coords["counts"] = (dims, np.reshape(counts, self.shape))
        values = np.where(coords["occupancy"][1] > 0, np.reshape(rates, self.shape), np.nan)
        arena = json.dumps(self.arena.to_dict())
        attrs = {"units": "Hz", "length_unit": length_unit, "arena": arena}
        return xr.DataArray(values, coords, dims, name=name, attrs=attrs)
