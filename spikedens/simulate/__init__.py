"""Simulated paths, and spikes from a known or a fitted intensity.

>>> cell = GridCell(spacing=45, orientation=10, burst=8)
>>> rec = recording([cell], duration=60)
>>> rec.units, rec.duration
(['grid'], 60.0)
"""

from spikedens.simulate.cells import Cell, GridCell, PlaceCell, UntunedCell
from spikedens.simulate.draws import from_model
from spikedens.simulate.paths import forage
from spikedens.simulate.populations import Population, population
from spikedens.simulate.recordings import demo_recording, recording

__all__ = [
    "Cell",
    "GridCell",
    "PlaceCell",
    "Population",
    "UntunedCell",
    "demo_recording",
    "forage",
    "from_model",
    "population",
    "recording",
]
