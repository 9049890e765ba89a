import csv
import json
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import netcdf_file
from threadpoolctl import threadpool_info, threadpool_limits

import spikedens as sd
from spikedens.batch import export, findings, provenance, session
from spikedens.report import sheets
from spikedens.report.pictures import Picture
from tests.report.helpers import ODD_NAMES, OUTPUTS, QUICK, contents


class Steady:
    """A user's own model: a constant rate, after calling `hook` with the unit."""

    def __init__(self, hook=str):
        self.hook = hook

    def fit(self, rec, unit):
        self.hook(unit)
        self.rate = len(rec.valid_spikes(unit)) / rec.duration
        return self

    def intensity(self, rec, times):
        return np.full(len(times), self.rate)


@pytest.fixture
def table(first_run):
    return first_run[0]


@pytest.fixture
def earlier(first_run, tmp_path):
    """A folder that holds a finished run."""
    return shutil.copytree(first_run[1], tmp_path / "results")


@pytest.fixture
def examined(monkeypatch):
    """The units that get analyzed, with thumbnails in place of the slower figures."""
    units = []

    def examine(settings, path, task):
        units.append(task[0])
        return findings.examine(settings, path, task)

    monkeypatch.setattr(session, "examine", examine)
    monkeypatch.setattr(
        sheets, "unit_sheet", lambda of: Picture(sheets.thumbnail(of.rate_map), b"", {})
    )
    return units


# The table


def test_there_is_a_row_for_each_unit_and_model(rec):
    table = sd.analyze(rec, models=["histogram", "position"], shuffles=0, progress=False)
    assert table["unit"].tolist() == np.repeat(rec.units, 2).tolist()
    assert table["model"].tolist() == ["histogram", "position"] * 3
    assert table.groupby("unit", sort=False)["best"].sum().tolist() == [1, 1, 0]
    assert table["information_pvalue"].isna().all()


def test_models_are_judged_on_held_out_time_and_maps_use_all_of_it(rec, table):
    row, (train, test) = table.iloc[0], rec.split(0.8)
    held_out = sd.make_model("position").fit(train, "place").score(test)
    scores = sd.spatial_scores(sd.make_model("position").fit(rec, "place").rate_map(), rec)
    assert row["bits_per_spike"] == pytest.approx(held_out)
    for name in ("information", "information_cv", "peak_rate", "stability"):
        assert row[name] == pytest.approx(scores[name])


def test_only_the_tuned_unit_is_significant(table):
    pvalues = table.set_index("unit")["information_pvalue"]
    assert pvalues["place"] == 1 / 20 < pvalues["untuned"]


def test_the_labels_are_those_of_classify(rec, table):
    expected = sd.classify(rec).rename(columns={"reason": "label_reason"})
    pd.testing.assert_frame_equal(table.set_index("unit")[expected.columns], expected)
    assert table["spatial"].tolist() == [True, False, False]


def test_a_shuffle_test_comes_with_the_score_that_it_tested(rec, table):
    binned = sd.spatial_scores(sd.binned_rate_map(rec, "place"))["information"]
    assert table.loc[0, "binned_information"] == pytest.approx(binned, rel=0.02)


def test_without_answers_there_is_only_the_earlier_work(rec):
    table = sd.analyze(rec, units=["place"], answers=False, shuffles=0, progress=False)
    assert " ".join(table["model"]) == "default position blml kde gaussian zernike"
    assert not {"spatial", "residual_pvalue", "over_history"} & set(table)


def test_other_floors_need_no_new_fit(rec, earlier, examined):
    assert not sd.analyze(rec, out=earlier, floors={"spatial": 99}, **QUICK)["spatial"].any()
    assert not examined


def test_the_coupled_model_sees_the_units_that_are_not_analyzed(rec):
    echo = rec.with_spikes({"a": rec.spikes["untuned"], "b": rec.spikes["untuned"] + 0.003})
    options = QUICK | {"models": ["default", "coupled"], "shuffles": 0, "answers": False}
    default, coupled = sd.analyze(echo, units=["b"], **options)["bits_per_spike"]
    assert coupled > default + 1


