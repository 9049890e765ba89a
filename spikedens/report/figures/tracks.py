"""Figures of a track or a maze, along which position is one number."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from spikedens._checks import require_recording
from spikedens.intensity.directional import DirectionalMap
from spikedens.recording.recording import Recording
from spikedens.report.figures import maps
from spikedens.report.figures.style import (
    BLUE,
    GREY,
    RED,
    axes_or_new,
    image,
    legend,
    line_style,
    plain,
    thin,
)
from spikedens.space.arena import Arena
from spikedens.spatial.maps import read_map

WAYS = {1: "→", -1: "←"}
_COLOURS = {1: BLUE, -1: RED}


def laps(
    rec: Recording,
    unit: str,
    ax: Axes | None = None,
    *,
    runs: pd.DataFrame | None = None,
    **dots: Any,
) -> Axes:
    """A unit's spikes lap by lap: blue toward higher position, and red toward lower.

    `runs` are some rows of ``rec.laps()``; by default all. A 2-D recording is linearized. `dots`
    go to ``Axes.plot``.
    """
    require_recording(rec)
    line = rec.linearize()
    runs = line.laps() if runs is None else runs.sort_values("start")
    ax, spikes = axes_or_new(ax), line.valid_spikes(unit)
    lap = np.searchsorted(runs["start"], spikes, "right")  # from 1, and 0 before the first
    during = spikes <= np.r_[-np.inf, runs["stop"]][lap]
    for direction, colour in _COLOURS.items():
        own = during & (np.r_[0, runs["direction"]][lap] == direction)
        maps.draw_dots(ax, np.c_[line.position_at(spikes[own]), lap[own]], dots, colour)
    _along(ax, line.arena, line.length_unit)
    ax.locator_params(axis="y", integer=True)
    ax.set(ylabel="lap", ylim=(max(len(runs), 1) + 0.5, 0.5))
    ax.set_title(plain(f"{unit}: {len(runs)} laps"))
    return ax


def directions(model: Any, ax: Axes | None = None, **style: Any) -> Axes:
    """The map for each direction of a "directional" model that was fitted to a 1-D recording.

    It may also be the maps themselves, over "direction" and "x". `style` is as in `rate_map`.
    """
    if isinstance(model, xr.DataArray) and "direction" in model.dims:
        curves = [model.sel(direction=direction) for direction in WAYS]
    else:
        if not isinstance(model, DirectionalMap) or model.rate_map().ndim != 1:
            raise ValueError('Pass a "directional" model that was fitted to rec.linearize().')
        curves = [model.rate_map(direction=direction) for direction in WAYS]
    ax, peak = axes_or_new(ax), max(float(curve.fillna(0).max()) for curve in curves)
    for curve, (direction, way) in zip(curves, WAYS.items(), strict=True):
        own = line_style(style, color=_COLOURS[direction], label=f"running {way}")
        maps.draw_map(ax, curve, "rate (Hz)", False, own, (0, 1.05 * peak or 1))
    _along(ax, read_map(curves[0]).arena, curves[0].attrs.get("length_unit", ""))
    ax.set_title(plain(f"{curves[0].name}: peak {peak:.3g} Hz"))
    legend(ax)
    return ax


def sorted_fields(
    rate_maps: Sequence[xr.DataArray] | Mapping[Any, xr.DataArray],
    ax: Axes | None = None,
    *,
    by: Sequence[xr.DataArray] | Mapping[Any, xr.DataArray] | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """A row for each 1-D rate map, scaled to its peak and sorted by where that lies.

    Sorting makes a diagonal out of noise too. To rule that out, sort `by` the same units' maps of
    other laps. `style` goes to ``Axes.pcolormesh``.
    """
    if isinstance(rate_maps, Mapping) and isinstance(by, Mapping):
        by = [by[unit] for unit in rate_maps if unit in by]
    rates = _stacked(rate_maps)
    keys = rates if by is None else _stacked(by)
    if len(keys) != len(rates):
        raise ValueError(f"by has {len(keys)} maps, but must have one for each of {len(rates)}.")
    order = np.argsort(keys.fillna(0).values.argmax(axis=1), kind="stable")
    peaks = rates.max("x")
    rows = (rates / peaks.where(peaks > 0, 1))[order].assign_coords(row=1 + np.arange(len(order)))
    ax = axes_or_new(ax)
    image(ax, rows.T, "rate over peak" * colorbar, style, vmin=0, vmax=1)
    _along(ax, read_map(rates[0]).arena, rates.attrs.get("length_unit", ""))
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    ax.set(ylabel="unit", ylim=(len(order) + 0.5, 0.5))
    return ax


def _stacked(rate_maps: Sequence[xr.DataArray] | Mapping[Any, xr.DataArray]) -> xr.DataArray:
    listed = list(rate_maps.values() if isinstance(rate_maps, Mapping) else rate_maps)
    if not listed or any(getattr(each, "dims", None) != ("x",) for each in listed):
        raise ValueError("Fields are sorted along a line. Pass a list of maps of rec.linearize().")
    if not all(np.array_equal(each["x"], listed[0]["x"]) for each in listed):
        raise ValueError("The maps have different bins. Make them in one arena, with one bin_size.")
    return xr.concat([each.reset_coords(drop=True) for each in listed], "row")


def _along(ax: Axes, arena: Arena | None, length_unit: str) -> None:
    """Label the axis of position, and mark where the arms of a maze meet."""
    maps.label_space(ax, 1, length_unit)
    if arena is not None:
        ax.set_xlim(*arena.bounds[0])
        cuts, span = arena.geometry.cuts, ax.get_xaxis_transform()
        ax.vlines(cuts, 0, 1, GREY, linewidth=thin(), transform=span)
