"""The figure of a comparison of models."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikedens._checks import require
from spikedens.report.figures import maps, models
from spikedens.report.figures.style import legend, new_figure

if TYPE_CHECKING:
    from spikedens.evaluation.comparison import Comparison

_NARROW = 5.0  # inches, below which three panels do not fit side by side


def comparison(result: Comparison, *, figsize: tuple[float, float] | None = None) -> Figure:
    """The outcome of `compare`, as in figure 3 of Agarwal, Chen and Sarma.

    It shows the spikes on the training path and, on held-out time, the KS plot, each λ(t) and the
    best model's residuals.
    """
    require(result, "result", "what sd.compare returns", "verdict")
    figure = new_figure(9, 0.66, figsize)
    narrow, tested = figure.get_figwidth() < _NARROW, result.best in result.residuals
    if narrow and figsize is None:
        figure.set_figheight(1.2 * figure.get_figwidth())
    mosaic = "AB;CC" if not tested else "AC;BD" if narrow else "ABD;CCC"
    cells = figure.subplot_mosaic(mosaic, height_ratios=(1, 1) if narrow else (3, 2))
    path, ks, traces, *rest = (cells[key] for key in sorted(cells))
    for ax in (path, ks, traces, *rest):  # in the order that `figure.axes` has always had
        figure.delaxes(ax)
        figure.add_axes(ax)
    maps.spikes_on_path(result.train, result.unit, path)
    path.set_title(f"{len(result.train.valid_spikes(result.unit)):,} training spikes")
    if not result.ks:
        for ax in (ks, traces):
            ax.set_axis_off()
        ks.text(0.5, 0.5, "No model could be judged.", ha="center")
        return figure
    draw_ks(result, ks)
    draw_intensity(result, traces)
    if tested:
        draw_residuals(result, rest[0], colorbar=not narrow)
    keyed = ks if ks.lines else traces
    lines, labels = keyed.get_legend_handles_labels()
    columns = 3 if narrow else 4
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, frameon=False)
    _without_legend(keyed)
    if narrow:
        traces.locator_params(axis="x", nbins=3)
    return figure


def draw_ks(result: Comparison, ax: Axes) -> None:
    models.ks(result.ks, ax)
    ax.set_title("KS plot, held out")
    if not ax.lines:
        ax.text(0.5, 0.5, "It needs exact\nspike times.", ha="center", va="center")


def draw_intensity(result: Comparison, ax: Axes) -> None:
    models.intensity({name: result.models[name] for name in result.ks}, result.test, ax)
    _without_legend(ax)  # the KS plot's serves both, if it has any curves
    if not any(each.n for each in result.ks.values()):
        legend(ax, "upper right")
    ax.set_title("Intensity and spikes")


def draw_history(result: Comparison, ax: Axes) -> None:
    models.history({name: result.models[name] for name in result.ks}, ax)
    _without_legend(ax)
    ax.set_title("Effect of a spike")


def draw_residuals(result: Comparison, ax: Axes, colorbar: bool = False) -> None:
    maps.residuals(result.residuals[str(result.best)], ax, colorbar=colorbar)
    pvalue = result.residuals[str(result.best)].pvalue
    ax.set_title("Residuals" + f", {maps.p_text(pvalue)}" * (pvalue == pvalue))


def _without_legend(ax: Axes) -> None:
    if key := ax.get_legend():
        key.remove()
