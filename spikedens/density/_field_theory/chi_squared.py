"""How the robust χ² is distributed over the fluctuations about Holy's classical solution."""

from collections.abc import Callable
from math import log, pi, sqrt

import numpy as np

from spikedens._types import Array
from spikedens.density._field_theory.line import LineField

#: The step along the contour, with whose inverse the error falls exponentially; and the most steps.
_CONTOUR_STEP, _CONTOUR_STEPS = 0.1, 200
_NEGLIGIBLE = 1e-10  # a term's share of the sum, at which it ends


def log_laplace_transform(field: LineField) -> Callable[[complex], complex]:
    """The function α ↦ log ⟨exp(−α χ²)⟩ of equations 18 to 24, analytic except on α ≤ −½.

    With γ = 4α + 1, Γ = diag(γ w/g²), t = κ|x_i − x_j| and v = (1 + t)W b, up to constants::

        ⟨exp(−α χ²)⟩ = [D(γ) T(γ) / D(1) T(1)]^(−½)
        D = det(Ω + Γ),    T = bᵀ(3 + 3t + t²)W b/2 − vᵀ(Γ⁻¹ + W)⁻¹ v
    """
    m0, m1, m2 = field.moments(field.b)
    v, free = m0 + m1, field.b @ (3 * m0 + 3 * m1 + m2) / 2

    def log_dt(gamma: complex) -> complex:
        diagonal = complex(gamma) * (field.b / field.g)
        solution, pivots = field.solve(diagonal, diagonal * v)
        trace = free - (diagonal * v) @ (v - solution)
        # No factor crosses the negative axis, so principal logarithms stay on one branch.
        return np.log(pivots).sum() + np.log(trace)

    reference = log_dt(1.0)
    return lambda alpha: (reference - log_dt(4 * alpha + 1)) / 2


def exact_tail(field: LineField, z: float) -> float:
    """P(χ² > z), by inverting the Laplace transform along a hyperbola through its saddle point.

    The integral of P̃(α) exp(αz)/(2πiα) is P(χ² ≤ z) if the contour passes right of zero, and
    −P(χ² > z) if left of it. Taking the smaller of the two keeps far tails accurate.
    """
    from scipy.optimize import minimize_scalar

    if z <= 0:
        return 1.0
    transform = log_laplace_transform(field)

    def height(alpha: float) -> float:
        return transform(alpha).real + alpha * z - log(abs(alpha))

    upper = z > -transform(1e-4).real / 1e-4  # the mean
    sign, farthest = (-1.0, 0.499) if upper else (1.0, 1e8)
    found = minimize_scalar(lambda u: height(sign * np.exp(u)), bounds=(-12, log(farthest)))
    saddle = sign * float(np.exp(found.x))
    room = min(abs(saddle), saddle + 0.5)
    bend = height(saddle + room / 4) - 2 * height(saddle) + height(saddle - room / 4)
    width = room / max(4 * sqrt(max(bend, 0.0)), 1.0)

    total = 0.0
    for u in _CONTOUR_STEP * (np.arange(_CONTOUR_STEPS) + 0.5):
        alpha = saddle + width * (1j * np.sinh(u) - (np.cosh(u) - 1) / 2)
        tangent = width * (1j * np.cosh(u) - np.sinh(u) / 2)
        term = np.exp(transform(alpha) + alpha * z) * tangent / alpha
        total += term.imag * _CONTOUR_STEP / pi
        if abs(term) <= _NEGLIGIBLE * abs(total):
            break
    return float(np.clip(-total if upper else 1 - total, 0.0, 1.0))


def large_n_mean(field: LineField) -> float:
    """⟨χ²⟩ = κX/√2, where X = Σ w/Q_cl over N is the length that the data cover."""
    return field.kappa * float(np.average(1 / field.density, weights=field.w)) / sqrt(2)


def large_n_tail(field: LineField, z: Array | float) -> Array:
    """P(χ² > z) by equation 26: the inverse Gaussian law of mean ⟨χ²⟩ and shape ⟨χ²⟩²."""
    from scipy.stats import invgauss

    mean = large_n_mean(field)
    return invgauss.sf(z, mu=1 / mean, scale=mean**2)
