"""A gain in log-likelihood with its uncertainty, from blocks of time.

Every comparison of models ends here. Spikes come in bursts and passes, and rates drift, so single
spikes are not independent. Long blocks nearly are, and their scatter gives the standard error.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from spikedens._types import Array
from spikedens.recording.intervals import Intervals

LEVEL = 0.95
_SECONDS = 20.0  # a block outlasts bursts and passes through a field
_FEWEST, _MOST = 8, 30  # blocks: fewer give no error to speak of, and more would be too short
FEWEST_WITH_SPIKES = 5  # below which one block holds the whole answer


def count_blocks(seconds: float) -> int:
    return int(np.clip(seconds // _SECONDS, _FEWEST, _MOST))


@dataclass(frozen=True, eq=False)
class Blocks:
    """An amount, and the spikes that it is shared among, in each of some equal blocks of time."""

    amounts: Array
    spikes: Array

    @classmethod
    def of(cls, valid: Intervals, times: Array, amounts: Array, spikes: Array) -> Self:
        """From the amounts at any valid times, and the times of the spikes."""
        count = count_blocks(valid.duration)
        edges = valid.at(valid.duration * np.arange(1, count) / count)
        totals = np.bincount(np.searchsorted(edges, times), amounts, count)
        return cls(totals, np.bincount(np.searchsorted(edges, spikes), minlength=count))

    def __sub__(self, other: Self) -> Self:
        return type(self)(self.amounts - other.amounts, self.spikes)

    @property
    def per_spike(self) -> float:
        return float(self.amounts.sum() / self.spikes.sum()) if self.spikes.any() else np.nan

    @property
    def is_measurable(self) -> bool:
        """Whether the spikes are spread over enough blocks to give an error."""
        enough = np.count_nonzero(self.spikes) >= FEWEST_WITH_SPIKES
        return bool(enough and np.isfinite(self.amounts).all())

    def interval(self, widening: float = 1.0) -> tuple[float, float]:
        """Student's 95% interval on `per_spike`, with the jackknife's error, or NaN."""
        if not self.is_measurable:
            return np.nan, np.nan
        without = (self.amounts.sum() - self.amounts) / (self.spikes.sum() - self.spikes)
        error = np.sqrt((len(without) - 1) * without.var())
        reach = widening * error * special.stdtrit(self._freedom, (1 + LEVEL) / 2)
        return self.per_spike - reach, self.per_spike + reach

    def pvalue(self, widening: float = 1.0) -> float:
        """The chance of so high a total if the amounts had a mean of 0, or NaN."""
        if not self.is_measurable:
            return np.nan
        error = widening * self.amounts.std(ddof=1) / np.sqrt(len(self.amounts))
        return float(special.stdtr(self._freedom, -self.amounts.mean() / error)) if error else 1.0

    @property
    def _freedom(self) -> int:
        return int(np.count_nonzero(self.spikes)) - 1
