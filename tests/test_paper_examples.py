import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

FOLDER = Path(__file__).parents[1] / "examples" / "papers"
SCRIPTS = sorted(FOLDER.glob("[a-z]*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_quick_mode_draws_its_figures(script, tmp_path, monkeypatch):
    out = tmp_path / "new" / "folder"
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [str(script), "--quick", "--out", str(out)])
    runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    figures = list(out.glob("*.png"))
    assert figures
    for figure in figures:
        assert plt.imread(figure)[..., :3].std() > 0.02, f"{figure.name} is blank"


def test_the_readme_lists_every_script():
    readme = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert SCRIPTS
    assert [script.name for script in SCRIPTS if script.name not in readme] == []
