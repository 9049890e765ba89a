"""What a unit's maps for the two directions of a track say of it."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from spikedens.intensity.base import chosen_unit
from spikedens.intensity.directional import DirectionalMap
from spikedens.recording.recording import Recording
from spikedens.spatial.fields import find_fields

DIRECTIONS = (1, -1)
SCORES = ("field_size", "directionality", "preferred_direction")
_SELDOM = 0.1  # of the other direction's time in a bin, below which a direction was hardly run
_LEAST_SHARED = 0.2  # the share of the spikes that must lie where the animal ran both ways


def track_scores(rec: Recording, unit: str | None = None) -> pd.Series:
    """A unit's field size and directionality on a track or a maze. A 2-D one is linearized.

    From the maps r₊ and r₋ of the "directional" model, over the bins that were run both ways::

        directionality = Σ |r₊ − r₋| / Σ (r₊ + r₋)

    It is 0 if they are the same, and 1 if the unit never fires at one place in both directions.

    Returns
    -------
    pandas.Series
        ``directionality``, NaN where the unit's places were run one way only;
        ``preferred_direction``, +1 or −1, which has the higher peak; and ``field_size``, the length
        of that direction's strongest field by `find_fields`.
    """
    unit = chosen_unit(rec, unit)
    return pd.Series(scores_of(maps_by_direction(rec.linearize(), unit)), name=unit)


def maps_by_direction(line: Recording, unit: str) -> xr.DataArray:
    """Rates over "direction" and "x", NaN where the animal seldom or never ran that way."""
    model = DirectionalMap().fit(line, unit)
    maps = [model.rate_map(direction=direction) for direction in DIRECTIONS]
    both = xr.concat(maps, "direction", coords=["occupancy", "counts"], compat="equals")
    del both.attrs["direction"]
    usual = both["occupancy"] >= _SELDOM * both["occupancy"].max("direction")
    return both.where(usual).assign_coords(direction=list(DIRECTIONS))


def scores_of(maps: xr.DataArray) -> dict[str, float]:
    rates, counts = maps.values, maps["counts"].values
    if not counts.any():
        return dict.fromkeys(SCORES, np.nan)
    stronger, shared = np.nan_to_num(rates).max(axis=1).argmax(), np.isfinite(rates).all(axis=0)
    directionality = np.nan
    if counts[:, shared].sum() >= _LEAST_SHARED * counts.sum():
        directionality = np.ptp(rates[:, shared], axis=0).sum() / rates[:, shared].sum()
    sizes = find_fields(maps[stronger])["size"]
    size = sizes.iloc[0] if len(sizes) else np.nan
    return dict(zip(SCORES, (size, directionality, float(DIRECTIONS[stronger])), strict=True))
