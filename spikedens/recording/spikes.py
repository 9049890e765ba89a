"""Checking spike trains."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spikedens._arrays import as_seconds, as_vector, read_only
from spikedens._limits import MAX_SPIKES, MAX_UNITS, check_size
from spikedens._types import Array


class Train(NamedTuple):
    """One unit's sorted, distinct spike times, and what it took to make them so."""

    times: Array
    duplicates: int
    was_unsorted: bool


def clean_trains(spikes: Mapping[Any, Any]) -> dict[str, Train]:
    """A `Train` for each unit, under its name as text."""
    # A pandas table or column of spikes also has items, but they are not units.
    is_table = getattr(spikes, "ndim", 1) > 1 or getattr(spikes, "dtype", object) != np.dtype("O")
    if not hasattr(spikes, "items") or is_table:
        raise ValueError(
            f"spikes is a {type(spikes).__name__}, but must map each unit's name to its "
            "spike times, as in {'cell': times}."
        )
    check_size(len(spikes), MAX_UNITS, "units", "Are these labels, not spike times?")
    total = sum(getattr(times, "size", 0) for _, times in spikes.items())
    check_size(total, MAX_SPIKES, "spikes", "Load fewer units at a time.", 8)
    trains: dict[str, Train] = {}
    for unit, times in spikes.items():
        if str(unit) in trains:
            raise ValueError(f"Two units are both named {str(unit)!r}. Rename one.")
        trains[str(unit)] = _clean(times, f"The spike train of unit {str(unit)!r}")
    return trains


def _clean(values: Any, name: str) -> Train:
    times = as_vector(as_seconds(values, name), name)
    if not np.isfinite(times).all():
        i = np.argmin(np.isfinite(times))
        raise ValueError(f"{name} has {times[i]} at index {i}. Remove what is not a spike time.")
    if (times[1:] > times[:-1]).all():
        return Train(read_only(times), 0, False)
    if (zeros := np.count_nonzero(times == 0)) > 2:
        raise ValueError(
            f"{name} has {zeros:,} spikes at time 0, so it holds counts in bins or is padded "
            "with zeros. Give the time of each spike, and nothing else."
        )
    distinct = read_only(np.unique(times))
    return Train(distinct, len(times) - len(distinct), bool((times[1:] < times[:-1]).any()))
