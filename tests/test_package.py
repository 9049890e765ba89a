"""The package as a whole: its start-up, and where it can be installed."""

import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import spikedens as sd

PACKAGE = Path(sd.__file__).parent


def run(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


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


def test_no_modules_import_each_other_in_a_circle():
    graph = pytest.importorskip("grimp").build_graph(
        "spikedens", exclude_type_checking_imports=True, cache_dir=None
    )
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 200
