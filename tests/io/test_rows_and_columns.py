"""Columns that tell rows apart, those that only seem to, and tables of unusual shape."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, assert_holds, lines, write

FRAMES = np.arange(len(TIMES))
FIRED = np.sort(np.random.default_rng(0).uniform(0, 3.9, 240)).round(5)


def saved(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.fixture
def with_track(tmp_path):
    def load(columns, **options):
        table = saved(tmp_path / "path.csv", **columns)
        return sd.load(files.spikes_csv(tmp_path), table, **options)

    return load


@pytest.fixture
def with_spikes(tmp_path):
    def load(table, **options):
        path = tmp_path / "cells.txt"
        path = write(path, table) if isinstance(table, str) else saved(path, **table)
        return sd.load(path, files.track_csv(tmp_path), **options)

    return load


@pytest.mark.parametrize("column", ["track", "Animal ID", "individual", "Tier"])
@pytest.mark.parametrize("order", ["by frame", "by animal"])
def test_two_animals_are_never_spliced(with_track, column, order):
    both = pd.DataFrame({column: np.repeat(["ann", "bob"], 200), "time": np.tile(TIMES, 2)})
    both[["x", "y"]] = np.vstack([XY, 600 - XY])
    both = both.sort_values("time", kind="stable") if order == "by frame" else both
    with pytest.raises(ValueError, match=column):
        with_track(both)
    option = "segment" if (column, order) == ("Tier", "by animal") else "signal"
    assert_holds(with_track(both, **{option: "bob"}), position=600 - XY)


def test_a_long_pose_table_is_picked_by_track_and_node(with_track):
    rows = [
        (t, n, f, *XY[f] + k) for f in FRAMES for k, (t, n) in enumerate(["an", "at", "bn", "bt"])
    ]
    table = pd.DataFrame(rows, columns=["track", "node", "frame_idx", "x", "y"])
    assert_holds(with_track(table, signal="b/n", frame_rate=50), position=XY + 2)


def test_tracks_that_follow_each_other_are_joined_only_on_request(with_track):
    table = {"track": FRAMES // 100, "time": TIMES, "x": XY[:, 0], "y": XY[:, 1]}
    with pytest.raises(ValueError, match="'0', '1', 'all'"):
        with_track(table)
    assert_holds(with_track(table, signal="all"))


@pytest.mark.parametrize("column", ["trial", "Durchgang"])
def test_trials_that_each_count_from_zero_are_kept_apart(with_track, column):
    x, y = np.vstack([XY + 5, XY]).T
    table = {column: np.repeat([4, 7], 200), "time": np.tile(TIMES, 2), "x": x, "y": y}
    for options in ({}, {"repair_clock": True}):
        with pytest.raises(ValueError, match=f"afresh with each '{column}'.*segment=4"):
            with_track(table, **options)
    assert_holds(with_track(table, segment=7))


def test_a_column_of_laps_on_one_clock_changes_nothing(with_track):
    assert_holds(with_track({"trial": FRAMES // 50, "t": TIMES, "x": XY[:, 0], "y": XY[:, 1]}))


@pytest.mark.parametrize(
    "column",
    ["tetrode_id", "TT", "Tet #", "shankID", "probe", "nTrode", "Channel Name", "ch", "electrode"],
)
def test_clusters_of_two_tetrodes_are_two_cells(with_spikes, column):
    sites, units = np.arange(240) % 2 + 1, np.arange(240) // 2 % 2 + 1
    rec = with_spikes({column: sites, "unit": units, "time": FIRED})
    assert rec.units == ["1_1", "1_2", "2_1", "2_2"]
    np.testing.assert_array_equal(rec.spikes["2_1"], FIRED[1::4])


def test_a_tetrode_under_an_unknown_name_is_asked_about(with_spikes):
    table = {"Elektrode": np.arange(240) % 3, "unit": np.ones(240, int), "time": FIRED}
    with pytest.raises(ValueError, match="repeat across 'Elektrode'"):
        with_spikes(table)
    assert len(with_spikes(table, variables="group=Elektrode").units) == 3
    assert with_spikes(table, variables="group=none").units == ["1"]
    assert with_spikes(table | {"Elektrode": np.arange(240) // 80}).units == ["1"]


def test_tetrodes_are_kept_apart_in_arrays_too(tmp_path):
    arrays = {"spike_times": FIRED, "cluster": np.ones(240), "tetrode": np.arange(240) % 2 + 1}
    savemat(tmp_path / "a.mat", arrays)
    assert sd.load(tmp_path / "a.mat", files.track_csv(tmp_path)).units == ["1_1", "2_1"]


@pytest.mark.parametrize("column", ["channel", "peak_channel", "best_ch", "electrode"])
@pytest.mark.parametrize("first", [0, 107])
def test_a_peak_channel_does_not_split_a_cluster(with_spikes, column, first):
    n = np.arange(240)
    table = {"cluster": first + n % 4, "time": FIRED, column: 10 + n % 4 * 20 + (n % 5 == 0)}
    rec = with_spikes(table)
    assert [len(train) for train in rec.spikes.values()] == [60] * 4
    assert f"Columns not used: {column!r}." in rec.log.notes


def test_labels_in_a_table_leave_noise_out(with_spikes):
    table = {"cluster": np.arange(240) % 2, "time": FIRED, "group": ["good", "noise"] * 120}
    assert with_spikes(table).units == ["0"]
    assert with_spikes(table, labels="noise").units == ["1"]
    assert with_spikes({"unit": np.arange(240) % 2 - 1, "time": FIRED}).units == ["0"]


RAGGED = pd.DataFrame({"b": pd.Series(TRAINS["b"]), "a": pd.Series(TRAINS["a"])})


@pytest.mark.parametrize(
    "text",
    [
        RAGGED.to_csv(sep=" ", index=False),
        RAGGED.to_string(index=False, na_rep=""),
        "b      a\n0.25   0.5\n2.5    1.25\n       3.75\n",
    ],
)
def test_ragged_columns_parted_by_spaces_keep_their_units(with_spikes, text):
    assert_holds(with_spikes(text))
    assert_holds(with_spikes(text, variables="spikes=*"))


def test_ragged_columns_that_cannot_be_placed_are_refused(with_spikes):
    with pytest.raises(ValueError, match=r"line 4 .* commas or tabs"):
        with_spikes("b a\n0.25 0.5\n2.5 1.25\n3.75\n", variables="spikes=*")


ROWS = {"a": FIRED[:90:3], "b": FIRED[1:60:3], "c": FIRED[2::3]}


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (lines(*([name, *train] for name, train in ROWS.items())), "abc"),
        ("unit\ttimes\n" + lines(*([n, *t] for n, t in ROWS.items()), separator="\t"), "abc"),
        (lines(*ROWS.values(), separator=" "), "123"),
        (lines(*([7 + n, *train] for n, train in enumerate(ROWS.values()))), "789"),
        (pd.DataFrame({name: pd.Series(train) for name, train in ROWS.items()}).T.to_csv(), "abc"),
        (
            pd.DataFrame(
                {"unit": list(ROWS), "spikes": [t.tolist() for t in ROWS.values()]}
            ).to_csv(index=False),
            "abc",
        ),
        (
            pd.DataFrame({"unit": list(ROWS), "spikes": list(ROWS.values())}).to_csv(index=False),
            "abc",
        ),
    ],
    ids=["named", "header", "bare", "numbered", "padded", "lists", "arrays"],
)
@pytest.mark.parametrize("options", [{}, {"variables": "spikes=*"}])
def test_a_row_for_each_unit(with_spikes, text, units, options):
    rec = with_spikes(text, **options)
    assert rec.units == list(units)
    for unit, train in zip(units, ROWS.values(), strict=True):
        np.testing.assert_array_equal(rec.spikes[unit], train)


def test_repeated_names_are_picked_by_number_or_by_the_row_above(tmp_path):
    spikes, still = files.spikes_csv(tmp_path), np.zeros((200, 3))
    body = lines(*np.column_stack([TIMES, still, XY[:, 0], still[:, 0], XY[:, 1]]).tolist())
    path = write(tmp_path / "m.csv", f"Time (Seconds),X,Y,Z,X,Y,Z\n{body}")
    with pytest.raises(ValueError, match=r"several columns are called '[XY]': numbers \d, \d"):
        sd.load(spikes, path)
    assert_holds(sd.load(spikes, path, variables="x=5,y=7"))
    write(path, f",{'Rotation,' * 3}Position,Position,Position\n{path.read_text()}")
    with pytest.warns(UserWarning, match="left out 'Position Y'"):
        assert_holds(sd.load(spikes, path))


def test_a_column_that_is_saved_twice_is_one(tmp_path):
    body = lines(*np.column_stack([TIMES, XY, TIMES]).tolist())
    assert_holds(sd.load(files.spikes_csv(tmp_path), write(tmp_path / "t.csv", f"t,x,y,t\n{body}")))


def test_one_name_in_two_spellings_of_unicode_is_one_unit(with_spikes):
    assert with_spikes("unit,time\né a,1\ne\u0301\xa0a,2\n").spikes["é a"].tolist() == [1, 2]


def test_rows_of_times_with_one_out_of_order_are_not_taken_for_counts(with_spikes):
    rows = [[name, *range(1, 40)] for name in "abc"]
    rows[1][5] = 1
    with pytest.raises(ValueError, match="no header"):
        with_spikes(lines(*rows))


def test_short_rows_and_zero_padding_are_not_misread(with_spikes):
    assert_holds(with_spikes(lines(*TRAINS.values()), variables="spikes=*"), "12")
    assert_holds(with_spikes(RAGGED.fillna(0).to_csv(index=False)))


@pytest.mark.parametrize("layout", ["in turns", "in turns, each on its own clock", "in blocks"])
def test_two_animals_are_told_apart_by_their_paths(with_track, layout):
    both = pd.DataFrame(np.vstack([XY, XY + 300]), columns=["x", "y"]).assign(
        tag=np.repeat([7, 9], 200), time=np.r_[TIMES - 0.01, TIMES]
    )
    both = both if layout == "in blocks" else both.sort_values("time")
    options = {} if "clock" in layout else {"frame_rate": 50}
    both = both.drop(columns="time") if options else both
    with pytest.raises(ValueError, match=r"'tag'.*signal="):
        with_track(both, **options)
    assert_holds(with_track(both, signal="9", **options), position=XY + 300)


@pytest.mark.parametrize("column", [FRAMES % 2, FRAMES // 100])
def test_a_column_that_parts_one_path_is_no_animal(with_track, column):
    assert_holds(with_track({"led": column, "x": XY[:, 0], "y": XY[:, 1]}, frame_rate=50))


@pytest.mark.parametrize(
    ("column", "cell", "other"),
    [("is_noise", False, True), ("Accepted", 1, 0), ("keep", "yes", "no")],
)
def test_a_flag_leaves_noise_out(with_spikes, column, cell, other):
    table = {"unit": ["a", "b"] * 120, "time": FIRED, column: [cell, other] * 120}
    assert with_spikes(table).units == ["a"]
    table[column][0] = other
    with pytest.warns(UserWarning, match="1 spike.* with another"):
        assert len(with_spikes(table).spikes["a"]) == 120


def test_unit_zero_of_each_electrode_is_warned_of(with_spikes):
    table = {"tetrode": [1, 1, 2, 2] * 60, "unit": [0, 1] * 120, "time": FIRED}
    with pytest.warns(UserWarning, match="Unit 0 of each electrode"):
        assert len(with_spikes(table).units) == 4


def test_a_row_for_each_unit_and_frame_is_no_table_of_spikes(with_spikes):
    table = {"cell": ["a", "b"] * 200, "time": TIMES.repeat(2), "dff": np.sin(np.arange(400))}
    with pytest.raises(ValueError, match=r"'dff'.*no spike times"):
        with_spikes(table)


@pytest.mark.parametrize("order", [1, -1])
def test_a_matrix_of_units_and_times(tmp_path, order):
    savemat(tmp_path / "a.mat", {"spikes": np.column_stack([[0, 1] * 120, FIRED][::order])})
    rec = sd.load(tmp_path / "a.mat", files.track_csv(tmp_path))
    np.testing.assert_array_equal(rec.spikes["1"], FIRED[1::2])


def test_a_file_of_noise_among_files_of_cells(tmp_path):
    files.track_csv(tmp_path)
    for name in ("t1_1", "t1_2", "t1_noise", "t1_unsorted"):
        write(tmp_path / f"{name}.txt", lines(*FIRED[:, None]))
    assert sd.load(tmp_path).units == ["t1_1", "t1_2"]
