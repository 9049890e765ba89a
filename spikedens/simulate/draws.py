"""Spikes drawn from a fitted model."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from spikedens._types import Array, Seed
from spikedens.evaluation.predictions import rates_at, unit_of
from spikedens.intensity.base import busiest_second
from spikedens.recording.recording import Recording

_RUNAWAY_RATE = 1000  # spikes in a second, which no neuron fires
_IMPLAUSIBLE = 3.0  # times the unit's real spikes in its busiest second
_FEWEST_TO_COMPARE = 10  # spikes in that second, below which chance can triple it


def from_model(
    model: Any, rec: Recording, *, random_state: Seed = 0, drift: bool = False
) -> Recording:
    """`rec` with one unit, whose spikes are drawn from a fitted model over the valid time.

    Each spike comes when ∫λ dt since the one before reaches an exponential draw, and it joins the
    history at once. Any object with ``intensity(rec, times, spikes=...)`` is a model.

    A model's slow gain follows changes that it does not cause, so it is held at 1. With `drift` it
    feeds on the drawn spikes, and the rate wanders like a random walk. A model whose history
    excites it far beyond the real unit gives a warning, or an error if it does so without limit.
    """
    rng, unit = np.random.default_rng(random_state), unit_of(model, rec, None)
    if not drift and hasattr(model, "without_drift"):
        model = model.without_drift()
    # Steps of valid time that widen from 0.2 to 10 ms, since λ changes fastest just after a spike.
    after_spike = np.cumsum(np.r_[0, np.minimum(2e-4 * 1.07 ** np.arange(200), 0.01)])
    later = np.arange(1000) * 0.01
    spikes, n = np.empty(1024), 0
    now, needed, steps = 0.0, rng.exponential(), after_spike
    while now < rec.duration:
        edges = np.minimum(now + steps, rec.duration)
        rates = rates_at(model, rec, rec.valid.at((edges[:-1] + edges[1:]) / 2), spikes=spikes[:n])
        total = np.concatenate([[0.0], np.cumsum(rates * np.diff(edges))])
        if total[-1] <= needed:
            now, needed, steps = edges[-1], needed - total[-1], later
            continue
        now, needed, steps = np.interp(needed, total, edges), rng.exponential(), after_spike
        spikes = spikes if n < len(spikes) else np.resize(spikes, 2 * n)
        spikes[n], n = rec.valid.at(now), n + 1
        if n > _RUNAWAY_RATE and spikes[n - 1] - spikes[n - 1 - _RUNAWAY_RATE] < 1:
            raise ValueError(
                f"The model ran away, to over 1,000 spikes in the second before {spikes[n - 1]:.1f}"
                " s: its history excites it without limit. Draw from another model."
            )
    _warn_if_excited(spikes[:n], model, rec.spikes.get(unit))
    return rec.with_spikes({unit: spikes[:n]})


def _warn_if_excited(drawn: Array, model: Any, real: Array | None) -> None:
    usual = getattr(model, "busiest_second_", None)
    if usual is None and real is not None:
        usual = busiest_second(real)
    if usual is not None and busiest_second(drawn) > _IMPLAUSIBLE * max(usual, _FEWEST_TO_COMPARE):
        warnings.warn(
            f"The draw ran away, to {busiest_second(drawn)} spikes in one second where the real "
            f"unit had at most {usual}: the model's history excites it too much. Draw from "
            "another model.",
            stacklevel=3,
        )
