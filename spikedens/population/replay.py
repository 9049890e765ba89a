"""Bursts of a population, scored as runs through the arena."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from spikedens._arrays import as_seconds
from spikedens._checks import require, require_positive, require_recording
from spikedens._types import Array, Seed
from spikedens.population.bursts import find_bursts
from spikedens.population.decoding.decoder import Decoder
from spikedens.population.decoding.windows import Counter, chosen_time
from spikedens.population.sweeps import Evidence, Sweeps
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording

_RESTING = 0.25  # of the running speed: about 5 cm/s in a rat
_PLAIN = list | tuple | np.ndarray | pd.DataFrame
_SHUFFLES_AT_ONCE = 100
_ENOUGH = 20  # shuffles that score as high, after which more would not change the verdict


def replay(
    decoder: Decoder,
    rec: Recording,
    events: Any = None,
    *,
    epochs: Any = None,
    threshold: float = 4.0,
    max_speed: float | None = None,
    min_units: int = 5,
    shuffles: int = 500,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Find bursts of the population, and test whether each sweeps through the arena.

    A sweep runs at even speed by the shortest way between any two visited places, and none is
    favoured. The p-value is the larger of those from two shuffles, which both keep the event's
    cells and counts: one deals the spike times out anew, and one swaps the cells' mean times, so
    that a cell's own bursts stay whole.

    Parameters
    ----------
    decoder
        Fitted to time in which the animal ran.
    rec
        It must hold the decoder's units, but need not be tracked.
    events
        (start, stop) pairs, or a table with those columns, such as of ripples. By default they are
        found from the summed rate, and last 40 to 750 ms.
    epochs
        Where to look for them. By default the whole recording, or its valid time if narrowed.
    threshold
        The SDs by which a burst's peak exceeds the background.
    max_speed
        Tracked time at a higher speed is not searched, since theta makes sequences too. By default
        a quarter of the speed in training.
    min_units
        An event with fewer active units is not listed, or if it was given is not scored.
    shuffles
        Of each kind, at most. They stop early for an event that is plainly no sequence.
    random_state

    Returns
    -------
    pandas.DataFrame
        A row an event: ``start``, ``stop``; its ``units`` and ``spikes``; ``score``, the bits by
        which a sweep explains it better than the same places in no order; ``pvalue``; and the
        likeliest sweep's ``distance``, ``origin_x``, ``destination_x`` and so on for each axis.
    """
    require(decoder, "decoder", "a fitted Decoder", "decode")
    check_is_fitted(decoder, "units_")
    require_recording(rec)
    require_positive("threshold", threshold)
    for name, value in {"min_units": min_units, "shuffles": shuffles}.items():
        if not (isinstance(value, Integral) and value >= 2):
            raise ValueError(f"{name} is {value!r}. Give a whole number of 2 or more.")
    trust = np.array([decoder.trust_[unit] for unit in decoder.units_])
    trains = Counter(rec, decoder.units_).trains
    trains = [train if used else train[:0] for train, used in zip(trains, trust, strict=True)]
    if events is None:
        time = chosen_time(rec, epochs) & _resting(decoder, rec, max_speed)
        # Sleep and waking rest each have a background of their own.
        parts = time & rec.track.tracked, time & _outside(rec.track.tracked)
        pairs = np.vstack([find_bursts(trains, t, threshold, rec.bin_width or 0) for t in parts])
        pairs = pairs[pairs[:, 0].argsort()]
    else:
        pairs = _given(events, epochs, rec)

    times, units = np.concatenate(trains), np.repeat(range(len(trains)), [*map(len, trains)])
    times, units = np.sort(times), units[np.argsort(times, kind="stable")]
    sweeps = Sweeps(decoder.places_.points, decoder.places_.rates, trust)
    places, rng = decoder.path_.nearest(sweeps.points), np.random.default_rng(random_state)
    ends = [f"{end}_{axis}" for end in ("origin", "destination") for axis in decoder.axes]
    columns = ["start", "stop", "units", "spikes", "score", "pvalue", "distance", *ends]
    rows = np.full((len(pairs), len(columns)), np.nan)
    for row, pair in zip(rows, pairs, strict=True):
        own = slice(*times.searchsorted(pair))
        row[:4] = *pair, len(set(units[own])), len(units[own])
        if row[2] >= min_units and np.ptp(times[own]):
            score, pvalue, best = _tested(sweeps, times[own], units[own], shuffles, rng)
            distance = sweeps.lengths[best] * decoder.arena_.size
            row[4:] = score, pvalue, distance, *places[sweeps.routes[[0, -1], best]].ravel()
    rows = rows[rows[:, 2] >= min_units] if events is None else rows
    table = pd.DataFrame(rows, pd.RangeIndex(len(rows), name="event"), columns)
    return table.astype({"units": int, "spikes": int})


