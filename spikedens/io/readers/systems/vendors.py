"""Plexon, NeuroExplorer, Spike2 and Blackrock, through neo's readers."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from spikedens.io.parts import NOISE, Contents, Format
from spikedens.io.readers.general.neo import advice, from_segment, holding, one_segment
from spikedens.io.request import Request

#: neo is never left to pick a class, since some of its own unpickle or evaluate what they read.
_READERS = {
    ".plx": "PlexonIO",
    ".nex": "NeuroExplorerIO",
    ".smr": "Spike2IO",
    ".nev": "BlackrockIO",
}
#: All of them keep unsorted spikes as unit 0 of a channel, and Blackrock noise as unit 255.
_CODES = {0: "unsorted", 255: "noise"}
#: Plexon's programs name a channel's units a, b, c, and its unsorted spikes U or i.
_NAMED_UNSORTED = re.compile(r"(?:sig|T?E?T?SPK|Channel)_?\d+[Ui](?:_wf)?")


def read(path: Path, request: Request) -> Contents:
    """Read the spike trains, and no raw signal but the position or the field potential."""
    import neo

    reader = getattr(neo.io, _READERS[path.suffix.lower()])(str(path))
    segment = one_segment([reader.read_block(lazy=True)], request)
    signals = {str(signal.name): signal for signal in segment.analogsignals}
    request.found("Signals", signals)
    trains = [train.load() for train in segment.spiketrains] if request.spikes else []
    trains, chosen = _named([train for train in trains if len(train)]), []
    if request.tracking and request.option("signal"):
        chosen = [request.choose("signal", signals, "signals").load()]
        request.took("position", str(chosen[0].name))
    contents = from_segment(holding(trains, chosen), replace(request, lfp=False))
    if request.lfp:
        slowest_first = sorted(signals.values(), key=lambda signal: float(signal.sampling_rate))
        contents.lfp = from_segment(holding([], slowest_first), request.only("lfp")).lfp
    if contents.spikes:
        labels = dict(zip(contents.spikes.trains, map(_label, trains), strict=True))
        contents.spikes = replace(contents.spikes, labels=labels, rejected=(*NOISE, "unsorted"))
    contents.advice = advice(list(signals))
    return contents


def _number(train: Any) -> int | None:
    """A unit's number on its channel, which neo gives only as the end of "ch1#2"."""
    found = re.search(r"ch\d+#(\d+)", f"{train.annotations.get('id')} {train.name}")
    return int(found[1]) if found else None


def _label(train: Any) -> str:
    by_name = "unsorted" if _NAMED_UNSORTED.fullmatch(str(train.name)) else "sorted"
    number = _number(train)
    return by_name if number is None else _CODES.get(number, "sorted")


def _named(trains: list[Any]) -> list[Any]:
    """The trains, with a unit's number behind the name of a channel that has several."""
    sorted_on = Counter(train.name for train in trains if _label(train) == "sorted")
    for train in trains:
        shared = sorted_on[train.name] > (_label(train) == "sorted")
        if shared and _number(train) is not None:
            train.name = f"{train.name}_{_number(train)}"
    return trains


FORMATS = (
    Format(
        "Plexon, NeuroExplorer, Spike2 or Blackrock",
        "|".join(map(re.escape, _READERS)),
        read,
        rank=1,
    ),
)
