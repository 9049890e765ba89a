"""Rings, mazes, linearizing and laps, on simulated paths."""

import numpy as np
import pytest

import spikedens as sd
from tests.space.mazes import MAZE, NODES, RING, maze_run, ring_run, through


def recording(times, path, **options):
    return sd.Recording(times, path, {}, "cm", **options)


def test_the_seam_of_a_ring_is_no_jump():
    rec = ring_run(5)
    times = np.arange(0.5, 39, 0.003)
    assert len(rec.valid) == 1 and rec.log.jumps == 0
    np.testing.assert_allclose(rec.velocity_at(times), 25)
    assert RING.distance(rec.position_at(times), 30 + 25 * times).max() < 1e-6


def test_laps_survive_pauses_and_turns_part_of_the_way():
    times, x = through([0, 60, 20, 100, 30, 100, 0, 75, 0, 100, 50], noise=0.3)
    times = times + 5.0 * (times > 1.2) + 9.0 * (times > 20)
    clock = np.arange(0, times[-1], 0.02)
    laps = recording(clock, np.interp(clock, times, x[:, 0])).laps()
    assert laps.direction.tolist() == [1, -1, 1]
    assert laps.origin.tolist() == [0, 1, 0] and laps.destination.tolist() == [1, 0, 1]
    assert (laps.stop > laps.start).all() and (laps.start.values[1:] >= laps.stop.values[:-1]).all()


def test_laps_of_a_ring_count_whole_turns_either_way():
    times, x = through([0, 600, 450, 700, -10])
    assert recording(times, x % 200, arena=RING).laps().direction.tolist() == [1] * 3 + [-1] * 3


@pytest.mark.parametrize("max_speed", ["auto", None])
def test_each_pass_of_a_treadmill_is_a_lap(max_speed):
    times, x = through([0, 1200])
    assert recording(times, x % 200, max_speed=max_speed).laps().direction.tolist() == [1] * 6


def test_laps_of_a_maze_name_their_ends():
    laps = maze_run(2).laps()
    assert list(zip(laps.origin, laps.destination, strict=True)) == [(0, 3), (3, 5), (5, 0)] * 2


def test_laps_of_a_maze_of_loops_return_to_its_first_node():
    nodes = np.array([[0, 0], [0, 80], [50, 80], [50, 0], [-50, 80], [-50, 0]])
    maze = sd.Arena.maze(nodes, [[0, 1], [1, 2], [2, 3], [3, 0], [1, 4], [4, 5], [5, 0]])
    times, path = through(nodes[[0, 1, 2, 3, 0, 1, 2, 1, 0, 1, 4, 5, 0]], noise=0.5)
    assert recording(times, path, arena=maze).laps().direction.tolist() == [1, 1]


def test_linearizing_never_leaps_between_close_arms():
    times, true = through(NODES[[0, 1, 2, 3, 2, 1, 0]])
    leaning = true + [3, 0] * ((times > 1) & (times < 3))[:, None]
    line = recording(times, leaning, arena=MAZE, max_speed=None).linearize()
    assert np.abs(line.position - MAZE.geometry.chart(true)).max() < 1


def test_an_unrolled_maze_has_the_true_speed_and_no_place_between_its_arms():
    line = maze_run(2, noise=0).linearize()
    times = np.arange(0.2, line.duration - 0.2, 0.001)
    assert line.arena.contains(line.position_at(times)).all()
    assert np.quantile(line.speed_at(times), [0.1, 1]) == pytest.approx(25, rel=0.02)


@pytest.mark.parametrize(
    ("corners", "length"),
    [
        (50 * np.c_[np.cos(np.arange(60) * np.pi / 30), np.sin(np.arange(60) * np.pi / 30)], 314),
        (np.array([[0, 0], [120, 0], [120, 60], [0, 60]]), 360),
    ],
)
def test_a_loop_is_found(corners, length):
    line = recording(*through(np.tile(corners, (6, 1)), noise=1)).linearize()
    assert line.arena.kind == "ring" and line.arena.size == pytest.approx(length, rel=0.04)
    assert set(line.laps().direction) == {1}


def test_a_straight_and_a_curved_track_are_found():
    angles = np.radians(np.r_[20:340:5, 340:20:-5])
    for corners, length in [
        ([[0, 0], [80, 60]], 100),
        (np.c_[np.cos(angles), np.sin(angles)] * 50, 279),
    ]:
        line = recording(*through(np.tile(corners, (4, 1)), noise=0.5)).linearize()
        assert line.arena.kind == "track" and line.arena.size == pytest.approx(length, rel=0.05)


def test_an_open_field_and_an_undeclared_maze_are_refused():
    for arena in (None, sd.Arena.circle((0, 0), 50), sd.Arena.rectangle((0, 100), (0, 30))):
        with pytest.raises(ValueError, match="open field"):
            sd.simulate.forage(300, arena).linearize()
    nodes = np.c_[[0, 0, 50, 50, 100, 100], NODES[:, 1]]
    undeclared = recording(*through(nodes[[0, 1, 2, 3, 2, 4, 5]], noise=0.3))
    with pytest.raises(ValueError, match=r"Arena\.maze"):
        undeclared.linearize()
    maze = sd.Arena.maze(nodes, MAZE.to_dict()["edges"])
    assert undeclared.linearize(maze).laps().destination.tolist() == [3, 5]


def test_time_outside_another_arena_is_not_valid():
    rec = recording(*through([0, 100]))
    assert rec.with_arena(sd.Arena.track(0, 50)).duration == pytest.approx(2, abs=0.03)
    with pytest.raises(ValueError, match="1-D Arena"):
        rec.with_arena(MAZE)


def test_no_lap_is_stitched_across_an_epoch_but_a_speed_filter_cuts_none():
    rec = sd.simulate.forage(300, sd.Arena.track(0, 100))
    laps = rec.restrict([[0, 50], [200, 300]]).laps()
    assert len(laps) > 10 and not ((laps["start"] < 50) & (laps["stop"] > 200)).any()
    assert len(rec.filter_speed(4).laps()) == len(rec.laps())
