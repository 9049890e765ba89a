"""The band-limited amplitude of weighted nodes, in time and memory that outliers do not inflate."""

from collections.abc import Iterator, Sequence
from functools import reduce
from math import prod

import numpy as np
from scipy.linalg.lapack import dtrtrs

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.density._blml.amplitude import solve_amplitude
from spikedens.density._common.binning import MAX_NODES, Masses, in_bulk
from spikedens.density._common.kernels import Kernel, KernelSum

#: Resolution cells along an axis of one system, whose cost grows as their square on each axis.
MAX_CELLS = {1: 400, 2: 128, 3: 48}
_MAX_SCATTERED = 500  # nodes of one system however far apart they are, at a cost of their cube
_MAX_TAIL = 40_000  # points beyond the bulk, which make about a hundred such systems
_MAX_FACTOR = 2**25  # numbers in one low-rank factor: 270 MB
_PRECISION = 1e-14  # of K(0): a smaller pivot is rounding error
_GAP_RANK = 10  # what a gap adds to the rank, however long it is


def fit_amplitudes(masses: Masses, kernels: Sequence[Kernel], tolerance: float) -> list[KernelSum]:
    """Amplitudes whose squares add up to the estimate: one, unless the data are very spread out.

    Otherwise the bulk and groups of the tail are solved apart, and weighted by their shares. The
    sum still has unit mass and the same band limit.
    """
    cells = np.array([kernel.width for kernel in kernels])
    total = masses.weights.sum()
    return [_solve(part, kernels, total, tolerance) for part in _parts(masses, cells)]


def _parts(masses: Masses, cells: Array) -> Iterator[Masses]:
    if _is_compact(masses.centres, cells):
        yield _as_grid(masses)
        return
    points, weights = masses.scattered()
    if len(points) > _MAX_SCATTERED:
        bulk = in_bulk(points, weights, (MAX_CELLS[len(cells)] - 1) * cells)
        if np.count_nonzero(~bulk) > _MAX_TAIL:
            raise ValueError(
                f"At cutoff {1 / cells} the data span {np.ptp(points, axis=0) // cells} resolution "
                f"cells. The limit is {MAX_CELLS[len(cells)]} along each axis, and {_MAX_TAIL:,} "
                "points beyond them. Lower the cutoff."
            )
        if bulk.any():
            yield _as_grid(Masses(list(points[bulk].T), weights[bulk]))
        points, weights = points[~bulk], weights[~bulk]
    yield from _halves(points, weights, cells)


def _halves(points: Array, weights: Array, cells: Array) -> Iterator[Masses]:
    """Small groups, cut at the widest gap in the middle half of the longest axis."""
    if len(points) <= _MAX_SCATTERED:
        yield from [Masses(list(points.T), weights)] if len(points) else []
        return
    x = points[:, np.argmax(np.ptp(points, axis=0) / cells)]
    order, quarter = np.argsort(x, kind="stable"), len(x) // 4
    cut = quarter + 1 + np.argmax(np.diff(x[order][quarter:-quarter]))
    for half in (order[:cut], order[cut:]):
        yield from _halves(points[half], weights[half], cells)


def _is_compact(centres: Sequence[Array], cells: Array) -> bool:
    """Whether the kernel's rank is small: near the number of cells, and more for each gap."""
    limit = MAX_CELLS[len(cells)]
    for x, cell in zip(centres, cells, strict=True):
        wide = np.ptp(x) > limit * cell
        if wide and np.minimum(np.diff(np.sort(x)) / cell, _GAP_RANK).sum() > limit:
            return False
    return True


def _as_grid(masses: Masses) -> Masses:
    """Scattered nodes as a grid over their distinct coordinates, where that is the cheaper form."""
    if masses.weights.ndim == len(masses.centres):
        return masses
    axes, indices = zip(*(np.unique(x, return_inverse=True) for x in masses.centres), strict=True)
    if prod(map(len, axes)) > min(2 * MAX_NODES, len(masses.weights) ** 2):
        return masses
    weights = np.zeros([len(axis) for axis in axes])
    weights[indices] = masses.weights
    return Masses(axes, weights)


def _solve(part: Masses, kernels: Sequence[Kernel], total: float, tolerance: float) -> KernelSum:
    """One amplitude, written as a sum of kernels at the pivots of the factors."""
    if part.weights.ndim == len(kernels):
        groups = [([K], [x]) for K, x in zip(kernels, part.centres, strict=True)]
    else:
        groups = [(list(kernels), list(part.centres))]
    factors, pivots = zip(*(pivoted_cholesky(*group) for group in groups), strict=True)
    a = solve_amplitude(factors, part.weights, tolerance) * np.sqrt(part.weights.sum() / total)
    # F = K[:, pivots] L⁻ᵀ with L = F[pivots], so the coefficients are L⁻ᵀa along each axis.
    for factor, chosen in zip(factors, pivots, strict=True):
        a = dtrtrs(factor[chosen], a.reshape(len(chosen), -1), lower=True, trans=True)[0].T
    centres = [x[chosen] for (_, xs), chosen in zip(groups, pivots, strict=True) for x in xs]
    return KernelSum(kernels, centres, np.ascontiguousarray(a).reshape([len(p) for p in pivots]))


def pivoted_cholesky(kernels: Sequence[Kernel], centres: Sequence[Array]) -> tuple[Array, Array]:
    """F of shape (m, rank) with F Fᵀ = Π_j K_j to rounding error, and the rows it pivoted on."""
    m = len(centres[0])
    pairs = list(zip(kernels, centres, strict=True))
    residual = reduce(np.multiply, [K.between(x, x) for K, x in pairs])
    least = _PRECISION * residual.max()
    rows = np.empty((min(m, _MAX_FACTOR // m), m))
    pivots: list[int] = []
    pivot = int(residual.argmax())
    while residual[pivot] > least:
        if len(pivots) == len(rows):
            raise ValueError(
                f"{m:,} distinct points at this cutoff need over {8e-6 * rows.size:.0f} MB. "
                'Use algorithm="quick", or lower the cutoff.'
            )
        rows[len(pivots)] = reduce(np.multiply, [K.between(x[pivot], x) for K, x in pairs])
        pivots.append(pivot)
        pivot = _eliminate(rows[: len(pivots)], pivot, residual)
    return rows[: len(pivots)].T.copy(), np.array(pivots)


@jit
def _eliminate(rows: Array, pivot: int, residual: Array) -> int:
    """Turn the last row from a column of K into one of F, and give the next pivot."""
    last, root, best = rows[-1], np.sqrt(residual[pivot]), 0
    for k in range(len(rows) - 1):
        shared = rows[k, pivot]
        for i in range(len(last)):
            last[i] -= shared * rows[k, i]
    for i in range(len(last)):
        last[i] = root if i == pivot else last[i] / root
        residual[i] = 0.0 if i == pivot else residual[i] - last[i] ** 2
        best = i if residual[i] > residual[best] else best
    return best
