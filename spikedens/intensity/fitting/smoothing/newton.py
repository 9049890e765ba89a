"""Poisson regression with a ridge, by Newton's method."""

import numpy as np
from scipy.linalg import lapack

from spikedens._types import Array

_LOG_LIMIT = 20.0  # no gain that means anything is beyond e to this power, either way
_MOST_STEPS = 30
_ROWS = 2048  # that are weighted at once, so that they stay in the processor's cache
_NEAR = 1.0  # nats that a step promises, below which it is the last: it leaves about their square


def gains(columns: Array, weights: Array) -> Array:
    return np.exp(np.clip(columns @ weights, -_LOG_LIMIT, _LOG_LIMIT))


def maximise_poisson(
    columns: Array, counts: Array, expected: Array, ridge: Array, start: Array, near: float = _NEAR
) -> tuple[Array, Array]:
    """The a that maximises Σ (N log φ − E φ) − ½ Σ ridge · a², where log φ = columns · a.

    Returns it with the Cholesky factor of its precision.
    """
    observed, a = counts @ columns, start

    def posterior(a: Array) -> tuple[float, Array]:
        mean = expected * gains(columns, a)
        return observed @ a - mean.sum() - a @ (ridge * a) / 2, mean

    reached, mean = posterior(a)
    for _ in range(_MOST_STEPS):
        gradient, precision = observed - mean @ columns - ridge * a, np.diag(ridge)
        for first in range(0, len(columns), _ROWS):
            scaled = columns[first : first + _ROWS].T * np.sqrt(mean[first : first + _ROWS])
            precision += scaled @ scaled.T
        cholesky, step, _ = lapack.dposv(precision, gradient)
        promised = step @ gradient
        while (trial := posterior(a + step))[0] < reached:
            step /= 2
        a, (reached, mean) = a + step, trial
        if promised < near:
            break
    return a, cholesky
