"""The lattice and the smoother that suit a group of covariates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.density.blml import BLML
from spikedens.density.lattice import Axis, Lattice
from spikedens.intensity.covariates import Covariate, Position
from spikedens.intensity.factor import Group
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.smoothing.penalised import PenalisedRatio
from spikedens.intensity.fitting.smoothing.ratio import DensityRatio
from spikedens.intensity.fitting.smoothing.routes import route_for
from spikedens.intensity.fitting.smoothing.spectral import smooth_spectrally
from spikedens.intensity.fitting.smoothing.tally import Smoother

_MAP_NODES = 52 * 52
_SURFACE_NODES = 200
_OUTLIERS = 0.001  # the share at each end of an axis that is pulled in to its edge


def lay_out(group: Group, at: Moments, density: Any) -> tuple[tuple[int, ...], Lattice, Smoother]:
    """The number of axes of each covariate, their lattice, and its smoother."""
    widths = tuple(at.points([covariate]).shape[1] for covariate in group)
    ndim = sum(widths)
    if ndim > 3:
        raise ValueError(
            f"The factor ({', '.join(c.label for c in group)}) has {ndim} axes, but one can have "
            "at most 3. Split it into smaller factors."
        )
    if density is None and group == (Position(),):
        return widths, _lattice(group, widths, at, _MAP_NODES), smooth_spectrally
    if density is None and ndim < 3:
        lattice = _lattice(group, widths, at, _SURFACE_NODES)
        return widths, lattice, PenalisedRatio(lattice)
    density = BLML() if density is None else density
    route = route_for(density)
    lattice = _lattice(group, widths, at, route.max_nodes[ndim - 1])
    return widths, lattice, DensityRatio(route(density, lattice, widths))


def _lattice(group: Group, widths: Sequence[int], at: Moments, max_nodes: int) -> Lattice:
    """Give each axis the nodes that it deserves, or the same share of them if they do not fit."""
    wanted = np.array([covariate.nodes for covariate in group]) / widths
    share = min(1, (max_nodes / np.prod(wanted**widths)) ** (1 / sum(widths)))
    axes: list[Axis] = []
    for covariate, nodes in zip(group, wanted, strict=True):
        points, size = at.points([covariate]), max(round(nodes * share), 6)
        if isinstance(covariate, Position):
            axes += _square_axes(points, size, at.rec.resolution.max())
        else:
            axes += [_axis(covariate, values, size) for values in points.T]
    return Lattice(tuple(axes))


def _square_axes(points: Array, size: int, finest: float) -> list[Axis]:
    """Axes with one step, no finer than the tracking, and about `size` nodes each on average."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    mean_side = extent.prod() ** (1 / len(extent))
    step = max(mean_side / (size - 1), extent.max() / (2.5 * size), finest) or 1.0
    sizes = np.maximum(np.ceil(extent / step - 1e-6), 1) + 1
    starts = low - ((sizes - 1) * step - extent) / 2
    return [Axis(float(start), float(step), int(n)) for start, n in zip(starts, sizes, strict=True)]


def _axis(covariate: Covariate, values: Array, size: int) -> Axis:
    if covariate.cycle is not None:
        return Axis(0.0, covariate.cycle / size, size, periodic=True)
    some = np.sort(values[:: len(values) // 5000 + 1])
    skipped = int(_OUTLIERS * len(some))
    low, high = some[skipped], some[-1 - skipped]
    if low == high:
        low, high = values.min(), values.max()
    constant = high - low <= 1e-9 * max(abs(low), abs(high))
    return Axis(float(low), 1.0 if constant else float(high - low) / (size - 1), size)
