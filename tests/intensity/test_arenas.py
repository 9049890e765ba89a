"""Models of simulated cells on rings and mazes, between walls, and by direction."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

import spikedens as sd
from spikedens.intensity.named import MODEL_NAMES
from spikedens.simulate import Cell, forage, recording
from tests.space.mazes import MAZE, RING, WALLED

UNROLLED = sd.Arena(MAZE.geometry.charted)
CENTRES = {RING: [3], MAZE: [0, 60], UNROLLED: [40], WALLED: [45, 30]}


@dataclass(frozen=True)
class Field(Cell):
    """A Gaussian of the distance that the animal would have to go."""

    arena: sd.Arena

    def rate(self, points):
        return 0.05 + 8 * np.exp(-0.5 * (self.arena.distance(points, CENTRES[self.arena]) / 9) ** 2)


@cache
def run(arena):
    return recording(Field(arena, burst=8), forage(600, arena, speed=25))


@pytest.mark.parametrize("name", sorted(set(MODEL_NAMES) - {"flow", "coupled"}))
@pytest.mark.parametrize("arena", CENTRES, ids=lambda arena: arena.kind)
def test_every_model_fits_saves_and_loads(arena, name, tmp_path):
    train, test = run(arena).restrict([0, 300]).split(0.7)
    model = sd.make_model(name).fit(train)
    model.save(tmp_path / "model.zip")
    loaded = sd.load_model(tmp_path / "model.zip")
    assert loaded.score(test) == model.score(test) > (0 if name == "gaussian" else 0.3)
    assert loaded.rate_map().identical(model.rate_map())


@pytest.mark.parametrize("name", ["position", "histogram", "glm", "gaussian"])
def test_a_field_is_smooth_across_the_seam(name):
    before, after, peak = sd.make_model(name).fit(run(RING)).mean_rate([199.9, 0.1, 3])
    assert abs(before - after) < 0.02 * peak and peak == pytest.approx(12, rel=0.35)


@pytest.mark.parametrize(("arena", "beyond"), [(MAZE, [4, 60]), (WALLED, [50.5, 30])], ids=repr)
def test_a_field_stays_on_its_side(arena, beyond):
    own, other = sd.make_model("position").fit(run(arena)).mean_rate([CENTRES[arena], beyond])
    assert other < 0.025 * own and own > 7


def test_a_field_across_the_seam_is_one_field_without_a_grid_score():
    rates = sd.make_model("position").fit(run(RING)).rate_map()
    [field] = sd.find_fields(rates).itertuples()
    assert RING.distance(field.x, 3) < 2
    assert np.isnan(sd.spatial_scores(sd.binned_rate_map(run(MAZE), "cell")).grid_score)


@pytest.mark.parametrize("planar", [False, True])
def test_each_direction_has_its_own_map(planar, tmp_path):
    line = recording(sd.simulate.PlaceCell(70, 8), arena=sd.Arena.track(0, 200))
    spikes = line.spikes["place"]
    outward = {"a": spikes[line.velocity_at(spikes)[:, 0] > 0]}
    noise = np.random.default_rng(0).normal(0, 0.3, len(line.times))
    rec = sd.Recording(
        line.times, np.c_[noise, line.position] if planar else line.position, outward
    )
    sd.make_model("directional").fit(rec).save(tmp_path / "model.zip")
    model = sd.load_model(tmp_path / "model.zip")
    out, back = (model.rate_map(direction=d * (np.pi / 2 if planar else 1)) for d in (1, -1))
    assert out.max() == pytest.approx(15, rel=0.25) and back.max() < 1.5
    assert model.rate_map().max() == pytest.approx(7.5, rel=0.25)
    assert back.counts.sum() < 0.02 * out.counts.sum()
    with pytest.raises(ValueError, match="direction is 90"):
        model.rate_map(direction=90)
