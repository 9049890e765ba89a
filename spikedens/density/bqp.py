"""The search for the signs of the band-limited amplitude, for densities that touch zero."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from spikedens._types import Array

MAX_POINTS = 500
_STARTS = 16


def search_signs(gram: Array, w: Array) -> Array:
    """The coefficients c, with c·Kc = w, in the best orthant that single flips of sign can reach.

    The search starts from the signs s that maximise sᵀKs, with each weighted by w. The likelihood
    in an orthant is Σ w log(w/c)², so the best has the least Σ w log|c|.
    """
    c = solve_orthant(gram, w, _quadratic_signs(gram * np.outer(w, w)))
    while True:
        flips = [flip for i in range(len(w)) if (flip := _flipped(gram, w, c, i)) is not None]
        best = min(flips, key=lambda flip: w @ np.log(np.abs(flip)), default=c)
        if w @ np.log(np.abs(best)) >= w @ np.log(np.abs(c)) - 1e-12:
            return c
        c = best


def solve_orthant(gram: Array, w: Array, start: Array, goal: float = np.inf) -> Array | None:
    """The minimum of the convex ½cᵀKc − Σ w log|c| among c with the signs of `start`.

    Gives up with None as soon as that minimum is known to be above `goal`.
    """
    c = start / np.sqrt(max(start @ gram @ start, 1e-6 * start @ start * gram[0, 0]))
    for _ in range(200):
        gradient = gram @ c - w / c
        step = -cho_solve(cho_factor(gram + np.diag(w / c**2), check_finite=False), gradient)
        # Divided by the least weight the objective is self-concordant, which bounds what is left.
        decrement = np.sqrt(max(-gradient @ step, 0.0) / w.min())
        value = _objective(gram, w, c)
        if decrement < 0.68 and value - w.min() * decrement**2 > goal:
            return None
        length = min(1.0, 0.9 / max(np.max(-step / c), 1e-9))
        while decrement > 0.25 and _objective(gram, w, c + length * step) > value:
            length /= 2
        c = c + length * step
        if decrement < 1e-6:
            break
    return c


def _objective(gram: Array, w: Array, c: Array) -> float:
    return float(c @ gram @ c / 2 - w @ np.log(np.abs(c)))


def _flipped(gram: Array, w: Array, c: Array, i: int) -> Array | None:
    """The solution with the sign of c_i reversed, or None if it cannot be better."""
    others = gram[i] @ c - gram[i, i] * c[i]
    start = c.copy()
    root = np.sqrt(others**2 + 4 * gram[i, i] * w[i])
    start[i] = (-others - np.sign(c[i]) * root) / (2 * gram[i, i])
    return solve_orthant(gram, w, start, goal=_objective(gram, w, c))


def _quadratic_signs(matrix: Array) -> Array:
    """A good maximum of sᵀMs: greedy flips from all ones and from the leading eigenvectors."""
    vectors = np.linalg.eigh(matrix)[1][:, ::-1][:, :_STARTS]
    starts = [np.ones(len(matrix)), *np.where(vectors < 0, -1.0, 1.0).T]
    for s in starts:
        while (gain := np.diag(matrix) - s * (matrix @ s)).max() > 1e-12 * matrix.max():
            s[np.argmax(gain)] *= -1
    return max(starts, key=lambda s: s @ matrix @ s)
