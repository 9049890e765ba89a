from itertools import combinations

import numpy as np
import pytest
from scipy.io import loadmat

from spikedens import Arena, Recording, simulate
from spikedens.recording.intake.clock import in_order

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


@pytest.mark.parametrize("repeats", [2, 3, 4])
def test_a_video_that_repeats_its_frames_stays_valid(walk, repeats):
    position = np.repeat(walk.position[::repeats], repeats, axis=0)[:6000]
    position += np.random.default_rng(0).normal(0, 0.003, position.shape)
    assert track(position).duration == pytest.approx(119.98)
    position[3000] += 500
    assert track(position).log.jumps == 1


def test_repairs_that_drop_a_tenth_are_warned_of(walk):
    with pytest.warns(UserWarning, match="of the tracked time was dropped as jumps"):
        track(walk.position, max_speed=float(np.quantile(walk.track.speeds, 0.7)))
    with pytest.warns(UserWarning, match="Repairing the clock dropped 50%"):
        track(walk.position[:6000], np.tile(walk.times[:3000], 2), repair_clock=True)
    with pytest.warns(UserWarning, match="50% of the tracking samples repeat a time"):
        track(walk.position[:6000], np.repeat(walk.times[:3000], 2))


def test_runs_at_the_origin_are_untracked_unless_the_animal_walks_there(walk):
    position = walk.position + 60
    position[1000:1100] = position[4000:4100] = 0
    rec = track(position)
    assert rec.log.at_origin == 200 and "(0, 0)" in rec.summary()
    assert np.nanmin(rec.position) >= 60 and rec.duration == pytest.approx(120 - 2 * 2.02)
    assert track((walk.position - 20).clip(0)).log.at_origin == 0


def test_runs_on_another_false_position_are_named(walk):
    position = walk.position + 60
    position[1000:1100] = position[4000:4100] = -1
    with pytest.warns(UserWarning, match=r"frozen at \(-1, -1\)"):
        track(position)
    assert track(position, drop_frozen=True).log.frozen == 200


@pytest.mark.parametrize(("rate", "speed"), [(50, 20), (10, 60), (4, 100)])
@pytest.mark.parametrize("options", [{}, {"max_speed": None}])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_treadmill_keeps_every_pass_and_no_reset(rate, speed, options, direction):
    times = np.arange(0, (0.3 + 6 * 200 / speed + 0.8), 1 / rate)
    position = direction * ((times - 0.3) * speed % 200)
    rec = track(position, times, **options)
    assert (len(rec.valid), rec.log.jumps) == (8, 0)
    assert rec.duration == pytest.approx(times[-1] - 7 / rate)
    np.testing.assert_allclose(rec.track.velocities, direction * speed)


def test_a_treadmill_with_waits_at_the_start_and_a_lost_reset():
    lap = np.r_[np.zeros(150), np.linspace(0, 200, 200)]
    position = np.tile(lap, 5)
    position[690:710] = np.nan
    rec = track(position)
    assert (len(rec.valid), rec.log.jumps, rec.log.warnings) == (5, 0, ())
    assert rec.track.speeds.max() < 51


def test_doubled_spikes_are_counted_and_warned_of_but_not_chance_neighbours(walk):
    rng = np.random.default_rng(0)
    spikes = np.cumsum(0.002 + rng.exponential(0.2, 500))
    with pytest.warns(UserWarning, match="counted twice in 1 unit.*'a'"):
        rec = Recording(walk.times, walk.position, {"a": np.r_[spikes, spikes[::4] + 0.0002]})
    assert rec.log.close_spikes == 125
    many = Recording(walk.times, walk.position, {"a": rng.uniform(0, 120, 20_000)})
    assert many.log.close_spikes > 1000 and not many.log.warnings


@pytest.mark.parametrize(("start", "stop"), [(0, 48), (42, 90), (60, 120)])
def test_sorting_that_covers_part_of_the_tracking_is_warned_of(walk, start, stop):
    times = np.random.default_rng(0).uniform(0, 120, (5, 400))
    spikes = {n: train[(train < start) | (train > stop)] for n, train in enumerate(times)}
    with pytest.warns(UserWarning, match=f"No unit spikes from about {start} to {stop} s.*epochs="):
        Recording(walk.times, walk.position, spikes)
    Recording(walk.times, walk.position, spikes, epochs=[[0, start], [stop, 120]])


def test_the_arena_of_a_long_path_is_that_of_all_its_points(walk):
    position = np.tile(np.vstack([walk.position, walk.position[::-1]]), (10, 1)) @ [
        [1, 0.4],
        [0, 1],
    ]
    ours, whole = track(position).arena, Arena.infer(position)
    assert ours.kind == whole.kind == "polygon"
    assert set(map(tuple, ours.outline)) == set(map(tuple, whole.outline))


def test_spikes_that_rounding_merged_are_warned_of(walk):
    spikes = np.random.default_rng(0).uniform(0, 120, 4000).round(2)
    share = 1 - len(np.unique(spikes)) / len(spikes)
    with pytest.warns(UserWarning, match=f"{share:.0%} of the spikes.*rounded"):
        Recording(walk.times, walk.position, {"a": spikes})
