"""Options, folders and halves, whatever the format."""

import numpy as np
import pytest

import spikedens as sd
from tests.io import helpers as files
from tests.io.helpers import TIMES, XY, assert_holds, described, lost, spikes_csv, track_csv, write


@pytest.fixture
def pair(tmp_path):
    return spikes_csv(tmp_path), track_csv(tmp_path)


def test_offset_and_scale(pair):
    rec = sd.load(*pair, time_offset=0.1, pixels_per_cm=(2, 4))
    assert_holds(rec, position=XY / [2, 4], times=TIMES + 0.1)
    assert rec.length_unit == "cm"
    assert sd.load(*pair, length_unit="furlong").length_unit == "furlong"


def test_missing_codes_are_those_of_the_file_before_scaling(tmp_path):
    track = track_csv(tmp_path, xy=np.nan_to_num(lost(7), nan=1023))
    rec = sd.load(spikes_csv(tmp_path), track, missing=1023, pixels_per_cm=(2, 4), max_speed=None)
    assert_holds(rec, position=lost(7) / [2, 4])
    assert rec.log.missing == 1


def test_pixels_are_not_renamed_as_a_length(tmp_path):
    track = files.trodes(tmp_path / "a.videoPositionTracking")
    with pytest.raises(ValueError, match=r"in px.*pixels_per_cm="):
        sd.load(spikes_csv(tmp_path), track, length_unit="cm")


def test_options_of_the_recording_pass_through(pair):
    arena = sd.Arena.circle((300, 200), 150)
    rec = sd.load(*pair, units="b", epochs=[[1, 2]], arena=arena, name="rat")
    assert (rec.units, rec.duration, rec.arena, rec.name) == (["b"], 1, arena, "rat")
    assert sd.load(*pair, epochs=[]).duration == 0
    assert 0 < sd.load(*pair, min_speed=100).duration < 3


@pytest.mark.parametrize(
    "option",
    [
        {"frame_rate": 30},
        {"signal": "nose"},
        {"labels": ["good"]},
        {"segment": 0},
        {"min_likelihood": 0.5},
        {"epochs": "task"},
    ],
)
def test_an_option_that_does_not_apply_is_refused(pair, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}=.* does not apply"):
        sd.load(*pair, **option)


@pytest.mark.parametrize("option", [{"variables": "x=a"}, {"decimal": ","}, {"tracking_clock": 5}])
def test_options_for_tables_are_refused_elsewhere(tmp_path, option):
    with pytest.raises(ValueError, match="does not apply"):
        sd.load(files.axona(tmp_path), **option)


@pytest.mark.parametrize(
    "option",
    [
        {"spike_clock": 0},
        {"frame_rate": "30"},
        {"time_offset": np.nan},
        {"pixels_per_cm": (2, -1)},
        {"min_likelihood": 60},
        {"variables": "time=t"},
        {"variables": "t"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"decimal": ";"},
    ],
)
def test_a_bad_option_is_named(pair, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        sd.load(*pair, **option)


def test_an_unknown_unit_lists_the_others(pair):
    with pytest.raises(ValueError, match="no unit 'c'; it has 'a', 'b'"):
        sd.load(*pair, units=["c"])


def test_a_folder_of_two_halves_is_joined_but_not_one_of_more(tmp_path, pair):
    assert_holds(sd.load(tmp_path))
    write(tmp_path / "more.csv", pair[0].read_text())
    with pytest.raises(ValueError, match=r"several recordings: 'more\.csv', 'spikes\.csv', 'track"):
        sd.load(tmp_path)
    pair[1].unlink()
    with pytest.raises(ValueError, match="several recordings"):
        sd.load(tmp_path)


def test_a_half_is_described(tmp_path, pair):
    assert "Spikes: 5, from 0.25 to 3.75 s" in described(pair[0])
    assert "Samples: 200, from 0 to 3.98 s" in described(pair[1])
    folder = files.phy(tmp_path / "sorting")
    (folder / "params.py").unlink()
    assert "from 7500 to 112500 samples (spike_clock= is needed)" in described(folder)


def test_halves_the_wrong_way_round_are_refused(pair):
    with pytest.raises(ValueError, match="If this is tracking, give it with position="):
        sd.load(*pair[::-1])


def test_tracking_that_failed_gives_no_recording(tmp_path):
    track = track_csv(tmp_path, xy=lost(*range(5, 200)))
    with pytest.raises(ValueError, match="only 5 of its 200 tracking samples"):
        sd.load(spikes_csv(tmp_path), track)


def test_sources_that_are_no_recording(tmp_path):
    for source, cause in [
        (tmp_path / "absent.nwb", "does not exist"),
        (tmp_path, "no file that can be read. The formats are: NWB"),
        (write(tmp_path / "a.avi", "RIFF\0\1"), "not a kind of file that can be read"),
        (write(tmp_path / ".a.csv", ""), "empty"),
        (TIMES, "For arrays, use Recording"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sd.load(source)
