"""Counts in bins, calcium events, and the refusal of fluorescence."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.signal import lfilter
from scipy.sparse import csc_matrix

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, XY, cell

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(0.3, (200, 8))
EVENTS = RNG.random((200, 8)) < 0.04
AMPLITUDES = EVENTS * RNG.uniform(3, 9, (200, 8))
#: As Suite2p gives it: the events, over a floor of small values in half of the frames.
DECONVOLVED = AMPLITUDES * 10 + 60 * EVENTS + RNG.normal(0, 1, (200, 8)).clip(0)
DENOISED = lfilter([1], [1, -0.95], AMPLITUDES, axis=0)
RAW = DENOISED + RNG.normal(0, 0.3, (200, 8))
NAMES = [f"cell_{n}" for n in range(8)]


def counted(rec, times=TIMES):
    half = (times[1] - times[0]) / 2
    edges = np.r_[times - half, times[-1] + half]
    return np.column_stack([np.histogram(train, edges)[0] for train in rec.spikes.values()])


def to_csv(frame, **options):
    return lambda path: frame.to_csv(path.with_suffix(".csv"), **options)


def savers(values):
    named = pd.DataFrame(values, columns=NAMES)
    return {
        "named columns": to_csv(named, index=False),
        "with times": to_csv(named.assign(time=TIMES)),
        "numbered columns": to_csv(pd.DataFrame(values), index=False),
        "no header": to_csv(named, index=False, header=False),
        "a row a cell": to_csv(named.T),
        "a row a cell, bare": to_csv(named.T, index=False, header=False),
        "MATLAB": lambda path: savemat(path.with_suffix(".mat"), {"spike_train": values}),
        "MATLAB, turned": lambda path: savemat(path.with_suffix(".mat"), {"spikes": values.T}),
        "sparse": lambda path: savemat(path.with_suffix(".mat"), {"a": csc_matrix(values * 1.0)}),
        "NumPy": lambda path: np.save(path, values.T),
    }


def load_saved(folder, save, **options):
    (folder / "cells").mkdir()
    save(folder / "cells" / "activity")
    return sd.load(next((folder / "cells").iterdir()), files.track_csv(folder), **options)


@pytest.mark.parametrize("form", savers(COUNTS))
@pytest.mark.parametrize(
    ("values", "truth"), [(COUNTS, COUNTS), (AMPLITUDES, EVENTS)], ids=["counts", "events"]
)
def test_a_matrix_gives_its_counts_or_events(tmp_path, form, values, truth):
    rec = load_saved(tmp_path, savers(values)[form])
    np.testing.assert_array_equal(counted(rec), truth)
    assert rec.bin_width == pytest.approx(0.02)


@pytest.mark.parametrize("form", savers(RAW))
@pytest.mark.parametrize("values", [RAW, RAW + 500, DENOISED], ids=["dF", "raw", "denoised"])
def test_fluorescence_is_refused_with_the_remedy(tmp_path, form, values):
    with pytest.raises(ValueError, match=r"fluorescence.*Deconvolve"):
        load_saved(tmp_path, savers(values)[form])


def test_one_trace_is_no_spike_train():
    with pytest.raises(ValueError, match="fluorescence"):
        sd.Recording(TIMES, XY, {"a": RAW[:, 0] / 10})
    shuffled = RNG.uniform(0, 3.9, 200)
    assert len(sd.Recording(TIMES, XY, {"a": shuffled}).spikes["a"]) == 200


def test_counts_beside_position_in_one_table_but_not_flags_of_zones():
    frame = pd.DataFrame(COUNTS, columns=NAMES).assign(
        time=TIMES, x=XY[:, 0], y=XY[:, 1], in_nest=0
    )
    rec = sd.load(frame)
    assert rec.units == NAMES and "Columns not used: 'in_nest'." in rec.log.notes
    np.testing.assert_array_equal(counted(rec), COUNTS)


def test_more_cells_than_frames(tmp_path):
    wide = np.tile(COUNTS, 30)
    savemat(tmp_path / "wide.mat", {"counts": wide})
    np.testing.assert_array_equal(
        counted(sd.load(tmp_path / "wide.mat", files.track_csv(tmp_path))), wide
    )


def test_a_padded_matrix_of_times_is_not_amplitudes(tmp_path):
    times = np.sort(RNG.uniform(0.1, 3.9, (60, 3)), axis=0)
    times[10:, 0] = times[20:, 1] = 0
    rec = load_saved(tmp_path, lambda path: savemat(path.with_suffix(".mat"), {"spikes": times}))
    assert [len(train) for train in rec.spikes.values()] == [10, 20, 60]
    assert rec.bin_width is None


def test_sessions_are_picked_and_their_cells_never_matched_unasked(tmp_path):
    savemat(tmp_path / "a.mat", {"spike_train": cell(AMPLITUDES, AMPLITUDES[::-1])})
    savemat(tmp_path / "b.mat", {"stimulus_trace": cell(XY[:, :1], XY[:, 1:])})
    pair = tmp_path / "a.mat", tmp_path / "b.mat"
    with pytest.raises(ValueError, match=r"segment=0, frame_rate=HZ\)"):
        sd.load(*pair)
    first, second = (sd.load(*pair, segment=n, frame_rate=50) for n in (0, 1))
    np.testing.assert_array_equal(second.position, XY[:, 1:])
    assert set(first.units).isdisjoint(second.units)
    assert sd.load(*pair, segment=0, frame_rate=50, units=first.units[2]).units == [first.units[2]]
    assert sd.load(*pair, segment=1, frame_rate=50, cell_prefix="").units == list("12345678")


def suite2p(folder, scale=1.0):
    plane = folder / "suite2p" / "plane0"
    plane.mkdir(parents=True, exist_ok=True)
    np.save(plane / "spks.npy", (DECONVOLVED.T * scale).astype("f4"))
    np.save(plane / "F.npy", RAW.T)
    np.save(plane / "iscell.npy", np.column_stack([np.arange(8) != 3, np.full(8, 0.5)]))
    np.save(plane / "ops.npy", {"fs": 50})
    return plane


def test_suite2p_gives_the_same_events_at_any_scale(tmp_path):
    track, seen = files.track_csv(tmp_path), []
    for scale in (1, 1000, 1e-3):
        plane = suite2p(tmp_path, scale)
        for path in (plane, plane.parent, plane / "spks.npy"):
            rec = sd.load(path, track, frame_rate=50)
            np.testing.assert_array_equal(counted(rec), np.delete(EVENTS, 3, axis=1))
            seen.append(tuple(rec.units))
    assert len(set(seen)) == 1
    with pytest.raises(ValueError, match="frame_rate=HZ"):
        sd.load(plane, track)
    with pytest.raises(ValueError, match=r"fluorescence.*spks\.npy"):
        sd.load(plane / "F.npy", track)


def test_activity_on_a_clock_of_its_own(tmp_path):
    plane, times = suite2p(tmp_path), np.arange(200) / 80
    track = files.track_csv(tmp_path, TIMES[:-5], XY[:-5])
    with pytest.raises(ValueError, match=r"200 frames without times.*frame_rate=HZ"):
        sd.load(plane, track)
    for options in ({"frame_rate": 80}, {"activity_times": times}, {"frame_times": times}):
        rec = sd.load(plane, track, labels=["cell", "not cell"], **options)
        np.testing.assert_array_equal(counted(rec, times), EVENTS)
        np.testing.assert_allclose(rec.position[:, 0], np.interp(times, TIMES, XY[:, 0]))


@pytest.mark.parametrize("separator", ",;\t")
def test_inscopix_gives_the_accepted_cells_under_a_tag_of_the_session(tmp_path, separator):
    rng = np.random.default_rng(0)
    events = rng.random((200, 3)) * (rng.random((200, 3)) < 0.05)
    header = " , C0, C1, C2\nTime(s)/Cell Status, accepted, rejected, undecided\n"
    rows = files.lines(*np.c_[files.TIMES, events], separator=", ")
    text = (header + rows).replace(",", separator)
    rec = sd.load(files.write(tmp_path / "a.csv", text), files.track_csv(tmp_path))
    assert [unit.split(":")[1] for unit in rec.units] == ["C0", "C2"]
    np.testing.assert_allclose(rec.spikes[rec.units[1]], files.TIMES[events[:, 2] > 0])


@pytest.mark.parametrize("first", [np.arange(200), np.arange(200) / 50])
def test_a_first_column_that_counts_or_times_the_bins_is_no_cell(tmp_path, first):
    counts = np.random.default_rng(0).poisson(0.2, (200, 3))
    text = files.lines(["bin", "ann", "bob", "cy"], *zip(first, *counts.T, strict=True))
    rec = sd.load(files.write(tmp_path / "a.csv", text), files.track_csv(tmp_path))
    assert [len(train) for train in rec.spikes.values()] == counts.sum(axis=0).tolist()
