"""Bayes' rule: the density at spikes over the density in time, shrunk toward a simpler one."""

from collections.abc import Sequence
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.intensity.fitting.smoothing.routes import Route, Sample, Setting
from spikedens.intensity.fitting.smoothing.tally import FOLDS, Estimate, Tally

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
        [densities] = self._densities([_without(tally, None)], self._setting, rough=False)
        table = self._ratio(densities, self._margin, self._shrinkage)
        # A slow route leaves some folds unjudged, and they make do with the whole fit.
        held_out = np.array([*self._held_out, *[table] * (FOLDS - len(self._held_out))])
        self._estimates.append(Estimate(table, held_out, self._route.resolution(self._setting)))
        return self._estimates[-1]

    def _select(self, tally: Tally) -> tuple[Setting, float, float, list[Array]]:
        """Climb each covariate's smoothing by octaves and half octaves, and last the margins'."""
        samples = [_without(tally, fold) for fold in range(self._route.judged_folds)]
        margins = _MARGIN_SHRINKAGES if len(self._route.widths) > 1 else _MARGIN_SHRINKAGES[:1]

        @cache
        def densities(setting: Setting, rough: bool) -> list[_Densities]:
            return self._densities(samples, setting, rough)

        @cache
        def judge(setting: Setting, rough: bool, margin: float = margins[0]) -> tuple[float, float]:
            scores = np.zeros(len(_SHRINKAGES))
            for fit, *held_out in zip(densities(setting, rough), *tally[:2], strict=False):
                prior = _without_interaction(fit, self._route.widths, margin)
                nodes = tuple(x.ravel() for x in (*fit, prior, *held_out))
                _add_scores(nodes, np.flatnonzero(held_out[0] > 0), _SHRINKAGES, scores)
            return scores.max(), _SHRINKAGES[scores.argmax()]

        def step(setting: Setting, which: int, strides: Sequence[float], rough: bool) -> Setting:
            ladder = self._route.ladders[which]
            near = np.clip(setting[which] + np.r_[0, strides], min(ladder), max(ladder))
            tried = [(*setting[:which], octave, *setting[which + 1 :]) for octave in near.tolist()]
            return max(tried, key=lambda candidate: judge(candidate, rough)[0])

        setting = tuple(ladder[len(ladder) // 2] for ladder in self._route.ladders)
        covariates, rough = range(len(setting)), self._route.has_rough_trials
        for which in covariates:
            if rough and len(setting) > 1 and self._route.widths[which] > 1:
                # Joined to a third axis, a floor's score has holes that rough trials hide and that
                # stop a climb. The finest octave costs as much as all the others, so it comes last.
                octaves = np.subtract(self._route.ladders[which][:-1], setting[which]).tolist()
                setting = step(step(setting, which, octaves, False), which, (-1,), False)
                continue
            while (better := step(setting, which, (1, -1), rough)) != setting:
                setting = better
        for which in covariates:
            setting = step(setting, which, (0.5, -0.5), rough)
        rough = (
            rough and len(self._route.lattice.axes) < 3
        )  # on two axes exact fits gain only 0.006 bits
        margin = max(margins, key=lambda candidate: judge(setting, rough, candidate)[0])
        shrinkage = judge(setting, rough, margin)[1]
        held_out = [self._ratio(fit, margin, shrinkage) for fit in densities(setting, rough)]
        return setting, margin, shrinkage, held_out

    def _densities(self, samples: list[Sample], setting: Setting, rough: bool) -> list[_Densities]:
        usable = [len(spikes) > 0 and expected.any() for _, expected, spikes in samples]
        some, route, flat = (
            list(compress(samples, usable)),
            self._route,
            np.ones_like(samples[0][0]),
        )
        fits = (
            route.trials(some, setting) if rough else [route.densities(*s, setting) for s in some]
        )
        found = (
            _Densities(at_spikes * flat.size, in_time * flat.size, expected / len(spikes))
            for (at_spikes, in_time), (_, expected, spikes) in zip(fits, some, strict=True)
        )
        return [next(found) if fit else _Densities(flat, flat, flat / flat.size) for fit in usable]

    def _ratio(self, densities: _Densities, margin: float, k: float) -> Array:
        """φ, scaled to predict as many spikes as there were."""
        prior = _without_interaction(densities, self._route.widths, margin)
        ratio = (densities.at_spikes + k) / (densities.in_time + k / prior)
        return ratio / np.vdot(densities.exposure, ratio)


def _without(tally: Tally, fold: int | None) -> Sample:
    kept = np.arange(len(tally.counts)) != fold
    spikes = tally.spike_points[tally.spike_folds != fold]
    return tally.counts[kept].sum(axis=0), tally.expected[kept].sum(axis=0), spikes


@jit
def _add_scores(nodes: tuple[Array, ...], fired: Array, shrinkages: Array, scores: Array) -> None:
    """For each shrinkage, the log-likelihood of held-out counts under `DensityRatio._ratio`."""
    at_spikes, in_time, exposure, prior, counts, expected = nodes
    for j in range(len(shrinkages)):
        k, scale, due, logs = shrinkages[j], 0.0, 0.0, 0.0
        for i in range(len(counts)):
            ratio = (at_spikes[i] + k) * prior[i] / (in_time[i] * prior[i] + k)
            scale += exposure[i] * ratio
            due += expected[i] * ratio
        for n in fired:
            ratio = (at_spikes[n] + k) * prior[n] / (in_time[n] * prior[n] + k)
            logs += counts[n] * np.log(ratio / scale)
        scores[j] += logs - due / scale


def _without_interaction(densities: _Densities, widths: Sequence[int], shrinkage: float) -> Array:
    """The product of each covariate's own shrunken ratio; 1 if there is only one covariate."""
    product, first = np.ones(densities.in_time.shape), 0
    for width in widths if len(widths) > 1 else ():
        others = (*range(first), *range(first + width, product.ndim))
        above, below = (np.add.reduce(f, others, keepdims=True) for f in densities[:2])
        pseudo = shrinkage * product.size / above.size
        product *= (above + pseudo) / (below + pseudo)
        first += width
    return product
