"""Fitting a product of factors, one at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spikedens._types import Array
from spikedens.intensity.factor import Factor, Group
from spikedens.intensity.fitting.layout import lay_out
from spikedens.intensity.fitting.smoothing.penalised import PenalisedRatio
from spikedens.intensity.fitting.smoothing.tally import FOLDS, Estimate
from spikedens.intensity.fitting.training import Training

_SWEEPS = 3  # real cells' bits rise by about 0.001 with more


class Product(NamedTuple):
    factors: list[Factor]
    expected: Array  #: The spikes that the product predicts at each training moment.


def backfit(groups: Sequence[Group], data: Training, density: Any) -> Product:
    """Fit λ = r Π φ_m. Each φ_m is the ratio of the spikes to those that the others predict."""
    terms = [Term(group, data, density) for group in groups]
    expected = data.at.mean_rate * data.seconds
    total = expected.sum()
    for _ in range(_SWEEPS if len(terms) > 1 else 1):
        for term in terms:
            expected = term.refit(expected)
    # Smoothing and shrinkage lose or gain a few spikes, which the first factor makes good.
    scales = [total / expected.sum()] + [1.0] * (len(terms) - 1)
    factors = [term.factor(scale) for term, scale in zip(terms, scales, strict=True)]
    return Product(factors, expected * scales[0])


class Term:
    """A factor while it is being fitted."""

    def __init__(self, group: Group, data: Training, density: Any) -> None:
        self._data = data
        self._blank, self._smooth = lay_out(group, data, density)
        points = self._blank.on_lattice(data.at.points(group))
        self.sites = self._blank.sites(points)
        self._by_fold = not isinstance(self._smooth, PenalisedRatio)
        self._tally = data.tally(self.sites, points, None, self._by_fold)
        self._values: Array | float = 1.0
        self._estimate = Estimate(self._blank.table)

    def refit(self, expected: Array) -> Array:
        """Take the whole product's expected spikes, and return them with this factor renewed."""
        by_others = expected / self._values
        folds = self._data.folds if self._by_fold else None
        binned = self.sites.bin(by_others, folds, len(self._tally.counts))
        self._estimate = self._smooth(self._tally._replace(expected=binned))
        self._values = self.sites.read(self._estimate.table)
        by_others *= self._values
        return by_others

    def factor(self, scale: float = 1.0) -> Factor:
        table, _, resolution = self._estimate
        return replace(self._blank, table=scale * table, resolution=resolution)

    @property
    def held_out(self) -> Array:
        """The table as it was fitted without each fold, if its smoother can do that."""
        table, held_out, _ = self._estimate
        return np.array([table] * FOLDS) if held_out is None else held_out
