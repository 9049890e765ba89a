"""Kernel density estimation, binned for large samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import ceil, floor

import numpy as np
from numpy.typing import ArrayLike

from spikedens._types import Array
from spikedens.density._common.binning import (
    Masses,
    bounding_box,
    covering_lattice,
    in_bulk,
    linear_binning,
    merge_ties,
    select,
)
from spikedens.density._common.kernels import PROFILES, Kernel, KernelSum, smooth_on_lattice
from spikedens.density._common.sampling import rejection_sample
from spikedens.density._common.selection import Summary, cross_validate, summarise
from spikedens.density._common.support import Bounds, Periodic, Support, per_axis, require_choice
from spikedens.density.base import Density, effective_size
from spikedens.density.lattice import Lattice

_KERNELS = ("gaussian", "gaussian6", "sinc")
_MAX_EXACT = {1: 500, 2: 1000, 3: 5000}  # points that are summed about as quickly as their bins
#: Nodes in a resolution cell, of a fit and of a trial that only ranks bandwidths. The error of
#: binning falls as their square, and the cost grows as their power d.
_FINENESS, _TRIAL_FINENESS = {1: 32, 2: 12, 3: 6}, {1: 6, 2: 4, 3: 3}
_MAX_CELLS = {1: 512, 2: 160, 3: 26}  # along an axis of the binned box: under 4 million nodes
_MAX_UNBINNED = 200_000  # points that each cost a kernel at every evaluation
_MAX_PAIRED = 5000  # points to cross-validate pair by pair, in dimensions too many to bin
#: Adaptive bandwidths in a factor of two, of a fit and on a lattice. Each costs one smoothing.
_LEVELS, _LATTICE_LEVELS = 4, 2
_PROBES = 4  # places in a bandwidth at which the pilot is read
_LOBES = 3  # negative lobes are summed to so many cells beyond the data, on so many nodes in each
_SIXTH_ORDER_RULE = 1.077  # minimises the asymptotic error of that kernel on a normal density


class KDE(Density):
    """The mean of a kernel placed on each point::

        density(x) = Σ_i w_i Π_j K((x_j − x_ij)/h_j)/h_j

    Parameters
    ----------
    bandwidth : "auto", "normal", float or one float for each axis
        h, in the unit of X. "auto" maximises the cross-validated likelihood on each axis;
        "normal" is the rule of thumb for normal data, on a robust measure of spread.
    kernel : "gaussian", "gaussian6" or "sinc"
        The normal density φ(u); the sixth-order φ(u)(15 − 10u² + u⁴)/8; or sin(πu)/(πu), which
        passes frequencies up to 1/(2h). With the last two the estimate can dip below zero.
    adaptive : bool
        Whether each point's bandwidth varies as the inverse root of a pilot estimate (Abramson).
    bounds : (low, high), or one such pair or None for each axis
        Walls that reflect the kernels, beyond which the density is 0. Either end may be None.
    periodic : bool, or one for each axis
        Whether an axis wraps around from high to low.

    Attributes
    ----------
    bandwidth_ : array of shape (d,)

    Examples
    --------
    >>> KDE(bandwidth=1.0).fit([0.0]).pdf([0.0, 1.0]).round(3)
    array([0.399, 0.242])
    """

    def __init__(
        self,
        bandwidth: str | ArrayLike = "auto",
        kernel: str = "gaussian",
        *,
        adaptive: bool = False,
        bounds: Bounds = None,
        periodic: Periodic = False,
    ) -> None:
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.adaptive = adaptive
        self.bounds = bounds
        self.periodic = periodic

    @property
    def chooses_smoothing(self) -> bool:
        """False when the bandwidth is given as a number."""
        return isinstance(self.bandwidth, str)

    def on_lattice(self, lattice: Lattice, weights: Array, resolution: ArrayLike) -> Array:
        """The density at each node from weights on the nodes, with K(0)/h = 1/`resolution`."""
        widths = np.ravel(resolution) * _peak(self.kernel)
        if not self.adaptive:
            values = smooth_on_lattice(self.kernel, widths, lattice, weights)
            return lattice.normalise(np.maximum(values, 0))
        pilot = smooth_on_lattice("gaussian", widths, lattice, weights)
        values = np.zeros(weights.shape)
        for factor, share in _stretched(pilot, weights, _LATTICE_LEVELS):
            smooth = np.maximum(smooth_on_lattice(self.kernel, factor * widths, lattice, share), 0)
            values += smooth * (share.sum() / smooth.sum())
        return lattice.normalise(values)

    def _fit(self, points: Array, weights: Array | None) -> None:
        require_choice(self.kernel, "kernel", _KERNELS)
        self._support = Support.parse(self.bounds, self.periodic, points.shape[1])
        points = self._support.admit(points)
        self.bandwidth_ = self._choose_bandwidth(points, weights)
        ndim = points.shape[1]
        exact = effective_size(weights, len(points)) <= _MAX_EXACT.get(ndim, np.inf)
        fineness = 0 if exact else _FINENESS[ndim]
        self._terms = self._estimate(points, weights, self.bandwidth_, fineness)

    def _pdf(self, points: Array) -> Array:
        return _total(self._terms, points) * self._support.contains(points)

    def _pdf_grid(self, axes: list[Array]) -> Array:
        return self._support.zero_outside(sum(term.grid(axes) for term in self._terms), axes)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        parts = [Masses(term.centres, term.coefficients).scattered() for term in self._terms]
        centres, weights = map(np.concatenate, zip(*parts, strict=True))
        if self.kernel != "gaussian":
            cells = self.bandwidth_ / _peak(self.kernel)
            return rejection_sample(self._pdf, centres, weights, cells, self._support, n, rng)
        widths = [[kernel.width for kernel in term.kernels] for term in self._terms]
        widths_at = np.repeat(widths, [len(part[1]) for part in parts], axis=0)
        chosen = rng.choice(len(weights), n, p=weights / weights.sum())
        return self._support.fold(rng.normal(centres[chosen], widths_at[chosen]))

    def _choose_bandwidth(self, points: Array, weights: Array | None) -> Array:
        if not isinstance(self.bandwidth, str):
            return per_axis(self.bandwidth, points.shape[1], "bandwidth")
        require_choice(self.bandwidth, "bandwidth", ("auto", "normal"))
        turned = self._support.off_the_seam(points)
        sample = summarise(turned, weights, "give bandwidth as a number")
        if self.bandwidth == "normal":
            least = sample.quantum * _peak(self.kernel)
            return np.maximum(_normal_rule(self.kernel, sample), least)
        if points.shape[1] > 3 and len(points) > _MAX_PAIRED:
            raise ValueError(
                f"X has {len(points):,} points in {points.shape[1]} dimensions, where cross-"
                f'validation takes at most {_MAX_PAIRED:,}. Use bandwidth="normal" or a number.'
            )
        return cross_validate(self._trial, sample) * _peak(self.kernel)

    def _trial(self, points: Array, weights: Array, cells: Array) -> Callable[[Array], Array]:
        """A coarsely binned fit, to compare bandwidths by."""
        fineness = _TRIAL_FINENESS.get(len(cells), 0)
        terms = self._estimate(points, weights, cells * _peak(self.kernel), fineness)
        if self.kernel == "gaussian" or len(cells) > 3:
            return partial(_total, terms)
        # The likelihood ignores negative lobes, so it must not be paid the mass that they cancel.
        low, high = bounding_box(points)
        reach = _LOBES * cells
        lattice = covering_lattice(low - reach, high + reach, cells / _LOBES, self._support)
        axes = [axis.nodes for axis in lattice.axes]
        values = self._support.zero_outside(sum(term.grid(axes) for term in terms), axes)
        mass = 1 - np.minimum(values, 0).sum() * lattice.cell_volume
        return lambda held_out: _total(terms, held_out) / mass

    def _estimate(
        self, points: Array, weights: Array | None, widths: Array, fineness: int
    ) -> list[KernelSum]:
        """Kernel sums that add up to the estimate: one or two for each bandwidth in use."""
        total = len(points) if weights is None else weights.sum()

        def terms(profile: str, widths: Array, x: Array, w: Array | None) -> Iterator[KernelSum]:
            pairs = zip(widths.tolist(), self._support, strict=True)
            kernels = [Kernel(profile, width, span) for width, span in pairs]
            for masses in _gather(x, w, widths / _peak(profile), fineness, self._support):
                yield KernelSum(kernels, masses.centres, masses.weights / total)

        if not self.adaptive:
            return list(terms(self.kernel, widths, points, weights))
        # The pilot is needed only roughly, and rounded points share the work of evaluating it.
        origin, step = points.min(axis=0), widths / _PROBES
        probes = origin + step * np.rint((points - origin) / step) if fineness else points
        pilot = _total(list(terms("gaussian", widths, points, weights)), probes)
        shares = _stretched(pilot, np.ones(len(points)) if weights is None else weights, _LEVELS)
        return [
            term
            for factor, share in shares
            for term in terms(self.kernel, factor * widths, *select(points, share, share > 0))
        ]


def _gather(
    points: Array, weights: Array | None, cells: Array, fineness: int, support: Support
) -> Iterator[Masses]:
    """The bulk of the points binned, unless `fineness` is 0, and the rest as they are."""
    if fineness:
        bulk = in_bulk(points, weights, _MAX_CELLS[len(cells)] * cells)
        if bulk.any():
            inner, inner_weights = select(points, weights, bulk)
            lattice = covering_lattice(*bounding_box(inner), cells / fineness, support)
            yield linear_binning(inner, inner_weights, lattice)
        points, weights = select(points, weights, ~bulk)
    if len(points):
        points, weights = merge_ties(points, weights)
        if len(points) > _MAX_UNBINNED:
            raise ValueError(
                f"At this bandwidth {len(points):,} points would each need a kernel of their own, "
                f"and the limit is {_MAX_UNBINNED:,}. Widen the bandwidth, or use fewer columns."
            )
        yield Masses(list(points.T), weights)


def _total(terms: list[KernelSum], points: Array) -> Array:
    return np.sum([term(points) for term in terms], axis=0)


def _peak(kernel: str) -> float:
    """K(0): the bandwidth of a resolution cell of width 1."""
    require_choice(kernel, "kernel", _KERNELS)
    return float(PROFILES[kernel](np.zeros(1))[0])


def _stretched(pilot: Array, weights: Array, levels: int) -> Iterator[tuple[float, Array]]:
    """Abramson's factors (pilot/its geometric mean)^(−½), `levels` an octave, with their weights.

    Each weight is split between the two nearest factors: a jump in bandwidth would leave a bump.
    """
    steps = -0.5 * levels * np.log2(np.maximum(pilot, 1e-12 * pilot.max()))
    steps -= np.average(steps, weights=weights)
    used = steps[weights > 0]
    for level in range(floor(used.min()), ceil(used.max()) + 1):
        share = weights * np.maximum(1 - np.abs(steps - level), 0)
        if share.any():
            yield 2.0 ** (level / levels), share


def _normal_rule(kernel: str, sample: Summary) -> Array:
    """The bandwidth of least asymptotic integrated squared error for normal data."""
    if kernel == "gaussian":
        return sample.rule_of_thumb() * _peak(kernel)
    if kernel == "sinc":
        return np.pi * sample.spread / np.sqrt(np.log1p(sample.size))
    return _SIXTH_ORDER_RULE * sample.spread * sample.size ** (-1 / (12 + len(sample.spread)))
