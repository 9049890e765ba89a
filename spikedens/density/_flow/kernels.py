"""The compiled loops of the flow's elementary maps.

Points are the columns of `y`, shape (d, n), so that each loop runs over contiguous memory and
vectorises. A radial map is a row (α, b, x₀…), with b = β f(0) and u = ‖x − x₀‖/α::

    y = x + b h(u) (x − x₀),    J = (1 + b h)^(d − 1) (1 + b s),    s = d(u h)/du

Each profile h is the paper's f over f(0). Then |h| and |s| are at most 1, and every map with
|b| < 1 is one-to-one, whatever the block.
"""

import math

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array

BLOCKS = ("compact", "algebraic", "erf")
MAX_STEP = 0.5  # half of the |b| at which a map folds, so that its inverse is quick to find
# A step is kept if G²/|H|, twice its expected gain in log-likelihood, exceeds this. Five in six
# fall short; dropping them costs no accuracy and makes evaluation that much quicker.
MIN_GAIN = 0.2
# Maps overlap, so single Newton steps undershoot, as in Gauss-Seidel iteration.
OVER_RELAXATION = 1.3


@jit
def radii(y: Array, centre: Array, alpha: float, u: Array) -> None:
    """Fill u = ‖y − centre‖/α."""
    d, n = y.shape
    for j in range(n):
        u[j] = 0.0
    for k in range(d):
        c = centre[k]
        for j in range(n):
            u[j] += (y[k, j] - c) ** 2
    for j in range(n):
        u[j] = math.sqrt(u[j]) / alpha


@jit
def profile(block: int, u: Array, h: Array, s: Array) -> None:
    """Fill h(u) and s(u) = d(u h)/du for one of `BLOCKS` (equations 26, 25 and 24)."""
    if block == 0:
        for j in range(len(u)):
            rest = max(1 - u[j], 0.0)
            h[j] = rest * rest
            s[j] = rest * (3 * rest - 2)
    elif block == 1:
        for j in range(len(u)):
            h[j] = 1 / (1 + u[j])
            s[j] = h[j] * h[j]
    else:
        for j in range(len(u)):
            h[j] = math.erf(u[j]) / u[j] * math.sqrt(math.pi) / 2 if u[j] > 0 else 1.0
            s[j] = math.exp(-u[j] * u[j])


@jit
def expand(y: Array, centre: Array, b: float, h: Array) -> None:
    """Move y to y + b h (y − centre)."""
    for k in range(y.shape[0]):
        c = centre[k]
        for j in range(y.shape[1]):
            y[k, j] += b * h[j] * (y[k, j] - c)


@jit
def fit_radial(y: Array, w: Array, maps: Array, block: int) -> None:
    """Choose each map in turn by a Newton step on the log-likelihood, and move y by it.

    A row of `maps` comes in as (α, 0, x₀…), and keeps b = 0 if it is not worth having::

        G = Σ w [(d − 1) h + s − h y·(y − x₀)],    H = −Σ w [(d − 1 + r²) h² + s²]
    """
    d, n = y.shape
    u, h, s = np.empty(n), np.empty(n), np.empty(n)
    for t in range(len(maps)):
        alpha, centre = maps[t, 0], maps[t, 2:]
        radii(y, centre, alpha, u)
        profile(block, u, h, s)
        slope = curvature = 0.0
        for j in range(n):
            slope += w[j] * ((d - 1) * h[j] + s[j])
            curvature += w[j] * ((d - 1 + (alpha * u[j]) ** 2) * h[j] ** 2 + s[j] ** 2)
        for k in range(d):
            c = centre[k]
            for j in range(n):
                slope -= w[j] * h[j] * y[k, j] * (y[k, j] - c)
        if slope * slope > MIN_GAIN * curvature:  # false for a block that holds no point
            maps[t, 1] = min(max(OVER_RELAXATION * slope / curvature, -MAX_STEP), MAX_STEP)
            expand(y, centre, maps[t, 1], h)


@jit
def push_radial(y: Array, log_jacobian: Array, maps: Array, block: int) -> None:
    """Move y through the maps, and add their log-Jacobians."""
    d, n = y.shape
    u, h, s, jacobian = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    # A logarithm costs as much as ten maps. Factors lie in [½, 2], so 512 cannot overflow.
    run = max(512 // d, 1)
    for first in range(0, len(maps), run):
        for j in range(n):
            jacobian[j] = 1.0
        for t in range(first, min(first + run, len(maps))):
            b, centre = maps[t, 1], maps[t, 2:]
            radii(y, centre, maps[t, 0], u)
            profile(block, u, h, s)
            expand(y, centre, b, h)
            for j in range(n):
                jacobian[j] *= 1 + b * s[j]
            for _ in range(d - 1):
                for j in range(n):
                    jacobian[j] *= 1 + b * h[j]
        for j in range(n):
            log_jacobian[j] += math.log(jacobian[j])


@jit
def pull_radial(y: Array, maps: Array, block: int) -> None:
    """Move y back through the maps, solving u (1 + b h(u)) = ‖y − x₀‖/α by Newton's method."""
    n = y.shape[1]
    target, u, h, s = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for t in range(len(maps) - 1, -1, -1):
        b, centre = maps[t, 1], maps[t, 2:]
        radii(y, centre, maps[t, 0], target)
        for j in range(n):
            u[j] = target[j]
        for _ in range(6):  # enough for full precision at |b| = MAX_STEP
            profile(block, u, h, s)
            for j in range(n):
                u[j] -= (u[j] * (1 + b * h[j]) - target[j]) / (1 + b * s[j])
        for j in range(n):
            h[j] = -h[j] / (1 + b * h[j])
        expand(y, centre, b, h)


@jit
def push_linear(
    y: Array, log_jacobian: Array, centre: Array, matrix: Array, h: Array, gradient: Array
) -> None:
    """Move y to y + h A v, with v = y − centre, and add log det(I + h A + A v ∇hᵀ)."""
    d, n = y.shape
    moved, work = np.empty(d), np.empty((d, d))
    for j in range(n):
        for i in range(d):
            moved[i] = 0.0
            for k in range(d):
                moved[i] += matrix[i, k] * (y[k, j] - centre[k])
        for i in range(d):
            y[i, j] += h[j] * moved[i]
            for k in range(d):
                work[i, k] = h[j] * matrix[i, k] + moved[i] * gradient[k, j]
            work[i, i] += 1.0
        determinant = 1.0
        for p in range(d):  # within MAX_STEP of the identity, elimination needs no pivoting
            determinant *= work[p, p]
            for i in range(p + 1, d):
                for k in range(p + 1, d):
                    work[i, k] -= work[i, p] / work[p, p] * work[p, k]
        log_jacobian[j] += math.log(determinant)
