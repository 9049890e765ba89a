"""The clock to which spike times were rounded."""

from collections.abc import Iterable

import numpy as np

from spikedens._types import Array

_SAME = 3e-6  # seconds: intervals this alike differ only by how they were written down
_FEWEST_GAPS = 30
_MOST_SPIKES = 50_000  # of each train


def tick_of(trains: Iterable[Array]) -> float:
    """The step in seconds of which the intervals between spikes are all multiples, or 0."""
    intervals = np.concatenate([np.empty(0), *(np.diff(t[:_MOST_SPIKES]) for t in trains)])
    gaps = np.diff(np.sort(intervals))
    gaps = gaps[gaps > _SAME]
    if len(gaps) < _FEWEST_GAPS:
        return 0.0
    multiples = gaps / np.quantile(gaps, 0.05)
    few = multiples[multiples < 5.5]
    whole = np.abs(few - np.maximum(few.round(), 1)) < 0.15
    if len(few) < _FEWEST_GAPS or whole.mean() < 0.9:
        return 0.0
    return float(gaps[np.abs(multiples - 1) < 0.5].mean())
