"""The course of a fit: from coarse maps to fine, until held-out points are likeliest."""

from collections.abc import Iterator
from math import log, pi

import numpy as np

from spikedens._types import Array
from spikedens.density._flow.maps import Maps, central_share

_STAGE = 100  # steps between looks at the held-out likelihood
_COARSEST_RADIUS = 4.0  # in standard deviations: the first maps move all the data together
_FINEST_N_P = 16.0  # a map that reaches fewer points fits mostly their noise
_FOLDS = 5  # each fits 80% of the points, which stops near where all would
_SPARED = 10  # a large sample holds out one point in so many
_FOLD_BUDGET = 5_000  # points over all the folds that are run
_PATIENCE = 15  # stages past the best one: a tenth of the default course
_TOLL = 0.05  # log-likelihood that a stage must earn, so that noise on a flat curve stops early
_CLEAR_LOSS = 5.0  # in log-likelihood; less than this is a plateau, which a finer map may leave


def coarse_to_fine(m: float, d: int, n_steps: int) -> Array:
    """n_p at each step, for `m` effective points in `d` dimensions."""
    # In very high dimensions even the widest ball holds few points.
    first = m * max(central_share(d) * _COARSEST_RADIUS**d, 1.0)
    return np.geomspace(first, min(_FINEST_N_P, m), n_steps)


def fit_until_overfitted(
    family: Maps, y: Array, w: Array, n_p: Array, rng: np.random.Generator
) -> tuple[Array, int]:
    """The maps up to the step after which held-out points are likeliest, and that step.

    A small sample is cross-validated and then fitted whole. A large one can spare a tenth of its
    points, so the fit to the others is kept.
    """
    n, share = len(w), n_p / w.sum()
    stages, rank = np.split(share, range(_STAGE, len(share), _STAGE)), rng.permutation(n)
    if n < 2 * _FOLDS:
        runs = []
    elif n > _FOLD_BUDGET:
        runs = _best_run([_trial(family, y, w, rank < n // _SPARED, stages, rng)])
    else:
        folds = range(min(_FOLD_BUDGET // n, _FOLDS))
        best = _best_run([_trial(family, y, w, rank % _FOLDS == k, stages, rng) for k in folds])
        runs = [family.fit(y, w, stage, rng) for stage in stages[: len(best)]]
    no_maps = family.fit(y, w, share[:0], rng)
    return np.vstack([no_maps, *runs]), min(_STAGE * len(runs), len(share))


def log_normal(y: Array) -> Array:
    """The standard normal log density at the columns of y."""
    return -(np.einsum("kj,kj->j", y, y) + len(y) * log(2 * pi)) / 2


def _trial(
    family: Maps, y: Array, w: Array, held: Array, stages: list[Array], rng: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """Each stage's maps, fitted without `held`, and the log-likelihood `held` has gained so far."""
    train, test = np.compress(~held, y, axis=1), np.compress(held, y, axis=1)
    train_w, test_w = w[~held], w[held]
    log_jacobian = -log_normal(test)
    for stage in stages:
        maps = family.fit(train, train_w, stage, rng)
        family.push(test, log_jacobian, maps)
        yield maps, test_w @ (log_jacobian + log_normal(test))


def _best_run(trials: list[Iterator[tuple[Array, float]]]) -> list[Array]:
    """Advance the trials together; return the first one's maps up to their best total gain."""
    runs, best, best_gain = [], 0, 0.0
    for results in zip(*trials, strict=True):
        runs.append(results[0][0])
        gain = sum(gain for _, gain in results) - _TOLL * len(runs)
        if gain > best_gain:
            best, best_gain = len(runs), gain
        elif len(runs) > best + _PATIENCE and gain < best_gain - _CLEAR_LOSS:
            break
    return runs[:best]
