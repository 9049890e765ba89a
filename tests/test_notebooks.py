import os
from pathlib import Path

import pytest

nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

NOTEBOOKS = sorted((Path(__file__).parents[1] / "examples").glob("*.ipynb"))


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_is_stored_bare_and_runs(file, tmp_path, monkeypatch, request):
    if "SPIKEDENS_RECORDINGS" in file.read_text("utf-8"):
        monkeypatch.setenv("SPIKEDENS_RECORDINGS", str(request.getfixturevalue("recordings")))
    notebook = nbformat.read(file, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that figures appear, as for a user
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 3
    if folder := os.environ.get("SPIKEDENS_NOTEBOOKS"):  # for the manual, which shows the outputs
        nbformat.write(notebook, Path(folder, file.name))
