"""The lattice and the smoother that suit a group of covariates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.density.blml import BLML
from spikedens.density.lattice import Axis, Lattice
from spikedens.intensity.covariates import Covariate, Direction, Heading, Moving, Position
from spikedens.intensity.factor import Factor, Group
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.smoothing import local
from spikedens.intensity.fitting.smoothing.penalised import PenalisedRatio
from spikedens.intensity.fitting.smoothing.rate_map import is_too_coarse, smooth_map
from spikedens.intensity.fitting.smoothing.ratio import DensityRatio
from spikedens.intensity.fitting.smoothing.routes import route_for
from spikedens.intensity.fitting.smoothing.tally import Smoother
from spikedens.intensity.fitting.training import Training
from spikedens.space.geometry import Ring
from spikedens.space.mesh import Mesh

_MAP_NODES = {1: 128, 2: 52 * 52}  # to begin with: 2 cm apart in a 1 m box
_MOST_MAP_NODES = 512 * 512
_FINER = 1.6  # how many times as close the nodes are set each time that the spikes ask for it
_DIRECTED_NODES = {1: 100, 2: 44 * 44}  # of position, for each direction
_DIRECTIONS = 8  # in the plane
_SURFACE_NODES = 200  # a penalised surface has 40 components, which more nodes would not sharpen
_FEWEST_NODES = 6
_LONGEST_SIDE = 2.5  # times the mean number of nodes on a side, for a long and narrow path
_OUTLIERS = 0.001  # the share at each end of an axis that is pulled in to its edge
_SKETCH = 5000  # values, which are ample to find those ends


def lay_out(group: Group, data: Training, density: Any) -> tuple[Factor, Smoother]:
    """A factor of ones on its lattice, and its smoother."""
    at = data.at
    widths = tuple(_values(covariate, at).shape[1] for covariate in group)
    ndim = sum(widths)
    if ndim > 3:
        raise ValueError(
            f"The factor ({', '.join(c.label for c in group)}) has {ndim} axes, but one can have "
            "at most 3. Split it into smaller factors."
        )
    if density is None and group == (Position(),):
        return _rate_map(data)
    if density is None and [*map(type, group)] in ([Position, Direction], [Position, Moving]):
        return _directed_map(group, at, widths[0])
    if density is None and group == (Heading(),):
        blank = plain_curve(Heading(), at)
        return blank, partial(local.smooth_locally, local.kernels(mesh_of(blank)))
    if density is None and ndim < 3:
        blank = _blank(group, widths, _axes(group, widths, at, _SURFACE_NODES), at)
        return blank, PenalisedRatio(blank.lattice)
    density = BLML() if density is None else density
    route = route_for(density)
    blank = _blank(group, widths, _axes(group, widths, at, route.max_nodes[ndim - 1]), at)
    return blank, DensityRatio(route(density, blank.lattice, widths))


def plain_map(at: Moments, fineness: float = 1.0) -> Factor:
    """A factor of ones over position, on the usual lattice or a finer one."""
    ndim = at.charted.shape[1]
    axes = _place_axes(at, round(fineness * _MAP_NODES[ndim] ** (1 / ndim)))
    return _blank((Position(),), (ndim,), axes, at)


def plain_curve(covariate: Covariate, at: Moments) -> Factor:
    """A factor of ones over a covariate with one axis."""
    return _blank((covariate,), (1,), _axes((covariate,), (1,), at, _SURFACE_NODES), at)


def mesh_of(factor: Factor) -> Mesh:
    """The nodes of a factor's first covariate, with their neighbours and smoothing."""
    cycle = factor.covariates[0].cycle
    geometry = Ring(cycle) if cycle else factor.geometry and factor.geometry.charted
    return Mesh(geometry, [axis.nodes for axis in factor.lattice.axes[: factor.widths[0]]])


