"""Density estimation by Holy's scalar field theory."""

from __future__ import annotations

from collections.abc import Callable
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spikedens._types import Array
from spikedens.density._common.binning import merge_ties
from spikedens.density._common.selection import cross_validate, summarise
from spikedens.density._common.support import per_axis, require_choice, require_few_columns
from spikedens.density._field_theory import chi_squared as laws
from spikedens.density._field_theory import product
from spikedens.density._field_theory.amplitude import KnotAmplitude
from spikedens.density._field_theory.line import LineField, least_sensitive_kappa
from spikedens.density.base import Density, effective_size
from spikedens.density.lattice import Lattice

#: Tolerances on the amplitude: of a fit, of a table on a lattice, and of a trial that only ranks κ.
_EXACT, _TABULATED, _ROUGH = 1e-12, 3e-3, 1e-2
_WIDEST = 5  # the longest smoothing to try, in spreads: by then the estimate is one broad peak


class ChiSquared(NamedTuple):
    """The robust χ² of a trial density, and the chance of a larger one under each law."""

    statistic: float
    pvalue: float
    large_n_pvalue: float


class FieldTheory(Density):
    """The likeliest density ψ² under a penalty on the slope of its amplitude ψ.

    ::

        ψ(x) = √κ Σ a_i exp(−κ|x − x_i|),    2λ a_i Σ_j a_j exp(−κ|x_i − x_j|) = w_i,    ∫ψ² = 1

    In one dimension this is solved exactly, in time linear in the number of points. The paper
    stops there. In two and three dimensions we use the product of its kernel over the axes, and
    round the points to at most 128 or 40 coordinates an axis.

    Parameters
    ----------
    kappa : "auto", float, or one float for each axis
        The inverse of the smoothing length. "auto" takes the κ to which the action is least
        sensitive in one dimension, and cross-validates the likelihood in more.

    Attributes
    ----------
    kappa_ : ndarray of shape (d,)
    lambda_, action_ : float
        The multiplier λ and the classical action (equation 10). One dimension only.

    References
    ----------
    Holy, T. E. (1997). Analysis of data from continuous probability distributions. Physical
    Review Letters 79(19).

    Examples
    --------
    >>> from scipy.stats import norm
    >>> fit = FieldTheory().fit(np.random.default_rng(0).normal(size=500))
    >>> fit.chi_squared(norm(0, 1)).pvalue > 0.05, fit.chi_squared(norm(0.5, 1)).pvalue > 0.05
    (True, False)
    """

    def __init__(self, kappa: float | ArrayLike | str = "auto") -> None:
        self.kappa = kappa

    @property
    def chooses_smoothing(self) -> bool:
        """Whether κ is left to the data."""
        return isinstance(self.kappa, str) and self.kappa == "auto"

    def on_lattice(self, lattice: Lattice, weights: Array, resolution: ArrayLike) -> Array:
        """The density at every node from weights at the nodes, with κ = √2/resolution.

        A small bump on a flat density is then smoothed by a kernel of height 1/resolution.
        """
        kappa = sqrt(2) / per_axis(resolution, len(lattice.axes), "resolution")
        kernels = list(map(product.axis_kernel, lattice.axes, kappa))
        g = product.solve_product(kernels, weights / weights.sum(), _TABULATED)
        return lattice.normalise(g * g)

    def chi_squared(self, trial: Callable[[Array], ArrayLike] | Any) -> ChiSquared:
        """Compare a trial density Q with the data, without bins. One dimension only.

        ::

            χ² = 4 Σ w_i (√Q(x_i) − ψ(x_i))² / ψ(x_i)²

        `trial` is a function of an array of x, or has such a method `pdf`. The p-values are the
        share of densities, weighted by how well they explain the data, that have a larger χ².
        """
        field = self._line()
        x = self._amplitude.knots[0]
        q = np.asarray(getattr(trial, "pdf", trial)(x), dtype=float)
        if q.shape != x.shape or not (np.isfinite(q) & (q >= 0)).all():
            raise ValueError(
                f"The trial density must give one finite, non-negative value at each of the "
                f"{len(x)} points, but gave {q}."
            )
        z = float(4 * field.w @ (np.sqrt(q / field.density) - 1) ** 2)
        return ChiSquared(z, laws.exact_tail(field, z), float(laws.large_n_tail(field, z)))

    def chi_squared_tail(self, z: ArrayLike, *, law: str = "exact") -> Array:
        """P(χ² > z), by the "exact" law (equations 18 to 24) or the "large_n" one (equation 26)."""
        require_choice(law, "law", ["exact", "large_n"])
        field, values = self._line(), np.asarray(z, dtype=float)
        if not np.isfinite(values).all():
            raise ValueError(f"z is {values}, but values of χ² must be finite.")
        if law == "large_n":
            return laws.large_n_tail(field, values)
        return np.reshape([laws.exact_tail(field, value) for value in values.flat], values.shape)

    def _fit(self, points: Array, weights: Array | None) -> None:
        n, d = points.shape
        require_few_columns(d, "FieldTheory")
        points, counts = merge_ties(points, weights)
        if self.chooses_smoothing:
            self.kappa_ = _choose_kappa(points, counts)
        else:
            self.kappa_ = per_axis(self.kappa, d, "kappa")
        if d > 1:
            self._amplitude = product.fit_product(points, counts, self.kappa_, _EXACT)
            return
        w = counts * (effective_size(weights, n) / counts.sum())
        self._field = field = LineField(points[:, 0], w, self.kappa_[0])
        self.lambda_, self.action_ = field.two_lambda / 2, field.action
        self._amplitude = KnotAmplitude([points[:, 0]], self.kappa_, np.sqrt(field.density))

    def _pdf(self, points: Array) -> Array:
        return self._amplitude(points) ** 2

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self._amplitude.sample(n, rng)

    def _line(self) -> LineField:
        self._require_line("The law of χ²")
        return self._field


def _choose_kappa(points: Array, counts: Array) -> Array:
    sample = summarise(points, counts, "give kappa")
    if points.shape[1] > 1:
        return sqrt(2) / cross_validate(_rough_fit, sample)
    # From wider than the data to as fine as their spacing, or their rounding if that is coarser.
    spread, x = sample.spread[0], points[:, 0]
    highest = sqrt(2) / max(spread / len(x), sample.quantum[0])
    return np.array([least_sensitive_kappa(x, counts, 1 / (_WIDEST * spread), highest)])


def _rough_fit(points: Array, w: Array, resolution: Array) -> Callable[[Array], Array]:
    amplitude = product.fit_product(points, w, sqrt(2) / resolution, _ROUGH)
    return lambda held_out: amplitude(held_out) ** 2
