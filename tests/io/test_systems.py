"""The formats of acquisition systems, sorters and trackers."""

import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TRAINS, XY, assert_holds, cell, described, lost, write


def test_axona_opens_from_its_folder_or_any_file(tmp_path):
    files.axona(tmp_path)
    for path in [tmp_path, *tmp_path.iterdir()]:
        rec = sd.load(path)
        assert_holds(rec, ["t3c2", "t3c3"], lost(7) / 2)
        assert (rec.name, rec.length_unit) == ("r_1", "cm")
    assert rec.heading[0] == pytest.approx(np.pi / 2)
    assert sd.load(tmp_path, labels="noise").units == ["t3c0"]


def test_axona_refuses_a_cut_of_other_spikes(tmp_path):
    files.axona(tmp_path)
    write(tmp_path / "r_1_3.cut", "Exact_cut_for: r_1 spikes: 2\n1 1\n")
    with pytest.raises(ValueError, match=r"r_1_3\.cut gives the units of 2 spikes.* are 6"):
        sd.load(tmp_path)


def test_axona_without_a_cut_is_tracking_alone(tmp_path):
    files.axona(tmp_path)
    (tmp_path / "r_1_3.cut").unlink()
    assert "tetrode(s) 3, which have no .cut" in described(tmp_path)


@pytest.mark.parametrize(("ending", "kind"), [("t", ">u4"), ("t", ">u8"), ("t64", ">u8")])
def test_neuralynx_with_mclust(tmp_path, ending, kind):
    files.nvt(tmp_path / "VT1.nvt")
    for name, train in TRAINS.items():
        files.mclust(tmp_path / f"{name}.{ending}", train, kind)
    files.mclust(tmp_path / "c._t", TRAINS["a"])
    for path in [tmp_path, *tmp_path.iterdir()]:
        assert_holds(sd.load(path), position=lost(7))
    assert sd.load(tmp_path, labels=["sorted", "doubtful"]).units == ["a", "b", "c"]
    assert sd.load(tmp_path / f"b.{ending}", tmp_path / "VT1.nvt").units == ["b"]
    assert sd.load(tmp_path, tmp_path / "VT1.nvt").units == ["a", "b"]


