"""What the figures have in common."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikedens._checks import require
from spikedens._types import Array

BLUE, RED, GREY, PALE = "#31688e", "#c2272d", "#8a8f98", "#8a8f9840"
_AS_TEXT: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}

#: A Matplotlib style for a journal's column: 85 mm wide, 7 pt, and text that stays text.
JOURNAL = {
    "figure.figsize": (85 / 25.4, 65 / 25.4),
    "font.size": 7,
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "savefig.dpi": 600,
    **{f"{x}tick.major.{k}": v for x in "xy" for k, v in {"size": 2.5, "width": 0.6}.items()},
    **_AS_TEXT,
}

# A named model has the same colour in every figure. They differ to colour-blind eyes too.
_MODEL_COLOURS = {
    "default": "#d55e00",
    "position": "#8a8f98",
    "blml": "#0072b2",
    "kde": "#56b4e9",
    "gaussian": "#009e73",
    "zernike": "#cc79a7",
    "glm": "#332288",
    "history": "#e6b800",
}
_OTHER_COLOURS = ("#882255", "#999933", "#44aa99", "#661100", "#aa4499", "#6699cc")


class TextFigure(Figure):
    """A figure whose text can be edited in a saved PDF or SVG."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(_AS_TEXT):
            super().savefig(*args, **kwargs)


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each model."""
    names = list(names)
    others = [name for name in names if name not in _MODEL_COLOURS]
    return {
        name: _MODEL_COLOURS.get(name) or _OTHER_COLOURS[others.index(name) % len(_OTHER_COLOURS)]
        for name in names
    }


def new_figure(width: float, aspect: float, figsize: tuple[float, float] | None = None) -> Figure:
    """One of `figsize`, or else as wide as the user's style says, or else `width` inches."""
    import matplotlib.pyplot as plt

    if mpl.rcParams["figure.figsize"] != mpl.rcParamsDefault["figure.figsize"]:
        width = mpl.rcParams["figure.figsize"][0]
    size = figsize or (width, width * aspect)
    return plt.figure(figsize=size, layout="constrained", FigureClass=TextFigure)


def axes_or_new(ax: Axes | None, projection: str | None = None) -> Axes:
    """The axes that the caller gave, or those of a new figure."""
    if ax is not None:
        require(ax, "ax", "Matplotlib axes", "pcolormesh")
        return ax
    import matplotlib.pyplot as plt

    figure = plt.figure(layout="constrained", FigureClass=TextFigure)
    return figure.add_subplot(projection=projection)


def image(ax: Axes, values: xr.DataArray, bar: str, style: dict[str, Any], **usual: Any) -> Any:
    """Draw values with their first dim across, and a colour bar if it has a label.

    The caller's `style` overrides what is `usual`.
    """
    if "norm" in style:
        usual = {key: value for key, value in usual.items() if key not in ("vmin", "vmax")}
    if values.ndim != 2:
        raise ValueError(
            f"An image has two dims, but this has {values.dims}. Select one part of it."
        )
    across, up = (_edges(values[dim].values) for dim in values.dims)
    style = {key: value for key, value in style.items() if value is not None}
    mesh = ax.pcolormesh(across, up, values.values.T, **{"rasterized": True, **usual, **style})
    if bar:
        ax.figure.colorbar(mesh, ax=ax, label=bar)
    return mesh


def _edges(centres: Array) -> Array:
    """Halfway between the centres, and as far beyond the ends. A lone one gets a width of 1."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def line_style(style: dict[str, Any], **usual: Any) -> dict[str, Any]:
    """The same for a line, whose properties have short names too."""
    return usual | mpl.cbook.normalize_kwargs(style, mpl.lines.Line2D)


def thin(share: float = 0.4) -> float:
    """A share of the style's width of a line."""
    return share * float(mpl.rcParams["lines.linewidth"])


def legend(ax: Axes, place: Any = "best", **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        tight: dict[str, Any] = {"handlelength": 1, "labelspacing": 0.25, "handletextpad": 0.5}
        ax.legend(loc=place, frameon=False, **tight, **options)


def plain(text: object) -> str:
    """Text that Matplotlib shows as it is, and does not read as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(values: xr.DataArray) -> str:
    """The name of a quantity, with its unit if it has one."""
    name, unit = values.attrs.get("long_name", values.name), values.attrs.get("units")
    return plain(f"{name} ({unit})" if unit else name)
