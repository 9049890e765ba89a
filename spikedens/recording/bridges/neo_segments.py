"""The spike trains and the epochs of a neo Segment."""

from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import neo
import numpy as np

from spikedens._arrays import as_seconds
from spikedens._types import Array
from spikedens.recording.bridges.to_neo import BIN_WIDTH
from spikedens.recording.intervals import Intervals

_UNIT_ANNOTATIONS = ("unit_name", "unit_id", "cluster_id")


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

    trains = by_name(list(segment.spiketrains), "unit", name_of)
    return {name: as_seconds(train, f"Spike train {name!r}") for name, train in trains.items()}


def bin_width_of(segment: neo.Segment) -> float | None:
    """The width of the bins that `to_block` made the spike trains from, if it did."""
    widths = [train.annotations.get(BIN_WIDTH, 0) for train in segment.spiketrains]
    return float(max(widths, default=0)) or None


def spans_of(segment: neo.Segment) -> dict[str, neo.Epoch]:
    """The Epochs by name, without those that only mark instants."""
    epochs = by_name(list(segment.epochs), "epoch")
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


def by_name(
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
