"""Figures of what fitted models say, and of how well they fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from spikedens._checks import require
from spikedens._types import Array
from spikedens.evaluation.predictions import unit_of
from spikedens.recording.recording import Recording
from spikedens.report.figures.style import (
    GREY,
    PALE,
    axes_or_new,
    axis_label,
    colours,
    image,
    legend,
    line_style,
    plain,
    thin,
)

_KS_POINTS = 1000  # more corners of a curve than this would not show
_TRACE_POINTS = 2000
_WINDOW = 0.5  # seconds: several bursts, each still wide enough to see


def ks(results: Any, ax: Axes | None = None, **lines: Any) -> Axes:
    """The KS plot of one result of `ks_test`, or of a dict of them by model.

    A model that fits stays within the grey band, its 95% bounds. The legend gives each normalized
    statistic, which passes below 1. Here and below, `lines` go to ``Axes.plot``.
    """
    results = _by_name(results, "results", "what sd.ks_test returns", "uniform")
    ax = axes_or_new(ax)
    judged = {name: result for name, result in results.items() if result.n}
    if judged:
        # Models of one train share their bound; otherwise the narrowest flatters none of them.
        bound = min(result.statistic / result.normalized for result in judged.values())
        ends = np.array([0.0, 1.0])
        ax.fill_between(ends, ends - bound, ends + bound, color=PALE, linewidth=0)
    for name, colour in colours(judged).items():
        result = judged[name]
        ranks = np.linspace(0, result.n - 1, min(result.n, _KS_POINTS)).round().astype(int)
        label = f"{name or 'normalized KS'}  {result.normalized:.2f}"
        _line(ax, np.sort(result.uniform)[ranks], (ranks + 0.5) / result.n, colour, label, lines)
    ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1], aspect="equal")
    ax.set(xlabel="rescaled interval", ylabel="cumulative share")
    legend(ax, "lower right")
    return ax


def intensity(
    models: Any,
    rec: Recording,
    ax: Axes | None = None,
    *,
    window: tuple[float, float] | None = None,
    **lines: Any,
) -> Axes:
    """λ(t) of one fitted model, or of a dict of models of one unit, under that unit's spikes.

    `window` is a start and a stop in seconds. By default it is a busy half second of valid time.
    A peak far above those of the other models may run off the top.
    """
    models = _by_name(models, "models", "a fitted model", "intensity")
    if not models:
        raise ValueError("There is no model to draw. Pass a fitted model, or a dict of them.")
    spikes = rec.valid_spikes(unit_of(next(iter(models.values())), rec, None))
    start, stop = _busy_window(rec, spikes) if window is None else window
    if not start < stop:
        raise ValueError(f"window is {window}, but must be a start and a later stop, in seconds.")
    if not rec.restrict([start, stop]).duration:
        raise ValueError(f"window is {window}, which holds none of the recording's valid time.")
    spikes = spikes[(spikes >= start) & (spikes <= stop)]
    times = np.union1d(np.linspace(start, stop, _TRACE_POINTS), spikes)
    ax = axes_or_new(ax)
    peaks = []
    for name, colour in colours(models).items():
        rates = models[name].intensity(rec, times)
        peaks.append(np.nan_to_num(rates).max())
        _line(ax, times, rates, colour, name, lines)
    # A GLM can run away within a burst, and must not flatten the first model to nothing.
    ax.set_ylim(0, 1.15 * min(max(peaks), max(2 * peaks[0], np.median(peaks))) or 1)
    ink = mpl.rcParams["text.color"]
    ax.vlines(spikes, 0.94, 1, color=ink, linewidth=thin(0.5), transform=ax.get_xaxis_transform())
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set(xlim=(start, stop), xlabel="time (s)", ylabel="λ (Hz)")
    legend(ax, "upper left", bbox_to_anchor=(1, 1))  # the traces leave no room inside
    return ax


def history(models: Any, ax: Axes | None = None, **lines: Any) -> Axes:
    """The `history_curve` of one fitted model or a dict of them: the rate after a spike.

    A dip below 1 is refractoriness, and a rise above it is bursting. Models without history are
    left out.
    """
    models = _by_name(models, "models", "a fitted model", "intensity")
    ax = axes_or_new(ax)
    for name, colour in colours(models).items():
        curve = models[name].history_curve() if hasattr(models[name], "history_curve") else None
        if curve is not None:
            _line(ax, curve["lag"].values, curve.values, colour, name, lines)
    ax.set(xlabel="time since the last spike (s)", xlim=(1e-3, 10))
    _log_axis(ax, "x")
    _multiplier_axis(ax)
    legend(ax, "best")
    return ax


def factor(fitted: Any, ax: Axes | None = None, **style: Any) -> Axes:
    """One of a `BayesIntensity`'s ``factors_``: how much it multiplies the rate.

    One covariate gives a curve, and two an image. Of three, the last is shown at its middle value;
    for another, pass a slice such as ``fitted.to_xarray().isel(interval=3)``. `style` goes to
    ``Axes.plot`` or ``Axes.pcolormesh``.
    """
    gain = fitted
    if not isinstance(fitted, xr.DataArray):
        require(fitted, "fitted", "a factor, as in model.factors_['interval']", "to_xarray")
        gain = fitted.to_xarray()
    ax = axes_or_new(ax)
    if gain.ndim == 3:
        gain = gain.isel({gain.dims[2]: gain.shape[2] // 2})
    held = [f"{axis_label(at)} = {float(at):.3g}" for at in gain.coords.values() if at.ndim == 0]
    first = gain[gain.dims[0]]
    if gain.ndim == 1:
        ax.plot(first, gain, **line_style(style, color=colours(["default"])["default"]))
        _multiplier_axis(ax)
    else:
        _multiplier_image(ax, gain, style)
    ax.set(xlabel=axis_label(first), title="\n".join([plain(gain.name or ""), *held]).strip())
    if _is_geometric(first.values):
        ax.set_xlim(left=max(first.values[0], first.values[1] / 2))  # the first may be all but 0
        _log_axis(ax, "x")
    return ax


def _multiplier_image(ax: Axes, gain: xr.DataArray, style: dict[str, Any]) -> None:
    """Red where the rate is raised and blue where it is lowered, on one logarithmic scale."""
    across, up = (gain[dim] for dim in gain.dims)
    reach = max(float(gain.max()), 1 / max(float(gain.min()), 1e-2), 2)  # so that noise stays pale
    top = style.pop("vmax", reach)
    norm = LogNorm(style.pop("vmin", 1 / top), top)
    bar = image(ax, gain, "rate multiplier", style, norm=norm, cmap="RdBu_r").colorbar
    _log_axis(bar.ax, "y")
    ax.set_ylabel(axis_label(up))
    if _is_geometric(up.values):
        _log_axis(ax, "y")
    elif across.attrs.get("units") and across.attrs["units"] == up.attrs.get("units"):
        ax.set_aspect("equal")


def _multiplier_axis(ax: Axes) -> None:
    ax.axhline(1, color=GREY, linewidth=thin(), zorder=0)
    # A refractory multiplier can be as good as zero, which would flatten all the rest.
    low, high = ax.dataLim.intervaly
    ax.set(ylabel="rate multiplier", ylim=(np.clip(low / 1.3, 0.01, 0.5), max(1.3 * high, 2)))
    _log_axis(ax, "y")


def _log_axis(ax: Axes, which: str) -> None:
    """A logarithmic axis labelled 0.1, 1, 10, which reads and draws faster than powers of ten."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=9))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _is_geometric(nodes: Array) -> bool:
    steps = np.diff(nodes)
    return bool(nodes[0] > 0 and steps[-1] > 2 * steps[0])