def test_few_spikes_give_a_status_in_place_of_scores(rec):
    few = {"none": [], "one": [5.0], "early": np.linspace(1, 20, 50), "untracked": [500.0, 501.0]}
    table = sd.analyze(rec.with_spikes(few), **QUICK).set_index("unit")
    assert (table["status"] == "too few spikes").all()
    assert table["n_spikes"].tolist() == [0, 1, 50, 0]
    assert table["bits_per_spike"].isna().all()
    assert table["information"].notna().tolist() == [False, False, True, False]


def test_a_recording_too_short_to_shuffle_has_no_pvalues(rec):
    table = sd.analyze(rec.restrict([0, 50]), units=["untuned"], **QUICK)
    assert table.loc[0, "status"] == "ok"
    assert np.isnan(table.loc[0, "information_pvalue"])


def test_a_unit_does_not_depend_on_the_others(rec, table):
    other_order = sd.analyze(rec, units=["untuned", "place"], **QUICK)
    pd.testing.assert_frame_equal(
        other_order, table.iloc[[1, 0]].reset_index(drop=True), check_exact=True
    )


def test_the_shuffles_follow_the_name_and_the_seed(rec, monkeypatch):
    nulls = set()

    def shuffle_test(*arguments, **options):
        result = sd.shuffle_test(*arguments, **options)
        nulls.add(result.null.tobytes())
        return result

    monkeypatch.setattr(findings, "shuffle_test", shuffle_test)
    monkeypatch.setattr(findings, "_SHUFFLED", ["information"])
    twins = rec.with_spikes(dict.fromkeys("ab", rec.spikes["untuned"]))
    for seed in (0, 1):
        sd.analyze(twins, random_state=seed, **QUICK)
    assert len(nulls) == 4


