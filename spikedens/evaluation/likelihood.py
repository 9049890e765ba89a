"""How well a model predicts spikes."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from spikedens._arrays import as_number
from spikedens.evaluation.predictions import rates_at, unit_of
from spikedens.intensity.fitting.exposure import bits_gained
from spikedens.recording.recording import Recording


def bits_per_spike(
    model: Any, rec: Recording, unit: str | None = None, *, baseline: float | None = None
) -> float:
    """The gain in log-likelihood over a constant rate r, on the valid time of `rec`::

        (Σ log(λ(spike) / r) − ∫ (λ − r) dt) / (spikes · log 2)

    It is NaN where there is no spike to predict. Pass time that the model was not fitted to.

    Parameters
    ----------
    model
        Any object with ``intensity(rec, times)``.
    rec : Recording
    unit : str, optional
        Needed only if the model does not name its unit and `rec` has several.
    baseline : float, optional
        r in Hz. By default the model's training mean rate, or failing that the mean rate in `rec`.
    """
    unit = unit_of(model, rec, unit)
    n_spikes = len(rec.valid_spikes(unit))
    if n_spikes == 0:
        return np.nan
    if baseline is None:
        baseline = getattr(model, "mean_rate_", n_spikes / rec.duration)
    rate = as_number(baseline, "Hz", "baseline")
    if not 0 < rate < np.inf:
        raise ValueError(f"baseline is {rate}, but must be a positive rate in Hz.")
    return bits_gained(partial(rates_at, model, rec), rate, rec, unit)
