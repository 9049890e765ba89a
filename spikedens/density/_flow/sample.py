"""The points that a flow is fitted to: of bounded number, and with rounding undone."""

import numpy as np

from spikedens._types import Array
from spikedens.density._common.binning import quantiles
from spikedens.density._common.selection import on_a_grid
from spikedens.density._common.support import Support
from spikedens.density.base import are_counts

#: A stray lies this many interquartile ranges from the median. Over this share, they are a cluster.
_STRAY, _RARE = 200, 0.02


def working_sample(
    points: Array,
    counts: Array,
    quantum: Array,
    support: Support,
    max_points: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """At most `max_points` points that stand for distinct `points` with their `counts`.

    The weights returned with them sum to their effective number.

    A flow would close in on tied values without end, so each is spread over its rounding cell,
    `quantum` wide.
    Repeats on a grid are separate observations, and become separate points. Repeats off a grid
    stay one weighted point, which can then never be on both sides of a held-out split.
    """
    if are_counts(counts) and on_a_grid(points, quantum):
        points = points[_systematic_draw(counts, int(min(counts.sum(), max_points)), rng)]
        counts = np.ones(len(points))
    elif len(points) > max_points:
        rows, counts = np.unique(_systematic_draw(counts, max_points, rng), return_counts=True)
        points = points[rows]
    if quantum.any():
        points = support.fold(points + quantum * (rng.random(points.shape) - 0.5))
    counts = np.where(_strays(points, counts), 0.0, counts)
    shares = counts / counts.sum()
    return points, shares / (shares @ shares)


def _strays(points: Array, counts: Array) -> Array:
    """A rare point so far out that fitting it under a normal law would distort all the rest."""
    low, median, high = quantiles(points, counts, [0.25, 0.5, 0.75])
    far = ((np.abs(points - median) > _STRAY * (high - low)) & (high > low)).any(axis=1)
    return far & (np.average(far, weights=counts) < _RARE)


def _systematic_draw(weights: Array, n: int, rng: np.random.Generator) -> Array:
    """`n` row numbers, each within one of as frequent as its weight asks."""
    total = np.cumsum(weights)
    return np.searchsorted(total[:-1], (np.arange(n) + rng.random()) * (total[-1] / n))
