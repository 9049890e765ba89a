"""NWB, NIX and other neo files, and objects in memory."""

import struct
import sys

import neo
import numpy as np
import pytest
import quantities as pq

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, assert_holds, nwb_file, save_nix, save_nwb


def test_nwb_applies_conversion_offset_and_rate(tmp_path):
    data = np.column_stack([np.linspace(0, 100, 101), np.linspace(0, 10, 101) ** 2])
    scaling = {"conversion": 0.01, "offset": 0.5, "unit": "meters"}
    nwb = nwb_file({"a": [6.0]}, data=data, starting_time=5.0, rate=30.0, **scaling)
    rec = sd.load(save_nwb(tmp_path / "a.nwb", nwb))
    np.testing.assert_allclose(rec.position[[0, -1]], [[0.5, 0.5], [1.5, 1.5]])
    np.testing.assert_allclose(rec.times, 5 + np.arange(101) / 30)
    assert rec.length_unit == "m"


def test_nwb_valid_time_is_when_all_units_were_observed(tmp_path):
    nwb = nwb_file(observed={"a": [[0.0, 1.0], [2.0, 3.5]], "b": [[0.5, 3.0]]})
    nwb.add_invalid_time_interval(2.25, 2.5)
    path = save_nwb(tmp_path / "a.nwb", nwb)
    assert_holds(sd.load(path))
    assert sd.load(path).valid.pairs.tolist() == [[0.5, 1], [2, 2.25], [2.5, 3]]
    assert sd.load(path, units=["b"], epochs=[1, 9]).valid.pairs.tolist() == [[1, 2.25], [2.5, 3]]
    with pytest.raises(ValueError, match=r"never all observed at once.*units="):
        sd.load(nwb_file(observed={"a": [[0.0, 1.0]], "b": [[2.0, 3.0]]}))


def test_nwb_lists_its_series_and_takes_direction_as_heading():
    nwb = nwb_file()
    from pynwb.behavior import SpatialSeries

    clock = {"timestamps": TIMES, "reference_frame": "corner"}
    nwb.add_acquisition(SpatialSeries(name="facing", data=TIMES * 0 + 90, unit="degrees", **clock))
    assert sd.load(nwb).heading[0] == pytest.approx(np.pi / 2)
    nwb.add_acquisition(SpatialSeries(name="tail", data=XY + 1, **clock))
    with pytest.raises(ValueError, match=r"'behavior/Position/head', 'tail'.*signal="):
        sd.load(nwb)
    assert_holds(sd.load(nwb, signal="head"))


def segment(name="run"):
    part = neo.Segment(name=name)
    for unit, train in TRAINS.items():
        part.spiketrains.append(neo.SpikeTrain(train * 1e3, 4e3, units="ms", name=unit))
    part.analogsignals.append(neo.AnalogSignal(XY, "cm", sampling_rate=50 * pq.Hz, name="led"))
    return part


def block(*segments):
    whole = neo.Block()
    whole.segments.extend(segments)
    return whole


def test_nix_converts_declared_units_and_asks_for_a_segment(tmp_path):
    assert_holds(sd.load(save_nix(tmp_path / "a.h5", block(segment()))))
    path = save_nix(tmp_path / "b.nix", block(neo.Segment(name="sleep"), segment()))
    with pytest.raises(ValueError, match=r"'sleep/0', 'run/1'.*segment="):
        sd.load(path)
    assert_holds(sd.load(path, segment=1, length_unit="m"), position=XY / 100)


def test_nix_keeps_what_a_recording_stored(tmp_path):
    arena = sd.Arena.circle((300, 200), 150)
    rec = sd.Recording(TIMES, XY, TRAINS, "px", arena=arena, epochs=[1, 3])
    again = sd.load(save_nix(tmp_path / "a.nix", rec.to_neo()))
    assert (again.duration, again.length_unit) == (2, "px")
    assert again.arena.to_dict() == arena.to_dict()


def test_neo_epochs_are_picked_by_name():
    part = segment()
    for name, start in (("rest", 0), ("task", 1)):
        part.epochs.append(neo.Epoch([start] * pq.s, [1500] * pq.ms, [name], name=name))
    assert "were not applied" in sd.load(part).summary()
    assert sd.load(part, epochs="task").valid.pairs.tolist() == [[1, 2.5]]


def test_neo_objects_serve_as_either_half(tmp_path):
    part = segment()
    assert_holds(sd.load(files.spikes_csv(tmp_path), part.analogsignals[0]))
    assert sd.load(part.spiketrains[1], files.track_csv(tmp_path)).units == ["b"]


def test_neo_matlab_layout(tmp_path):
    neo.io.NeoMatlabIO(str(tmp_path / "a.mat")).write_block(block(segment()))
    assert_holds(sd.load(tmp_path / "a.mat"))


def test_neuroexplorer(tmp_path):
    header = struct.pack("<4si256sdiii260x", b"NEX1", 104, b"", 40000, 0, 160000, 2)
    variables, data = b"", b""
    for name, train in TRAINS.items():
        offset = len(header) + 2 * 208 + len(data)
        variables += struct.pack("<ii64sii128x", 0, 100, name.encode(), offset, len(train))
        data += (train * 40000).astype("<i4").tobytes()
    path = files.write(tmp_path / "a.nex", header + variables + data)
    assert_holds(sd.load(path, files.track_csv(tmp_path)))


def test_pynapple_objects(tmp_path):
    nap = pytest.importorskip("pynapple")
    assert_holds(sd.load(nap.load_file(save_nwb(tmp_path / "a.nwb", nwb_file()))))
    group = nap.TsGroup({4: nap.Ts(TRAINS["a"]), 7: nap.Ts(TRAINS["b"])})
    rec = sd.load(group, nap.TsdFrame(TIMES, XY[:, ::-1], columns=["y", "x"]))
    assert_holds(rec, "47")
    assert rec.duration == pytest.approx(TIMES[-1])
    narrow = nap.TsdFrame(TIMES, XY).restrict(nap.IntervalSet([0, 2], [1, 3]))
    assert sd.load(group, narrow).duration == pytest.approx(2)
    assert sd.load(group, nap.Tsd(TIMES, XY[:, 0])).ndim == 1
    with pytest.raises(ValueError, match="'0', '1', '2', are position"):
        sd.load(group, nap.TsdFrame(TIMES, XY[:, [0, 1, 1]]))


@pytest.mark.parametrize(("name", "package"), [("a.nwb", "pynwb"), ("a.nix", "nixio")])
def test_a_missing_extra_says_what_to_install(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ValueError, match=f"pip install {package}"):
        sd.load(files.write(tmp_path / name, "anything"))
