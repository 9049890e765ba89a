"""What every Bayes-rule model promises."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KernelDensity

import spikedens as sd
from spikedens.simulate import GridCell, PlaceCell, UntunedCell

QUICK = ["default", "position", "blml", "kde", "sc", "histogram", "glm", "directional"]


@pytest.mark.parametrize("name", QUICK)
def test_intensity_ignores_spikes_at_or_after_the_time_asked(rec, fitted, name):
    spikes = rec.spikes["cell"]
    for time in [1.0, *spikes[[0, 500, 501, -1]], spikes[900] + 0.003]:
        earlier = spikes[spikes < time]
        rates = [
            fitted(name).intensity(rec.with_spikes({"cell": train}), [time])
            for train in (spikes, earlier, np.r_[earlier, time, time + 1e-4])
        ]
        assert rates[0] == rates[1] == rates[2]


@pytest.mark.parametrize("name", QUICK)
def test_intensity_depends_on_neither_the_other_times_nor_the_epochs(rec, fitted, name):
    times = np.random.default_rng(0).uniform(490, 600, 20)
    together = fitted(name).intensity(rec, np.r_[times, 3.0])[:-1]
    alone = [fitted(name).intensity(rec.split(0.8)[1], time) for time in times]
    np.testing.assert_allclose(alone, together, rtol=1e-9)


def test_intensity_is_nan_outside_valid_time_and_keeps_the_shape(rec, fitted):
    rates = fitted("default").intensity(rec.restrict([10, 20]), [[15, 5], [np.nan, 1e9]])
    np.testing.assert_array_equal(np.isfinite(rates), [[True, False], [False, False]])
    assert fitted("default").intensity(rec, []).shape == (0,)


@pytest.mark.parametrize("name", QUICK)
def test_intensity_is_positive_at_places_never_visited(rec, name):
    left = np.where(rec.position[:, :1] < 40, rec.position, np.nan)
    model = sd.make_model(name).fit(sd.Recording(rec.times, left, rec.spikes, "cm"))
    rates = model.intensity(rec, rec.times)
    assert np.isfinite(rates).all()
    assert (rates > 0).all()


@pytest.mark.parametrize("name", ["default", "position", "blml", "histogram", "glm", "directional"])
def test_the_length_unit_changes_no_rate(rec, fitted, name):
    metres = sd.Recording(rec.times, rec.position / 100 + 7, rec.spikes, "m")
    rates = sd.make_model(name).fit(metres.split(0.8)[0]).intensity(metres, rec.times[::50])
    np.testing.assert_allclose(rates, fitted(name).intensity(rec, rec.times[::50]), rtol=1e-6)


def test_a_fit_never_sees_the_test_spikes(rec, fitted):
    spikes = rec.spikes["cell"]
    blind = rec.with_spikes({"cell": spikes[spikes < 480]}).split(0.8)[0]
    rates = sd.make_model("default").fit(blind).intensity(rec, rec.times[::50])
    np.testing.assert_array_equal(rates, fitted("default").intensity(rec, rec.times[::50]))


def test_score_equals_a_sum_over_a_fine_grid(rec, fitted):
    model, test = fitted("default"), rec.split(0.8)[1]
    spikes, rate = test.valid_spikes("cell"), model.mean_rate_
    excess = (model.intensity(rec, np.arange(480.0001, 600, 2e-4)) - rate).sum() * 2e-4
    bits = (np.log(model.intensity(rec, spikes) / rate).sum() - excess) / len(spikes) / np.log(2)
    assert model.score(test) == pytest.approx(bits, abs=0.003)


def test_default_comes_close_to_the_true_intensity(cell, rec, fitted):
    fresh = sd.simulate.recording(cell, duration=600, random_state=2)
    model = fitted("default")
    truth = sd.bits_per_spike(cell, fresh, baseline=model.mean_rate_)
    assert 0.85 * truth < model.score(fresh) < truth
    assert model.score(fresh) > fitted("position").score(fresh) > fitted("histogram").score(fresh)
    assert sd.ks_test(model, fresh).passes


@pytest.mark.parametrize("jitter", [0, 0.001, 0.005])
@pytest.mark.parametrize("name", ["default", "kde"])
def test_a_regular_cell_is_predicted_its_own_number_of_spikes(rec, name, jitter):
    """Its rate peaks just before each spike, more sharply than the nodes are wide."""
    rng = np.random.default_rng(0)
    spikes = np.arange(0.05, 200, 0.1) + rng.normal(0, jitter, 2000)
    train, test = rec.restrict([0, 200]).with_spikes({"a": spikes}).split(0.8)
    model = sd.make_model(name).fit(train)
    times = 160 + 2e-4 * (np.arange(200_000) + rng.random(200_000))
    predicted = model.intensity(test, times).mean() * 40
    gain = np.log(model.intensity(test, test.valid_spikes("a")) / 10).sum() - (predicted - 400)
    assert predicted == pytest.approx(400, rel=0.1)
    assert model.score(test) == pytest.approx(gain / 400 / np.log(2), abs=0.1)


def test_the_history_curve_is_the_simulated_cells_own(fitted, cell):
    lags = [0.001, 0.005, 0.012, 0.1, 0.3, 1, 10]
    curve = fitted("default").history_curve().interp(lag=lags).values
    assert curve[0] < 0.7
    np.testing.assert_allclose(curve[1:], cell.gain(lags[1:]), rtol=0.25)
    assert fitted("position").history_curve() is None


def test_the_rate_map_is_the_mean_rate_and_not_the_position_factor(cell, fitted):
    rates, factor = fitted("default").rate_map(), fitted("default").position_factor()
    assert 0.98 < (rates * rates.occupancy).sum() / rates.counts.sum() < 1.02
    truth = cell.mean_rate(np.column_stack([x.ravel() for x in np.meshgrid(rates.x, rates.y)]))
    assert (
        rates.copy(data=truth.reshape(rates.shape[::-1]).T).to_series().corr(rates.to_series())
        > 0.95
    )
    assert factor.to_series().corr(rates.to_series()) > 0.9
    assert factor.std() / factor.mean() < rates.std() / rates.mean()


def test_drift_follows_a_change_of_rate(rec):
    path = sd.simulate.forage(900, random_state=3)
    slow, fast = (sd.simulate.recording(UntunedCell(r), path).spikes["untuned"] for r in (3, 6))
    changing = path.with_spikes({"a": np.r_[slow[slow < 600], fast[fast > 600]]})
    train, test = changing.restrict([0, 600]), changing.restrict([700, 900])
    fixed, drifting = (
        sd.BayesIntensity(factors=f).fit(train) for f in (["speed"], ["speed", "drift"])
    )
    times = np.arange(700, 900, 0.01)
    assert fixed.intensity(test, times).mean() == pytest.approx(3, rel=0.1)
    assert drifting.intensity(test, times).mean() == pytest.approx(6, rel=0.15)


def test_spikes_recorded_only_in_trials_do_not_bias_the_rate(rec):
    trials = rec.restrict([[start, start + 10] for start in range(0, 600, 40)])
    trials = trials.with_spikes({"cell": trials.valid_spikes("cell")})
    rates = sd.make_model("default").fit(trials).intensity(trials, np.arange(0, 600, 0.001))
    assert np.nansum(rates) * 0.001 == pytest.approx(len(trials.spikes["cell"]), rel=0.1)


@pytest.mark.parametrize(
    "density",
    [
        *(sd.BLML(), sd.KDE(), sd.KDE(kernel="sinc"), sd.Histogram(), sd.SelfConsistent()),
        *(sd.EmpiricalDensity(), sd.FieldTheory(), sd.Flow(), KernelDensity()),
    ],
    ids=repr,
)
def test_any_density_gives_a_useful_model_of_a_real_cell(recordings, density):
    train, test = sd.load(recordings / "sargolini2006/10073-17010302_T1C1.mat").split(0.8)
    [unit] = [unit for unit in train.units if unit.upper().endswith("T1C1")]
    model = sd.BayesIntensity(density).fit(train, unit)
    history_alone = sd.BayesIntensity(factors=["interval"]).fit(train, unit)
    assert model.score(test) > history_alone.score(test) > 0.5
    assert not hasattr(density, "n_features_in_")


def test_the_flow_model_learns_position_and_history(rec, fitted):
    assert (
        fitted("flow").score(rec.split(0.8)[1]) > 0.5 * fitted("kde").score(rec.split(0.8)[1]) > 0
    )


def test_a_track_is_fitted_in_one_dimension():
    cell = PlaceCell(70, 5, burst=4)
    rec = sd.simulate.recording(cell, arena=sd.Arena.track(0, 200), duration=400)
    for name in QUICK:
        rates = sd.make_model(name).fit(rec).rate_map()
        assert rates.dims == ("x",)
        assert rates.idxmax() == pytest.approx(70, abs=4.1)


def test_a_fine_grid_is_resolved():
    cell = GridCell(22, 20, peak=20)
    rec = sd.simulate.recording(cell, arena=sd.Arena.rectangle((0, 180), (0, 180)), duration=1200)
    places = rec.position[::20]
    rates = sd.make_model("position").fit(rec).mean_rate(places)
    assert np.corrcoef(rates, cell.mean_rate(places))[0, 1] > 0.9


def test_models_keep_the_scikit_learn_contract(rec):
    model = sd.make_model("kde").set_params(density__kernel="sinc")
    assert clone(model).density.kernel == "sinc"
    with pytest.raises(NotFittedError):
        model.intensity(rec, [1.0])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sd.BayesIntensity(factors=["colour"]), "no covariate 'colour'"),
        (sd.BayesIntensity(factors=[("position", "velocity")]), "4 axes"),
        (sd.BayesIntensity(factors=["speed", "speed"]), "twice"),
        (sd.BayesIntensity(factors=[]), "needs a covariate"),
        (sd.BayesIntensity(factors=[sd.covariates.Signal("pupil")]), "no signal 'pupil'"),
        (sd.BayesIntensity("kde"), "must be an estimator"),
    ],
)
def test_bad_arguments_are_named(rec, model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(rec)


def test_a_recording_that_does_not_match_is_refused(rec, fitted):
    with pytest.raises(ValueError, match="no model 'best'"):
        sd.make_model("best")
    with pytest.raises(ValueError, match="no valid time"):
        sd.make_model().fit(rec.restrict([]))
    with pytest.raises(ValueError, match="in 'm'"):
        fitted("position").intensity(sd.Recording(rec.times, rec.position, rec.spikes, "m"), [1])
    with pytest.raises(ValueError, match="'cell', which this recording lacks"):
        fitted("position").intensity(rec.with_spikes({"other": [1.0]}), [1])


def test_history_knows_nothing_of_behaviour(rec, fitted):
    elsewhere = sd.Recording(rec.times, rec.position[::-1], rec.spikes, "cm")
    times = rec.times[::50]
    assert (
        fitted("history").intensity(elsewhere, times) == fitted("history").intensity(rec, times)
    ).all()
    test = rec.split(0.8)[1]
    assert fitted("history").score(test) < min(fitted(n).score(test) for n in ("glm", "default"))


@pytest.mark.parametrize("name", ["default", "glm", "blml_product"])
def test_recorded_heading_is_used_even_with_gaps(rec, name):
    rng = np.random.default_rng(0)
    heading = rng.normal(0, 0.5, len(rec.times)).cumsum() % (2 * np.pi)
    spikes = {"a": rec.times[rng.random(len(heading)) < 0.2 * np.exp(3 * (np.cos(heading) - 1))]}
    spikes["a"] += rng.uniform(-0.01, 0.01, len(spikes["a"]))
    scores = []
    for measured in (None, np.where(rec.times % 30 < 3, np.nan, heading)):
        train, test = sd.Recording(rec.times, rec.position, spikes, heading=measured).split()
        scores.append(sd.make_model(name).fit(train).score(test))
    assert scores[1] > scores[0] + 0.5


@pytest.mark.parametrize("name", ["default", "history", "glm", "kde", "gaussian"])
def test_counts_in_one_bin_are_not_each_others_history(rec, name):
    counts = np.random.default_rng(0).poisson(1.0, len(rec.times[::5]))
    train, test = sd.Recording.from_counts(rec.times[::5], rec.position[::5], counts).split()
    assert sd.make_model(name).fit(train).score(test) == pytest.approx(0, abs=0.03)


def test_a_fitted_model_shows_what_it_holds(fitted):
    assert repr(sd.make_model()) == "BayesIntensity()"
    assert all(word in repr(fitted("default")) for word in ("'cell'", "Hz", "rectangle", "drift"))
