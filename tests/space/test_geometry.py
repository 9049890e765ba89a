import json

import numpy as np
import pytest

from spikedens import Arena, simulate
from spikedens.space.coverage import is_open_field
from spikedens.space.grid import Grid
from tests.space.mazes import MAZE, NODES, RING, WALLED, maze_run

UNROLLED = Arena(MAZE.geometry.charted)
ELL = Arena.polygon([[0, 0], [4, 0], [4, 1], [1, 1], [1, 3], [0, 3]])
BENT = pytest.mark.parametrize("arena", [RING, MAZE, UNROLLED, WALLED, ELL], ids=repr)


def scatter(arena, n, seed):
    points = np.random.default_rng(seed).uniform(*arena.bounds.T, (20 * n, arena.ndim))
    return points[arena.contains(points)][:n]


@BENT
def test_an_arena_survives_json(arena):
    assert Arena.from_dict(json.loads(json.dumps(arena.to_dict()))) == arena


@BENT
def test_distance_is_a_metric(arena):
    a, b, c = (scatter(arena, 200, seed) for seed in range(3))
    slack = 1e-3 * arena.size
    np.testing.assert_allclose(arena.distance(a, b), arena.distance(b, a), atol=slack)
    assert (arena.distance(a, c) <= arena.distance(a, b) + arena.distance(b, c) + slack).all()
    assert arena.distance(a, a).max() < slack


def test_distance_goes_round_walls_and_along_arms():
    assert WALLED.distance([40, 10], [60, 10]) == pytest.approx(2 * np.hypot(10, 60), rel=1e-3)
    assert WALLED.distance([40, 90], [60, 90]) == pytest.approx(20)
    assert ELL.distance([4, 1], [1, 3]) == pytest.approx(5, rel=1e-3)
    assert MAZE.distance([0, 80], [4, 80]) == pytest.approx(164)
    assert np.isnan(WALLED.distance([np.nan, 0], [1, 1])) and np.isnan(RING.distance(np.nan, 0))


def spread(arena, place, width, bin_size=None):
    grid = Grid(arena, bin_size)
    impulse = np.eye(np.prod(grid.shape))[grid.index([place])[0]].reshape(grid.shape)
    smoothed = grid.mesh.smooth(impulse, width).ravel()
    return lambda where: smoothed[grid.index(where)] / smoothed.max()


def test_smoothing_passes_a_seam_and_a_junction_but_no_wall():
    assert spread(RING, [2], 3)([[198]]) == pytest.approx(spread(RING, [102], 3)([[98]]))
    here, across = spread(WALLED, [49, 21], 3)([[45, 21], [53, 21]])
    assert here > 0.5 and across < 1e-6
    here, across = spread(MAZE, [0, 60], 3)([[0, 64], [4, 60]])
    assert here > 0.5 and across < 1e-4
    junction = UNROLLED.geometry.ends[3, 0]
    assert spread(UNROLLED, [103], 3)([[junction + 1]]) > 0.5


def test_diffusion_is_as_wide_as_the_gaussian():
    x = np.arange(2, 200, 4.0)
    kernel = spread(RING, [102], 3)(x[:, None])
    assert np.average((x - 102) ** 2, weights=kernel) == pytest.approx(12**2, rel=1e-3)


def test_a_patch_joins_across_a_seam_and_parts_at_a_wall():
    ends = np.abs(np.arange(50) - 25) > 20
    assert Grid(RING).mesh.patches(ends)[1] == 1 != Grid(Arena.track(0, 200)).mesh.patches(ends)[1]
    band = np.zeros((50, 50), bool)
    band[20:30, 5:10] = True
    assert Grid(WALLED).mesh.patches(band)[1] == 2


def test_a_ring_has_whole_bins():
    assert Grid(RING, 7).edges[0][-1] == pytest.approx(200)


def test_only_a_floor_is_an_open_field():
    box = np.random.default_rng(0).uniform(0, [100, 40], (5000, 2))
    assert is_open_field(None, box, 600)
    assert not is_open_field(None, box * [1, 0.25], 60)
    assert not is_open_field(None, maze_run(1, noise=2).track.samples, 600)
    assert not is_open_field(MAZE.geometry, box, 600)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Arena.ring(0), "length is 0"),
        (lambda: Arena.maze(NODES, [[0, 6]]), "from 0 to 5"),
        (lambda: Arena.maze(NODES, [[0, 1], [1, 0]]), "repeat an arm"),
        (lambda: Arena.maze(NODES, [[0, 1], [2, 3]]), "do not meet"),
        (lambda: Arena.maze(NODES, [[0, 1]], width=-1), "width is -1"),
        (lambda: Arena.polygon(NODES[:3], walls=[[[1, 1], [1, 1]]]), "two different"),
        (lambda: Arena.polygon(NODES[:3], walls=[[1, 1], [2, 2]]), "walls"),
    ],
)
def test_bad_arenas_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@BENT
def test_a_simulated_animal_keeps_to_the_ways_and_covers_them(arena):
    path = simulate.forage(400, arena).position
    assert arena.distance(path[:-1], path[1:]).max() < 0.02 * arena.size
    assert all(
        arena.distance(place, path[::20]).min() < 0.2 * arena.size for place in scatter(arena, 3, 0)
    )
