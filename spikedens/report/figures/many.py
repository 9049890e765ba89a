"""Figures of many units at once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from spikedens._checks import require_recording
from spikedens.coding.labels import LABELS
from spikedens.coding.remapping import remapping as test_remapping
from spikedens.intensity.named import make_model
from spikedens.recording.recording import Recording
from spikedens.recording.sessions import matched_units, on_one_arena
from spikedens.report.figures import maps, spatial
from spikedens.report.figures.style import BLUE, GREY, new_figure, plain, thin
from spikedens.spatial.binned import binned_rate_map
from spikedens.spatial.patterns.correlogram import autocorrelogram

_PANELS = ("spikes", "map", "autocorrelogram")
_CELL = 1.3  # inches, unless the style sets the figure's width
_NARROWEST, _TEXT = 0.52, 0.22  # inches: a panel with a few letters of title, and a line of text
_MOST_UNITS = 200  # past which a panel is too small to read
# For each label, the column of `analyze` that is shown, or else that of `classify`.
_SHOWN = {
    "information": "spatial",
    "grid_score": "grid",
    "border_score": "border",
    "heading_vector_length": "head_direction",
    "speed_score": "speed",
    "directionality": "spatial",
}
_UNITS = {"information": " (bits)", "heading_vector_length": ""}


def gallery(
    rec: Recording,
    units: Iterable[str] | None = None,
    *,
    panels: Sequence[str] = _PANELS,
    bin_size: float | None = None,
    columns: int | None = None,
    figsize: tuple[float, float] | None = None,
    **style: Any,
) -> Figure:
    """For each unit its spikes on the path, its rate map with the peak, and its autocorrelogram.

    Parameters
    ----------
    units : list of str, optional
        By default all.
    panels : list of str
        Some of "spikes", "map" and "autocorrelogram". The first unit's have scale bars.
    bin_size : float, optional
    columns : int, optional
        The units side by side.
    **style
        For the maps, as in `rate_map`. With `vmax` they share a scale, and a colour bar.
    """
    require_recording(rec)
    names = (rec if units is None else rec.select(units)).units
    panels = [panels] if isinstance(panels, str) else list(panels)
    if not panels or not set(panels) <= set(_PANELS):
        raise ValueError(f"panels is {panels}, but must be some of {_PANELS}.")
    figure, rows = _rows(len(names), len(panels), columns, rec, figsize)
    meshes = []
    for name, row in zip(names, rows, strict=True):
        rates = make_model("position").fit(rec, name).rate_map(bin_size)
        rates *= bool(rates["counts"].any())  # a silent unit's model has half a spike
        for panel, ax in zip(panels, row, strict=True):
            title = name if ax is row[0] else ""
            if panel == "spikes":
                maps.spikes_on_path(rec, name, ax, markersize=thin(1), rasterized=True)
                ax.lines[0].set(linewidth=thin(0.2), rasterized=True)
            elif panel == "map":
                meshes += _bare_map(rates, ax, style)
                title += "\n" * bool(title) + f"{float(rates.max()):.3g} Hz"
            else:
                spatial.autocorrelogram(autocorrelogram(rates), ax, colorbar=False)
            _bare(ax, title, rec.length_unit if name == names[0] else None)
    _share_scale(figure, meshes, rec, style)
    return figure


def remapping(
    first: Recording,
    second: Recording,
    units: Iterable[str] | None = None,
    *,
    matches: Any = None,
    bin_size: float | None = None,
    columns: int | None = None,
    figsize: tuple[float, float] | None = None,
    **style: Any,
) -> Figure:
    """Each unit's two maps on one scale, with their peak and their correlation.

    The other arguments are those of `gallery`.
    """
    chosen = first if units is None else first.select(units)
    pairs = {a: b for a, b in matched_units(first, second, matches).items() if a in chosen.spikes}
    table = test_remapping(chosen, second, matches=pairs, bin_size=bin_size)
    recs = on_one_arena([first, second])
    figure, rows = _rows(len(table), 2, columns, recs[0], figsize)
    meshes = []
    for (name, found), row in zip(table.iterrows(), rows, strict=True):
        both = zip(recs, (name, found["match"]), strict=True)
        pair = [binned_rate_map(rec, unit, bin_size=bin_size) for rec, unit in both]
        peak, r = max(float(rates.max()) for rates in pair), float(found["correlation"])
        titles = (f"{name}\n{peak:.3g} Hz", f"r = {r:.2f}" * (r == r))
        for rates, title, ax in zip(pair, titles, row, strict=True):
            meshes += _bare_map(rates, ax, {"vmax": peak or 1} | style)
            _bare(ax, title, first.length_unit if ax is rows[0][0] else None)
    _share_scale(figure, meshes, first, style)
    return figure


def summary(
    table: pd.DataFrame, *, figsize: tuple[float, float] | None = None, **bars: Any
) -> Figure:
    """How many units have each label, and the spread of each score, with labelled units in blue.

    `table` is from `spikedens.analyze` or `spikedens.classify`. `bars` go to ``Axes.hist``.
    """
    if not set(LABELS) <= set(getattr(table, "columns", ())):
        raise ValueError("The table has no labels. Pass what sd.classify or sd.analyze returns.")
    figure = new_figure(7.2, 0.5, figsize)
    units, shown = summarised(table)
    across = 3 if figure.get_figwidth() > 5 else 2
    down = -(-(1 + len(shown)) // across)
    if figsize is None:
        figure.set_figheight(0.8 * down * figure.get_figwidth() / across)
    axes = [figure.add_subplot(down, across, n + 1) for n in range(1 + len(shown))]
    label_counts(units, axes[0])
    for (column, label), ax in zip(shown.items(), axes[1:], strict=True):
        score_spread(units, column, label, ax, **bars)
    return figure


def summarised(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """A row for each unit, and the scores that are worth showing with the label of each."""
    keys = [key for key in ("session", "unit") if key in table]
    units = table.drop_duplicates(keys).dropna(subset=keys) if keys else table
    if "unit" in keys:
        units = units[units["unit"] != ""]
    shown = _SHOWN if "information" in units else {f"{label}_effect": label for label in LABELS}
    known = set(units.dropna(axis=1, how="all"))
    return units, {k: label for k, label in shown.items() if {k, f"{label}_pvalue"} <= known}


def label_counts(units: pd.DataFrame, ax: Axes) -> None:
    tested = [label for label in LABELS if units[f"{label}_pvalue"].notna().any()]
    counts = {label.replace("_", " "): units[label].sum() for label in tested}
    counts["none"] = (~units[list(LABELS)].any(axis=1)).sum()
    colour = [BLUE] * len(tested) + [GREY]
    ax.bar_label(ax.barh(range(len(counts)), list(counts.values()), color=colour), padding=2)
    ax.set_yticks(range(len(counts)), list(counts))
    ax.locator_params(axis="x", integer=True, nbins=4)
    ax.set(xlabel=f"units, of {len(units):,}", xlim=(0, 1.2 * len(units)))
    ax.invert_yaxis()


def score_spread(units: pd.DataFrame, column: str, label: str, ax: Axes, **bars: Any) -> None:
    known = units.dropna(subset=column)
    parts = [known.loc[known[label] == has, column].to_numpy(float) for has in (True, False)]
    bars = {"bins": 15, "color": [BLUE, GREY], "histtype": "stepfilled", **bars}
    ax.hist(parts, stacked=True, **bars)
    name = column.replace("_", " ") + _UNITS.get(column, "")
    ax.set(xlabel=name, ylabel="units")
    ax.set_title(label.replace("_", " "), color=BLUE)
    ax.locator_params(axis="y", integer=True, nbins=4)
    ax.locator_params(axis="x", nbins=3)


def _rows(
    units: int, panels: int, columns: int | None, rec: Recording, figsize: Any
) -> tuple[Figure, list[list[Axes]]]:
    """A figure with so many panels side by side for each unit."""
    if not 0 < units <= _MOST_UNITS:
        raise ValueError(f"There are {units} units, but one figure takes 1 to {_MOST_UNITS}.")
    if columns is not None and not (isinstance(columns, Integral) and columns > 0):
        raise ValueError(f"columns is {columns!r}. Give a whole number of 1 or more.")
    usual = columns or min(max(round((units / panels) ** 0.5), 1), 9 // panels)
    figure = new_figure(_CELL * panels * usual, 1, figsize)
    columns = columns or min(usual, max(int(figure.get_figwidth() / (_NARROWEST * panels)), 1))
    down, sides = -(-units // columns), np.ptp(rec.arena.bounds, axis=1)
    shape = np.clip(sides[1] / sides[0], 0.3, 2) if rec.ndim == 2 else 0.6
    if figsize is None:
        panel = figure.get_figwidth() / (panels * columns)
        figure.set_figheight(down * (shape * panel + _TEXT) + _TEXT)
    grid = figure.add_gridspec(down, panels * columns)
    axes = [figure.add_subplot(grid[n]) for n in range(units * panels)]
    return figure, [axes[n : n + panels] for n in range(0, len(axes), panels)]


def _bare_map(rates: xr.DataArray, ax: Axes, style: dict[str, Any]) -> list[Any]:
    maps.rate_map(rates, ax, **style | {"colorbar": False})
    return list(ax.collections[:1])


def _share_scale(figure: Figure, meshes: list[Any], rec: Recording, style: dict[str, Any]) -> None:
    if style.get("vmax") and style.get("colorbar", True) and meshes and rec.ndim == 2:
        figure.colorbar(meshes[0], ax=figure.axes, label="rate (Hz)", shrink=0.5, aspect=30)


def _bare(ax: Axes, title: str, length_unit: str | None) -> None:
    """No axes, and in their place a bar of a round length, if there is a unit to name."""
    ax.set_axis_off()
    ax.set_title("")
    ax.set_title(plain(title), loc="left", fontsize="medium", pad=2)
    if length_unit is None:
        return
    left, right = ax.get_xlim()
    decade = 10 ** np.floor(np.log10((right - left) / 2))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= (right - left) / 2)
    below = offset_copy(ax.get_xaxis_transform(), ax.figure, y=-3, units="points")  # type: ignore[arg-type]
    ink = ax.title.get_color()
    ax.hlines(0, left, left + length, colors=ink, transform=below, clip_on=False)
    ax.set_xlim(left, right)
    text = plain(f"{length:g} {length_unit}")
    ax.annotate(text, (0, 0), (0, -5), "axes fraction", "offset points", va="top")
