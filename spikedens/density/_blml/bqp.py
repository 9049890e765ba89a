"""The search for the signs of the band-limited amplitude, for densities that touch zero."""

from collections.abc import Sequence

import numpy as np

from spikedens._types import Array

MAX_POINTS = 500  # a round of flips costs their fourth power
#: Eigenvectors to start from, and gaps to put a zero in. The tests hold the search with these to
#: an exhaustive one; more only cost time in proportion.
_STARTS, _GAPS = 16, 32
_MAX_NEWTON_STEPS = 200  # only ends a search that fails
_TO_BOUNDARY = (
    0.9  # a step goes at most this far toward a change of sign, as is usual for a barrier
)
_QUADRATIC = 0.25  # the Newton decrement below which a self-concordant function takes full steps
_CONVERGED = 1e-6  # in that decrement, whose square is the error of the objective


def search_signs(gram: Array, w: Array, coordinates: Sequence[Array]) -> Array:
    """The coefficients c, with c·Kc = w, in the best orthant that flips of sign can reach.

    The search starts from the signs s that maximise sᵀKs, with each weighted by w. Besides single
    points it flips all those beyond a wide gap, which puts a zero of the density in that gap.
    At a solution the mean log-likelihood is a constant plus twice `_objective`.
    """
    sides = [np.where(x > edge, -1.0, 1.0) for x in coordinates for edge in _before_gaps(x)]
    c = solve_orthant(gram, w, _quadratic_signs(gram * np.outer(w, w)))
    while True:
        best, value = c, _objective(gram, w, c) + 1e-12
        for start in [_flip(gram, w, c, i) for i in range(len(w))] + [c * side for side in sides]:
            flipped = solve_orthant(gram, w, start, needed=value)
            if _objective(gram, w, flipped) > value:
                best, value = flipped, _objective(gram, w, flipped) + 1e-12
        if best is c:
            return c
        c = best


def _before_gaps(x: Array) -> Array:
    """The values that are followed by the widest gaps."""
    x = np.unique(x)
    return x[np.argsort(np.diff(x))[-_GAPS:]]


def solve_orthant(gram: Array, w: Array, start: Array, needed: float = -np.inf) -> Array:
    """The minimum of the convex ½cᵀKc − Σ w log|c| among c with the signs of `start`.

    Newton's method only descends, so it gives up once the objective is below `needed`.
    """
    c = start / np.sqrt(max(start @ gram @ start, 1e-6 * start @ start * gram[0, 0]))
    for _ in range(_MAX_NEWTON_STEPS):
        value = _objective(gram, w, c)
        if value < needed:
            break
        gradient = gram @ c - w / c
        step = -np.linalg.solve(gram + np.diag(w / c**2), gradient)
        decrement = np.sqrt(max(-gradient @ step, 0.0) / w.min())
        length = min(1.0, _TO_BOUNDARY / max(np.max(-step / c), 1e-9))
        while decrement > _QUADRATIC and _objective(gram, w, c + length * step) > value:
            length /= 2
        c = c + length * step
        if decrement < _CONVERGED:
            break
    return c


def _objective(gram: Array, w: Array, c: Array) -> float:
    return float(c @ gram @ c / 2 - w @ np.log(np.abs(c)))


def _flip(gram: Array, w: Array, c: Array, i: int) -> Array:
    """`c` with c_i replaced by the root of its own equation that has the other sign."""
    others = gram[i] @ c - gram[i, i] * c[i]
    root = np.sqrt(others**2 + 4 * gram[i, i] * w[i])
    flipped = c.copy()
    flipped[i] = (-others - np.sign(c[i]) * root) / (2 * gram[i, i])
    return flipped


def _quadratic_signs(matrix: Array) -> Array:
    """A good maximum of sᵀMs: greedy flips from all ones and from the leading eigenvectors."""
    vectors = np.linalg.eigh(matrix)[1][:, ::-1][:, :_STARTS]
    starts = [np.ones(len(matrix)), *np.where(vectors < 0, -1.0, 1.0).T]
    for s in starts:
        while (gain := np.diag(matrix) - s * (matrix @ s)).max() > 1e-12 * matrix.max():
            s[np.argmax(gain)] *= -1
    return max(starts, key=lambda s: s @ matrix @ s)
