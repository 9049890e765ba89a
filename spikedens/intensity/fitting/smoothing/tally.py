"""What every smoother takes and gives, and how its candidates are judged."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from spikedens._types import Array
from spikedens.recording.intervals import Intervals

FOLDS = 5
_BLOCKS_PER_FOLD = 3  # each of about a minute, which outlasts passes and most swings in rate
_BLEND_NATS = 8.0  # a candidate this much less likely than the best has 1/e of its weight


class Tally(NamedTuple):
    """The training data of one factor, fold by fold."""

    counts: Array  #: Spikes at each lattice node, shape (FOLDS, *lattice.shape).
    expected: Array  #: The spikes that the rest of the model predicts there.
    spike_points: Array  #: The covariates at each spike, shape (spikes, d).
    spike_folds: Array


class Estimate(NamedTuple):
    """A positive multiplier φ at each lattice node, such that counts ≈ expected · φ."""

    table: Array
    held_out: Array | None = None  #: For each fold, φ fitted without it.
    resolution: tuple[float, ...] | None = None  #: The width of a resolution cell on each axis.

    @classmethod
    def of_folds(cls, held_out: Array) -> "Estimate":
        return cls(held_out.mean(axis=0), held_out)


# A smoother is called once a sweep, and may remember what it learned from the one before.
Smoother: TypeAlias = Callable[[Tally], Estimate]


def fold_of(times: Array, valid: Intervals) -> Array:
    """The fold of each time. Valid time is cut into equal blocks, which are dealt out in turn.

    Neighbouring spikes are strongly correlated, so only whole blocks make a fair test.
    """
    blocks = FOLDS * _BLOCKS_PER_FOLD
    edges = valid.at(valid.duration * np.arange(1, blocks) / blocks)
    return np.searchsorted(edges, times, side="right") % FOLDS


def others(by_fold: Array) -> Array:
    """For each fold, the sum over all the other folds."""
    return np.maximum(by_fold.sum(axis=0) - by_fold, 0)


def log_likelihood(counts: Array, expected: Array, ratio: Array) -> float:
    """The point-process log-likelihood Σ counts · log φ − expected · φ."""
    return float(counts.ravel() @ np.log(ratio.ravel()) - expected.ravel() @ ratio.ravel())


def blend(tally: Tally, candidates: Sequence[Array], nats: float = _BLEND_NATS) -> Array:
    """The mean of ratios fitted without each fold, weighted by how well they predict that fold."""
    fired = np.flatnonzero(tally.counts)
    counts, expected = tally.counts.ravel()[fired], tally.expected.ravel()
    scores = np.array([counts @ np.log(r.take(fired)) - expected @ r.ravel() for r in candidates])
    weights = np.exp((scores - scores.max()) / nats)
    weights /= weights.sum()
    return np.sum([w * r for w, r in zip(weights, candidates, strict=True) if w > 1e-9], axis=0)
