"""The conditional intensity as a product of Bayes-rule factors."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from spikedens._types import Array, State
from spikedens.intensity.base import IntensityModel
from spikedens.intensity.covariates import PlaceRate, Position
from spikedens.intensity.factor import Factor
from spikedens.intensity.fitting import recovery
from spikedens.intensity.fitting.backfit import backfit
from spikedens.intensity.fitting.drift import Drift
from spikedens.intensity.fitting.groups import (
    BY_DENSITY,
    DEFAULT,
    Factors,
    behaviours,
    parse_factors,
)
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.training import Training
from spikedens.intensity.fitting.tuning import Tuning
from spikedens.intensity.storage.arguments import argument_state, restore_argument
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

if TYPE_CHECKING:
    import xarray as xr

_POSITION = [(Position(),)]


class BayesIntensity(IntensityModel):
    """The mean rate r times one factor for each small group of covariates z_m::

        λ(t) = r Π_m φ_m(z_m(t)),    φ_m(z) = f(z | spike) / f(z)

    In f(z), time is weighted by the product of the other factors. All smoothing is chosen on the
    training time.

    Parameters
    ----------
    density : estimator, optional
        Any object with ``fit(X, sample_weight=)`` and ``score_samples(X)``, which estimates both
        densities of each factor. By default each ratio is estimated directly, by maximising the
        penalised likelihood of the spikes, which predicts better.
    factors : list, optional
        Each entry is a covariate, or a tuple of them with up to three axes in all. A covariate is
        an object from `spikedens.covariates`, its name, or the name of one of the recording's
        signals. The entry "drift" adds a gain that follows slow changes in rate. "default" in place
        of the list stands for the factors of the default model.

    Attributes
    ----------
    factors_ : dict of Factor
        The fitted factors by label.

    Examples
    --------
    >>> import spikedens as sd
    >>> rec = sd.simulate.demo_recording(duration=120)
    >>> model = BayesIntensity(sd.KDE(), ["position", ("interval", "speed")])
    >>> list(model.fit(rec, rec.units[0]).factors_)
    ['position', 'interval × speed']
    """

    def __init__(self, density: Any = None, factors: Factors | None = None) -> None:
        self.density = density
        self.factors = factors

    def position_factor(self, bin_size: float | None = None) -> xr.DataArray:
        """The product of the factors that depend on position alone, on the bins of `rate_map`.

        With history in the model this is not the mean rate: bursts amplify a field, so the factor
        is flatter than the map.
        """
        check_is_fitted(self, "unit_")
        rates, places = self.rate_map(bin_size), Grid(self.arena_, bin_size).points()
        points = {Position(): places, PlaceRate(): PlaceRate.of_gain(self._map(places))[:, None]}
        gain = np.where(rates.isnull().values.ravel(), np.nan, 1.0)
        for factor in self.factors_.values():
            if all(covariate in points for covariate in factor.covariates):
                gain *= factor(np.hstack([points[covariate] for covariate in factor.covariates]))
        return rates.copy(data=gain.reshape(rates.shape)).assign_attrs(units="")

    def without_drift(self) -> Self:
        """A copy whose slow gain stays at 1, as for a cell that does not change."""
        check_is_fitted(self, "unit_")
        steady = copy(self)
        steady._drift = None
        return steady

    def _facts(self) -> dict[str, str]:
        labels = [f.label for f in self._tuning.factors[1:]] + [*self.factors_]
        return super()._facts() | {"Factors": ", ".join(labels + ["drift"] * bool(self._drift))}

    def _fit(self, rec: Recording, unit: str) -> None:
        usual = DEFAULT if self.density is None else BY_DENSITY
        factors = usual if self.factors is None else self.factors
        groups, drifts = parse_factors(factors, rec)
        self._tuning = Tuning.of_place(rec, unit, self.mean_rate_, self.density)
        self._curve: Array | None = None
        self._drift: Drift | None = None
        self.factors_ = {"position": self._map}
        if groups == _POSITION and not drifts:
            return
        if factors == DEFAULT and (further := behaviours(rec)):
            plain = Training.of(rec, unit, self.mean_rate_, history=False)
            self._tuning = self._tuning.extended_where_it_pays(further, plain, self.density)
        has_history = any(covariate.is_history for group in groups for covariate in group)
        data = Training.of(rec, unit, self.mean_rate_, history=has_history)
        data.at.place_gain = self._tuning.held_out_gain
        product = backfit(groups, data, self.density)
        self.factors_ = {factor.label: factor for factor in product.factors}
        self._curve = recovery.gain_by_lag(data, product.expected) if has_history else None
        if drifts:
            at = self._moments(rec, data.at.spikes, data.at.times)
            by_place = any({Position(), PlaceRate()} & set(group) for group in groups)
            self._drift = Drift.fitted(at, self._product, product.expected, data.spacing, by_place)

    @property
    def _map(self) -> Factor:
        return self._tuning.factors[0]

    def _moments(self, rec: Recording, spikes: Array, times: Array) -> Moments:
        return Moments(rec, spikes, times, self.mean_rate_, self._tuning.gain)

    def _product(self, at: Moments) -> Array:
        rates = np.full(len(at.times), self.mean_rate_)
        for factor in self.factors_.values():
            rates *= factor(at.points(factor.covariates))
        return rates

    def _intensity(self, rec: Recording, spikes: Array, times: Array) -> Array:
        at = self._moments(rec, spikes, times)
        return self._product(at) * (self._drift.gain(at, self._product) if self._drift else 1)

    def _mean_rate(self, points: Array) -> Array:
        return self.mean_rate_ * self._map(points)

    def _history_gain(self, lags: Array) -> Array | None:
        return None if self._curve is None else recovery.read(self._curve, lags)

    def _state(self) -> State:
        return {
            "density": argument_state(self.density),
            "factors": argument_state(self.factors),
            "map": self._map._state(),
            "tuning": [factor._state() for factor in self._tuning.factors[1:]],
            "fitted_factors": [factor._state() for factor in self.factors_.values()],
            "history_curve": self._curve,
            **(self._drift.state() if self._drift else {"drift_scales": None}),
        }

    @classmethod
    def _restore(cls, state: State) -> Self:
        model = cls(restore_argument(state["density"]), restore_argument(state["factors"]))
        model._tuning = Tuning(
            tuple(map(Factor._restore, [state["map"], *state.get("tuning", [])]))
        )
        model.factors_ = {f.label: f for f in map(Factor._restore, state["fitted_factors"])}
        model._curve, model._drift = state["history_curve"], Drift.restored(state)
        return model
