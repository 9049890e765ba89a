import os
import sys
from pathlib import Path

import pytest

# Tests run in several processes, and their matrices are too small to gain from threads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings."""
    folder = os.environ.get("SPIKEDENS_RECORDINGS")
    if not folder:
        pytest.skip("set SPIKEDENS_RECORDINGS to the folder of public recordings")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
