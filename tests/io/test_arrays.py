"""MATLAB and NumPy files."""

import numpy as np
import pytest
from scipy.io import savemat

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, assert_holds, cell

PATH = {"t": TIMES, "x": XY[:, 0], "y": XY[:, 1]}
A, B = TRAINS.values()
ALL, OWNERS = np.concatenate([A, B]), np.array([1, 1, 1, 2, 2])


def as_v5(value):
    """A list of dicts as the record array that scipy writes as a struct array."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return np.array([tuple(one.values()) for one in value], [(k, object) for k in value[0]])
    return {key: as_v5(one) for key, one in value.items()} if isinstance(value, dict) else value


@pytest.fixture(params=["v7", "v7.3"])
def mat(request, tmp_path):
    def save(variables, name="rat.mat"):
        if request.param == "v7.3":
            return files.mat73(tmp_path / name, variables)
        savemat(tmp_path / name, as_v5(variables), do_compression=True)
        return tmp_path / name

    return save


@pytest.mark.parametrize("sizes", [(0, 1, 3), (1, 1, 1), (3, 3), (3,), (0, 1)])
@pytest.mark.parametrize("container", ["cell", "struct array"])
def test_units_of_few_spikes_keep_their_shape(mat, sizes, container):
    trains = [A[:size] + n / 100 for n, size in enumerate(sizes)]
    if container == "cell":
        rec = sd.load(mat({"data": PATH | {"spikes": cell(*trains)}}))
    else:
        rec = sd.load(mat(PATH | {"neuron": [{"spikeTimes": train} for train in trains]}))
    assert [train.tolist() for train in rec.spikes.values()] == [t.tolist() for t in trains]
    np.testing.assert_array_equal(rec.position, XY)


HAFTING = {"pos_timeStamps": TIMES, "pos_x": XY[:, 0], "pos_y": XY[:, 1]}


@pytest.mark.parametrize(
    ("variables", "units"),
    [
        (HAFTING | {"t5c1_timeStamps": A, "t5c2_timeStamps": B}, ["t5c1", "t5c2"]),
        (PATH | {"spike_times": ALL, "cluster": OWNERS}, "12"),
        (PATH | {"spike_times": ALL, "unit": cell(*"aaabb")}, "ab"),
        (PATH | {"spikes": {"times": ALL, "clusters": OWNERS}}, "12"),
        (PATH | {"spikes": {"times": cell(A, B), "UID": np.array([4.0, 9.0])}}, "49"),
        ({"time": TIMES, "position": XY.T, "spikes": cell(A, B), "remark": "a rat"}, "12"),
    ],
)
def test_known_layouts(mat, variables, units):
    assert_holds(sd.load(mat(variables)), units)


def test_any_other_layout_is_read_by_name(mat):
    path = mat({"run": {"clock": TIMES * 1e3, "where": XY}, "cellA": A, "cellB": B})
    with pytest.raises(ValueError, match=r"'run\.clock', 'run\.where'.*variables="):
        sd.load(path)
    roles = {"t": "run.clock", "xy": "run.where", "spikes": "cell*"}
    assert_holds(sd.load(path, variables=roles, tracking_clock=1000), "AB")
    with pytest.raises(ValueError, match="no variable or column 'clok'"):
        sd.load(path, variables=roles | {"t": "clok"})


def test_the_centimetres_of_a_known_layout_are_converted_and_not_renamed(mat):
    path = mat(HAFTING | {"a_timeStamps": A, "b_timeStamps": B})
    assert_holds(sd.load(path, length_unit="m"), position=XY / 100)
    assert_holds(sd.load(path, pixels_per_cm=2), position=XY / 2)


def test_pixels_ticks_and_degrees(mat):
    rates = {"pos_sample_rate": 50, "spk_sample_rate": 96000, "pixels_per_m": 400}
    rec = sd.load(mat(rates | {"xy": XY, "spikes_times": A * 96000, "dir": TIMES * 0 + 90}))
    np.testing.assert_array_equal(rec.spikes["rat"], A)
    np.testing.assert_array_equal(rec.position, XY / 4)
    assert rec.heading_at([1.0]) == pytest.approx(1.5 * np.pi)


def test_a_file_for_each_cell(mat, tmp_path):
    track = mat(
        {"post": TIMES, "posx": XY[:, 0], "posy": XY[:, 1], "posx2": [], "posy2": []}, "r_POS.mat"
    )
    first, _ = mat({"cellTS": A}, "r_T1C1.mat"), mat({"cellTS": B}, "r_T2C1.mat")
    for path in (tmp_path, track, first):
        assert_holds(sd.load(path), ["T1C1", "T2C1"])
    assert sd.load(first, track).units == ["T1C1"]
    with pytest.raises(ValueError, match="spikes but no tracking"):
        sd.load(mat({"cellTS": A}, "other_T1C1.mat"))


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        (PATH | {"ts": A, "spike_times": B}, "any of 'ts', 'spike_times'"),
        (PATH | {"time": TIMES, "ts": A}, "any of 't', 'time'"),
        ({"t": TIMES, "x": XY[:, 0], "up": XY[:, 1], "ts": A}, "nothing known as y, but has 'up'"),
        (PATH | {"t": TIMES[1:], "ts": A}, "'t' has 199 values but 'x' has 200"),
        (PATH | {"spikes": np.ones((3, 2))}, r"one list of numbers.*\(3, 2\)"),
        (PATH | {"spikes": TIMES % 1 // 0.9}, "counts in bins"),
        (PATH | {"spike_times": ALL, "unit": OWNERS[1:]}, "units of 4 spikes, but there are 5"),
    ],
)
def test_unclear_layouts_get_a_message(mat, variables, cause):
    with pytest.raises(ValueError, match=cause):
        sd.load(mat(variables))


def test_numpy_archive(tmp_path):
    np.savez(tmp_path / "a.npz", **PATH, spike_times=ALL, units=list("aaabb"))
    assert_holds(sd.load(tmp_path / "a.npz"))
    np.savez(tmp_path / "b.npz", **TRAINS)
    assert_holds(sd.load(tmp_path / "b.npz", tmp_path / "a.npz", variables="spikes=*"))


@pytest.mark.parametrize(
    ("spikes", "track", "options"),
    [
        (np.column_stack([ALL, OWNERS]), np.column_stack([TIMES, XY]), {}),
        (np.vstack([OWNERS, ALL]), np.column_stack([TIMES, XY]).T, {}),
        (np.rec.fromarrays([ALL, OWNERS], names="time,unit"), XY, {"frame_rate": 50}),
        (
            np.column_stack([ALL * 4, OWNERS]),
            XY,
            {"frame_rate": 50, "spike_clock": 4, "variables": "spikes=1,unit=2"},
        ),
    ],
)
def test_numpy_arrays(tmp_path, spikes, track, options):
    np.save(tmp_path / "cells.npy", spikes)
    np.save(tmp_path / "path.npy", track)
    assert_holds(sd.load(tmp_path / "cells.npy", tmp_path / "path.npy", **options), "12")


@pytest.mark.parametrize(
    ("variables", "units"),
    [
        (PATH | {"spikes": cell(A, B), "unit_names": cell("a", "b")}, ["a", "b"]),
        (PATH | {"spikes": cell(A, B), "unit_ids": np.array([9, 4.0])}, ["9", "4"]),
        (PATH | {"spikes": {"t5c1": A, "t5c2": B}}, ["t5c1", "t5c2"]),
        (PATH | {"spikes": {"times": ALL, "clu": OWNERS}}, ["1", "2"]),
        (
            {"rat": PATH | {"units": [{"name": "a", "spikes": A}, {"name": "b", "spikes": B}]}},
            ["a", "b"],
        ),
        ({"rat": {"pos": PATH, "spikes": cell(A, B)}, "note": "day 1"}, ["1", "2"]),
        ({"pos": np.column_stack([TIMES, XY]), "spikes": cell(A, B)}, ["1", "2"]),
        ({"ts": TIMES, "xy": XY, "spikes": cell(A, B)}, ["1", "2"]),
    ],
)
def test_home_made_layouts_open_without_options(mat, variables, units):
    assert_holds(sd.load(mat(variables)), units)


def test_units_are_not_pooled_beside_a_likely_list_of_them(mat):
    path = mat(PATH | {"spike_times": ALL, "who": OWNERS})
    with pytest.raises(ValueError, match="spikes=spike_times,unit=who"):
        sd.load(path)
    assert_holds(sd.load(path, variables="spikes=spike_times,unit=who"), ["1", "2"])


def test_the_clock_of_the_position_is_not_taken_for_spikes(mat):
    assert "tracking without spikes" in files.described(mat({"ts": TIMES, "xy": XY}))
