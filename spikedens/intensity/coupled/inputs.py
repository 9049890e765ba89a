"""What a unit can know of the others: their earlier spikes, as traces that fade."""

from collections.abc import Sequence

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array

_UNIT_SECONDS = (0.005, 0.03, 0.2, 1.5)  # a synapse, an assembly, a theta cycle and a field
_UNIT_RHYTHM = 1 / 0.15 - 2j * np.pi * 8  # theta, as a trace that rings for about a cycle
_SUM_SECONDS = (0.003, 0.01, 0.03, 0.1, 0.4, 2.0)
_SUM_RHYTHMS = (1 / 0.1 - 2j * np.pi * 8, 1 / 0.3 - 2j * np.pi * 8, 1 / 0.03 - 2j * np.pi * 40)
_FORGOTTEN = 25.0  # time constants, after which a trace is below rounding error


class Spikes:
    """The spikes of some units in one sorted stream."""

    def __init__(self, trains: Sequence[Array]) -> None:
        times = np.concatenate([np.empty(0), *trains])
        order = np.argsort(times, kind="stable")
        self._times, self._size = times[order], len(trains)
        self._units = np.repeat(np.arange(len(trains)), [len(t) for t in trains])[order]

    def of_each(self, times: Array) -> list[Array]:
        """An array (times, units) for each time constant."""
        return [self._fading(times, seconds, self._units) for seconds in _UNIT_SECONDS]

    def rhythm_of_each(self, times: Array) -> Array:
        """(times, 2 · units): where each unit's own spikes put the cycle of theta."""
        return self._ringing(times, _UNIT_RHYTHM, self._units)

    def of_all(self, times: Array) -> Array:
        """(times, traces) of the summed spikes."""
        one = np.zeros_like(self._units)
        fading = [self._fading(times, seconds, one, 1) for seconds in _SUM_SECONDS]
        return np.hstack([*fading, *(self._ringing(times, rate, one, 1) for rate in _SUM_RHYTHMS)])

    def _fading(self, times: Array, seconds: float, units: Array, size: int = 0) -> Array:
        traces = np.empty((len(times), size or self._size), np.float32)
        _fill(self._times, units, times, 1 / seconds, traces)
        return np.log1p(traces, out=traces)  # the tenth spike of a burst says less than the first

    def _ringing(self, times: Array, rate: complex, units: Array, size: int = 0) -> Array:
        traces = np.empty((len(times), size or self._size), np.complex64)
        _fill(self._times, units, times, rate, traces)
        return (traces / np.sqrt(1 + np.abs(traces))).view(np.float32)


@jit
def _fill(spikes: Array, units: Array, times: Array, rate: complex, traces: Array) -> None:
    """Σ exp(−rate · (t − s)) over each unit's spikes s strictly before each sorted time t."""
    k = np.searchsorted(spikes, times[0] - _FORGOTTEN / rate.real)
    totals = np.zeros(traces.shape[1]) * rate
    for i in range(len(times)):
        decay = np.exp(-rate * (times[i] - times[max(i - 1, 0)]))
        for unit in range(len(totals)):
            faded = totals[unit] * decay
            totals[unit] = faded * (abs(faded.real) + abs(faded.imag) > 1e-12)  # no subnormals
        while k < len(spikes) and spikes[k] < times[i]:
            totals[units[k]] += np.exp(-rate * (times[i] - spikes[k]))
            k += 1
        for unit in range(len(totals)):
            traces[i, unit] = totals[unit]
