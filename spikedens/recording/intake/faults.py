"""Finding the samples that a tracker got wrong, by rules that hold in any unit of length."""

from itertools import pairwise

import numpy as np

from spikedens._types import Array

_SUSTAINED_STEPS = 7  # a tracker's error is over in fewer steps than this, and a run is not
_SPEED_MARGIN = 10
_REPEATS = 6  # a video may show each picture up to this many times, with new noise in each
_RESET_MARGIN = 2  # half a track in one step, at this many times the sustained speed, is a reset
_TRUSTED_SECONDS = 1.0
_FROZEN_SHARE = 0.05  # of the samples on one exact position, before it is suspect
_FROZEN_SECONDS = 20.0  # a sleeping rat was seen to keep to one pixel for 16 s


def step_lengths(points: Array) -> Array:
    """The distance from each of the (n, d) points to the next."""
    return np.sqrt(sum(np.diff(axis) ** 2 for axis in points.T))


def step_speeds(times: Array, points: Array) -> Array:
    """The speed of each step. Frames stamped in a rush count as a usual step apart."""
    seconds = np.diff(times)
    return step_lengths(points) / np.maximum(seconds, np.median(_thinned(seconds)))


def _thinned(values: Array) -> Array:
    """Enough of a long list for its median."""
    return values[:: max(len(values) // 200_000, 1) | 1]


def speed_limit(times: Array, points: Array, speeds: Array) -> float:
    """Ten times the highest speed that the animal keeps up over several of the steps' `speeds`.

    In a video that repeats its pictures no speed is kept up from frame to frame, so it is also
    measured over strides of several frames.
    """
    stepwise = _sustained(speeds)
    if len(times) > _REPEATS * 10 * _SUSTAINED_STEPS:
        strided = _sustained(step_speeds(times[::_REPEATS], points[::_REPEATS]))
        stepwise = strided if np.inf > strided > 2 * stepwise else stepwise
    return _SPEED_MARGIN * stepwise


def _sustained(speeds: Array) -> float:
    sustained = speeds[speeds > 0]
    if len(sustained) < 3:
        return np.inf
    for _ in range(min(_SUSTAINED_STEPS, len(sustained)) - 1):
        sustained = np.minimum(sustained[:-1], sustained[1:])
    return float(np.quantile(sustained, 0.999))


def find_resets(times: Array, points: Array, speeds: Array) -> Array:
    """The steps in which a 1-D position goes back to its start, as on a treadmill or in VR.

    They cover over half of the track, against the way that it is run, faster than any running.
    """
    if points.shape[1] != 1 or not len(speeds):
        return np.zeros(len(speeds), dtype=bool)
    steps = np.diff(points[:, 0])
    far = np.abs(steps) > np.ptp(points) / 2
    forward = np.sign(steps[~far].sum())
    resets = far & (np.sign(steps) == -forward)
    if resets.any():
        resets &= speeds > speed_limit(times, points, speeds) * _RESET_MARGIN / _SPEED_MARGIN
    return resets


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

    kept |= near & _part_laps(points, first, last, kept)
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


def _part_laps(points: Array, first: Array, last: Array, trusted: Array) -> Array:
    """Whether the first and last piece are brief parts of laps: reset as the others are."""
    laps = np.zeros(len(first), dtype=bool)
    leaps = points[first[1:], 0] - points[last[:-1], 0]
    resets = leaps[trusted[1:] & trusted[:-1]]
    if points.shape[1] == 1 and len(resets) and (usual := np.median(resets)):
        moves = np.sign(points[last, 0] - points[first, 0]) == -np.sign(usual)
        laps[[0, -1]] = (np.abs(leaps[[0, -1]] / usual - 1) < 0.1) & moves[[0, -1]]
    return laps


def _near_the_path(points: Array, cuts: Array) -> Array:
    """Whether each piece comes within one path's width of the bulk of the path."""
    low, high = np.minimum.reduceat(points, cuts[:-1]), np.maximum.reduceat(points, cuts[:-1])
    longest = np.argmax(np.diff(cuts))
    bulk = np.vstack([np.quantile(points, [0.25, 0.75], axis=0), low[longest], high[longest]])
    width = np.ptp(bulk, axis=0).max()
    return ((high >= bulk.min(axis=0) - width) & (low <= bulk.max(axis=0) + width)).all(axis=1)


def find_frozen(times: Array, points: Array, speeds: Array, limit: float) -> Array:
    """Which samples come from a tracker that holds its last position, or keeps giving a false one.

    An animal at rest also repeats a pixel, but it stirs now and then, and it walks there.
    """
    held = np.zeros(len(times), dtype=bool)
    if np.diff(times)[speeds == 0].sum() >= _TRUSTED_SECONDS:
        held = _held(times, speeds == 0)
        if (leaps := speeds > limit).any():
            held |= _in_false_runs(times, points, leaps)
    frozen = held | _on_false_position(times, points)
    return frozen if (~frozen).sum() >= 2 else np.zeros_like(frozen)


def _held(times: Array, still: Array) -> Array:
    """The samples of the long runs of `still` steps."""
    held = np.zeros(len(times), dtype=bool)
    runs = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    for first, last in runs[times[runs[:, 1]] - times[runs[:, 0]] >= _FROZEN_SECONDS]:
        held[first : last + 1] = True
    return held


def _in_false_runs(times: Array, points: Array, leaps: Array) -> Array:
    """The samples of lasting runs on exactly one position, from a leap there to a leap away."""
    cuts = _cuts(leaps)
    still = np.minimum.reduceat(points, cuts[:-1]) == np.maximum.reduceat(points, cuts[:-1])
    long = times[cuts[1:] - 1] - times[cuts[:-1]] >= _TRUSTED_SECONDS
    # Those far from the path are dropped as jumps in any case.
    false = still.all(axis=1) & long & (len(cuts) > 2)
    if false.any():
        false &= _near_the_path(points, cuts)
    # On a treadmill an animal may wait at the start, or at the end, as a session opens or closes.
    false[[0, -1]] &= points.shape[1] > 1
    return np.repeat(false, np.diff(cuts))


def at_origin(times: Array, points: Array) -> Array:
    """The samples of a 2-D path at exactly (0, 0), if the animal does not walk there."""
    there = (points[:, 0] == 0) & (points[:, -1] == 0) & (points.shape[1] == 2)
    return there & _is_leapt_to(times, points, there) if there.any() else there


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


def _on_false_position(times: Array, points: Array) -> Array:
    """The samples on a common position that is reached by leaping."""
    place, repeats = commonest(points)
    if repeats < max(_FROZEN_SHARE * len(points), 5):
        return np.zeros(len(points), dtype=bool)
    there = np.all([axis == x for axis, x in zip(points.T, place, strict=True)], axis=0)
    return there & _is_leapt_to(times, points, there)


def _is_leapt_to(times: Array, points: Array, there: Array) -> bool:
    """Whether the usual step to the samples `there` is a leap, and so is the usual step away."""
    if (~there).sum() < 2:
        return False
    speeds, change = step_speeds(times, points), np.diff(there.astype(np.int8))
    times, rest = times[~there], points[~there]
    limit = speed_limit(times, rest, step_speeds(times, rest))
    ways = [speeds[change == way] for way in (1, -1)]
    return all(np.median(steps) > limit for steps in ways if len(steps))
