"""Figures of several panels."""

from io import BytesIO
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy
from PIL import Image

from spikedens._checks import require
from spikedens._types import Array
from spikedens.recording.recording import Recording
from spikedens.report.figures import maps, models, spatial

if TYPE_CHECKING:
    from spikedens.evaluation.comparison import Comparison

_STYLE = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa0a8",
    "axes.labelcolor": "#4b5260",
    "xtick.color": "#9aa0a8",
    "ytick.color": "#9aa0a8",
    "xtick.labelcolor": "#4b5260",
    "ytick.labelcolor": "#4b5260",
}

# A unit's sheet, in inches. Panels, titles and labels are placed by hand, for speed: to place them
# itself, Matplotlib measures every tick label several times.
_WIDTH, _COLUMN, _MARGIN, _SIDE = 11.2, 2.8, 0.62, 2.06
_BELOW, _ABOVE, _TRACE = 0.48, 0.28, 1.3
_THUMBNAIL = 50  # pixels


def comparison(result: "Comparison") -> Figure:
    """The outcome of `compare`, as in figure 3 of Agarwal, Chen and Sarma.

    It shows the spikes on the training path and, on held-out time, the KS plot and each λ(t).
    """
    import matplotlib.pyplot as plt

    require(result, "result", "what sd.compare returns", "verdict")
    figure, axes = plt.subplot_mosaic(
        "AB;CC", figsize=(8, 6.4), height_ratios=(2, 1), layout="constrained"
    )
    maps.spikes_on_path(result.train, result.unit, axes["A"])
    axes["A"].set_title(f"{axes['A'].get_title()} for training")
    _fit_panels(result, axes["B"], axes["C"])
    return figure


def unit_sheet(
    rec: Recording, result: "Comparison", rate_map: xr.DataArray, correlogram: xr.DataArray
) -> bytes:
    """The report's picture of one unit, as a WebP file, whatever the user's Matplotlib style."""
    lower = _BELOW + _TRACE + _ABOVE if result.ks else 0.0
    with mpl.style.context(["default", _STYLE]):
        figure = Figure((_WIDTH, lower + _BELOW + _SIDE + _ABOVE), dpi=100)
        path, rates, shifts = (_panel(figure, column, lower, _SIDE) for column in range(3))
        maps.spikes_on_path(rec, result.unit, path)
        maps.rate_map(rate_map.rename(None), rates, colorbar=False)
        spatial.autocorrelogram(correlogram, shifts, colorbar=False)
        path.set_title("Spikes on the path")
        rates.set_title(f"Rate map, 0 to {float(rate_map.max()):.3g} Hz")
        shifts.set_title("Autocorrelogram, −1 to 1")
        if result.ks:
            traces, history = _panel(figure, 0, 0, _TRACE, span=3), _panel(figure, 3, 0, _TRACE)
            _fit_panels(result, _panel(figure, 3, lower, _SIDE), traces)
            models.history({name: result.models[name] for name in result.ks}, history)
            history.legend([], [], frameon=False)
            history.set_title("Effect of a spike")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return _webp(np.asarray(canvas.buffer_rgba())[..., :3], quality=60, method=2)


def thumbnail(rate_map: xr.DataArray) -> bytes:
    """A rate map as a tiny WebP file. A 1-D map becomes a strip."""
    values = rate_map.values if rate_map.ndim == 2 else np.tile(rate_map.values[:, None], 12)
    step = -(-max(values.shape) // _THUMBNAIL)
    values = values[::step, ::step].T[::-1] / (float(rate_map.max()) or 1)
    return _webp(mpl.colormaps["viridis"](values, bytes=True), quality=80)


def _fit_panels(result: "Comparison", ks: Axes, traces: Axes) -> None:
    if not result.ks:
        for ax in (ks, traces):
            ax.set_axis_off()
        ks.text(0.5, 0.5, "No model could be judged.", ha="center")
        return
    models.ks(result.ks, ks)
    models.intensity({name: result.models[name] for name in result.ks}, result.test, traces)
    traces.legend([], [], frameon=False)  # the KS plot's serves both
    ks.set_title("KS plot on held-out time")
    traces.set_title("Intensity over a busy stretch of held-out time, under its spikes")


def _panel(figure: Figure, column: int, bottom: float, height: float, span: int = 1) -> Axes:
    box = np.array([_MARGIN + column * _COLUMN, bottom + _BELOW, _SIDE, height])
    box[2] += (span - 1) * _COLUMN
    ax = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)), anchor="NW")
    ax.xaxis.set_major_locator(MaxNLocator(4 * span, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, figure, y=-0.26))
    ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, figure, x=-0.44))
    return ax


def _webp(pixels: Array, **options: Any) -> bytes:
    file = BytesIO()
    Image.fromarray(pixels).save(file, "webp", **options)
    return file.getvalue()
