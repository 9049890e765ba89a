"""The interface that every density estimator shares."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from math import prod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils.validation import check_is_fitted

from spikedens._types import Array, Seed
from spikedens.density._common.binning import bounding_box
from spikedens.density._common.support import Support
from spikedens.density.lattice import grid_points

MAX_GRID = 10**8  # 0.8 GB of values
_STRAY = 1e-12  # the chance of a point where the estimate has none: too small to move a score
_SKETCH = 1000  # points, which are ample to place that floor
_SHOWN = 6  # numbers of one attribute, which fit on a line


class Density(DensityMixin, BaseEstimator, ABC):
    """Points in, density out, under the scikit-learn contract.

    A subclass stores its arguments unchanged in ``__init__`` and writes ``_fit``, ``_pdf`` and
    ``_sample``, which see only checked float arrays of shape (n, d).
    """

    _support: Support

    def fit(
        self,
        X: ArrayLike,
        *positional: ArrayLike | None,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Fit to points of shape (n,) or (n, d). Whole-number weights count as repeats.

        `y` is ignored, as in scikit-learn. A lone second argument is taken for the weights, with a
        warning, since a pipeline puts its ``y`` there.
        """
        # A fit that fails must not leave parts of two estimates that pass for one.
        self.__dict__.pop("n_features_in_", None)
        self.__dict__.pop("feature_names_in_", None)
        points = _as_rows(X)
        if len(points) == 0:
            raise ValueError("X is empty: a density needs at least one point.")
        # One pass over the points both checks them and finds their extent.
        self._extent = bounding_box(points)
        if not np.isfinite(self._extent).all():
            _require_finite(points)
        weights = as_weights(_weights_among(positional, sample_weight), len(points))
        if weights is not None and not weights.all():
            points, weights = points[weights > 0], weights[weights > 0]
            self._extent = bounding_box(points)
        self._fit(points, weights)
        self._sketch = points[:: len(points) // _SKETCH + 1].copy()
        if (names := _column_names(X)) is not None:
            self.feature_names_in_ = names
        self._count, self.n_features_in_ = points.shape
        return self

    def pdf(self, X: ArrayLike) -> Array:
        """The density at each point, shape (n,)."""
        points = self._checked(X)
        return self._pdf(points) if len(points) else np.empty(0)

    def pdf_grid(self, *axes: ArrayLike) -> Array:
        """The density on a grid, from the coordinates along each axis, shape (n_1, …, n_d)."""
        check_is_fitted(self, "n_features_in_")
        coordinates = [as_points(axis) for axis in axes]
        if [axis.shape[1] for axis in coordinates] != [1] * self.n_features_in_:
            raise ValueError(
                f"The axes have shapes {[np.shape(axis) for axis in axes]}, but the density needs "
                f"{self.n_features_in_} one-dimensional arrays of coordinates."
            )
        shape = [len(axis) for axis in coordinates]
        if prod(shape) > MAX_GRID:
            raise ValueError(
                f"A grid of shape {shape} needs {8e-9 * prod(shape):.3g} GB, and the limit is "
                f"{MAX_GRID:,} points. Use fewer coordinates."
            )
        return self._pdf_grid([a.ravel() for a in coordinates]) if all(shape) else np.empty(shape)

    def score_samples(self, X: ArrayLike) -> Array:
        """The log density at each point, which is −∞ only beyond declared `bounds`.

        Where the estimate is all but zero it is floored at 10⁻¹² of a Cauchy density as wide as
        the data, so that one stray held-out point cannot stop a search.
        """
        points = self._checked(X)
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(self._pdf(points), 0.0)) if len(points) else np.empty(0)
        return np.maximum(logs, self._log_floor(points))

    def score(
        self, X: ArrayLike, y: None = None, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """The total log-likelihood of the points, each times its weight."""
        logs = self.score_samples(X)
        weights = as_weights(sample_weight, len(logs))
        return float(logs.sum() if weights is None else weights[weights > 0] @ logs[weights > 0])

    def sample(self, n: int = 1, random_state: Seed = None) -> Array:
        """Draw `n` points from the estimate, shape (n, d)."""
        check_is_fitted(self, "n_features_in_")
        if n < 0 or n != int(n):
            raise ValueError(f"n is {n}, but the number of samples is a whole number from 0.")
        if n == 0:
            return np.empty((0, self.n_features_in_))
        return self._sample(int(n), np.random.default_rng(random_state))

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        """The arguments, as scikit-learn shows them, and once fitted also what the fit found."""
        made = super().__repr__(N_CHAR_MAX)
        if not self.__sklearn_is_fitted__():
            return made
        found = ", ".join(
            f"{name}={_brief(value)}"
            for name, value in vars(self).items()
            if name.endswith("_") and not name.endswith("_in_")
        )
        points = f"{self._count:,} point{'s' * (self._count != 1)} in {self.n_features_in_}-D"
        return f"<{made}, fitted to {points}{': ' if found else ''}{found}>"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def _log_floor(self, points: Array) -> Array:
        width = np.ptp(self._sketch, axis=0)
        width[width == 0] = 1
        distance = (points - self._sketch.mean(axis=0)) / width
        floor = np.log(_STRAY) - (np.log(np.pi * width) + 2 * np.log(np.hypot(1, distance))).sum(1)
        inside = self._support.contains(points) if hasattr(self, "_support") else True
        return np.where(inside, floor, -np.inf)

    def _require_line(self, purpose: str) -> None:
        check_is_fitted(self, "n_features_in_")
        if self.n_features_in_ != 1:
            raise ValueError(
                f"{purpose} needs one column, but the density was fitted to {self.n_features_in_}. "
                "Fit each column by itself."
            )

    def _checked(self, X: ArrayLike) -> Array:
        """Points with the columns that were fitted."""
        check_is_fitted(self, "n_features_in_")
        names, fitted = _column_names(X), getattr(self, "feature_names_in_", None)
        if names is not None and fitted is not None and not np.array_equal(names, fitted):
            raise ValueError(
                f"X has the columns {names.tolist()}, but the density was fitted to "
                f"{fitted.tolist()}. Pass the same columns in the same order."
            )
        points = as_points(X)
        if points.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {points.shape[1]} columns, but the density was fitted to "
                f"{self.n_features_in_}. Pass an array of shape (n, {self.n_features_in_})."
            )
        return points

    @abstractmethod
    def _fit(self, points: Array, weights: Array | None) -> None:
        """Set the fitted attributes. Weights are positive, or None when all are 1."""

    @abstractmethod
    def _pdf(self, points: Array) -> Array: ...

    def _pdf_grid(self, axes: list[Array]) -> Array:
        return self._pdf(grid_points(axes)).reshape([len(axis) for axis in axes])

    @abstractmethod
    def _sample(self, n: int, rng: np.random.Generator) -> Array: ...


