"""NWB files, objects and tables in layouts that are common but easy to misread."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, assert_holds


@pytest.fixture
def pynwb():
    return pytest.importorskip("pynwb")


@pytest.fixture
def series(pynwb):
    def make(name, data=XY, unit="cm"):
        return pynwb.behavior.SpatialSeries(
            name=name, data=data, unit=unit, timestamps=TIMES, reference_frame="corner"
        )

    return make


@pytest.fixture
def nwb_with(tmp_path):
    """An NWB file whose behaviour is these containers alone."""

    def save(*containers):
        nwb = files.nwb_file()
        del nwb.processing["behavior"].data_interfaces["Position"]
        nwb.processing["behavior"].add(list(containers))
        return files.save_nwb(tmp_path / "rat.nwb", nwb)

    return save


def test_nwb_gaze_is_not_position(pynwb, series, nwb_with):
    def gaze():
        return pynwb.behavior.EyeTracking(series("eye", XY / 2))

    assert_holds(sd.load(nwb_with(gaze(), pynwb.behavior.Position(series("head")))))
    path = nwb_with(gaze())
    with pytest.raises(ValueError, match=r"EyeTracking/eye.*signal="):
        sd.load(path)
    assert_holds(sd.load(path, signal="eye"), position=XY / 2)


def test_nwb_position_by_axis_or_as_an_angle(pynwb, series, nwb_with):
    axes = [series("y", XY[:, 1]), series("x", XY[:, 0])]
    assert_holds(sd.load(nwb_with(pynwb.behavior.Position(axes))))
    ring = pynwb.behavior.Position(series("ring", TIMES, "radians"))
    assert_holds(sd.load(nwb_with(ring)), position=TIMES[:, None])


def test_nwb_units_in_a_processing_module(pynwb, series, tmp_path):
    nwb, units = files.nwb_file(), pynwb.misc.Units(name="sorted")
    bare = pynwb.NWBFile("test", "test", nwb.session_start_time)
    for train in TRAINS.values():
        units.add_unit(spike_times=train)
    bare.create_processing_module("ecephys", "sorting").add([units, series("head")])
    assert_holds(sd.load(files.save_nwb(tmp_path / "rat.nwb", bare)), ["0", "1"])
    assert_holds(sd.load(nwb.units, position=series("head")))


@pytest.mark.usefixtures("pynwb")
def test_nwb_epochs_by_tag(tmp_path):
    nwb = files.nwb_file()
    nwb.add_epoch(0.0, 1.0, ["sleep"])
    nwb.add_epoch(1.0, 3.0, ["run", "novel"])
    path = files.save_nwb(tmp_path / "rat.nwb", nwb)
    assert "'novel', 'run', 'sleep' were not applied" in sd.load(path).summary()
    assert sd.load(path, epochs="run").valid.pairs.tolist() == [[1, 3]]
    with pytest.raises(ValueError, match="not among the tags"):
        sd.load(path, epochs="rest")


def test_pynapple_default_support_leaves_silent_time_valid():
    nap = pytest.importorskip("pynapple")
    group = nap.TsGroup({0: nap.Ts(np.array([0.5, 1])), 1: nap.Ts(np.array([2.0, 3]))})
    assert sd.load(group, position=nap.TsdFrame(TIMES, XY)).duration == TIMES[-1]


def test_neo_trains_in_a_list_and_an_epoch_passed_over():
    block = files.neo_block(TIMES, XY, TRAINS)
    trains = block.segments[0].spiketrains
    assert_holds(sd.load(trains, position=block))
    assert_holds(sd.load(list(trains), position=block))
    block.segments[0].epochs.append(neo.Epoch([1] * pq.s, [1] * pq.s, name="tone"))
    assert (sd.load(block).duration, sd.load(block, epochs="all").duration) == (1, TIMES[-1])


def test_tracking_indexed_by_time_with_a_body_part_and_dashes(tmp_path):
    frame = pd.DataFrame(files.lost(7), TIMES, ["nose_x", "nose_y"])
    frame.to_csv(tmp_path / "track.csv", na_rep="-")
    rec = sd.load(files.spikes_csv(tmp_path), position=tmp_path / "track.csv")
    assert_holds(rec, position=files.lost(7))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Trial time,x,y\n5,1,2\n5.1,2,3\n", "variables='t=Trial time'"),
        ("x,y\n1,2\n2,3\n", "^track: .*frame_rate="),
        ("t,nose_x,nose_y,tail_x,tail_y\n0,1,2,3,4\n", "'nose', 'tail'.*signal="),
    ],
)
def test_unclear_tracking_says_what_settles_it(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        sd.load(files.spikes_csv(tmp_path), position=files.write(tmp_path / "track.csv", text))


def test_spikes_of_trials_are_pooled_only_on_one_clock(tmp_path):
    def load(*times):
        rows = zip([1, 1, 2, 2], "aaaa", times, strict=True)
        table = files.write(tmp_path / "s.csv", files.lines(["trial", "unit", "time"], *rows))
        return sd.load(table, position=files.track_csv(tmp_path))

    assert load(0.5, 1, 2, 3).spikes["a"].tolist() == [0.5, 1, 2, 3]
    with pytest.raises(ValueError, match="afresh with each 'trial'"):
        load(0.5, 1, 0.2, 0.7)


def test_rows_of_data_that_are_commented_out_are_counted(tmp_path):
    table = files.write(tmp_path / "s.csv", "unit,time\na,1\n# 2,1.5\n# checked\na,2\n")
    assert "Skipped 1 line" in sd.load(table, position=files.track_csv(tmp_path)).summary()
