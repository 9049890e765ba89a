"""Figures of when a unit fires: after other spikes, and in the cycle of a rhythm."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from spikedens.coding.precession import crossings
from spikedens.coding.rhythm import phase_locking, spike_phases
from spikedens.recording.recording import Recording
from spikedens.report.figures.style import BLUE, RED, axes_or_new, plain


def correlogram(counts: xr.DataArray, ax: Axes | None = None, **bars: Any) -> Axes:
    """The result of `spikedens.correlogram`, with the expected count as a line."""
    if "expected" not in getattr(counts, "coords", ()):
        raise ValueError(
            f"counts is a {type(counts).__name__} with no expected count. Pass what "
            "sd.correlogram(rec, unit) returns."
        )
    ax, lags = axes_or_new(ax), 1e3 * counts["lag"].values
    edges = np.append(lags, 2 * lags[-1] - lags[-2]) - (lags[1] - lags[0]) / 2
    ax.stairs(counts.values, edges, **{"fill": True, "color": BLUE, **bars})
    ax.plot(lags, counts["expected"], color=RED, label="expected")
    ax.set(xlabel="lag (ms)", ylabel="pairs of spikes", xlim=edges[[0, -1]])
    ax.set_title(plain(counts.name))
    ax.set_ylim(0, 1.25 * max(counts.values.max(), counts["expected"].values.max(), 1))
    ax.legend(loc="upper right", frameon=False)
    return ax


def phase_histogram(
    rec: Recording,
    unit: str,
    phase: str = "theta",
    ax: Axes | None = None,
    *,
    bins: int = 24,
    **bars: Any,
) -> Axes:
    """A unit's spikes over two cycles of a rhythm, with a line at its preferred phase."""
    counts = np.histogram(spike_phases(rec, unit, phase)[1], bins, (0, 2 * np.pi))[0]
    found, ax = phase_locking(rec, unit, phase), axes_or_new(ax)
    edges = np.linspace(0, 720, 2 * len(counts) + 1)
    ax.stairs(np.tile(counts, 2), edges, **{"fill": True, "color": BLUE, **bars})
    title = "no spike has a phase"
    if found["spikes"]:
        for cycle in (0, 360):
            ax.axvline(found["preferred_phase"] + cycle, color=RED)
        title = f"vector length {found['vector_length']:.2f}"
    ax.set(xlabel=plain(f"{phase} phase (°)"), ylabel="spikes", title=plain(f"{unit}: {title}"))
    ax.set(xlim=(0, 720), xticks=range(0, 721, 180))
    return ax


def phase_precession(
    rec: Recording,
    unit: str,
    phase: str = "theta",
    ax: Axes | None = None,
    *,
    field: int | None = None,
    direction: int | None = None,
    **dots: Any,
) -> Axes:
    """The phase of each spike against its way through a field, over two cycles, with the fit.

    `field` and `direction` name a row of `spikedens.phase_precession`. By default it is that with
    the most spikes.
    """
    found = list(crossings(rec, unit, phase))
    chosen = [c for c in found if field in (None, c.field) and direction in (None, c.direction)]
    if not chosen and (field, direction) != (None, None):
        raise ValueError(
            f"Unit {unit!r} has no field {field} in direction {direction}. Choose (field, "
            f"direction) from {[(c.field, c.direction) for c in found]}."
        )
    ax, title = axes_or_new(ax), "no field with enough spikes"
    if chosen:
        each = max(chosen, key=lambda c: len(c.way))
        slope, middle = np.degrees(each.line())
        size = np.clip(60 / np.sqrt(len(each.way)), 1, 3)  # so that the dots of a busy unit part
        style = {"color": BLUE, "markersize": size, "markeredgewidth": 0, "rasterized": True}
        style |= normalize_kwargs(dots, Line2D)
        phases = np.degrees(each.phases)
        ax.plot(np.tile(each.way, 2), np.r_[phases, phases + 360], "o", **style)
        for cycle in (-360, 0, 360, 720):
            ax.plot([0, 1], middle + cycle + slope * np.array([-0.5, 0.5]), color=RED)
        title = f"{slope:.0f}° across field {each.field}" + ("", " →", " ←")[each.direction]
    ax.set(xlabel="way through the field", ylabel=plain(f"{phase} phase (°)"))
    ax.set(ylim=(0, 720), yticks=range(0, 721, 180), title=plain(f"{unit}: {title}"))
    return ax
