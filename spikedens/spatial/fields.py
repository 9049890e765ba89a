"""Firing fields: connected patches of bins where the rate is high."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from spikedens._types import Array
from spikedens.spatial.information import is_flat
from spikedens.spatial.maps import AXES, PlainMap, read_map

THRESHOLD = 0.3  # of the peak rate
_SMALLEST_SHARE = 0.01  # of the visited area
_FLOOR = 0.1  # the quantile of a map that stands for its rate outside any field
_LEAST_CONTRAST = 2.0  # peak over floor; the fitted maps of untuned cells stay well below it


def find_fields(
    rate_map: xr.DataArray, *, threshold: float = THRESHOLD, min_size: float | None = None
) -> pd.DataFrame:
    """The firing fields of a map, strongest first.

    Parameters
    ----------
    rate_map
        A smooth map. It has no fields unless its peak is twice its floor, the lowest tenth.
    threshold
        A field is a connected patch of bins above this share of the map's peak rate. If the
        floor itself is above that, it is this share of the way from the floor to the peak.
    min_size
        The smallest field that counts: an area in the map's unit squared, or a length on a track.
        By default 1% of the visited part of the map. Where all patches are small, as in a fine
        grid, it is half of the largest, down to two bins a side.

    Returns
    -------
    pandas.DataFrame
        A row a field, numbered from 1: ``x`` and ``y`` (the rate-weighted centre), ``size``,
        ``peak_rate`` (Hz), and ``peak_x`` and ``peak_y`` (the centre of the highest bin).
    """
    plain = read_map(rate_map)
    labels = label_fields(plain, threshold, min_size)
    axes, points = AXES[: labels.ndim], plain.points
    rows = []
    for number in range(1, labels.max() + 1):
        rates, places = plain.rates[labels == number], points[labels == number]
        centre = plain.mesh.centre(places, rates)
        size = len(rates) * plain.steps.prod()
        rows.append([*centre, size, rates.max(), *places[rates.argmax()]])
    columns = [*axes, "size", "peak_rate", *(f"peak_{axis}" for axis in axes)]
    index = pd.RangeIndex(1, len(rows) + 1, name="field")
    return pd.DataFrame(rows, index, columns, dtype=float)


def label_fields(
    plain: PlainMap, threshold: float = THRESHOLD, min_size: float | None = None
) -> Array:
    """The number of each bin's field, from 1 for the strongest; 0 outside every field."""
    if not 0 < threshold < 1:
        raise ValueError(
            f"threshold is {threshold!r}, but is a share of the peak rate. Give one in (0, 1)."
        )
    if min_size is not None and not min_size >= 0:
        raise ValueError(f"min_size is {min_size!r}. Give an area (or a length) of 0 or more.")
    rates, visited = plain.rates, plain.visited
    ranked = np.sort(rates[visited])
    if is_flat(ranked):
        return np.zeros(rates.shape, int)
    floor, peak = ranked[int(_FLOOR * len(ranked))], ranked[-1]
    if peak < _LEAST_CONTRAST * floor:
        return np.zeros(rates.shape, int)

    # Corners connect too, so that a line of unvisited bins seldom cuts a field in two.
    base = 0 if floor < threshold * peak else floor
    high = rates > base + threshold * (peak - base)
    patches, count = plain.mesh.patches(high)
    peaks = np.zeros(count + 1)
    np.maximum.at(peaks, patches[high], rates[high])
    sizes = np.bincount(patches.ravel())[1:]
    usual = min(_SMALLEST_SHARE * visited.sum(), max(sizes.max() / 2, 2**rates.ndim))
    fewest = usual if min_size is None else min_size / plain.steps.prod()
    kept = 1 + np.flatnonzero(sizes >= fewest * (1 - 1e-9))
    numbers = np.zeros(count + 1, int)
    numbers[kept[np.argsort(-peaks[kept], kind="stable")]] = np.arange(1, len(kept) + 1)
    return numbers[patches]
