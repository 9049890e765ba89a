"""The self-consistent estimate (Bernacchia and Pigolotti)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage
from sklearn.utils.validation import check_is_fitted

from spikedens._types import Array
from spikedens.density._common.binning import bounding_box, in_bulk, merge_ties, select
from spikedens.density._common.fourier import Series, crop, widen
from spikedens.density._common.kernels import ROOT_2PI
from spikedens.density._common.selection import Summary, summarise
from spikedens.density._common.support import (
    Bounds,
    Periodic,
    Support,
    require_choice,
    require_few_columns,
)
from spikedens.density.base import Density
from spikedens.density.kde import KDE

# By dimension. Lengths are in spreads of the data, and frequencies in radians per spread. The size
# of the transform is their product to the power d, so all shrink as d grows.
_BULK = {1: 2000, 2: 48, 3: 20}  # the box of the series; points beyond it get a Gaussian
_MARGIN = {1: 16, 2: 4, 3: 2}  # room for the kernel's tails, which would otherwise wrap around
_FIRST_FREQUENCY = {1: 32, 2: 12, 3: 10}  # past the cut-off of smooth data; it doubles if not
_MAX_ORDER = {1: 2**16, 2: 256, 3: 40}  # harmonics along an axis: up to half a million in all
_EDGE = 0.9  # a cut-off past this share of the frequencies in hand may lie beyond them
_IMPLAUSIBLE = 4  # times the first frequency: a spectrum that has not fallen by then shows ties
_BEYOND_NOISE = 40  # noise exceeds this many times its mean power with probability e⁻⁴⁰


@dataclass(frozen=True)
class _Filter:
    """What a fit chose: the gain at the harmonics of `period`, and the room that it needs."""

    gain: Array
    period: Array
    margin: Array
    tail_bandwidth: Array


class SelfConsistent(Density):
    """The density whose own optimal kernel, applied to the data, gives it back. 1 to 3 dimensions.

    It has no bandwidth. The characteristic function Δ(t) of N points is multiplied by::

        G = N/(2(N − 1)) · (1 + √(1 − 4(N − 1)/(N²|Δ|²)))

    where the root is real and the frequency is within the cut-off, and by 0 elsewhere. Points far
    out in the tails, which would need too many frequencies, are smoothed by a Gaussian kernel.

    Parameters
    ----------
    cutoff : "half" or "connected"
        "half" keeps the largest ball of frequencies in which half have a real root, and any others
        far above the noise. "connected" keeps the region around zero in which all have: it suits
        a density with one peak, and loses detail of one with several.
    nonnegative : bool
        Whether to lower the estimate until its positive part has unit mass, and keep that part.
    bounds : (low, high), or one such pair or None for each axis
        The estimate is a Fourier series on this interval, and 0 beyond it.
    periodic : bool, or one for each axis
        Whether an axis wraps around from high to low.

    Attributes
    ----------
    cutoff_ : array of shape (d,)
        The highest frequency kept on each axis, in cycles per unit of X.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=100_000)
    >>> SelfConsistent().fit(x).pdf([0.0, 1.0]).round(2)
    array([0.4 , 0.24])
    """

    def __init__(
        self,
        *,
        cutoff: str = "half",
        nonnegative: bool = True,
        bounds: Bounds = None,
        periodic: Periodic = False,
    ) -> None:
        self.cutoff = cutoff
        self.nonnegative = nonnegative
        self.bounds = bounds
        self.periodic = periodic

    def frozen(self) -> Density:
        """An unfitted estimator that applies the kernel of this fit to other data."""
        check_is_fitted(self, "n_features_in_")
        return _Frozen(self._filter, self.nonnegative, self.bounds, self.periodic)

    def _fit(self, points: Array, weights: Array | None) -> None:
        ndim = points.shape[1]
        require_few_columns(ndim, "SelfConsistent")
        self._support = Support.parse(self.bounds, self.periodic, ndim)
        self._closed = np.array([np.isfinite(span.length) for span in self._support])
        if not np.array_equal(self._closed, [np.isfinite(s[:2]).any() for s in self._support]):
            raise ValueError(
                f"bounds is {self.bounds!r}, but a Fourier series needs both ends of an axis. "
                "Give both, or use KDE or BLML."
            )
        points = self._support.admit(points)
        bulk, empirical, self._filter = self._transform(points, weights)
        self._series = Series(
            empirical.centre, empirical.period, self._filter.gain * empirical.coefficients
        )
        self.cutoff_ = empirical.orders / empirical.period
        self._offset = _unit_mass_offset(self._series) if self.nonnegative else 0.0
        self._tail, self._tail_share = None, 0.0
        if not bulk.all():
            self._tail_share = float(np.average(~bulk, weights=weights))
            self._tail = KDE(
                self._filter.tail_bandwidth, bounds=self.bounds, periodic=self.periodic
            )
            far, far_weights = select(points, weights, ~bulk)
            self._tail.fit(far, sample_weight=far_weights)

    def _transform(self, points: Array, weights: Array | None) -> tuple[Array, Series, _Filter]:
        """Which points the series covers, their characteristic function, and its filter."""
        require_choice(self.cutoff, "cutoff", ("half", "connected"))
        turned = self._support.off_the_seam(points)
        sample = summarise(turned, weights, "use KDE with a given bandwidth")
        sample = sample._replace(points=points)
        if sample.size <= 2:
            raise ValueError(
                f"X is worth {sample.size:.3g} points, but SelfConsistent needs more than 2."
            )
        ndim = points.shape[1]
        reach = np.maximum(sample.spread, sample.quantum)
        margin = _MARGIN[ndim] * reach
        bulk = self._bulk(points, weights, _BULK[ndim] * reach)
        points, weights = select(points, weights, bulk)
        centre, period = self._box(points, margin)
        inner = sample._replace(points=points, weights=weights)
        empirical, gain, fell_off = _choose_gain(self.cutoff, inner, centre, period)
        if not fell_off:
            # The spectrum of a value that holds much of the sample never falls off, so then the
            # distinct values choose the kernel.
            distinct, totals = merge_ties(points, weights)
            if totals.max() > totals.min():
                chosen = self._transform(distinct, None)[2]
                return self._reuse(chosen, sample.points, sample.weights)
        return bulk, empirical, _Filter(gain, period, margin, sample.rule_of_thumb() / ROOT_2PI)

    def _reuse(
        self, chosen: _Filter, points: Array, weights: Array | None
    ) -> tuple[Array, Series, _Filter]:
        """As `_transform`, but with a given kernel, on a box wide enough for these points."""
        sizes = np.array(chosen.gain.shape)
        bulk = self._bulk(points, weights, 4 * _MAX_ORDER[len(sizes)] / sizes * chosen.period)
        points, weights = select(points, weights, bulk)
        centre, needed = self._box(points, chosen.margin)
        gain, stretch = widen(chosen.gain, needed / chosen.period)
        period = chosen.period * stretch
        empirical = Series.empirical(points, weights, centre, period, np.array(gain.shape) // 2)
        return bulk, empirical, replace(chosen, gain=gain, period=period)

    def _bulk(self, points: Array, weights: Array | None, lengths: Array) -> Array:
        periods = np.array([span.length for span in self._support])
        bulk = in_bulk(points, weights, np.where(self._closed, periods, lengths))
        return bulk if bulk.any() else ~bulk

    def _box(self, points: Array, margin: Array) -> tuple[Array, Array]:
        """The centre and period of the series: the bounds, or the data with a margin."""
        first, last = bounding_box(points)
        low = np.where(self._closed, [span.low for span in self._support], first - margin)
        high = np.where(self._closed, [span.high for span in self._support], last + margin)
        return (low + high) / 2, high - low

    def _pdf(self, points: Array) -> Array:
        points, series = self._support.wrap(points), self._series
        inside = ((np.abs(points - series.centre) <= series.period / 2) | self._closed).all(axis=1)
        inside &= self._support.contains(points)
        values = np.zeros(len(points))
        if inside.any():
            values[inside] = (1 - self._tail_share) * (series(points[inside]) - self._offset)
        if self.nonnegative:
            values = np.maximum(values, 0)
        return values if self._tail is None else values + self._tail_share * self._tail.pdf(points)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        series = self._series
        table = np.maximum(series.table() - self._offset, 0)
        cells = np.unravel_index(
            rng.choice(table.size, n, p=table.ravel() / table.sum()), table.shape
        )
        turns = (np.column_stack(cells) + rng.uniform(-0.5, 0.5, (n, table.ndim))) / table.shape
        draws = series.centre + series.period * (turns - np.rint(turns))
        if self._tail is not None:
            far = rng.random(n) < self._tail_share
            draws[far] = self._tail.sample(far.sum(), rng)
        return draws


class _Frozen(SelfConsistent):
    """An estimator that keeps the kernel of an earlier fit."""

    def __init__(
        self, chosen: _Filter, nonnegative: bool, bounds: Bounds, periodic: Periodic
    ) -> None:
        super().__init__(nonnegative=nonnegative, bounds=bounds, periodic=periodic)
        self.chosen = chosen

    def _transform(self, points: Array, weights: Array | None) -> tuple[Array, Series, _Filter]:
        if points.shape[1] != self.chosen.gain.ndim:
            raise ValueError(
                f"X has {points.shape[1]} columns, but the kernel was chosen in "
                f"{self.chosen.gain.ndim}."
            )
        return self._reuse(self.chosen, points, weights)


def _choose_gain(
    rule: str, sample: Summary, centre: Array, period: Array
) -> tuple[Series, Array, bool]:
    """Δ and G out to the cut-off, and whether the spectrum fell off at a plausible frequency."""
    limit = _MAX_ORDER[len(period)]
    with np.errstate(divide="ignore"):
        # Rounded data repeat their spectrum beyond the Nyquist frequency.
        highest = np.clip(period / (2 * sample.quantum), 1, limit)
    wanted = first = _FIRST_FREQUENCY[len(period)] * period / (2 * np.pi * sample.spread)
    while True:
        orders = np.minimum(wanted + 1, highest).astype(int)
        empirical = Series.empirical(sample.points, sample.weights, centre, period, orders)
        power = np.abs(empirical.coefficients) ** 2
        kept = _kept(rule, power, sample, period)
        reached = np.abs(np.argwhere(kept) - orders).max(axis=0)
        at_edge = reached > _EDGE * orders
        if not (at_edge & (wanted < highest)).any():
            break
        wanted = 2 * wanted
    gain = crop(np.where(kept, _gain(power, sample.size), 0.0), reached)
    fell_off = not (at_edge & (orders >= np.minimum(_IMPLAUSIBLE * first, limit))).any()
    return Series(centre, period, crop(empirical.coefficients, reached)), gain, fell_off


def _gain(power: Array, n: float) -> Array:
    """The paper's G⁺ at |Δ|² = `power`, in a form that does not cancel."""
    threshold = 4 * (n - 1) / n**2
    return n / (2 * (n - 1)) * (1 + np.sqrt(1 - threshold / np.maximum(power, threshold)))


