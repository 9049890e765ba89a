from functools import cache

import pytest

import spikedens as sd
from spikedens.simulate import GridCell


@pytest.fixture(scope="session")
def cell():
    return GridCell(45, 10, peak=12, burst=8, name="cell")


@pytest.fixture(scope="session")
def rec(cell):
    """Ten simulated minutes of one bursting grid cell."""
    return sd.simulate.recording(cell, duration=600, random_state=1)


@pytest.fixture(scope="session")
def fitted(rec):
    """Each named model, fitted once to the first 80%."""
    return cache(lambda name: sd.make_model(name).fit(rec.split(0.8)[0]))
