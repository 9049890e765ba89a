"""The first maps of a flow, which bring the data roughly to a standard normal."""

from dataclasses import dataclass, replace
from math import comb, log, pi

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from spikedens._types import Array
from spikedens.density._common.binning import quantiles
from spikedens.density._common.support import Span, Support
from spikedens.density._flow.maps import RadialMaps
from spikedens.density._flow.stopping import coarse_to_fine, fit_until_overfitted

POINTS_PER_AXIS = 5  # with fewer, correlations are mostly chance
FLAT = 1e-12  # a variance, of standardised data, that is rounding error
_LAPLACE_KURTOSIS = 6.0  # local maps can draw in tails up to those of Laplace's density
_FARTHEST = 100  # standard deviations, past which a stray's normal density is no use
_CORES = np.array([0.25, 0.5, 1.0, 2.0, 4.0])  # in interquartile ranges; the maps mend the rest
_LINE_MAPS, _LINE_STEPS = RadialMaps(block=0), 3_000  # one axis needs far fewer than a plane


@dataclass(frozen=True)
class ColumnMap:
    """Open the walls, draw in heavy tails, and standardise::

    t = Φ⁻¹(F(x)),    z = (asinh((t − median)/core) − mean)/deviation

    F is uniform between two walls and exponential beside one (equation 22). The first step is
    left out without walls, and the second when `core` is None.
    """

    span: Span
    reach: float  # the mean distance from a single wall
    margin: float  # a point on a wall, where Φ⁻¹ is infinite, counts as this far in, in F
    median: float = 0.0
    core: float | None = None
    mean: float = 0.0
    deviation: float = 1.0

    def forward(self, x: Array) -> tuple[Array, Array]:
        """The image of x, and the log of the map's slope there."""
        t, log_slope = self._open(x)
        if self.core is not None:
            log_slope = log_slope - np.log(np.hypot(t - self.median, self.core))
            t = np.arcsinh((t - self.median) / self.core)
        return (t - self.mean) / self.deviation, log_slope - log(self.deviation)

    def inverse(self, z: Array) -> Array:
        t = self.mean + self.deviation * z
        if self.core is not None:
            t = self.median + self.core * np.sinh(t)
        low, high, _ = self.span
        if np.isfinite(self.span.length):
            return np.minimum(low + self.span.length * ndtr(t), high)
        if np.isfinite(low):
            return low - self.reach * log_ndtr(-t)
        return high + self.reach * log_ndtr(t) if np.isfinite(high) else t

    def _open(self, x: Array) -> tuple[Array, Array]:
        if self.span == Span():
            return x, np.zeros(len(x))
        above, below = x - self.span.low, self.span.high - x
        side, distance = np.where(above <= below, 1.0, -1.0), np.minimum(above, below)
        if np.isfinite(self.span.length):
            t = side * ndtri(np.where(distance > 0, distance / self.span.length, self.margin))
            log_density = np.full(len(x), -log(self.span.length))
        else:
            distance = np.where(distance > 0, distance / self.reach, self.margin)
            t, log_density = -side * ndtri_exp(-distance), -distance - log(self.reach)
        return t, log_density + (t * t + log(2 * pi)) / 2


@dataclass(frozen=True)
class Preconditioner:
    """A map of each column, then a matrix, then any one-dimensional flows of the new axes."""

    columns: list[ColumnMap]
    matrix: Array
    lines: list[Array]

    def forward(self, points: Array) -> tuple[Array, Array]:
        """The images, shape (d, n), and their log-Jacobians."""
        z, log_slopes = zip(*map(ColumnMap.forward, self.columns, points.T), strict=True)
        y = self.matrix @ np.array(z)
        log_jacobian = np.sum(log_slopes, axis=0) + np.linalg.slogdet(self.matrix).logabsdet
        for k, maps in enumerate(self.lines):
            _LINE_MAPS.push(y[k : k + 1], log_jacobian, maps)
        return y, log_jacobian

    def inverse(self, y: Array) -> Array:
        """The points, shape (n, d). Overwrites y."""
        for k, maps in enumerate(self.lines):
            _LINE_MAPS.pull(y[k : k + 1], maps)
        z = np.linalg.solve(self.matrix, y)
        return np.column_stack(list(map(ColumnMap.inverse, self.columns, z)))


