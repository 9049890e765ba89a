"""How each kind of estimator yields two equally smoothed densities on a lattice."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from sklearn.base import clone

from spikedens._types import Array
from spikedens.density.flow import Flow
from spikedens.density.lattice import Lattice
from spikedens.intensity.fitting.smoothing.tally import FOLDS

# The smoothing of each covariate in a factor, in octaves: 1 more is twice as smooth.
Setting: TypeAlias = tuple[float, ...]
Sample: TypeAlias = tuple[Array, Array, Array]  # the counts, the exposure and the spikes' points

_FEWEST_POINTS = 20  # from which an estimator is trusted to choose its own smoothing
_NO_WEIGHT = 1e-12  # in spikes: some estimators take the logarithm of each weight
_TRUSTED_SPIKES = 0.95  # a flow's ratio is held to the highest that this share of them meet
_SOLID_FOLDS = 3  # that judge a ratio of three axes, whose fits are slow
_TIME_POINTS = 10_000  # the sample that stands for all of time


class Route(ABC):
    """An estimator at work on one factor. `widths` counts the axes of each of its covariates."""

    judged_folds = FOLDS  #: How many folds are held out in turn.
    has_rough_trials = False  #: Whether `trials` is any quicker than `densities`.
    sweeps = 3  #: How many times the factor is worth refitting.
    max_nodes = (128, 64 * 64, 34 * 34 * 34)  #: The largest lattice in 1, 2 and 3 dimensions.

    def __init__(self, density: Any, lattice: Lattice, widths: Sequence[int]) -> None:
        self.density, self.lattice, self.widths = density, lattice, widths
        self._scale: Array | float = 1.0  # the estimator sees the covariates in these units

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

    def trials(self, samples: Sequence[Sample], setting: Setting) -> list[tuple[Array, Array]]:
        """`densities` of several samples, as well as it takes to judge the setting."""
        return [self.densities(*sample, setting) for sample in samples]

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

    def _at_nodes(self, points: Array) -> Array:
        """Each point at its nearest node, so that no estimator looks for finer detail."""
        columns = []
        for axis, x in zip(self.lattice.axes, points.T, strict=True):
            nearest = np.round((x - axis.start) / axis.step).astype(int)
            columns.append(axis.nodes.take(nearest, mode="wrap" if axis.periodic else "clip"))
        return np.column_stack(columns)


class OnLattice(Route):
    """For estimators with ``on_lattice``, which smooth binned data at a given resolution."""

    def __init__(self, density: Any, lattice: Lattice, widths: Sequence[int]) -> None:
        super().__init__(density, lattice, widths)
        self.judged_folds = FOLDS if len(lattice.axes) < 3 else _SOLID_FOLDS
        self.has_rough_trials = hasattr(density, "trials_on_lattice")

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

    def trials(self, samples: Sequence[Sample], setting: Setting) -> list[tuple[Array, Array]]:
        if not (samples and self.has_rough_trials):
            return super().trials(samples, setting)
        weights = np.array([binned for sample in samples for binned in sample[:2]])
        shares = self.density.trials_on_lattice(self.lattice, weights, self.resolution(setting))
        shares /= shares.sum(axis=tuple(range(1, shares.ndim)), keepdims=True)
        return list(zip(shares[::2], shares[1::2], strict=True))


class AsGiven(Route):
    """For estimators whose smoothing the user fixed, in the covariates' own units."""

    def densities(
        self, counts: Array, expected: Array, spikes: Array, setting: Setting
    ) -> tuple[Array, Array]:
        # The same nodes in both fits, so that a rule based on their number smooths both alike.
        used = (counts + expected).ravel() > 0
        nodes = self.lattice.points()[used]
        at_spikes, in_time = (
            self._shares(self._fit(self.density, nodes, weights.ravel()[used] + _NO_WEIGHT))
            for weights in (counts, expected)
        )
        return at_spikes, in_time


