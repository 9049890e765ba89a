"""Points and steps against straight segments, which have shape (k, 2 ends, 2)."""

from collections.abc import Iterator

import numpy as np

from spikedens._types import Array
from spikedens.space.geometry import ROUNDING


def projections(segments: Array, points: Array) -> Iterator[tuple[Array, Array]]:
    """For each segment: at what share of it each of the points is nearest, and how near."""
    z = points[:, 0] + 1j * points[:, 1]
    for a, b in segments @ [1, 1j]:
        local = (z - a) / (b - a)  # the segment runs from 0 to 1 along the real axis
        share = local.real.clip(0, 1)
        yield share, np.abs(local - share) * abs(b - a)


def nearest_on(segments: Array, points: Array) -> tuple[Array, Array, Array]:
    """The nearest segment to each point, the share along it, and the distance. NaN stays NaN."""
    which, shares = np.zeros(len(points), int), np.full(len(points), np.nan)
    distances = np.full(len(points), np.inf)
    for k, (share, distance) in enumerate(projections(segments, points)):
        nearer = distance < distances
        which[nearer], shares[nearer], distances[nearer] = k, share[nearer], distance[nearer]
    return which, shares, distances


def crossed(segments: Array, starts: Array, stops: Array) -> Array:
    """Whether each step passes through a segment. To start or stop on one is not to."""
    p, q = (points[:, 0] + 1j * points[:, 1] for points in (starts, stops))
    hit = np.zeros(len(p), bool)
    for a, b in segments @ [1, 1j]:
        u, v = (p - a) / (b - a), (q - a) / (b - a)
        sides = (np.minimum(u.imag, v.imag) < -ROUNDING) & (np.maximum(u.imag, v.imag) > ROUNDING)
        with np.errstate(divide="ignore", invalid="ignore"):
            where = (u.real * v.imag - v.real * u.imag) / (v.imag - u.imag)
        hit |= sides & (np.abs(where - 0.5) <= 0.5 + ROUNDING)
    return hit
