"""Checking spike trains."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spikedens._arrays import as_seconds, as_vector, read_only
from spikedens._limits import MAX_SPIKES, MAX_UNITS, check_size
from spikedens._types import Array
from spikedens.recording.intervals import Intervals

_REFRACTORY = 0.0005  # seconds: no cell fires twice within this, but a sorter may count twice
#: Doubles are warned of when they are this share of a unit's spikes, and far beyond chance.
_DOUBLED_SHARE, _BEYOND_CHANCE = 0.02, 4
#: Silence of all units is warned of if it lasts this share of the time, and 30 s. One or two place
#: cells are silent for as long as the animal rests elsewhere, so they are given more.
_SILENT_SHARE, _SILENT_SHARE_OF_FEW, _SILENT_SECONDS = 0.1, 0.3, 30.0
_LEAST_SPIKES = 100  # fewer show nothing by their order or their absence


class Train(NamedTuple):
    """One unit's sorted, distinct spike times, and what it took to make them so."""

    times: Array
    duplicates: int
    was_unsorted: bool
    #: The spikes that follow another sooner than any cell can fire.
    close: int = 0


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
    steps = np.diff(times)
    if (steps > 0).all():
        return Train(read_only(times), 0, False, int((steps < _REFRACTORY).sum()))
    if (zeros := np.count_nonzero(times == 0)) > 2:
        raise ValueError(
            f"{name} has {zeros:,} spikes at time 0, so it holds counts in bins or is padded "
            "with zeros. Give the time of each spike, and nothing else."
        )
    if _is_trace(times, steps):
        raise ValueError(
            f"{name} rises and falls like a continuous trace, such as raw fluorescence, and is no "
            "list of times. Deconvolve a trace first, and give its events to Recording.from_counts."
        )
    distinct = read_only(np.unique(times))
    close = int((np.diff(distinct) < _REFRACTORY).sum())
    return Train(distinct, len(times) - len(distinct), bool((steps < 0).any()), close)


def _is_trace(values: Array, steps: Array) -> bool:
    """Shuffled times do not follow their neighbours, and nearly sorted ones follow their order."""
    if len(values) < _LEAST_SPIKES or np.mean(steps < 0) < 0.25:
        return False
    follows = np.corrcoef(values[1:], values[:-1])[0, 1] > max(0.3, 5 / np.sqrt(len(values)))
    in_order = abs(np.corrcoef(values, np.arange(len(values)))[0, 1]) > 0.9
    return bool((follows and not in_order) or len(values) > np.ptp(values) / _REFRACTORY)


def doubts(trains: Mapping[str, Train], valid: Intervals) -> tuple[str, ...]:
    """Warnings of spikes that were counted twice, or were sorted for only a part of the time."""
    return (*_doubled(trains), *_rounded(trains), *_unsorted_stretch(trains, valid))


def _doubled(trains: Mapping[str, Train]) -> list[str]:
    shares = {}
    for unit, (times, _, _, close) in trains.items():
        if close >= max(10, _DOUBLED_SHARE * len(times)):
            # Unsorted activity has as many of the shortest intervals as of any slightly longer.
            steps = np.diff(times)
            chance = np.count_nonzero((steps > _REFRACTORY) & (steps < 5 * _REFRACTORY)) / 4
            if close > _BEYOND_CHANCE * chance:
                shares[unit] = close / len(times)
    if not shares:
        return []
    worst = max(shares, key=shares.__getitem__)
    return [
        f"Spikes seem to be counted twice in {len(shares):,} unit(s): {shares[worst]:.0%} of those "
        f"of {worst!r} come within 0.5 ms of the last. Models of history will take that for "
        "bursting; remove the doubles in the sorter."
    ]


def _rounded(trains: Mapping[str, Train]) -> list[str]:
    lost = sum(train.duplicates for train in trains.values())
    total = lost + sum(len(train.times) for train in trains.values())
    if lost < max(_LEAST_SPIKES, _DOUBLED_SHARE * total):
        return []
    return [
        f"{lost / total:.0%} of the spikes have exactly the time of another of their unit, and "
        "were dropped. If the times were rounded, rates are too low: save them with more digits."
    ]


def _unsorted_stretch(trains: Mapping[str, Train], valid: Intervals) -> list[str]:
    firing = [train.times for train in trains.values() if len(train.times)]
    share = _SILENT_SHARE if len(firing) > 2 else _SILENT_SHARE_OF_FEW
    if not firing or valid.duration < _SILENT_SECONDS:
        return []
    edges = valid.at(np.linspace(0, valid.duration, 201))
    counts = np.sum([np.diff(times.searchsorted(edges)) for times in firing], axis=0)
    bounds = np.r_[-1, np.flatnonzero(counts), len(counts)]
    longest = np.argmax(np.diff(bounds))
    start, stop = bounds[longest] + 1, bounds[longest + 1]
    silent = (stop - start) / len(counts)
    expected = counts.sum() * min(silent / max(1 - silent, 1e-9), 2)
    if silent < share or silent * valid.duration < _SILENT_SECONDS or expected < _LEAST_SPIKES:
        return []
    return [
        f"No unit spikes from about {edges[start]:.0f} to {edges[stop]:.0f} s, {silent:.0%} of the "
        "valid time. If the sorting does not cover that, leave it out with epochs=."
    ]
