from itertools import combinations

import numpy as np
import pytest
from scipy.io import loadmat

from spikedens import Recording, simulate
from spikedens.recording.clock import in_order

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def walk():
    return simulate.forage(120)


def track(position, times=None, **options):
    times = np.arange(len(position)) / 50 if times is None else times
    return Recording(times, position, {}, **options)


@pytest.mark.parametrize("times", [[0, 0.02, 0.04, 0, 0], [0, 0.02, 0.04, np.nan, np.nan]])
def test_a_clock_fault_is_named_and_repaired_on_request(times):
    with pytest.raises(ValueError, match=r"index 3.*repair_clock=True"):
        track(np.arange(5), times)
    rec = track(np.arange(5), times, repair_clock=True, signals={"s": np.arange(5)})
    assert rec.position.ravel().tolist() == rec.signals["s"].tolist() == [0, 1, 2]
    assert rec.log.clock_faults == 2


def test_clock_repair_drops_the_fewest_samples():
    for times in np.random.default_rng(0).random((30, 7)):
        kept = times[in_order(times, repair=True)]
        assert (np.diff(kept) > 0).all()
        assert not any((np.diff(more) > 0).all() for more in combinations(times, len(kept) + 1))


def test_a_repeated_time_is_counted_and_keeps_its_position():
    rec = track([0, np.nan, 1, 2], [0, 0.02, 0.02, 0.04])
    assert (rec.log.repeated_times, rec.position.ravel().tolist()) == (1, [0, 1, 2])
    assert np.allclose(rec.speed_at(rec.times), 50)


def test_a_missing_code_must_be_on_every_axis():
    rec = track([[1, 1], [0, 0], [0, 2], [1023, 1023], [2, 2]], missing=[0, 1023])
    assert np.isnan(rec.position[:, 0]).tolist() == [False, True, False, True, False]


@pytest.mark.parametrize("scale", [0.01, 1, 1000])
def test_a_jump_is_dropped_in_any_unit(scale):
    rec = track(scale * np.array([10, 11, 5000, 12, 13]))
    assert (rec.log.jumps, rec.duration) == (1, 0.08)
    assert np.allclose(rec.arena.bounds / scale, [[10, 13]])


@pytest.mark.parametrize(
    "false",
    [np.r_[0], np.r_[-1], np.r_[100:104], np.r_[900:1100], np.r_[0:70], np.r_[7:6000:23]],
    ids=["first", "last", "brief", "long", "opening", "many"],
)
def test_excursions_are_dropped_and_nothing_else(walk, false):
    position = walk.position.copy()
    position[false] += 3000
    rec = track(position)
    assert np.array_equal(np.isnan(rec.position[:, 0]), position[:, 0] > 1000)
    assert rec.arena.size <= 100 and rec.log.jumps == len(false)


def test_a_reflection_inside_the_arena_is_dropped(walk):
    position = walk.position.copy()
    position[500:503] = (position[500:503] + 50) % 100
    assert track(position).log.jumps == 3
    assert track(position, max_speed=None).log.jumps == 0
    assert track(position, max_speed=300).log.jumps == 3


def test_a_teleport_keeps_both_sides_and_invents_no_path():
    rec = track(np.arange(1000) * 0.4 % 100)
    assert (rec.log.jumps, len(rec.valid)) == (0, 4)


def test_running_is_no_jump_for_an_animal_that_mostly_rests(walk):
    jitter = np.random.default_rng(0).normal(0, 0.01, (200_000, 2))
    assert track(np.vstack([walk.position[0] + jitter, walk.position[:1000]])).log.jumps == 0


@pytest.mark.parametrize("stuck", [np.r_[3000:6001], np.r_[1:6001:2], np.r_[200:800]])
def test_a_frozen_tracker_is_named_and_dropped_on_request(walk, stuck):
    position = walk.position.copy()
    position[stuck] = 900, 479
    with pytest.warns(UserWarning, match=r"frozen at \(900, 479\).*drop_frozen=True"):
        assert "frozen" in track(position).summary()
    rec = track(position, drop_frozen=True)
    assert rec.log.frozen == len(stuck) and rec.arena.size <= 100


def test_a_held_position_is_frozen_but_a_pause_is_not(walk):
    def pausing(seconds):
        repeats = np.where(np.arange(6001) == 3000, 50 * seconds, 1)
        return track(np.repeat(walk.position.round(), repeats, axis=0), drop_frozen=True)

    assert pausing(15).log.frozen == 0
    assert pausing(60).log.frozen == pytest.approx(3000, abs=20)


def test_real_tracking_is_left_nearly_untouched(recordings):
    files = sorted(recordings.glob("krupic2018/*.mat"))
    assert files
    for file in files:
        rec = track(loadmat(file, variable_names=["xy"])["xy"])
        assert rec.log.jumps < 1e-4 * len(rec.times)


def test_the_real_frozen_linear_track_projects(recordings):
    raw = (recordings / "nelpy_tracks/linear-track/trajectory.videoPositionTracking").read_bytes()
    rows = np.frombuffer(raw.split(b"<End settings>\n")[1], [("t", "<u4"), ("xy", "<u2", 4)])
    with pytest.warns(UserWarning, match="frozen"):
        frozen = track(rows["xy"][:, :2], rows["t"] / 30_000)
    with pytest.raises(ValueError, match=r"no straight track.*drop_frozen"):
        frozen.project()
    line = track(rows["xy"][:, :2], rows["t"] / 30_000, drop_frozen=True).project()
    assert 950 < line.duration < 970 and 400 < line.arena.size < 480
