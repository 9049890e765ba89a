"""Where a model's training path went and its spikes fell: enough to label a map of any bins."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from spikedens._types import Array, State
from spikedens.recording.occupancy import seconds_in
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.grid import Grid

_CELLS = 400  # along the arena's longest side. Saved models rely on it.
_SLIVER = 1e-6  # of a cell: a smaller overlap with a bin is rounding error


class Footprint:
    """The seconds in each cell of a fine grid, and the place of each spike.

    They are taken from the recording only when first needed, since most fits draw no map.
    """

    def __init__(self, rec: Recording, unit: str) -> None:
        self._rec, self._unit, self._arena = rec.select(unit), unit, rec.arena

    @classmethod
    def restored(cls, arena: Arena, state: State) -> Self:
        footprint = object.__new__(cls)
        footprint._arena = arena
        footprint.state = {name: state[name] for name in ("visits", "spike_places")}
        return footprint

    def __reduce__(self) -> tuple[Any, ...]:
        return Footprint.restored, (self._arena, self.state)

    @cached_property
    def state(self) -> State:
        """``visits`` has a row of (place, seconds) for each visited cell."""
        cells = Grid(self._arena, self._arena.size / _CELLS)
        seconds = seconds_in(cells, self._rec)
        visited = np.nonzero(seconds)
        places = [centres[bins] for centres, bins in zip(cells.centres, visited, strict=True)]
        spike_places = self._rec.position_at(self._rec.valid_spikes(self._unit))
        return {
            "visits": np.column_stack([*places, seconds[visited]]),
            "spike_places": spike_places,
        }

    def on(self, grid: Grid) -> tuple[Array, Array]:
        """The seconds and the spikes in each bin."""
        visits, side = self.state["visits"], self._arena.size / _CELLS
        shares = [_overlaps(x, side, edges) for x, edges in zip(visits.T, grid.edges, strict=False)]
        seconds = shares[0].T * visits[:, -1]
        seconds = seconds.sum(axis=1) if len(shares) == 1 else (seconds @ shares[1]).toarray()
        return seconds, grid.total(self.state["spike_places"])


def _overlaps(centres: Array, side: float, edges: Array) -> sparse.csr_array:
    """The share (cells, bins) of each cell that lies in each bin, along one axis."""
    distinct, which = np.unique(centres, return_inverse=True)
    shares = np.diff(((edges - distinct[:, None]) / side + 0.5).clip(0, 1))
    return sparse.csr_array(np.where(shares > _SLIVER, shares, 0))[which]
