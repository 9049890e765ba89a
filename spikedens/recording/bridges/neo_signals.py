"""The signals of a neo Segment that keep a clock of their own, such as the field potential."""

import re
from typing import Any

import neo
import quantities as pq

from spikedens._arrays import as_seconds
from spikedens._types import Array
from spikedens.recording.bridges.neo_segments import by_name
from spikedens.recording.bridges.to_neo import PERIOD


def signals_of(segment: neo.Segment) -> dict[str, Any]:
    return by_name([*segment.analogsignals, *segment.irregularlysampledsignals], "signal")


def timing_of(signal: Any) -> tuple[Array | float, float | None]:
    """The first time and the rate of an even signal, or else all its times and None."""
    if isinstance(signal, neo.AnalogSignal):
        start, step = as_seconds([signal.t_start, signal.sampling_period], "The signal's clock")
        return float(start), 1 / float(step)
    return as_seconds(signal.times, "The signal's times"), None


def sampled_of(segment: neo.Segment) -> dict[str, tuple[Any, Array, float | None, float | None]]:
    """The times, values, rate and period of each own-clock signal that `to_block` stored."""
    found = {}
    for name, signal in signals_of(segment).items():
        if PERIOD in signal.annotations:
            times, rate = timing_of(signal)
            period = float(signal.annotations[PERIOD]) or None
            found[name] = times, signal.magnitude.ravel(), rate, period
    return found


def potentials_of(segment: neo.Segment) -> dict[str, Any]:
    """The signals that could be the field potential: those named so, and then any in volts."""
    signals = signals_of(segment)
    named = {name: one for name, one in signals.items() if re.search("(?i)lfp|eeg|csc", name)}
    volts = pq.V.simplified.dimensionality
    return named | {
        n: one for n, one in signals.items() if one.units.simplified.dimensionality == volts
    }


def lfp_of(segment: neo.Segment, lfp: bool | int | str) -> tuple[str, tuple[Any, ...]]:
    """The name of the field potential that `from_neo` is asked for, and it as in `sampled_of`."""
    fields = signals_of(segment) if isinstance(lfp, str) else potentials_of(segment)
    name = lfp if isinstance(lfp, str) else next(iter(fields), "")
    channel = 0 if isinstance(lfp, bool | str) else lfp
    if name not in fields or channel not in range(fields[name].shape[1]):
        raise ValueError(
            f"lfp={lfp!r} is neither a signal nor a channel of one in volts. The signals are: "
            f"{', '.join(map(repr, signals_of(segment))) or 'none'}."
        )
    times, rate = timing_of(fields[name])
    return name, (times, fields[name].magnitude[:, channel], rate, None)
