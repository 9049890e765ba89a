"""Activity that was counted in bins, as spike times that keep to their bins."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spikedens._arrays import as_floats, as_vector
from spikedens._limits import MAX_SPIKES, check_size
from spikedens._types import Array


def spikes_from_counts(times: Array, counts: Any) -> tuple[dict[str, Array], float]:
    """Each unit's counts, spread evenly over bins centred on `times`; and the width of a bin."""
    steps = np.diff(times[np.isfinite(times)])
    if not (steps > 0).any():
        raise ValueError("times needs at least two rising values: the middle of each bin.")
    width = float(np.median(steps[steps > 0]))
    # A bin is narrower where frames came in a rush, so that its spikes stay nearest to it.
    apart = np.abs(np.diff(times, prepend=-np.inf, append=np.inf))
    apart[~(apart > 0)] = np.inf
    widths = np.minimum.reduce([apart[:-1], apart[1:], np.full(len(times), width)])
    spikes, total = {}, 0.0
    for unit, values in _columns(counts, len(times)).items():
        each = _whole(values, len(times), f"The counts of unit {unit!r}") * np.isfinite(times)
        total += each.sum()
        check_size(total, MAX_SPIKES, "counted spikes", "Are these amplitudes, not counts?", 8)
        each = each.astype(np.intp)
        own = np.repeat(np.arange(len(times)), each)
        nth = np.arange(len(own)) - (each.cumsum() - each)[own]
        spikes[unit] = times[own] + widths[own] * ((nth + 0.5) / each[own] - 0.5)
    return spikes, width


def _columns(counts: Any, bins: int) -> Mapping[Any, Any]:
    if hasattr(counts, "items"):
        return dict(counts.items())
    table = as_floats(counts.toarray() if hasattr(counts, "toarray") else counts, "counts")
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) != bins:
        remedy = "Transpose it." if table.shape[1:] == (bins,) else "Give a row for each."
        raise ValueError(f"counts has shape {table.shape}, but there are {bins} bins. {remedy}")
    return {str(unit): column for unit, column in enumerate(table.T)}


def _whole(values: Any, bins: int, name: str) -> Array:
    counts = as_vector(as_floats(values, name), name)
    if len(counts) != bins:
        raise ValueError(f"{name} have {len(counts)} values, but there are {bins} bins.")
    bad = ~(np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts)))
    if bad.any():
        raise ValueError(
            f"{name} hold {counts[bad][0]:g} at index {np.argmax(bad)}, but must be whole numbers "
            "from 0. Turn amplitudes or rates into events first."
        )
    return counts
