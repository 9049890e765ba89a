"""What is known at a set of times: where the animal is, and how the unit has fired."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from spikedens._jit import jit
from spikedens._types import Array
from spikedens.recording.recording import Recording

LONG_AGO = 30.0  # seconds: no longer lag is told apart from this one
_FORGOTTEN = 36.0  # time constants, after which a trace is below rounding error


class Readable(Hashable, Protocol):
    """What `Moments` needs of a covariate."""

    def values(self, at: "Moments") -> Array: ...


@dataclass(eq=False)
class Moments:
    """Tracked times, from which covariates read. Only spikes strictly before a time count.

    Where activity was counted in bins, only those of earlier bins do.
    """

    rec: Recording
    spikes: Array
    times: Array
    mean_rate: float
    #: What behaviour alone says of the rate, over the mean rate, at any moments.
    place_gain: Callable[["Moments"], Array] = lambda at: np.ones(len(at.times))
    _known: dict[Readable, Array] = field(default_factory=dict)
    _path: tuple[int, int, "Moments"] | None = None

    def over(self, times: Array) -> "Moments":
        """The same recording and unit at other times."""
        return Moments(self.rec, self.spikes, times, self.mean_rate, self.place_gain)

    def points(self, covariates: Iterable[Readable]) -> Array:
        """The covariates side by side, shape (times, axes). Each is computed once."""
        columns = []
        for covariate in covariates:
            if covariate not in self._known:
                values = covariate.values(self)
                self._known[covariate] = values[None] if values.ndim == 1 else values.T.copy()
            columns.append(self._known[covariate])
        return (columns[0] if len(columns) == 1 else np.concatenate(columns)).T

    @cached_property
    def position(self) -> Array:
        return self.rec.position_at(self.times)

    @cached_property
    def charted(self) -> Array:
        """The position in the space over which a map is fitted."""
        return self.rec.arena.geometry.chart(self.position)

    @cached_property
    def place_rate(self) -> Array:
        """The rate map at the animal's position, over the mean rate."""
        return self.place_gain(self)

    @cached_property
    def known_until(self) -> Array:
        """The time before which spikes count as history."""
        return self.rec.track.bin_starts(self.times)

    @cached_property
    def lag(self) -> Array:
        """The seconds since the last spike."""
        return self.known_until - self._recent[self._last]

    @cached_property
    def previous_interval(self) -> Array:
        """The seconds between the last two spikes."""
        return np.diff(self._recent, prepend=-np.inf)[self._last]

    def trace(self, tau: float) -> Array:
        """Σ exp(−(t − s)/tau) over the earlier spikes s."""
        return self._trace_at_spikes(1 / tau) * np.exp(-self.lag / tau)

    def ringing_trace(self, tau: float, frequency: float) -> Array:
        """Σ exp(−(t − s)/tau + 2πi · frequency · (t − s)) over the earlier spikes s."""
        rate = 1 / tau - 2j * np.pi * frequency
        return self._trace_at_spikes(rate) * np.exp(-rate * self.lag)

    def expected_trace(self, tau: float) -> Array:
        """The mean of `trace` if the unit followed its rate map: ∫ m(x(s)) exp(−(t − s)/tau) ds."""
        past = self.path(_FORGOTTEN * tau, 0.0)
        decays = np.exp(-np.diff(past.times, prepend=past.times[0]) / tau)
        inputs = self.mean_rate * past.place_rate * tau * (1 - decays)
        return np.interp(self.times, past.times, _leaky_sum(decays, inputs))

    def path(self, before: float, after: float) -> "Moments":
        """The tracking samples from at least `before` s before these times to `after` s after."""
        clock, (start, stop) = self.rec.track.sample_times, self._span
        first, last = np.searchsorted(clock, [start - before, stop + after])
        if not (self._path and self._path[0] <= max(first - 1, 0) and self._path[1] > last):
            near = slice(max(first - 1, 0), last + 1)
            samples = self.over(clock[near])
            samples.position = self.rec.track.samples[near]
            self._path = near.start, near.stop, samples
        return self._path[2]

    @cached_property
    def _span(self) -> tuple[float, float]:
        return self.times.min(), self.times.max()

    @cached_property
    def _recent(self) -> Array:
        """The spikes, after a stand-in so early that it has no effect."""
        return np.concatenate([[self.rec.times[0] - 1e9], self.spikes])

    @cached_property
    def _last(self) -> Array:
        return np.searchsorted(self.spikes, self.known_until, side="left")

    def _trace_at_spikes(self, rate: complex) -> Array:
        """The trace just after each time's last spike."""
        if not len(self.times):
            return np.zeros(0)
        earliest = self._recent[self._last.min()] - _FORGOTTEN / rate.real
        first = np.searchsorted(self._recent, earliest)
        spikes = self._recent[first : self._last.max() + 1]
        decays = np.exp(-rate * np.diff(spikes, prepend=spikes[0]))
        return _leaky_sum(decays, np.ones(len(decays)))[self._last - first]


@jit
def _leaky_sum(decays: Array, inputs: Array) -> Array:
    """y_i = decays_i · y_(i−1) + inputs_i, written over `decays`."""
    total = 0 * decays[0]
    for i in range(len(inputs)):
        total = decays[i] * total + inputs[i]
        decays[i] = total
    return decays
