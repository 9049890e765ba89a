"""Every score of a rate map, by name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid
from spikedens.spatial import information
from spikedens.spatial.fields import label_fields
from spikedens.spatial.maps import PlainMap, read_map, require_unit
from spikedens.spatial.patterns import gridness
from spikedens.spatial.patterns.borders import Walls
from spikedens.spatial.patterns.correlogram import Correlator
from spikedens.spatial.tuning import tuning_scores
from spikedens.spatial.visits import visits_of

_RIM = 0.12  # of the way from a wall to the middle: 3 of the default bins in a square or circle
_MOST_BINS_IN_TIME = 200  # along a floor: ten folds of finer maps would take gigabytes
_BINS_AT_ONCE = 1 << 15  # so that their autocorrelograms stay in the processor's cache
_OF_RATES: dict[str, Callable[[Array, Array], Array]] = {
    "information": information.information,
    "sparsity": information.sparsity,
    "mean_rate": information.mean_rate,
}
_OF_PATTERN = (
    "peak_rate",
    "n_fields",
    "grid_score",
    "grid_spacing",
    "grid_orientation",
    "border_score",
)


def spatial_scores(
    rate_map: xr.DataArray,
    rec: Recording | None = None,
    unit: str | None = None,
    *,
    occupancy: ArrayLike | None = None,
) -> pd.Series:
    """The scores that papers on place, grid and border cells report.

    Parameters
    ----------
    rate_map
        From a model's ``rate_map()`` or `binned_rate_map`, or any DataArray in Hz over evenly
        spaced coordinates "x" and "y" (or "x" alone), with NaN where unvisited.
    rec, unit
        The recording behind the map, and the unit, which is by default the map's name. They add
        ``information_cv``, ``stability``, ``heading_vector_length``, ``preferred_heading``
        (degrees) and ``speed_score``.
    occupancy
        The time spent in each bin. By default the map's own; uniform if it carries none.

    Returns
    -------
    pandas.Series
        ``information`` (bits per spike), ``sparsity``, ``mean_rate`` and ``peak_rate`` (Hz),
        ``n_fields``, ``grid_score``, ``grid_spacing`` (in the map's length unit),
        ``grid_orientation`` (degrees from +x towards +y, 0 to 60), ``border_score`` and
        ``coherence``. A score that does not apply is NaN.

    Examples
    --------
    >>> rate_map = xr.DataArray([1.0, 3.0], coords={"x": [5.0, 15.0]})
    >>> print(f"{spatial_scores(rate_map)['information']:.3f}")
    0.189
    """
    plain = read_map(rate_map, occupancy)
    names = [*_OF_RATES, *_OF_PATTERN]
    scores = dict(zip(names, Scorer(plain)(plain.rates[None], names)[0], strict=True))
    scores["coherence"] = information.coherence(plain.mesh, plain.unsmoothed)
    if rec is not None:
        require_recording(rec)
        if unit is None and rate_map.name is None:
            raise ValueError("The map has no name to tell which unit it shows. Pass unit=.")
        unit = str(rate_map.name) if unit is None else unit
        require_unit(rate_map, unit, rec)
        scores |= _scores_in_time(plain, rec, unit)
    series = pd.Series(scores, name=rate_map.name, dtype=float)
    series.attrs["length_unit"] = plain.length_unit
    return series


def _scores_in_time(plain: PlainMap, rec: Recording, unit: str) -> dict[str, float]:
    plain.check_matches(rec)
    finest = rec.arena.size / _MOST_BINS_IN_TIME if rec.ndim == 2 else 0
    visits = visits_of(rec, Grid(rec.arena, max(plain.steps.max(), finest)))
    ticks = visits.ticks_of(rec, unit)
    return {
        "information_cv": information.cross_validated_information(visits, ticks),
        "stability": information.stability(visits, ticks),
        **tuning_scores(rec, unit),
    }


class Scorer:
    """Scores many maps that have the bins, occupancy and arena of one, sharing that work."""

    def __init__(self, like: PlainMap) -> None:
        self._like = like

    def __call__(self, maps: Array, names: Sequence[str]) -> Array:
        """The scores (n, names) of maps (n, *shape) that are NaN where unvisited."""
        if not self._like.occupancy.any():
            return np.full((len(maps), len(names)), np.nan)
        columns = {n: _OF_RATES[n](maps, self._like.occupancy) for n in names if n in _OF_RATES}
        if "grid_score" in names:
            columns["grid_score"] = self._grid_scores(maps)
        if others := set(names) - set(columns):
            rows = [self._of_pattern(rates.astype(float), others) for rates in maps]
            columns |= {name: np.array([row.get(name, np.nan) for row in rows]) for name in others}
        return np.column_stack([columns[name] for name in names])

    def _grid_scores(self, maps: Array) -> Array:
        if not self._is_open:
            return np.full(len(maps), np.nan)
        # The Moser laboratory's score takes unvisited bins as silent. Following it keeps ours
        # comparable with published ones.
        filled = np.where(self._like.visited, maps, 0)
        filled[information.is_flat(maps[:, self._like.visited])] = 0
        batches = np.array_split(filled, min(filled.size // _BINS_AT_ONCE + 1, len(filled)))
        steps = self._like.steps
        return np.hstack([gridness.grid_score(self._over_all_bins(x), steps) for x in batches])

    def _of_pattern(self, rates: Array, names: set[str]) -> dict[str, float]:
        """The scores asked for that apply to a map, with any that come at no further cost."""
        scores, steps = {"peak_rate": np.nanmax(rates)}, self._like.steps
        patterned = self._is_open and not information.is_flat(rates[self._like.visited])
        if names & {"n_fields", "border_score"}:
            fields = label_fields(replace(self._like, rates=rates))
            scores["n_fields"] = fields.max()
            if patterned:
                scores["border_score"] = self._walls.border_score(rates, fields)
        if patterned and names & {"grid_spacing", "grid_orientation"}:
            layout = gridness.spacing_and_orientation(self._over_interior(rates), steps)
            scores["grid_spacing"], scores["grid_orientation"] = layout
        return scores

    @cached_property
    def _is_open(self) -> bool:
        return min(self._like.rates.shape) > 1 and self._like.is_open_field

    @cached_property
    def _over_all_bins(self) -> Correlator:
        return Correlator(np.ones_like(self._like.visited))

    @cached_property
    def _over_interior(self) -> Correlator:
        # Smoothing drags the fields at a wall outward, which would stretch the spacing by 1 to 2%.
        return Correlator(self._walls.interior(_RIM))

    @cached_property
    def _walls(self) -> Walls:
        return Walls(self._like)
