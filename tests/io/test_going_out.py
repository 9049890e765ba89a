"""`export`, and the commands `export` and `info`."""

import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr
from scipy.io import loadmat
from typer.testing import CliRunner

import spikedens as sd
from spikedens.cli.export import export as export_command
from spikedens.cli.flags import open_recording, parse_flags
from spikedens.cli.info import info
from spikedens.io.writers.exporting import export
from spikedens.report.figures.reading import reading
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, write

SUBJECT = {"subject_id": "r12", "species": "Rattus norvegicus", "sex": "M", "age": "P90D"}
SESSION = {"session_start_time": "2020-01-01T10:00:00+00:00", "subject": SUBJECT}
QUICK = {"models": ["position"], "shuffles": 0, "progress": False}
NAMES = ["NA", "=1+1", "007"]


def run(command, *arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A folder that `analyze` wrote in an oblong arena, its table, and its maps."""
    folder, rng = tmp_path_factory.mktemp("results"), np.random.default_rng(0)
    path = sd.simulate.forage(60, sd.Arena.rectangle((0, 100), (0, 50)))
    rec = path.with_spikes({name: rng.uniform(0, 60, 200) for name in NAMES})
    table = sd.analyze(rec, out=folder, answers=False, **QUICK)
    return folder, table, xr.load_dataset(folder / "rate_maps.nc")


def test_matlab_holds_the_table_and_the_maps(tmp_path, results):
    folder, table, maps = results
    assert "Wrote" in run(export_command, folder, tmp_path / "a.mat")
    saved = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert saved["summary"]["unit"].tolist() == saved["maps"]["unit"].tolist() == NAMES
    np.testing.assert_allclose(saved["summary"]["bits_per_spike"], table["bits_per_spike"])
    np.testing.assert_array_equal(saved["maps"]["rate"], maps["rate"])
    assert saved["maps"]["dims"]["rate"].tolist() == ["unit", "x", "y"]


def test_the_sessions_of_a_folder_keep_their_own_maps_and_labels(tmp_path):
    rng, sessions = np.random.default_rng(0), {}
    for name, width in (("day/2", 100), ("007", 60)):
        path = sd.simulate.forage(60, sd.Arena.rectangle((0, width), (0, 50)))
        sessions[name] = path.with_spikes({"a": rng.uniform(0, 60, 200)})
    table = sd.analyze(sessions, out=tmp_path, **QUICK)
    second = xr.load_dataset(tmp_path / "sessions/007/rate_maps.nc")["rate"]

    saved = loadmat(export(tmp_path, tmp_path / "a.mat"), simplify_cells=True)
    assert [one["session"] for one in saved["maps"]] == list(sessions)
    np.testing.assert_array_equal(saved["maps"][1]["rate"], second[0])
    np.testing.assert_array_equal(saved["summary"]["spatial"], table["spatial"])
    alone = loadmat(export(tmp_path / "sessions/007", tmp_path / "b.mat"), simplify_cells=True)
    np.testing.assert_array_equal(alone["maps"]["rate"], second[0])

    inspector, path = pytest.importorskip("nwbinspector"), tmp_path / "a.nwb"
    export(tmp_path, path, session=SESSION)
    least = inspector.Importance.BEST_PRACTICE_VIOLATION
    assert list(inspector.inspect_nwbfile(path, importance_threshold=least)) == []
    with pytest.importorskip("pynwb").NWBHDF5IO(path) as file:
        maps = file.read().processing["ecephys"]["spikedens_maps_2"]
        assert maps.description.endswith("Session: 007")
        np.testing.assert_array_equal(maps["rate"][:], second)


def test_any_table_and_a_dict_of_maps(tmp_path):
    rec = sd.Recording(TIMES, XY, TRAINS)
    table = pd.DataFrame({"bits/spike": [1, None], "ok": [True, False], "2": ["é", None]})
    maps = {unit: sd.binned_rate_map(rec, unit) for unit in rec.units}
    path = export(table.set_axis(pd.Index(rec.units, name="unit")), tmp_path / "a.mat", maps)
    saved = loadmat(path, simplify_cells=True)
    assert list(saved["summary"]) == ["unit", "bits_spike", "ok", "x2"]
    np.testing.assert_array_equal(saved["maps"]["rate"][1], maps["b"])


def test_nwb_passes_the_inspector(tmp_path, results):
    inspector, (folder, table, maps) = pytest.importorskip("nwbinspector"), results
    path = export(folder, tmp_path / "a.nwb", session=SESSION)
    least = inspector.Importance.BEST_PRACTICE_VIOLATION
    assert list(inspector.inspect_nwbfile(path, importance_threshold=least)) == []
    with pytest.importorskip("pynwb").NWBHDF5IO(path) as file:
        module = file.read().processing["ecephys"]
        assert list(module["spikedens_summary"]["unit"][:]) == NAMES
        np.testing.assert_allclose(module["spikedens_summary"]["ks"][:], table["ks"])
        np.testing.assert_array_equal(module["spikedens_maps"]["rate"][:], maps["rate"])
        np.testing.assert_array_equal(module["spikedens_bins_y"]["y"][:], maps["y"])
    with pytest.warns(UserWarning, match="lacks the true session_start_time and subject"):
        export(None, path, maps["rate"][0])


def test_a_recording_s_own_nwb_file_keeps_its_data(tmp_path, results):
    own = files.save_nwb(tmp_path / "own.nwb", files.nwb_file())
    files.assert_holds(sd.load(export(results[0], tmp_path / "copy.nwb", session=own)))
    files.assert_holds(sd.load(export(results[0], own)))
    before = own.read_bytes()
    for session, cause in (
        (None, "has results of spikedens already"),
        (SESSION, "holds other data"),
    ):
        with pytest.raises(ValueError, match=cause):
            export(results[0], own, session=session)
    assert own.read_bytes() == before and len(list(tmp_path.iterdir())) == 2


def test_mistakes_in_exporting_are_named(tmp_path, results):
    for arguments, cause in [
        ((results[0], tmp_path / "a.xlsx"), "end in .mat or .nwb"),
        ((tmp_path, tmp_path / "a.mat"), "has no summary.csv"),
        ((results[2], tmp_path / "a.mat"), "Give maps as maps="),
        ((results[0], tmp_path / "no" / "a.mat"), "cannot be written"),
    ]:
        with pytest.raises(ValueError, match=cause):
            export(*arguments)


def test_info_says_what_came_from_where_and_draws_it(tmp_path):
    files.spikes_csv(tmp_path), files.track_csv(tmp_path), write(tmp_path / "notes.pdf", b"\0")
    said = run(info, tmp_path, "--plot", tmp_path / "check.png")
    assert "spikes from 'time'; unit from 'unit'" in said and "Files not read: 'notes.pdf'" in said
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("position", [XY, XY[:, 0]])
def test_the_figure_shows_each_unit_over_its_mean(position):
    figure = reading(sd.Recording(TIMES, position, TRAINS, epochs=[0, 2]), vmax=7)
    (image,) = next(ax for ax in figure.axes if ax.get_ylabel() == "unit").collections
    assert image.get_clim() == (0, 7)
    np.testing.assert_allclose(image.get_array().mean(axis=1), 1)
    assert np.count_nonzero(image.get_array(), axis=1).tolist() == [3, 2]


def test_flags_for_rings_mazes_and_the_field_potential(tmp_path):
    maze = write(
        tmp_path / "maze.json", '{"nodes": [[0, 0], [9, 0]], "edges": [[0, 1]], "width": 2}'
    )
    assert parse_flags({"arena": str(maze)})["arena"].kind == "maze"
    assert parse_flags({"arena": "ring:90"})["arena"] == sd.Arena.ring(90)
    with pytest.raises(ValueError, match=r"--arena takes.*is not JSON"):
        parse_flags({"arena": str(write(maze, "{nodes"))})
    np.save(tmp_path / "field.npy", np.cos(2 * np.pi * 8 * np.arange(1000) / 250))
    flags = {"position": str(files.track_csv(tmp_path)), "lfp": str(tmp_path / "field.npy")}
    rec = open_recording(files.spikes_csv(tmp_path), flags | {"lfp_rate": "250"})
    assert rec.signal_at("theta", [2 + 1 / 32]) == pytest.approx(np.pi / 2, abs=0.05)
