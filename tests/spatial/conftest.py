import pytest

from spikedens import simulate


@pytest.fixture(scope="session")
def rec():
    """Ten simulated minutes in a 100 cm box, with units that fire well, hardly and never."""
    cells = [
        simulate.PlaceCell((80, 20), 10, burst=5),
        simulate.GridCell(45, 20, burst=5),
        simulate.UntunedCell(3, burst=25),
    ]
    rec = simulate.recording(cells, duration=600)
    few = {"silent": [], "one": [100.0], "three": [100.0, 100.5, 101.0]}
    return rec.with_spikes({**rec.spikes, **few})
