"""Finding the samples that a tracker got wrong, by rules that hold in any unit of length."""

from itertools import pairwise

import numpy as np

from spikedens._types import Array

_SUSTAINED_STEPS = 7  # a tracker's error is over in fewer steps than this, and a run is not
_SPEED_MARGIN = 10
_TRUSTED_SECONDS = 1.0
_FROZEN_SHARE = 0.05
_FROZEN_SECONDS = 20.0  # a sleeping rat was seen to keep to one pixel for 16 s


def step_lengths(points: Array) -> Array:
    """The distance from each of the (n, d) points to the next."""
    return np.sqrt(sum(np.diff(axis) ** 2 for axis in points.T))


def step_speeds(times: Array, points: Array) -> Array:
    """The speed of each step. Frames stamped in a rush count as a usual step apart."""
    seconds = np.diff(times)
    return step_lengths(points) / np.maximum(seconds, np.median(seconds))


def speed_limit(speeds: Array) -> float:
    """Ten times the highest speed that the animal keeps up over several steps."""
    sustained = speeds[speeds > 0]
    if len(sustained) < 3:
        return np.inf
    for _ in range(min(_SUSTAINED_STEPS, len(sustained)) - 1):
        sustained = np.minimum(sustained[:-1], sustained[1:])
    return _SPEED_MARGIN * float(np.quantile(sustained, 0.999))


def find_jumps(times: Array, points: Array, leaps: Array, limit: float) -> Array:
    """Which samples lie on an excursion, given the steps (`leaps`) faster than `limit`.

    The leaps cut the path into pieces. A long piece is trusted unless it is far from the rest of
    the path. Any other is kept only if the animal could have run to it and back.
    """
    cuts = _cuts(leaps)
    first, last = cuts[:-1], cuts[1:] - 1
    near = _near_the_path(points, cuts)
    kept = near & (times[last] - times[first] >= _TRUSTED_SECONDS)
    if not kept.any():
        kept[np.argmax(np.diff(cuts) * near)] = True

    def reachable(piece: int, other: int) -> bool:
        i, j = last[min(piece, other)], first[max(piece, other)]
        return bool(np.linalg.norm(points[j] - points[i]) <= limit * (times[j] - times[i]))

    trusted = np.flatnonzero(kept).tolist()
    for before, after in pairwise([-1, *trusted, len(kept)]):
        pieces, anchor = range(before + 1, after), before
        if before < 0:  # ahead of the first trusted piece, work backwards from it
            pieces, anchor = pieces[::-1], after
        for piece in pieces:
            returns = after == len(kept) or reachable(piece, after)
            if near[piece] and returns and reachable(piece, anchor):
                kept[piece], anchor = True, piece
    return np.repeat(~kept, np.diff(cuts))


def _near_the_path(points: Array, cuts: Array) -> Array:
    """Whether each piece comes within one path's width of the bulk of the path."""
    low, high = np.minimum.reduceat(points, cuts[:-1]), np.maximum.reduceat(points, cuts[:-1])
    longest = np.argmax(np.diff(cuts))
    bulk = np.vstack([np.quantile(points, [0.25, 0.75], axis=0), low[longest], high[longest]])
    width = np.ptp(bulk, axis=0).max()
    return ((high >= bulk.min(axis=0) - width) & (low <= bulk.max(axis=0) + width)).all(axis=1)


def find_frozen(times: Array, points: Array) -> Array:
    """Which samples come from a tracker that holds its last position, or keeps giving a false one.

    An animal at rest also repeats a pixel, but it stirs now and then, and it walks there.
    """
    held = _run_seconds(times, step_lengths(points) > 0) >= _FROZEN_SECONDS
    frozen = held | _on_false_position(points)
    return frozen if (~frozen).sum() >= 2 else np.zeros_like(frozen)


def lasting(times: Array, flags: Array) -> Array:
    """Which samples lie in a run of equal flags that is too long to be a jump."""
    return _run_seconds(times, np.diff(flags)) >= _TRUSTED_SECONDS


def _run_seconds(times: Array, breaks: Array) -> Array:
    """For each sample, the length of its run between the steps that `breaks` marks."""
    cuts = _cuts(breaks)
    return np.repeat(times[cuts[1:] - 1] - times[cuts[:-1]], np.diff(cuts))


def _cuts(breaks: Array) -> Array:
    return np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(breaks) + 1]])


def commonest(points: Array) -> tuple[Array, int]:
    """The position that is repeated most, and roughly how often."""
    stride = max(len(points) // 1000, 1) | 1  # odd, so as not to miss a fault in every other frame
    places, counts = np.unique(points[::stride], axis=0, return_counts=True)
    return places[np.argmax(counts)], int(counts.max()) * stride


def _on_false_position(points: Array) -> Array:
    """The samples on a common position that is reached by leaping."""
    place, repeats = commonest(points)
    there = np.all([axis == x for axis, x in zip(points.T, place, strict=True)], axis=0)
    if repeats < max(_FROZEN_SHARE * len(points), 5) or there.all():
        return np.zeros_like(there)
    arrivals = step_lengths(points)[np.diff(there)]
    return there & (np.median(arrivals) > speed_limit(step_lengths(points[~there])))