def _busy_window(rec: Recording, spikes: Array) -> tuple[float, float]:
    """A stretch of high but not freak activity, which opens just before a spike."""
    start = float(rec.valid.at(0.0))
    if len(spikes):
        bursts = spikes[np.diff(spikes, prepend=-np.inf) > _WINDOW / 25]
        following = np.searchsorted(bursts, bursts + 0.85 * _WINDOW) - np.arange(len(bursts))
        first = bursts[np.argsort(following, kind="stable")[int(0.95 * len(bursts))]]
        start = float(first) - 0.15 * _WINDOW
    return start, start + _WINDOW


def _by_name(things: Any, name: str, wanted: str, attribute: str) -> Mapping[str, Any]:
    named = things if isinstance(things, Mapping) else {"": things}
    for thing in named.values():
        require(thing, name, f"{wanted}, or a dict of them", attribute)
    return named


def _line(ax: Axes, x: Array, y: Array, colour: str, label: str, style: dict[str, Any]) -> None:
    """Earlier lines lie over later ones, since the model of most interest is named first."""
    label = " " * str(label).startswith("_") + plain(label)  # or the legend would hide it
    usual = {"color": colour, "linewidth": thin(0.8), "label": label}
    ax.plot(x, y, **line_style(style, **usual, zorder=2.4 - 0.01 * len(ax.lines)))
