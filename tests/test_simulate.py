from pathlib import Path

import numpy as np
import pytest

import spikedens as sd
from spikedens import Arena, simulate
from spikedens.recording.occupancy import seconds_in
from spikedens.simulate import GridCell, PlaceCell, UntunedCell
from spikedens.space.grid import Grid

ARENAS = [
    Arena.circle((5, 5), 40),
    Arena.rectangle(x=(0, 1), y=(0, 0.5)),
    Arena.polygon([[0, 0], [4, 0], [4, 1], [1, 1], [1, 3], [0, 3]]),
    Arena.track(10, 200),
]


@pytest.mark.parametrize("arena", ARENAS, ids=lambda arena: arena.kind)
def test_foraging_stays_inside_and_goes_everywhere(arena):
    rec, grid = simulate.forage(1200, arena), Grid(arena, arena.size / 8)
    assert (rec.duration, rec.log.lines()) == (1200, [])
    assert (seconds_in(grid, rec).ravel()[arena.contains(grid.points())] > 2).all()
    steps = np.linalg.norm(np.diff(rec.position, axis=0), axis=1)
    assert 50 * steps.mean() == pytest.approx(0.2 * arena.size, rel=0.1)


def test_a_grid_cell_peaks_on_its_lattice():
    cell = GridCell(40, 20, (3, 7), peak=12, baseline=1)
    around = 40 * np.exp(1j * np.radians(20 + 60 * np.arange(6))) + 3 + 7j
    between = (around + np.roll(around, 1) + 3 + 7j) / 3
    assert np.allclose(cell.rate(np.c_[around.real, around.imag]), 12)
    assert np.allclose(cell.rate(np.c_[between.real, between.imag]), 1)


def test_the_rate_and_the_refractory_period_are_as_stated():
    cell = UntunedCell(20, burst=10, refractory=0.004)
    spikes = simulate.recording(cell, duration=2000).spikes["untuned"]
    assert 0.004 <= np.diff(spikes).min() < 0.0041
    assert len(spikes) / 2000 == pytest.approx(cell.mean_rate([[0, 0]])[0], rel=0.03)
    assert UntunedCell(20, refractory=0).mean_rate([[0, 0]]) == pytest.approx([20])
    assert len(simulate.recording(UntunedCell(0), duration=5).spikes["untuned"]) == 0


def test_the_true_intensity_uses_only_earlier_spikes():
    cell = UntunedCell(2, burst=3, refractory=0.01, burst_decay=0.1)
    rec = simulate.forage(10).with_spikes({"untuned": [5.0]})
    rates = cell.intensity(rec, [5.11, 5, 5.005, 11, np.nan])
    np.testing.assert_allclose(rates, [2 + 6 / np.e, 2, 0, np.nan, np.nan])


def test_a_seed_fixes_the_recording():
    a, b, c = (simulate.demo_recording(20, seed).spikes["untuned"] for seed in (1, 1, 2))
    assert np.array_equal(a, b) and not np.array_equal(a, c)


def test_spikes_from_a_model_match_those_from_thinning():
    from scipy.stats import ks_2samp

    cell = PlaceCell(40, 20, burst=8)
    rec = simulate.recording(cell, duration=400, arena=Arena.track(0, 100)).filter_speed(8)
    drawn = simulate.from_model(cell, rec)
    assert rec.valid.contains(drawn.spikes["place"]).all()
    assert sd.ks_test(cell, drawn).passes
    assert ks_2samp(*(np.diff(r.valid_spikes("place")) for r in (rec, drawn))).pvalue > 0.01


def test_a_fitted_model_passes_on_its_own_spikes():
    rec = simulate.recording(PlaceCell(width=25, burst=4), duration=200)
    model = sd.GLM().fit(rec)
    result = sd.ks_test(model, simulate.from_model(model, rec))
    assert result.passes and result.n > 500


def test_draws_from_a_steady_cell_do_not_wander():
    rec = simulate.recording(UntunedCell(0.7), duration=300)
    model, n = sd.make_model().fit(rec), len(rec.spikes["untuned"])
    drawn = [
        len(simulate.from_model(model, rec, random_state=s).spikes["untuned"]) for s in range(4)
    ]
    assert np.sqrt(np.mean(np.subtract(drawn, n) ** 2) / n) < 2.2


def test_a_draw_far_beyond_the_real_unit_warns():
    rec = simulate.recording(UntunedCell(2), duration=5)
    with pytest.warns(UserWarning, match="ran away"):
        simulate.from_model(UntunedCell(60), rec)


def test_a_runaway_model_is_stopped():
    with pytest.raises(ValueError, match="ran away"):
        simulate.from_model(UntunedCell(5000, refractory=0), simulate.forage(100))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda: PlaceCell(width=0), "width is 0"),
        (lambda: GridCell(burst=-1), "burst is -1"),
        (lambda: simulate.forage(-1), "duration is -1"),
        (lambda: simulate.forage(1e12), "past the limit"),
        (lambda: simulate.recording(PlaceCell(50), duration=1), "2-D"),
        (lambda: simulate.recording([GridCell(), GridCell()], duration=1), "name="),
    ],
)
def test_bad_input_is_named(bad, message):
    with pytest.raises(ValueError, match=message):
        bad()


def test_the_sample_in_data_opens():
    folder = Path(__file__).parents[1] / "data" / "simulated"
    rec = sd.load(folder / "spikes.csv", position=folder / "position.csv")
    assert set(rec.units) == set(simulate.demo_recording(1).units)
    assert (rec.duration, rec.length_unit, rec.arena.kind) == (300, "cm", "circle")
