"""Six-fold symmetry, spacing and orientation, read from an autocorrelogram."""

from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from spikedens._types import Array

_ANGLES = (30, 60, 90, 120, 150)
_PEAK_EDGE = 0.2  # the correlation at which the central peak ends
_LONGEST_SHIFT = 0.9  # of the map's shorter side; past it too little of the map overlaps


class _Rings(NamedTuple):
    """The lags of a disc: one of each ± pair, since r(−lag) = r(lag)."""

    lags: Array  # flat indices into the autocorrelogram
    add: sparse.csr_array  # values at the lags -> their sum on each ring of radii (k − 1, k]
    turns: list[sparse.csr_array]  # flat autocorrelogram -> its values at the lags, turned


def grid_score(correlograms: Array, steps: Array) -> Array:
    """The expanding-ring grid score of the Moser laboratory, of one autocorrelogram or a stack.

    With rθ the correlation between a ring of the autocorrelogram and the same ring turned by θ°::

        g(R) = min(r60, r120) − max(r30, r90, r150)

    The ring runs from the central peak's edge to radius R. The score is the largest mean of g over
    three consecutive R.
    """
    rings = _rings(correlograms.shape[-2:], _aspect(steps))
    if rings.add.shape[0] < 3:
        return np.full(correlograms.shape[:-2], np.nan)
    flat = np.ascontiguousarray(correlograms.reshape(-1, prod(correlograms.shape[-2:])).T)
    own = flat[rings.lags]
    beyond = np.arange(rings.add.shape[0])[:, None] >= _central_radius(own, rings)
    r30, r60, r90, r120, r150 = (
        _growing_correlation(own, turn @ flat, rings, beyond) for turn in rings.turns
    )
    by_radius = np.minimum(r60, r120) - np.maximum.reduce([r30, r90, r150])
    best = np.fmax.reduce((by_radius[:-2] + by_radius[1:-1] + by_radius[2:]) / 3)
    return best.reshape(correlograms.shape[:-2])


def spacing_and_orientation(correlogram: Array, steps: Array) -> tuple[float, float]:
    """The mean length of the grid's axes, and their mean angle from +x towards +y in [0°, 60°)."""
    lags = grid_axes(correlogram, steps) @ [1, 1j]
    if len(lags) == 0:
        return np.nan, np.nan
    angle = np.angle(np.exp(6j * np.angle(lags)).sum(), deg=True) / 6
    return float(np.abs(lags).mean()), float(np.round(angle, 9) % 60)


def grid_axes(correlogram: Array, steps: Array) -> Array:
    """The lags (3, 2) of the six peaks nearest the centre, one of each ± pair.

    There are none (0, 2) unless the peaks make a rough hexagon: neighbours 30° to 90° apart, and
    none twice as far out as another.
    """
    lags = _peaks(correlogram, steps)
    lags = lags[np.argsort(np.hypot(*lags.T))[:3]]
    if len(lags) < 3:
        return lags[:0]
    lengths, angles = np.hypot(*lags.T), np.sort(np.angle(lags @ [1, 1j], deg=True) % 180)
    apart = np.diff(angles, append=angles[0] + 180)
    hexagonal = (np.abs(apart - 60) < 29.5).all() and lengths[2] < 2 * lengths[0]
    return lags if hexagonal else lags[:0]


