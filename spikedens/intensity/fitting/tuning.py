"""What behaviour alone says of a unit's rate: its map, and then direction and heading."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from spikedens._types import Array
from spikedens.intensity.covariates import Position
from spikedens.intensity.factor import Factor, Group
from spikedens.intensity.fitting.backfit import Term
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.smoothing.tally import fold_of
from spikedens.intensity.fitting.training import Training
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording

_PAYS = 0.02  # held-out bits a spike, below which a further factor is not worth its time


@dataclass(frozen=True, eq=False)
class Tuning:
    """A product of factors without history, each fitted to what those before it left."""

    factors: tuple[Factor, ...]  #: The first is the rate map over the mean rate.
    held_out: tuple[Array, ...] = ()  #: Each one's table, as fitted without each fold.

    @classmethod
    def of_place(cls, rec: Recording, unit: str, mean_rate: float, density: Any = None) -> "Tuning":
        """The rate map alone. The latest is kept, since several models start from it."""
        spikes, kept = rec.spikes[unit], _LATEST.get(rec.valid)
        if density is None and kept and kept[0] is spikes and kept[1] == rec.arena:
            return kept[2]
        data = Training.of(rec, unit, mean_rate, history=False)
        tuning = cls(()).extended((Position(),), data, density)
        if density is None:
            _LATEST[rec.valid] = spikes, rec.arena, tuning
        return tuning

    def extended(self, group: Group, data: Training, density: Any = None) -> Self:
        """The same with one more factor, scaled so that the product predicts the mean rate."""
        term, flat = Term(group, data, density), data.at.mean_rate * data.seconds
        term.refit(flat * self.held_out_gain(data.at))
        scale = flat.sum() / (flat @ (self.gain(data.at) * term.sites.read(term.factor().table)))
        return type(self)(
            (*self.factors, term.factor(scale)), (*self.held_out, scale * term.held_out)
        )

    def extended_where_it_pays(self, groups: Sequence[Group], data: Training, density: Any) -> Self:
        tuning = self
        for group in groups:
            if density is not None and len(group) > 1:
                continue  # three axes would take a density estimator longer than all the rest
            longer = tuning.extended(group, data, density)
            if longer._bits(data) > tuning._bits(data) + _PAYS:
                tuning = longer
        return tuning

    def gain(self, at: Moments) -> Array:
        """The rate over the mean rate."""
        gain = np.ones(len(at.times))
        for factor in self.factors:
            gain *= factor(at.points(factor.covariates))
        return gain

    def held_out_gain(self, at: Moments) -> Array:
        """The same in the training recording, as fitted without each time's fold.

        A map fits its own spikes too well, and whatever is built on it would trust it too much.
        """
        gain, folds = np.ones(len(at.times)), fold_of(at.times, at.rec.valid)
        for factor, tables in zip(self.factors, self.held_out, strict=True):
            gain *= factor.sites(factor.on_lattice(at.points(factor.covariates))).read(
                tables, folds
            )
        return gain

    def _bits(self, data: Training) -> float:
        gain = self.held_out_gain(data.at)
        nats = data.spiked @ np.log2(gain) - data.at.mean_rate * data.seconds @ gain / np.log(2)
        return float(nats / max(data.spiked.sum(), 1))


_LATEST: WeakKeyDictionary[Intervals, tuple[Array, object, Tuning]] = WeakKeyDictionary()
