"""The figure by which to check that a recording was read rightly."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.recording.occupancy import seconds_in
from spikedens.recording.recording import Recording
from spikedens.report.figures.style import BLUE, new_figure, plain
from spikedens.space.grid import Grid

SIZE = (7.2, 7.2)  # inches
_TIME_BINS = 150
_MOST_CORNERS = 50_000  # a longer path fills the arena whichever corners are drawn
_MOST_NAMES = 12
_VALID, _LEFT_OUT = BLUE, "#e69f00"


def reading(rec: Recording, figure: Figure | None = None, **style: Any) -> Figure:
    """The path, the time in each place, and each unit's rate over time.

    A second animal shows as a second path, a wrong axis as a flat arena, and a wrong clock or a
    partial sorting as rates that start late or stop early. `style`, such as ``vmax`` or ``cmap``,
    goes to the image of the rates. They count all spikes, in valid time or not.
    """
    require_recording(rec)
    figure = new_figure(SIZE[0], 1) if figure is None else figure
    above, below = np.ravel(np.array(figure.subfigures(2, 1, height_ratios=[2, 3])))
    path, coverage = above.subplots(1, 2)
    valid, rates = below.subplots(2, 1, sharex=True, height_ratios=[1, 5])
    _path(rec, path)
    _coverage(rec, coverage)
    edges = _time_edges(rec)
    valid.stairs(
        100 * np.diff(rec.valid.elapsed(edges)) / np.diff(edges), edges, fill=True, color=_VALID
    )
    valid.set(ylabel="valid (%)", ylim=(0, 100))
    _rates(rec, edges, rates, style)
    figure.suptitle(plain(rec.name))
    return figure


def _path(rec: Recording, ax: Axes) -> None:
    """Tracked time that is valid, over that which is not. Nothing joins the ends of a gap."""
    times = rec.track.sample_times
    stride = len(times) // _MOST_CORNERS + 1
    times, points = times[::stride], rec.track.samples[::stride]
    places = points if rec.ndim == 2 else np.column_stack([times, points])
    breaks = np.flatnonzero(np.diff(rec.track.tracked.index(times))) + 1
    valid = rec.valid.contains(times)
    for kept, colour in ((~valid, _LEFT_OUT), (valid, _VALID)):
        shown = np.insert(np.where(kept[:, None], places, np.nan), breaks, np.nan, axis=0)
        ax.plot(*shown.T, color=colour, linewidth=0.3, rasterized=True)
    ax.set_title("path, invalid in orange" if rec.log.excluded_seconds else "path")
    if rec.ndim == 2:
        _label_floor(rec, ax)
    else:
        ax.set(xlabel="time (s)", ylabel=plain(f"x ({rec.length_unit})"))


def _coverage(rec: Recording, ax: Axes) -> None:
    grid = Grid(rec.arena)
    seconds = seconds_in(grid, rec)
    ax.set_title("coverage")
    if rec.ndim == 1:
        ax.stairs(seconds, grid.edges[0], fill=True, color=_VALID)
        ax.set(xlabel=plain(f"x ({rec.length_unit})"), ylabel="valid time (s)")
        return
    _label_floor(rec, ax)
    if (visited := seconds[seconds > 0]).size:
        scale = LogNorm(np.quantile(visited, 0.05), visited.max())
        mesh = ax.pcolormesh(*grid.edges, np.where(seconds > 0, seconds, np.nan).T, norm=scale)
        mesh.set_rasterized(True)
        ax.figure.colorbar(mesh, ax=ax, label="valid time (s)")


def _label_floor(rec: Recording, ax: Axes) -> None:
    unit = plain(rec.length_unit)
    ax.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})", aspect="equal")


def _time_edges(rec: Recording) -> Array:
    """Bins from the first spike or sample to the last, so that a mismatch of the two shows."""
    trains = [train for train in rec.spikes.values() if len(train)]
    start = min([rec.times[0], *(train[0] for train in trains)])
    return np.linspace(start, max([rec.times[-1], *(t[-1] for t in trains)]), _TIME_BINS + 1)


def _rates(rec: Recording, edges: Array, ax: Axes, style: dict[str, Any]) -> None:
    ax.set(xlabel="time (s)", ylabel="unit", xlim=edges[[0, -1]], yticks=[])
    if not rec.units:
        return
    counts = np.array([np.histogram(train, edges)[0] for train in rec.spikes.values()])
    relative = counts / np.maximum(counts.mean(axis=1, keepdims=True), 1e-12)
    style = {"cmap": "Greys"} | ({} if "norm" in style else {"vmin": 0, "vmax": 3}) | style
    mesh = ax.pcolormesh(
        edges, np.arange(len(counts) + 1) - 0.5, relative, rasterized=True, **style
    )
    ax.figure.colorbar(mesh, ax=ax, label="rate over the unit's mean", extend="max")
    rows = range(0, len(counts), -(-len(counts) // _MOST_NAMES))
    ax.set_yticks(rows, [plain(_shortened(rec.units[row])) for row in rows])
    ax.invert_yaxis()


def _shortened(name: str) -> str:
    """Long names mostly differ at their ends."""
    return name if len(name) <= 12 else f"…{name[-11:]}"
