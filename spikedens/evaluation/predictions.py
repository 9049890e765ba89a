"""Asking any model for its rates. A model is an object with ``intensity(rec, times)``."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.evaluation.blocks import Blocks
from spikedens.intensity.fitting.exposure import quadrature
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


@dataclass(frozen=True, eq=False)
class Prediction:
    """A model's λ over the valid time of a recording, computed once for every way to judge it."""

    model: Any
    rec: Recording
    unit: str

    @classmethod
    def of(cls, model: Any, rec: Recording, unit: str | None) -> Self:
        return cls(model, rec, unit_of(model, rec, unit))

    @cached_property
    def spikes(self) -> Array:
        return self.rec.valid_spikes(self.unit)

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """Times and their widths, which tile the valid time."""
        return quadrature(self.rec, self.rec.spikes[self.unit])

    @cached_property
    def expected(self) -> Array:
        """The spikes that are predicted at each node."""
        return self._rates[0] * self.nodes[1]

    def gains(self, baseline: float) -> Blocks:
        """The bits gained over a constant rate, block by block."""
        (times, seconds), valid = self.nodes, self.rec.valid
        with np.errstate(divide="ignore"):
            logs = np.log2(self._rates[1] / baseline)
        surplus = (self.expected - baseline * seconds) / np.log(2)
        return Blocks.of(valid, self.spikes, logs, self.spikes) - Blocks.of(
            valid, times, surplus, self.spikes
        )

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        """λ at the nodes and at the spikes. A model is quickest with all in one rising order."""
        places = np.searchsorted(self.nodes[0], self.spikes)
        rates = rates_at(self.model, self.rec, np.insert(self.nodes[0], places, self.spikes))
        places += np.arange(len(places))
        return np.delete(rates, places), rates[places]
