"""Band-limited maximum likelihood (Agarwal, Chen and Sarma)."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from spikedens._types import Array
from spikedens.density._blml import bqp
from spikedens.density._blml.amplitude import gram_factor, rough_amplitudes, solve_amplitude
from spikedens.density._blml.band_limited import MAX_CELLS, fit_amplitudes
from spikedens.density._common.binning import (
    MAX_NODES,
    Masses,
    bounding_box,
    covering_lattice,
    merge_ties,
    nearest_nodes,
)
from spikedens.density._common.kernels import Kernel, KernelSum, lattice_gram
from spikedens.density._common.sampling import rejection_sample
from spikedens.density._common.selection import (
    cross_validate,
    likelihood_knee,
    standard_deviation,
    summarise,
)
from spikedens.density._common.support import (
    Bounds,
    Periodic,
    Support,
    per_axis,
    require_choice,
    require_few_columns,
)
from spikedens.density.base import Density, effective_size
from spikedens.density.lattice import Axis, Lattice, kronecker_product

_EXACT = 1e-8  # on the amplitude; one more Newton step would give double precision
_ROUGH = 1e-2  # enough to compare cut-offs; the last Newton step leaves far less error than this
#: Nodes in a resolution cell, which trade time for the error of rounding: the fewest that memory
#: may force, those of a trial fit by dimension, and the most before the paper's rule is halved.
_MIN_FINENESS, _TRIAL_FINENESS, _AMPLE_FINENESS = 4, {1: 16, 2: 8, 3: 4}, 16
_TABULATED = 1e-5  # of the largest eigenvalue: smaller ones change a table far less than `_ROUGH`


class BLML(Density):
    """The most likely density among those with no frequency above a cut-off, in 1 to 3 dimensions.

    With weights w that sum to 1, and K(u) = Π_j f_j sinc(f_j u_j) for cut-offs f_j::

        density = g(x)²,    g(x) = Σ_i c_i K(x − x_i),    c_i g(x_i) = w_i

    The estimate is never negative and has unit mass.

    Parameters
    ----------
    cutoff : "auto", "normal", "knee", float or one float for each axis
        In cycles per unit of X. "auto" maximises the cross-validated likelihood; "normal" is
        1/σ; "knee" is where the training likelihood stops rising steeply.
    algorithm : "quick", "trivial" or "bqp"
        "trivial" takes every c positive. "quick" does so after rounding the points to a lattice of
        step near 1/(f n^¼). "bqp" searches the signs, for up to 500 points of a density with zeros.
    bounds : (low, high), or one such pair or None for each axis
        Walls, beyond which the density is 0. Either end may be None.
    periodic : bool, or one for each axis
        Whether an axis wraps around from high to low.

    Attributes
    ----------
    cutoff_ : array of shape (d,)

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=100_000)
    >>> BLML(cutoff=1.0).fit(x).pdf([0.0, 1.0]).round(2)
    array([0.4 , 0.24])
    """

    def __init__(
        self,
        cutoff: str | ArrayLike = "auto",
        algorithm: str = "quick",
        *,
        bounds: Bounds = None,
        periodic: Periodic = False,
    ) -> None:
        self.cutoff = cutoff
        self.algorithm = algorithm
        self.bounds = bounds
        self.periodic = periodic

    @property
    def chooses_smoothing(self) -> bool:
        """False when the cut-off is given as a number."""
        return isinstance(self.cutoff, str)

    def on_lattice(self, lattice: Lattice, weights: Array, resolution: ArrayLike) -> Array:
        """The density at each node from weights on the nodes, at cut-off 1/`resolution`."""
        factors = _lattice_factors(lattice, resolution)
        amplitude = kronecker_product(factors, solve_amplitude(factors, weights, _ROUGH))
        return lattice.normalise(amplitude**2)

    def trials_on_lattice(self, lattice: Lattice, weights: Array, resolution: ArrayLike) -> Array:
        """Rough and unscaled `on_lattice`, for a stack of weights at once, to choose a cut-off."""
        return rough_amplitudes(_lattice_factors(lattice, resolution), weights) ** 2

    def _fit(self, points: Array, weights: Array | None) -> None:
        require_choice(self.algorithm, "algorithm", ("quick", "trivial", "bqp"))
        ndim = points.shape[1]
        require_few_columns(ndim, "BLML")
        self._support = Support.parse(self.bounds, self.periodic, ndim)
        points = self._support.admit(points)
        self.cutoff_ = self._choose_cutoff(points, weights)
        cells = 1 / self.cutoff_
        if self.algorithm == "quick":
            fineness = _fineness(effective_size(weights, len(points)), ndim)
            box = bounding_box(points) if self._support.wraps else self._extent
            self._masses = self._round(points, weights, box, cells, fineness)
        else:
            distinct, totals = merge_ties(points, weights)
            self._masses = Masses(list(distinct.T), totals)
        if self.algorithm == "bqp":
            self._amplitudes = [_signed_amplitude(self._masses, self._kernels(cells))]
        else:
            self._amplitudes = fit_amplitudes(self._masses, self._kernels(cells), _EXACT)

    def _pdf(self, points: Array) -> Array:
        return _squares(self._amplitudes, points) * self._support.contains(points)

    def _pdf_grid(self, axes: list[Array]) -> Array:
        return self._support.zero_outside(sum(g.grid(axes) ** 2 for g in self._amplitudes), axes)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        points, weights = self._masses.scattered()
        return rejection_sample(self._pdf, points, weights, 1 / self.cutoff_, self._support, n, rng)

    def _kernels(self, cells: Array) -> list[Kernel]:
        pairs = zip(cells.tolist(), self._support, strict=True)
        return [Kernel("sinc", cell, span) for cell, span in pairs]

    def _round(
        self,
        points: Array,
        weights: Array | None,
        box: tuple[Array, Array],
        cells: Array,
        fineness: float,
    ) -> Masses:
        """The points on a lattice of `fineness` nodes a cell, or fewer if memory calls for it."""
        low, high = box
        volume = np.clip((high - low) / cells + 1, 1, MAX_CELLS[len(cells)]).prod()
        affordable = max((MAX_NODES / volume) ** (1 / len(cells)), _MIN_FINENESS)
        lattice = covering_lattice(low, high, cells / min(fineness, affordable), self._support)
        return nearest_nodes(points, weights, lattice)

    def _choose_cutoff(self, points: Array, weights: Array | None) -> Array:
        if not isinstance(self.cutoff, str):
            return per_axis(self.cutoff, points.shape[1], "cutoff")
        require_choice(self.cutoff, "cutoff", ("auto", "normal", "knee"))
        turned = self._support.off_the_seam(points)
        sample = summarise(turned, weights, "give cutoff as a number")
        if self.cutoff == "normal":
            return 1 / np.maximum(standard_deviation(turned, weights), sample.quantum)
        if self.cutoff == "knee":
            return 1 / likelihood_knee(self._trial, sample)
        return 1 / cross_validate(self._trial, sample)

    def _trial(self, points: Array, weights: Array, cells: Array) -> Callable[[Array], Array]:
        """A rough fit, to compare cut-offs by."""
        fineness = _TRIAL_FINENESS[len(cells)]
        masses = self._round(points, weights, bounding_box(points), cells, fineness)
        return partial(_squares, fit_amplitudes(masses, self._kernels(cells), _ROUGH))


def _fineness(size: float, ndim: int) -> float:
    """Nodes in a resolution cell: the paper's n^¼, or down to half that in 2-D and 3-D.

    Either way the squared error of rounding falls as 1/n, as that of sampling does.
    """
    paper = size**0.25
    return paper if ndim == 1 else min(paper, max(_AMPLE_FINENESS, paper / 2))


def _squares(amplitudes: list[KernelSum], points: Array) -> Array:
    return np.sum([amplitude(points) ** 2 for amplitude in amplitudes], axis=0)


def _signed_amplitude(masses: Masses, kernels: list[Kernel]) -> KernelSum:
    if len(masses.weights) > bqp.MAX_POINTS:
        raise ValueError(
            f'X has {len(masses.weights):,} distinct points, but algorithm="bqp" takes at most '
            f'{bqp.MAX_POINTS}. Use "quick".'
        )
    gram = np.prod([K(x, x) for K, x in zip(kernels, masses.centres, strict=True)], axis=0)
    c = bqp.search_signs(gram, masses.weights / masses.weights.sum(), masses.centres)
    return KernelSum(kernels, masses.centres, c)


def _lattice_factors(lattice: Lattice, resolution: ArrayLike) -> list[Array]:
    pairs = zip(np.ravel(resolution), lattice.axes, strict=True)
    return [_lattice_factor(float(cell), axis) for cell, axis in pairs]


@lru_cache(maxsize=256)
def _lattice_factor(cell: float, axis: Axis) -> Array:
    # Beyond the lattice's own Nyquist frequency a higher cut-off would only alias.
    return gram_factor(lattice_gram("sinc", max(cell, axis.step), axis), _TABULATED)
