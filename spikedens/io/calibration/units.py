"""Which units to keep, and what to call them."""

import hashlib
from collections import Counter
from dataclasses import replace

import numpy as np

from spikedens.io.parts import Spikes
from spikedens.io.request import ReadError, Request, listing

_USUAL_LABELS = {"good", "mua", "noise", "unsorted"}


def chosen_units(spikes: Spikes, request: Request) -> Spikes:
    """The units that were asked for by name or label; by default, all that were not rejected."""
    names = request.option("units")
    if names and spikes.frames:  # They may be given as a recording shows them.
        names = [name if name in spikes.trains else name.rpartition(":")[2] for name in names]
    if unknown := [name for name in names or () if name not in spikes.trains]:
        raise ReadError(f"it has no unit {listing(unknown)}; it has {listing(spikes.trains)}")
    kept = list(spikes.trains) if names is None else list(dict.fromkeys(names))
    if spikes.labels:
        label = {name: spikes.labels.get(name, "unlabelled") for name in kept}
        wanted = {word.lower() for word in request.option("labels", ())}
        if wanted:
            kept = [name for name in kept if label[name].lower() in wanted]
        elif names is None:
            kept = [name for name in kept if label[name].lower() not in spikes.rejected]
        found = {word.lower() for word in spikes.labels.values()}
        if odd := wanted - found - _USUAL_LABELS:
            raise ReadError(f"no unit is labelled {listing(odd)}, only {listing(sorted(found))}")
        if not kept:
            raise ReadError(
                f"its units are all labelled {listing(sorted({*label.values()}))}, and none is "
                "kept. Sort the spikes, or say which labels to keep with labels="
            )
        _note_labels(label, kept, request)
    return replace(spikes, trains={name: spikes.trains[name] for name in kept})


def _note_labels(label: dict[str, str], kept: list[str], request: Request) -> None:
    def tally(counts: Counter[str]) -> str:
        return ", ".join(f"{count:,} {word}" for word, count in counts.most_common(8))

    taken = Counter(label[name] for name in kept)
    left = Counter(label.values()) - taken
    request.note(
        f"Units by label: {tally(taken)}" + (f"; left out: {tally(left)}." if left else ".")
    )


def session_prefix(spikes: Spikes, request: Request) -> str:
    """What to put before the names of imaged cells that are only column numbers.

    Equal names are taken as one cell across sessions, and equal columns seldom are. So each session
    gets a tag of its own, which is made from its events and is the same at every reading.
    """
    if spikes.frames is None:
        return ""
    if (given := request.option("cell_prefix")) is not None:
        return str(given)
    if not spikes.frames.numbered:
        return ""
    events = np.concatenate([*spikes.trains.values(), [spikes.frames.count]]).astype("<i8")
    tag = f"s{hashlib.sha256(events.tobytes()).hexdigest()[:5]}:"
    request.note(
        f"Cells are named {tag!r} and their number, so that none is matched with another "
        "session's. If the numbers are the same cells, open each with the same cell_prefix=."
    )
    return tag
