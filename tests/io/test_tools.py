"""Workbooks, packed and typed tables, folders of cells, and what sorters and trackers write."""

import bz2
import gzip
import json
import lzma
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.io.matlab import MatlabObject
from scipy.sparse import csc_matrix

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import (
    CLUSTERS,
    TICKS,
    TIMES,
    TRAINS,
    XY,
    assert_holds,
    cell,
    lines,
    lost,
    write,
)

SPIKES = pd.DataFrame(
    [(u, t) for u, train in TRAINS.items() for t in train], columns=["unit", "time"]
)
TRACK = pd.DataFrame({"time": TIMES, "x": XY[:, 0], "y": XY[:, 1]})


def workbook(path, /, **sheets):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
    return path


def test_a_workbook_finds_its_sheets_or_asks(tmp_path):
    notes = pd.DataFrame({"remark": ["a good day"]})
    rec = sd.load(workbook(tmp_path / "a.xlsx", notes=notes, cells=SPIKES, path=TRACK))
    assert_holds(rec)
    assert "Sheets not used: 'notes'." in rec.log.notes
    path = workbook(tmp_path / "b.xlsx", cells=SPIKES, day1=TRACK.assign(x=TRACK.x + 1), day2=TRACK)
    with pytest.raises(ValueError, match=r"'day1', 'day2' could each be the tracking.*sheet="):
        sd.load(path)
    assert_holds(sd.load(path, sheet=["cells", "day2"]))
    assert_holds(sd.load(files.spikes_csv(tmp_path), path, sheet=2))
    with pytest.raises(ValueError, match="no sheet 'day3'"):
        sd.load(path, sheet="day3")


def test_numbers_in_a_workbook_are_never_in_doubt(tmp_path):
    path = workbook(tmp_path / "a.xlsx", a=pd.DataFrame({"Time (ms)": [1.125, 2.375]}))
    assert sd.load(path, TRACK).spikes["a"].tolist() == [0.001125, 0.002375]


def test_opendocument(tmp_path):
    def entry(value):
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}>{text}</table:table-cell>'

    def row(values):
        return f"<table:table-row>{''.join(map(entry, values))}</table:table-row>"

    files.opendocument(tmp_path / "a.ods", "".join(map(row, [SPIKES.columns, *SPIKES.values])))
    assert_holds(sd.load(tmp_path / "a.ods", TRACK))


def zipped(data, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("spikes.csv", data)
    return path.read_bytes()


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("s.csv.gz", gzip.compress),
        ("s.gz", gzip.compress),
        ("s.tsv.bz2", bz2.compress),
        ("s.txt.xz", lzma.compress),
        ("s.zip", None),
        ("s.dat", bytes),
        ("s.xls", bytes),
        ("s", bytes),
    ],
)
def test_text_under_any_suffix_or_packed(tmp_path, name, pack):
    data, path = SPIKES.to_csv(index=False).encode(), tmp_path / name
    write(path, pack(data) if pack else zipped(data, path))
    assert_holds(sd.load(path, TRACK))


def test_parquet_with_typed_times_and_an_index(tmp_path):
    SPIKES.astype({"unit": "category"}).to_parquet(tmp_path / "s.parquet")
    dates = pd.Timestamp("2024-01-01", tz="CET") + pd.to_timedelta(TIMES, "s")
    for index in (pd.Index(TIMES, name="t"), pd.to_timedelta(TIMES, "s"), dates):
        pd.DataFrame(XY, index, ["x", "y"]).to_parquet(tmp_path / "t.parquet")
        rec = sd.load(tmp_path)
        np.testing.assert_allclose(rec.times, TIMES, atol=1e-6)
        assert rec.units == ["a", "b"]


