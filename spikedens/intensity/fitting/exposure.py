"""Integrating an intensity over valid time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording

# Multiples of these, modulo 1, spread evenly and independently of each other.
_GOLDEN = (5**0.5 - 1) / 2
_SILVER = 2**0.5 - 1


class Spacing(NamedTuple):
    """A node is `growth` times as wide as the time since the last spike, within limits in s."""

    narrowest: float
    growth: float
    widest: float


JUDGING = Spacing(narrowest=2e-4, growth=0.1, widest=0.01)
FITTING = Spacing(narrowest=1e-3, growth=0.35, widest=0.04)


def quadrature(rec: Recording, spikes: Array, spacing: Spacing = JUDGING) -> tuple[Array, Array]:
    """Sorted times and their widths in seconds, such that Σ λ(times) · widths ≈ ∫ λ dt.

    The nodes tile valid time. None straddles a spike, where λ jumps, and they are dense just after
    one, where λ changes fastest.
    """
    starts, times, stops = tile(rec.valid, spikes, spacing)
    return times.copy(), stops - starts  # and not a view, which would keep all three


def bits_gained(
    rates: Callable[[Array], Array], baseline: float, rec: Recording, unit: str
) -> float:
    """(Σ log(λ(spike)/r) − ∫ (λ − r) dt) / (spikes · log 2), for λ = `rates` and r = `baseline`."""
    spikes = rec.valid_spikes(unit)
    if len(spikes) == 0:
        return np.nan
    times, seconds = quadrature(rec, rec.spikes[unit])
    with np.errstate(divide="ignore"):
        at_spikes = np.log(rates(spikes) / baseline).sum()
    return float((at_spikes - (rates(times) - baseline) @ seconds) / len(spikes) / np.log(2))


def tile(intervals: Intervals, spikes: Array, spacing: Spacing) -> Array:
    """Rows of the start, the time and the stop of each node. No stop depends on a later spike.

    A node's time falls anywhere in its stretch. The middle would never be just before a spike,
    which is where the rate of a regular cell peaks.
    """
    narrowest, growth, widest = spacing
    first, last = np.array(intervals.starts), np.array(intervals.stops)
    nodes_to_widen = int(1 / growth + np.log(widest / narrowest) / np.log1p(growth)) + 3
    restarts = np.count_nonzero(intervals.contains(spikes)) + len(intervals)
    nodes = np.empty((3, int(intervals.duration / widest) + restarts * nodes_to_widen))
    n = _tile(first, last, np.array(spikes, float), narrowest, growth, widest, nodes)
    return nodes[:, :n]


@jit
def _tile(
    first: Array,
    last: Array,
    spikes: Array,
    narrowest: float,
    growth: float,
    widest: float,
    nodes: Array,
) -> int:
    n = seen = since = 0
    for piece in range(len(first)):
        t = first[piece]
        while t < last[piece] and n < nodes.shape[1]:
            while seen < len(spikes) and spikes[seen] <= t:
                seen, since = seen + 1, 0
            lag = t - spikes[seen - 1] if seen else widest / growth
            width = min(max(growth * lag, narrowest), widest)
            if lag == 0:
                # Stagger the nodes, or every interval would be sampled at the same few lags.
                width *= 0.25 + (seen * _GOLDEN) % 1
            end = min(t + width, last[piece])
            if seen < len(spikes):
                end = min(end, spikes[seen])
            share = 0.001 + 0.998 * ((seen * _SILVER + since * _GOLDEN) % 1)
            nodes[0, n], nodes[1, n], nodes[2, n] = t, t + share * (end - t), end
            n, since, t = n + 1, since + 1, end
    return n
