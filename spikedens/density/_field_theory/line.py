"""Holy's field theory on a line, solved in O(N).

For sorted, distinct points with weights w, and W_ij = exp(−κ|x_i − x_j|)::

    g = W b,    b_i g_i = w_i,    2λ = Σ b_i b_j (1 + κ|x_i − x_j|) W_ij,    a = b/√(2λ)

Ω = W⁻¹ is tridiagonal. It is the conductance matrix of a ladder of resistors, 2 sinh(κ·gap)
between neighbours, each of whom leaks ½ tanh(κ·gap/2) to ground on either side. Eliminating in
those terms never subtracts, so points may be arbitrarily close.
"""

from math import exp, log

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array

_UNCOUPLED = 100.0  # κ·gap beyond which neighbours are independent to machine precision
_LOG_STEP = 0.5  # between trials of κ; a parabola through three of them finds the least
#: The slope is 1 at both extremes. So many times above a valley this deep, it only climbs.
_DEEP, _CLIMBED = 0.05, 3


class LineField:
    """The classical solution at one κ. `guess` is g at a nearby κ, if that is known."""

    def __init__(self, x: Array, w: Array, kappa: float, guess: Array | None = None) -> None:
        self.w, self.kappa = w, kappa
        self.gaps = np.minimum(kappa * np.diff(x), _UNCOUPLED)
        self.resistance = 2 * np.sinh(self.gaps)
        sides = np.r_[0.5, np.tanh(self.gaps / 2) / 2, 0.5]
        self.leak = sides[:-1] + sides[1:]
        self.g = self._newton(np.full(len(x), np.sqrt(w.sum())) if guess is None else guess)
        self.b = w / self.g
        self.two_lambda = float(w.sum() + 2 * self.b @ _left_moments(self.gaps, self.b)[1])

    @property
    def density(self) -> Array:
        """Q_cl at the points."""
        return self.kappa * self.g**2 / self.two_lambda

    @property
    def action(self) -> float:
        """S = N − λ − Σ w log Q_cl (equation 10)."""
        return float(self.w.sum() - self.two_lambda / 2 - self.w @ np.log(self.density))

    def solve(self, diagonal: Array, rhs: Array) -> tuple[Array, Array]:
        """(Ω + diagonal)⁻¹ rhs, and pivots whose product is proportional to the determinant."""
        solution, pivots = rhs.astype(diagonal.dtype), self.leak + diagonal
        _solve_ladder(self.resistance, pivots, solution)
        return solution, pivots

    def moments(self, values: Array) -> Array:
        """Σ_j values_j t^k exp(−t), with t = κ|x_i − x_j|, for k = 0, 1, 2: shape (3, n)."""
        right = _left_moments(self.gaps[::-1].copy(), values[::-1].copy())
        both = _left_moments(self.gaps, values) + right[:, ::-1]
        both[0] += values
        return both

    def _newton(self, g: Array) -> Array:
        """Solve Ωg = w/g. As in Heron's square root, every iterate is positive and it converges."""
        while True:
            b = self.w / g
            g, previous = self.solve(b / g, 2 * b)[0], g
            if not np.abs(g / previous - 1).max() > 1e-6:  # the error is now the square of this
                return g


def least_sensitive_kappa(x: Array, w: Array, lowest: float, highest: float) -> float:
    """The κ in a range at which |dS/d log κ| is least."""
    field = LineField(x, w, lowest)
    action, slopes = field.action, []
    while field.kappa < highest:
        field = LineField(x, w, field.kappa * exp(_LOG_STEP), field.g * exp(-_LOG_STEP / 2))
        action, previous = field.action, action
        slopes.append(abs(action - previous) / _LOG_STEP / w.sum())
        if min(slopes) < _DEEP and slopes[-1] > _CLIMBED * min(slopes):
            break
    if not slopes:
        return highest
    best, shift = int(np.argmin(slopes)), 0.0
    if 0 < best < len(slopes) - 1:
        before, at, after = (log(slope) for slope in slopes[best - 1 : best + 2])
        shift = (before - after) / (2 * (before - 2 * at + after))
    return min(lowest * exp(_LOG_STEP * (best + 0.5 + shift)), highest)


@jit
def _solve_ladder(resistance: Array, leak: Array, rhs: Array) -> None:
    """Overwrite `rhs` with the solution and `leak` with the pivots. Both may be complex."""
    last = len(rhs) - 1
    for i in range(last):
        passed = 1 / (1 + leak[i] * resistance[i])
        leak[i + 1] += leak[i] * passed
        rhs[i + 1] += rhs[i] * passed
    rhs[last] /= leak[last]
    for i in range(last - 1, -1, -1):
        leak[i] = 1 + leak[i] * resistance[i]
        rhs[i] = (rhs[i] * resistance[i] + rhs[i + 1]) / leak[i]


@jit
def _left_moments(gaps: Array, values: Array) -> Array:
    """Σ_{j<i} values_j t^k exp(−t), with t the sum of the gaps from j to i, for k = 0, 1, 2."""
    out = np.zeros((3, len(values)))
    for i in range(len(gaps)):
        t, decay = gaps[i], exp(-gaps[i])
        m0, m1, m2 = out[0, i] + values[i], out[1, i], out[2, i]
        out[0, i + 1] = decay * m0
        out[1, i + 1] = decay * (m1 + t * m0)
        out[2, i + 1] = decay * (m2 + 2 * t * m1 + t * t * m0)
    return out
