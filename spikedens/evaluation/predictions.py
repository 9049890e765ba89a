"""Asking any model for its rates. A model is an object with ``intensity(rec, times)``."""

from typing import Any

import numpy as np

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.recording.recording import Recording


def unit_of(model: Any, rec: Recording, unit: str | None) -> str:
    """The unit that `model` predicts: the one given, or its own, or the only one there is."""
    if not callable(getattr(model, "intensity", None)):
        raise ValueError(
            f"{model!r} has no method intensity(rec, times). Pass a fitted model first and the "
            "recording second."
        )
    require_recording(rec)
    own = getattr(model, "unit_", None)
    if own is not None and unit is not None and str(unit) != str(own):
        raise ValueError(f"The model is of unit {own!r}, not {unit!r}. Leave out unit=.")
    if unit is None and own is None and len(rec.units) != 1:
        raise ValueError(
            f"The model does not say which of the {len(rec.units)} units it predicts. "
            "Fit it first, or name the unit with unit=."
        )
    return str(next(name for name in (unit, own, *rec.units[:1]) if name is not None))


def rates_at(model: Any, rec: Recording, times: Array, **history: Array) -> Array:
    """The model's λ in Hz at valid times, checked to be finite and not negative."""
    rates = np.asarray(model.intensity(rec, times, **history), dtype=float)
    if rates.shape not in {(), times.shape}:
        raise ValueError(
            f"The model's intensity has shape {rates.shape}, but must be one rate for each of "
            f"{len(times)} times."
        )
    rates = np.broadcast_to(rates, times.shape)
    usable = (rates >= 0) & (rates < np.inf)
    if not usable.all():
        i = np.argmin(usable)
        raise ValueError(
            f"The model's intensity is {rates[i]} at {times[i]:.4f} s. "
            "It must be finite and not negative over all valid time."
        )
    return rates
