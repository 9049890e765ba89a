"""Spikes drawn from a fitted model."""

from typing import Any

import numpy as np

from spikedens._types import Seed
from spikedens.evaluation.predictions import rates_at, unit_of
from spikedens.recording.recording import Recording


def from_model(model: Any, rec: Recording, *, random_state: Seed = 0) -> Recording:
    """`rec` with one unit, whose spikes are drawn from a fitted model over the valid time.

    Each spike comes when ∫λ dt since the one before reaches an exponential draw, and it joins the
    history at once. Any object with ``intensity(rec, times, spikes=...)`` is a model.
    """
    rng, unit = np.random.default_rng(random_state), unit_of(model, rec, None)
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
        if n > 1000 and spikes[n - 1] - spikes[n - 1001] < 1:
            raise ValueError(
                f"The model ran away, to over 1,000 spikes in the second before {spikes[n - 1]:.1f}"
                " s: its history excites it without limit. Draw from another model."
            )
    return rec.with_spikes({unit: spikes[:n]})
