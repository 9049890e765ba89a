"""Recordings side by side: one arena for all, and which of their units are the same cell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spikedens._arrays import read_only
from spikedens._checks import require_recording
from spikedens.recording.intake.extent import path_within
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.recording.track import Track
from spikedens.space.arena import Arena
from spikedens.space.linearizing import along_path


def on_one_arena(recs: Sequence[Recording]) -> list[Recording]:
    """The recordings in an arena that holds them all, so that their maps have the same bins."""
    for rec in recs:
        require_recording(rec)
    if len(units := {rec.length_unit for rec in recs}) > 1:
        raise ValueError(
            f"The recordings are in {' and '.join(sorted(units))}, so their places cannot be "
            "compared. Load them in one length unit."
        )
    planars = [rec.track.planar for rec in recs if rec.track.planar is not None]
    if len(planars) == len(recs) and any(p.position is not planars[0].position for p in planars):
        recs = _on_one_line(recs, planars)
    arena = Arena.around(*(rec.arena for rec in recs))
    return [rec.with_arena(arena) for rec in recs]


def _on_one_line(recs: Sequence[Recording], planars: Sequence[Track]) -> Sequence[Recording]:
    """Linearized anew and together. Each had found a start and a direction from its own path."""
    if any(each.geometry is not None and each.geometry.is_linear for each in planars):
        return recs  # A maze that was given fixes both.
    path = np.concatenate([path_within(p, r.valid) for p, r in zip(planars, recs, strict=True)])
    position = np.concatenate([each.position for each in planars])
    line, found, _ = along_path(position, path)
    parts = np.split(line, np.cumsum([len(each.position) for each in planars])[:-1])
    arena = found or Arena.infer(line)
    tracks = (
        replace(rec.track, position=read_only(part), geometry=arena.geometry)
        for rec, part in zip(recs, parts, strict=True)
    )
    return [
        rec._with(track=track, arena=arena, valid=Intervals(rec.valid))
        for rec, track in zip(recs, tracks, strict=True)
    ]


def matched_units(first: Recording, second: Recording, matches: Any = None) -> dict[str, str]:
    """The name in `second` of each unit of `first` that has one. By default, equal names match.

    `matches` is a dict, pairs, or a table of two columns. A pair with a blank is no match.
    """
    if matches is None:
        return {unit: unit for unit in first.units if unit in second.spikes}
    if isinstance(matches, dict) and any(isinstance(x, list | tuple) for x in matches.values()):
        matches = zip(*matches.values(), strict=False)  # a table, as its columns
    rows = matches.values.tolist() if hasattr(matches, "columns") else matches
    try:
        rows = [(a, b) for a, b in (rows.items() if hasattr(rows, "items") else rows)]
    except (TypeError, ValueError):
        raise ValueError(
            "matches must pair each unit of the first recording with one of the second: give a "
            "dict, or a table of two columns."
        ) from None
    pairs = [pair for a, b in rows if all(pair := (unit_name(a), unit_name(b)))]
    for rec, names in zip((first, second), zip(*pairs, strict=True), strict=False):
        rec.select(names)  # which names any that it lacks
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"matches has {twice[0]!r} twice, but a unit is only one cell.")
    return dict(pairs)


def unit_name(cell: Any) -> str:
    """A table with blanks holds them as NaN, and whole numbers as floats."""
    if cell is None or str(cell) == "<NA>" or cell != cell:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
