"""The field potential, from each format that holds one."""

import struct

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from scipy.io import savemat

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, write

CLOCK = np.arange(1024) / 250
#: Three channels of an 8 Hz rhythm, each a sixth of a cycle behind the last.
WAVES = np.round(100 * np.cos(2 * np.pi * (8 * CLOCK[:, None] - np.arange(3) / 6)))


def assert_has(rec, channel, scale=1.0, clock=CLOCK):
    signal = rec.sampled_signals["lfp"]
    np.testing.assert_allclose(signal.values, scale * WAVES[:, channel], rtol=1e-6)
    np.testing.assert_allclose(signal.times(), clock, atol=1e-6)


def axona_field(path, channel, kind):
    size = np.dtype(kind).itemsize
    header = f"trial_date x\r\nsample_rate 250.0 hz\r\nbytes_per_sample {size}\r\n"
    header += f"num_{path.suffix[1:4].upper()}_samples 1024  \r\ndata_start"
    return write(path, header.encode() + WAVES[:, channel].astype(kind).tobytes() + b"\r\ndata_end")


def test_axona(tmp_path):
    files.axona(tmp_path)
    with pytest.raises(ValueError, match=r"no field potential.*lfp="):
        sd.load(tmp_path, lfp=True)
    axona_field(tmp_path / "r_1.eeg", 0, "i1")
    axona_field(tmp_path / "r_1.eeg2", 1, "i1")
    fast = axona_field(tmp_path / "r_1.egf", 2, "<i2")
    assert "lfp" not in sd.load(tmp_path).signals
    for asked, channel in ((True, 0), (2, 1), (fast, 2), (str(tmp_path / "r_1.eeg2"), 1)):
        assert_has(sd.load(tmp_path, lfp=asked), channel)
    with pytest.raises(ValueError, match="no channel 5; it has '1', '2'"):
        sd.load(tmp_path, lfp=5)


@pytest.mark.parametrize("ending", ["eeg", "lfp"])
def test_neuroscope(tmp_path, ending):
    xml = files.neuroscope(tmp_path)
    facts = "<nChannels>3</nChannels></acquisitionSystem><channel skip='1'>0</channel>"
    facts += "<fieldPotentials><lfpSamplingRate>250</lfpSamplingRate></fieldPotentials>"
    write(xml, xml.read_text().replace("</acquisitionSystem>", facts))
    field = write(tmp_path / f"s.{ending}", WAVES.astype("<i2").tobytes())
    for options, channel in (
        ({"lfp": True}, 1),
        ({"lfp": 0}, 0),
        ({"lfp": field, "lfp_channel": 2}, 2),
    ):
        assert_has(sd.load(tmp_path, frame_rate=50, **options), channel)


def test_neuralynx_keeps_pauses_and_restores_the_sign(tmp_path):
    files.nvt(tmp_path / "VT1.nvt")
    files.ntt(tmp_path / "TT1.ntt")
    header = b"######## Neuralynx\r\n-ADBitVolts 0.001\r\n-InputInverted True\r\n".ljust(
        16384, b"\0"
    )
    for channel in range(2):
        blocks = [
            struct.pack("<QIII", start, channel, 250, 512) + values.astype("<i2").tobytes()
            for start, values in zip((0, 3_048_000), np.split(WAVES[:, channel], 2), strict=True)
        ]
        write(tmp_path / f"CSC{channel + 1:02}.ncs", header + b"".join(blocks))
    for asked, channel in ((True, 0), (2, 1), ("CSC02", 1), (tmp_path / "CSC02.ncs", 1)):
        rec = sd.load(tmp_path, lfp=asked)
        assert_has(rec, channel, -0.001, CLOCK + (CLOCK > 2.045))
        assert np.isnan(rec.signal_at("lfp", [2.5])).all()


