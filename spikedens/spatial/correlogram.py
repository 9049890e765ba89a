"""The Pearson correlation of a map with itself at every shift."""

import numpy as np
import xarray as xr
from scipy import fft

from spikedens._types import Array
from spikedens.spatial.information import is_flat
from spikedens.spatial.maps import AXES, read_map

_FEWEST_PAIRS = 20  # as in Hafting et al. 2005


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
        self._visited = visited
        self._padded = [fft.next_fast_len(2 * size - 1, real=True) for size in visited.shape]
        self._lags = np.ix_(*(np.arange(1 - size, size) for size in visited.shape))
        self._mask = fft.rfftn(visited.astype(float), self._padded)
        pairs = np.rint(self._sum_products(self._mask, self._mask))
        self._pairs = np.where(pairs >= _FEWEST_PAIRS, pairs, np.nan)

    def __call__(self, rates: Array) -> Array:
        """Correlations with 2n − 1 lags along an axis of n bins, and lag 0 in the middle."""
        values = rates[self._visited]
        if is_flat(values):
            return np.full(self._pairs.shape, np.nan)
        scaled = np.where(self._visited, (rates - values.mean()) / values.std(), 0.0)
        first, second = fft.rfftn(scaled, self._padded), fft.rfftn(scaled**2, self._padded)
        mean = self._sum_products(first, self._mask) / self._pairs
        variance = self._sum_products(second, self._mask) / self._pairs - mean**2
        variance[variance < 1e-8] = np.nan  # all that is left is the transform's rounding
        covariance = self._sum_products(first, first) / self._pairs - mean * np.flip(mean)
        return np.clip(covariance / np.sqrt(variance * np.flip(variance)), -1.0, 1.0)

    def _sum_products(self, a: Array, b: Array) -> Array:
        """Σₓ a(x)·b(x + lag), from the transforms of a and b."""
        return fft.irfftn(a.conj() * b, self._padded)[self._lags]