def _brief(value: Any) -> str:
    """A fitted attribute: numbers to three digits, or else its type."""
    numbers = np.ravel(value) if isinstance(value, np.ndarray | tuple | int | float) else None
    if numbers is None or numbers.dtype.kind not in "iuf":
        return f"<{type(value).__name__}>"
    shown = [f"{n:.3g}" if numbers.dtype.kind == "f" else str(n) for n in numbers[:_SHOWN]]
    text = ", ".join(shown + ["..."] * (len(numbers) > _SHOWN))
    return f"[{text}]" if np.ndim(value) else text


def _weights_among(positional: tuple[Any, ...], sample_weight: ArrayLike | None) -> Any:
    """The weights of ``fit(X, w)``, ``fit(X, y, w)`` or ``fit(X, y, sample_weight=w)``."""
    if len(positional) + (sample_weight is not None) > 2:
        raise TypeError("fit takes X, y and sample_weight, and nothing more.")
    if sample_weight is not None or not positional:
        return sample_weight
    if len(positional) == 1 and positional[0] is not None:
        warnings.warn(
            "The second argument of fit is read as weights. Write sample_weight= if that is meant. "
            "If it is the y of a pipeline or a search, leave it out: a density has no use for it.",
            stacklevel=3,
        )
    return positional[-1]


def _column_names(X: Any) -> Array | None:
    """The names of a table's columns, if they are all text."""
    names = list(getattr(X, "columns", ()))
    return np.array(names, object) if names and all(isinstance(n, str) for n in names) else None


def _as_floats(values: ArrayLike) -> Array:
    """A float array in which masked entries are NaN, not the values hidden under the mask."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values, dtype=float)


def _as_rows(X: ArrayLike) -> Array:
    points = _as_floats(X)
    if points.ndim < 2:
        points = points.reshape(-1, 1)
    if points.ndim > 2 or points.shape[1] == 0:
        raise ValueError(f"X has shape {points.shape}, but must be (n,) or (n, d).")
    return np.ascontiguousarray(points)


def _require_finite(points: Array) -> None:
    if not np.isfinite(points).all():
        row = np.flatnonzero(~np.isfinite(points).all(axis=1))[0]
        raise ValueError(f"X has NaN or infinity in row {row}: {points[row]}. Drop such rows.")


def as_points(X: ArrayLike) -> Array:
    """`X` as a finite float array of shape (n, d)."""
    points = _as_rows(X)
    _require_finite(points)
    return points


def as_weights(sample_weight: ArrayLike | None, n: int) -> Array | None:
    """`sample_weight` as `n` finite, non-negative floats that are not all zero."""
    if sample_weight is None:
        return None
    weights = _as_floats(sample_weight)
    if weights.shape != (n,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but X has {n} rows.")
    bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if len(bad):
        raise ValueError(
            f"sample_weight[{bad[0]}] is {weights[bad[0]]}: weights must be finite, not negative."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero: at least one point must count.")
    return weights


def are_counts(weights: Array) -> bool:
    """Whether weights are whole numbers, and not merely too large to have a fraction."""
    return np.array_equal(weights, np.round(weights)) and bool(weights.max() < 2.0**53)


def effective_size(weights: Array | None, n: int) -> float:
    """How many points `n` weighted ones are worth: Σw for counts, otherwise (Σw)²/Σw²."""
    if weights is None:
        return float(n)
    if are_counts(weights):
        return float(weights.sum())
    shares = weights / weights.sum()
    return float(1 / (shares @ shares))