class Rescaled(AsGiven):
    """For anyone's estimator. We cannot set its bandwidth, so we stretch the data instead."""

    judged_folds, sweeps = 2, 2
    max_nodes = (64, 30 * 30, 11 * 11 * 11)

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
        spikes, used = self._at_nodes(spikes), expected.ravel() > 0
        if not _can_tune(spikes):
            return _flat(counts), _flat(counts)
        density, axes = clone(self.density), self.lattice.axes
        if any(axis.periodic for axis in axes):
            bounds = [axis.span[:2] if axis.periodic else None for axis in axes]
            density.set_params(bounds=bounds, periodic=[axis.periodic for axis in axes])
        at_spikes = density.fit(spikes)
        nodes, seconds = self.lattice.points()[used], expected.ravel()[used]
        in_time = at_spikes.frozen().fit(nodes, sample_weight=seconds)
        return self._shares(at_spikes), self._shares(in_time)


class Normalising(Route):
    """For flows, which have no smoothing to share, and stop by themselves."""

    judged_folds, sweeps = 2, 2
    max_nodes = (64, 48 * 48, 26 * 26 * 26)

    def densities(
        self, counts: Array, expected: Array, spikes: Array, setting: Setting
    ) -> tuple[Array, Array]:
        nodes = self.lattice.points()
        copies = np.diff(np.round(np.cumsum(expected) * (_TIME_POINTS / expected.sum())), prepend=0)
        if not (_can_tune(self._at_nodes(spikes)) and _can_tune(nodes, copies)):
            return _flat(counts), _flat(counts)
        time_flow = self._fit(self.density, nodes, copies)
        in_time = self._shares(time_flow)
        if counts.ndim < 3 or any(axis.periodic for axis in self.lattice.axes):
            at_spikes = self._shares(self._fit(self.density, self._at_nodes(spikes)))
            return _capped(at_spikes, in_time, counts), in_time
        # In 3-D two separate flows differ too much. Where time is standard normal, the ratio is
        # the density of the spikes over the normal one, and a single flow estimates it.
        images = time_flow.transform(nodes)
        spike_flow = clone(self.density).fit(time_flow.transform(spikes))
        log_ratio = spike_flow.score_samples(images) + (images**2).sum(axis=1) / 2
        at_spikes = in_time * np.exp(np.minimum(log_ratio, 30)).reshape(counts.shape)
        return _capped(at_spikes, in_time, counts), in_time


def _capped(at_spikes: Array, in_time: Array, counts: Array) -> Array:
    """The spikes' shares without the narrow peaks that a flow leaves where its tails are thin."""
    ratio = at_spikes / (in_time + _NO_WEIGHT)
    ceiling = np.quantile(ratio, _TRUSTED_SPIKES, weights=counts, method="inverted_cdf")
    capped = np.minimum(at_spikes, ceiling * (in_time + _NO_WEIGHT))
    return capped / capped.sum()


def _flat(like: Array) -> Array:
    return np.full(like.shape, 1 / like.size)


def _can_tune(points: Array, copies: Array | None = None) -> bool:
    """Whether there are enough points, spread over every dimension."""
    if copies is not None:
        points = np.repeat(points, copies.astype(int), axis=0)
    if len(points) < _FEWEST_POINTS or not np.ptp(points, axis=0).all():
        return False
    return np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(points.T)))[0] > 1e-6


def route_for(density: Any) -> type[Route]:
    """The best route that this estimator offers."""
    if hasattr(density, "on_lattice"):
        return OnLattice if density.chooses_smoothing else AsGiven
    if hasattr(density, "frozen"):
        return SelfTuned
    if isinstance(density, Flow):
        return Normalising
    if not (hasattr(density, "fit") and hasattr(density, "score_samples")):
        raise ValueError(
            f"density is {density!r}, but must be an estimator with fit(X, sample_weight=) and "
            "score_samples(X), such as sd.BLML()."
        )
    return Rescaled
