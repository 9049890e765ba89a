"""The empirical density function of Waterman and Whiteman: a histogram without a choice of bins."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import e, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.density._common.binning import merge_ties, quantiles
from spikedens.density._common.selection import (
    cross_validate,
    quantum,
    require_spread,
    standard_deviation,
    summarise,
)
from spikedens.density._common.support import Bounds, Support, per_axis
from spikedens.density.base import Density, as_points, effective_size
from spikedens.density.lattice import Axis, Lattice, kronecker_product

_QUARTILE_RULE = 4.96  # the paper's
_MAX_VALIDATED = 5_000  # points to cross-validate, since counting in boxes is quadratic
_NORMAL_QUARTILE = 0.676  # in standard deviations, as the paper rounds it


class EmpiricalDensity(Density):
    """The share of the points within λ of x, over the length of that window.

    ::

        g(x) = (F_n(x + λ) − F_n(x − λ)) / 2λ

    With `bounds` the window is cut at the walls, and the divisor is what remains of it. That
    removes the dip at a wall, but the mass is then only close to 1. In more dimensions the window
    is a box.

    Parameters
    ----------
    half_width : "auto", float, or one float for each axis
        λ. "auto" is the quartile rule 4.96 · qd · n^(−1/4), where qd is half the interquartile
        range. In more dimensions it cross-validates the likelihood.
    bounds : (low, high), or one such pair or None for each axis
        Known limits of the support. Either end may be None.

    Attributes
    ----------
    half_width_ : ndarray of shape (d,)

    References
    ----------
    Waterman, M. S. and Whiteman, D. E. Estimation of probability densities by empirical
    density functions.

    Examples
    --------
    >>> edges, heights = EmpiricalDensity(half_width=1.0).fit([0.0, 1.0]).steps()
    >>> edges, heights
    (array([-1.,  0.,  1.,  2.]), array([0.25, 0.5 , 0.25]))
    """

    def __init__(self, half_width: float | ArrayLike | str = "auto", bounds: Bounds = None) -> None:
        self.half_width = half_width
        self.bounds = bounds

    @property
    def chooses_smoothing(self) -> bool:
        """Whether the half-width is left to the data."""
        return isinstance(self.half_width, str) and self.half_width == "auto"

    def on_lattice(self, lattice: Lattice, weights: Array, resolution: ArrayLike) -> Array:
        """The density at every node from weights at the nodes, in boxes `resolution` wide."""
        widths = per_axis(resolution, len(lattice.axes), "resolution")
        return lattice.normalise(kronecker_product(list(map(_box, lattice.axes, widths)), weights))

    def steps(self) -> tuple[Array, Array]:
        """Every place where the estimate jumps, (k + 1,), and its height in between, (k,).

        For ``ax.stairs(heights, edges)``. One dimension only. Within λ of a wall the estimate
        curves between its jumps, and the height is its mean there.
        """
        self._require_line("steps")
        x, half, (low, high, _) = self._points[0], self.half_width_[0], self._support[0]
        edges = np.r_[x - half, x + half].clip(low, high)
        bends = np.array([low + half, high - half])
        edges = np.unique(np.r_[edges, bends[(bends > edges.min()) & (bends < edges.max())]])
        middles = (edges[:-1] + edges[1:])[:, np.newaxis] / 2
        # The window's length is linear on each step, so its inverse has a logarithmic mean.
        window = self._window(edges[:, np.newaxis])
        growth = window[1:] / window[:-1] - 1
        mean = np.divide(np.log1p(growth), growth, out=np.ones(len(growth)), where=growth != 0)
        return edges, self._share(middles) * mean / window[:-1]

    def confidence_band(
        self, X: ArrayLike, *, level: float = 0.95, max_slope: float | None = None
    ) -> tuple[Array, Array]:
        """Limits that hold the true density at all x at once, with probability `level` or more.

        ::

            |g(x) − f(x)| ≤ 2 D_n / (window length) + max_slope · (mean distance over the window)

        D_n is the Kolmogorov-Smirnov bound. Away from walls this is D_n/λ + max_slope · λ/2.
        `max_slope` must bound the slope of the true density. By default it is that of a normal
        density with the data's quartiles, as in the paper; a sharper density needs more. With 0
        the band is for the density's mean over the window, whatever its shape. One dimension only.
        """
        self._require_line("confidence_band")
        if not 0 < level < 1:
            raise ValueError(f"level is {level}, but must be between 0 and 1, such as 0.95.")
        slope = self._normal_slope() if max_slope is None else max_slope
        if not 0 <= slope < np.inf:
            raise ValueError(f"max_slope is {max_slope}, but must be finite and not negative.")
        points = as_points(X)
        estimate, inside = self.pdf(points), self._support.contains(points)
        back, ahead = (reach[:, 0] for reach in self._reaches(points[inside]))
        distance = _ks_bound(float(level), max(round(self._size), 1))
        error = np.zeros(len(points))
        error[inside] = (2 * distance + slope * (back**2 + ahead**2) / 2) / (back + ahead)
        return np.maximum(estimate - error, 0.0), estimate + error

    def _fit(self, points: Array, weights: Array | None) -> None:
        n, d = points.shape
        self._support = Support.parse(self.bounds, False, d)
        self._size = effective_size(weights, n)
        points, self._counts = merge_ties(self._support.admit(points), weights)
        self._points = np.ascontiguousarray(points.T)
        if self.chooses_smoothing:
            require_spread(points, "give half_width")
            self.half_width_ = self._quartile_rule() if d == 1 else self._cross_validated()
        else:
            self.half_width_ = per_axis(self.half_width, d, "half_width")

    def _pdf(self, points: Array) -> Array:
        inside, density = self._support.contains(points), np.zeros(len(points))
        density[inside] = self._share(points[inside]) / self._window(points[inside])
        return density

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        """Draws from the plain estimate, kept in inverse proportion to the window's length."""
        low, high = self._support.limits
        centres = self._points.T
        back, ahead = self._reaches(centres)
        mass = self._counts * (back + ahead).prod(axis=1)
        shortest = np.minimum(self.half_width_, high - low)
        accepted = np.empty((0, len(low)))
        while len(accepted) < n:
            i = rng.choice(len(mass), 2 * n, p=mass / mass.sum())
            points = centres[i] + rng.uniform(-back[i], ahead[i])
            # The shortest window of an axis with no wall is the whole 2λ.
            least = np.where(np.isinf(low) & np.isinf(high), 2 * shortest, shortest).prod()
            accepted = np.vstack(
                [accepted, points[rng.random(2 * n) * self._window(points) < least]]
            )
        return accepted[:n]

    def _share(self, points: Array) -> Array:
        """The share of the weight in the box (x − λ, x + λ] around each point."""
        low, high = points - self.half_width_, points + self.half_width_
        first, last = np.searchsorted(self._points[0], [low[:, 0], high[:, 0]], side="right")
        if points.shape[1] > 1:
            weight = _box_weights(self._points, self._counts, low, high, first, last)
            return weight / self._counts.sum()
        below = np.r_[0.0, np.cumsum(self._counts)]
        return (below[last] - below[first]) / below[-1]

    def _reaches(self, points: Array) -> tuple[Array, Array]:
        """How far the window extends below and above each point, before it meets a wall."""
        low, high = self._support.limits
        half = self.half_width_
        return np.minimum(points - low, half), np.minimum(high - points, half)

    def _window(self, points: Array) -> Array:
        return np.add(*self._reaches(points)).prod(axis=1)

    def _quartile_rule(self) -> Array:
        rule = _QUARTILE_RULE * self._quartile_deviation() * self._size**-0.25
        return np.maximum(rule, quantum(self._points.T, self._size) / 2)

    def _cross_validated(self) -> Array:
        """Counting in boxes is quadratic, so a large sample is thinned and the result rescaled."""

        def fit(points: Array, w: Array, width: Array) -> Callable[[Array], Array]:
            return EmpiricalDensity(width / 2, self.bounds).fit(points, sample_weight=w).pdf

        d, n = self._points.shape
        # The seed is fixed because the choice of smoothing is a function of the data alone.
        rows = np.random.default_rng(0).permutation(n)[:_MAX_VALIDATED]
        if not np.ptp(self._points[:, rows], axis=1).all():
            return self._quartile_rule()
        sample = summarise(self._points.T[rows], self._counts[rows], "give half_width")
        width = cross_validate(fit, sample) * (len(rows) / n) ** (1 / (d + 4))
        return np.maximum(width, sample.quantum) / 2

    def _quartile_deviation(self) -> Array:
        """qd; where most values are one tie, that of a normal with the same variance."""
        low, high = quantiles(self._points.T, self._counts, [0.25, 0.75])
        deviation = standard_deviation(self._points.T, self._counts)
        return np.where(high > low, (high - low) / 2, _NORMAL_QUARTILE * deviation)

    def _normal_slope(self) -> float:
        require_spread(self._points.T, "give max_slope")
        return (_NORMAL_QUARTILE / self._quartile_deviation()[0]) ** 2 / sqrt(2 * pi * e)


