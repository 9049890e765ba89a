"""Translation between neo's objects and the arguments of a `Recording`."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

import neo
import numpy as np
import quantities as pq

from spikedens._arrays import as_floats, as_seconds, in_unit
from spikedens._types import Array
from spikedens.recording.core import BaseRecording
from spikedens.recording.intervals import Intervals
from spikedens.recording.signals import Sampled, on_clock
from spikedens.space.arena import Arena

_SETTINGS = "spikedens"  # the annotation of the position that holds what neo has no place for
_PERIOD = "spikedens_period"  # marks a signal with a clock of its own; 0 if it has no period
_BIN_WIDTH = "spikedens_bin_width"
_LENGTHS = {"m": pq.m, "cm": pq.cm, "mm": pq.mm, "um": pq.um}
_POSITION_NAME = re.compile(r"(?<![a-z])(pos|position|tracking|location|xy|x|y)(?![a-z])", re.I)
_UNIT_ANNOTATIONS = ("unit_name", "unit_id", "cluster_id")


def to_block(rec: BaseRecording) -> neo.Block:
    """One segment with the spike trains, the cleaned tracking, and the valid time as an epoch."""
    segment = neo.Segment(name=rec.name or None)
    start = min([rec.times[0], *(train[0] for train in rec.spikes.values() if len(train))])
    stop = max([rec.times[-1], *(train[-1] for train in rec.spikes.values() if len(train))])
    binned = {_BIN_WIDTH: rec.bin_width} if rec.bin_width else {}
    segment.spiketrains = [
        neo.SpikeTrain(train.copy(), units="s", t_start=start, t_stop=stop, name=unit, **binned)
        for unit, train in rec.spikes.items()
    ]

    def add(name: str, values: Array, units: pq.Quantity, **annotations: str) -> None:
        signal = neo.IrregularlySampledSignal(rec.times * pq.s, values * units, name=name)
        signal.annotate(**annotations)
        segment.irregularlysampledsignals.append(signal)

    length = _LENGTHS.get(rec.length_unit, pq.dimensionless)
    add("position", rec.position, length, **{_SETTINGS: json.dumps(_settings(rec))})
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
    shared = {"units": pq.dimensionless, "name": name, _PERIOD: float(signal.period or 0)}
    if np.allclose(start + signal.knots * step, signal.knot_times, rtol=0, atol=1e-6 * step):
        clock = {"t_start": start * pq.s, "sampling_period": step * pq.s}
        segment.analogsignals.append(neo.AnalogSignal(signal.values, **clock, **shared))
    else:
        uneven = neo.IrregularlySampledSignal(signal.times() * pq.s, signal.values, **shared)
        segment.irregularlysampledsignals.append(uneven)


def timing_of(signal: Any) -> tuple[Array | float, float | None]:
    """The first time and the rate of an even signal, or else all its times and None."""
    if isinstance(signal, neo.AnalogSignal):
        start, step = as_seconds([signal.t_start, signal.sampling_period], "The signal's clock")
        return float(start), 1 / float(step)
    return as_seconds(signal.times, "The signal's times"), None


def sampled_of(segment: neo.Segment) -> dict[str, tuple[Any, Array, float | None, float | None]]:
    """The times, values, rate and period of each own-clock signal that `to_block` stored."""
    found = {}
    for name, signal in _signals(segment).items():
        if _PERIOD in signal.annotations:
            times, rate = timing_of(signal)
            period = float(signal.annotations[_PERIOD]) or None
            found[name] = times, signal.magnitude.ravel(), rate, period
    return found


def bin_width_of(segment: neo.Segment) -> float | None:
    """The width of the bins that `to_block` made the spike trains from, if it did."""
    widths = [train.annotations.get(_BIN_WIDTH, 0) for train in segment.spiketrains]
    return float(max(widths, default=0)) or None


def potentials_of(segment: neo.Segment) -> dict[str, Any]:
    """The signals that could be the field potential: those named so, and then any in volts."""
    signals = _signals(segment)
    named = {name: one for name, one in signals.items() if re.search("(?i)lfp|eeg|csc", name)}
    volts = pq.V.simplified.dimensionality
    return named | {
        n: one for n, one in signals.items() if one.units.simplified.dimensionality == volts
    }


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


def lfp_of(segment: neo.Segment, lfp: bool | int | str) -> tuple[str, tuple[Any, ...]]:
    """The name of the field potential that `from_neo` is asked for, and it as in `sampled_of`."""
    fields = _signals(segment) if isinstance(lfp, str) else potentials_of(segment)
    name = lfp if isinstance(lfp, str) else next(iter(fields), "")
    channel = 0 if isinstance(lfp, bool | str) else lfp
    if name not in fields or channel not in range(fields[name].shape[1]):
        raise ValueError(
            f"lfp={lfp!r} is neither a signal nor a channel of one in volts. The signals are: "
            f"{', '.join(map(repr, _signals(segment))) or 'none'}."
        )
    times, rate = timing_of(fields[name])
    return name, (times, fields[name].magnitude[:, channel], rate, None)


def arguments(
    source: Any, chosen: neo.Segment, signal: Any, epochs: Any, used: Sequence[str]
) -> dict[str, Any]:
    """The arguments of a `Recording`, given the options of `Recording.from_neo`."""
    tracking = tracking_of(chosen, signal, used)
    if tracking is None:
        raise ValueError(
            "No signal is in a unit of length or is named like a position. Name one with signal=; "
            f"the segment has: {', '.join(map(repr, _signals(chosen))) or 'none'}."
        )
    if isinstance(epochs, str):
        epochs = epochs_of(chosen, epochs)
        if epochs is not None and "arena" not in tracking:  # only `to_block` stores an arena
            tracking["notes"].append("Took the valid time from the neo epochs.")
    name = source.name or chosen.name or ""
    return {**tracking, "spikes": spikes_of(chosen), "epochs": epochs, "name": name}


def in_length_unit(found: dict[str, Any], unit: str) -> dict[str, Any]:
    """The `arguments`, with a position that declares its unit converted to `unit`."""
    if found["length_unit"] in (unit, "a.u.", "px"):
        return found
    scale = float(in_unit(pq.Quantity(1.0, found["length_unit"]), unit, "The position"))
    kept = {name: value for name, value in found.items() if name not in ("arena", "max_speed")}
    return kept | {"position": found["position"] * scale}


def pick_segment(source: Any, index: int | None) -> neo.Segment:
    """`source` itself, or the only segment of a block, or the one at `index`."""
    if not isinstance(source, neo.Block | neo.Segment):
        raise ValueError(f"A {type(source).__name__} is not a neo Block or Segment. Pass one.")
    segments = source.segments if isinstance(source, neo.Block) else [source]
    if index is None and len(segments) == 1:
        return segments[0]
    if index is None or index not in range(len(segments)):
        choices = ", ".join(f"{i} ({one.name or 'unnamed'})" for i, one in enumerate(segments))
        raise ValueError(f"Pick one of the segments with segment=. They are: {choices or 'none'}.")
    return segments[index]


def spikes_of(segment: neo.Segment) -> dict[str, Array]:
    """The spike times in seconds of each unit."""
    groups = getattr(getattr(segment, "block", None), "groups", [])
    # In neo a unit is a Group that holds one train for each segment.
    owners = {id(train): group for group in groups for train in group.spiketrains}
    members = Counter(id(owners.get(id(train))) for train in segment.spiketrains)

    def name_of(train: Any) -> Any:
        group = owners.get(id(train))
        names = [train.name or None, *map(train.annotations.get, _UNIT_ANNOTATIONS)]
        names += [group.name] if group is not None and members[id(group)] == 1 else []
        return next((name for name in names if name is not None), None)

    trains = _by_name(list(segment.spiketrains), "unit", name_of)
    return {name: as_seconds(train, f"Spike train {name!r}") for name, train in trains.items()}


def tracking_of(
    segment: neo.Segment, signal: str | Sequence[str] | None, used: Sequence[str] = ()
) -> dict[str, Any] | None:
    """The `Recording` arguments from the signals not yet `used`, or None without a position."""
    signals = _signals(segment)
    signals = {n: s for n, s in signals.items() if n not in used and _PERIOD not in s.annotations}
    names = _position_names(signals, signal)
    if not names:
        return None
    parts = [signals.pop(name) for name in names]
    first, times = parts[0], as_seconds(parts[0].times, "The position's times")
    if sum(part.shape[1] for part in parts) > 2 or not all(_on_clock(p, times) for p in parts):
        raise ValueError(
            f"The position {names} has {sum(part.shape[1] for part in parts)} channels. It must "
            "have one or two, on one clock: slice it, or pick another with signal=."
        )
    unit = first.dimensionality.string
    columns = [as_floats(in_unit(part, unit, "The position"), "The position") for part in parts]
    position = np.hstack(columns)
    if [str(name).lower() for name in first.array_annotations.get("channel_names", [])] == [*"yx"]:
        position = position[:, ::-1]
    found: dict[str, Any] = {"times": times, "position": position, "notes": []}
    found |= {"length_unit": "a.u." if unit == "dimensionless" else unit, "signals": {}}
    found |= _stored_settings(first)
    found["notes"] += _shorter_trains(segment, times)
    if signal is None and signals and not _is_named_position(names[0]):
        found["notes"].append(f"Took {names[0]!r} as the position, since it is a length.")
    for name, other in signals.items():
        single = other.shape[1] == 1 and not np.isnan(other.magnitude).all()
        if single and _is_heading(name, other) and "heading" not in found:
            own_times = as_seconds(other.times, "times")
            heading = on_clock(own_times, in_unit(other, "rad", name), times, 2 * np.pi)
            if np.isfinite(heading).any():
                found["heading"] = (
                    heading % (2 * np.pi) if np.nanmax(abs(heading)) > 4 * np.pi else heading
                )
                continue
        if single and _on_clock(other, times):
            found["signals"][name] = other.magnitude.ravel()
        else:
            found["notes"].append(f"Left out {name!r}: it is not one value a tracking sample.")
    return found


def _shorter_trains(segment: neo.Segment, times: Array) -> list[str]:
    """A note if a train's limits leave out much of the tracking.

    They cannot be taken as valid time, since they are often just set to the first and last spike.
    """
    start, stop = np.nanmin(times, initial=np.inf), np.nanmax(times, initial=-np.inf)
    limits = [as_seconds([one.t_start, one.t_stop], "t_stop") for one in segment.spiketrains]
    short = [(a, b) for a, b in limits if min(b, stop) - max(a, start) < 0.9 * (stop - start)]
    if not short:
        return []
    return [
        f"{len(short):,} spike train(s) span less than the tracking, one from {short[0][0]:g} to "
        f"{short[0][1]:g} s. If they were not recorded outside that, limit the time with epochs=."
    ]


def spans_of(segment: neo.Segment) -> dict[str, neo.Epoch]:
    """The Epochs by name, without those that only mark instants."""
    epochs = _by_name(list(segment.epochs), "epoch")
    return {name: one for name, one in epochs.items() if not len(one) or np.any(one.durations)}


def epochs_of(segment: neo.Segment, choice: str) -> Intervals | None:
    """The Epoch or label `choice`, or for "auto" the only Epoch. None stands for all the time."""
    epochs = spans_of(segment)
    if choice == "auto" and len(epochs) < 2:
        return next(map(Intervals, epochs.values()), None)
    if choice in epochs:
        return Intervals(epochs[choice])
    labelled = [one[one.labels == choice] for one in epochs.values() if choice in one.labels]
    if labelled:
        return Intervals(np.vstack([Intervals(one).pairs for one in labelled]))
    if choice == "all":
        return None
    labels = sorted({str(label) for one in epochs.values() for label in one.labels})
    raise ValueError(
        f"Say which epochs are valid time with epochs=: a name among {list(epochs)}, a label "
        f"among {labels[:20]}, or 'all' for all the time."
    )


def _by_name(
    objects: list[Any], kind: str, name_of: Callable[[Any], Any] = attrgetter("name")
) -> dict[str, Any]:
    """The objects by name. One without a name of its own is told apart by its place."""
    names = ["" if name is None else str(name) for name in map(name_of, objects)]
    uses = Counter(names)
    found = {}
    for i, (name, one) in enumerate(zip(names, objects, strict=True)):
        if not name or uses[name] > 1:
            name = f"{name or kind}_{i}"
            while name in uses or name in found:
                name += "_"
        found[name] = one
    return found


def _signals(segment: neo.Segment) -> dict[str, Any]:
    return _by_name([*segment.analogsignals, *segment.irregularlysampledsignals], "signal")


def _position_names(signals: dict[str, Any], wanted: str | Sequence[str] | None) -> list[str]:
    if wanted is not None:
        names = [wanted] if isinstance(wanted, str) else list(wanted)
        if not set(names) <= set(signals):
            raise ValueError(f"signal={wanted!r} is not among the signals: {list(signals)}.")
        return names
    named = [name for name in signals if _is_named_position(name)]
    lengths = [name for name, one in signals.items() if _is_length(one)]
    pixels = [name for name in named if not signals[name].dimensionality.simplified]
    names = (
        [name for name, one in signals.items() if _SETTINGS in one.annotations]
        or [name for name in lengths if name in named]
        or lengths + pixels
        or named
    )
    pairs = [[x, y] for x in names for y in names if _are_x_and_y(x.lower(), y.lower())]
    # Other lengths that are one number a sample, such as a pupil's width, are no rival to a pair.
    if len(pairs) == 1 and all(signals[name].shape[1] == 1 for name in names):
        has_z = any(_are_x_and_y(pairs[0][0].lower(), name.lower(), "z") for name in signals)
        if not has_z:
            return pairs[0]
    if len(names) > 1:
        raise ValueError(f"Several signals could be the position: {names}. Pick one with signal=.")
    return names


def _is_named_position(name: str) -> bool:
    return bool(_POSITION_NAME.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))


def _are_x_and_y(first: str, second: str, axis: str = "y") -> bool:
    return any(first[:i] + axis + first[i + 1 :] == second for i, c in enumerate(first) if c == "x")


def _is_length(signal: Any) -> bool:
    return bool(signal.dimensionality.simplified == pq.m.dimensionality)


def _is_heading(name: str, signal: Any) -> bool:
    is_angle = signal.dimensionality in (pq.rad.dimensionality, pq.deg.dimensionality)
    return is_angle and bool(re.search("head|dir|hd", name, re.I))


def _on_clock(signal: Any, times: Array) -> bool:
    return len(signal) == len(times) and np.allclose(
        as_seconds(signal.times, "times"), times, rtol=0, atol=1e-6, equal_nan=True
    )


def _stored_settings(position: Any) -> dict[str, Any]:
    if _SETTINGS not in position.annotations:
        return {}
    try:
        stored = json.loads(position.annotations[_SETTINGS])
        settings = {
            "max_gap": float(stored["max_gap"]),
            "notes": [str(note) for note in stored["notes"]],
        }
        # Lengths hold only while the position has not been rescaled since it was written.
        unit = str(stored["length_unit"])
        if position.dimensionality == _LENGTHS.get(unit, pq.dimensionless).dimensionality:
            settings["length_unit"], settings["max_speed"] = unit, float(stored["max_speed"])
            settings["arena"] = Arena.from_dict(stored["arena"])
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"The position's annotation {_SETTINGS!r} is damaged ({error}). Delete it."
        ) from None
    return settings
