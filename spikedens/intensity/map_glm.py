"""The best plain GLM that we can fit: the fair baseline."""

from __future__ import annotations

from dataclasses import replace
from typing import Self

import numpy as np

from spikedens._types import Array, State
from spikedens.intensity.base import IntensityModel
from spikedens.intensity.factor import Factor
from spikedens.intensity.fitting import recovery
from spikedens.intensity.fitting.glm_bases import harmonics
from spikedens.intensity.fitting.layout import mesh_of, plain_map
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.regression import RIDGE, history_rows
from spikedens.intensity.fitting.smoothing import local
from spikedens.intensity.fitting.smoothing.newton import gains, maximise_poisson
from spikedens.intensity.fitting.smoothing.tally import blend
from spikedens.intensity.fitting.training import Training
from spikedens.recording.recording import Recording

_PRIOR_SPIKES = 0.1  # under each kernel, so that no spike is impossible
# Saved models rely on these.
_LOW_GAIN = 0.05  # of the mean rate, added before the logarithm
_BURST = 0.02  # seconds after a spike, in which the map has a weight of its own
_HEADING_HARMONICS = 3
_FASTEST = 1e3  # Hz, which no neuron exceeds


class MapGLM(IntensityModel):
    """A Poisson model with a log link and a light ridge. Its columns are:

    - the log of a Gaussian-smoothed rate map, alone and just after a spike;
    - 14 hats over the log of the time since the last spike, and five log spike traces;
    - the root of speed, and three harmonics of head direction if it was recorded.

    The map's width is cross-validated, and its weight is fitted on held-out maps.
    """

    def _fit(self, rec: Recording, unit: str) -> None:
        data = Training.of(rec, unit, self.mean_rate_)
        expected, blank = self.mean_rate_ * data.seconds, plain_map(data.at)
        points = blank.on_lattice(data.at.position)
        sites = blank.sites(points)
        tally = data.tally(sites, points, expected)
        flat = np.ones_like(tally.counts)
        maps = [
            local.sharpen(tally, flat, [each], _PRIOR_SPIKES)[1]
            for each in local.kernels(mesh_of(blank))
        ]
        held_out = blend(tally, [flat, *maps])
        self._map = replace(blank, table=held_out.mean(axis=0))
        self._has_heading = rec.heading is not None
        data.at.place_rate = sites.read(held_out, data.folds)
        columns = self._columns(data.at)
        start = np.zeros(columns.shape[1])
        self._weights, _ = maximise_poisson(columns, data.spiked, expected, start + RIDGE, start)
        self._curve = recovery.gain_by_lag(data, expected * gains(columns, self._weights))

    def _columns(self, at: Moments) -> Array:
        place = np.log(at.place_rate + _LOW_GAIN)
        pace = np.sqrt(at.rec.speed_at(at.times) / self.arena_.geometry.usual_bin)
        rows = [history_rows(at), place, place * np.exp(-at.lag / _BURST), pace]
        if self._has_heading:
            _, *waves = harmonics(at.rec.heading_at(at.times), _HEADING_HARMONICS).values()
            rows.append(np.nan_to_num(waves))
        return np.vstack(rows).T

    def _intensity(self, rec: Recording, spikes: Array, times: Array) -> Array:
        at = Moments(rec, spikes, times, self.mean_rate_, lambda at: self._map(at.position))
        return np.minimum(self.mean_rate_ * gains(self._columns(at), self._weights), _FASTEST)

    def _mean_rate(self, points: Array) -> Array:
        return self.mean_rate_ * self._map(points)

    def _history_gain(self, lags: Array) -> Array:
        return recovery.read(self._curve, lags)

    def _state(self) -> State:
        fitted = {"weights": self._weights, "history_curve": self._curve}
        return {"map": self._map._state(), "has_heading": self._has_heading, **fitted}

    @classmethod
    def _restore(cls, state: State) -> Self:
        model = cls()
        model._map, model._has_heading = Factor._restore(state["map"]), state["has_heading"]
        model._weights, model._curve = state["weights"], state["history_curve"]
        return model
