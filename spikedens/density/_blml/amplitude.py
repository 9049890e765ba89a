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

from spikedens._types import Array
from spikedens.density.lattice import kronecker_product

_MAX_NEWTON_STEPS = 150
_MAX_PRODUCTS = 200
_FLOORS = (0.3, 0.1, 0.03, 0.01)  # over the amplitude that a point would have alone
_LOWEST_FLOOR = 1e-5  # over the amplitude of all the weight at one point
_MAX_COARSENED = 1024
_ROUGH_STEPS, _ROUGH_STRIDE, _ROUGH_FLOOR = 5, 0.55, 0.4  # more steps choose no better cut-offs


def solve_amplitude(factors: Sequence[Array], weights: Array, tolerance: float = 1e-10) -> Array:
    """The coefficients a of the amplitude g = (F_1 ⊗ … ⊗ F_d) a that is positive at the data.

    Each Newton step δ solves, by conjugate gradients::

        (I + Fᵀ diag(c/g) F) δ = Fᵀ(w/g) − a

    Here c is carried along as an unknown of its own, which saves steps in the thin tails.
    `factors` have shapes (n_j, r_j), `weights` (n_1, …, n_d) at any scale, and the result
    (r_1, …, r_d). The iteration ends when a step changes a, of length 1, by under `tolerance`.
    """
    basis = _Basis(factors, weights > 0)
    w = weights.take(basis.occupied)
    w = w / w.sum()
    # The root of a kernel estimate is the exact g both for flat data and for isolated points.
    smooth = basis.expand(basis.project(w))
    c = w / np.sqrt(np.maximum(smooth, 0.01 * smooth.max()))
    a = basis.project(c)
    g = basis.expand(a)
    # Keeping g > 0 where the weight is all but zero makes the equations stiff. So log g becomes a
    # parabola below a floor, which starts near a lone point's amplitude and sinks if it is met.
    lone = np.sqrt(w * basis.peak)
    lowest = np.minimum(_FLOORS[0] * lone, _LOWEST_FLOOR * np.sqrt(basis.peak))
    levels = [level for level in _FLOORS[1:] if level**2 > 2 * tolerance]
    floor = _FLOORS[0] * lone
    for _ in range(_MAX_NEWTON_STEPS):
        held = np.maximum(g, floor)
        ratio = w / held
        curvature = np.where(g > floor, np.clip(c, 0.1 * ratio, 10 * ratio), ratio) / held
        c = ratio * (2 - g / held)
        step = _conjugate_gradients(basis.hessian(curvature), basis.project(c) - a, tolerance)
        size = np.linalg.norm(step)
        if size < tolerance and (not levels or (g > floor).all()):
            a += step
            break
        change = basis.expand(step)
        length = _line_search(w, floor, a, step, g, change) if size > 1e-4 else 1.0
        a += length * step
        g += length * change
        c -= length * curvature * change
        if size < max(tolerance, 0.01) and levels and (g <= floor).any():
            floor = np.maximum(levels.pop(0) * lone, lowest)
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

    peak = prod(np.vdot(factor, factor) / len(factor) for factor in forward)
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
        self.peak = prod(np.vdot(factor, factor) / len(factor) for factor in factors)
        self._factors = factors
        self._tensor = np.zeros(occupied.shape)
        fine = occupied.size > max(2**14, prod(4 * factor.shape[1] for factor in factors))
        self._coarse = None
        if fine and max(occupied.shape) <= _MAX_COARSENED:
            self._coarse = list(zip(*map(_coarsen, factors), strict=True))

    def expand(self, a: Array) -> Array:
        """F a."""
        return kronecker_product(self._factors, a).take(self.occupied)

    def project(self, c: Array) -> Array:
        """Fᵀc."""
        self._tensor.ravel()[self.occupied] = c
        return kronecker_product([factor.T for factor in self._factors], self._tensor)

    def hessian(self, curvature: Array) -> Callable[[Array], Array]:
        """The product with I + Fᵀ diag(curvature) F."""
        self._tensor.ravel()[self.occupied] = curvature
        if self._coarse is None:
            factors, diagonal = self._factors, self._tensor.copy()
        else:
            factors, diagonal = self._coarse[0], kronecker_product(self._coarse[1], self._tensor)
        transposed = [factor.T for factor in factors]

        def product(a: Array) -> Array:
            g = kronecker_product(factors, a)
            g *= diagonal
            return a + kronecker_product(transposed, g)

        return product


def _coarsen(factor: Array) -> tuple[Array, Array]:
    """A few rows F', and a matrix T such that Fᵀ diag(v) F = F'ᵀ diag(T v) F' for every v.

    A product of two band-limited functions has twice the band, so it is fixed by its values at
    about twice as many nodes as the rank, however fine the lattice is.
    """
    gram = (factor @ factor.T) ** 2
    lower, order, rank, _ = dpstrf(gram, tol=1e-13 * gram.max(), lower=True)
    lower = np.tril(lower[:, :rank])
    transfer = np.empty((rank, len(factor)))
    transfer[:, order - 1] = dtrtrs(lower[:rank], lower.T, lower=True, trans=True)[0]
    return factor[order[:rank] - 1], transfer


def _log_slope(w: Array, g: Array, floor: Array) -> Array:
    """The derivative of w log g, which is c = w/g, continued as a straight line below `floor`."""
    held = np.maximum(g, floor)
    return w / held * (2 - g / held)


def _line_search(w: Array, floor: Array, a: Array, step: Array, g: Array, change: Array) -> float:
    """The first of 1, ½, ¼, … of the step that does not go far past the maximum along it."""

    def slope(t: float) -> float:
        return _log_slope(w, g + t * change, floor) @ change - np.vdot(a + t * step, step)

    length, least = 1.0, -0.5 * np.vdot(step, step)
    while slope(length) < least and length > 1e-9:
        length /= 2
    return length


def _conjugate_gradients(product: Callable[[Array], Array], b: Array, tolerance: float) -> Array:
    """Solve product(x) = b, the more exactly the smaller b is, as inexact Newton steps need."""
    x, residual, direction = np.zeros_like(b), b.copy(), b.copy()
    square = float(np.vdot(b, b))
    goal = max(square * min(0.01, square), 0.01 * tolerance**2)
    for _ in range(_MAX_PRODUCTS):
        if square <= goal:
            break
        image = product(direction)
        length = square / np.vdot(direction, image)
        x += length * direction
        residual -= length * image
        square, previous = float(np.vdot(residual, residual)), square
        direction = residual + square / previous * direction
    return x


def gram_factor(gram: Array, precision: float = 1e-13) -> Array:
    """F with F Fᵀ = `gram`, without eigenvalues below `precision` times the largest."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > precision * values[-1]
    return np.ascontiguousarray(vectors[:, kept] * np.sqrt(values[kept]))