def _kept(rule: str, power: Array, sample: Summary, period: Array) -> Array:
    """The frequencies that are above the threshold and within the cut-off."""
    orders = np.array(power.shape) // 2
    above = power >= 4 * (sample.size - 1) / sample.size**2
    if rule == "connected":
        regions = ndimage.label(above)[0]
        return regions == regions[tuple(orders)]
    steps = sample.spread / period
    squares = [(np.arange(-m, m + 1) * step) ** 2 for m, step in zip(orders, steps, strict=True)]
    shell = np.rint(np.sqrt(reduce(np.add.outer, squares)) / steps.min()).astype(int)
    surplus = np.bincount(shell.ravel(), np.where(above, 1, -1).ravel()).cumsum()
    inside = shell <= np.flatnonzero(surplus >= 0)[-1]
    return (above & inside) | (power * sample.size > _BEYOND_NOISE)


def _unit_mass_offset(series: Series) -> float:
    """The ξ at which ∫ max(f − ξ, 0) = 1 (Glad, Hjort and Ushakov), by Newton's method from 0."""
    values = series.table().ravel()
    unit, offset, count = len(values) / series.period.prod(), 0.0, -1
    while len(values := values[values > offset]) != count:
        count = len(values)
        offset = (values.sum() - unit) / count
    return float(offset)
