"""Figures of what a population says: decoding, replay and coupling."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator

from spikedens._checks import require
from spikedens.report.figures.style import BLUE, RED, axes_or_new, plain

if TYPE_CHECKING:
    import pandas as pd

    from spikedens.population.decoding.decoder import Decoder
    from spikedens.population.decoding.result import Decoding
    from spikedens.recording.recording import Recording

_USUAL_WINDOWS = 400
_REPLAY_WINDOW, _REPLAY_SPEEDUP = 0.005, 100  # a walk that can keep up with 10 m/s
_HEADROOM = 0.2  # of the range, left above the data for the legend
_NAME_SPACING = 1.6  # font sizes between the names of units along an axis


def decoding(
    result: Decoding,
    ax: Axes | None = None,
    *,
    axis: str | None = None,
    times: tuple[float, float] | None = None,
    **shading: Any,
) -> Axes:
    """Tracked and decoded values along one `axis`, over the posterior summed across the other.

    `times` is the (start, stop) to show in seconds: by default the first 400 windows. Each window
    is shaded from 0 to its own peak at 1. `cmap`, `vmax` and the like go to ``pcolormesh``.
    """
    require(result, "result", "what a decoder returns", "posterior")
    table, unit = result.to_frame(), plain(result.length_unit)
    axes, clock = list(table.columns[: len(table.columns) // 2]), table.index.values
    axis = axes[0] if axis is None else axis
    if axis not in axes:
        raise ValueError(f"axis is {axis!r}. Choose from {axes}.")
    rows = slice(_USUAL_WINDOWS) if times is None else slice(*clock.searchsorted(times))
    shown = clock[rows]
    if len(shown) == 0:
        raise ValueError(f"No window lies in {times}. Choose from {clock[0]:g} to {clock[-1]:g} s.")
    # A blank window on either side of each gap in valid time keeps the gap empty.
    step = np.median(np.diff(shown)) if len(shown) > 1 else 1.0
    gaps = np.flatnonzero(np.diff(shown) > 2.01 * step)
    padded = np.unique(np.concatenate([shown, shown[gaps] + step, shown[gaps + 1] - step]))

    ax = axes_or_new(ax)
    if result.posterior is not None:
        marginal = result.posterior[rows].sum([other for other in axes if other != axis])
        marginal = (marginal / marginal.max(axis)).reindex(time=padded)
        # The usual grey stops at its middle, so that the lines show on it.
        scale = {} if "norm" in shading else {"vmin": 0, "vmax": 1 if "cmap" in shading else 2}
        shading = {"cmap": "Greys", "rasterized": True, **scale, **shading}
        ax.pcolormesh(padded, marginal[axis], marginal.T, **shading)
    tracked = table[f"actual_{axis}"].iloc[rows].reindex(padded)
    # A line across the seam of a ring would be a run that never happened.
    leaps = tracked.diff().abs() > (table[axis].max() - table[axis].min()) / 2
    ax.plot(padded, tracked.mask(leaps), color=BLUE, label="tracked" * bool(tracked.count()))
    ax.plot(shown, table[axis].iloc[rows], "o", ms=2, mew=0, color=RED, label="decoded")
    ax.set(xlabel="time (s)", ylabel=f"{axis} ({unit})")
    ax.locator_params(axis="x", nbins=5)  # late times have long labels
    if np.isfinite(result.median_error):
        ax.set_title(f"median error {result.median_error:.3g} {unit}")
    low, high = ax.dataLim.intervaly
    if high > low:
        ax.set_ylim(low, high + _HEADROOM * (high - low))
    _legend(ax)
    return ax


def _legend(ax: Axes) -> None:
    ax.legend(
        loc="upper right", ncols=3, frameon=False, borderpad=0, handlelength=1, columnspacing=1
    )


def decoding_errors(result: Decoding, ax: Axes | None = None, **line: Any) -> Axes:
    """The share of tracked windows within each error. `label` and the like go to the line."""
    require(result, "result", "what a decoder returns", "median_error")
    errors, unit = result.error.dropna("time").values, plain(result.length_unit)
    if not len(errors):
        raise ValueError("No decoded window was tracked, so none has an error. Decode other time.")
    ax, shares = axes_or_new(ax), np.linspace(0, 1, 501)
    (curve,) = ax.plot(np.quantile(errors, shares), shares, **line)
    ax.plot(result.median_error, 0.5, "o", color=curve.get_color())
    ax.set(xlabel=f"error ({unit})", ylabel="share of windows within it", ylim=(0, 1.02))
    ax.set_title(f"median {result.median_error:.3g}, mean {errors.mean():.3g} {unit}")
    return ax


def replay_event(
    decoder: Decoder,
    rec: Recording,
    event: pd.Series,
    ax: Axes | None = None,
    *,
    axis: str | None = None,
    **shading: Any,
) -> Axes:
    """The posterior during one row of `spikedens.replay`, with the ends of its likeliest sweep.

    The posterior comes from a fast random walk with a flat prior, and knows nothing of the sweep.
    By default the `axis` is that along which the sweep goes furthest.
    """
    require(decoder, "decoder", "a fitted Decoder", "decode")
    require(event, "event", "one row of what sd.replay returns, such as table.iloc[0]", "pvalue")
    if np.ndim(event.pvalue):
        raise ValueError(f"event holds {len(event)} events. Pass one row, such as table.iloc[0].")
    ends = {a: event[[f"origin_{a}", f"destination_{a}"]].to_numpy(float) for a in decoder.axes}
    axis = max(ends, key=lambda a: np.ptp(ends[a])) if axis is None else axis
    span = event["start"], event["stop"]
    found = decoder.decode(rec, span, _REPLAY_WINDOW, prior="flat", speedup=_REPLAY_SPEEDUP)
    ax = decoding(found, ax, axis=axis, times=span, **shading)
    ax.plot(span, ends[axis], "D", color=BLUE, mfc="white", clip_on=False, label="sweep")
    ticks = np.array(MaxNLocator(4).tick_values(0, 1e3 * (span[1] - span[0])))
    ax.set_xticks(span[0] + ticks / 1e3, [f"{tick:g}" for tick in ticks])
    ax.set(xlim=span, xlabel=f"time from {span[0]:.2f} s (ms)")
    ax.set_title(f"{event['score']:.3g} bits, p = {event['pvalue']:.2g}")
    _legend(ax)
    return ax


def coupling(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    alpha: float = 0.05,
    colorbar: bool = True,
    **shading: Any,
) -> Axes:
    """The effects of `spikedens.coupling` as a matrix, faded where the q-value is above `alpha`.

    `cmap`, `vmax` and the like go to ``imshow``.
    """
    require(table, "table", "what sd.coupling returns", "qvalue")
    units = list(dict.fromkeys([*table["source"], *table["target"]]))
    effects, qvalues = (
        table.pivot(index="source", columns="target", values=name).reindex(units, columns=units)
        for name in ("effect", "qvalue")
    )
    # The effect of a source with a handful of spikes is noise, and must not set the scale.
    found = table["effect"][table["qvalue"] <= alpha]
    top = shading.get("vmax", (found if len(found) else table["effect"]).abs().fillna(0).max() or 1)
    scale = {} if "norm" in shading else {"vmin": -top, "vmax": top}
    shading = {"cmap": "RdBu_r", "interpolation": "nearest", **scale, **shading}
    ax = axes_or_new(ax)
    opacity = np.where(qvalues <= alpha, 1, 0.15)
    image = ax.imshow(effects.fillna(0), alpha=opacity, **shading)
    points = min(ax.bbox.size) * 72 / ax.figure.dpi
    room = points / (_NAME_SPACING * FontProperties(size=rcParams["xtick.labelsize"]).get_size())
    ticks = range(0, len(units), int(np.ceil(len(units) / room)))
    ax.set_xticks(ticks, [plain(units[k]) for k in ticks], rotation=90)
    ax.set_yticks(ticks, [plain(units[k]) for k in ticks])
    ax.set(xlabel="target", ylabel="source", title=f"{len(found)} of {len(table):,} pairs coupled")
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label="extra spikes per source spike")
    return ax
