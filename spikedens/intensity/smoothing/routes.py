"""How each kind of estimator yields two equally smoothed densities on a lattice."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from sklearn.base import clone

from spikedens._types import Array
from spikedens.density.lattice import Lattice
from spikedens.intensity.smoothing.tally import FOLDS

# The smoothing of each covariate in a factor, in octaves: 1 more is twice as smooth.
Setting: TypeAlias = tuple[float, ...]

_FEWEST_SPIKES = 20  # from which an estimator is trusted to choose its own smoothing


class Route(ABC):
    """An estimator at work on one factor. `widths` counts the axes of each of its covariates."""

    judged_folds = FOLDS  #: How many folds are held out in turn.
    max_nodes = (128, 64 * 64, 36 * 36 * 24)  #: The largest lattice in 1, 2 and 3 dimensions.

    def __init__(self, density: Any, lattice: Lattice, widths: Sequence[int]) -> None:
        self.density, self.lattice, self.widths = density, lattice, widths

    @property
    def ladders(self) -> list[Sequence[float]]:
        """The octaves to try for each covariate, smoothest first. Empty if there is no choice."""
        return []

    def resolution(self, setting: Setting) -> tuple[float, ...] | None:
        """The width of a resolution cell on each axis, where it is known."""
        return None

    @abstractmethod
    def densities(
        self, counts: Array, expected: Array, spikes: Array, setting: Setting
    ) -> tuple[Array, Array]:
        """The share of the spikes and of the exposure at each node, after smoothing."""

    def _fit(self, density: Any, points: Array, weights: Array | None = None) -> Any:
        """A fresh copy fitted to the points, and to their images a period either way."""
        for j, axis in enumerate(self.lattice.axes):
            if axis.periodic:
                turn = axis.step * axis.size * np.eye(points.shape[1])[j]
                points = np.concatenate([points - turn, points, points + turn])
                weights = None if weights is None else np.tile(weights, 3)
        fitted = clone(density, safe=False)
        fitted.fit(points / self._scale, sample_weight=weights)
        return fitted

    def _shares(self, fitted: Any) -> Array:
        logs = np.nan_to_num(fitted.score_samples(self.lattice.points() / self._scale), nan=-1e300)
        values = np.exp(logs - logs.max()).reshape(self.lattice.shape)
        return values / values.sum()

    _scale: Array | float = 1.0


class OnLattice(Route):
    """For estimators with ``on_lattice``, which smooth binned data at a given resolution."""

    @property
    def ladders(self) -> list[Sequence[float]]:
        sizes = np.split(self.lattice.shape, np.cumsum(self.widths)[:-1])
        return [np.arange(1, np.log2(size.max()) + 0.5)[::-1].tolist() for size in sizes]

    def resolution(self, setting: Setting) -> tuple[float, ...]:
        steps = [axis.step for axis in self.lattice.axes]
        return tuple((steps * np.exp2(np.repeat(setting, self.widths))).tolist())

    def densities(
        self, counts: Array, expected: Array, spikes: Array, setting: Setting
    ) -> tuple[Array, Array]:
        at_spikes, in_time = (
            self.density.on_lattice(self.lattice, weights, self.resolution(setting))
            for weights in (counts, expected)
        )
        return at_spikes / at_spikes.sum(), in_time / in_time.sum()


class AsGiven(Route):
    """For estimators whose smoothing the user fixed, in the covariates' own units."""

    def densities(
        self, counts: Array, expected: Array, spikes: Array, setting: Setting
    ) -> tuple[Array, Array]:
        # The same nodes in both fits, so that a rule based on their number smooths both alike.
        used = (counts + expected).ravel() > 0
        at_spikes, in_time = (
            self._shares(
                self._fit(self.density, self.lattice.points()[used], weights.ravel()[used])
            )
            for weights in (counts, expected)
        )
        return at_spikes, in_time


class Rescaled(AsGiven):
    """For anyone's estimator. We cannot set its bandwidth, so we stretch the data instead."""

    judged_folds = 2
    max_nodes = (64, 34 * 34, 14 * 14 * 10)

    @property
    def ladders(self) -> list[Sequence[float]]:
        return [range(1, -5, -1)] * len(self.widths)

    def densities(
        self, counts: Array, expected: Array, spikes: Array, setting: Setting
    ) -> tuple[Array, Array]:
        # At octave 0, a covariate that fills its axis evenly has unit variance.
        deviations = [axis.step * axis.size / np.sqrt(12) for axis in self.lattice.axes]
        self._scale = deviations * np.exp2(np.repeat(setting, self.widths))
        return super().densities(counts, expected, spikes, setting)


class SelfTuned(Route):
    """For estimators with ``frozen``: they choose a smoothing from the spikes, and reuse it."""

    judged_folds = 2

    def densities(
        self, counts: Array, expected: Array, spikes: Array, setting: Setting
    ) -> tuple[Array, Array]:
        flat = np.full(counts.shape, 1 / counts.size)
        if not _can_tune(spikes):
            return flat, flat
        at_spikes, used = self._fit(self.density, spikes), expected.ravel() > 0
        in_time = self._fit(at_spikes.frozen(), self.lattice.points()[used], expected.ravel()[used])
        return self._shares(at_spikes), self._shares(in_time)


def _can_tune(spikes: Array) -> bool:
    """Whether there are enough spikes, spread over every dimension."""
    if len(spikes) < _FEWEST_SPIKES or not np.ptp(spikes, axis=0).all():
        return False
    return np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(spikes.T)))[0] > 1e-6


def route_for(density: Any) -> type[Route]:
    """The best route that this estimator offers."""
    if hasattr(density, "on_lattice"):
        return OnLattice if density.chooses_smoothing else AsGiven
    if hasattr(density, "frozen"):
        return SelfTuned
    if not (hasattr(density, "fit") and hasattr(density, "score_samples")):
        raise ValueError(
            f"density is {density!r}, but must be an estimator with fit(X, sample_weight=) and "
            "score_samples(X), such as sd.BLML()."
        )
    return Rescaled