def test_nwb(tmp_path):
    pynwb, nwb = pytest.importorskip("pynwb"), files.nwb_file()
    group = nwb.create_electrode_group("a", "a", "CA1", nwb.create_device("probe"))
    for _ in range(3):
        nwb.add_electrode(group=group, location="CA1")
    sites = nwb.create_electrode_table_region([0, 1, 2], "all")
    field = pynwb.ecephys.LFP()
    nwb.create_processing_module("ecephys", "filtered").add(field)
    field.create_electrical_series(
        "slow", WAVES, sites, rate=250.0, starting_time=0.5, conversion=0.5
    )
    path = files.save_nwb(tmp_path / "a.nwb", nwb)
    assert "Series not used: 'ecephys/LFP/slow'." in sd.load(path).log.notes
    for asked, channel in ((True, 0), (2, 2), ("slow", 0)):
        assert_has(sd.load(path, lfp=asked), channel, 0.5, CLOCK + 0.5)


def test_matlab_and_tables(tmp_path):
    pair = files.spikes_csv(tmp_path), files.track_csv(tmp_path)
    for variables in (
        {"EEG": WAVES.T, "Fs": 250},
        {"lfp": {"data": WAVES, "timestamps": CLOCK}},
        {"lfp": {"data": WAVES, "samplingRate": 250}},
    ):
        savemat(tmp_path / "field.mat", variables)
        assert_has(sd.load(*pair, lfp=tmp_path / "field.mat", lfp_channel=2), 1)
    savemat(tmp_path / "field.mat", {"EEG": WAVES[:, 0]})
    with pytest.raises(ValueError, match="lfp_rate=HZ"):
        sd.load(*pair, lfp=tmp_path / "field.mat")
    assert_has(sd.load(*pair, lfp=tmp_path / "field.mat", lfp_rate=250), 0)
    assert_has(sd.load(*pair, lfp=pd.DataFrame({"time": CLOCK, "uV": WAVES[:, 0]})), 0)


def test_neo():
    block = files.neo_block(TIMES, XY, TRAINS)
    field = neo.AnalogSignal(WAVES, "uV", sampling_rate=0.25 * pq.kHz, name="wide")
    block.segments[0].analogsignals.append(field)
    for read in (sd.load, sd.Recording.from_neo):
        assert "lfp" not in read(block).signals
        for asked, channel in ((True, 0), (1, 1), ("wide", 0)):
            assert_has(read(block, lfp=asked), channel)


def test_signals_bins_and_a_ring_survive_nix(tmp_path):
    rec = sd.Recording.from_counts(
        TIMES, 70 * TIMES % 100, {"a": XY[:, 0] % 2}, arena=sd.Arena.ring(100)
    )
    rec = rec.with_signal("lfp", CLOCK + (CLOCK > 2), WAVES[:, 0])
    rec = rec.with_signal("phase", 0.1, 8 * CLOCK % 1, rate=250, period=1)
    path, times = files.save_nix(tmp_path / "a.nix", rec.to_neo()), np.linspace(0, 5, 777)
    for again in (sd.load(path), sd.Recording.from_neo(rec.to_neo())):
        assert (again.bin_width, again.arena) == (rec.bin_width, rec.arena)
        assert "phase (250 Hz)" in again.summary()
        for name in ("lfp", "phase"):
            np.testing.assert_allclose(again.signal_at(name, times), rec.signal_at(name, times))


def test_a_folder_that_also_holds_the_eeg(tmp_path):
    savemat(tmp_path / "r_POS.mat", {"post": TIMES, "posx": XY[:, 0], "posy": XY[:, 1]})
    savemat(tmp_path / "r_T1C1.mat", {"cellTS": TRAINS["a"]})
    savemat(tmp_path / "r_eeg.mat", {"EEG": WAVES[:, 0], "Fs": 250})
    assert "Files not read: 'r_eeg.mat'." in sd.load(tmp_path).log.notes
    assert_has(sd.load(tmp_path, lfp=True), 0)
