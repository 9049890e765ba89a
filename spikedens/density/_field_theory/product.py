"""The field theory in two and three dimensions, with the product of Holy's kernel on each axis."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from spikedens._types import Array
from spikedens.density._common.binning import quantiles
from spikedens.density._field_theory.amplitude import KnotAmplitude
from spikedens.density.lattice import Axis, kronecker_product

_MAX_KNOTS = {2: 128, 3: 40}  # along an axis, which keeps a product to under 10⁷ steps
_FAINTEST = 60.0  # κ·distance; a floor on the kernel keeps every sum positive and never subnormal


def solve_product(kernels: Sequence[Array], w: Array, tolerance: float) -> Array:
    """The amplitude g = W(w/g) at every node, for W the Kronecker product of the kernels.

    The step g ← (g + 2 W(w/g))/3 has eigenvalues within ±⅓ near the solution, because W is both
    positive and positive definite. So each product with W divides the error by three.
    """
    g = np.sqrt(kronecker_product(kernels, w))
    while True:
        image = kronecker_product(kernels, w / g)
        change = (image - g) * (2 / 3)
        g += change
        if not np.abs(change).max() > tolerance * g.max():
            return kronecker_product(kernels, w / g)


@lru_cache(maxsize=256)
def axis_kernel(axis: Axis, kappa: float) -> Array:
    """exp(−κ·distance) between the nodes, summed over all windings of a periodic axis."""
    t = kappa * np.abs(np.subtract.outer(axis.nodes, axis.nodes))
    return _decay(t) + _decay(kappa * axis.step * axis.size - t) if axis.periodic else _decay(t)


def fit_product(points: Array, w: Array, kappa: Array, tolerance: float) -> KnotAmplitude:
    """The amplitude ψ of scattered points, scaled so that ∫ψ² = 1 over all space."""
    limit = _MAX_KNOTS[points.shape[1]]
    knots, index = zip(*(_snap(x, w, limit) for x in points.T), strict=True)
    table = np.zeros([len(x) for x in knots])
    np.add.at(table, index, w / w.sum())
    spans = [k * np.abs(np.subtract.outer(x, x)) for x, k in zip(knots, kappa, strict=True)]
    g = solve_product([_decay(t) for t in spans], table, tolerance)
    overlaps = [(1 + np.minimum(t, _FAINTEST)) * _decay(t) for t in spans]
    mass = np.vdot(table / g, kronecker_product(overlaps, table / g)) / kappa.prod()
    return KnotAmplitude(list(knots), kappa, g / np.sqrt(mass))


def _snap(x: Array, w: Array, limit: int) -> tuple[Array, Array]:
    """At most `limit` knots for one axis, and each point's knot.

    Few distinct values are all kept. More are grouped in steps that are even near the median and
    widen far from it, so that outliers cost little resolution, and each group keeps its mean.
    """
    values, group = np.unique(x, return_inverse=True)
    if len(values) <= limit:
        return values, group
    low, median, high = quantiles(values[:, np.newaxis], np.bincount(group, w), [0.1, 0.5, 0.9])
    warped = np.arcsinh((values - median) / (high - low if high > low else np.ptp(values)))
    cells = np.round((warped - warped[0]) * ((limit - 1) / np.ptp(warped)))
    group = np.unique(cells, return_inverse=True)[1][group]
    return np.bincount(group, w * x) / np.bincount(group, w), group


def _decay(t: Array) -> Array:
    return np.exp(-np.minimum(t, _FAINTEST))
