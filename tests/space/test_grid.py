import numpy as np
import pytest

from spikedens import Arena, Recording, simulate
from spikedens.recording.occupancy import seconds_in, spikes_in
from spikedens.space.grid import Grid

BOX = Arena.rectangle(x=(0, 100), y=(0, 50))


def raw_map(rec, unit, bin_size=None):
    grid = Grid(rec.arena, bin_size)
    seconds, counts = seconds_in(grid, rec), spikes_in(grid, rec, unit)
    return grid.label(counts / np.maximum(seconds, 1e-300), seconds, counts, rec.length_unit, unit)


def test_occupancy_equals_a_fine_histogram_of_valid_time():
    rec = simulate.forage(60, BOX, sampling_rate=4).filter_speed(10)
    grid, step = Grid(BOX, 5), 1e-4
    points = rec.position_at(rec.valid.at(np.arange(step / 2, rec.duration, step)))
    assert np.allclose(
        seconds_in(grid, rec), np.histogramdd(points, grid.edges)[0] * step, atol=1e-3
    )
    assert seconds_in(grid, rec).sum() == pytest.approx(rec.duration)


def test_cached_occupancy_follows_the_valid_time_and_the_bins():
    rec = simulate.forage(20, BOX)
    seconds_in(Grid(BOX), rec)[:] = 0
    assert seconds_in(Grid(BOX), rec).sum() == pytest.approx(20)
    assert seconds_in(Grid(BOX), rec.restrict([0, 5])).sum() == pytest.approx(5)
    assert seconds_in(Grid(BOX, 10), rec).shape == (10, 5)


def test_unvisited_is_nan_and_silent_is_zero():
    times = np.r_[np.linspace(0, 1, 51), np.linspace(2, 3, 51)]
    x = np.repeat([0.5, 2.5], 51)
    rec = Recording(times, x, {"a": [0.2, 0.7]}, arena=Arena.track(0, 3))
    np.testing.assert_allclose(raw_map(rec, "a", 1), [2, np.nan, 0])


def test_the_first_axis_is_x():
    rec = simulate.recording(simulate.PlaceCell((85, 15), 5), arena=BOX)
    rates = raw_map(rec, "place", 10)
    peak = rates.isel(rates.argmax(...))
    assert (rates.dims, rates.shape, peak.x, peak.y) == (("x", "y"), (10, 5), 85, 15)


def test_a_constant_cell_keeps_its_rate_at_walls_and_corners():
    rec = simulate.recording(simulate.UntunedCell(10, refractory=0), duration=3000, arena=BOX)
    assert np.allclose(raw_map(rec, "untuned", 12.5), 10, rtol=0.15)


def test_one_arena_gives_one_set_of_coordinates():
    short, long = (
        simulate.recording(simulate.UntunedCell(), duration=s, arena=BOX) for s in (3, 90)
    )
    a, b = raw_map(short, "untuned"), raw_map(long, "untuned")
    assert a.count() < b.count()
    assert np.array_equal(a.x, b.x) and np.array_equal(a.y, b.y)


def test_index_inverts_points_and_includes_the_far_wall():
    grid = Grid(BOX, 10)
    assert np.array_equal(grid.index(grid.points()), np.arange(50))
    assert grid.index([[100, 50], [0, 0], [101, 0], [np.nan, 0]]).tolist() == [49, 0, -1, -1]


@pytest.mark.parametrize(("size", "message"), [(1e-5, "would need .* GB"), (0, "positive")])
def test_bad_bin_sizes_are_refused(size, message):
    with pytest.raises(ValueError, match=message):
        Grid(BOX, size)
