"""A Poisson regression on top of an offset, whose penalties are learned from the data.

With counts N, the offset's expected counts E and h = Xβ, the weights maximise

    Σ (N h − E exp h) − ½ Σ_g λ_g |β_g|²,

with one λ for each group of columns, set by MacKay's evidence rule.
"""

import numpy as np
from scipy import linalg

from spikedens._types import Array

_FIRST_PENALTY = 30.0  # a weight of about 0.2
_NEWTON_STEPS = 6
_FOLDS = 5  # as for every other choice of smoothing
_SCALES = np.linspace(0, 1, 11)
_LARGEST_LOG = 30.0  # keeps a wild trial step finite


def fitted_weights(design: Array, groups: Array, counts: Array, expected: Array) -> Array:
    """β for `design` (times, columns), scaled down as far as held-out blocks of time ask."""
    penalties, weights = np.full(groups.max() + 1, _FIRST_PENALTY), np.zeros(len(groups))

    def logs(weights: Array) -> Array:
        return np.minimum(design @ weights.astype(np.float32), _LARGEST_LOG).astype(float)

    def objective(weights: Array) -> float:
        h = logs(weights)
        return counts @ h - expected @ np.exp(h) - penalties[groups] @ weights**2 / 2

    for _ in range(_NEWTON_STEPS):
        gradient, information = _slopes(design, counts, expected * np.exp(logs(weights)))
        pull = gradient + information @ weights
        covariance = linalg.inv(information + np.diag(penalties[groups]))
        # The number of weights that the data fix, over their summed squares; and a weak prior.
        fixed = np.bincount(groups, 1 - penalties[groups] * np.diag(covariance)).clip(0)
        penalties = (fixed + 0.02) / (np.bincount(groups, (covariance @ pull) ** 2) + 2e-5) + 1
        step = np.linalg.solve(information + np.diag(penalties[groups]), pull) - weights
        before = objective(weights)
        trials = (weights + length * step for length in 0.5 ** np.arange(10))
        weights = next((trial for trial in trials if objective(trial) >= before), weights)

    # One Newton step takes each block's own pull back out of the weights.
    due, held_out = expected * np.exp(logs(weights)), np.empty(len(counts))
    so_far = (counts + expected).cumsum()
    edges = so_far.searchsorted(so_far[-1] * np.arange(1, _FOLDS) / _FOLDS)
    blocks = [slice(*ends) for ends in zip([0, *edges], [*edges, len(counts)], strict=True)]
    parts = [_slopes(design[rows], counts[rows], due[rows]) for rows in blocks]
    whole = sum(information for _, information in parts) + np.diag(penalties[groups])
    for rows, (gradient, information) in zip(blocks, parts, strict=True):
        held_out[rows] = logs(weights - np.linalg.solve(whole - information, gradient))[rows]
    gains = [counts @ (scale * held_out) - expected @ np.exp(scale * held_out) for scale in _SCALES]
    return weights * _SCALES[np.argmax(gains)]


def _slopes(design: Array, counts: Array, due: Array) -> tuple[Array, Array]:
    """The gradient of the log-likelihood, and the Fisher information."""
    scaled = design * np.sqrt(due).astype(np.float32)[:, None]
    return (counts - due).astype(np.float32) @ design, (scaled.T @ scaled).astype(float)
