import json

import numpy as np
import pytest

import spikedens as sd
from tests.spatial.helpers import bare_map, bump


def border_score(rate_at, arena=None, **layout):
    rates = bare_map(rate_at, **layout)
    if arena is not None:
        inside = bare_map(lambda x, y: arena.contains(np.c_[x.ravel(), y.ravel()]).reshape(x.shape))
        rates = rates.where(inside > 0).assign_attrs(arena=json.dumps(arena.to_dict()))
    return sd.spatial_scores(rates)["border_score"]


def score(covered, depth):
    return pytest.approx((covered - depth) / (covered + depth))


@pytest.mark.parametrize(
    "wall", [lambda x, y: x < 2, lambda x, y: x > 98, lambda x, y: y < 2, lambda x, y: y > 48]
)
def test_one_row_along_any_wall(wall):
    assert border_score(wall, size=(100, 50)) == score(1, 1 / 25)


def test_half_a_wall():
    assert border_score(lambda x, y: (x < 4) & (abs(y - 51) < 25)) == score(0.5, 2 / 49)


def test_a_field_that_touches_no_wall():
    assert border_score(lambda x, y: bump(x, y, (50, 50))) == -1


@pytest.mark.parametrize("arena", [sd.Arena.circle((50, 50), 50), None], ids=["named", "inferred"])
@pytest.mark.parametrize(("arc", "expected"), [(110, 0.85), (45, 0.72)])
def test_a_quarter_of_a_circle_is_one_wall(arena, arc, expected):
    def rate_at(x, y):
        z = (x - 50 + 1j * (y - 50)) * np.exp(0.4j)
        field = (abs(z) > 42) & (abs(np.angle(z, deg=True)) < arc / 2)
        return np.where(abs(z) <= 50, field, np.nan)

    assert border_score(rate_at, arena) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    ("corners", "field"),
    [
        ([(0, 0), (100, 0), (0, 100)], lambda x, y: x + y > 96),
        ([(0, 0), (0, 100), (50, 100), (50, 50), (100, 50), (100, 0)], lambda x, y: x > 98),
        ([(50, 0), (100, 50), (50, 100), (0, 50)], lambda x, y: x + y < 54),
    ],
    ids=["triangle", "L", "diamond"],
)
def test_a_wall_of_a_polygon(corners, field):
    assert border_score(field, sd.Arena.polygon(corners)) > 0.9


def test_walls_that_the_animal_never_quite_reached():
    def rate_at(x, y):
        return np.where(x > 4, x < 6, np.nan)

    box = sd.Arena.rectangle(x=(0, 100), y=(0, 100))
    assert border_score(rate_at, box) == score(1, (46 * 5 + 2 * 3 + 2 * 1) / 50 / 49)
