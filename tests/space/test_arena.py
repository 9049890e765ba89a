import json

import numpy as np
import pytest
from matplotlib.path import Path

from spikedens import Arena

ELL = [[0, 0], [4, 0], [4, 1], [1, 1], [1, 3], [0, 3]]
ARENAS = [
    Arena.circle((1, -2), 3),
    Arena.rectangle(x=(0, 100), y=(0, 50)),
    Arena.polygon([[0, 0], [4, 1], [1, 3]]),
    Arena.track(-1, 7),
]


def scatter(arena, n=20_000):
    points = np.random.default_rng(0).uniform(*arena.bounds.T, size=(n, arena.ndim))
    return points[arena.contains(points)]


@pytest.mark.parametrize("arena", ARENAS, ids=lambda arena: arena.kind)
@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_the_shape_is_inferred_in_any_unit(arena, scale):
    points = scale * scatter(arena)
    inferred = Arena.infer(np.vstack([points, points[0] * np.nan]))
    assert inferred.kind == arena.kind
    assert inferred.contains(points).all()
    assert np.allclose(inferred.bounds / scale, arena.bounds, atol=0.03 * arena.size)


@pytest.mark.parametrize("arena", ARENAS, ids=lambda arena: arena.kind)
def test_an_arena_survives_json_and_holds_its_wall(arena):
    assert Arena.from_dict(json.loads(json.dumps(arena.to_dict()))) == arena
    assert arena.contains(arena.outline).all()
    assert not arena.contains(arena.outline * np.nan).any()


@pytest.mark.parametrize("corners", [ELL, ELL[::-1], [*ELL, ELL[0]]])
def test_a_concave_polygon_agrees_with_matplotlib(corners):
    points = np.random.default_rng(0).uniform(-1, 5, (2000, 2))
    assert np.array_equal(
        Arena.polygon(corners).contains(points), Path(ELL).contains_points(points)
    )


@pytest.mark.parametrize("slope", [0, 1, None])
def test_a_path_without_width_gets_an_arena_with_some(slope):
    x = np.linspace(0, 10, 50)
    points = np.ones((50, 2)) if slope is None else np.c_[x, slope * x]
    arena = Arena.infer(points)
    assert (np.diff(arena.bounds) > 0).all()
    assert arena.contains(points).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Arena.circle((0, 0), -1), "radius is -1"),
        (lambda: Arena.circle(3, 1), "centre"),
        (lambda: Arena.rectangle((5, 1), (0, 1)), "x runs from 5 to 1"),
        (lambda: Arena.polygon([[0, 0], [1, 1], [2, 2]]), "no area"),
        (lambda: Arena.track(0, np.inf), "finite"),
        (lambda: Arena.infer([[np.nan, 0]]), "tracked row"),
        (lambda: Arena.from_dict({"kind": "infer"}), "not an arena"),
    ],
)
def test_bad_arenas_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
