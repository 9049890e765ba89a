"""A rate map for each direction of travel."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from spikedens._types import Array, State
from spikedens.intensity.base import IntensityModel
from spikedens.intensity.factor import Factor
from spikedens.intensity.fitting.groups import by_direction
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.training import Training
from spikedens.intensity.fitting.tuning import Tuning
from spikedens.intensity.storage.footprint import Footprint
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.grid import Grid

if TYPE_CHECKING:
    import xarray as xr

_SECTORS = {1: 2, 2: 8}  # by dimension: the directions whose paths are kept, to mask their maps
_SECTOR_REACH = np.radians(60)  # to either side, within which travel counts for one of them


class DirectionalMap(IntensityModel):
    """The rate map, times a gain over position and the direction of travel. It has no history.

    At rest, below 0.15 of its 95th percentile of speed, the animal has no direction, and that time
    has a map of its own. A gain is 1 except where held-out spikes show that it is not.
    """

    def rate_map(
        self, bin_size: float | None = None, *, direction: float | None = None
    ) -> xr.DataArray:
        """The mean rate at each place in Hz, NaN where the path never went in that `direction`.

        On a line `direction` is +1, toward higher position, or −1. In the plane it is the angle of
        the velocity in radians. Without it, the map is that of all directions together.
        """
        if direction is None:
            return super().rate_map(bin_size)
        check_is_fitted(self, "unit_")
        angle, grid = self._angle(direction), Grid(self.arena_, bin_size)
        places = grid.points()
        (_, moving, directed), ones = self._tuning.factors, np.ones(len(places))
        gain = moving(np.c_[places, ones]) * directed(np.c_[places, angle * ones])
        sector = self._sectors[round(angle * len(self._sectors) / (2 * np.pi)) % len(self._sectors)]
        rates = self._mean_rate(places) * gain
        labelled = grid.label(rates, *sector.on(grid), self.length_unit_, self.unit_)
        return labelled.assign_attrs(direction=direction)

    def _angle(self, direction: float) -> float:
        if self.arena_.ndim == 1 and direction in (1, -1):
            return 0.0 if direction > 0 else np.pi
        if self.arena_.ndim == 2 and isinstance(direction, Real) and abs(direction) <= 2 * np.pi:
            return float(direction)
        wanted = "+1 or -1 on a line" if self.arena_.ndim == 1 else "an angle in radians in 2-D"
        raise ValueError(f"direction is {direction!r}, but must be {wanted}.")

    def _fit(self, rec: Recording, unit: str) -> None:
        data = Training.of(rec, unit, self.mean_rate_, history=False)
        self._tuning = Tuning.of_place(rec, unit, self.mean_rate_)
        for group in by_direction(rec):
            self._tuning = self._tuning.extended(group, data)
        angles = np.arange(_SECTORS[rec.ndim]) * 2 * np.pi / _SECTORS[rec.ndim]
        self._sectors = [Footprint(travelling(rec, angle), unit) for angle in angles]

    def _intensity(self, rec: Recording, spikes: Array, times: Array) -> Array:
        return self.mean_rate_ * self._tuning.gain(Moments(rec, spikes, times, self.mean_rate_))

    def _mean_rate(self, points: Array) -> Array:
        return self.mean_rate_ * self._tuning.factors[0](points)

    def _history_gain(self, lags: Array) -> None:
        return None

    def _state(self) -> State:
        return {
            "tuning": [factor._state() for factor in self._tuning.factors],
            "arena": self.arena_.to_dict(),
            "sectors": [sector.state for sector in self._sectors],
        }

    @classmethod
    def _restore(cls, state: State) -> Self:
        model, arena = cls(), Arena.from_dict(state["arena"])
        model._tuning = Tuning(tuple(map(Factor._restore, state["tuning"])))
        model._sectors = [Footprint.restored(arena, sector) for sector in state["sectors"]]
        return model


def travelling(rec: Recording, angle: float) -> Recording:
    """The recording while the animal moves about this way: on a line, 0 or π."""
    times = rec.track.sample_times
    steps = Moments(rec, times[:0], (times[:-1] + times[1:]) / 2, 1.0)
    directions = by_direction(rec)[-1][-1].values(steps)
    return rec.restrict(
        Intervals.joining(times, np.cos(directions - angle) > np.cos(_SECTOR_REACH))
    )
