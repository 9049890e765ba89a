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
from sklearn.exceptions import ConvergenceWarning

from spikedens._types import Array
from spikedens.density.lattice import kronecker_product

_MAX_NEWTON_STEPS = 150
_MAX_PRODUCTS = 200
_FLOORS = (0.3, 0.1, 0.03, 0.01)


def solve_amplitude(factors: Sequence[Array], weights: Array, tolerance: float = 1e-10) -> Array:
    """The coefficients a of the amplitude g = (F_1 ⊗ … ⊗ F_d) a that is positive at the data.

    Each Newton step δ solves, by conjugate gradients::

        (I + Fᵀ diag(w/g²) F) δ = Fᵀ(w/g) − a

    `factors` have shapes (n_j, r_j), `weights` (n_1, …, n_d) at any scale, and the result
    (r_1, …, r_d). The iteration ends when a step changes a, of length 1, by under `tolerance`.
    """
    transposed = [factor.T for factor in factors]
    occupied = np.flatnonzero(weights.ravel() > 0)
    w = weights.take(occupied)
    w = w / w.sum()
    scattered, curvature = np.zeros(weights.shape), np.zeros(weights.shape)

    def expand(a: Array) -> Array:
        return kronecker_product(factors, a).take(occupied)

    def project(c: Array) -> Array:
        scattered.ravel()[occupied] = c
        return kronecker_product(transposed, scattered)

    def hessian(a: Array) -> Array:
        g = kronecker_product(factors, a)
        g *= curvature
        return a + kronecker_product(transposed, g)

    # The root of a kernel estimate is the exact g both for flat data and for isolated points.
    smooth = expand(project(w))
    a = project(w / np.sqrt(np.maximum(smooth, 0.01 * smooth.max())))
    g = expand(a)
    # Keeping g > 0 where the weight is all but zero makes the equations stiff. So log g becomes a
    # parabola below a floor, which starts near a lone point's amplitude and sinks if it is met.
    peak = prod(np.vdot(factor, factor) / len(factor) for factor in factors)
    lone = np.sqrt(w * peak)
    lowest = np.minimum(_FLOORS[0] * lone, 1e-5 * np.sqrt(peak))
    floors = [floor for floor in _FLOORS if floor**2 > 2 * tolerance] or [_FLOORS[0]]
    for _ in range(_MAX_NEWTON_STEPS):
        floor = np.maximum(floors[0] * lone, lowest)
        curvature.ravel()[occupied] = w / np.maximum(g, floor) ** 2
        c = _log_slope(w, g, floor)
        step = _conjugate_gradients(hessian, project(c) - a, tolerance)
        change = expand(step)
        size = np.linalg.norm(step)
        length = _line_search(w, floor, a, step, g, change) if size > 1e-6 else 1.0
        a += length * step
        g += length * change
        if size < tolerance and (len(floors) == 1 or (g > floor).all()):
            break
        if size < max(tolerance, 0.01) and len(floors) > 1:
            floors.pop(0)
    else:
        warnings.warn("The amplitude equations did not converge.", ConvergenceWarning, stacklevel=2)
    return a / np.linalg.norm(a)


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
