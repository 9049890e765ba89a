"""The position among the signals of a neo Segment, and what goes with it."""

import json
import re
from collections.abc import Sequence
from typing import Any

import neo
import numpy as np
import quantities as pq

from spikedens._arrays import as_floats, as_seconds, in_unit
from spikedens._types import Array
from spikedens.recording.bridges.neo_signals import signals_of
from spikedens.recording.bridges.to_neo import LENGTHS, PERIOD, SETTINGS
from spikedens.recording.signals import on_clock
from spikedens.space.arena import Arena

_POSITION_NAME = re.compile(r"(?<![a-z])(pos|position|tracking|location|xy|x|y)(?![a-z])", re.I)


def tracking_of(
    segment: neo.Segment, signal: str | Sequence[str] | None, used: Sequence[str] = ()
) -> dict[str, Any] | None:
    """The `Recording` arguments from the signals not yet `used`, or None without a position."""
    signals = signals_of(segment)
    signals = {n: s for n, s in signals.items() if n not in used and PERIOD not in s.annotations}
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
        [name for name, one in signals.items() if SETTINGS in one.annotations]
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
    if SETTINGS not in position.annotations:
        return {}
    try:
        stored = json.loads(position.annotations[SETTINGS])
        settings = {
            "max_gap": float(stored["max_gap"]),
            "notes": [str(note) for note in stored["notes"]],
        }
        # Lengths hold only while the position has not been rescaled since it was written.
        unit = str(stored["length_unit"])
        if position.dimensionality == LENGTHS.get(unit, pq.dimensionless).dimensionality:
            settings["length_unit"], settings["max_speed"] = unit, float(stored["max_speed"])
            settings["arena"] = Arena.from_dict(stored["arena"])
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"The position's annotation {SETTINGS!r} is damaged ({error}). Delete it."
        ) from None
    return settings
