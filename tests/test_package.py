"""The package as a whole: its layers, its start-up, and where it can be installed."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spikedens as sd

PACKAGE = Path(sd.__file__).parent
LAYERS = [
    "density",
    "space",
    "recording",
    "io",
    "intensity",
    "evaluation",
    "spatial",
    "simulate",
    "report",
]


def run(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_the_layers_before_it(layer):
    files = [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]
    imported = {
        statement.module.split(".")[1]
        for file in files
        for statement in ast.parse(file.read_text("utf-8")).body
        if isinstance(statement, ast.ImportFrom) and statement.module.startswith("spikedens.")
    }
    assert imported
    assert {name for name in imported if name[0] != "_"} <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_importing_loads_no_heavy_library():
    code = "import sys, spikedens.cli; print({'numpy', 'scipy', 'pandas'} & set(sys.modules))"
    assert run(code) == "set()"


def test_every_public_name_exists():
    assert all(getattr(sd, name) for name in sd.__all__)


def test_a_fit_works_where_no_cache_can_be_written(tmp_path):
    copy = tmp_path / "spikedens"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the place of each folder stops even the superuser.
    for marker in copy.rglob("__init__.py"):
        marker.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    names = "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"
    environment = os.environ | dict.fromkeys(names, str(tmp_path / "home"))
    code = (
        "import spikedens as sd; rec = sd.simulate.demo_recording(60);"
        "print(sd.__file__, sd.make_model().fit(rec, 'place').score(rec) > 0)"
    )
    assert run(code, cwd=tmp_path, env=environment) == f"{copy / '__init__.py'} True"
    assert not list(tmp_path.rglob("*.nbi"))
