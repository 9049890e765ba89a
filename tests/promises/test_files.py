"""What a release stored opens in every later one. `record.py` wrote the fixtures."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

import spikedens as sd
from tests.promises.record import FIXTURES, MODELS, TIMES, recording


@pytest.mark.parametrize(("version", "arena", "name"), [(v, *m) for v in MODELS for m in MODELS[v]])
def test_a_saved_model_predicts_the_same(version, arena, name, tmp_path):
    known = json.loads((FIXTURES / f"models-{version}.json").read_text())[f"{arena}-{name}"]
    model = sd.load_model(FIXTURES / f"format-{version}-{arena}-{name}.zip")
    model.save(tmp_path / "again.zip")
    for each in (model, sd.load_model(tmp_path / "again.zip")):
        rates = np.nan_to_num(each.intensity(recording(arena), TIMES))
        np.testing.assert_allclose(rates, known["intensity"], rtol=1e-6)
        assert float(each.rate_map().mean()) == pytest.approx(known["map_mean"])


@pytest.mark.parametrize("version", [1, 2])
def test_the_outputs_of_analyze_open_and_give_the_same_values(version, tmp_path):
    folder = FIXTURES / f"analyze-{version}"
    table, maps = pd.read_csv(folder / "summary.csv"), xr.load_dataset(folder / "rate_maps.nc")
    assert maps.attrs["format_version"] == table.loc[0, "format_version"] == version
    scores = sd.spatial_scores(maps["rate"].sel(unit="cell"))
    for name in ("information", "sparsity", "peak_rate", "grid_score", "coherence"):
        assert scores[name] == pytest.approx(table.loc[0, name], abs=1e-5)
    sd.export(folder, tmp_path / "results.mat")
    exported = loadmat(tmp_path / "results.mat", simplify_cells=True)
    np.testing.assert_allclose(exported["summary"]["information"], table["information"])


def test_a_new_run_takes_over_an_old_folder(tmp_path):
    folder = shutil.copytree(FIXTURES / "analyze-1", tmp_path / "results")
    sd.analyze(recording("line"), units=["cell"], models=["position"], out=folder, answers=False)
    assert json.loads((folder / "settings.json").read_text())["format_version"] == 2


@pytest.mark.filterwarnings("ignore:Spikes seem")
@pytest.mark.parametrize("name", ["default", "kde", "zernike"])
def test_models_of_format_1_with_history_in_a_box(name):
    """The fixtures were fitted to simulated data. They must never be written again."""
    known = json.loads((FIXTURES / "format-1.json").read_text())
    times = np.arange(0, 200, 0.04)
    path = 50 + 40 * np.column_stack([np.sin(times / 3), np.cos(times / 7)])
    spikes = np.unique(200 * (np.arange(1, 900) ** 2 * 0.618 % 1))
    rec = sd.Recording(times, path, {"cell": spikes}, "cm")
    model = sd.load_model(FIXTURES / f"format-1-{name}.zip")
    np.testing.assert_allclose(model.intensity(rec, known["times"]), known[name]["intensity"])
    assert float(model.rate_map().mean()) == pytest.approx(known[name]["map_mean"])
