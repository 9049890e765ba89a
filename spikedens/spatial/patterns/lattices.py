"""Whether a map's fields lie on a grid more closely than the same fields would by chance.

The fields are reduced to points x_j with weights w_j that sum to 1, and S(k) = Σ w_j exp(i k·x_j).
For three wave vectors that sum to zero and are about 120° apart::

    regularity = the largest ∛Re(S(k₁) S(k₂) S(k₃))

It is 1 if every field is on one triangular lattice, which may be squeezed or sheared by a fifth.
The null moves the fields at random without letting them overlap (Barry and Burgess, 2017).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist, pdist

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.spatial.maps import PlainMap

_FEWEST_FIELDS = 3  # which is the fewest that can show a triangle
_LOWEST_PEAK = 0.25  # of the third highest, and above the mean rate, to count as a field
_PEAK_REACH = 2  # bins, within which a field has one peak
_SEPARATION = 4.0  # SDs of a field: the null keeps fields this far apart, if the real ones are
_LEEWAY = 1.2  # the closest two fields seem closer than they are, by noise and by their overlap
_FAINT = 0.6  # of the median weight, below which a field may be noise
_SPACINGS = (0.7, 1.3)  # searched, over that of a lattice with as many fields in the arena
_DISTORTION = 0.2  # of a wave vector's length, by which it may miss its place in a regular grid
_STEPS_A_CYCLE = 4  # of the search over wave vectors, for each cycle across the arena
_MOST_DISTORTION = 5  # such steps, which bounds the search in a large arena
_SWEEPS = 30  # tries at moving each field, between one null pattern and the next


class Fields(NamedTuple):
    places: Array  # (fields, 2)
    weights: Array
    radii: Array  # of discs about them, which the null does not let overlap


def regularities(plain: PlainMap, rng: np.random.Generator) -> Iterator[float]:
    """That of the map, and then without end those of null maps. None with under three fields."""
    fields = fields_of(plain)
    if len(fields.places) < _FEWEST_FIELDS:
        return
    floor = plain.points[ndimage.binary_closing(np.pad(plain.visited, 2), iterations=2)[2:-2, 2:-2]]
    area = len(floor) * plain.steps.prod()
    step, reach, triples = _search(floor, area, len(fields.places))
    places = fields.places.copy()
    while True:
        along_x, along_y = (_powers(np.exp(1j * step * x), reach) for x in places.T)
        amplitudes = ((along_x * fields.weights) @ along_y.T).ravel()
        yield float(np.cbrt(_best_triple(amplitudes, triples)))
        spots = floor[rng.integers(len(floor), size=_SWEEPS * len(places))]
        _scatter(places, spots + plain.steps * rng.uniform(-0.5, 0.5, spots.shape), fields.radii)


def fields_of(plain: PlainMap) -> Fields:
    """The centre of each peak. It weighs as the root of its spikes, which differ in real grids."""
    rates, mean = np.nan_to_num(plain.rates), np.nanmean(plain.rates)
    tops = (ndimage.maximum_filter(rates, 2 * _PEAK_REACH + 1) == rates) & (rates > mean)
    tops &= rates >= _LOWEST_PEAK * np.sort(rates[tops])[-_FEWEST_FIELDS:].min(initial=np.inf)
    if tops.sum() < _FEWEST_FIELDS:
        return Fields(np.empty((0, 2)), np.empty(0), np.empty(0))
    points, rates, peaks = plain.points[plain.visited], rates[plain.visited], rates[tops]
    owner = cdist(points, plain.points[tops]).argmin(axis=1)
    excess = np.maximum(rates - peaks[owner] / 2, 0)
    mass = np.bincount(owner, excess)
    places = np.column_stack([np.bincount(owner, excess * x) / mass for x in points.T])
    # A Gaussian is above half its peak over an area of 2π ln 2 · σ².
    sd = np.sqrt(np.median(np.bincount(owner, excess > 0)) * plain.steps.prod() / np.log(4) / np.pi)
    weights = np.sqrt(mass)
    return Fields(places, weights / weights.sum(), _radii(places, weights, _SEPARATION * sd))


def _radii(places: Array, weights: Array, widest: float) -> Array:
    """As large as the real fields allow. A faint bump beside a field must not shrink them all."""
    strong = weights >= _FAINT * np.median(weights)
    among_strong, among_all = (
        min(widest, _LEEWAY * pdist(x).min()) for x in (places[strong], places)
    )
    return np.where(strong, among_strong / 2, max(among_all - among_strong / 2, 0))


def _search(floor: Array, area: float, count: int) -> tuple[float, int, Array]:
    """The step of the wave numbers, how many lie to each side of 0, and flat triples (n, 3)."""
    step = 2 * np.pi / (_STEPS_A_CYCLE * np.ptp(floor, axis=0).max())
    spacing = np.sqrt(area / count / np.sin(np.pi / 3))
    longest, shortest = 4 * np.pi / (np.sqrt(3) * spacing * np.array(_SPACINGS)) / step
    reach = int(longest + _MOST_DISTORTION + 2)
    steps = np.arange(-reach, reach + 1)
    plane = (steps[:, None] + 1j * steps).ravel()
    in_sector = (np.angle(plane) >= 0) & (np.angle(plane) < np.pi / 3 * (1 + _DISTORTION))
    first = plane[in_sector & (np.abs(plane) >= shortest) & (np.abs(plane) <= longest)]
    misses = plane[np.abs(plane) <= _MOST_DISTORTION]
    i, j = np.nonzero(np.abs(misses) <= np.maximum(_DISTORTION * np.abs(first)[:, None], 1))
    second = np.round(first[i] * np.exp(2j * np.pi / 3)) + misses[j]
    triples = np.column_stack([first[i], second, -first[i] - second]) + reach * (1 + 1j)
    return step, reach, (triples.real * len(steps) + triples.imag).astype(np.uint32)


def _powers(waves: Array, reach: int) -> Array:
    """Each unit complex number to the powers from −reach to reach, quicker than by exp."""
    rising = np.broadcast_to(waves, (reach, len(waves))).cumprod(axis=0)
    return np.concatenate([rising[::-1].conj(), np.ones((1, len(waves))), rising])


@jit
def _best_triple(amplitudes: Array, triples: Array) -> float:
    best = 0.0
    for n in range(len(triples)):
        a, b, c = triples[n, 0], triples[n, 1], triples[n, 2]
        best = max(best, (amplitudes[a] * amplitudes[b] * amplitudes[c]).real)
    return best


@jit
def _scatter(places: Array, spots: Array, radii: Array) -> None:
    """Move each field in turn to the next of the `spots`, unless another is too near to that."""
    for n in range(len(spots)):
        moved, x, y = n % len(places), spots[n, 0], spots[n, 1]
        for other in range(len(places)):
            gap_squared = (places[other, 0] - x) ** 2 + (places[other, 1] - y) ** 2
            if gap_squared < (radii[moved] + radii[other]) ** 2 and other != moved:
                break
        else:
            places[moved, 0], places[moved, 1] = x, y
