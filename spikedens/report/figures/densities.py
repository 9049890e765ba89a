"""Many one-dimensional densities in one picture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from spikedens.report.figures.style import axes_or_new, plain


def densities(
    fitted: Sequence[Any] | Mapping[Any, Any],
    x: ArrayLike,
    ax: Axes | None = None,
    *,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """The light-and-dark plot of Waterman and Whiteman: a row a density, darker where higher.

    `fitted` holds objects with a `pdf`, such as fitted estimators, from the bottom row up; a
    mapping also labels the rows. `x` holds the increasing values at which to show them. `style`
    goes to ``Axes.pcolormesh``.
    """
    rows = fitted if isinstance(fitted, Mapping) else dict(enumerate(fitted))
    values = np.asarray(x, dtype=float)
    if not rows:
        raise ValueError("There are no densities to draw. Pass at least one fitted estimator.")
    if values.ndim != 1 or len(values) < 2 or not (np.diff(values) > 0).all():
        raise ValueError(f"x is {values}, but must be two or more increasing numbers.")
    heights = np.array([density.pdf(values) for density in rows.values()])
    edges = np.r_[values[0], (values[:-1] + values[1:]) / 2, values[-1]]
    labels = {row: plain(label) for row, label in enumerate(rows)}

    ax = axes_or_new(ax)
    rungs = np.arange(len(rows) + 1) - 0.5
    style = {"cmap": "Greys", "vmin": None if "norm" in style else 0, "rasterized": True, **style}
    mesh = ax.pcolormesh(edges, rungs, heights, **style)
    ax.yaxis.set_major_locator(MaxNLocator(nbins=12, integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda row, _: labels.get(round(row), "")))
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label="density")
    return ax
