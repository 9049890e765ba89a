"""Real files. The figures were read from them with scipy, numpy and h5py, or are published."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.signal import welch

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import described

pytestmark = pytest.mark.filterwarnings("ignore:The tracker seems frozen")

HAFTING = "hafting2005/Hafting_Fig2c_Trial1.mat"


@pytest.mark.parametrize(
    ("path", "units", "spikes", "samples", "span", "unit"),
    [
        (HAFTING, 7, 19924, 59596, (0, 1199.98), "cm"),
        ("hafting2005/Hafting_Fig2c_Trial2.mat", 7, 18010, 59723, (0, 1199.98), "cm"),
        ("sargolini2006/10073-17010302_T3C2.mat", 8, 9087, 30000, (0, 599.98), "cm"),
        ("sargolini2006/11084-10030502_t4c1.mat", 1, 1124, 29949, (0, 599.98), "cm"),
        ("nstat_place", 49, 97000, 43799, (0, 1459.933), "a.u."),
        ("kramer_eden_1d/spikes-1.mat", 1, 220, 177761, (0.001, 177.761), "a.u."),
        ("kramer_eden_1d/spikes-2.mat", 1, 268, 177761, (0.001, 177.761), "a.u."),
        ("axona_barry_r1838", 13, 9190, 60050, (0, 1200.98), "cm"),
        ("neuralynx_vdm_R050", 92, 192695, 137645, (4371.444, 8976.514), "px"),
        ("nelpy_tracks/linear-track", 31, 28829, 118965, (4397.032, 6379.456), "px"),
        ("nelpy_tracks/w-maze/spikes.mat", 25, 518352, 261995, (5.357, 4371.320), "px"),
    ],
)
def test_counts_and_time_range(recordings, path, units, spikes, samples, span, unit):
    rec = sd.load(recordings / path)
    assert (len(rec.units), rec.length_unit) == (units, unit)
    assert sum(map(len, rec.spikes.values())) + rec.log.duplicate_spikes == spikes
    assert len(rec.times) + rec.log.repeated_times == samples
    assert rec.times[[0, -1]] == pytest.approx(span, abs=1e-3)


@pytest.mark.filterwarnings("ignore:The heading points backward")
def test_krupic_files_equal_their_variables(recordings):
    paths = sorted(recordings.glob("krupic2018/*.mat"))
    assert len(paths) == 8
    for path in paths:
        rec, mat = sd.load(path, max_speed=None), loadmat(path, simplify_cells=True)
        seconds = np.unique(mat["spikes_times"] / mat["spk_sample_rate"])
        np.testing.assert_array_equal(rec.spikes[path.stem], seconds)
        np.testing.assert_allclose(rec.position, mat["xy"] * 100 / mat["pixels_per_m"])
        assert rec.times[-1] == (len(mat["xy"]) - 1) / mat["pos_sample_rate"]


@pytest.mark.parametrize(
    "path", ["krupic2018/r2288_180515b_tet2_cell2_GC.mat", "sargolini2006/11084-10030502_t4c1.mat"]
)
def test_the_animal_faces_where_it_runs(recordings, path):
    rec = sd.load(recordings / path)
    vx, vy = rec.velocity_at(rec.times).T
    running = np.hypot(vx, vy) > 20
    assert np.nanmean(np.cos(rec.heading - np.arctan2(vy, vx))[running]) > 0.5


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("sargolini2006/Sargolini_2006_t2c1.mat", "index 29805.*repair_clock"),
        ("axona_cinpla", "only 29 of its 19,700 tracking samples"),
        ("hafting2005", "several recordings"),
        ("kramer_eden_1d", "several recordings"),
        ("krupic2018", "several recordings"),
        ("sargolini2006", "several recordings"),
        ("tracking_exports", "several recordings"),
        ("nelpy_tracks", "Open one of its folders: 'linear-track', 'w-maze'"),
        ("etter_miniscope/linear", "'ca_trace' is a continuous trace.*Deconvolve"),
        ("barry_r1838_eeg", "field potential.*lfp="),
        ("sargolini_10073_eeg", "field potential.*lfp="),
        ("mizuseki_ec013_626", r"frame_rate=HZ\)"),
        ("peyrache_mouse28", r"frame_rate=HZ, time_offset=SECONDS\)"),
        ("taube_por", r"tracking_clock=1000000, spike_clock=1000000\)"),
    ],
)
def test_faulty_recordings_get_their_message(recordings, path, cause):
    with pytest.raises(ValueError, match=cause):
        sd.load(recordings / path)


POSES = "deeplabcut/m3v1mp4DLC_resnet50_openfieldAug20shuffle1_30000"


@pytest.mark.parametrize(
    ("path", "options", "facts"),
    [
        ("nwb", {}, ["Units: 3", "Spikes: 21,354"]),
        ("phy", {}, ["Units: 15", "Spikes: 94,565", "spike_clock= is needed"]),
        ("neuroscope", {}, ["Units: 15", "Spikes: 98,794", "to 1199.968 s"]),
        ("neuralynx_ntt", {}, ["3,714 unsorted", "from 4781.398 to 4928.254 s"]),
        ("cellexplorer/d533101.cell_metrics.cellinfo.mat", {}, ["1: 849"]),
        ("cellexplorer/session_835479236.cell_metrics.cellinfo.mat", {}, ["571: 40,022"]),
        ("deeplabcut/DLC_sample_poses.csv", {"signal": "head"}, ["Samples: 1,085", "Tracked: 964"]),
        (f"{POSES}.h5", {"signal": "snout"}, ["2,330", "frame_rate= is needed", "to 617.94 px"]),
        (f"{POSES}.nwb", {"signal": "ind1_snout"}, ["frame_rate= is needed", "to 617.94 px"]),
    ],
)
def test_files_of_one_half(recordings, path, options, facts):
    text = described(recordings / "format_samples" / path, **options)
    assert [fact for fact in facts if fact not in text] == []


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("Test 1105.csv", ["Samples: 862, from 0 to 99.99 s", "x: from 96 to 395"]),
        ("Trial 308.txt", ["Samples: 2,501, from 0 to 100 s", "to 74.541 cm", "7.28 s into"]),
    ],
)
def test_tracking_exports(recordings, name, facts):
    text = described(recordings / "tracking_exports" / name)
    assert [fact for fact in facts if fact not in text] == []


@pytest.mark.filterwarnings("ignore:Spikes seem to be counted twice")
def test_text_without_headers_equals_what_numpy_reads(recordings):
    folder = recordings / "taube_por"
    rec = sd.load(folder, spike_clock=1e6, tracking_clock=1e6)
    track = np.loadtxt(folder / "tracking_data.txt")
    assert rec.units == sorted(file.stem for file in folder.glob("TT*"))
    np.testing.assert_array_equal(rec.position, track[:, 1:3])
    np.testing.assert_array_equal(rec.heading, np.radians(track[:, 3]))
    fired = np.unique(np.loadtxt(folder / "TT2_SS_01.txt"))
    np.testing.assert_array_equal(rec.spikes["TT2_SS_01"], fired / 1e6)

    rec = sd.load(recordings / "grosmark_achilles")
    times, units = np.loadtxt(recordings / "grosmark_achilles/spikes.txt").T
    assert (len(rec.units), rec.ndim) == (120, 1)
    np.testing.assert_array_equal(rec.spikes["40"], np.unique(times[units == 40]))


def test_tstoolbox_spikes_agree_with_the_laboratory_s_own_counts(recordings):
    folder = recordings / "peyrache_mouse28"
    rec = sd.load(folder, frame_rate=40, time_offset=5565.15)
    counts = loadmat(folder / "boosted_tree.Mouse28-140313.mat")["ADn"]
    assert len(rec.units) == 32 and rec.heading is not None
    # Summed over a second, the counts do not hang on where the edges of a bin lie.
    pooled = np.concatenate([rec.spikes[unit] for unit in rec.units if "ADn" in unit])
    ours = np.histogram(pooled, rec.times[:80_001:40])[0]
    assert np.corrcoef(ours, counts[:80_000].reshape(2000, -1).sum(axis=1))[0, 1] > 0.99


def test_calcium_events_are_the_frames_with_an_amplitude(recordings):
    pair = [recordings / f"sheintuch_ca1/{name}.mat" for name in ("spike_train", "stimulus_trace")]
    rec, amplitudes = sd.load(*pair, frame_rate=20), loadmat(pair[0])["spike_train"]
    assert [len(train) for train in rec.spikes.values()] == (amplitudes > 0).sum(axis=0).tolist()
    assert np.abs(rec.track.velocities).max() < 40  # No path crosses the splice between two laps.


@pytest.mark.parametrize(
    ("path", "field", "samples"),
    [
        ("axona_barry_r1838", "barry_r1838_eeg/83812141.eeg", 300_250),
        ("sargolini2006/10073-17010302_POS.mat", "sargolini_10073_eeg", 150_000),
    ],
)
def test_the_field_potential_has_theta(recordings, path, field, samples):
    signal = sd.load(recordings / path, lfp=recordings / field).sampled_signals["lfp"]
    hertz, power = welch(signal.values, 1 / signal.step, nperseg=1024)
    assert len(signal.values) == samples and 7 < hertz[hertz > 4][power[hertz > 4].argmax()] < 10


@pytest.fixture(scope="module")
def hafting(recordings):
    """The arrays of the file, and the recording."""
    mat = loadmat(recordings / HAFTING, simplify_cells=True)
    mat = {name: values for name, values in mat.items() if not name.startswith("_")}
    return mat, sd.load(recordings / HAFTING)


def fitted_rates(rec):
    model = sd.make_model("default").fit(rec, "rat11015_t6c1")
    return model.intensity(rec, np.linspace(1, 1199, 5000))


@pytest.fixture(scope="module")
def original_rates(hafting):
    return fitted_rates(hafting[1])


@pytest.mark.parametrize("form", ["NWB", "NIX", "MATLAB v5", "MATLAB v7.3", "CSV"])
def test_one_recording_gives_the_same_fit_from_every_format(
    tmp_path, hafting, original_rates, form
):
    mat, original = hafting
    times, xy = mat["pos_timeStamps"], np.column_stack([mat["pos_x"], mat["pos_y"]])
    trains = {unit: mat[f"{unit}_timeStamps"] for unit in original.units}
    if form == "NWB":
        files.save_nwb(tmp_path / "a.nwb", files.nwb_file(trains, data=xy, timestamps=times))
    elif form == "NIX":
        files.save_nix(tmp_path / "a.nix", files.neo_block(times, xy, trains))
    elif form == "MATLAB v5":
        savemat(tmp_path / "a.mat", mat)
    elif form == "MATLAB v7.3":
        files.mat73(tmp_path / "a.mat", mat)
    else:
        files.spikes_csv(tmp_path, trains)
        files.track_csv(tmp_path, times, xy)
    rec = sd.load(tmp_path, length_unit="cm")
    assert rec.units == original.units
    for unit in rec.units:
        np.testing.assert_array_equal(rec.spikes[unit], original.spikes[unit])
    np.testing.assert_array_equal(rec.times, original.times)
    np.testing.assert_array_equal(rec.position, original.position)
    assert np.isfinite(original_rates).mean() > 0.99
    np.testing.assert_allclose(fitted_rates(rec), original_rates, rtol=1e-12)