def _peaks(correlogram: Array, steps: Array) -> Array:
    """The lags (n, 2) of the positive peaks on one side of the centre, to a part of a bin."""
    rings = _rings(correlogram.shape, _aspect(steps))
    inner = _central_radius(correlogram.ravel()[rings.lags], rings)
    heights = np.nan_to_num(correlogram, nan=-1.0)
    # Two fields cannot be closer than one is wide, so a nearer maximum is a ripple on a peak.
    reach = np.ceil(inner * steps.max() / steps).astype(int)
    tops = (ndimage.maximum_filter(heights, 2 * reach + 1) == heights) & (heights > 0)
    tops &= ndimage.binary_erosion(np.isfinite(correlogram))  # a slope cut off is no peak
    tops.flat[: tops.size // 2 + 1] = False  # the centre, and the mirror image of the rest
    peaks = np.argwhere(tops)
    return (peaks + _vertex_offsets(correlogram, peaks) - np.array(tops.shape) // 2) * steps


def _aspect(steps: Array) -> tuple[float, ...]:
    return tuple(np.round(steps / steps.max(), 6))


@lru_cache(maxsize=2)
def _rings(shape: tuple[int, ...], aspect: tuple[float, ...]) -> _Rings:
    centre = np.array(shape) // 2
    x, y = (np.arange(-reach, reach + 1) * side for reach, side in zip(centre, aspect, strict=True))
    plane, outer = (x[:, None] + 1j * y).ravel(), int(_LONGEST_SHIFT * (centre * aspect).min())
    lags = np.flatnonzero(np.abs(plane) - 1e-9 <= outer)
    lags = lags[lags > len(plane) // 2]
    ring = np.ceil(np.abs(plane[lags]) - 1e-9).astype(int) - 1
    members = np.ones(len(lags), np.float32), (ring, np.arange(len(lags)))
    turned = (plane[lags] * np.exp(1j * np.radians(angle)) for angle in _ANGLES)
    turns = [_bilinear(np.round(np.c_[z.real, z.imag] / aspect + centre, 9), shape) for z in turned]
    return _Rings(lags, sparse.csr_array(members, (outer, len(lags))), turns)


def _bilinear(places: Array, shape: tuple[int, ...]) -> sparse.csr_array:
    """The matrix that interpolates a flattened array at fractional indices (n, 2)."""
    (i, j), (u, v) = np.divmod(places.T, 1)
    weights = np.c_[(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v].astype(np.float32)
    corners = ((i * shape[1] + j)[:, None] + [0, 1, shape[1], shape[1] + 1]).astype(np.int32)
    used = weights > 0  # a NaN of no weight must not spread
    starts = np.r_[0, used.sum(axis=1).cumsum()].astype(np.int32)
    return sparse.csr_array((weights[used], corners[used], starts), (len(places), prod(shape)))


def _central_radius(values: Array, rings: _Rings) -> Array:
    """The number of rings before the mean of values (lags, ...) drops below 0.2 or turns upward."""
    if not len(values):
        return np.zeros(values.shape[1:], int)
    known = np.isfinite(values)
    profile = rings.add @ np.where(known, values, 0) / np.maximum(rings.add @ known, 1)
    ended = (profile < _PEAK_EDGE) | (np.diff(profile, axis=0, append=np.inf) > 0)
    return np.maximum(ended.argmax(axis=0), 1)


def _growing_correlation(a: Array, b: Array, rings: _Rings, counted: Array) -> Array:
    """Pearson's r of a and b (lags, maps), over the `counted` rings up to each one."""
    both = np.isfinite(a + b)
    if not both.all():
        a, b = np.where(both, a, 0), np.where(both, b, 0)
    n, sa, sb, saa, sbb, sab = (
        (rings.add @ term * counted).cumsum(axis=0, dtype=float)
        for term in (both, a, b, a * a, b * b, a * b)
    )
    spread = (n * saa - sa**2) * (n * sbb - sb**2)
    return (n * sab - sa * sb) / np.sqrt(np.where(spread > 1e-12, spread, np.nan))


def _vertex_offsets(values: Array, peaks: Array) -> Array:
    """How far, in bins along each axis, the top of a parabola lies from each peak (n, 2)."""
    offsets = []
    for step in np.eye(2, dtype=int):
        before, at, after = (values[tuple((peaks + k * step).T)] for k in (-1, 0, 1))
        offsets.append((after - before) / np.maximum(2 * (2 * at - before - after), 1e-9))
    return np.column_stack(offsets)
