"""The maximum-likelihood amplitude, whose square is a density.

With a positive semi-definite kernel K and weights w that sum to 1, the amplitude is::

    g = K c,    c_i g_i = w_i  at every node with weight.

Then cᵀKc = 1. K is never built: it is given as (F_1 ⊗ … ⊗ F_d)(F_1 ⊗ … ⊗ F_d)ᵀ, and the
unknown is the small tensor a = Fᵀc, which maximises the concave Σ w log g − ½|a|².
"""

import warnings
from collections.abc import Callable, Sequence
from math import prod

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtrs
from sklearn.exceptions import ConvergenceWarning

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.density.lattice import kronecker_product

# Both limits are over ten times what the benchmarks' fits take, and only end a search that fails.
_MAX_NEWTON_STEPS, _MAX_PRODUCTS = 150, 200
#: Over the amplitude that a point would have alone. A lower start takes more steps.
_FLOORS = (0.3, 0.1, 0.03, 0.01)
_LOWEST_FLOOR = 1e-5  # over the amplitude of all the weight at one point
_SETTLED = 0.01  # a step so small that the floor may sink
_QUADRATIC = 1e-4  # a step so small that Newton's method needs no line search
_FAINTEST_START = 0.01  # of the peak: the sinc's ripples must not set the first guess in the tails
_TRUSTED = 10  # c may differ by this factor from w/g in the Hessian, which keeps that positive
#: A coarse Hessian repays its making on this many nodes, with this many for each unknown along an
#: axis. On a longer axis than the last, the making would cost more than the whole solution.
_MANY_NODES, _NODES_PER_UNKNOWN, _MAX_COARSENED = 2**14, 4, 1024
_ROUNDING = 1e-13  # of the largest entry of a Gram matrix: less than this is rounding error
#: An inner solution cuts the residual to this share at least. A looser one saves products, but adds
#: a Newton step, which costs as much.
_FORCING = 0.1
_ROUGH_STEPS, _ROUGH_STRIDE, _ROUGH_FLOOR = 5, 0.55, 0.4  # more steps choose no better cut-offs


def solve_amplitude(factors: Sequence[Array], weights: Array, tolerance: float = 1e-10) -> Array:
    """The coefficients a of the amplitude g = (F_1 ⊗ … ⊗ F_d) a that is positive at the data.

    Each Newton step δ solves, by conjugate gradients::

        (I + Fᵀ diag(c/g) F) δ = Fᵀ(w/g) − a

    Here c is carried along as an unknown of its own, which saves steps in the thin tails.
    `factors` have shapes (n_j, r_j), `weights` (n_1, …, n_d) at any scale, and the result
    (r_1, …, r_d). The iteration ends when a, of length 1, is within `tolerance`.
    """
    basis = _Basis(factors, weights > 0)
    w = weights.take(basis.occupied)
    w = w / w.sum()
    # The root of a kernel estimate is the exact g both for flat data and for isolated points.
    smooth = basis.expand(basis.project(w))
    c = w / np.sqrt(np.maximum(smooth, _FAINTEST_START * smooth.max()))
    a = basis.project(c)
    g = basis.expand(a)
    # Keeping g > 0 where the weight is all but zero makes the equations stiff. So log g becomes a
    # parabola below a floor, which starts near a lone point's amplitude and sinks if it is met.
    lone = np.sqrt(w * basis.peak)
    lowest = np.minimum(_FLOORS[0] * lone, _LOWEST_FLOOR * np.sqrt(basis.peak))
    levels = [level for level in _FLOORS[1:] if level**2 > 2 * tolerance]
    floor, curvature, size = _FLOORS[0] * lone, np.empty_like(w), np.inf
    for _ in range(_MAX_NEWTON_STEPS):
        _linearise(w, g, floor, c, curvature)
        step = _conjugate_gradients(basis.hessian(curvature), basis.project(c) - a, tolerance)
        size, before = float(np.linalg.norm(step)), size
        # Near the end, each step shrinks by more than the last did.
        error = size * min(size / before, 1) if before < _QUADRATIC else size
        if error < tolerance and (not levels or (g > floor).all()):
            a += step
            break
        change = basis.expand(step)
        length = _line_search(w, floor, a, step, g, change) if size > _QUADRATIC else 1.0
        a += length * step
        change *= length
        g += change
        c -= curvature * change
        if size < max(tolerance, _SETTLED) and levels and (g <= floor).any():
            floor, size = np.maximum(levels.pop(0) * lone, lowest), np.inf
    else:
        warnings.warn("The amplitude equations did not converge.", ConvergenceWarning, stacklevel=2)
    return a / np.linalg.norm(a)


