"""The search for the resolution on each axis with the best score."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from spikedens._types import Array

Rungs: TypeAlias = tuple[int, ...]

_OCTAVE = 4  # rungs in a factor of two
_PATIENCE = 3 * _OCTAVE  # rungs past a peak: a grid's fields are about that much finer than its box
#: Rungs in a stride with all axes together, and with one alone. A peak is wider than either.
_TOGETHER, _ALONE = 2, 3
_HOPELESS = 0.1  # a fall in log-likelihood per point from which finer smoothing does not recover


def best_resolution(
    score: Callable[[Array], float], coarsest: Array, finest: Array, usual: Array
) -> Array:
    """Maximise `score` on a ladder of resolutions, trying at least down to the `usual` one.

    Periodic structure, such as a grid cell's, pays only below some width, so the search looks well
    past the first peak: with all axes together, then with each alone. Single steps finish it.
    """
    deepest = np.ceil(_OCTAVE * np.log2(coarsest / finest) - 1e-9).astype(int)

    def resolution(rungs: Rungs) -> Array:
        return np.maximum(coarsest * 2.0 ** (-np.array(rungs) / _OCTAVE), finest)

    @cache
    def at(rungs: Rungs) -> float:
        return score(resolution(rungs))

    def walk(start: Rungs, stride: Array, patience: int) -> Rungs:
        """The best rungs along a line."""
        best, here, since = start, start, 0
        while (ahead := tuple(np.clip(here + stride, -_OCTAVE, deepest).tolist())) != here:
            here, since = ahead, since + np.abs(stride).max()
            if at(here) > at(best) + 1e-9:
                best, since = here, 0
            fine = (resolution(here) <= usual)[stride != 0].all()
            if since > 0 and not patience:
                break
            if fine and since > 0 and (since >= patience or at(here) < at(best) - _HOPELESS):
                break
        return best

    axes = np.eye(len(deepest), dtype=int)
    best = walk((0,) * len(deepest), _TOGETHER * axes.sum(axis=0), _PATIENCE)
    for axis in axes:
        best = walk(best, _ALONE * axis, _PATIENCE + _ALONE)
    for stride in (*(-_TOGETHER * axes), *axes, *-axes):
        best = walk(best, stride, 0)
    return resolution(best)
