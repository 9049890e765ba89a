"""The interface that every model of the conditional intensity shares."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from spikedens._arrays import as_floats, as_seconds, in_unit
from spikedens._checks import require_recording
from spikedens._limits import CHUNK
from spikedens._types import Array, State
from spikedens.intensity.fitting.exposure import bits_gained
from spikedens.intensity.storage import archive
from spikedens.intensity.storage.footprint import Footprint
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.grid import Grid

if TYPE_CHECKING:
    import xarray as xr

#: The models that a file may hold, and the module of each.
SAVED_CLASSES = {
    "BayesIntensity": "bayes",
    "CoupledIntensity": "coupled",
    "GLM": "glm",
    "MapGLM": "map_glm",
    "DirectionalMap": "directional",
}


class IntensityModel(BaseEstimator, ABC):
    """A model of λ(t | x, H), the firing rate of one unit given position and its own past.

    Attributes
    ----------
    unit_ : str
        The unit that was fitted.
    n_spikes_ : int
        Its spikes in the valid training time.
    mean_rate_ : float
        Its mean rate there, in Hz. A silent unit is given half a spike, so that λ stays positive.
    busiest_second_ : int or None
        The most spikes that it fired in any one second there.
    arena_ : Arena
    length_unit_ : str
    """

    def fit(self, rec: Recording, unit: str | None = None) -> Self:
        """Fit to one unit over the valid time of `rec`. `unit` may be left out if there is one."""
        unit = chosen_unit(rec, unit)
        spikes = rec.valid_spikes(unit)
        if rec.duration == 0:
            raise ValueError("The recording has no valid time. Check its epochs and speed filter.")
        self.__dict__.pop("unit_", None)  # a failed refit must not pass for a fitted model
        self.n_spikes_ = len(spikes)
        self.busiest_second_: int | None = busiest_second(spikes)
        self.mean_rate_ = max(len(spikes), 0.5) / rec.duration
        self.arena_, self.length_unit_ = rec.arena, rec.length_unit
        self._fit(rec, unit)
        self._footprint = Footprint(rec, unit)
        self.unit_ = unit
        return self

    def intensity(self, rec: Recording, times: ArrayLike, spikes: ArrayLike | None = None) -> Array:
        """λ in Hz at each time, given the spikes strictly before it; NaN outside valid time.

        `spikes`, if given, stands in for the unit's spikes in `rec`.
        """
        self._check_space(rec)
        history = self._history(rec) if spikes is None else np.unique(as_seconds(spikes, "spikes"))
        asked = as_seconds(times, "times")
        flat = asked.ravel()
        chosen = np.flatnonzero(rec.valid.contains(flat))
        if (np.diff(flat[chosen]) < 0).any():
            chosen = chosen[np.argsort(flat[chosen], kind="stable")]
        rates = np.full(flat.shape, np.nan)
        for start in range(0, len(chosen), CHUNK):
            some = chosen[start : start + CHUNK]
            rates[some] = self._intensity(rec, history, flat[some])
        return rates.reshape(asked.shape)

    def score(self, rec: Recording) -> float:
        """`bits_per_spike` on the valid time of `rec`, over the training mean rate.

        It is NaN where there is no spike to predict.
        """
        self._check_space(rec)
        return bits_gained(partial(self.intensity, rec), self.mean_rate_, rec, self.unit_)

    def mean_rate(self, points: ArrayLike) -> Array:
        """The mean rate in Hz at places of shape (n, d), whether or not they were visited."""
        check_is_fitted(self, "unit_")
        places = as_floats(in_unit(points, self.length_unit_, "points"), "points")
        ndim = len(self.arena_.bounds)
        if places.ndim == 1 and ndim == 1:
            places = places[:, None]
        if places.ndim != 2 or places.shape[1] != ndim:
            raise ValueError(f"points has shape {places.shape}, but must be (n, {ndim}).")
        known = np.isfinite(places).all(axis=1)
        rates = np.full(len(places), np.nan)
        rates[known] = self._mean_rate(places[known])
        return rates

    def rate_map(self, bin_size: float | None = None) -> xr.DataArray:
        """The mean rate at each place in Hz, NaN where the training path never went.

        `bin_size`, in the recording's length unit, sets where the map is sampled and not how
        smooth it is. The default is 50 bins along the arena's longest side.
        """
        check_is_fitted(self, "unit_")
        grid = Grid(self.arena_, bin_size)
        rates = self._mean_rate(grid.points())
        return grid.label(rates, *self._footprint.on(grid), self.length_unit_, self.unit_)

    def history_curve(self) -> xr.DataArray | None:
        """How a spike multiplies the rate, against the lag in s; None without history.

        A GLM gives the effect of a lone spike. A Bayes-rule model gives the mean λ at each time
        since the last spike, over that at the same place in a long silence.
        """
        import xarray as xr

        check_is_fitted(self, "unit_")
        lags = np.geomspace(1e-3, 10, 400)
        gains = self._history_gain(lags)
        if gains is None:
            return None
        lag = ("lag", lags, {"long_name": "time since the last spike", "units": "s"})
        return xr.DataArray(
            gains, {"lag": lag}, name="gain", attrs={"long_name": "rate multiplier"}
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to a file that `load_model` reads."""
        archive.write(self._document(), path)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        call = super().__repr__(N_CHAR_MAX)
        if not hasattr(self, "unit_"):
            return call
        return "\n".join([call, *(f"  {name:<9}{value}" for name, value in self._facts().items())])

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": repr(self)}  # scikit-learn's diagram would show only the arguments

    def _facts(self) -> dict[str, str]:
        """What a fitted model holds, to show."""
        spikes = f"{self.n_spikes_:,} spikes at {self.mean_rate_:.3g} Hz"
        return {
            "Unit": f"{self.unit_!r}, {spikes}",
            "Arena": f"{self.arena_} ({self.length_unit_})",
        }

    def _document(self) -> State:
        """All that a file keeps of the model."""
        if type(self).__name__ not in SAVED_CLASSES:
            raise ValueError(f"A {type(self).__name__} cannot be saved: only our own models can.")
        check_is_fitted(self, "unit_")
        return {
            "class": type(self).__name__,
            "unit": self.unit_,
            "n_spikes": self.n_spikes_,
            "busiest_second": self.busiest_second_,
            "mean_rate": self.mean_rate_,
            "length_unit": self.length_unit_,
            "arena": self.arena_.to_dict(),
            **self._footprint.state,
            "state": self._state(),
        }

    @classmethod
    def _from_document(cls, document: State) -> Self:
        model = cls._restore(document["state"])
        model.unit_, model.n_spikes_ = document["unit"], document["n_spikes"]
        model.mean_rate_, model.length_unit_ = document["mean_rate"], document["length_unit"]
        model.busiest_second_ = document.get("busiest_second")
        model.arena_ = Arena.from_dict(document["arena"])
        model._footprint = Footprint.restored(model.arena_, document)
        return model

    def _history(self, rec: Recording) -> Array:
        if self.unit_ not in rec.spikes:
            raise ValueError(
                f"The model was fitted to unit {self.unit_!r}, which this recording lacks. "
                f"Name the unit so with rec.with_spikes({{{self.unit_!r}: times}})."
            )
        return rec.spikes[self.unit_]

    def _check_space(self, rec: Recording) -> None:
        check_is_fitted(self, "unit_")
        require_recording(rec)
        ndim = len(self.arena_.bounds)
        if (rec.ndim, rec.length_unit) != (ndim, self.length_unit_):
            raise ValueError(
                f"The model was fitted to {ndim}-D position in {self.length_unit_!r}, but this "
                f"recording is {rec.ndim}-D in {rec.length_unit!r}. Convert it, or fit again."
            )

    @abstractmethod
    def _fit(self, rec: Recording, unit: str) -> None:
        """Set the fitted attributes. `mean_rate_`, `n_spikes_` and `arena_` are already set."""

    @abstractmethod
    def _intensity(self, rec: Recording, spikes: Array, times: Array) -> Array:
        """λ at sorted times inside valid time, given sorted spikes."""

    @abstractmethod
    def _mean_rate(self, points: Array) -> Array:
        """The mean rate at finite places of shape (n, d)."""

    @abstractmethod
    def _history_gain(self, lags: Array) -> Array | None:
        """The rate's multiplier at each lag after a spike; None without history."""

    @abstractmethod
    def _state(self) -> State:
        """The arguments, and all that `_fit` set."""

    @classmethod
    @abstractmethod
    def _restore(cls, state: State) -> Self:
        """The inverse of `_state`. The attributes that `fit` itself sets are added afterwards."""


def chosen_unit(rec: Recording, unit: str | None) -> str:
    """The name of `unit`, or for None that of the recording's only one."""
    require_recording(rec)
    if unit is None and len(rec.units) != 1:
        shown = ", ".join(map(repr, rec.units[:10]))
        raise ValueError(f"The recording has {len(rec.units)} units. Name one with unit=: {shown}")
    return rec.units[0] if unit is None else str(unit)


def busiest_second(spikes: Array) -> int:
    """The most of the sorted spikes that lie within one second."""
    return int((np.searchsorted(spikes, spikes + 1) - np.arange(len(spikes))).max(initial=0))
