"""Repeated values: merged into weights, so that repeats and whole-number weights agree exactly."""

import numpy as np

from spikedens._types import Array


def merge_ties(points: Array, weights: Array | None) -> tuple[Array, Array]:
    """The distinct rows of `points`, sorted by their first column, and the weight of each."""
    order = np.argsort(points[:, 0]) if points.shape[1] == 1 else np.lexsort(points.T[::-1])
    points = points[order]
    starts = np.flatnonzero(np.r_[True, (points[1:] != points[:-1]).any(axis=1)])
    weights = np.ones(len(points)) if weights is None else weights[order]
    return points[starts], np.add.reduceat(weights, starts)


def require_spread(points: Array, who: str, remedy: str = "") -> None:
    """Refuse a column of one value, which gives no scale for the smoothing."""
    constant = np.flatnonzero(np.ptp(points, axis=0) == 0)
    if len(constant):
        raise ValueError(
            f"Column {constant[0]} of X is constant at {points[0, constant[0]]:g}. {who} needs at "
            f"least two distinct values in each column. Add points or drop the column{remedy}."
        )