def test_neuralynx_with_a_zipped_video_and_sorted_tetrode(tmp_path):
    video = files.nvt(tmp_path / "VT1.nvt")
    with zipfile.ZipFile(tmp_path / "day-VT1.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(video, "VT1.nvt")
    files.ntt(tmp_path / "TT1.ntt")
    assert_holds(sd.load(tmp_path), ["TT1_2", "TT1_3"], lost(7))
    video.unlink()
    assert_holds(sd.load(tmp_path / "day-VT1.zip"), ["TT1_2", "TT1_3"], lost(7))
    files.ntt(tmp_path / "TT1.ntt", cells=[0] * 6)
    with pytest.raises(ValueError, match=r"all labelled 'unsorted'.* Sort the spikes"):
        sd.load(tmp_path)


def test_neuralynx_asks_which_of_two_cameras(tmp_path):
    files.nvt(tmp_path / "VT1.nvt")
    files.nvt(tmp_path / "VT2.nvt", xy=XY + 1)
    files.ntt(tmp_path / "xTT1.ntt")
    with pytest.raises(ValueError, match=r"'VT1', 'VT2'\. Pick one with signal="):
        sd.load(tmp_path)
    for rec in (sd.load(tmp_path, signal="VT2"), sd.load(tmp_path / "VT2.nvt")):
        np.testing.assert_array_equal(rec.position, lost(7) + 1)


def test_trodes_with_matclust(tmp_path):
    files.trodes(tmp_path / "run.videoPositionTracking", scale=2.5)
    first = cell({"time": TRAINS["a"]}, [], {"time": []})
    epoch = cell(first, [], cell([], {"time": TRAINS["b"]}))
    savemat(tmp_path / "spikes.mat", {"spikes": cell(cell(epoch))})
    for path in [tmp_path, *tmp_path.iterdir()]:
        assert_holds(sd.load(path), ["t1c1", "t3c2"], XY / 2.5)
    savemat(tmp_path / "spikes.mat", {"spikes": cell(cell(epoch, cell(first)))})
    with pytest.raises(ValueError, match=r"'day 1 epoch 2/1'.*segment="):
        sd.load(tmp_path)
    assert sd.load(tmp_path, segment=1).units == ["t1c1"]


def test_neuroscope(tmp_path):
    files.neuroscope(tmp_path)
    write(tmp_path / "epochs.csv", "0,600\n600,1200\n")
    with pytest.raises(ValueError, match="frame_rate="):
        sd.load(tmp_path)
    (tmp_path / "s.res.1").rename(tmp_path / "s.1.res")
    for path in [tmp_path, *tmp_path.glob("s.*")]:
        rec = sd.load(path, frame_rate=50)
        assert_holds(rec, ["s1c2", "s1c3"], lost(7))
    assert rec.heading[0] == pytest.approx(np.pi / 2)
    (tmp_path / "s.xml").unlink()
    with pytest.raises(ValueError, match="spike_clock="):
        sd.load(tmp_path, frame_rate=50)


def test_phy_gives_seconds_and_reads_labels(tmp_path):
    folder, track = files.phy(tmp_path / "sorting"), files.track_csv(tmp_path)
    savemat(folder / "rez.mat", {"rez": 1})
    for path in [folder, *folder.glob("[!r]*")]:
        assert_holds(sd.load(path, track), ["2", "3"])
    assert sd.load(folder, track, labels=["good"]).units == ["2"]
    with pytest.raises(ValueError, match="no unit is labelled 'god'"):
        sd.load(folder, track, labels=["god", "mua"])


def test_phy_prefers_the_curator_to_the_sorter(tmp_path):
    folder, track = files.phy(tmp_path / "sorting"), files.track_csv(tmp_path)
    (folder / "cluster_group.tsv").rename(folder / "cluster_KSLabel.tsv")
    assert sd.load(folder, track, labels="good").units == ["2"]
    write(folder / "cluster_group.tsv", "cluster_id\tgroup\r\n3\tgood\r\n".encode("utf-16"))
    assert sd.load(folder, track, labels="good").units == ["3"]


def test_phy_without_params_asks_for_the_sampling_rate(tmp_path):
    folder, track = files.phy(tmp_path / "sorting"), files.track_csv(tmp_path)
    (folder / "params.py").unlink()
    with pytest.raises(ValueError, match=r"sampling rate.*spike_clock="):
        sd.load(folder, track)
    assert_holds(sd.load(folder, track, spike_clock=30000), ["2", "3"])


def fixed_h5(path):
    """As pandas writes a frame with format="fixed"."""
    names, values = files.pose_columns()
    with h5py.File(path, "w") as file:
        group = file.create_group("df")
        group.attrs.update(pandas_type=np.bytes_("frame"), block0_items_nlevels=3)
        group["axis1"], group["block0_values"] = np.arange(len(values)), values
        for level, words in enumerate(np.array(names, "S").T):
            distinct, codes = np.unique(words, return_inverse=True)
            group[f"block0_items_level{level}"] = distinct
            group[f"block0_items_label{level}"] = codes
    return path


@pytest.mark.parametrize(
    "make",
    [
        lambda folder: files.deeplabcut_csv(folder / "pose.csv"),
        lambda folder: files.deeplabcut_csv(folder / "pose.csv", animal="rat1"),
        lambda folder: files.deeplabcut_h5(folder / "pose.h5"),
        lambda folder: fixed_h5(folder / "pose.h5"),
    ],
    ids=["three header rows", "four header rows", "HDF5 table", "HDF5 fixed"],
)
def test_deeplabcut(tmp_path, make):
    pair = files.spikes_csv(tmp_path), make(tmp_path)
    with pytest.raises(ValueError, match=r"tail', '.*nose'\. Pick one with signal="):
        sd.load(*pair)
    with pytest.raises(ValueError, match=r"frame rate.*frame_rate="):
        sd.load(*pair, signal="nose")
    assert_holds(sd.load(*pair, signal="nose", frame_rate=50), position=lost(7))
    assert_holds(sd.load(tmp_path, signal="nose", frame_rate=50, min_likelihood=0))
