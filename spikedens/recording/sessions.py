"""Recordings side by side: one arena for all, and which of their units are the same cell."""

from collections.abc import Sequence
from typing import Any

from spikedens._checks import require_recording
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena


def on_one_arena(recs: Sequence[Recording]) -> list[Recording]:
    """The recordings in an arena that holds them all, so that their maps have the same bins."""
    for rec in recs:
        require_recording(rec)
    if len(units := {rec.length_unit for rec in recs}) > 1:
        raise ValueError(
            f"The recordings are in {' and '.join(sorted(units))}, so their places cannot be "
            "compared. Load them in one length unit."
        )
    arena = Arena.around(*(rec.arena for rec in recs))
    return [rec.with_arena(arena) for rec in recs]


def matched_units(first: Recording, second: Recording, matches: Any = None) -> dict[str, str]:
    """The name in `second` of each unit of `first` that has one. By default, equal names match.

    `matches` is a dict, pairs, or a table of two columns. A pair with a blank is no match.
    """
    if matches is None:
        return {unit: unit for unit in first.units if unit in second.spikes}
    rows = matches.values.tolist() if hasattr(matches, "columns") else matches
    try:
        rows = [(a, b) for a, b in (rows.items() if hasattr(rows, "items") else rows)]
    except (TypeError, ValueError):
        raise ValueError(
            "matches must pair each unit of the first recording with one of the second: give a "
            "dict, or a table of two columns."
        ) from None
    pairs = [pair for a, b in rows if all(pair := (_name(a), _name(b)))]
    for rec, names in zip((first, second), zip(*pairs, strict=True), strict=False):
        rec.select(names)  # which names any that it lacks
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"matches has {twice[0]!r} twice, but a unit is only one cell.")
    return dict(pairs)


def _name(cell: Any) -> str:
    """A table with blanks holds them as NaN, and whole numbers as floats."""
    if cell is None or str(cell) == "<NA>" or cell != cell:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
