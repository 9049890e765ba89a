"""Bayes' rule: the density at spikes over the density in time, shrunk toward a simpler one."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from spikedens._types import Array
from spikedens.intensity.smoothing.routes import Route, Setting
from spikedens.intensity.smoothing.tally import FOLDS, Estimate, Tally, log_likelihood

# Pseudo-spikes spread evenly over the lattice, as shares of the real ones.
_SHRINKAGES = np.geomspace(1e-3, 30, 10)
_MARGINAL_SHRINKAGE = 0.01


class DensityRatio:
    """φ = (N f_spike + k) / (E f_time + k/m), for N spikes where E were expected.

    An estimate of a density can fall to nearly zero between the data, and there k holds the ratio
    at m, its value if the covariates did not interact.

    Both densities get the same smoothing. It and k are chosen by the held-out likelihood of the
    ratio, in the first sweep.
    """

    def __init__(self, route: Route) -> None:
        self._route = route
        self._estimates: list[Estimate] = []

    def __call__(self, tally: Tally) -> Estimate:
        if len(self._estimates) == self._route.sweeps:
            return self._estimates[-1]
        if not self._estimates:
            self._setting, self._shrinkage, self._held_out = self._select(tally)
        [table] = self._ratios(tally, None, self._setting, [self._shrinkage])
        # A slow route leaves some folds unjudged, and they make do with the whole fit.
        held_out = np.array([*self._held_out, *[table] * (FOLDS - len(self._held_out))])
        self._estimates.append(Estimate(table, held_out, self._route.resolution(self._setting)))
        return self._estimates[-1]

    def _select(self, tally: Tally) -> tuple[Setting, float, Array]:
        """Scan each covariate's smoothing in turn: by octaves, then by half an octave."""
        folds = self._route.judged_folds

        @cache
        def judge(setting: Setting) -> tuple[float, float, Array]:
            tables = np.stack(
                [self._ratios(tally, fold, setting, _SHRINKAGES) for fold in range(folds)], axis=1
            )
            scores = [
                log_likelihood(tally.counts[:folds], tally.expected[:folds], t) for t in tables
            ]
            best = int(np.argmax(scores))
            return scores[best], _SHRINKAGES[best], tables[best].copy()

        def improve(setting: Setting, which: int, octaves: Sequence[float]) -> Setting:
            tried = [(*setting[:which], octave, *setting[which + 1 :]) for octave in octaves]
            return max(tried, key=lambda candidate: judge(candidate)[0])

        ladders = self._route.ladders
        setting = tuple(ladder[len(ladder) // 2] for ladder in ladders)
        for which, ladder in enumerate(ladders):
            setting = improve(setting, which, ladder)
        for which, ladder in enumerate(ladders):
            near = setting[which] + np.array([0, 0.5, -0.5])
            setting = improve(setting, which, near.clip(min(ladder), max(ladder)).tolist())
        return setting, *judge(setting)[1:]

    def _ratios(
        self,
        tally: Tally,
        without: int | None,
        setting: Setting,
        shrinkages: Sequence[float] | Array,
    ) -> list[Array]:
        """φ for each shrinkage, fitted without one fold."""
        kept = np.arange(len(tally.counts)) != without
        counts, expected = tally.counts[kept].sum(axis=0), tally.expected[kept].sum(axis=0)
        spikes = tally.spike_points[tally.spike_folds != without]
        if len(spikes) == 0 or not expected.any():
            return [np.ones(counts.shape)] * len(shrinkages)
        at_spikes, in_time = self._route.densities(counts, expected, spikes, setting)
        at_spikes, in_time = at_spikes * counts.size, in_time * counts.size
        prior = _without_interaction(at_spikes, in_time, self._route.widths)
        ratios = [(at_spikes + k) / (in_time + k / prior) for k in shrinkages]
        return [ratio * (len(spikes) / np.vdot(expected, ratio)) for ratio in ratios]


def _without_interaction(at_spikes: Array, in_time: Array, widths: Sequence[int]) -> Array:
    """The product of each covariate's own ratio, from densities of mean 1. Alone, it is 1."""
    product, owners = np.ones(at_spikes.shape), np.repeat(range(len(widths)), widths)
    for covariate in range(len(widths)) if len(widths) > 1 else ():
        others = tuple(np.flatnonzero(owners != covariate).tolist())
        above, below = (f.mean(others, keepdims=True) for f in (at_spikes, in_time))
        product *= (above + _MARGINAL_SHRINKAGE) / (below + _MARGINAL_SHRINKAGE)
    return product