def test_a_folder_with_a_file_for_each_cell_and_other_things(tmp_path):
    for name, train in TRAINS.items():
        write(tmp_path / f"TT1_{name}.txt", lines(*train[:, None]))
    write(tmp_path / "data.txt", lines(*np.column_stack([TIMES, XY]), separator="\t"))
    write(tmp_path / "reward_times.txt", "1.5\n2.5\n")
    write(tmp_path / "camera.txt", lines(*TIMES[:, None]))
    write(tmp_path / "README.md", "Rat 12, day 3\n")
    savemat(tmp_path / "eeg.mat", {"EEG": TIMES, "Fs": 50})
    rec = sd.load(tmp_path)
    assert_holds(rec, ["TT1_a", "TT1_b"])
    assert (
        "Files not read: 'README.md', 'camera.txt', 'eeg.mat', 'reward_times.txt'." in rec.log.notes
    )


@pytest.mark.parametrize("ending", ["mat", "txt"])
def test_the_damaged_file_of_a_set_is_named(tmp_path, ending):
    savemat(tmp_path / "r_POS.mat", {"post": TIMES, "posx": XY[:, 0], "posy": XY[:, 1]})
    for name in ("T1C1", "T1C2", "T2C1"):
        save = np.savetxt if ending == "txt" else lambda file, ts: savemat(file, {"cellTS": ts})
        save(tmp_path / f"r_{name}.{ending}", TRAINS["a"])
    damaged = tmp_path / f"r_T1C2.{ending}"
    with pytest.raises(ValueError, match=r"r_T1C2\."):
        write(damaged, damaged.read_bytes()[:-9] + b"?")
        sd.load(tmp_path)


def test_a_reader_that_overlooks_a_file_still_names_it(tmp_path):
    files.axona(tmp_path)
    write(tmp_path / "r_1.inp", "?")
    assert "Files not read: 'r_1.inp'." in sd.load(tmp_path / "r_1.pos").log.notes


def test_axona_with_klustakwik_and_with_four_spots(tmp_path):
    files.axona(tmp_path)
    (tmp_path / "r_1_3.cut").unlink()
    clu = write(tmp_path / "r_1.clu.3", lines([4], *CLUSTERS[:, None] + 1))
    for path in (tmp_path, clu):
        assert_holds(sd.load(path), ["t3c3", "t3c4"], lost(7) / 2)
    frames = np.full((200, 10), 1023, ">u2")
    frames[:, 8:] = XY
    header = (
        "trial_date\nsample_rate 50 hz\npos_format t,x1,y1,x2,y2,x3,y3,x4,y4\nnum_pos_samples 200\n"
    )
    write(tmp_path / "r_1.pos", f"{header}data_start".encode() + frames.tobytes())
    assert_holds(sd.load(tmp_path), ["t3c3", "t3c4"])


@pytest.mark.parametrize("width", ["32", "64"])
def test_doubtful_mclust_files_of_any_width_are_left_out(tmp_path, width):
    files.mclust(tmp_path / f"a.t{width}", TRAINS["a"], f">u{int(width) // 8}")
    files.mclust(tmp_path / f"b._t{width}", TRAINS["b"], f">u{int(width) // 8}")
    assert sd.load(tmp_path, TRACK).units == ["a"]
    assert_holds(sd.load(tmp_path, TRACK, labels=["sorted", "doubtful"]))


def plexon(path, units):
    from neo.rawio import plexonrawio as plx

    header, channel = np.zeros(1, plx.GlobalHeader), np.zeros(1, plx.DspChannelHeader)
    for name in header.dtype.names:
        header[name] = (
            12 if header[name].dtype.kind in "iu" and header[name].ndim == 1 else header[name]
        )
    header[["Version", "ADFrequency", "LastTimestamp"]] = 106, 40000, 160000
    header[["NumDSPChannels", "NumEventChannels", "NumSlowChannels"]] = 1, 0, 0
    channel[["Name", "Channel", "Gain"]] = b"sig001", 1, 1
    blocks = np.zeros(len(TICKS), plx.DataBlockHeader)
    blocks["Type"] = blocks["Channel"] = 1
    blocks["TimeStamp"], blocks["Unit"] = TICKS * 40000, units
    return write(path, header.tobytes() + channel.tobytes() + blocks.tobytes())


def test_plexon_names_units_by_number_and_leaves_out_the_unsorted(tmp_path):
    path = plexon(tmp_path / "a.plx", CLUSTERS)
    assert_holds(sd.load(path, TRACK), ["sig001_2", "sig001_3"])
    assert sd.load(path, TRACK, labels="unsorted").units == ["sig001_0"]


