"""Fitting a product of factors, one at a time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spikedens._types import Array
from spikedens.intensity.factor import Factor, Group
from spikedens.intensity.fitting.layout import lay_out
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.sites import Sites
from spikedens.intensity.fitting.smoothing.tally import FOLDS, Estimate, Tally

_SWEEPS = 4


class Training(NamedTuple):
    """The quadrature nodes followed by the spikes, as one list of moments."""

    at: Moments
    seconds: Array  #: The width of each node, and 0 at a spike.
    spiked: Array  #: 1 at a spike, and 0 at a node.
    folds: Array


class Product(NamedTuple):
    factors: list[Factor]
    expected: Array  #: The spikes that the product predicts at each training moment.
    held_out: Array  #: The first factor's table, fitted without each fold if its smoother can.


def backfit(groups: Sequence[Group], data: Training, density: Any) -> Product:
    """Fit λ = r Π φ_m. Each φ_m is the ratio of the spikes to those that the others predict."""
    terms = [_Term(group, data, density) for group in groups]
    expected = data.at.mean_rate * data.seconds
    total = expected.sum()
    for _ in range(_SWEEPS if len(terms) > 1 else 1):
        for term in terms:
            expected = term.refit(expected)
    # Smoothing and shrinkage lose or gain a few spikes, which the first factor makes good.
    scales = [total / expected.sum()] + [1.0] * (len(terms) - 1)
    factors = [term.factor(scale) for term, scale in zip(terms, scales, strict=True)]
    table, held_out, _ = terms[0].estimate
    held_out = np.array([table] * FOLDS) if held_out is None else held_out
    return Product(factors, expected * scales[0], held_out * scales[0])


class _Term:
    """A factor while it is being fitted."""

    def __init__(self, group: Group, data: Training, density: Any) -> None:
        self._group, self._data = group, data
        self._widths, self._lattice, self._smooth = lay_out(group, data.at, density)
        points, spikes = data.at.points(group), data.spiked > 0
        self._sites = Sites(self._lattice, points)
        counts = self._sites.bin(data.spiked, data.folds, FOLDS)
        self._tally = Tally(counts, counts, points[spikes], data.folds[spikes])
        self._values: Array | float = 1.0
        self.estimate = Estimate(np.ones(self._lattice.shape))

    def refit(self, expected: Array) -> Array:
        """Take the whole product's expected spikes, and return them with this factor renewed."""
        by_others = expected / self._values
        binned = self._sites.bin(by_others, self._data.folds, FOLDS)
        self.estimate = self._smooth(self._tally._replace(expected=binned))
        self._values = self._sites.read(self.estimate.table)
        return by_others * self._values

    def factor(self, scale: float) -> Factor:
        table, _, resolution = self.estimate
        unit = self._data.at.rec.length_unit
        return Factor(self._group, self._widths, self._lattice, scale * table, unit, resolution)
