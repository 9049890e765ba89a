"""Bayes' rule: the density at spikes over the density in time, shrunk toward a simpler one."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.smoothing.routes import Route, Setting
from spikedens.intensity.fitting.smoothing.tally import FOLDS, Estimate, Tally, log_likelihood

# Pseudo-spikes spread evenly over the lattice, as shares of the real ones.
_SHRINKAGES = np.geomspace(1e-3, 30, 10)
# The same for each covariate's own ratio. The first serves while the smoothing is chosen.
_MARGIN_SHRINKAGES = (0.1, 0.01, 1.0, 100.0)


class _Densities(NamedTuple):
    """One fit: its two densities, each with a mean of 1 over the lattice, and its exposure."""

    at_spikes: Array
    in_time: Array
    exposure: Array  #: The expected spikes at each node, over the number that were fired.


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
            self._setting, self._margin, self._shrinkage, self._held_out = self._select(tally)
        densities = self._densities(tally, None, self._setting)
        [table] = self._ratios(densities, self._margin, [self._shrinkage])
        # A slow route leaves some folds unjudged, and they make do with the whole fit.
        held_out = np.array([*self._held_out, *[table] * (FOLDS - len(self._held_out))])
        self._estimates.append(Estimate(table, held_out, self._route.resolution(self._setting)))
        return self._estimates[-1]

    def _select(self, tally: Tally) -> tuple[Setting, float, float, Array]:
        """Scan each covariate's smoothing by octaves and half octaves, and last the margins'."""
        folds = self._route.judged_folds
        margins = _MARGIN_SHRINKAGES if len(self._route.widths) > 1 else _MARGIN_SHRINKAGES[:1]

        @cache
        def densities(setting: Setting) -> list[_Densities]:
            return [self._densities(tally, fold, setting) for fold in range(folds)]

        @cache
        def judge(setting: Setting, margin: float) -> tuple[float, float, Array]:
            tables = np.stack([self._ratios(d, margin, _SHRINKAGES) for d in densities(setting)], 1)
            scores = [
                log_likelihood(tally.counts[:folds], tally.expected[:folds], t) for t in tables
            ]
            best = int(np.argmax(scores))
            return scores[best], _SHRINKAGES[best], tables[best].copy()

        def improve(setting: Setting, which: int, octaves: Sequence[float]) -> Setting:
            tried = [(*setting[:which], octave, *setting[which + 1 :]) for octave in octaves]
            return max(tried, key=lambda candidate: judge(candidate, margins[0])[0])

        ladders = self._route.ladders
        setting = tuple(ladder[len(ladder) // 2] for ladder in ladders)
        for which, ladder in enumerate(ladders):
            setting = improve(setting, which, ladder)
        for which, ladder in enumerate(ladders):
            near = setting[which] + np.array([0, 0.5, -0.5])
            setting = improve(setting, which, near.clip(min(ladder), max(ladder)).tolist())
        margin = max(margins, key=lambda candidate: judge(setting, candidate)[0])
        return setting, margin, *judge(setting, margin)[1:]

    def _densities(self, tally: Tally, without: int | None, setting: Setting) -> _Densities:
        """Fitted without one fold."""
        kept = np.arange(len(tally.counts)) != without
        counts, expected = tally.counts[kept].sum(axis=0), tally.expected[kept].sum(axis=0)
        spikes = tally.spike_points[tally.spike_folds != without]
        if len(spikes) == 0 or not expected.any():
            flat = np.ones(counts.shape)
            return _Densities(flat, flat, flat / flat.size)
        at_spikes, in_time = self._route.densities(counts, expected, spikes, setting)
        return _Densities(at_spikes * counts.size, in_time * counts.size, expected / len(spikes))

    def _ratios(
        self, densities: _Densities, margin: float, shrinkages: Sequence[float] | Array
    ) -> list[Array]:
        """φ for each shrinkage, scaled to predict as many spikes as there were."""
        at_spikes, in_time, exposure = densities
        prior = _without_interaction(densities, self._route.widths, margin)
        ratios = [(at_spikes + k) / (in_time + k / prior) for k in shrinkages]
        return [ratio / np.vdot(exposure, ratio) for ratio in ratios]


def _without_interaction(densities: _Densities, widths: Sequence[int], shrinkage: float) -> Array:
    """The product of each covariate's own shrunken ratio; 1 if there is only one covariate."""
    product, owners = np.ones(densities.in_time.shape), np.repeat(range(len(widths)), widths)
    for covariate in range(len(widths)) if len(widths) > 1 else ():
        others = tuple(np.flatnonzero(owners != covariate).tolist())
        above, below = (f.mean(others, keepdims=True) + shrinkage for f in densities[:2])
        product *= above / below
    return product