def _rate_map(data: Training) -> tuple[Factor, Smoother]:
    """The usual lattice, made finer for as long as the spikes ask for it."""
    fineness, blank, expected = 1.0, plain_map(data.at), data.at.mean_rate * data.seconds
    while blank.table.size * _FINER**blank.table.ndim <= _MOST_MAP_NODES:
        points = blank.on_lattice(data.at.position)
        if not is_too_coarse(mesh_of(blank), data.tally(blank.sites(points), points, expected)):
            break
        finer = plain_map(data.at, fineness * _FINER)
        if finer.table.shape == blank.table.shape:  # as fine as the tracking itself
            break
        blank, fineness = finer, fineness * _FINER
    return blank, partial(smooth_map, mesh_of(blank), fineness)


def _directed_map(group: Group, at: Moments, ndim: int) -> tuple[Factor, Smoother]:
    """A gain over position for each direction of travel, or for rest and for movement."""
    axes, cycle = _place_axes(at, round(_DIRECTED_NODES[ndim] ** (1 / ndim))), group[1].cycle
    count = _DIRECTIONS if cycle and at.rec.ndim == 2 else 2
    last = Axis(0.0, cycle / count, count, periodic=True) if cycle else Axis(0.0, 1.0, count)
    blank = _blank(group, (ndim, 1), [*axes, last], at)
    return blank, partial(local.smooth_locally, local.directed_kernels(mesh_of(blank), count > 2))


def _blank(group: Group, widths: tuple[int, ...], axes: Sequence[Axis], at: Moments) -> Factor:
    lattice, geometry = Lattice(tuple(axes)), at.rec.arena.geometry
    bent = geometry if Position() in group and not geometry.is_flat else None
    return Factor(group, widths, lattice, np.ones(lattice.shape), at.rec.length_unit, None, bent)


def _values(covariate: Covariate, at: Moments) -> Array:
    return at.charted if isinstance(covariate, Position) else at.points([covariate])


def _axes(group: Group, widths: Sequence[int], at: Moments, max_nodes: int) -> list[Axis]:
    """Give each axis the nodes that it deserves, or the same share of them if they do not fit."""
    wanted = np.array([covariate.nodes for covariate in group]) / widths
    share = min(1, (max_nodes / np.prod(wanted**widths)) ** (1 / sum(widths)))
    axes: list[Axis] = []
    for covariate, nodes in zip(group, wanted, strict=True):
        size = max(round(nodes * share), _FEWEST_NODES)
        if isinstance(covariate, Position):
            axes += _place_axes(at, size)
        else:
            axes += [_axis(covariate, values, size) for values in at.points([covariate]).T]
    return axes


def _place_axes(at: Moments, size: int) -> list[Axis]:
    """Axes with one step, no finer than the tracking, and about `size` nodes each on average."""
    geometry = at.rec.arena.geometry.charted
    if geometry.period:
        return [Axis(0.0, geometry.period / size, size, periodic=True)]
    if geometry.has_seams:  # as close as the usual bins at least, so that no cell spans a gap
        size = int(np.ceil(size * max(geometry.size / geometry.usual_bin / _MAP_NODES[1], 1)))
        return [Axis(0.0, geometry.size / (size - 1), size)]
    low, extent = np.array([(x.min(), np.ptp(x)) for x in at.charted.T]).T
    mean_side = extent.prod() ** (1 / len(extent))
    finest = max(extent.max() / (_LONGEST_SIDE * size), at.rec.resolution.max())
    step = max(mean_side / (size - 1), finest) or 1.0
    sizes = np.maximum(np.ceil(extent / step - 1e-6), 1) + 1
    starts = low - ((sizes - 1) * step - extent) / 2
    return [Axis(float(start), float(step), int(n)) for start, n in zip(starts, sizes, strict=True)]


def _axis(covariate: Covariate, values: Array, size: int) -> Axis:
    if covariate.cycle is not None:
        return Axis(0.0, covariate.cycle / size, size, periodic=True)
    some = np.sort(values[:: len(values) // _SKETCH + 1])
    some = some[np.isfinite(some)]
    if not len(some):
        raise ValueError(f"{covariate.label} is unknown over the valid time. Leave it out.")
    skipped = int(_OUTLIERS * len(some))
    low, high = some[skipped], some[-1 - skipped]
    if low == high:
        low, high = np.nanmin(values), np.nanmax(values)
    constant = high - low <= 1e-9 * max(abs(low), abs(high))
    return Axis(float(low), 1.0 if constant else float(high - low) / (size - 1), size)
