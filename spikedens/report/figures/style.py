"""What the figures have in common."""

from collections.abc import Iterable

import xarray as xr
from matplotlib.axes import Axes

from spikedens._checks import require

# A named model has the same colour in every figure. They differ to colour-blind eyes too.
_MODEL_COLOURS = {
    "default": "#d55e00",
    "position": "#8a8f98",
    "blml": "#0072b2",
    "kde": "#56b4e9",
    "gaussian": "#009e73",
    "zernike": "#cc79a7",
}
_OTHER_COLOURS = ("#e69f00", "#332288", "#882255", "#999933", "#44aa99", "#222222")


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each model."""
    names = list(names)
    others = [name for name in names if name not in _MODEL_COLOURS]
    return {
        name: _MODEL_COLOURS.get(name) or _OTHER_COLOURS[others.index(name) % len(_OTHER_COLOURS)]
        for name in names
    }


def axes_or_new(ax: Axes | None) -> Axes:
    """The axes that the caller gave, or those of a new figure."""
    if ax is not None:
        require(ax, "ax", "Matplotlib axes", "pcolormesh")
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def plain(text: object) -> str:
    """Text that Matplotlib shows as it is, and does not read as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(values: xr.DataArray) -> str:
    """The name of a quantity, with its unit if it has one."""
    name, unit = values.attrs.get("long_name", values.name), values.attrs.get("units")
    return plain(f"{name} ({unit})" if unit else name)