def rough_amplitudes(factors: Sequence[Array], weights: Array) -> Array:
    """g at the nodes for a stack of weights (k, n_1, …, n_d): near enough to compare cut-offs by.

    At the solution the Hessian lies mostly between I and 2I, so a few plain steps do for Newton's.
    """
    forward = [factor.astype(np.float32) for factor in factors]
    back = [np.ascontiguousarray(factor.T) for factor in forward]
    w = np.moveaxis(weights, 0, -1).astype(np.float32, order="C")
    w /= w.reshape(-1, len(weights)).sum(axis=0)

    def through(matrices: Sequence[Array], x: Array) -> Array:
        return np.moveaxis(kronecker_product(matrices, x, stacked=True), 0, -1)

    peak = prod(map(_peak, forward))
    floor = np.sqrt(w * np.float32(_ROUGH_FLOOR**2 * peak)) + np.float32(1e-20)
    smooth = through(forward, through(back, w))
    a = through(back, w / np.maximum(np.sqrt(np.abs(smooth)), floor))
    for _ in range(_ROUGH_STEPS):
        a = a + _ROUGH_STRIDE * (through(back, w / np.maximum(through(forward, a), floor)) - a)
    return kronecker_product(forward, a, stacked=True).astype(float)


class _Basis:
    """Products with the rows of F = F_1 ⊗ … ⊗ F_d at the occupied nodes."""

    def __init__(self, factors: Sequence[Array], occupied: Array) -> None:
        self.occupied = np.flatnonzero(occupied)
        self.peak = prod(map(_peak, factors))
        self._factors = factors
        self._transposed = [np.ascontiguousarray(factor.T) for factor in factors]
        self._tensor = np.zeros(occupied.shape)
        unknowns = prod(_NODES_PER_UNKNOWN * factor.shape[1] for factor in factors)
        self._coarse = None
        if occupied.size > max(_MANY_NODES, unknowns) and max(occupied.shape) <= _MAX_COARSENED:
            self._coarse = list(map(list, zip(*map(_coarsen, factors), strict=True)))
            self._single = np.zeros(occupied.shape, np.float32)

    def expand(self, a: Array) -> Array:
        """F a."""
        return kronecker_product(self._factors, a).take(self.occupied, mode="clip")

    def project(self, c: Array) -> Array:
        """Fᵀc."""
        _put(c, self.occupied, self._tensor.ravel())
        return kronecker_product(self._transposed, self._tensor)

    def hessian(self, curvature: Array) -> Callable[[Array], Array]:
        """The product with Fᵀ diag(curvature) F."""
        if self._coarse is None:
            rows, transposed, diagonal = self._factors, self._transposed, self._tensor.copy()
            _put(curvature, self.occupied, diagonal.ravel())
        else:
            rows, transposed, transfer = self._coarse
            _put(curvature * self.peak, self.occupied, self._single.ravel())
            diagonal = kronecker_product(transfer, self._single)

        def product(a: Array) -> Array:
            g = kronecker_product(rows, a.astype(diagonal.dtype, copy=False))
            g *= diagonal
            return kronecker_product(transposed, g)

        return product


def _peak(factor: Array) -> float:
    """K(0) on one axis: the mean of the diagonal of F Fᵀ."""
    return np.vdot(factor, factor) / len(factor)


