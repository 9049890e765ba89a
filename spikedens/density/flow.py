"""Density estimation by a normalizing flow (Tabak and Turner)."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from spikedens._types import Array, Seed
from spikedens.density._common.binning import merge_ties
from spikedens.density._common.selection import summarise
from spikedens.density._common.support import Bounds, Support, per_axis, require_choice
from spikedens.density._flow.kernels import BLOCKS
from spikedens.density._flow.maps import FAMILIES
from spikedens.density._flow.precondition import FLAT, POINTS_PER_AXIS, fit_preconditioner
from spikedens.density._flow.sample import working_sample
from spikedens.density._flow.stopping import coarse_to_fine, fit_until_overfitted, log_normal
from spikedens.density.base import Density

_CHUNK = 1_000  # points that stay in the processor's nearest cache
_FEWEST_POINTS = 100  # that a sample may be thinned to: a fold of fewer says nothing


class Flow(Density):
    """A map y(x) that makes the data standard normal, composed of many small local maps.

    ::

        density(x) = J(x) N(y(x); 0, I),    y = φ_N ∘ … ∘ φ_1

    Each φ acts around a random centre, on about `n_p` of the points, and takes a Newton step on
    the log-likelihood. It works in any dimension, and its cost grows only linearly with it.

    Parameters
    ----------
    n_p : "auto", float or (float, float)
        How many points a map reaches. "auto" shrinks it from coarse to fine, and stops where
        held-out likelihood is best. A number holds it fixed, and a pair shrinks it from the first
        to the second; both run all `n_steps`.
    n_steps : int, optional
        Maps to try: by default 16,000 radial ones, or 2,000 of the other kinds.
    maps : {"radial", "axes", "linear"}
        Radial expansions; one-dimensional maps in randomly rotated axes; or localized linear maps.
    block : {"compact", "algebraic", "erf"}
        How a map fades with distance from its centre.
    precondition : {"auto", "isotropic"}
        "auto" standardises each column, draws in heavy tails and removes clear correlations; above
        three dimensions it also runs a one-dimensional flow on each axis. "isotropic", as in the
        paper, only centres the data and gives all columns one scale.
    bounds : (low, high), or one such pair or None for each axis
        Known limits of the support. Either end may be None.
    max_points : int
        Larger samples are thinned to this many points, which bounds the cost of a fit.
    random_state : int, numpy.random.Generator or None
        Chooses the centres and the held-out points.

    Attributes
    ----------
    n_p_ : (float, float)
        The first and the last n_p used.
    n_steps_ : int
        Steps tried up to the stop.
    n_maps_ : int
        Maps kept. One that gains almost nothing is dropped.

    References
    ----------
    Tabak, E. G. and Turner, C. V. (2011). A family of non-parametric density estimation algorithms.

    Examples
    --------
    >>> X = np.random.default_rng(0).exponential(size=(500, 2))
    >>> flow = Flow(bounds=(0, None)).fit(X)
    >>> bool(np.allclose(flow.inverse_transform(flow.transform(X)), X))
    True
    """

    def __init__(
        self,
        *,
        n_p: float | tuple[float, float] | str = "auto",
        n_steps: int | None = None,
        maps: str = "radial",
        block: str = "compact",
        precondition: str = "auto",
        bounds: Bounds = None,
        max_points: int = 20_000,
        random_state: Seed = 0,
    ) -> None:
        self.n_p = n_p
        self.n_steps = n_steps
        self.maps = maps
        self.block = block
        self.precondition = precondition
        self.bounds = bounds
        self.max_points = max_points
        self.random_state = random_state

    def transform(self, X: ArrayLike) -> Array:
        """The images y(x), shape (n, d), which are standard normal if X follows the estimate."""
        points = self._checked(X)
        return self._normalise(self._support.admit(points))[0].T

    def inverse_transform(self, Y: ArrayLike) -> Array:
        """The points whose images are Y, shape (n, d)."""
        y = self._checked(Y).T.copy()
        for part in _chunks(y.shape[1]):
            chunk = y[:, part].copy()
            self._family.pull(chunk, self._maps)
            y[:, part] = chunk
        return self._first.inverse(y)

    def score_samples(self, X: ArrayLike) -> Array:
        """The log density at each point, finite far beyond where the density underflows."""
        return self._log_pdf(self._checked(X))

    def _fit(self, points: Array, weights: Array | None) -> None:
        self._check_options()
        self._family = FAMILIES[self.maps](BLOCKS.index(self.block))
        self._support = Support.parse(self.bounds, False, points.shape[1])
        points, counts = merge_ties(self._support.admit(points), weights)
        quantum = summarise(points, counts, "use a KDE of fixed bandwidth").quantum
        _refuse_flat(points)
        rng = np.random.default_rng(self.random_state)
        points, w = working_sample(points, counts, quantum, self._support, self.max_points, rng)
        isotropic = self.precondition == "isotropic"
        self._first = fit_preconditioner(points, w, self._support, rng, isotropic=isotropic)
        y, _ = self._first.forward(points)

        n_steps = self.n_steps or self._family.default_steps
        if isinstance(self.n_p, str) and self.n_p == "auto":
            n_p = coarse_to_fine(w.sum(), len(y), n_steps)
            self._maps, self.n_steps_ = fit_until_overfitted(self._family, y, w, n_p, rng)
        else:
            n_p = np.geomspace(*self._given_n_p(), n_steps)
            self._maps, self.n_steps_ = self._family.fit(y, w, n_p / w.sum(), rng), n_steps
        self.n_maps_ = len(self._maps)
        self.n_p_ = (float(n_p[0]), float(n_p[max(self.n_steps_ - 1, 0)]))

    def _pdf(self, points: Array) -> Array:
        return np.exp(self._log_pdf(points))

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return self.inverse_transform(rng.standard_normal((n, self.n_features_in_)))

    def _check_options(self) -> None:
        require_choice(self.maps, "maps", list(FAMILIES))
        require_choice(self.block, "block", BLOCKS)
        require_choice(self.precondition, "precondition", ["auto", "isotropic"])
        if self.n_steps is not None and not _is_count(self.n_steps, 1):
            raise ValueError(f"n_steps is {self.n_steps!r}, but must be a whole number from 1.")
        if not _is_count(self.max_points, _FEWEST_POINTS):
            raise ValueError(
                f"max_points is {self.max_points!r}, but must be a whole number from "
                f"{_FEWEST_POINTS}."
            )

    def _given_n_p(self) -> tuple[float, float]:
        try:
            first, last = per_axis(self.n_p, 2, "n_p")
        except ValueError:
            raise ValueError(
                f'n_p is {self.n_p!r}, but must be "auto", a positive number, or a pair of them '
                "for the first and the last step."
            ) from None
        return first, last

    def _normalise(self, points: Array) -> tuple[Array, Array]:
        """The images, shape (d, n), and the log-Jacobians of points within the bounds."""
        y, log_jacobian = self._first.forward(points)
        for part in _chunks(len(points)):
            chunk = y[:, part].copy()
            self._family.push(chunk, log_jacobian[part], self._maps)
            y[:, part] = chunk
        return y, log_jacobian

    def _log_pdf(self, points: Array) -> Array:
        inside = self._support.contains(points)
        y, log_jacobian = self._normalise(points[inside])
        log_pdf = np.full(len(points), -np.inf)
        log_pdf[inside] = log_jacobian + log_normal(y)
        return log_pdf


def _chunks(n: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, n, _CHUNK))


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least


def _refuse_flat(points: Array) -> None:
    """Data on a line or plane have no density, and a flow would squeeze toward it without end."""
    n, d = points.shape
    enough = d > 1 and n > POINTS_PER_AXIS * d
    if enough and np.linalg.eigvalsh(np.corrcoef(points.T))[0] < FLAT:
        raise ValueError(
            f"One of the {d} columns of X is a linear function of the others, so the data have no "
            f"density in {d} dimensions. Drop that column."
        )