def test_a_unit_runs_on_one_thread(rec):
    threads = set()
    model = Steady(lambda _: threads.update(pool["num_threads"] for pool in threadpool_info()))
    with threadpool_limits(2):
        sd.analyze(rec, units=["sparse"], **QUICK | {"models": [model]})
    assert threads == {1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": ["nope"]}, "no unit 'nope'"),
        ({"units": []}, "no unit to analyze"),
        ({"models": ["nope"]}, "nope"),
        ({"jobs": 0}, "jobs=0"),
        ({"jobs": 2, "scheduler": "unused"}, "its own workers"),
        ({"shuffles": -1}, "shuffles=-1"),
        ({"random_state": None}, "random_state=None"),
        ({"bin_size": 0}, "bin_size"),
        ({"bin_size": 1e-3}, "bin_size of at least 0.039"),
        ({"shuffles": 10**10}, "shuffles=1000000 or fewer"),
        ({"alpha": 2}, "alpha is 2"),
        ({"matches": {"a": ["b"]}}, "several sessions"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(rec, tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        sd.analyze(rec, out=tmp_path / "results", **options)
    assert not list(tmp_path.iterdir())


# The files


def test_the_csv_holds_the_table_unrounded(first_run):
    table, folder = first_run
    written = pd.read_csv(folder / "summary.csv")
    assert (written.pop("format_version") == 2).all()
    pd.testing.assert_frame_equal(written, table, rtol=1e-12, atol=0)


def test_the_exported_map_is_the_position_model_on_labelled_axes(rec, first_run):
    maps = xr.load_dataset(first_run[1] / "rate_maps.nc", engine="scipy")
    rates = maps["rate"].sel(unit="place", drop=True)
    expected = sd.make_model("position").fit(rec, "place").rate_map()
    np.testing.assert_allclose(rates, expected)
    peak = rates.isel(rates.argmax(...))
    assert (peak["x"], peak["y"]) == pytest.approx((80, 10), abs=4)
    assert maps["occupancy"].sum() == pytest.approx(rec.duration)
    assert maps["counts"].sum(["x", "y"]).values.tolist() == first_run[0]["n_spikes"].tolist()
    assert np.isfinite(maps["rate"].sel(unit="sparse").values[maps["occupancy"] > 0]).all()
    assert sd.spatial_scores(rates)["information"] == pytest.approx(first_run[0]["information"][0])


def test_the_maps_are_classic_netcdf_and_everything_names_its_format(first_run):
    folder = first_run[1]
    with netcdf_file(folder / "rate_maps.nc", mmap=False) as file:
        assert file.variables["rate"].dimensions == ("unit", "x", "y")
        assert (file.variables["rate"].units, file.variables["x"].units) == (b"Hz", b"cm")
        assert file.format_version == 2
    settings = json.loads((folder / "settings.json").read_text())
    assert settings["format_version"] == 2
    assert settings["software"]["spikedens"] == sd.__version__
    assert settings["settings"]["shuffles"] == QUICK["shuffles"]
    with zipfile.ZipFile(next((folder / "checkpoints").iterdir())) as checkpoint:
        assert json.loads(checkpoint.read("findings.json"))["format_version"] == 2


def test_one_unit_on_a_track_is_exported_and_drawn(tmp_path):
    rec = sd.simulate.recording(sd.simulate.PlaceCell(30), duration=90, arena=sd.Arena.track(0, 99))
    table = sd.analyze(rec, out=tmp_path, **QUICK)
    maps = xr.load_dataset(tmp_path / "rate_maps.nc", engine="scipy")
    assert maps["rate"].dims == maps["counts"].dims == ("unit", "x")
    assert table.loc[0, "status"] == "ok"
    assert np.isnan(table.loc[0, "grid_score"])
    assert table.loc[0, "field_size"] == sd.track_scores(rec)["field_size"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(f"<button>{name}</button>" in page for name in ("laps", "directions", "fields →"))
    assert "Grid score" not in page and "Border score" not in page


def test_odd_names_stay_plain_text(rec, tmp_path, examined):
    folder = tmp_path / "results"
    odd = rec.with_spikes({name: [1.0] for name in ODD_NAMES})
    assert sd.analyze(odd, out=folder, **QUICK)["unit"].tolist() == ODD_NAMES
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        written = [row["unit"] for row in csv.DictReader(file)]
    assert [name.removeprefix("'") for name in written] == ODD_NAMES
    assert written[1] == "'=1+1"
    manual = (Path(__file__).parents[2] / "docs/outputs.md").read_text("utf-8")
    [recipe], names = re.findall(r"```python\n(import pandas.*?)```", manual, re.DOTALL), {}
    exec(recipe.replace("results/", f"{folder.as_posix()}/"), names)
    assert names["table"]["unit"].tolist() == ODD_NAMES
    assert names["table"]["ks"].dtype == float
    maps = xr.load_dataset(folder / "rate_maps.nc", engine="scipy")
    assert maps["unit"].values.tolist() == ODD_NAMES
    assert list(tmp_path.iterdir()) == [folder]
    assert {file.name for file in folder.iterdir()} == {*OUTPUTS, "checkpoints"}


def test_a_folder_that_cannot_be_used_is_refused_at_once(rec, tmp_path, examined):
    (tmp_path / "file").touch()
    (tmp_path / "summary.csv").mkdir()
    for out, cause in [(tmp_path / "file", "it is a file"), (tmp_path, "summary.csv in it")]:
        with pytest.raises(ValueError, match=cause):
            sd.analyze(rec, out=out, **QUICK)
    assert not examined


# Interruptions, failures and reruns


def test_a_rerun_analyzes_nothing_and_writes_the_same(rec, table, earlier, examined):
    before = contents(earlier)
    pd.testing.assert_frame_equal(sd.analyze(rec, out=earlier, **QUICK), table, check_exact=True)
    assert not examined
    assert contents(earlier) == before


def test_an_interruption_keeps_earlier_output_and_finished_units(
    rec, earlier, examined, monkeypatch
):
    def interrupt_the_second(*arguments, score=findings.spatial_scores):
        if len(examined) == 2:
            raise KeyboardInterrupt
        return score(*arguments)

    monkeypatch.setattr(findings, "spatial_scores", interrupt_the_second)
    before, options = contents(earlier), QUICK | {"shuffles": 5}
    with pytest.raises(KeyboardInterrupt):
        sd.analyze(rec, out=earlier, **options)
    assert contents(earlier) == before
    sd.analyze(rec, out=earlier, **options)
    assert examined == ["place", "untuned", "untuned", "sparse"]


def test_a_failure_while_writing_leaves_all_earlier_files(rec, earlier, monkeypatch):
    def run_out_of_room(file, table):
        file.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(export, "_write_table", run_out_of_room)
    before = contents(earlier)
    with pytest.raises(OSError, match=r"in .*results: No space"):
        sd.analyze(rec, units=["place"], out=earlier, **QUICK)
    assert contents(earlier) == before
    assert {file.name for file in earlier.iterdir()} == {*OUTPUTS, "checkpoints"}


def rebuilt(rec, **changes):
    parts = {"position": rec.position, "length_unit": "cm", "arena": rec.arena, "max_speed": None}
    return sd.Recording(rec.times, spikes=rec.spikes, **parts | changes)


CHANGES = {
    "nothing": lambda rec: (rebuilt(rec), {}),
    "spikes": lambda rec: (rec.with_spikes({"sparse": [1.0, 2.0, 3.001]}), {}),
    "position": lambda rec: (rebuilt(rec, position=rec.position[::-1]), {}),
    "heading": lambda rec: (rebuilt(rec, heading=rec.times % 6), {}),
    "length unit": lambda rec: (rebuilt(rec, length_unit="px"), {}),
    "arena": lambda rec: (rebuilt(rec, arena=sd.Arena.rectangle(x=(0, 100), y=(0, 60))), {}),
    "epochs": lambda rec: (rec.restrict([0, 100]), {}),
    "models": lambda rec: (rec, {"models": ["histogram"]}),
    "model behind a label": lambda rec: (rec, {"models": {"position": "histogram"}}),
    "shuffles": lambda rec: (rec, {"shuffles": 20}),
    "bins": lambda rec: (rec, {"bin_size": 5}),
    "answers": lambda rec: (rec, {"answers": False}),
    "signal": lambda rec: (rec.with_signal("lamp", [0, 120], [0, 1]), {}),
    "seed": lambda rec: (rec, {"random_state": 1}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_other_data_or_settings_are_never_reused(rec, earlier, examined, change):
    changed, options = CHANGES[change](rec)
    sd.analyze(changed, units=["sparse"], out=earlier, **QUICK | options)
    assert examined == ([] if change == "nothing" else ["sparse"])


@pytest.mark.parametrize("part", ["spikedens", "source_sha256", "numpy"])
def test_other_software_is_never_reused(rec, earlier, examined, monkeypatch, part):
    software = provenance.software() | {part: "other"}
    monkeypatch.setattr(provenance, "software", lambda: software)
    sd.analyze(rec, units=["sparse"], out=earlier, **QUICK)
    assert examined == ["sparse"]


def test_a_users_own_model_is_never_reused(rec, tmp_path, examined):
    for _ in range(2):
        sd.analyze(rec, units=["sparse"], out=tmp_path, **QUICK | {"models": [Steady()]})
    assert examined == ["sparse", "sparse"]


def test_damaged_checkpoints_are_analyzed_again(rec, table, earlier, examined):
    cut, flipped, _ = (earlier / "checkpoints").iterdir()
    cut.write_bytes(cut.read_bytes()[:1000])
    damaged = bytearray(flipped.read_bytes())
    damaged[5000] ^= 1
    flipped.write_bytes(damaged)
    pd.testing.assert_frame_equal(sd.analyze(rec, out=earlier, **QUICK), table, check_exact=True)
    assert len(examined) == 2


def test_a_failed_unit_costs_no_other_and_is_tried_again(
    rec, table, tmp_path, examined, monkeypatch
):
    def fail_the_first(*arguments, score=findings.spatial_scores):
        if len(examined) == 1:
            raise MemoryError
        return score(*arguments)

    monkeypatch.setattr(findings, "spatial_scores", fail_the_first)
    partly = sd.analyze(rec, out=tmp_path, **QUICK)
    assert partly.loc[0, "status"] == "failed: MemoryError"
    assert "MemoryError" in (tmp_path / "report.html").read_text("utf-8")
    pd.testing.assert_frame_equal(partly[1:], table[1:], check_exact=True)
    pd.testing.assert_frame_equal(sd.analyze(rec, out=tmp_path, **QUICK), table, check_exact=True)
    assert examined == [*rec.units, "place"]


def test_a_run_in_which_every_unit_fails_replaces_nothing(rec, earlier, monkeypatch):
    monkeypatch.setattr(findings, "compare", lambda *_, **__: 1 / 0)
    before = contents(earlier)
    with pytest.raises(ValueError, match=r"No unit could be analyzed.*division by zero"):
        sd.analyze(rec, out=earlier, **QUICK | {"shuffles": 0})
    assert contents(earlier) == before
