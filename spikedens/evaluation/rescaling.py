"""Goodness of fit by time rescaling (Brown, Barbieri, Ventura, Kass and Frank, 2002)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from scipy.special import chdtrc, ndtri

from spikedens._arrays import as_number
from spikedens._types import Array, Seed
from spikedens.evaluation.binning import bins_between, find_bin_width, rescale_bins
from spikedens.evaluation.predictions import Prediction, rates_at
from spikedens.recording.recording import Recording

_BOUND_95 = 1.36  # times 1/√n
_MOST_LAGS = 10


@dataclass(frozen=True, eq=False)
class KSResult:
    """The outcome of `ks_test`. A figure that needs more spikes than there were is NaN.

    Attributes
    ----------
    statistic : float
        The largest distance between the distribution of `uniform` and the uniform one.
    normalized : float
        That distance over its 95% bound, 1.36/√n. Below 1 passes.
    pvalue : float
        The chance of so large a distance under the model.
    independence_pvalue : float
        The Ljung–Box p-value of serial correlation in Φ⁻¹(uniform), over up to 10 lags.
    n : int
        The number of intervals between valid spikes.
    bin_width : float or None
        The spike clock's step in seconds, if the discrete-time correction was applied.
    uniform : array (n,)
        The rescaled intervals, in time order.
    reason : str
        Why the test was withheld, if it was.
    """

    statistic: float
    normalized: float
    pvalue: float
    independence_pvalue: float
    n: int
    bin_width: float | None
    uniform: Array = field(repr=False)
    reason: str = ""

    @property
    def passes(self) -> bool:
        """Whether the KS plot stays within its 95% bounds."""
        return self.normalized < 1


def ks_test(
    model: Any,
    rec: Recording,
    unit: str | None = None,
    *,
    bin_width: float | Literal["auto"] | None = "auto",
    random_state: Seed = 0,
) -> KSResult:
    """Test whether the spikes in the valid time of `rec` could have come from `model`.

    If they did, these are independent and uniform on (0, 1)::

        u_k = 1 − exp(−∫ λ dt),   over the valid time from spike k to spike k + 1

    The integral carries on across gaps: starting it afresh would favour short intervals.

    Parameters
    ----------
    model
        Any object with ``intensity(rec, times)``.
    rec : Recording
    unit : str, optional
        Needed only if the model does not name its unit and `rec` has several.
    bin_width : "auto", float or None
        The step in seconds to which the spike times were rounded. Binned spikes get the
        discrete-time correction, with λ · bin_width as the chance of a spike in each bin. "auto"
        finds a step of 0.4 to 100 ms from the spikes, and None treats them as exact.
    random_state
        Seeds the correction, which draws each spike's place within its bin.
    """
    return ks_of(Prediction.of(model, rec, unit), bin_width, random_state)


def ks_of(prediction: Prediction, bin_width: float | str | None, random_state: Seed) -> KSResult:
    from scipy.stats import kstest

    model, rec, spikes = prediction.model, prediction.rec, prediction.spikes
    width = rec.bin_width or _bin_width(bin_width, rec.spikes[prediction.unit])
    n = len(spikes) - 1
    if n < 1 or rec.bin_width:
        reason = "Counts in bins have no intervals to rescale." if n > 0 else "It needs two spikes."
        return KSResult(np.nan, np.nan, np.nan, np.nan, 0, width, np.empty(0), reason)
    if width is None:
        times, total = prediction.nodes[0], np.r_[0.0, np.cumsum(prediction.expected)]
        rescaled = np.diff(total[np.searchsorted(times, spikes)])
    else:
        ticks, spike_bins = bins_between(spikes, rec.valid, width)
        draws = np.random.default_rng(random_state).random(n)
        rescaled = rescale_bins(rates_at(model, rec, ticks) * width, spike_bins, draws)
    uniform = -np.expm1(-rescaled)
    distance, pvalue = map(float, kstest(uniform, "uniform"))
    normalized = distance * n**0.5 / _BOUND_95
    return KSResult(distance, normalized, pvalue, _independence(uniform), n, width, uniform)


def _bin_width(option: float | str | None, spikes: Array) -> float | None:
    if hasattr(option, "dimensionality"):
        option = as_number(option, "s", "bin_width")
    if option == "auto":
        return find_bin_width(spikes)
    if option is not None and (isinstance(option, str | bool) or not 0 < option < np.inf):
        raise ValueError(f"bin_width is {option!r}, but must be 'auto', None or seconds above 0.")
    return option


def _independence(uniform: Array) -> float:
    """The Ljung–Box test: n (n + 2) Σ r_k² / (n − k) is χ² if the correlations r_k are 0."""
    n, lags = len(uniform), min(_MOST_LAGS, len(uniform) // 5)
    if lags == 0 or np.ptp(uniform) < 1e-9:
        return np.nan
    # An interval that the model deems impossible must not outweigh all the others.
    normal = ndtri(np.clip(uniform, 0.1 / n, 1 - 0.1 / n))
    normal -= normal.mean()
    covariances = np.array([normal[lag:] @ normal[: n - lag] for lag in range(lags + 1)])
    with np.errstate(invalid="ignore"):
        terms = (covariances[1:] / covariances[0]) ** 2 / (n - np.arange(1, lags + 1))
    return float(chdtrc(lags, n * (n + 2) * terms.sum()))