@lru_cache(maxsize=256)
def _ks_bound(level: float, n: int) -> float:
    """D_n, whose exact law takes far longer to invert than the band takes to draw."""
    from scipy.stats import kstwo

    return float(kstwo.ppf(level, n))


@jit
def _box_weights(
    points: Array, w: Array, low: Array, high: Array, first: Array, last: Array
) -> Array:
    """The weight in each box (low, high], whose first axis spans `points[:, first:last]`."""
    total, kept = np.zeros(len(low)), np.empty(len(w))
    for q in range(len(low)):
        run = kept[: last[q] - first[q]]
        weights = w[first[q] : last[q]]
        for i in range(len(run)):
            run[i] = weights[i]
        for k in range(1, len(points)):
            x, a, b = points[k, first[q] : last[q]], low[q, k], high[q, k]
            for i in range(len(run)):
                run[i] *= (x[i] > a) & (x[i] <= b)
        total[q] = run.sum()
    return total


@lru_cache(maxsize=256)
def _box(axis: Axis, width: float) -> Array:
    """The matrix that averages the cells within a window. It is cut at the ends, or wraps."""
    half = width / axis.step / 2
    offset = np.subtract.outer(np.arange(axis.size), np.arange(axis.size))
    turns = int(half // axis.size) + 1 if axis.periodic else 0
    overlap = np.zeros(offset.shape)
    for shift in axis.size * np.arange(-turns, turns + 1):
        centre = offset + shift
        overlap += (centre + 0.5).clip(-half, half) - (centre - 0.5).clip(-half, half)
    return overlap / overlap.sum(axis=1, keepdims=True)
