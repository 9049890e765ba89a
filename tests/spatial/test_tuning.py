import numpy as np
import pytest

import spikedens as sd


def rebuilt(rec, spikes, heading=None):
    return sd.Recording(rec.times, rec.position, {"a": spikes}, "cm", heading=heading)


def fired(rec, rates):
    """Poisson spikes at the tracking samples."""
    return rec.times[np.random.default_rng(0).random(len(rates)) < rates * 0.02]


def scores(rec):
    return sd.spatial_scores(sd.binned_rate_map(rec, "a"), rec)


def test_headings_of_359_and_1_make_one_peak_at_0(rec):
    turning = 36 * rec.times  # degrees
    spikes = np.add.outer(np.arange(10, 590, 10), [-1 / 36, 1 / 36]).ravel()
    cell = rebuilt(rec, spikes, np.radians(turning % 360))
    curve = sd.heading_tuning(cell, "a")
    assert curve["heading"][curve > 0].values.tolist() == [0]
    assert curve["counts"].sum() == len(spikes)
    assert curve["occupancy"].sum() == pytest.approx(cell.duration)
    assert scores(cell)[["heading_vector_length", "preferred_heading"]].tolist() == [1, 0]


def test_cosine_tuning_has_half_a_vector_however_unevenly_it_is_sampled(rec):
    heading = rec.times + 0.7 * np.sin(rec.times)
    cell = rebuilt(rec, fired(rec, 10 + 10 * np.cos(heading - 4)), heading % (2 * np.pi))
    assert scores(cell)["heading_vector_length"] == pytest.approx(0.5, abs=0.03)
    assert scores(cell)["preferred_heading"] == pytest.approx(np.degrees(4), abs=4)


def test_on_a_track_the_vector_compares_the_two_directions():
    path = sd.simulate.forage(600, sd.Arena.track(0, 100))
    cell = rebuilt(path, fired(path, np.where(path.velocity_at(path.times)[:, 0] > 0, 5, 15)))
    assert scores(cell)["heading_vector_length"] == pytest.approx(0.5, abs=0.05)
    assert scores(cell)["preferred_heading"] == pytest.approx(180)


def test_a_speed_cell(rec):
    cell = rebuilt(rec, fired(rec, 0.5 * rec.speed_at(rec.times)))
    curve = sd.speed_tuning(cell, "a", bins=5)
    np.testing.assert_allclose(curve, 0.5 * curve["speed"], rtol=0.1)
    np.testing.assert_allclose(curve["occupancy"], 120, rtol=1e-3)
    assert scores(cell)["speed_score"] > 0.7
    assert abs(scores(rebuilt(rec, rec.spikes["untuned"]))["speed_score"]) < 0.1

    curve = sd.speed_tuning(cell, "a", bins=[10, 20, 900, 1000])
    assert curve.sel(speed=15) == pytest.approx(7.5, rel=0.1)
    assert np.isnan(curve.sel(speed=950))


@pytest.mark.parametrize("bins", [0, 2.5, [3, 1]])
@pytest.mark.parametrize("tuning", [sd.heading_tuning, sd.speed_tuning])
def test_bad_bins(rec, tuning, bins):
    with pytest.raises(ValueError, match="bins is"):
        tuning(rec, "place", bins=bins)