def test_neo_annotations_mark_noise():
    block = files.neo_block(TIMES, XY, TRAINS)
    block.segments[0].spiketrains[1].annotate(unit_classification="noise")
    assert sd.load(block).units == ["a"]


def test_cellexplorer_session_with_tags_and_behaviour(tmp_path):
    spikes = {"times": cell(*TRAINS.values(), TICKS), "UID": np.array([4.0, 9, 11])}
    savemat(tmp_path / "r.spikes.cellinfo.mat", {"spikes": spikes})
    metrics = {"UID": spikes["UID"], "tags": {"Bad": 3.0, "InverseSpike": 1.0}}
    savemat(tmp_path / "r.cell_metrics.cellinfo.mat", {"cell_metrics": metrics})
    position = {"x": XY[:, 0], "y": XY[:, 1], "z": 0 * TIMES, "units": "meters"}
    behaviour = {"timestamps": TIMES, "sr": 50.0, "position": position, "speed": TIMES}
    savemat(tmp_path / "r.optitrack.behavior.mat", {"optitrack": behaviour})
    savemat(tmp_path / "r.trials.behavior.mat", {"trials": {"start": TICKS}})
    for path in (tmp_path, tmp_path / "r.spikes.cellinfo.mat"):
        rec = sd.load(path)
        assert_holds(rec, "49")
        assert rec.length_unit == "m"
    assert sd.load(tmp_path, labels="bad").units == ["11"]


def test_sparse_matlab_arrays(tmp_path):
    savemat(tmp_path / "a.mat", {"spikes": csc_matrix(TRAINS["a"][:, None])})
    with h5py.File(files.mat73(tmp_path / "b.mat", {}), "r+") as file:
        group = file.create_group("spikes")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(3))
        group.update(data=TRAINS["a"], ir=np.arange(3, dtype="u8"), jc=np.array([0, 3], "u8"))
    for name in "ab":
        np.testing.assert_array_equal(
            sd.load(tmp_path / f"{name}.mat", TRACK).spikes[name], TRAINS["a"]
        )


def matlab_object(kind, **fields):
    return MatlabObject(np.array([[tuple(fields.values())]], [(k, object) for k in fields]), kind)


@pytest.mark.parametrize("ticks", [1, 10_000])
def test_tstoolbox_objects(tmp_path, ticks):
    def tsd(times, data=()):
        unit = matlab_object("time_units", units=matlab_object("units", unit="ts"))
        return matlab_object("tsd", time_unit=unit, t=times * ticks, data=np.array(data))

    cells = cell(*(matlab_object("ts", type="ts", tsd=tsd(train)) for train in TRAINS.values()))
    whole = {
        "S": matlab_object("tsdArray", C=cells),
        "X": tsd(TIMES, XY[:, 0]),
        "Y": tsd(TIMES, XY[:, 1]),
    }
    savemat(tmp_path / "a.mat", whole)
    assert_holds(sd.load(tmp_path / "a.mat"), ["S_1", "S_2"])


def sleap(path, order=(0, 1, 2, 3)):
    """Two animals with a nose and a tail. The nose of the second is XY, and lost in frame 7."""
    points = np.array([[XY + 30, XY + 20], [lost(7), XY + 10]]).transpose(0, 3, 1, 2)
    with h5py.File(path, "w") as file:
        file.update(tracks=points.transpose(order), node_names=[b"nose", b"tail"])
        file["track_names"] = [b"ann", b"bob"]
        if order != (0, 1, 2, 3):
            axes = np.array(["track", "xy", "node", "frame"])[list(order)]
            file["tracks"].attrs["dims"] = json.dumps(axes.tolist())
    return path


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 0, 2, 1)])
def test_sleap_analysis_file(tmp_path, order):
    path = sleap(tmp_path / "a.analysis.h5", order)
    with pytest.raises(ValueError, match=r"'ann/nose', 'bob/nose'\. Pick one.*frame_rate="):
        sd.load(SPIKES, path, signal="nose")
    assert_holds(sd.load(SPIKES, path, signal="bob/nose", frame_rate=50), position=lost(7))


