"""Simulated cells on a path."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from spikedens._types import Seed
from spikedens.recording.recording import Recording
from spikedens.simulate.cells import Cell, GridCell, PlaceCell, UntunedCell
from spikedens.simulate.paths import DURATION, forage
from spikedens.space.arena import Arena


def recording(
    cells: Cell | Iterable[Cell],
    path: Recording | None = None,
    *,
    duration: float | None = None,
    arena: Arena | None = None,
    random_state: Seed = 0,
) -> Recording:
    """The spikes of `cells` along the `path` of any recording, or along a new `forage`."""
    if path is not None and (duration is not None or arena is not None):
        raise ValueError("A path has its own duration and arena. Leave those out, or the path.")
    rng = np.random.default_rng(random_state)
    path = path or forage(DURATION if duration is None else duration, arena, random_state=rng)
    spikes = {}
    for cell in [cells] if isinstance(cells, Cell) else cells:
        if cell.name in spikes:
            raise ValueError(f"Two cells are both named {cell.name!r}. Give each its own name=.")
        spikes[cell.name] = cell.fire(path, rng)
    return path.with_spikes(spikes)


def demo_recording(duration: float = 1200.0, random_state: Seed = 0) -> Recording:
    """Two grid cells, a place cell and an untuned cell, all bursting, in a 150 cm circle."""
    cells = [
        GridCell(50, 10, (8, -5), peak=10, burst=8, name="grid_a"),
        GridCell(70, 35, (-20, 12), peak=12, burst=4, name="grid_b"),
        PlaceCell((25, 30), 14, peak=12, burst=8),
        UntunedCell(1.5, burst=25),
    ]
    arena = Arena.circle((0, 0), 75)
    return recording(cells, duration=duration, arena=arena, random_state=random_state)
