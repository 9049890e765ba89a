"""Figures of spatial scores, their significance and uncertainty."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from spikedens._checks import require
from spikedens.report.figures import maps
from spikedens.report.figures.style import (
    BLUE,
    GREY,
    RED,
    axes_or_new,
    axis_label,
    legend,
    line_style,
    plain,
    thin,
)
from spikedens.spatial.fields import THRESHOLD, find_fields, label_fields
from spikedens.spatial.maps import read_map

if TYPE_CHECKING:
    from spikedens.spatial.shuffles import ShuffleResult
    from spikedens.spatial.uncertainty import BootstrapResult

_BADGE = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "alpha": 0.6, "linewidth": 0}


def autocorrelogram(
    correlogram: xr.DataArray, ax: Axes | None = None, *, colorbar: bool = True, **style: Any
) -> Axes:
    """The result of `spikedens.autocorrelogram`, from −1 (blue) to 1 (red).

    `style` is as in `rate_map`.
    """
    require(correlogram, "correlogram", "what sd.autocorrelogram returns", "dims")
    if "x_lag" not in correlogram.dims:
        raise ValueError(
            f"An autocorrelogram has the dim 'x_lag', but this has {correlogram.dims}. "
            "Pass spikedens.autocorrelogram(rate_map)."
        )
    ax = axes_or_new(ax)
    maps.draw_map(ax, correlogram, "correlation", colorbar, style, (-1, 1), cmap="RdBu_r")
    ax.set(**{f"{str(dim)[0]}label": axis_label(correlogram[dim]) for dim in correlogram.dims})
    ax.set_title(_title(correlogram.name, "autocorrelogram"))
    return ax


def fields(
    rate_map: xr.DataArray,
    ax: Axes | None = None,
    *,
    threshold: float = THRESHOLD,
    min_size: float | None = None,
    **style: Any,
) -> Axes:
    """A rate map with its fields outlined, and numbered as `spikedens.find_fields` lists them."""
    layout = read_map(rate_map)
    labels = label_fields(layout, threshold, min_size)
    table = find_fields(rate_map, threshold=threshold, min_size=min_size)
    ax = maps.rate_map(rate_map, ax, **style)
    for number, field in table.iterrows():
        inside = labels == number
        if inside.ndim == 1:
            edges = layout.centres[0][0] + layout.steps * (np.arange(len(inside) + 1) - 0.5)
            for ends in edges[np.diff(inside, prepend=False, append=False)].reshape(-1, 2):
                ax.axvspan(*ends, color=RED, alpha=0.12, linewidth=0)  # two, across a seam
        else:
            # The margin closes the outline of a field that touches the map's edge.
            x, y = (np.pad(c, 1, "reflect", reflect_type="odd") for c in layout.centres)
            ax.contour(x, y, np.pad(inside, 1).T, [0.5], colors=RED, linewidths=thin(0.8))
        height = field.get("y", field["peak_rate"] / 2)
        ax.text(field["x"], height, str(number), color="k", ha="center", va="center", bbox=_BADGE)
    return ax


def tuning_curve(curve: xr.DataArray, ax: Axes | None = None, **line: Any) -> Axes:
    """Rate against heading or speed. On polar axes a heading curve is drawn round the circle."""
    require(curve, "curve", "what sd.heading_tuning or sd.speed_tuning returns", "dims")
    if curve.ndim != 1:
        raise ValueError(
            f"curve has the dims {curve.dims}, but needs one. For a map, use rate_map."
        )
    ax, along = axes_or_new(ax), curve[curve.dims[0]]
    x, rates = along.values, curve.values
    if along.name == "heading":
        x, rates = np.append(x, x[0] + 360), np.append(rates, rates[0])
    if isinstance(ax, PolarAxes):
        ax.plot(np.radians(x), rates, **line_style(line, color=BLUE))
    else:
        ax.plot(x, rates, **line_style(line, color=BLUE, marker="."))
        ax.set(xlabel=axis_label(along), ylabel="rate (Hz)")
        if along.name == "heading":
            ax.set_xticks(range(0, 361, 90))
    ax.set_ylim(0, 1.1 * float(curve.fillna(0).max()) or 1)
    ax.set_title(_title(curve.name, f"{along.name} tuning"))
    return ax


def polar(
    curve: xr.DataArray, ax: Axes | None = None, *, vmax: float | None = None, **line: Any
) -> Axes:
    """The result of `spikedens.heading_tuning` round a circle, which ends at its peak or `vmax` Hz.

    An `ax` must have been made with ``projection="polar"``.
    """
    if getattr(curve, "dims", None) != ("heading",):
        raise ValueError("A polar curve is one of heading. Pass what sd.heading_tuning returns.")
    ax, peak = axes_or_new(ax, "polar"), float(curve.fillna(0).max())
    if not isinstance(ax, PolarAxes):
        raise ValueError('ax must be polar. Make it with figure.add_subplot(projection="polar").')
    tuning_curve(curve, ax, **line)
    ax.fill(*np.nan_to_num(ax.lines[-1].get_data()), color=ax.lines[-1].get_color(), alpha=0.2)
    ax.set(ylim=(0, vmax or peak or 1), yticks=[], xticks=np.radians([0, 90, 180, 270]))
    ax.tick_params(pad=0)
    ax.set_title(_title(curve.name, f"peak {peak:.3g} Hz"))
    return ax


def shuffle_null(result: ShuffleResult, ax: Axes | None = None, **bars: Any) -> Axes:
    """The scores of the shifted spike trains, and a line at that of the real one."""
    require(result, "result", "what sd.shuffle_test returns", "null")
    ax = axes_or_new(ax)
    ax.hist(
        result.null[np.isfinite(result.null)],
        **{"bins": 30, "color": GREY, "label": "shifted", **bars},
    )
    ax.axvline(result.observed, color=RED, label="real")
    name = "information (bits per spike)" if result.score == "information" else result.score
    ax.set(xlabel=name.replace("_", " "), ylabel="shifts", title=f"p = {result.pvalue:.2g}")
    legend(ax)
    return ax


def bootstrap_band(
    result: BootstrapResult,
    ax: Axes | None = None,
    *,
    x: float | None = None,
    y: float | None = None,
    **line: Any,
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
    [drawn] = ax.plot(along, rate, **line_style(line, color=BLUE))
    ax.fill_between(along, low, high, color=drawn.get_color(), alpha=0.25, linewidth=0)
    ax.set(xlabel=axis_label(along), ylabel="rate (Hz)", title=_title(rate.name, title))
    ax.set_ylim(bottom=0)
    return ax


def _title(name: object, what: str) -> str:
    return what if name is None else plain(f"{name}: {what}")
