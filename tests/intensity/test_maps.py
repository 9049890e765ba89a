"""Inputs that give a plausible wrong map in tools of this kind."""

import numpy as np
import pytest
from scipy.special import kl_div

import spikedens as sd
from spikedens.intensity.named import MODEL_NAMES
from spikedens.simulate import GridCell, PlaceCell, UntunedCell, recording

MAPS = ["position", "blml", "kde", "histogram"]
BOX = sd.Arena.rectangle((0, 100), (0, 50))


@pytest.mark.parametrize("name", MAPS)
def test_a_constant_cell_keeps_its_rate_at_walls_and_corners(name):
    rates = sd.make_model(name).fit(recording(UntunedCell(10, refractory=0))).rate_map()
    assert 9 < rates.min() <= rates.max() < 11


@pytest.mark.parametrize("name", MAPS)
def test_the_axes_are_not_swapped(name):
    rates = sd.make_model(name).fit(recording(PlaceCell((80, 10), 6), arena=BOX)).rate_map()
    peak = rates[rates.argmax(...)]
    assert rates.dims == ("x", "y")
    assert (peak.x, peak.y) == pytest.approx((80, 10), abs=3.1)


def test_recordings_that_share_an_arena_share_a_grid():
    rec = recording(PlaceCell((80, 10)), arena=BOX)
    whole, part = (sd.make_model("position").fit(r).rate_map() for r in (rec, rec.restrict([0, 9])))
    assert whole.x.variable.equals(part.x.variable)
    assert whole.y.variable.equals(part.y.variable)
    assert part.isnull().mean() > 0.8 > whole.isnull().mean()


def test_a_coarse_map_samples_the_same_surface(fitted):
    coarse, fine = fitted("position").rate_map(9), fitted("position").rate_map(3)
    shared = fine.sel(x=coarse.x[:-1], y=coarse.y[:-1], method="nearest")
    np.testing.assert_allclose(shared.fillna(coarse[:-1, :-1].values), coarse[:-1, :-1])


@pytest.mark.parametrize("name", MODEL_NAMES)
@pytest.mark.parametrize("spikes", [[], [30.0], [10.0, 30.0, 50.0], np.linspace(1, 2, 30)], ids=len)
def test_few_spikes_give_a_finite_model(rec, name, spikes):
    sparse = rec.restrict([0, 60]).with_spikes({"a": spikes})
    model = sd.make_model(name).fit(sparse)
    rates = model.rate_map()
    assert np.isfinite(rates.values[rates.occupancy > 0]).all()
    assert (model.intensity(sparse, np.linspace(0, 60, 500)) > 0).all()
    assert np.isfinite(model.score(sparse)) == bool(len(spikes))


def test_whole_pixels_are_never_resolved_more_finely(rec):
    pixels = np.round(rec.position / 10)
    pixels[: len(pixels) // 5] = pixels[len(pixels) // 5]
    with pytest.warns(UserWarning, match="(?i)frozen|stuck"):
        coarse = sd.Recording(rec.times, pixels, rec.spikes, "px")
    [factor] = sd.make_model("histogram").fit(coarse).factors_.values()
    assert min(factor.resolution) >= 1


@pytest.mark.parametrize("name", ["default", "blml", "sc"])
@pytest.mark.parametrize("slope", [0, 1])
def test_a_flat_path_works(name, slope):
    line = recording(PlaceCell(70, 5), arena=sd.Arena.track(0, 200), duration=300)
    with pytest.warns(UserWarning, match="1-D"):
        flat = sd.Recording(line.times, line.position * [1, slope], line.spikes)
    assert sd.make_model(name).fit(flat).score(flat) > (1 if name != "sc" else -0.1)


def test_a_still_animal_gets_its_mean_rate():
    rec = sd.Recording(np.arange(0, 30, 0.02), np.ones((1500, 2)), {"a": np.arange(1, 30, 0.5)})
    assert sd.make_model("position").fit(rec).intensity(rec, 5.0) == pytest.approx(
        58 / rec.duration
    )


@pytest.mark.parametrize("density", [None, sd.BLML(), sd.KDE(), sd.SelfConsistent()], ids=repr)
def test_an_angle_has_one_peak_across_zero(rec, density):
    rng = np.random.default_rng(0)
    heading = (rec.times * 1.3) % (2 * np.pi)
    spikes = rec.times[rng.random(len(heading)) < 0.3 * np.exp(4 * (np.cos(heading) - 1))]
    turning = sd.Recording(
        rec.times,
        rec.position,
        {"a": spikes},
        heading=heading,
        signals={"phase": np.degrees(heading)},
    )
    for covariate, period in [("heading", 2 * np.pi), (sd.covariates.Signal("phase", 360), 360)]:
        [factor] = sd.BayesIntensity(density, [covariate]).fit(turning).factors_.values()
        curve = factor.to_xarray()
        turns = curve[curve.dims[0]].values / period
        assert np.cos(2 * np.pi * turns[curve.values.argmax()]) > 0.95
        assert curve.values[-1] == pytest.approx(curve.values[1], rel=0.2)


def test_the_users_own_signal_is_a_covariate(rec):
    rng = np.random.default_rng(0)
    pupil = np.sin(rec.times / 3)
    spikes = rec.times[rng.random(len(pupil)) < 0.1 * np.exp(pupil)]
    own = sd.Recording(rec.times, rec.position, {"a": spikes}, signals={"pupil": pupil})
    curve = sd.BayesIntensity(factors=["position", "pupil"]).fit(own).factors_["pupil"].to_xarray()
    assert np.polyfit(curve.pupil, np.log(curve), 1)[0] == pytest.approx(1, abs=0.1)


def test_a_sparse_cells_narrow_field_is_nearer_the_truth_than_the_usual_map():
    cell = PlaceCell((30, 60), 4, peak=20, baseline=0.1)
    rec = recording(cell)
    truth = cell.mean_rate(rec.position)

    def divergence(name):
        return kl_div(truth, sd.make_model(name).fit(rec).mean_rate(rec.position)).sum()

    assert divergence("position") < 0.65 * divergence("histogram")


def test_fine_bins_punch_no_holes():
    rec = recording(PlaceCell(370, 8), arena=sd.Arena.track(0, 1000), duration=100)
    rates = sd.make_model("position").fit(rec).rate_map(0.7)
    assert not rates.isnull().any() and rates.occupancy.sum() == pytest.approx(rec.duration)


def test_a_missing_field_is_not_filled_in():
    class Gapped(GridCell):
        def rate(self, points):
            return np.where(np.hypot(*(points - 75).T) < 18, 0.1, super().rate(points))

    cell, box = Gapped(40, 0, (75, 75), peak=6, burst=8), sd.Arena.rectangle((0, 150), (0, 150))
    shares = []
    for seed in range(4):
        model = sd.make_model("position").fit(recording(cell, arena=box, random_state=seed))
        gap, *fields = model.mean_rate([[75, 75], [35, 75], [115, 75]])
        shares.append(gap / np.mean(fields))
    assert np.mean(shares) < 0.15


def test_resolution_follows_the_data_on_a_long_track():
    cell = PlaceCell(1480, 8, peak=20, baseline=0.05)
    rec = recording(cell, sd.simulate.forage(2400, sd.Arena.track(0, 4000), speed=50))
    assert sd.make_model("position").fit(rec).mean_rate([1480]) == pytest.approx(20, rel=0.2)
