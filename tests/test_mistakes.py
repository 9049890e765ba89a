"""Arguments that are swapped or mismatched get a message, and never a result."""

import pytest

import spikedens as sd


@pytest.fixture(scope="module")
def rec():
    return sd.simulate.demo_recording(duration=240)


@pytest.fixture(scope="module")
def model(rec):
    return sd.make_model("position").fit(rec, "place")


CALLS = {
    "fit": lambda model, rec: sd.make_model().fit("place", rec),
    "intensity": lambda model, rec: model.intensity([1.0], rec),
    "score": lambda model, rec: model.score("place"),
    "ks_test": lambda model, rec: sd.ks_test(model, "place"),
    "compare": lambda model, rec: sd.compare("place", rec),
    "shuffle_test": sd.shuffle_test,
    "bootstrap_map": sd.bootstrap_map,
    "binned_rate_map": sd.binned_rate_map,
    "heading_tuning": sd.heading_tuning,
    "speed_tuning": sd.speed_tuning,
    "decode_position": sd.decode_position,
    "spatial_scores": lambda model, rec: sd.spatial_scores(model.rate_map(), "place"),
    "plot.ks": sd.plot.ks,
    "plot.factor": sd.plot.factor,
    "plot.rate_map": lambda model, rec: sd.plot.rate_map(rec),
    "plot.rate_map's ax": sd.plot.rate_map,
    "plot.history": lambda model, rec: sd.plot.history(rec),
    "plot.intensity": lambda model, rec: sd.plot.intensity(rec, model),
    "plot.spikes_on_path": sd.plot.spikes_on_path,
    "plot.autocorrelogram": sd.plot.autocorrelogram,
    "plot.tuning_curve": sd.plot.tuning_curve,
    "plot.shuffle_null": sd.plot.shuffle_null,
    "plot.bootstrap_band": sd.plot.bootstrap_band,
    "plot.decoding": sd.plot.decoding,
    "plot.comparison": lambda model, rec: sd.plot.comparison(model),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_argument_of_the_wrong_kind_is_named(model, rec, name):
    with pytest.raises(ValueError, match=r"is a \w+, but must be"):
        CALLS[name](model, rec)


def test_the_map_of_one_unit_does_not_pass_for_another(model, rec):
    with pytest.raises(ValueError, match="for unit 'grid_a' is that of 'place'"):
        sd.spatial_scores(model.rate_map(), rec, "grid_a")
    with pytest.raises(ValueError, match="for unit 'grid_a' is that of 'place'"):
        sd.decode_position(rec, {"grid_a": model})


def test_a_bin_in_another_unit_of_length_is_refused(model, rec):
    for bin_size in (2500, rec):
        with pytest.raises(ValueError, match="the arena is 150 across"):
            model.rate_map(bin_size)


def test_a_window_outside_valid_time_is_refused(model, rec):
    with pytest.raises(ValueError, match="none of the recording's valid time"):
        sd.plot.intensity(model, rec.split(0.8)[1], window=(0, 10))
