import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spikedens as sd
from spikedens.batch import session
from spikedens.batch.experiment import folder_of, named
from tests.report.helpers import OUTPUTS, QUICK, contents

OPTIONS = QUICK | {"shuffles": 0}


@pytest.fixture(scope="module")
def sessions(rec):
    """On the second day the field has moved, the units have other names, and the box is less."""
    cell = sd.simulate.PlaceCell((60, 25), 8, peak=40, burst=3, name="3")
    path = sd.simulate.forage(120, sd.Arena.rectangle(x=(4, 96), y=(0, 50)), speed=40)
    second = sd.simulate.recording(cell, path, random_state=1)
    return {"day1": rec.select("place"), "../lost": "absent.mat", "day 2": lambda: second}


def analyze(sessions, folder):
    with pytest.warns(UserWarning, match="'../lost' failed"):
        return sd.analyze(
            sessions, out=folder, matches={"day1": ["place"], "day 2": [3]}, **OPTIONS
        )


@pytest.fixture(scope="module")
def run(sessions, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sessions")
    return analyze(sessions, folder), folder


def test_one_table_holds_each_sessions_own_rows_and_the_failure(sessions, run):
    table = run[0]
    assert table["session"].tolist() == list(sessions)
    assert "absent.mat" in table.loc[1, "status"] and table["spatial"].tolist() == [1, 0, 1]
    alone = sd.analyze(sessions["day1"], **OPTIONS)
    pd.testing.assert_frame_equal(table[:1].drop(columns="session"), alone)
    assert "absent.mat" in (run[1] / "report.html").read_text("utf-8")


def test_the_maps_share_their_bins_and_the_change_is_tested(run):
    folder = run[1]
    maps = xr.load_dataset(folder / "rate_maps.nc", engine="scipy")["rate"]
    assert maps.sizes == {"session": 2, "unit": 2, "x": 50, "y": 25}
    moved = maps.sel(session="day 2", unit="3")
    assert moved["x"][moved.argmax(...)["x"]] == pytest.approx(60, abs=5)
    assert np.isnan(maps.sel(session="day 2", unit="place")).all()
    assert maps["cell"].values.tolist() == [[0, -1], [-1, 0]]
    change = pd.read_csv(folder / "remapping.csv").iloc[0]
    assert (change["first"], change["unit"], change["match"]) == ("day1", "place", 3)
    assert change["pvalue"] < 0.01
    own = json.loads((folder / "settings.json").read_text())["sessions"]["day 2"]
    assert (folder / own / "rate_maps.nc").is_file()


def test_a_second_run_analyzes_nothing(sessions, run, monkeypatch):
    monkeypatch.setattr(session, "examine", pytest.fail)
    before = contents(run[1])
    pd.testing.assert_frame_equal(analyze(sessions, run[1]), run[0])
    assert contents(run[1]) == before


def test_a_later_run_leaves_nothing_of_the_earlier_sessions_but_checkpoints(rec, run, tmp_path):
    folder = shutil.copytree(run[1], tmp_path / "results")
    sd.analyze(rec, units=["sparse"], out=folder, answers=False, **OPTIONS)
    files = {file.relative_to(folder).as_posix() for file in folder.rglob("*.*") if file.is_file()}
    assert {name for name in files if "checkpoints/" not in name} == set(OUTPUTS)


def test_a_cell_is_chosen_by_its_name_in_any_session(sessions):
    two = {name: sessions[name] for name in ("day1", "day 2")}
    options = OPTIONS | {"matches": {"day1": ["place"], "day 2": [3]}, "answers": False}
    with pytest.warns(UserWarning, match="has the units .'typo'"):
        table = sd.analyze(two, units=["place", "typo"], **options)
    assert table["unit"].tolist() == ["place", "3"]


def test_the_results_of_several_sessions_can_be_exported(run, tmp_path):
    from scipy.io import loadmat

    sd.export(run[1], tmp_path / "all.mat")
    assert loadmat(tmp_path / "all.mat").keys() - {"__header__", "__version__", "__globals__"}


def test_sessions_are_named_apart_and_stay_in_their_folder(rec):
    assert list(named(["r1/d1/s.nwb", "r1/d2/s.nwb"])) == ["d1/s", "d2/s"]
    assert list(named(["a/one.mat", "b/two.mat"])) == ["one", "two"]
    assert list(named(rec.split())) == ["simulated 1", "simulated 2"]
    assert folder_of("day1") == "sessions/day1"
    assert folder_of("../x").count("/") == 1 and folder_of("../x") != folder_of("./.x")


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        ({}, {}, "no session"),
        ({"a": "x", "A": "y"}, {}, "more than case"),
        ([1, 2], {}, "Recording or a path"),
        ({"a": "absent.mat"}, {}, "No session could be analyzed.*absent.mat"),
        ({"a": "x", "b": "y"}, {"matches": {"a": [1], "c": [2]}}, "a column for each"),
    ],
)
def test_bad_requests(sources, options, message):
    with pytest.raises(ValueError, match=message):
        sd.analyze(sources, **options)
