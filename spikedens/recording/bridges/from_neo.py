"""The arguments of a `Recording`, from a neo Block or Segment."""

from collections.abc import Sequence
from typing import Any

import neo
import quantities as pq

from spikedens._arrays import in_unit
from spikedens.recording.bridges.neo_segments import epochs_of, spikes_of
from spikedens.recording.bridges.neo_signals import signals_of
from spikedens.recording.bridges.neo_tracking import tracking_of


def arguments(
    source: Any, chosen: neo.Segment, signal: Any, epochs: Any, used: Sequence[str]
) -> dict[str, Any]:
    """The arguments of a `Recording`, given the options of `Recording.from_neo`."""
    tracking = tracking_of(chosen, signal, used)
    if tracking is None:
        raise ValueError(
            "No signal is in a unit of length or is named like a position. Name one with signal=; "
            f"the segment has: {', '.join(map(repr, signals_of(chosen))) or 'none'}."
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
