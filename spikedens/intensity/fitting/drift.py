"""A gain that follows slow changes in a unit's rate, burstiness and contrast.

Over the recent past, (a + observed) / (a + predicted) spikes is the posterior mean of a gain under
a gamma prior worth a spikes. One such ratio is kept for each band of lags, and one for each band of
the rate map. The past is all tracked time, valid or not, so that narrowing a recording changes no
prediction.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from spikedens._limits import CHUNK
from spikedens._types import Array, State
from spikedens.intensity.fitting.exposure import FITTING, Spacing, tile
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.regression import hats
from spikedens.recording.intervals import Intervals

Rates: TypeAlias = Callable[[Moments], Array]

# Saved models rely on these two.
_BAND_LAGS = (0.008, 0.06, 0.5)  # seconds since the last spike: in a burst, in a run, and at rest
_BAND_RATES = (0.3, 1.0, 3.0)  # the rate map over the mean rate: between fields, and in one

_WINDOW = 100.0  # seconds; from 50 to 200 it changes real cells' bits by under 0.3%
_PRIOR_SPIKES = 5.0  # a, above. 10 predicts as well, but fails more KS and residual tests.
# Over 1, since the bands overlap and so understate a change. From 1 to 1.5 it predicts as well.
_CONTRAST = 1.3


@dataclass(frozen=True)
class Drift:
    """gain = the ratio at this lag · (the ratio at this map rate / that of all spikes)^contrast.

    The defaults are those of the first format of saved models.
    """

    scales: Array  #: For each band of lags, so that its mean gain in training is 1.
    contrast: float = 0.0
    window: float = 100.0
    prior: float = 10.0
    spacing: Spacing = FITTING

    @classmethod
    def fitted(
        cls, at: Moments, rates: Rates, expected: Array, spacing: Spacing, by_place: bool
    ) -> Self:
        """For a product of `rates` that predicts the `expected` spikes at the training moments."""
        drift = cls(np.ones(len(_BAND_LAGS)), _CONTRAST * by_place, _WINDOW, _PRIOR_SPIKES, spacing)
        if drift._past(at).duration <= at.rec.duration:
            return drift
        # The windows also see excluded time, in which the unit may be asleep or not recorded.
        plain = drifting = 1.0
        order = np.argsort(at.times, kind="stable")
        for some in np.array_split(order, len(order) // CHUNK + 1):
            part = at.over(at.times[some])
            plain += drift._bands(part)[: len(_BAND_LAGS)] @ expected[some]
            drifting += drift._by_band(part, rates) @ expected[some]
        return replace(drift, scales=np.asarray(plain / drifting))

    def gain(self, at: Moments, rates: Rates) -> Array:
        return self.scales @ self._by_band(at, rates)

    def state(self) -> State:
        settings = [self.contrast, self.window, self.prior, self.spacing]
        return {"drift_scales": self.scales, "drift": settings}

    @classmethod
    def restored(cls, state: State) -> Self | None:
        if state["drift_scales"] is None:
            return None
        if "drift" not in state:
            return cls(state["drift_scales"])
        contrast, window, prior, spacing = state["drift"]
        return cls(state["drift_scales"], contrast, window, prior, Spacing(*spacing))

    def _by_band(self, at: Moments, rates: Rates) -> Array:
        """The part (bands, times) of the gain that comes from each band of lags, unscaled."""
        by_lag, by_rate = np.split(self._bands(at) * self._ratios(at, rates), [len(_BAND_LAGS)])
        if not self.contrast:
            return by_lag
        return by_lag * (by_rate[:-1].sum(axis=0) / by_rate[-1]) ** self.contrast

    def _bands(self, at: Moments) -> Array:
        """The share (bands, times) of each time in each band of lags, of map rates, and of all."""
        if not self.contrast:
            return hats(at.lag, _BAND_LAGS)
        everything = np.ones((1, len(at.times)))
        return np.vstack([hats(at.lag, _BAND_LAGS), hats(at.place_rate, _BAND_RATES), everything])

    def _ratios(self, at: Moments, rates: Rates) -> Array:
        past = self._past(at)
        starts, times, stops = tile(past, at.spikes, self.spacing)
        if len(starts) == 0:
            return np.ones((1, len(at.times)))
        spikes = at.over(at.spikes[past.contains(at.spikes)])
        parts = (at.over(times[first : first + CHUNK]) for first in range(0, len(times), CHUNK))
        predicted = np.hstack([self._bands(nodes) * rates(nodes) for nodes in parts])
        predicted *= stops - starts
        above = self._recently(at.known_until, spikes.times, self._bands(spikes))
        return above / self._recently(at.known_until, stops, predicted)

    def _past(self, at: Moments) -> Intervals:
        """The tracked time that the windows reach, from a spike, so that its nodes never vary."""
        earlier = at.spikes[: np.searchsorted(at.spikes, at.known_until.min() - self.window)]
        start = earlier[-1] if len(earlier) else -np.inf
        return at.rec.track.tracked & Intervals([start, at.times.max()])

    def _recently(self, times: Array, events: Array, amounts: Array) -> Array:
        """a, plus each row of `amounts` over the sorted events in the window before each time."""
        now, then = np.searchsorted(events, times), np.searchsorted(events, times - self.window)
        totals = np.zeros((len(amounts), len(events) + 1))
        np.cumsum(amounts, axis=1, out=totals[:, 1:])
        return self.prior + (totals.take(now, axis=1) - totals.take(then, axis=1))
