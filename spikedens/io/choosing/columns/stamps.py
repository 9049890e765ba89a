"""A table of the time of each frame, as Miniscope and Bonsai write one beside a video."""

import re

import numpy as np

from spikedens.io.choosing.columns.rows import few_groups
from spikedens.io.choosing.variables import is_usual, rises, stem, usual
from spikedens.io.parts import Stamps
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.tables.table import Table


def read(table: Table, request: Request) -> Stamps:
    """The one column of times, in the rows of one camera."""
    table.require_full_rows()
    for camera in (name for name in table if stem(name) in ("cam", "camera")):
        if groups := few_groups(table, camera):
            choices = {name: code for code, name in enumerate(groups[1])}
            table = table.rows(groups[0] == request.choose("camera", choices, "cameras"))
            request.took("camera", camera)
    name, frame = _times(table), usual("frame", table)
    request.took("times", name)
    stamps = Stamps(table[name].copy(), *table.clock(name), table[frame] if frame else None)
    if stem(name) == "sysclock":
        # Miniscope's first software counts milliseconds, and stamps frame 1 by an older clock.
        stamps.clock = 1000.0
        if len(stamps.ticks) > 1 and stamps.ticks[0] > stamps.ticks[1]:
            stamps.ticks[0] = 0
            request.note("The first frame's time came after the second's, and was set to 0.")
    return stamps


def _times(table: Table) -> str:
    free = [name for name in table if not is_usual("frame", name)]
    likely = (
        [name for name in free if is_usual("t", name)]
        or [name for name in free if re.search("(?i)time|clock|stamp", name)]
        or (free if len(table) == 1 else [name for name in free if _ticks(table, name)])
    )
    if len(likely) != 1:
        raise ReadError(
            f"it should have one column of times, but has {listing(likely or table)}. "
            "Save that column alone, or pass its values"
        )
    return likely[0]


def _ticks(table: Table, name: str) -> bool:
    """Whether a column rises, but does not just count the rows."""
    if table.kind(name) == "text":
        return False
    values = table[name]
    counts = table.kind(name) == "whole" and set(np.diff(values[:10])) == {1.0}
    return rises(values) and not counts
