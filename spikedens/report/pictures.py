"""Panels laid out by hand, as a picture for the report and as a vector file.

To place panels, titles and labels itself, Matplotlib measures every tick label several times, which
would take longer than the unit's analysis.
"""

import gzip
import re
from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy
from PIL import Image

from spikedens._types import Array

_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa0a8",
    "axes.labelcolor": "#4b5260",
    "legend.fontsize": "small",
    "xtick.color": "#9aa0a8",
    "ytick.color": "#9aa0a8",
    "xtick.labelcolor": "#4b5260",
    "ytick.labelcolor": "#4b5260",
    "path.simplify_threshold": 0.3,
    "svg.fonttype": "none",
    "svg.hashsalt": "spikedens",  # so that a rerun writes the same bytes
}
# Inches: a column, the margin left of its panel, a panel's width, and the room below and above.
_COLUMN, _MARGIN, SIDE, _BELOW, _ABOVE = 2.8, 0.62, 2.06, 0.48, 0.28
LOW = 1.3  # the height of a row of curves
_COLUMNS, _DPI, _POINTS = 4, 100, 72
# In a vector file a path is thinned to this many corners, and more dots than this become pixels.
_MOST_CORNERS, _MOST_DOTS = 5_000, 10_000
_DENSE_DPI = 200
_PRECISE = re.compile(rb'(<text.*?</text>|<image.*?/>|transform=".*?")', re.DOTALL)


class Picture(NamedTuple):
    """A WebP file; and perhaps a gzipped SVG file, with the box of each named panel in it."""

    webp: bytes
    svgz: bytes
    panels: dict[str, list[float]]


NO_PICTURE = Picture(b"", b"", {})


class Panel(NamedTuple):
    name: str
    draw: Callable[[Axes], Any]
    title: str | None = None  #: In place of the one that it draws.
    stretches: bool = False  #: Whether it shares the columns that its row has to spare.
    projection: str | None = None
    indent: float = 0.0  #: Inches, for long labels on the left.


def picture(rows: Sequence[tuple[float, Sequence[Panel]]], vector: bool) -> Picture:
    """Rows of a height and up to four panels, whatever the user's Matplotlib style."""
    rows = [(height, panels) for height, panels in rows if panels]
    boxes: dict[str, list[float]] = {}
    total = sum(_BELOW + height + _ABOVE for height, _ in rows)
    with mpl.style.context(["default", _STYLE]):
        figure, top = Figure((_COLUMNS * _COLUMN, total), dpi=_DPI), 0.0
        for height, panels in rows:
            spare = (_COLUMNS - len(panels)) / max(sum(panel.stretches for panel in panels), 1)
            left = 0.0
            for panel in panels:
                box = left, top, _COLUMN * (1 + spare * panel.stretches), _BELOW + height + _ABOVE
                _draw(figure, panel, box).set_gid(f"panel{len(boxes)}")
                boxes[panel.name], left = [round(_POINTS * x, 1) for x in box], left + box[2]
            top += _BELOW + height + _ABOVE
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = webp(np.asarray(canvas.buffer_rgba())[..., :3], quality=60, method=2)
        return Picture(pixels, _svgz(figure), boxes) if vector else Picture(pixels, b"", {})


def webp(pixels: Array, **options: Any) -> bytes:
    file = BytesIO()
    Image.fromarray(pixels).save(file, "webp", **options)
    return file.getvalue()


def _draw(figure: Figure, panel: Panel, box: tuple[float, float, float, float]) -> Axes:
    left, top, width, height = box
    inner = np.array([left + _MARGIN, figure.get_figheight() - top - height + _BELOW, 0, 0])
    inner[2:] = width - _COLUMN + SIDE, height - _BELOW - _ABOVE
    inner += panel.indent * np.array([1, 0, -1, 0])
    if panel.projection:  # its labels go all round it
        inner -= [_BELOW / 4, _BELOW / 2, 0, 0]
    place = tuple(inner / np.tile(figure.get_size_inches(), 2))
    ax = figure.add_axes(place, anchor="NW", projection=panel.projection)
    if panel.projection is None:
        ax.xaxis.set_major_locator(MaxNLocator(round(4 * width / _COLUMN), steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, figure, y=-0.26))
        ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, figure, x=-0.44))
    panel.draw(ax)
    title = ax.get_title("left") if panel.title is None else panel.title
    lift = _BELOW / 2 / inner[3] if panel.projection else 0
    ax.set_title(title[:1].upper() + title[1:], y=1 + lift)
    for mesh in [each for each in ax.collections if isinstance(each, QuadMesh)]:
        _as_image(ax, mesh)
    return ax


def _as_image(ax: Axes, mesh: Any) -> None:
    """A vector file holds an image as one pixel a bin, and it is quicker to draw."""
    (left, bottom), (right, top) = mesh.get_coordinates()[[0, -1], [0, -1]]
    kept = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim(), "aspect": ax.get_aspect()}
    colours = mesh.to_rgba(mesh.get_array(), bytes=True)
    ax.imshow(colours, extent=(left, right, bottom, top), origin="lower", interpolation="none")
    ax.set(**kept)
    mesh.remove()


def _svgz(figure: Figure) -> bytes:
    for line in (line for ax in figure.axes for line in ax.lines):
        points = np.asarray(line.get_xydata())
        if line.get_linestyle() == "None":
            line.set_rasterized(len(points) > _MOST_DOTS)
        elif len(points) > _MOST_CORNERS:
            line.set_data(*_thinned(points).T)
    file = BytesIO()
    figure.savefig(file, format="svg", dpi=_DENSE_DPI, metadata={"Date": None, "Creator": None})
    # A tenth of a point is finer than a press prints, and halves the file.
    parts = _PRECISE.split(file.getvalue())
    parts[::2] = [re.sub(rb"(?<=\d\.\d)\d{3,}", b"", part) for part in parts[::2]]
    return gzip.compress(b"".join(parts), 5, mtime=0)


def _thinned(points: Array) -> Array:
    """Corners at equal distances along a path, and those at its breaks."""
    steps = np.hypot(*(np.diff(points, axis=0) / np.nanstd(points, axis=0)).T)
    marks = np.nancumsum(steps) // (np.nansum(steps) / _MOST_CORNERS or 1)
    at_break = np.isnan(steps[:-1] + steps[1:])
    return points[np.r_[True, (np.diff(marks) > 0) | at_break, True]]
