"""Poisson GLMs of position and spike history: the parametric baselines."""

from __future__ import annotations

from itertools import chain, pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.linalg import cho_solve
from sklearn.utils.validation import check_is_fitted

from spikedens._types import Array, State
from spikedens.intensity.base import IntensityModel
from spikedens.intensity.fitting.glm_bases import BASES, HARMONICS, harmonics
from spikedens.intensity.fitting.smoothing.newton import maximise_poisson
from spikedens.intensity.fitting.training import sampled
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

if TYPE_CHECKING:
    import pandas as pd

# The history windows' edges in seconds. They avoid whole milliseconds, where binned spikes fall.
_LAGS = np.array([0, 1.5, 3.5, 6.5, 12.5, 25.5, 50.5, 100.5, 200.5, 400.5, 1000.5]) / 1000

_BINS = {1: 256, 2: 64}  # along the arena, by dimension: the basis is read once a bin
_MOST_PIECES = 300_000  # beyond them a sample is fitted, which bounds the time and memory
_PRIOR_SPIKES = 0.1  # enough to keep a coefficient finite, and too few to move any other
_LOG_RATES = np.log([1e-12, 1e3])  # no neuron fires faster
_FAINT_RIDGE = 1e-8  # so that a term which the arena leaves open has a value
_CONVERGED = 1e-5  # nats that a further step promises
_FITTED = ("_weights", "_errors", "_map_weights", "_most", "log_likelihood_")


class GLM(IntensityModel):
    """A Poisson model with a log link, fitted by maximum likelihood::

        log λ(t) = Σ a_i basis_i(x(t)) + Σ b_j (spikes in window j before t)

    The ten windows widen from 1.5 ms and reach back 1 s. Position is centred on the arena and
    scaled so that the arena fits the unit disc. A prior worth a tenth of a spike keeps every
    coefficient finite. So that the model cannot explode on new data, a window's count is capped at
    the most seen in training, and λ at 1,000 Hz. `rate_map` is the basis refitted without history.

    Parameters
    ----------
    basis : {"gaussian", "zernike"}
        1, x, y, x², y² and xy; or the ten Zernike polynomials of order at most 3. In 1-D, a
        quadratic or a cubic; on a ring, one harmonic or three.
    history : bool
        Whether to include the spike counts.

    Attributes
    ----------
    log_likelihood_ : float
        Σ log λ(spike) − ∫ λ dt on the training time, with λ in Hz. A unit of over 30,000
        spikes is fitted to a fair sample of its time. This is then scaled up to the whole.
    """

    def __init__(self, basis: str = "gaussian", *, history: bool = True) -> None:
        self.basis = basis
        self.history = history

    @property
    def aic_(self) -> float:
        """Akaike's criterion. Among models of the same spikes, lower is better."""
        check_is_fitted(self, "unit_")
        return 2 * len(self._weights) - 2 * self.log_likelihood_

    @property
    def coefficients_(self) -> pd.DataFrame:
        """A row for each term: its ``coefficient``, ``standard_error``, ``z`` and ``pvalue``."""
        import pandas as pd
        from scipy.special import ndtr

        check_is_fitted(self, "unit_")
        windows = [f"spikes {1e3 * a:g} to {1e3 * b:g} ms ago" for a, b in pairwise(self._lags)]
        terms = pd.Index([*self._terms(self.arena_.outline), *windows], name="term")
        z = self._weights / self._errors
        columns = {"coefficient": self._weights, "standard_error": self._errors}
        return pd.DataFrame({**columns, "z": z, "pvalue": 2 * ndtr(-np.abs(z))}, terms)

    @property
    def _lags(self) -> Array:
        return _LAGS if self.history else _LAGS[:1]

    @property
    def _history_weights(self) -> Array:
        return self._weights[len(self._map_weights) :]

    def _fit(self, rec: Recording, unit: str) -> None:
        if self.basis not in BASES:
            raise ValueError(f"basis is {self.basis!r}, but must be one of {list(BASES)}.")
        grid = Grid(rec.arena, rec.arena.size / _BINS[rec.ndim])
        places = np.column_stack(list(self._terms(grid.points()).values()))
        bins, windows, counts, seconds = _rows(used := sampled(rec, unit), unit, grid, self._lags)

        # The prior's spikes are spread over the arena, at the mean rate and with no history.
        prior = np.full(len(places), _PRIOR_SPIKES / len(places))
        map_counts = prior + np.bincount(bins, counts, len(places))
        map_seconds = prior / self.mean_rate_ + np.bincount(bins, seconds, len(places))
        start = np.log(self.mean_rate_) * np.eye(places.shape[1])[0]
        self._map_weights, self._errors = _poisson(places, map_counts, map_seconds, start)
        self._weights, self._most = self._map_weights, windows.max(axis=0)

        # Each window also gets a row of its own, whose likelihood peaks at a coefficient of 0.
        (n, lags), terms = windows.shape, places.shape[1]
        design = np.zeros((n + len(places) + lags, terms + lags), order="F")
        for column, values in zip(design.T, places.T, strict=False):
            column[: n + len(places)] = np.r_[values[bins], values]
        design[:n, terms:], design[n + len(places) :, terms:] = windows, np.eye(lags)
        if self.history:
            tenth = np.full(lags, _PRIOR_SPIKES)
            self._weights, self._errors = _poisson(
                design,
                np.concatenate([counts, prior, tenth]),
                np.concatenate([seconds, prior / self.mean_rate_, tenth]),
                np.pad(self._map_weights, (0, lags)),
            )
        log_rates = design[:n] @ self._weights
        total = float(counts @ log_rates - seconds @ np.exp(log_rates))
        self.log_likelihood_ = total * rec.duration / used.duration

    def _intensity(self, rec: Recording, spikes: Array, times: Array) -> Array:
        log_rates = self._position_term(rec.position_at(times), self._weights)
        windows = np.minimum(
            _window_counts(spikes, rec.track.bin_starts(times), self._lags), self._most
        )
        return np.exp(np.clip(log_rates + windows @ self._history_weights, *_LOG_RATES))

    def _mean_rate(self, points: Array) -> Array:
        return np.exp(np.clip(self._position_term(points, self._map_weights), *_LOG_RATES))

    def _history_gain(self, lags: Array) -> Array | None:
        if not self.history:
            return None
        return np.exp(_window_counts(np.zeros(1), lags, self._lags) @ self._history_weights)

    def _terms(self, points: Array) -> dict[str, Array]:
        if period := self.arena_.geometry.period:
            return harmonics(points[:, 0] * 2 * np.pi / period, HARMONICS[self.basis])
        low, high = self.arena_.bounds.T
        centre = (low + high) / 2
        radius = np.linalg.norm(self.arena_.outline - centre, axis=1).max()
        # A polynomial is not to be trusted beyond the arena, so it keeps its value at the edge.
        axes = zip(points.T, low, high, centre, strict=True)
        return BASES[self.basis](*((x.clip(a, b) - c) / radius for x, a, b, c in axes))

    def _position_term(self, points: Array, weights: Array) -> Array:
        terms = zip(weights, self._terms(points).values(), strict=False)
        return sum((weight * term for weight, term in terms), np.zeros(len(points)))

    def _state(self) -> State:
        return self.get_params() | {name.strip("_"): getattr(self, name) for name in _FITTED}

    @classmethod
    def _restore(cls, state: State) -> Self:
        model = cls(state["basis"], history=state["history"])
        for name in _FITTED:
            setattr(model, name, state[name.strip("_")])
        return model


