"""Whether a model puts the spikes in the right places, which the KS test does not show."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from spikedens._limits import CHUNK
from spikedens._types import Array
from spikedens.evaluation.predictions import Prediction
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

_FEWEST_SPIKES = 10  # observed or predicted, below which the statistic is far from normal
_LOW_RATE = 0.03  # of the map's mean, added before the logarithm so that silent places count less
_FLAT = 1e-6  # the SD of the log map, below which it has no trend
_SMOOTHING = 2.5  # bins, for the picture: about the smallest region that a short test resolves


@dataclass(frozen=True, eq=False)
class ResidualResult:
    """The outcome of `residual_test`.

    Attributes
    ----------
    statistic : float
        Standard normal under the model. Above 0, the spikes follow the map more closely than the
        model says; below 0, less.
    pvalue : float
        The chance of a statistic so far from 0, or NaN with a `reason`.
    residuals : xarray.DataArray
        Observed against predicted spikes around each place, in standard deviations. Its
        coordinates ``observed`` and ``predicted`` hold the spikes of each bin.
    reason : str
    """

    statistic: float
    pvalue: float
    residuals: xr.DataArray = field(repr=False)
    reason: str = ""


def residual_test(
    model: Any, rec: Recording, unit: str | None = None, *, reference: Any = None
) -> ResidualResult:
    """Test whether held-out spikes lie as far up a rate map as `model` predicts.

    With g the log of the map at the animal's position, centred on its mean under λ::

        z = Σ g(spike) / √(∫ g² λ dt)

    Under the true intensity z is standard normal, however the cell bursts. A wrong mean rate alone
    does not move it.

    Parameters
    ----------
    model
        Any object with ``intensity(rec, times)``.
    rec : Recording
        Time that neither the model nor the map was fitted to.
    unit : str, optional
        Needed only if the model does not name its unit and `rec` has several.
    reference : rate map or fitted model, optional
        The map. By default that of the model's own training time.
    """
    prediction = Prediction.of(model, rec, unit)
    if not rec.duration:
        raise ValueError("The recording has no valid time. Check its epochs and speed filter.")
    return residuals_of(prediction, model if reference is None else reference)


def residuals_of(prediction: Prediction, reference: Any) -> ResidualResult:
    rec, (times, seconds), expected = prediction.rec, prediction.nodes, prediction.expected
    picture = _picture(prediction)
    at_nodes, at_spikes = (
        np.concatenate([_rates_of(reference, rec, places) for _, places in _along(rec, each)])
        for each in (times, prediction.spikes)
    )
    if min(len(at_spikes), expected.sum()) < _FEWEST_SPIKES:
        reason = f"It needs {_FEWEST_SPIKES} spikes, both observed and predicted."
        return ResidualResult(np.nan, np.nan, picture, reason)
    known = np.isfinite(at_nodes)
    if not known.all():
        at_nodes, seconds, expected = at_nodes[known], seconds[known], expected[known]
    if expected.any() and at_nodes.any():
        low = _LOW_RATE * np.average(at_nodes, weights=seconds)
        trend = np.log(at_nodes + low)
        centre = np.average(trend, weights=expected)
        if (variance := expected @ (trend - centre) ** 2) > _FLAT**2 * expected.sum():
            z = float(np.nansum(np.log(at_spikes + low) - centre) / np.sqrt(variance))
            return ResidualResult(z, float(2 * ndtr(-abs(z))), picture)
    return ResidualResult(np.nan, np.nan, picture, "The map is flat, so it has no trend.")


def _along(rec: Recording, times: Array) -> Iterator[tuple[slice, Array]]:
    """The places at the times, a part at a time, which bounds the memory."""
    for start in range(0, max(len(times), 1), CHUNK):
        part = slice(start, start + CHUNK)
        yield part, rec.position_at(times[part])


def _rates_of(reference: Any, rec: Recording, places: Array) -> Array:
    if hasattr(reference, "mean_rate") and not isinstance(reference, xr.DataArray):
        return np.asarray(reference.mean_rate(places))
    axes = ("x", "y")[: rec.ndim]
    if not isinstance(reference, xr.DataArray) or set(reference.dims) != set(axes):
        raise ValueError(
            f"A {type(reference).__name__} gives no rate map over {axes} to test along. "
            "Pass one as reference=, such as sd.binned_rate_map(train, unit)."
        )
    if reference.attrs.get("length_unit", rec.length_unit) != rec.length_unit:
        raise ValueError(
            f"The reference is in {reference.attrs['length_unit']}, but the recording in "
            f"{rec.length_unit}. Make the map from the same recording's training time."
        )
    at = {axis: xr.DataArray(x, dims="place") for axis, x in zip(axes, places.T, strict=True)}
    return reference.reset_coords(drop=True).sortby(list(axes)).sel(at, method="nearest").values


def _picture(prediction: Prediction) -> xr.DataArray:
    rec, (times, widths), grid = prediction.rec, prediction.nodes, Grid(prediction.rec.arena)
    seconds, predicted = np.zeros((2, *grid.shape))
    for part, places in _along(rec, times):
        seconds += grid.total(places, widths[part])
        predicted += grid.total(places, prediction.expected[part])
    observed = grid.total(rec.position_at(prediction.spikes))
    # The root of a count has an SD of a half, and a Gaussian's weights vary less than a count's.
    above, below = (np.sqrt(grid.mesh.smooth(x, _SMOOTHING) + 0.5) for x in (observed, predicted))
    scores = 2 * 2 ** (rec.ndim / 4) * (above - below)
    picture = grid.label(scores, seconds, observed, rec.length_unit, prediction.unit)
    picture = picture.rename(counts="observed").assign_coords(predicted=(picture.dims, predicted))
    return picture.assign_attrs(units="SD", long_name="observed less predicted spikes")