def _coarsen(factor: Array) -> list[Array]:
    """A few rows F', F'ᵀ, and a matrix T such that Fᵀ diag(v) F = K(0) F'ᵀ diag(T v) F' for all v.

    A product of two band-limited functions has twice the band, so it is fixed by its values at
    about twice as many nodes as the rank, however fine the lattice is. They are in single
    precision: the Hessian only steers, and the gradient decides where the steps end.
    """
    factor = factor / np.sqrt(_peak(factor))
    gram = factor @ factor.T
    gram *= gram
    lower, order, rank, _ = dpstrf(gram.T, tol=_ROUNDING * gram.max(), lower=True, overwrite_a=True)
    lower = np.tril(lower[:, :rank])
    transfer = np.empty((rank, len(factor)))
    transfer[:, order - 1] = dtrtrs(lower[:rank], lower.T, lower=True, trans=True)[0]
    rows = factor[order[:rank] - 1]
    return [np.ascontiguousarray(matrix, np.float32) for matrix in (rows, rows.T, transfer)]


@jit
def _put(values: Array, places: Array, flat: Array) -> None:
    for i in range(len(values)):
        flat[np.uint64(places[i])] = values[i]


@jit
def _linearise(w: Array, g: Array, floor: Array, c: Array, curvature: Array) -> None:
    """Set `curvature` from the c that was carried along, and then c to the slope of w log g.

    That slope is w/g, continued as a straight line below `floor`.
    """
    for i in range(len(w)):
        inverse = 1 / max(g[i], floor[i])
        ratio = w[i] * inverse
        carried = min(max(c[i], ratio / _TRUSTED), _TRUSTED * ratio)
        curvature[i] = (carried if g[i] > floor[i] else ratio) * inverse
        c[i] = ratio * (2 - g[i] * inverse)


@jit
def _slope_along(w: Array, g: Array, floor: Array, change: Array, t: float) -> float:
    """The derivative of Σ w log(g + t · change) in t, with the same floor."""
    total = 0.0
    for i in range(len(w)):
        moved = g[i] + t * change[i]
        inverse = 1 / max(moved, floor[i])
        total += w[i] * inverse * (2 - moved * inverse) * change[i]
    return total


def _line_search(w: Array, floor: Array, a: Array, step: Array, g: Array, change: Array) -> float:
    """The first of 1, ½, ¼, … of the step that does not go far past the maximum along it."""

    def slope(t: float) -> float:
        return _slope_along(w, g, floor, change, t) - np.vdot(a + t * step, step)

    length, least = 1.0, -0.5 * np.vdot(step, step)
    while slope(length) < least and length > 1e-9:
        length /= 2
    return length


def _conjugate_gradients(product: Callable[[Array], Array], b: Array, tolerance: float) -> Array:
    """Solve x + product(x) = b, the more exactly the smaller b is, as Newton steps need."""
    x, residual, direction = np.zeros(b.size), b.flatten(), b.flatten()
    square, shaped = float(residual @ residual), direction.reshape(b.shape)
    goal = max(square * min(_FORCING**2, square), (_FORCING * tolerance) ** 2)
    for _ in range(_MAX_PRODUCTS):
        if square <= goal:
            break
        square = _descend(product(shaped).ravel(), direction, x, residual, square)
    return x.reshape(b.shape)


@jit
def _descend(curved: Array, direction: Array, x: Array, residual: Array, square: float) -> float:
    """One step in place, where `curved` is H · direction. Gives the new |residual|² for the old."""
    along, after = 0.0, 0.0
    for i in range(len(x)):
        along += direction[i] * (direction[i] + curved[i])
    for i in range(len(x)):
        x[i] += square / along * direction[i]
        residual[i] -= square / along * (direction[i] + curved[i])
        after += residual[i] ** 2
    for i in range(len(x)):
        direction[i] = residual[i] + after / square * direction[i]
    return after


def gram_factor(gram: Array, precision: float = _ROUNDING) -> Array:
    """F with F Fᵀ = `gram`, without eigenvalues below `precision` times the largest."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > precision * values[-1]
    return np.ascontiguousarray(vectors[:, kept] * np.sqrt(values[kept]))
