"""What is known at a set of times: where the animal is, and how the unit has fired."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.recording.recording import Recording

if TYPE_CHECKING:
    from spikedens.intensity.covariates import Covariate

LONG_AGO = 30.0  # seconds: no longer lag is told apart from this one
_FORGOTTEN = 36.0  # time constants, after which a trace is below rounding error


@dataclass(eq=False)
class Moments:
    """Tracked times, from which covariates read. Only spikes strictly before a time count."""

    rec: Recording
    spikes: Array
    times: Array
    mean_rate: float
    #: The rate map over the mean rate, given times and the places at them.
    place_gain: Callable[[Array, Array], Array]
    _known: dict["Covariate", Array] = field(default_factory=dict)

    def over(self, times: Array) -> "Moments":
        """The same recording and unit at other times."""
        return Moments(self.rec, self.spikes, times, self.mean_rate, self.place_gain)

    def points(self, covariates: Iterable["Covariate"]) -> Array:
        """The covariates side by side, shape (times, axes). Each is computed once."""
        columns = []
        for covariate in covariates:
            if covariate not in self._known:
                self._known[covariate] = covariate.values(self).reshape(len(self.times), -1)
            columns.append(self._known[covariate].T)
        return np.concatenate(columns).T

    @cached_property
    def position(self) -> Array:
        return self.rec.position_at(self.times)

    @cached_property
    def place_rate(self) -> Array:
        """The rate map at the animal's position, over the mean rate."""
        return self.place_gain(self.times, self.position)

    @cached_property
    def lag(self) -> Array:
        """The seconds since the last spike."""
        return self.times - self._recent[self._last]

    @cached_property
    def previous_interval(self) -> Array:
        """The seconds between the last two spikes."""
        return np.diff(self._recent, prepend=-np.inf)[self._last]

    def trace(self, tau: float) -> Array:
        """Σ exp(−(t − s)/tau) over the earlier spikes s."""
        return self._trace_at_spikes(1 / tau).real * np.exp(-self.lag / tau)

    def ringing_trace(self, tau: float, frequency: float) -> Array:
        """Σ exp(−(t − s)/tau + 2πi · frequency · (t − s)) over the earlier spikes s."""
        rate = 1 / tau - 2j * np.pi * frequency
        return self._trace_at_spikes(rate) * np.exp(-rate * self.lag)

    def expected_trace(self, tau: float) -> Array:
        """The mean of `trace` if the unit followed its rate map: ∫ m(x(s)) exp(−(t − s)/tau) ds."""
        clock = self.rec.track.sample_times
        first, last = np.searchsorted(
            clock, [self.times.min() - _FORGOTTEN * tau, self.times.max()]
        )
        near = slice(max(first - 1, 0), last + 1)
        clock, steps = clock[near], np.diff(clock[near], prepend=clock[near][0])
        rates = self.mean_rate * self.place_gain(clock, self.rec.track.samples[near])
        decays = np.exp(-steps / tau)
        trace = _leaky_sum(decays.astype(complex), rates * tau * (1 - decays)).real
        return np.interp(self.times, clock, trace)

    @cached_property
    def _recent(self) -> Array:
        """The spikes, after a stand-in so early that it has no effect."""
        return np.concatenate([[self.rec.times[0] - 1e9], self.spikes])

    @cached_property
    def _last(self) -> Array:
        return np.searchsorted(self.spikes, self.times, side="left")

    def _trace_at_spikes(self, rate: complex) -> Array:
        decays = np.exp(-complex(rate) * np.diff(self._recent, prepend=self._recent[0]))
        return _leaky_sum(decays, np.ones(len(decays)))[self._last]


@jit
def _leaky_sum(decays: Array, inputs: Array) -> Array:
    """y_i = decays_i · y_(i−1) + inputs_i, written over `decays`."""
    total = 0j
    for i in range(len(inputs)):
        total = decays[i] * total + inputs[i]
        decays[i] = total
    return decays