def test_sleap_csv_applies_scores_only_on_request(tmp_path):
    header = "track,frame_idx,instance.score,nose.x,nose.y,nose.score,tail.x,tail.y,tail.score\n"
    rows = [["track_0", n, 0.9, *XY[n], 0.1 if n == 7 else 0.5, 1, 1, 1] for n in range(200)]
    pair, options = (SPIKES, write(tmp_path / "a.csv", header + lines(*rows))), {"frame_rate": 50}
    assert_holds(sd.load(*pair, signal="nose", **options))
    assert_holds(
        sd.load(*pair, signal="track_0/nose", min_likelihood=0.3, **options), position=lost(7)
    )


def test_spikeinterface_files(tmp_path):
    rows = np.zeros(6, [(name, "<i8") for name in ("sample_index", "unit_index", "segment_index")])
    rows["sample_index"], rows["unit_index"] = (
        TICKS * 30000,
        np.unique(CLUSTERS, return_inverse=True)[1],
    )
    (tmp_path / "properties").mkdir()
    np.save(tmp_path / "spikes.npy", rows)
    np.save(tmp_path / "properties" / "quality.npy", ["noise", "good", "mua"])
    info = {"sampling_frequency": 30000.0, "unit_ids": ["n", "a", "b"], "num_segments": 1}
    write(tmp_path / "numpysorting_info.json", json.dumps(info))
    assert_holds(sd.load(tmp_path, TRACK))


def test_spikeinterface_sorting(tmp_path):
    core = pytest.importorskip("spikeinterface.core")
    ticks = {unit: (train * 30000).astype(int) for unit, train in (TRAINS | {"n": TICKS}).items()}
    sorting = core.NumpySorting.from_unit_dict([ticks], 30000)
    core.NpzSortingExtractor.write_sorting(sorting.select_units(["a", "b"]), tmp_path / "a.npz")
    sorting.set_property("quality", ["good", "mua", "noise"])
    sorting.save(folder=tmp_path / "saved")
    for source in (sorting, tmp_path / "saved", tmp_path / "a.npz"):
        assert_holds(sd.load(source, TRACK))


def test_pynapple_both_ways_and_its_files(tmp_path):
    nap = pytest.importorskip("pynapple")
    rec = sd.Recording(TIMES, XY, TRAINS, "cm", heading=TIMES, epochs=[[0, 1], [2, 3]])
    objects = rec.with_signal("lfp", 0, TIMES, rate=40).to_pynapple()
    again = sd.load(objects["units"], objects["position"], lfp=objects["lfp"])
    kept = rec.valid.contains(TIMES)
    assert_holds(again, position=XY[kept], times=TIMES[kept])
    assert (again.valid.pairs.tolist(), again.length_unit) == ([[0, 1], [2, 3]], "cm")
    np.testing.assert_allclose(
        [again.heading_at([0.5]), again.signal_at("lfp", [0.5])], [[0.5], [0.4]]
    )

    group = nap.TsGroup(
        {4: nap.Ts(TRAINS["a"]), 7: nap.Ts(TRAINS["b"])}, metadata={"label": ["good", "noise"]}
    )
    assert sd.load(group, TRACK).units == ["4"]
    group.save(str(tmp_path / "units.npz"))
    nap.TsdFrame(TIMES, XY[:, ::-1], columns=["y", "x"]).save(str(tmp_path / "path.npz"))
    with pytest.warns(UserWarning, match="pickle, and was not read.*noise"):
        assert_holds(sd.load(tmp_path), "47")


def test_a_matlab_object_that_cannot_be_read_is_still_named(tmp_path):
    path = files.mat73(tmp_path / "a.mat", {"spikes": TRAINS["a"], "trials": np.ones(6)})
    with h5py.File(path, "r+") as file:
        file["trials"].attrs["MATLAB_class"] = np.bytes_("table")
    assert "Variables not used: 'trials'." in sd.load(path, TRACK).log.notes
