"""How a unit's spikes keep time with a rhythm."""

from __future__ import annotations

import numpy as np
import pandas as pd

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.recording.recording import Recording

_BLOCK = 4.0  # seconds: longer than a burst, a pass through a field, or a cell's own rhythm lasts
_SAMPLE_EVERY = 0.01  # seconds, to find how the rhythm's own time is spread over its phases
_MOST_SAMPLES = 300_000
_GOLDEN = (5**0.5 - 1) / 2


def phase_locking(rec: Recording, unit: str, phase: str = "theta") -> pd.Series:
    """How strongly a unit's valid spikes prefer one phase φ of a rhythm::

        vector_length · exp(i · preferred_phase) = mean of exp(iφ) over the spikes

    The null is that the spikes fall on the phases as time itself does. Spikes in a burst are not
    independent, so the test is Rayleigh's on the sums Z over blocks of 4 s: p = exp(−|ΣZ|²/Σ|Z|²).

    Parameters
    ----------
    rec, unit
    phase
        The name of a signal, such as `Recording.with_phase` makes.

    Returns
    -------
    pandas.Series
        ``vector_length``; ``preferred_phase`` in degrees from 0 to 360, where 0 is the peak;
        ``pvalue``; and ``spikes``, the number that have a phase. Without any, the rest are NaN.
    """
    times, angles = spike_phases(rec, unit, phase)
    values = [np.nan] * 3
    if len(times):
        arrows = np.exp(1j * angles)
        # A wave that is not a sinusoid spends longer at some phases.
        excess = arrows - _mean_arrow(rec, phase)
        firsts = np.unique(times // _BLOCK, return_index=True)[1]
        sums, mean = np.add.reduceat(excess, firsts), arrows.mean()
        pvalue = np.exp(-(abs(sums.sum()) ** 2) / (np.sum(np.abs(sums) ** 2) + 1e-12))
        values = [abs(mean), np.round(np.angle(mean, deg=True), 9) % 360, pvalue]
    names = ["vector_length", "preferred_phase", "pvalue", "spikes"]
    return pd.Series([*values, len(times)], names, float, name=str(unit))


def spike_phases(rec: Recording, unit: str, phase: str) -> tuple[Array, Array]:
    """The valid spikes that have a phase, and those phases in radians."""
    require_recording(rec)
    times = rec.valid_spikes(unit)
    angles = phases_at(rec, phase, times)
    return times[np.isfinite(angles)], angles[np.isfinite(angles)]


def phases_at(rec: Recording, phase: str, times: Array) -> Array:
    """In radians. A signal that states no period must be in radians already."""
    signal = rec.track.as_sampled(phase)
    if signal.period is None:
        some = signal.values[:: len(signal.values) // _MOST_SAMPLES + 1]
        low, high = np.nanmin(some), np.nanmax(some)
        # A phase goes from one end of its range to the other in a step, and a wave does not.
        wraps = np.abs(np.diff(signal.values[:_MOST_SAMPLES].astype(float))) > np.pi
        if not (np.pi < high - low < 2.01 * np.pi and wraps.any()):
            raise ValueError(
                f"Signal {phase!r} runs from {low:.3g} to {high:.3g}, and is no phase in radians. "
                f"Take its phase with rec.with_phase('theta', {phase!r}), or give with_signal its "
                "period=."
            )
    period = signal.period or 2 * np.pi
    return rec.signal_at(phase, times, period=period) * (2 * np.pi / period)


def _mean_arrow(rec: Recording, phase: str) -> complex:
    """The mean of exp(iφ) over valid time. Staggered samples cannot beat with the rhythm."""
    k = np.arange(min(int(rec.duration / _SAMPLE_EVERY) + 1, _MOST_SAMPLES))
    angles = phases_at(rec, phase, rec.valid.at((k + k * _GOLDEN % 1) * rec.duration / len(k)))
    angles = angles[np.isfinite(angles)]
    return complex(np.exp(1j * angles).sum() / max(len(angles), 1))
