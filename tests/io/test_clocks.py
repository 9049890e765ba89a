"""Each sample at its true time, and one question for every fact that is missing."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import spikedens as sd
from spikedens.cli.flags import in_flags
from tests.io import helpers as files
from tests.io.helpers import TIMES, TRAINS, XY, assert_holds, lines, lost, write

KEPT = np.r_[0:60, 75:200]
START = pd.Timestamp("2024-03-05 23:59:58")


def at(seconds):
    return START + pd.Timedelta(round(seconds * 1e6), "us")


FORMS = {
    "ISO with a zone": lambda s: at(s).strftime("%Y-%m-%dT%H:%M:%S.%f0+01:00"),
    "ISO in UTC": lambda s: at(s).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
    "pandas": lambda s: str(at(s)),
    "day first": lambda s: at(s).strftime("%d/%m/%Y %H:%M:%S.%f"),
    "month first": lambda s: at(s).strftime("%m/%d/%Y %H:%M:%S.%f"),
    "ISO, basic": lambda s: at(s).strftime("%Y%m%dT%H%M%S.%f"),
    "AM and PM": lambda s: at(s).strftime("%m/%d/%Y %I:%M:%S.%f %p"),
    "h:mm:ss:ms": lambda s: f"0:00:{s:06.3f}".replace(".", ":"),
    "h:mm:ss": lambda s: f"0:00:{s:06.3f}",
    "decimal comma": lambda s: f"00:00:{s:06.3f}".replace(".", ","),
    "mm:ss": lambda s: f"00:{s:05.2f}",
    "timedelta": lambda s: str(pd.Timedelta(round(s * 1e6), "us")),
}


def timed_pair(folder, form):
    rows = [(unit, form(time)) for unit, train in TRAINS.items() for time in train]
    spikes = write(folder / "s.csv", lines(["unit", "time"], *rows, separator=";"))
    rows = [(x, y, form(time)) for time, (x, y) in zip(TIMES, XY, strict=True)]
    return spikes, write(
        folder / "t.csv", lines(["Value.X", "Value.Y", "Timestamp"], *rows, separator=";")
    )


@pytest.mark.parametrize("form", FORMS)
def test_clock_times_become_seconds(tmp_path, form):
    spikes, track = timed_pair(tmp_path, FORMS[form])
    for rec in (sd.load(spikes, track), sd.load(files.spikes_csv(tmp_path), track)):
        np.testing.assert_allclose(rec.times, TIMES, atol=1e-6)
        np.testing.assert_allclose(rec.spikes["a"], TRAINS["a"], atol=1e-6)


def test_a_time_of_day_runs_on_past_midnight(tmp_path):
    rec = sd.load(*timed_pair(tmp_path, lambda s: at(s).strftime("%H:%M:%S.%f")))
    np.testing.assert_allclose(rec.times, 86398 + TIMES)
    np.testing.assert_allclose(rec.spikes["a"], 86398 + TRAINS["a"])


def test_dated_spikes_need_dated_tracking_and_a_bad_time_is_named(tmp_path):
    spikes, track = timed_pair(tmp_path, FORMS["pandas"])
    with pytest.raises(ValueError, match="spikes have dates, but the tracking has none"):
        sd.load(spikes, files.track_csv(tmp_path))
    with pytest.raises(ValueError, match=r"'soon' in line 202.*is not a time like"):
        sd.load(spikes, write(track, track.read_text() + "1;2;soon\n"))


@pytest.mark.parametrize("column", ["", "Unnamed: 0", "frame_id", "FrameNum", "Bild", None])
def test_frame_numbers_with_gaps_keep_their_times(tmp_path, column):
    header = [] if column is None else [[column, "x", "y"]]
    path = write(tmp_path / "f.csv", lines(*header, *([n, *XY[n]] for n in KEPT)))
    rec = sd.load(files.spikes_csv(tmp_path), path, frame_rate=50)
    assert_holds(rec, position=XY[KEPT], times=TIMES[KEPT])


UNEVEN = (TIMES + np.arange(200) % 3 * 0.002).round(3)
MILLISECONDS = (UNEVEN * 1000).round().astype(int)


def miniscope_3(folder):
    rows = [(cam, n + 1, ms + 7 * cam, 1) for n, ms in enumerate(MILLISECONDS) for cam in (0, 1)]
    rows[0] = (0, 1, 31_415_926, 1)
    text = lines(["camNum", "frameNum", "sysClock", "buffer"], *rows, separator="\t")
    return {"frame_times": write(folder / "timestamp.dat", text), "camera": 0}


def saved_npy(folder):
    np.save(folder / "times.npy", UNEVEN)
    return {"frame_times": folder / "times.npy"}


def saved_mat(folder):
    savemat(folder / "clock.mat", {"behav_time": UNEVEN, "rate": 50})
    return {"frame_times": folder / "clock.mat"}


MINISCOPE = "Frame Number,Time Stamp (ms),Buffer Index\n"
STAMPS = {
    "Miniscope": lambda f: {
        "frame_times": write(
            f / "timeStamps.csv",
            MINISCOPE + lines(*([n, ms, 0] for n, ms in enumerate(MILLISECONDS))),
        )
    },
    "Miniscope 3": miniscope_3,
    "Bonsai": lambda f: {
        "frame_times": write(f / "b.csv", lines(*([FORMS["ISO with a zone"](t)] for t in UNEVEN)))
    },
    "ticks": lambda f: {
        "frame_times": write(f / "b.txt", lines(*MILLISECONDS[:, None])),
        "tracking_clock": 1000,
    },
    "NumPy": saved_npy,
    "MATLAB": saved_mat,
    "array": lambda f: {"frame_times": UNEVEN},
}


@pytest.mark.parametrize("kind", STAMPS)
def test_frame_times_in_a_file_of_their_own(tmp_path, kind):
    pair = files.spikes_csv(tmp_path), files.deeplabcut_csv(tmp_path / "pose.csv")
    options = STAMPS[kind](tmp_path) | {"signal": "nose"}
    for rec in (sd.load(*pair, **options), sd.load(tmp_path, **options)):
        np.testing.assert_allclose(rec.times, UNEVEN, atol=1e-6)
        np.testing.assert_array_equal(rec.position, lost(7))


def test_frame_times_are_looked_up_by_number_and_must_be_of_the_same_video(tmp_path):
    spikes = files.spikes_csv(tmp_path)
    gapped = write(tmp_path / "f.csv", lines(["frame", "x", "y"], *([n, *XY[n]] for n in KEPT)))
    assert_holds(sd.load(spikes, gapped, frame_times=UNEVEN), position=XY[KEPT], times=UNEVEN[KEPT])
    whole = write(tmp_path / "w.csv", lines(["x", "y"], *XY))
    for times in (UNEVEN[:-1], np.r_[UNEVEN, 5]):
        with pytest.raises(ValueError, match=f"200 frames.* has {len(times)} times"):
            sd.load(spikes, whole, frame_times=times)


@pytest.mark.parametrize("video", ["", "<video><samplingRate>25</samplingRate></video>"])
def test_the_rate_of_a_whl_file_is_its_own(tmp_path, video):
    xml = files.neuroscope(tmp_path)
    own = "<files><file><extension>whl</extension><samplingRate>50</samplingRate></file></files>"
    write(xml, xml.read_text().replace("</parameters>", f"{video}{own}</parameters>"))
    assert_holds(sd.load(tmp_path), ["s1c2", "s1c3"], lost(7))


def test_one_message_asks_for_everything_and_its_line_works(tmp_path):
    folder, pose = files.phy(tmp_path / "sorting"), files.deeplabcut_csv(tmp_path / "my pose.csv")
    (folder / "params.py").unlink()
    with pytest.raises(ValueError, match=r"body parts.*frame rate.*sampling rate") as asked:
        sd.load(folder, pose, min_likelihood=0, epochs=[[0, 3]])
    line = str(asked.value).partition(" Type: ")[2]
    filled = line.replace("frame_rate=HZ", "frame_rate=50").replace("HZ", "30000")
    assert_holds(eval(filled), "23", XY + 9)
    assert in_flags(str(asked.value)).endswith(
        f"Type: spikedens info {folder} --position '{pose}' --min-likelihood 0 --epochs 0:3 "
        "--signal tail --frame-rate HZ --spike-clock HZ"
    )


def test_microseconds_are_asked_about_and_not_guessed(tmp_path):
    files.spikes_csv(tmp_path, {unit: train * 1e6 for unit, train in TRAINS.items()})
    files.track_csv(tmp_path, TIMES * 1e6)
    with pytest.raises(ValueError, match="microseconds at 50 frames") as asked:
        sd.load(tmp_path)
    assert_holds(eval(str(asked.value).partition(" Type: ")[2]))


def test_ethovision_names_work_without_their_units(tmp_path):
    top = '"Trial time";"Recording time";"X center";"Y center";"X nose";"Y nose";\n'
    rows = np.column_stack([TIMES + 0.1, TIMES, XY, XY + 1]).round(2).tolist()
    text = (
        f'"Number of header lines:";"3";\n{top}"s";"s";{"cm;" * 4}\n{lines(*rows, separator=";")}'
    )
    pair = files.spikes_csv(tmp_path), write(tmp_path / "Trial 1.txt", text.encode("utf-16"))
    with pytest.warns(UserWarning, match=r"0\.1 s into the trial"):
        assert_holds(sd.load(*pair))
    rec = sd.load(*pair, variables="t=Trial time", signal="nose")
    assert_holds(rec, position=XY + 1, times=TIMES + 0.1)
    assert rec.length_unit == "cm"


def test_a_clock_or_a_frame_number_under_any_name_and_in_any_place(tmp_path):
    spikes, path = files.spikes_csv(tmp_path), tmp_path / "path.csv"
    table = pd.DataFrame({"Item1.X": XY[:, 0], "Item1.Y": XY[:, 1], "area": 7, "zone": 1})
    table.assign(Item2=list(map(FORMS["ISO in UTC"], TIMES))).to_csv(path, index=False)
    np.testing.assert_allclose(sd.load(spikes, path).times, TIMES, atol=1e-6)
    for name, kept in (("picture", KEPT), ("idx", np.arange(0, 200, 2))):
        table.assign(**{name: np.arange(200)}).iloc[kept].to_csv(path, index=False)
        np.testing.assert_allclose(sd.load(spikes, path, frame_rate=50).times, TIMES[kept])
