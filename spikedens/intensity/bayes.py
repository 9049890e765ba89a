"""The conditional intensity as a product of Bayes-rule factors."""

from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from spikedens._types import Array
from spikedens.intensity.base import IntensityModel, State
from spikedens.intensity.covariates import PlaceRate, Position
from spikedens.intensity.factor import Factor
from spikedens.intensity.fitting import drift, recovery
from spikedens.intensity.fitting.arguments import argument_state, restore_argument
from spikedens.intensity.fitting.backfit import Training, backfit
from spikedens.intensity.fitting.exposure import FITTING, quadrature
from spikedens.intensity.fitting.groups import BY_DENSITY, DIRECT, Factors, parse_factors
from spikedens.intensity.fitting.moments import Moments
from spikedens.intensity.fitting.sites import Sites
from spikedens.intensity.fitting.smoothing.tally import fold_of
from spikedens.recording.intervals import Intervals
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
        signals. The entry "drift" adds a gain that follows slow changes in rate.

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

    def position_factor(self, bin_size: float | None = None) -> "xr.DataArray":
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

    def _fit(self, rec: Recording, unit: str) -> None:
        usual = DIRECT if self.density is None else BY_DENSITY
        groups, drifts = parse_factors(usual if self.factors is None else self.factors, rec)
        data = self._training(rec, unit)
        product = backfit(_POSITION, data, self.density)
        self._map = product.factors[0]
        if groups != _POSITION:
            # A map fits its own spikes too well, and factors built on it would trust it too much.
            data.at.place_gain = partial(_held_out_gain, self._map, product.held_out, rec.valid)
            product = backfit(groups, data, self.density)
        self.factors_ = {factor.label: factor for factor in product.factors}
        has_history = any(covariate.is_history for group in groups for covariate in group)
        self._curve = recovery.gain_by_lag(data, product.expected) if has_history else None
        at = self._moments(rec, data.at.spikes, data.at.times)
        self._drift_scales = (
            drift.calibration(at, self._product, product.expected) if drifts else None
        )

    def _training(self, rec: Recording, unit: str) -> Training:
        nodes, seconds = quadrature(rec, rec.spikes[unit], FITTING)
        spikes = rec.valid_spikes(unit)
        times = np.concatenate([nodes, spikes])
        return Training(
            self._moments(rec, rec.spikes[unit], times),
            np.concatenate([seconds, np.zeros(len(spikes))]),
            np.repeat([0.0, 1.0], [len(nodes), len(spikes)]),
            fold_of(times, rec.valid).astype(np.uint32),
        )

    def _moments(self, rec: Recording, spikes: Array, times: Array) -> Moments:
        return Moments(rec, spikes, times, self.mean_rate_, lambda _, places: self._map(places))

    def _product(self, at: Moments) -> Array:
        rates = np.full(len(at.times), self.mean_rate_)
        for factor in self.factors_.values():
            rates *= factor(at.points(factor.covariates))
        return rates

    def _intensity(self, rec: Recording, spikes: Array, times: Array) -> Array:
        at = self._moments(rec, spikes, times)
        if self._drift_scales is None:
            return self._product(at)
        return self._product(at) * drift.drift_gain(at, self._product, self._drift_scales)

    def _mean_rate(self, points: Array) -> Array:
        return self.mean_rate_ * self._map(points)

    def _history_gain(self, lags: Array) -> Array | None:
        if self._curve is None:
            return None
        return np.interp(np.log(lags), np.log(recovery.LAGS), self._curve)

    def _state(self) -> State:
        return {
            "density": argument_state(self.density),
            "factors": argument_state(self.factors),
            "map": self._map._state(),
            "fitted_factors": [factor._state() for factor in self.factors_.values()],
            "history_curve": self._curve,
            "drift_scales": self._drift_scales,
        }

    @classmethod
    def _restore(cls, state: State) -> Self:
        model = cls(restore_argument(state["density"]), restore_argument(state["factors"]))
        model._map = Factor._restore(state["map"])
        model.factors_ = {f.label: f for f in map(Factor._restore, state["fitted_factors"])}
        model._curve, model._drift_scales = state["history_curve"], state["drift_scales"]
        return model


def _held_out_gain(
    rate_map: Factor, tables: Array, valid: Intervals, times: Array, places: Array
) -> Array:
    """The rate map at each time, as fitted without that time's fold."""
    return Sites(rate_map.lattice, places).read(tables, fold_of(times, valid))
