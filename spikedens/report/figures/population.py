"""Figures of what a population says: decoding, replay and coupling."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from spikedens._checks import require
from spikedens.report.figures.style import axes_or_new, plain

if TYPE_CHECKING:
    from spikedens.population.decoding.result import Decoding

_BLUE, _RED, _GREY = "#31688e", "#c2272d", "#8a8f98"
_USUAL_WINDOWS = 400


def decoding(
    result: "Decoding",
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
        shading = {"cmap": "Greys", "vmin": 0, "vmax": 2, "rasterized": True, **shading}
        ax.pcolormesh(padded, marginal[axis], marginal.T, **shading)
    tracked = table[f"actual_{axis}"].iloc[rows].reindex(padded)
    # A line across the seam of a ring would be a run that never happened.
    leaps = tracked.diff().abs() > (table[axis].max() - table[axis].min()) / 2
    ax.plot(padded, tracked.mask(leaps), color=_BLUE, label="tracked" * bool(tracked.count()))
    ax.plot(shown, table[axis].iloc[rows], "o", ms=2, mew=0, color=_RED, label="decoded")
    ax.set(xlabel="time (s)", ylabel=f"{axis} ({unit})")
    if np.isfinite(result.median_error):
        ax.set_title(f"median error {result.median_error:.3g} {unit}")
    ax.legend(loc="upper right", ncols=2, fontsize="small")
    return ax


def decoding_errors(result: "Decoding", ax: Axes | None = None, **line: Any) -> Axes:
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
