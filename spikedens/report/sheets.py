"""Which panels the report shows: of a unit, of a population, and of a change between sessions."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from spikedens.evaluation.comparison import Comparison
from spikedens.population.correlograms import correlogram
from spikedens.recording.recording import Recording
from spikedens.report.figures import comparison, many, maps, rhythm, spatial, tracks
from spikedens.report.figures.style import GREY
from spikedens.report.pictures import LOW, SIDE, Panel, Picture, picture, webp
from spikedens.spatial.patterns.correlogram import autocorrelogram
from spikedens.spatial.tuning import heading_tuning, speed_tuning

_THUMBNAIL = 50  # pixels
_MOST_BINS = {1: 2000, 2: 200}  # along a map's side, by dimension: more would not show
_LAGS = 0.3  # seconds: two cycles of theta


class Track(NamedTuple):
    line: Recording
    laps: pd.DataFrame
    maps: xr.DataArray  #: Over "direction" and "x".


class Portrait(NamedTuple):
    """What is drawn of one unit. Without `answers` it is only its maps and its models."""

    rec: Recording
    result: Comparison
    rate_map: xr.DataArray
    answers: bool = True
    track: Track | None = None
    phase: str | None = None


def unit_sheet(of: Portrait) -> Picture:
    place, result = _place_panels(of), of.result
    ks, intensity, history = (
        Panel("KS plot", partial(comparison.draw_ks, result)),
        Panel("intensity", partial(comparison.draw_intensity, result), stretches=True),
        Panel("history", partial(comparison.draw_history, result)),
    )
    if not result.ks:
        return picture([(SIDE, place)], of.answers)
    if not of.answers:
        return picture([(SIDE, [*place, ks]), (LOW, [intensity, history])], False)
    fit = [ks, Panel("residuals", partial(comparison.draw_residuals, result)), intensity]
    return picture([(SIDE, place), (SIDE, fit), (LOW, [history, *_timing_panels(of)])], True)


def population_sheet(table: pd.DataFrame, by_direction: Sequence[xr.DataArray]) -> Picture:
    """The labels and the scores of a table of `analyze`, and any fields along a track."""
    units, shown = many.summarised(table)
    panels = [Panel("labels", partial(many.label_counts, units), "Labels", indent=0.35)]
    for column, label in shown.items():
        panels.append(
            Panel(column.replace("_", " "), partial(many.score_spread, units, column, label))
        )
    fields = []
    for direction, way in tracks.WAYS.items():
        rows = [each.sel(direction=direction) for each in by_direction]
        # A unit has a row where it fires, and is not scaled up from its silence the other way.
        rows = [r for r, both in zip(rows, by_direction, strict=True) if r.max() > both.max() / 2]
        if rows:
            draw = partial(tracks.sorted_fields, rows, colorbar=False)
            fields.append(
                Panel(f"fields {way}", draw, f"Fields of spatial units, running {way}", True)
            )
    return picture([(LOW, panels[:4]), (LOW, panels[4:]), (SIDE, fields)], True)


def change_sheet(table: pd.DataFrame, vector: xr.DataArray | None) -> Picture:
    """The result of `remapping`, and of `population_correlation`."""

    def spread(ax: Axes) -> None:
        units = table.assign(changed=table["pvalue"] <= 0.05)
        many.score_spread(units, "correlation", "changed", ax, bins=np.linspace(-1, 1, 21))

    def ratios(ax: Axes) -> None:
        with np.errstate(divide="ignore"):
            ax.plot(table["correlation"], np.log2(table["rate_ratio"]), "o", color=GREY, ms=4)
        ax.set(xlabel="correlation", ylabel="log₂ of the rate ratio", xlim=(-1, 1))

    panels = [
        Panel("correlations", spread, "Changed maps"),
        Panel("rates", ratios, "Rates"),
    ]
    if vector is not None:
        draw = partial(maps.rate_map, _coarse(vector), colorbar=False)
        panels.append(Panel("population", draw, "Population vector, −1 to 1", vector.ndim == 1))
    return picture([(SIDE, panels)], True)


def thumbnail(rate_map: xr.DataArray, peak: float | None = None) -> bytes:
    """A rate map as a tiny WebP file. A 1-D map becomes a strip."""
    values = _coarse(rate_map, _THUMBNAIL).values
    values = values if values.ndim == 2 else np.tile(values[:, None], 12)
    scaled = values.T[::-1] / (peak or float(rate_map.max()) or 1)
    return webp(mpl.colormaps["viridis"](scaled, bytes=True), quality=80)


def _place_panels(of: Portrait) -> list[Panel]:
    rec, unit, rates = of.rec, of.result.unit, _coarse(of.rate_map)
    title = f"Rate map, 0 to {float(of.rate_map.max()):.3g} Hz"
    panels = [
        Panel("spikes", partial(maps.spikes_on_path, rec, unit), "Spikes on the path"),
        Panel("map", partial(maps.rate_map, rates, colorbar=False), title),
    ]
    if of.track:
        laps = partial(tracks.laps, of.track.line, unit, runs=of.track.laps)
        ways = Panel("directions", partial(tracks.directions, of.track.maps), "Rate by direction")
        title = f"Spikes on {len(of.track.laps)} laps"
        return [*panels, *[Panel("laps", laps, title)] * bool(len(of.track.laps)), ways]
    draw = partial(spatial.autocorrelogram, autocorrelogram(rates), colorbar=False)
    panels.append(Panel("autocorrelogram", draw, "Autocorrelogram, −1 to 1"))
    return panels + [_movement_panel(rec, unit)] * of.answers


def _movement_panel(rec: Recording, unit: str) -> Panel:
    if rec.heading is None:
        return Panel("speed", partial(spatial.tuning_curve, speed_tuning(rec, unit)), "Speed")
    curve = heading_tuning(rec, unit)
    title = f"Head direction, to {float(curve.max()):.3g} Hz"
    return Panel("heading", partial(spatial.polar, curve), title, projection="polar")


def _timing_panels(of: Portrait) -> list[Panel]:
    rec, unit = of.rec, of.result.unit
    lags = max(_LAGS, 10 * (rec.bin_width or 0))
    draw = partial(rhythm.correlogram, correlogram(rec, unit, max_lag=lags))
    panels = [Panel("spike autocorrelogram", draw, "Spike autocorrelogram", True)]
    if of.phase:
        histogram, precession = rhythm.phase_histogram, rhythm.phase_precession
        panels.append(Panel("phase", partial(histogram, rec, unit, of.phase), "Phase of spikes"))
        along = of.track.line if of.track else rec
        draw = partial(precession, along, unit, of.phase)
        panels.append(Panel("precession", draw, "Phase against position"))
    return panels


def _coarse(rate_map: xr.DataArray, most: int | None = None) -> xr.DataArray:
    """Every so many bins of a fine map, down to the `most` along a side."""
    step = -(-max(rate_map.shape) // (most or _MOST_BINS[rate_map.ndim]))
    return rate_map.isel(dict.fromkeys(rate_map.dims, slice(None, None, step)))
