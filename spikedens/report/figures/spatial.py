"""Figures of spatial scores, their significance and uncertainty."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from spikedens._checks import require
from spikedens.report.figures import maps
from spikedens.report.figures.style import axes_or_new, axis_label, plain
from spikedens.spatial.fields import THRESHOLD, find_fields, label_fields
from spikedens.spatial.maps import read_map

if TYPE_CHECKING:
    from spikedens.spatial.shuffles import ShuffleResult
    from spikedens.spatial.uncertainty import BootstrapResult

_BLUE, _RED, _GREY = "#31688e", "#c2272d", "#8a8f98"
_BADGE = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "alpha": 0.6, "linewidth": 0}


def autocorrelogram(
    correlogram: xr.DataArray, ax: Axes | None = None, *, colorbar: bool = True
) -> Axes:
    """The result of `spikedens.autocorrelogram`, from −1 (blue) to 1 (red)."""
    require(correlogram, "correlogram", "what sd.autocorrelogram returns", "dims")
    if "x_lag" not in correlogram.dims:
        raise ValueError(
            f"An autocorrelogram has the dim 'x_lag', but this has {correlogram.dims}. "
            "Pass spikedens.autocorrelogram(rate_map)."
        )
    ax, x = axes_or_new(ax), correlogram["x_lag"]
    if correlogram.ndim == 1:
        ax.axhline(0, color=_GREY, linewidth=0.6)
        ax.plot(x, correlogram, color=_BLUE)
        ax.set(ylabel="correlation", ylim=(-1.05, 1.05))
    else:
        y, values = correlogram["y_lag"], correlogram.transpose("y_lag", "x_lag")
        mesh = ax.pcolormesh(x, y, values, vmin=-1, vmax=1, cmap="RdBu_r", rasterized=True)
        ax.set(ylabel=axis_label(y), aspect="equal")
        if colorbar:
            ax.figure.colorbar(mesh, ax=ax, label="correlation")
    ax.set(xlabel=axis_label(x), title=_title(correlogram.name, "autocorrelogram"))
    return ax


def fields(
    rate_map: xr.DataArray,
    ax: Axes | None = None,
    *,
    threshold: float = THRESHOLD,
    min_size: float | None = None,
) -> Axes:
    """A rate map with its fields outlined, and numbered as `spikedens.find_fields` lists them."""
    layout = read_map(rate_map)
    labels = label_fields(layout, threshold, min_size)
    table = find_fields(rate_map, threshold=threshold, min_size=min_size)
    ax = maps.rate_map(rate_map, ax)
    for number, field in table.iterrows():
        inside = labels == number
        if inside.ndim == 1:
            ends = layout.centres[0][inside][[0, -1]] + layout.steps * [-0.5, 0.5]
            ax.axvspan(*ends, color=_RED, alpha=0.12, linewidth=0)
        else:
            # The margin closes the outline of a field that touches the map's edge.
            x, y = (np.pad(c, 1, "reflect", reflect_type="odd") for c in layout.centres)
            ax.contour(x, y, np.pad(inside, 1).T, [0.5], colors=_RED, linewidths=1.2)
        height = field.get("y", field["peak_rate"] / 2)
        ax.text(field["x"], height, str(number), ha="center", va="center", size=7, bbox=_BADGE)
    return ax


def tuning_curve(curve: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Rate against heading or speed. On polar axes a heading curve is drawn round the circle."""
    require(curve, "curve", "what sd.heading_tuning or sd.speed_tuning returns", "dims")
    ax, along = axes_or_new(ax), curve[curve.dims[0]]
    x, rates = along.values, curve.values
    if along.name == "heading":
        x, rates = np.append(x, x[0] + 360), np.append(rates, rates[0])
    if isinstance(ax, PolarAxes):
        ax.plot(np.radians(x), rates, color=_BLUE)
    else:
        ax.plot(x, rates, ".-", color=_BLUE)
        ax.set(xlabel=axis_label(along), ylabel="rate (Hz)")
        if along.name == "heading":
            ax.set_xticks(range(0, 361, 90))
    ax.set_ylim(0, 1.1 * float(curve.fillna(0).max()) or 1)
    ax.set_title(_title(curve.name, f"{along.name} tuning"))
    return ax


def shuffle_null(result: "ShuffleResult", ax: Axes | None = None) -> Axes:
    """The scores of the shifted spike trains, and a line at that of the real one."""
    require(result, "result", "what sd.shuffle_test returns", "null")
    ax = axes_or_new(ax)
    ax.hist(result.null[np.isfinite(result.null)], bins=30, color=_GREY, label="shifted")
    ax.axvline(result.observed, color=_RED, label="real")
    name = "information (bits per spike)" if result.score == "information" else result.score
    ax.set(xlabel=name.replace("_", " "), ylabel="shifts", title=f"p = {result.pvalue:.2g}")
    ax.legend(frameon=False)
    return ax


def bootstrap_band(
    result: "BootstrapResult",
    ax: Axes | None = None,
    *,
    x: float | None = None,
    y: float | None = None,
) -> Axes:
    """A rate map with its confidence band.

    A 2-D map is cut along the line at `x` or at `y`: by default the `y` of its peak.
    """
    require(result, "result", "what sd.bootstrap_map returns", "level")
    curves, title = [result.rate, result.low, result.high], f"{100 * result.level:g}% band"
    if result.rate.ndim == 2:
        if x is not None and y is not None:
            raise ValueError(f"A cut lies at x={x} or at y={y}. Give only one of them.")
        if x is None and y is None:
            y = float(result.rate.fillna(0).max("x").idxmax())
        across, place = ("y", y) if x is None else ("x", x)
        curves = [curve.sel({across: place}, method="nearest") for curve in curves]
        title += f" at {across} = {float(curves[0][across]):.4g}"
    rate, low, high = curves
    ax, along = axes_or_new(ax), rate[rate.dims[0]]
    ax.fill_between(along, low, high, color=_BLUE, alpha=0.25, linewidth=0)
    ax.plot(along, rate, color=_BLUE)
    ax.set(xlabel=axis_label(along), ylabel="rate (Hz)", title=_title(rate.name, title))
    ax.set_ylim(bottom=0)
    return ax


def _title(name: object, what: str) -> str:
    return what if name is None else plain(f"{name}: {what}")
