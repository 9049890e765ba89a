"""Six-fold symmetry, spacing and orientation, read from an autocorrelogram."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from spikedens._types import Array

_ANGLES = (30, 60, 90, 120, 150)
_PEAK_EDGE = 0.2  # the correlation at which the central peak ends
_LONGEST_SHIFT = 0.9  # of the map's shorter side; past it too little of the map overlaps


class _Rings(NamedTuple):
    """The lags of a disc in order of radius: one of each ± pair, since r(−lag) = r(lag)."""

    lags: Array  # flat indices into the autocorrelogram
    starts: Array  # where the ring of radii (k − 1, k] bins begins, for k = 1, 2, ...
    rotate: sparse.csr_array  # flat autocorrelogram -> its values at the lags turned by each angle


def grid_score(correlogram: Array, steps: Array) -> float:
    """The expanding-ring grid score of the Moser laboratory.

    With rθ the correlation between a ring of the autocorrelogram and the same ring turned by θ°::

        g(R) = min(r60, r120) − max(r30, r90, r150)

    The ring runs from the central peak's edge to radius R. The score is the largest mean of g over
    three consecutive R.
    """
    rings = _rings(correlogram.shape, _aspect(steps))
    inner = _central_radius(correlogram, rings)
    if len(rings.starts) - inner < 3:
        return np.nan
    flat = correlogram.ravel()
    turned = (rings.rotate @ flat).reshape(len(_ANGLES), -1)
    r30, r60, r90, r120, r150 = _growing_correlation(flat[rings.lags], turned, rings.starts[inner:])
    by_radius = np.minimum(r60, r120) - np.maximum.reduce([r30, r90, r150])
    return float(np.fmax.reduce(np.convolve(by_radius, np.ones(3) / 3, "valid")))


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
    inner = _central_radius(correlogram, _rings(correlogram.shape, _aspect(steps)))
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


@lru_cache(maxsize=8)
def _rings(shape: tuple[int, ...], aspect: tuple[float, ...]) -> _Rings:
    centre = np.array(shape) // 2
    x, y = (np.indices(shape).reshape(2, -1) - centre[:, None]) * np.array(aspect)[:, None]
    ring = np.ceil(np.hypot(x, y) - 1e-9).astype(int)
    outer = int(_LONGEST_SHIFT * (centre * aspect).min())
    lags = np.flatnonzero((ring <= outer) & (np.arange(len(ring)) > len(ring) // 2))
    lags = lags[np.argsort(ring[lags], kind="stable")]
    turned = np.outer(np.exp(1j * np.radians(_ANGLES)), (x + 1j * y)[lags]).ravel()
    places = np.column_stack([turned.real, turned.imag]) / aspect + centre
    starts = np.searchsorted(ring[lags], np.arange(1, outer + 1))
    return _Rings(lags, starts, _bilinear(np.round(places, 9), shape))


def _bilinear(places: Array, shape: tuple[int, ...]) -> sparse.csr_array:
    """The matrix that interpolates a flattened array at fractional indices (n, 2)."""
    corners = np.floor(places).astype(int)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
    weights = (1 - np.abs(places[:, None] - corners)).prod(axis=-1)
    row, corner = np.nonzero(weights)  # a NaN of no weight must not spread
    entries = weights[row, corner], (row, corners[row, corner] @ [shape[1], 1])
    return sparse.csr_array(entries, shape=(len(places), shape[0] * shape[1]))


def _central_radius(correlogram: Array, rings: _Rings) -> int:
    """The number of rings before their mean correlation drops below 0.2 or turns upward."""
    if len(rings.starts) == 0:
        return 0
    values = correlogram.ravel()[rings.lags]
    known = np.maximum(np.add.reduceat(np.isfinite(values), rings.starts), 1)
    profile = np.add.reduceat(np.nan_to_num(values), rings.starts) / known
    ended = (profile < _PEAK_EDGE) | (np.diff(profile, append=np.inf) > 0)
    return max(int(ended.argmax()), 1)


def _growing_correlation(a: Array, b: Array, starts: Array) -> Array:
    """Pearson's r of a (n,) and each row of b, from starts[0] to the end of each ring."""
    both = np.isfinite(a + b)
    a, b = np.where(both, a, 0.0), np.where(both, b, 0.0)
    n, sa, sb, saa, sbb, sab = (
        np.add.reduceat(term, starts, axis=1).cumsum(axis=1)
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
