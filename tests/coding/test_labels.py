import numpy as np
import pandas as pd
import pytest

import spikedens as sd
from spikedens.coding.labels import COLUMNS, FLOORS, LABELS, decide
from tests.coding.cells import KINDS, STEP, panel, path, round_a_ring, slow_noise, spikes


@pytest.fixture(scope="module")
def rec():
    return panel(path(), KINDS)


@pytest.fixture(scope="module")
def labels(rec):
    return sd.classify(rec, alpha=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_cell_gets_its_labels_and_no_other(labels, kind):
    found = labels.loc[f"{kind}/0"]
    assert {label for label in LABELS if found[label]} == set(KINDS[kind][1])


def test_a_unit_does_not_depend_on_the_others_or_on_the_length_unit(rec, labels):
    alone = sd.classify(rec.select("border/0"), alpha=0.01)
    pd.testing.assert_frame_equal(alone, labels.loc[["border/0"]])
    place = {"place/0": rec.spikes["place/0"]}
    metres = sd.Recording(rec.times, rec.position / 100, place, "m", heading=rec.heading)
    effect = sd.classify(metres)["spatial_effect"].item()
    assert effect == pytest.approx(labels.loc["place/0", "spatial_effect"], rel=0.02)


@pytest.mark.parametrize(
    ("kind", "coded"), [("heading", ["heading"]), ("place and heading", ["position", "heading"])]
)
def test_encoding_finds_each_variable_given_the_others(rec, kind, coded):
    table = sd.encoding(rec, f"{kind}/0")
    assert table.index[table["pvalue"] < 0.01].tolist() == coded
    assert table.index[table["low"] > 0].tolist() == coded
    assert table["bits"].between(table["low"], table["high"]).all()


def test_encoding_tests_signals_and_says_why_it_cannot():
    rec, rng = path(), np.random.default_rng(0)
    pupil = slow_noise(len(rec.times), 1.0, rng)
    rec = rec.with_spikes({"a": spikes(rec, 3 * np.exp(0.7 * pupil), rng), "few": [1.0, 2.0]})
    rec = rec.with_signal("pupil", 0.0, pupil, rate=1 / STEP).with_signal("lamp", [0, 600], [1, 1])
    table = sd.encoding(rec, "a")
    assert table.index[table["pvalue"] < 0.01].tolist() == ["pupil"]
    assert "constant" in table.loc["lamp", "reason"]
    assert sd.encoding(rec, "few")["reason"].str.contains("2 valid spikes").all()


@pytest.mark.parametrize("seconds", [200, 400])
def test_a_place_cell_on_a_one_way_ring_is_spatial_with_a_caveat(seconds):
    cell = sd.simulate.PlaceCell((50, 0), burst=5)
    found = sd.classify(sd.simulate.recording(cell, round_a_ring(seconds))).iloc[0]
    assert found["spatial"] and found["spatial_effect"] > 1
    assert "Heading follows position" in found["reason"] and "no open field" in found["reason"]


def test_drifting_cells_seldom_pass():
    rec = panel(path(300), ["drifting"], count=20)
    pvalues = np.array([sd.encoding(rec, unit)["pvalue"] for unit in rec.units])
    assert np.mean(pvalues <= 0.05) < 0.12


def test_floors_and_false_discovery_control():
    tests = pd.DataFrame(np.nan, range(4), COLUMNS)
    tests["speed_pvalue"], tests["speed_effect"] = [0.001, 0.04, 0.5, 0.001], [1, 1, 1, 0.01]
    tests["grid_pvalue"], tests["grid_effect"] = 0.001, 1.0
    assert decide(tests, 0.05, FLOORS, False)["speed"].tolist() == [True, True, False, False]
    assert decide(tests, 0.05, FLOORS, True)["speed"].tolist() == [True, False, False, False]
    assert decide(tests, 0.05, FLOORS | {"speed": 0}, False)["speed"].sum() == 3
    assert not decide(tests, 0.05, FLOORS, False)["grid"].any(), "a grid cell is a spatial cell"


def test_what_cannot_be_tested_has_no_label_and_a_reason():
    cells = [sd.simulate.PlaceCell(30, burst=5), sd.simulate.UntunedCell(0.01)]
    labels = sd.classify(sd.simulate.recording(cells, duration=200, arena=sd.Arena.ring(150)))
    assert labels["spatial"].tolist() == [True, False]
    assert labels[["grid_pvalue", "border_pvalue", "head_direction_pvalue"]].isna().all(axis=None)
    assert "no open field" in labels.loc["place", "reason"]
    assert "needs 20" in labels.loc["untuned", "reason"]


@pytest.mark.parametrize(
    "options", [{"alpha": 5}, {"floors": 0.2}, {"floors": {"place": 1}}, {"floors": {"grid": "x"}}]
)
def test_bad_options(rec, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        sd.classify(rec, **options)


def test_haftings_textbook_cell_is_a_grid_cell(recordings):
    rec = sd.load(recordings / "hafting2005/Hafting_Fig2c_Trial1.mat").select("rat11015_t6c1")
    assert sd.classify(rec)["grid"].item()
