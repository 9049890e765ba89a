"""Figures of where a unit fires."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spikedens._checks import require, require_recording
from spikedens._types import Array
from spikedens.recording.recording import Recording
from spikedens.report.figures.style import axes_or_new, plain

_MOST_CORNERS = 100_000  # a longer path fills the arena whichever corners are drawn


def spikes_on_path(rec: Recording, unit: str, ax: Axes | None = None) -> Axes:
    """The path over valid time, with a dot for each spike. A 1-D path is drawn against time."""
    require_recording(rec)
    spikes = rec.valid_spikes(unit)
    ax = axes_or_new(ax)
    ax.plot(*_places(rec, _path_times(rec)).T, color="#d3d6db", linewidth=0.6)
    size = np.clip(120 / np.sqrt(len(spikes) + 1), 1, 4)  # so that the dots of a busy unit part
    ax.plot(*_places(rec, spikes).T, "o", color="#c2272d", markersize=size, markeredgewidth=0)
    _label_space(ax, rec.ndim, rec.length_unit)
    if rec.ndim == 1:
        ax.set_ylabel("time (s)")
    else:
        ax.set(xlim=rec.arena.bounds[0], ylim=rec.arena.bounds[1], aspect="equal")
    ax.set_title(plain(f"{unit}: {len(spikes):,} spikes"))
    return ax


def rate_map(rates: Any, ax: Axes | None = None, *, colorbar: bool = True) -> Axes:
    """A rate map, or that of a fitted model, from 0 Hz to its peak. Unvisited bins are blank."""
    if not isinstance(rates, xr.DataArray):
        require(rates, "rates", "a rate map or a fitted model", "rate_map")
        rates = rates.rate_map()
    is_factor = rates.attrs.get("units") == ""
    quantity, symbol = ("rate multiplier", "times") if is_factor else ("rate (Hz)", "Hz")
    ax = axes_or_new(ax)
    peak = float(rates.fillna(0).max())
    if rates.ndim == 1:
        ax.fill_between(rates["x"], rates, color="#31688e", alpha=0.2, linewidth=0)
        ax.plot(rates["x"], rates, color="#31688e")
        ax.set(ylabel=quantity, ylim=(0, 1.05 * peak or 1))
    else:
        values = rates.transpose("y", "x")
        mesh = ax.pcolormesh(values["x"], values["y"], values, vmin=0, vmax=peak or 1)
        mesh.set(cmap="viridis", rasterized=True)
        ax.set_aspect("equal")
        if colorbar:
            ax.figure.colorbar(mesh, ax=ax, label=quantity)
    _label_space(ax, rates.ndim, rates.attrs.get("length_unit", ""))
    name = "" if rates.name is None else f"{rates.name}: "
    ax.set_title(plain(f"{name}peak {peak:.3g} {symbol}"))
    return ax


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


def _label_space(ax: Axes, ndim: int, length_unit: str) -> None:
    unit = plain(f" ({length_unit})") if length_unit else ""
    ax.set_xlabel(f"x{unit}")
    if ndim == 2:
        ax.set_ylabel(f"y{unit}")
