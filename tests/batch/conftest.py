import pytest

import spikedens as sd
from tests.report.helpers import QUICK, small_recording


@pytest.fixture(scope="session")
def rec():
    return small_recording()


@pytest.fixture(scope="session")
def first_run(rec, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    return sd.analyze(rec, out=folder, **QUICK), folder