def _window_counts(spikes: Array, times: Array, lags: Array) -> Array:
    """The spikes from lags[j] (exclusive) to lags[j + 1] before each time, shape (times, j)."""
    earlier = np.array([np.searchsorted(spikes, times - lag) for lag in lags], dtype=np.int32)
    return (earlier[:-1] - earlier[1:]).T


def _rows(rec: Recording, unit: str, grid: Grid, lags: Array) -> tuple[Array, Array, Array, Array]:
    """The bin, the window counts, the spikes and the seconds of each piece of valid time."""
    spikes = rec.spikes[unit]
    middles, fired, seconds = _pieces(rec, spikes, lags)
    windows = _window_counts(spikes, rec.track.bin_starts(middles), lags)
    return grid.index(rec.position_at(middles)), windows, fired, seconds


def _pieces(rec: Recording, spikes: Array, lags: Array) -> tuple[Array, Array, Array]:
    """Valid time cut wherever a window's count changes: middles, closing spikes and lengths."""
    changes = [rec.track.bin_starts(rec.times)] if rec.bin_width else (spikes + lag for lag in lags)
    cuts = [times[rec.valid.contains(times)] for times in chain([rec.times, spikes], changes)]
    edges = np.unique(np.concatenate([rec.valid.starts, rec.valid.stops, *cuts]))
    middles, seconds = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    valid = rec.valid.contains(middles)
    middles, seconds, ends = middles[valid], seconds[valid], edges[1:][valid]
    closed = np.searchsorted(ends, spikes[rec.valid.contains(spikes)]).clip(max=len(ends) - 1)
    fired = np.bincount(closed, minlength=len(ends))
    if len(ends) > _MOST_PIECES:
        # Among so many, a fair sample of the pieces without a spike stands in for them all.
        chance = np.where(fired > 0, 1, _MOST_PIECES / len(ends))
        kept = np.random.default_rng(0).random(len(ends)) < chance
        return middles[kept], fired[kept], (seconds / chance)[kept]
    return middles, fired, seconds


def _poisson(design: Array, counts: Array, seconds: Array, start: Array) -> tuple[Array, Array]:
    """The maximum-likelihood coefficients and their standard errors."""
    ridge = np.full(len(start), _FAINT_RIDGE)
    weights, cholesky = maximise_poisson(design, counts, seconds, ridge, start, _CONVERGED)
    return weights, np.sqrt(np.diag(cho_solve((cholesky, False), np.eye(len(start)))))
