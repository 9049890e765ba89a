"""The Pearson correlation of a map with itself at every shift."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import fft

from spikedens._types import Array
from spikedens.spatial.information import is_flat
from spikedens.spatial.maps import AXES, read_map

_FEWEST_PAIRS = 20  # as in Hafting et al. 2005
_LONGEST_BAND = 400  # bins, up to which a sum over a window is quicker as a matrix product


def autocorrelogram(rate_map: xr.DataArray) -> xr.DataArray:
    """The correlation of a rate map with itself, shifted by every whole number of bins.

    Each value is Pearson's r over the pairs of bins that were both visited. It is NaN where there
    are fewer than 20 such pairs, or where the map is flat over them.

    Returns
    -------
    xarray.DataArray
        Over the dims "x_lag" and "y_lag" (or "x_lag" alone), in the map's length unit.
    """
    plain = read_map(rate_map)
    unit = {"units": plain.length_unit}
    lags = [
        (f"{axis}_lag", np.arange(1 - size, size) * step, {"long_name": f"shift in {axis}", **unit})
        for axis, size, step in zip(AXES, plain.rates.shape, plain.steps, strict=False)
    ]
    values = Correlator(plain.visited)(plain.rates)
    return xr.DataArray(values, lags, name=rate_map.name, attrs={"length_unit": plain.length_unit})


class Correlator:
    """Autocorrelates maps that share their visited bins, by Fourier transforms.

    With a = map(x), b = map(x + lag), and means ⟨·⟩ over the x where both are visited::

        r(lag) = (⟨ab⟩ − ⟨a⟩⟨b⟩) / √(var a · var b)

    The moments of b are those of a at the opposite lag.
    """

    def __init__(self, visited: Array) -> None:
        self._visited, self._axes = visited, tuple(range(-visited.ndim, 0))
        self._padded = [fft.next_fast_len(2 * size - 1, real=True) for size in visited.shape]
        self._mask = self._transform(visited.astype(float))
        self._is_block = visited.ndim == 2 and visited.all() and max(visited.shape) <= _LONGEST_BAND
        pairs = np.rint(self._sums(visited.astype(float)))
        self._pairs = np.where(pairs >= _FEWEST_PAIRS, pairs, np.nan)

    def __call__(self, maps: Array) -> Array:
        """Correlations of maps (..., *shape), in their precision.

        An axis of n bins has 2n − 1 lags, with lag 0 in the middle.
        """
        values, pairs = maps[..., self._visited], self._pairs.astype(maps.dtype)
        if not values.size:
            return np.broadcast_to(pairs, (*values.shape[:-1], *pairs.shape))
        sd = np.where(is_flat(values), np.nan, values.std(axis=-1))[..., None]
        scaled = np.zeros(maps.shape, maps.dtype)
        scaled[..., self._visited] = (values - values.mean(axis=-1, keepdims=True)) / sd
        mean = self._sums(scaled) / pairs
        variance = self._sums(scaled**2) / pairs - mean**2
        variance[variance < np.finfo(maps.dtype).eps ** 0.5] = np.nan  # only rounding is left
        covariance = self._by_lag(np.abs(self._transform(scaled)) ** 2) / pairs
        covariance -= mean * np.flip(mean, self._axes)
        return np.clip(covariance / np.sqrt(variance * np.flip(variance, self._axes)), -1, 1)

    def _sums(self, a: Array) -> Array:
        """Σ a(x) over the x where x + lag was visited."""
        if not self._is_block:
            return self._by_lag(self._transform(a).conj() * self._mask)
        down, across = (np.tri(2 * n - 1, n) - np.tri(2 * n - 1, n, -n) for n in a.shape[-2:])
        return down[:, ::-1].astype(a.dtype) @ a @ across[:, ::-1].T.astype(a.dtype)

    def _transform(self, a: Array) -> Array:
        return fft.rfftn(a, self._padded, self._axes)

    def _by_lag(self, product: Array) -> Array:
        """Σₓ a(x)·b(x + lag), from the conjugate transform of a times the transform of b."""
        sums = fft.irfftn(product, self._padded, self._axes)
        for axis, size in zip(self._axes, self._visited.shape, strict=True):
            sums = sums.take(np.arange(1 - size, size), axis)
        return sums
