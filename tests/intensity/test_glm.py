import numpy as np
import pytest
from statsmodels.discrete.discrete_model import Poisson

import spikedens as sd
from spikedens import simulate
from spikedens.intensity import glm
from spikedens.intensity.fitting.glm_bases import zernike

CELL = simulate.PlaceCell((60, 40), 20, baseline=0, burst=6)


@pytest.fixture(scope="module")
def rec():
    return simulate.recording(CELL, duration=600)


def test_the_zernike_polynomials_are_orthogonal_on_the_disc():
    radii, angles = np.meshgrid(np.sqrt((np.arange(500) + 0.5) / 500), np.arange(16) * np.pi / 8)
    terms = zernike((radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel())
    values = np.array(list(terms.values()))
    assert np.allclose(
        values @ values.T / 8000, np.diag(1 / np.r_[1, 4, 4, 6, 3, 6, 8, 8, 8, 8]), atol=1e-4
    )


def test_merged_rows_equal_a_plain_fit_on_millisecond_bins():
    rec = simulate.recording(simulate.PlaceCell(width=30, burst=4, refractory=0), duration=150)
    # With spikes at whole milliseconds, bins of half a millisecond fit the windows exactly.
    ticks = np.unique(np.ceil(rec.spikes["place"] * 1000)).astype(int) * 2
    rec = rec.with_spikes({"place": ticks / 2000})
    counts = np.bincount(ticks - 1, minlength=300_000)
    x, y = (rec.position_at((np.arange(300_000) + 0.5) / 2000) - 50).T / 50 / np.sqrt(2)
    before = np.r_[np.zeros(2002), np.cumsum(counts)]
    past = np.array(
        [before[2001 - lag :][:300_000] for lag in np.round(glm._LAGS * 2000).astype(int)]
    )
    design = np.column_stack([x**0, x, y, x * x, y * y, x * y, *(past[:-1] - past[1:])])
    model = sd.GLM().fit(rec)
    table = model.coefficients_
    plain = Poisson(counts, design, exposure=np.full(300_000, 5e-4))
    fit = plain.fit(table["coefficient"].to_numpy(), disp=False)
    assert np.abs((table["coefficient"] - fit.params) / fit.bse).max() < 0.3
    assert np.allclose(table["standard_error"], fit.bse, rtol=0.02)
    assert model.aic_ == pytest.approx(fit.aic + 2 * len(ticks) * np.log(5e-4), abs=4)


def test_a_known_field_is_recovered_in_one_dimension():
    cell = simulate.PlaceCell(50, 20, peak=20, baseline=0, refractory=0)
    rec = simulate.recording(cell, arena=sd.Arena.track(0, 100))
    table = sd.GLM(history=False).fit(rec).coefficients_
    truth = [np.log(20), 0, -(50**2) / (2 * 20**2)]
    assert (np.abs(table["coefficient"] - truth) < 3 * table["standard_error"]).all()
    assert sd.GLM("zernike").fit(rec).rate_map().idxmax() == pytest.approx(50, abs=2)


@pytest.mark.parametrize("basis", ["gaussian", "zernike"])
def test_the_map_is_the_mean_rate_and_history_pays(rec, basis):
    model, plain = sd.GLM(basis).fit(rec), sd.GLM(basis, history=False).fit(rec)
    rates = model.rate_map()
    assert np.allclose(rates, plain.rate_map(), atol=0.05, equal_nan=True)
    assert (rates * rates.occupancy).sum() == pytest.approx(model.n_spikes_, rel=0.01)
    assert model.aic_ < plain.aic_ - 100 and plain.history_curve() is None
    gains = model.history_curve().sel(lag=[0.001, 0.005, 5], method="nearest")
    assert gains[0] < 0.01 and gains[1] > 2 and gains[2] == 1


def test_sampling_the_pieces_of_a_long_recording_changes_little(rec, monkeypatch):
    exact = sd.GLM().fit(rec).coefficients_
    monkeypatch.setattr(glm, "_MOST_PIECES", 30_000)
    shift = sd.GLM().fit(rec).coefficients_["coefficient"] - exact["coefficient"]
    assert 0 < np.abs(shift / exact["standard_error"]).max() < 2


def test_intensity_ignores_the_present_and_the_future(rec):
    model, spikes = sd.GLM().fit(rec), rec.spikes["place"]
    for time in spikes[100:105]:
        assert model.intensity(rec, [time]) == model.intensity(rec, [time], spikes[spikes < time])


def test_the_length_unit_does_not_matter(rec):
    metres = sd.Recording(rec.times, rec.position / 100, rec.spikes, "m")
    centimetres = sd.Recording(rec.times, rec.position, rec.spikes, "cm")
    a, b = (sd.GLM("zernike").fit(r).intensity(r, rec.times) for r in (metres, centimetres))
    assert np.allclose(a, b, rtol=1e-4)


@pytest.mark.parametrize("basis", ["gaussian", "zernike"])
@pytest.mark.parametrize("spikes", [[], [3], [3, 3.004, 3.008]])
def test_few_spikes_and_new_places_give_finite_positive_rates(rec, basis, spikes):
    model = sd.GLM(basis).fit(rec.with_spikes({"place": spikes}).restrict([0, 10]))
    rates = np.r_[model.intensity(rec, rec.times), model.mean_rate([[1e6, -1e6]])]
    assert np.isfinite(rates).all() and rates.min() > 0
    assert np.isfinite(model.coefficients_).all(axis=None)


def test_a_saved_model_is_the_same(rec, tmp_path):
    model = sd.GLM("zernike").fit(rec)
    model.save(tmp_path / "model")
    loaded = sd.load_model(tmp_path / "model")
    assert np.array_equal(loaded.intensity(rec, rec.times), model.intensity(rec, rec.times))
    assert loaded.coefficients_.equals(model.coefficients_) and loaded.aic_ == model.aic_


def test_an_unknown_basis_is_named(rec):
    with pytest.raises(ValueError, match=r"'spline'.*zernike"):
        sd.GLM("spline").fit(rec)
