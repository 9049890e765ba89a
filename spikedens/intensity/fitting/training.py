"""The moments to which a model is fitted."""

from typing import NamedTuple, Self

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.exposure import FITTING, Spacing, quadrature
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.sites import Sites
from spikedens.intensity.fitting.smoothing.tally import FOLDS, Tally, fold_of
from spikedens.recording.recording import Recording

# Nodes three times as close predict real cells no better, to 0.001 bits.
_SPACING = Spacing(narrowest=1e-3, growth=0.8, widest=0.1)
_REGULAR = 0.5  # SD over mean of the intervals, below which λ has peaks too narrow for those nodes
# Beyond these, a fair sample stands in for all, which bounds the memory. A few smooth factors have
# little more to learn from further spikes.
_MOST_NODES, _MOST_SPIKES = 400_000, 30_000
_STRIPES = 300  # over which that sample of time is spread


def sampled(rec: Recording, unit: str) -> Recording:
    """The recording, or evenly spread stripes of it with about the most spikes worth fitting."""
    share = _MOST_SPIKES / max(len(rec.valid_spikes(unit)), 1)
    if share >= 1:
        return rec
    starts = np.arange(_STRIPES) + (1 - share) * np.random.default_rng(0).random(_STRIPES)
    return rec.restrict(rec.valid.at((starts[:, None] + [0, share]) * rec.duration / _STRIPES))


class Training(NamedTuple):
    """The quadrature nodes followed by the spikes, as one list of moments."""

    at: Moments
    seconds: Array  #: The width of each node, and 0 at a spike.
    spiked: Array  #: 1 at a spike, and 0 at a node.
    folds: Array
    spacing: Spacing

    @classmethod
    def of(
        cls,
        rec: Recording,
        unit: str,
        mean_rate: float,
        *,
        history: bool = True,
        most: int = _MOST_NODES,
    ) -> Self:
        """Without `history` the nodes need not crowd after each spike."""
        used = sampled(rec, unit) if history else rec
        spikes = used.valid_spikes(unit)
        crowded = rec.spikes[unit] if history and rec.bin_width is None else spikes[:0]
        intervals = np.diff(crowded)
        irregular = len(intervals) > 1 and intervals.std() > _REGULAR * intervals.mean()
        spacing = _SPACING if irregular else FITTING
        nodes, seconds = quadrature(used, crowded, spacing)
        if len(nodes) > most:
            kept = np.random.default_rng(0).random(len(nodes)) < most / len(nodes)
            nodes, seconds = nodes[kept], seconds[kept] * (seconds.sum() / seconds[kept].sum())
        times = np.concatenate([nodes, spikes])
        return cls(
            Moments(rec, rec.spikes[unit], times, mean_rate),
            np.concatenate([seconds, np.zeros(len(spikes))]),
            np.repeat([0.0, 1.0], [len(nodes), len(spikes)]),
            fold_of(times, rec.valid).astype(np.uint32),
            spacing,
        )

    def tally(
        self, sites: Sites, points: Array, expected: Array | None, by_fold: bool = True
    ) -> Tally:
        """The spikes, and any that are `expected` at each moment, on the lattice of the `sites`."""
        folds, depth = (self.folds, FOLDS) if by_fold else (None, 1)
        spikes = slice(len(self.spiked) - np.count_nonzero(self.spiked), None)
        known = np.isfinite(points[spikes]).all(axis=1)
        counts = sites.bin(self.spiked, folds, depth)
        due = counts if expected is None else sites.bin(expected, folds, depth)
        return Tally(counts, due, points[spikes][known], self.folds[spikes][known])
