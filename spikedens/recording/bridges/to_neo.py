"""A recording as a neo Block, with annotations for what neo has no place for."""

import json
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import quantities as pq

from spikedens._types import Array
from spikedens.recording.core import BaseRecording
from spikedens.recording.signals import Sampled

SETTINGS = "spikedens"  # the annotation of the position that holds what neo has no place for
PERIOD = "spikedens_period"  # marks a signal with a clock of its own; 0 if it has no period
BIN_WIDTH = "spikedens_bin_width"
LENGTHS = {"m": pq.m, "cm": pq.cm, "mm": pq.mm, "um": pq.um}


def to_block(rec: BaseRecording) -> neo.Block:
    """One segment with the spike trains, the cleaned tracking, and the valid time as an epoch."""
    segment = neo.Segment(name=rec.name or None)
    start = min([rec.times[0], *(train[0] for train in rec.spikes.values() if len(train))])
    stop = max([rec.times[-1], *(train[-1] for train in rec.spikes.values() if len(train))])
    binned = {BIN_WIDTH: rec.bin_width} if rec.bin_width else {}
    segment.spiketrains = [
        neo.SpikeTrain(train.copy(), units="s", t_start=start, t_stop=stop, name=unit, **binned)
        for unit, train in rec.spikes.items()
    ]

    def add(name: str, values: Array, units: pq.Quantity, **annotations: str) -> None:
        signal = neo.IrregularlySampledSignal(rec.times * pq.s, values * units, name=name)
        signal.annotate(**annotations)
        segment.irregularlysampledsignals.append(signal)

    length = LENGTHS.get(rec.length_unit, pq.dimensionless)
    add("position", rec.position, length, **{SETTINGS: json.dumps(_settings(rec))})
    if rec.heading is not None:
        add("heading", rec.heading, pq.rad)
    for name, values in rec.track.signals.items():
        add(name, values, pq.dimensionless)
    for name, sampled in rec.sampled_signals.items():
        _add_sampled(segment, name, sampled)
    starts, stops = rec.valid.starts, rec.valid.stops
    valid = neo.Epoch(starts * pq.s, (stops - starts) * pq.s, ["valid"] * len(starts), name="valid")
    segment.epochs.append(valid)
    block = neo.Block(name=rec.name or None)
    block.segments.append(segment)
    return block


def _add_sampled(segment: neo.Segment, name: str, signal: Sampled) -> None:
    """As an AnalogSignal if its clock is even, and else with the time of every sample."""
    start, stop = signal.knot_times[[0, -1]]
    step = (stop - start) / (len(signal.values) - 1)
    shared = {"units": pq.dimensionless, "name": name, PERIOD: float(signal.period or 0)}
    if np.allclose(start + signal.knots * step, signal.knot_times, rtol=0, atol=1e-6 * step):
        clock = {"t_start": start * pq.s, "sampling_period": step * pq.s}
        segment.analogsignals.append(neo.AnalogSignal(signal.values, **clock, **shared))
    else:
        uneven = neo.IrregularlySampledSignal(signal.times() * pq.s, signal.values, **shared)
        segment.irregularlysampledsignals.append(uneven)


def _settings(rec: BaseRecording) -> dict[str, Any]:
    # Counts that can be taken again from what is stored are not also kept as notes.
    log = replace(rec.track.log, warnings=(), missing=0, bridged_gaps=0, untracked_seconds=0)
    return {
        "length_unit": rec.length_unit,
        "arena": rec.arena.to_dict(),
        "max_gap": rec.track.max_gap,
        "max_speed": rec.track.max_speed,
        "notes": log.lines(),
    }
