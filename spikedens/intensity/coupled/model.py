"""The `default` model, times a gain from the recent spikes of the other units."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from spikedens._types import Array, State
from spikedens.intensity.base import IntensityModel
from spikedens.intensity.bayes import BayesIntensity
from spikedens.intensity.coupled.inputs import Spikes
from spikedens.intensity.coupled.ridge import fitted_weights
from spikedens.intensity.fitting.exposure import Spacing, quadrature
from spikedens.recording.recording import Recording

_SPACING = Spacing(narrowest=1e-3, growth=0.35, widest=0.02)
_NODES_A_SPIKE = 6  # kept for the integral, within the limits below
_NODES = (12_000, 50_000)
_EVEN_SHARE = 0.3  # of those nodes are spread evenly, and the rest where spikes are expected
_FEWEST_SPIKES = 20  # of a source in the training time
_MOST_SINGLED_OUT = 100  # sources with weights of their own; the cost goes with its square
_MOST_RHYTHMIC = 12  # the busiest sources, which keep the best time
_BURST_SECONDS = 0.015
_DEAF_IN_A_BURST = 0.7  # the share of the others' effect that is lost just after a unit's own spike
_LARGEST_LOG = 6.0  # of the gain, should the others fire as they never did in training
_TIMES_AT_ONCE = 8192
_GOLDEN = (5**0.5 - 1) / 2


class CoupledIntensity(IntensityModel):
    """The `default` model λ₀, times a gain from the earlier spikes of other units::

        λ(t) = λ₀(t) · exp(β · x(t))

    x holds each source's spikes over 5 ms to 1.5 s, those of all together, and the phase of their
    rhythms. β has ridge penalties that are learned in training, and shrinks to 0 unless it helps on
    held-out blocks. A gain shows shared input as much as connections: for those see `coupling`.

    Parameters
    ----------
    sources : list of str, optional
        The units to listen to. By default all others with 20 spikes in the training time.

    Attributes
    ----------
    sources_ : list of str
        The units that any recording must hold for the model to predict.
    uncoupled_ : BayesIntensity
        The fitted λ₀, which also gives the rate map and the history curve.
    """

    def __init__(self, sources: Sequence[str] | None = None) -> None:
        self.sources = sources

    def _fit(self, rec: Recording, unit: str) -> None:
        offered = rec.units if self.sources is None else rec.select(self.sources).units
        fired = {other: len(rec.valid_spikes(other)) for other in offered if other != unit}
        busy = [other for other in fired if fired[other] >= _FEWEST_SPIKES]
        self.sources_ = sorted(busy, key=lambda other: (-fired[other], other))
        self.uncoupled_ = BayesIntensity().fit(rec, unit)
        self._singled_out: list[str] = []
        self._centres = self._scales = self._weights = np.empty(0)
        if not self.sources_:
            warnings.warn(
                f"No unit but {unit!r} has {_FEWEST_SPIKES} spikes, so the coupled model is the "
                "default one. Fit it to a recording that holds the others.",
                stacklevel=3,
            )
            return
        times, counts, expected, rates = self._sample(rec, unit)
        self._singled_out = self._most_telling(rec, times, counts, expected)
        blocks = [np.vstack(parts) for parts in zip(*self._traces(rec, times), strict=True)]
        groups = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        traces, share = np.hstack(blocks), (expected / expected.sum()).astype(np.float32)
        del blocks
        self._centres = share @ traces
        # Only the summed traces are scaled: one spike of any unit is as likely to matter.
        summed = groups == groups[-1]
        self._scales = np.sqrt(share @ (traces[:, summed] - self._centres[summed]) ** 2) + 1e-3
        design = self._design(traces, rec, rec.spikes[unit], times, rates)
        groups = np.r_[groups, [groups[-1] + 1] * 2 * summed.sum(), [groups[-1] + 2] * 4]
        self._weights = fitted_weights(design, groups, counts, expected).astype(np.float32)

    def _sample(self, rec: Recording, unit: str) -> tuple[Array, ...]:
        """Sorted spikes and nodes: their times, counts, counts expected by λ₀, and λ₀."""
        spikes = rec.valid_spikes(unit)
        nodes, seconds = quadrature(rec, rec.spikes[unit], _SPACING)
        rates, at_spikes = (self.uncoupled_.intensity(rec, times) for times in (nodes, spikes))
        due, wanted = rates * seconds, np.clip(_NODES_A_SPIKE * len(spikes), *_NODES)
        share = (1 - _EVEN_SHARE) * due / due.sum() + _EVEN_SHARE * seconds / seconds.sum()
        chance = np.minimum(wanted * share, 1)
        kept = np.arange(len(nodes)) * _GOLDEN % 1 < chance
        rows = np.c_[
            [nodes[kept], 0 * due[kept], due[kept] / chance[kept], rates[kept]],
            [spikes, np.ones(len(spikes)), 0 * spikes, at_spikes],
        ]
        return tuple(np.ascontiguousarray(rows[:, rows[0].argsort(kind="stable")]))

    def _most_telling(self, rec: Recording, times: Array, counts: Array, due: Array) -> list[str]:
        """The sources whose traces go most with the residual spikes, if there are too many."""
        if len(self.sources_) <= _MOST_SINGLED_OUT:
            return self.sources_

        def score(source: str) -> float:
            traces = np.hstack(Spikes([rec.spikes[source]]).of_each(rec.track.bin_starts(times)))
            traces -= due @ traces / due.sum()
            return np.sum(((counts - due) @ traces) ** 2 / (due @ traces**2 + 1))

        return sorted(self.sources_, key=score)[-_MOST_SINGLED_OUT:]

    def _traces(self, rec: Recording, times: Array) -> Iterator[list[Array]]:
        """For each batch of times, the groups of traces. That of the summed spikes comes last."""
        if missing := [source for source in self.sources_ if source not in rec.spikes]:
            raise ValueError(
                f"The coupled model listens to {len(self.sources_)} other units, and this "
                f"recording lacks {len(missing)} of them, such as {missing[0]!r}. Give a "
                "recording with all of them, or fit again with sources= set to those that it has."
            )
        each, rhythmic, summed = (
            Spikes([rec.spikes[source] for source in sources])
            for sources in (self._singled_out, self.sources_[:_MOST_RHYTHMIC], self.sources_)
        )
        for first in range(0, len(times), _TIMES_AT_ONCE):
            until = rec.track.bin_starts(times[first : first + _TIMES_AT_ONCE])
            yield [*each.of_each(until), rhythmic.rhythm_of_each(until), summed.of_all(until)]

    def _design(
        self, traces: Array, rec: Recording, spikes: Array, times: Array, rates: Array
    ) -> Array:
        """The traces; the summed ones again, in a burst and by λ₀; and terms that retune λ₀."""
        until = rec.track.bin_starts(times)
        lag = until - np.r_[-np.inf, spikes][spikes.searchsorted(until)]
        burst = np.exp(-np.minimum(lag / _BURST_SECONDS, 20))
        level = np.log(rates / self.mean_rate_ + 1e-9)
        own = np.c_[burst, np.tanh(level / 2), level, np.ones(len(times))].astype(np.float32)
        traces -= self._centres
        summed = traces[:, -len(self._scales) :]
        summed /= self._scales
        crossed = [summed * own[:, :1], summed * own[:, 1:2]]
        traces *= 1 - _DEAF_IN_A_BURST * own[:, :1]
        return np.hstack([traces, *crossed, own])

    def _intensity(self, rec: Recording, spikes: Array, times: Array) -> Array:
        rates = self.uncoupled_.intensity(rec, times, spikes)
        for k, blocks in enumerate(self._traces(rec, times) if self.sources_ else ()):
            rows = slice(k * _TIMES_AT_ONCE, (k + 1) * _TIMES_AT_ONCE)
            design = self._design(np.hstack(blocks), rec, spikes, times[rows], rates[rows])
            rates[rows] *= np.exp(np.clip(design @ self._weights, -_LARGEST_LOG, _LARGEST_LOG))
        return rates

    def _mean_rate(self, points: Array) -> Array:
        return self.uncoupled_.mean_rate(points)

    def _history_gain(self, lags: Array) -> Array | None:
        return self.uncoupled_._history_gain(lags)

    def _facts(self) -> dict[str, str]:
        return self.uncoupled_._facts() | {"Sources": f"{len(self.sources_)} other units"}

    def _state(self) -> State:
        offered = self.sources
        return {
            "offered": offered if isinstance(offered, str | None) else [*map(str, offered)],
            "sources": self.sources_,
            "singled_out": self._singled_out,
            "uncoupled": self.uncoupled_._document(),
            "centres": self._centres,
            "scales": self._scales,
            "weights": self._weights,
        }

    @classmethod
    def _restore(cls, state: State) -> Self:
        model = cls(state["offered"])
        model.sources_, model._singled_out = state["sources"], state["singled_out"]
        model.uncoupled_ = BayesIntensity._from_document(state["uncoupled"])
        model._centres, model._scales = state["centres"], state["scales"]
        model._weights = state["weights"]
        return model
