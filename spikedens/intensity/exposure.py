"""Nodes on which an intensity is integrated over valid time."""

from typing import NamedTuple

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.recording.recording import Recording

_GOLDEN = (5**0.5 - 1) / 2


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
    narrowest, growth, widest = spacing
    starts, stops = np.array(rec.valid.starts, float), np.array(rec.valid.stops, float)
    nodes_to_widen = int(1 / growth + np.log(widest / narrowest) / np.log1p(growth)) + 3
    room = int(rec.duration / widest) + (len(spikes) + len(starts)) * nodes_to_widen
    times, widths = np.empty(room), np.empty(room)
    n = _tile(starts, stops, np.array(spikes, float), narrowest, growth, widest, times, widths)
    return times[:n], widths[:n]


@jit
def _tile(
    starts: Array,
    stops: Array,
    spikes: Array,
    narrowest: float,
    growth: float,
    widest: float,
    times: Array,
    widths: Array,
) -> int:
    n = seen = 0
    for piece in range(len(starts)):
        t = starts[piece]
        while t < stops[piece]:
            while seen < len(spikes) and spikes[seen] <= t:
                seen += 1
            lag = t - spikes[seen - 1] if seen else widest / growth
            width = min(max(growth * lag, narrowest), widest)
            if lag == 0:
                # Stagger the nodes, or every interval would be sampled at the same few lags.
                width *= 0.25 + (seen * _GOLDEN) % 1
            end = min(t + width, stops[piece])
            if seen < len(spikes):
                end = min(end, spikes[seen])
            times[n], widths[n] = (t + end) / 2, end - t
            n += 1
            t = end
    return n
