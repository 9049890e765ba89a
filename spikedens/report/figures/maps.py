"""Figures of where a unit fires."""

from __future__ import annotations

import json
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from spikedens._checks import require, require_recording
from spikedens._types import Array
from spikedens.recording.recording import Recording
from spikedens.report.figures.style import (
    BLUE,
    GREY,
    RED,
    axes_or_new,
    image,
    line_style,
    plain,
    thin,
)
from spikedens.space.arena import Arena

_MOST_CORNERS = 100_000  # a longer path fills the arena whichever corners are drawn
_LEAP = 0.1  # of a track: a longer step between two samples was not run
_PATH = "#d3d6db"
_RESIDUAL_REACH = 4.0  # standard deviations, at which chance leaves a map pale


def spikes_on_path(rec: Recording, unit: str, ax: Axes | None = None, **dots: Any) -> Axes:
    """The path over valid time, with a dot for each spike. A 1-D path is drawn against time.

    `dots` go to ``Axes.plot``, as `color` and `markersize` do.
    """
    require_recording(rec)
    spikes = rec.valid_spikes(unit)
    ax = axes_or_new(ax)
    ax.plot(*_unbroken(rec, _places(rec, _path_times(rec))).T, color=_PATH, linewidth=thin())
    draw_dots(ax, _places(rec, spikes), dots)
    label_space(ax, rec.ndim, rec.length_unit)
    if rec.ndim == 1:
        ax.set_ylabel("time (s)")
    else:
        if len(lines := rec.arena.geometry.lines):
            ax.add_collection(LineCollection(list(lines), colors=GREY, linewidths=thin(0.6)))
        ax.set(xlim=rec.arena.bounds[0], ylim=rec.arena.bounds[1], aspect="equal")
    ax.set_title(plain(f"{unit}: {len(spikes):,} spikes"))
    return ax


def rate_map(rates: Any, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
    """A rate map, or that of a fitted model, from 0 Hz to its peak. Unvisited bins are blank.

    `style` goes to ``Axes.pcolormesh``: give several maps one `vmax` to share a scale. A 1-D map is
    a curve, which takes `vmin` and `vmax` as its limits and passes the rest to ``Axes.plot``.
    """
    if not isinstance(rates, xr.DataArray):
        require(rates, "rates", "a rate map or a fitted model", "rate_map")
        rates = rates.rate_map()
    if not 0 < rates.ndim <= 2 or "unit" in rates.dims or "session" in rates.dims:
        raise ValueError(f"rates has the dims {rates.dims}. Select one map, as by .sel(unit=...).")
    ax, peak, units = axes_or_new(ax), float(rates.fillna(0).max()), rates.attrs.get("units")
    name = "" if rates.name is None else f"{rates.name}: "
    if units == "r":
        draw_map(ax, rates, "correlation", colorbar, style, (-1, 1), cmap="RdBu_r")
        ax.set_title(plain(f"{name}mean r = {float(rates.mean()):.2f}"))
        return ax
    quantity, symbol = ("rate multiplier", "times") if units == "" else ("rate (Hz)", "Hz")
    top = (1.05 * peak if rates.ndim == 1 else peak) or 1
    draw_map(ax, rates, quantity, colorbar, style, (0, top))
    ax.set_title(plain(f"{name}peak {peak:.3g} {symbol}"))
    return ax


def residuals(result: Any, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
    """The map of a `residual_test`: red where there were more spikes than the model predicted.

    `style` is as in `rate_map`.
    """
    for attribute in ("residuals", "statistic"):
        require(result, "result", "what sd.residual_test returns", attribute)
    ax, top = axes_or_new(ax), style.get("vmax") or _RESIDUAL_REACH
    draw_map(ax, result.residuals, "residual (SD)", colorbar, style, (-top, top), cmap="RdBu_r")
    ax.set_title("residuals" + ("" if result.reason else f", {p_text(result.pvalue)}"))
    return ax


def draw_map(
    ax: Axes,
    values: xr.DataArray,
    quantity: str,
    colorbar: bool,
    style: dict[str, Any],
    limits: tuple[float, float],
    **usual: Any,
) -> None:
    """An image of values over a floor, or a curve of values along a line."""
    if values.ndim == 2:
        values = values.transpose(*sorted(values.dims, key=str))
        image(ax, values, quantity * colorbar, style, vmin=limits[0], vmax=limits[1], **usual)
        ax.set_aspect("equal")
        if "arena" in values.attrs:
            geometry = Arena.from_dict(json.loads(values.attrs["arena"])).geometry
            if len(geometry.lines) and not geometry.is_linear:
                walls = LineCollection(list(geometry.lines), colors=GREY, linewidths=thin(1))
                ax.add_collection(walls, autolim=False)
    else:
        x, own = values[values.dims[0]], {k: v for k, v in style.items() if k != "cmap"}
        ax.set(ylabel=quantity, ylim=(own.pop("vmin", limits[0]), own.pop("vmax", limits[1])))
        [line] = ax.plot(x, values, **line_style(own, color=BLUE))
        ax.fill_between(x, values, color=line.get_color(), alpha=0.2, linewidth=0)
    label_space(ax, values.ndim, values.attrs.get("length_unit", ""))


def draw_dots(ax: Axes, points: Array, style: dict[str, Any], color: str = RED) -> None:
    """Dots that shrink as they get more, so that those of a busy unit part."""
    size = np.clip(20 / np.sqrt(len(points) + 1), 1 / 6, 2 / 3) * mpl.rcParams["lines.markersize"]
    usual = {"marker": "o", "linestyle": "", "markersize": size, "markeredgewidth": 0}
    ax.plot(*points.T, **line_style(style, color=color, **usual))


def p_text(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"


def _path_times(rec: Recording) -> Array:
    """The times of the path's corners, with NaN wherever valid time breaks off."""
    samples = rec.track.sample_times
    samples = samples[rec.valid.contains(samples)]
    samples = samples[:: len(samples) // _MOST_CORNERS + 1]
    times = np.sort(np.concatenate([samples, rec.valid.starts, rec.valid.stops]))
    return np.insert(times, np.searchsorted(times, rec.valid.stops, side="right"), np.nan)


def _places(rec: Recording, times: Array) -> Array:
    position = rec.position_at(times)
    return position if rec.ndim == 2 else np.column_stack([position, times])


def _unbroken(rec: Recording, corners: Array) -> Array:
    """With NaN wherever the coordinate jumps and the animal does not, as at a ring's seam."""
    if rec.ndim == 2:
        return corners
    leaps = np.abs(np.diff(corners[:, 0])) > _LEAP * rec.arena.size
    return np.insert(corners, 1 + np.flatnonzero(leaps), np.nan, axis=0)


def label_space(ax: Axes, ndim: int, length_unit: str) -> None:
    unit = plain(f" ({length_unit})") if length_unit else ""
    ax.set_xlabel(f"x{unit}")
    if ndim == 2:
        ax.set_ylabel(f"y{unit}")