def _resting(decoder: Decoder, rec: Recording, max_speed: float | None) -> Intervals:
    """All time but that in which the animal is seen to run."""
    if max_speed is None:
        usual = decoder.running_speed_
        if decoder.variable == "heading" or not decoder.is_tracked_in(rec):
            usual = np.sqrt(np.mean(rec.track.speeds**2))  # its unit of length may be another
        max_speed = _RESTING * usual or np.inf
    if not max_speed > 0:
        raise ValueError(f"max_speed is {max_speed}, but must be above 0. numpy.inf sets no limit.")
    return _outside(rec.track.faster_than(max_speed) & rec.track.tracked)


def _outside(time: Intervals) -> Intervals:
    return Intervals(np.r_[-np.inf, time.pairs.ravel(), np.inf].reshape(-1, 2))


def _given(events: Any, epochs: Any, rec: Recording) -> Array:
    """The events in their own order, overlapping or not."""
    if epochs is not None:
        raise ValueError("epochs says where to look for events. Give events or epochs, not both.")
    if {"start", "stop"} <= set(getattr(events, "columns", ())):
        events = events[["start", "stop"]]
    rows = as_seconds(events, "events") if isinstance(events, _PLAIN) else Intervals(events).pairs
    Intervals(rows)  # refuses another shape, and a stop before its start
    pairs = rows.reshape(-1, 2)
    if len(pairs):
        chosen_time(rec, [pairs.min(), pairs.max()])  # refuses times on another clock
    return pairs


def _tested(
    sweeps: Sweeps, times: Array, units: Array, shuffles: int, rng: np.random.Generator
) -> tuple[float, float, int]:
    """The score of one event, its p-value, and the index of its likeliest sweep."""
    times, evidence = _stretched(times), sweeps.evidence(units)
    own = np.unique(units, return_inverse=True)[1]
    means = np.bincount(own, times) / np.bincount(own)

    def dealt(n: int) -> Array:
        return rng.permuted(np.tile(times, (n, 1)), axis=1)

    def swapped(n: int) -> Array:
        return _stretched(times + (rng.permuted(np.tile(means, (n, 1)), axis=1) - means)[:, own])

    score = float(evidence.bits(times[None])[0])
    pvalue = max(_pvalue(evidence, score, shuffle, shuffles) for shuffle in (dealt, swapped))
    return score, pvalue, int(evidence.log_likelihoods(times[None]).argmax())


def _stretched(times: Array) -> Array:
    """From 0 at the first spike to 1 at the last, in a shuffle just as in the event itself."""
    since = times - times.min(axis=-1, keepdims=True)
    return since / since.max(axis=-1, keepdims=True).clip(1e-12)


def _pvalue(evidence: Evidence, score: float, shuffle: Callable[[int], Array], most: int) -> float:
    as_high = done = 0
    while done < most and as_high < _ENOUGH:
        scores = evidence.bits(shuffle(min(_SHUFFLES_AT_ONCE, most - done)))
        as_high, done = as_high + int(np.sum(scores >= score - 1e-3)), done + len(scores)
    return (1 + as_high) / (1 + done)