def fit_preconditioner(
    points: Array, w: Array, support: Support, rng: np.random.Generator, *, isotropic: bool
) -> Preconditioner:
    """The weights `w` sum to the effective number of points."""
    d = points.shape[1]
    first = Preconditioner(_fit_columns(points, w, support, isotropic=isotropic), np.eye(d), [])
    if isotropic:
        return first
    white = replace(first, matrix=_whitening(first.forward(points)[0], w))
    if d <= 3:
        return white
    # In many dimensions a ball that holds enough points is too wide to see detail along one axis.
    n_p, lines = coarse_to_fine(w.sum(), 1, _LINE_STEPS), white.forward(points)[0][:, np.newaxis]
    return replace(
        white, lines=[fit_until_overfitted(_LINE_MAPS, y, w, n_p, rng)[0] for y in lines]
    )


def _whitening(z: Array, w: Array) -> Array:
    """The map to unit principal components, if the correlations are worth their cost by BIC."""
    d, m = len(z), w.sum()
    variances, axes = np.linalg.eigh((w * z) @ z.T / m)
    if d == 1 or m < POINTS_PER_AXIS * d or variances[0] < FLAT:
        return np.eye(d)
    if -m * np.log(variances).sum() <= comb(d, 2) * log(m):
        return np.eye(d)
    # The signs of eigenvectors are otherwise left to rounding.
    return (axes * np.copysign(variances**-0.5, axes[0])).T


def _fit_columns(points: Array, w: Array, support: Support, *, isotropic: bool) -> list[ColumnMap]:
    """One map for each column.

    If `isotropic`, tails are left alone and all columns share one scale (equations 18 and 19).
    """
    columns = []
    for x, span in zip(points.T, support, strict=True):
        distance = np.minimum(x - span.low, span.high - x)
        reach = np.inf if span == Span() else float(np.average(distance, weights=w))
        column = ColumnMap(span, reach, margin=0.5 / (w.sum() + 1))
        columns.append(_standardised(column, x, w) if isotropic else _best_tails(column, x, w))
    if isotropic:
        shared = float(np.sqrt(np.mean([column.deviation**2 for column in columns])))
        return [replace(column, deviation=shared) for column in columns]
    return columns


def _standardised(column: ColumnMap, x: Array, w: Array) -> ColumnMap:
    t, _ = column.forward(x)
    mean = float(np.average(t, weights=w))
    return replace(column, mean=mean, deviation=np.average((t - mean) ** 2, weights=w) ** 0.5)


def _best_tails(column: ColumnMap, x: Array, w: Array) -> ColumnMap:
    """The likeliest `core`, if the tails are heavier than the local maps can draw in."""

    def log_likelihood(candidate: ColumnMap) -> float:
        z, log_slope = candidate.forward(x)
        return w @ (log_slope - z * z / 2)

    plain = _standardised(column, x, w)
    z, _ = plain.forward(x)
    # Strays have no weight, but should still get a density that is not vanishingly small.
    if np.abs(z).max() < _FARTHEST and np.average(z**4, weights=w) < _LAPLACE_KURTOSIS:
        return plain
    t, _ = column.forward(x)
    low, median, high = quantiles(t[:, np.newaxis], w, [0.25, 0.5, 0.75])[:, 0]
    cores = (high - low) * _CORES
    tailed = [replace(column, median=median, core=core) for core in cores if core > 0]
    return max((_standardised(c, x, w) for c in tailed), key=log_likelihood, default=plain)
