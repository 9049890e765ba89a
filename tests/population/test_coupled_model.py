import numpy as np
import pytest

import spikedens as sd
from spikedens.intensity.coupled import inputs, model


@pytest.fixture(scope="module")
def fitted():
    rec = sd.simulate.population(6, 300, connections={("0", "1"): 0.3}, events=0).recording
    train, test = rec.split(0.7)
    return train, test, sd.make_model("coupled").fit(train, "1")


def test_traces_equal_their_sums():
    rng = np.random.default_rng(0)
    trains = [np.sort(rng.uniform(0, 100, 500)) for _ in range(2)]
    times = np.sort(np.r_[rng.uniform(60, 100, 50), trains[0][-3:]])
    lags = times[:, None, None] - np.array(trains)
    lags[lags <= 0] = 1e9
    spikes = inputs.Spikes(trains)
    for found, seconds in zip(spikes.of_each(times), inputs._UNIT_SECONDS, strict=True):
        np.testing.assert_allclose(found, np.log1p(np.exp(-lags / seconds).sum(axis=2)), atol=1e-6)
    rings = np.exp(-inputs._UNIT_RHYTHM * lags).sum(axis=2)
    found = spikes.rhythm_of_each(times).view(np.complex64)
    np.testing.assert_allclose(found, rings / np.sqrt(1 + np.abs(rings)), atol=1e-6)


def test_a_connection_is_used_even_among_too_many_sources(fitted, monkeypatch):
    train, test, coupled = fitted
    monkeypatch.setattr(model, "_MOST_SINGLED_OUT", 1)
    for each in coupled, sd.make_model("coupled").fit(train, "1"):
        assert each.score(test) > coupled.uncoupled_.score(test) + 0.3


def test_unrelated_sources_cost_little(fitted):
    rng = np.random.default_rng(0)
    noise = {f"n{k}": rng.uniform(0, 300, 900) for k in range(30)}
    train, test = (rec.with_spikes(noise | {"1": rec.spikes["1"]}) for rec in fitted[:2])
    coupled = sd.make_model("coupled").fit(train, "1")
    assert coupled.score(test) > coupled.uncoupled_.score(test) - 0.02


def test_only_strictly_earlier_spikes_count(fitted):
    _, test, coupled = fitted
    cut = test.valid_spikes("0")[20]
    times = np.linspace(cut - 5, cut, 500)
    past = test.with_spikes({unit: t[t < cut] for unit, t in reversed(test.spikes.items())})
    np.testing.assert_allclose(coupled.intensity(past, times), coupled.intensity(test, times), 1e-5)
    assert coupled.intensity(test, cut + 0.003) > 1.5 * coupled.intensity(past, cut + 0.003)


def test_counts_in_the_same_bin_do_not_count(fitted):
    rec, rng = fitted[0], np.random.default_rng(0)
    counts = rng.poisson(0.1, len(rec.times))
    twins = sd.Recording.from_counts(rec.times, rec.position, np.c_[counts, counts])
    train, test = twins.split(0.7)
    coupled = sd.make_model("coupled").fit(train, "0")
    assert coupled.score(test) < coupled.uncoupled_.score(test) + 0.05


def test_it_saves_and_loads(fitted, tmp_path):
    _, test, coupled = fitted
    coupled.save(tmp_path / "model.zip")
    loaded = sd.load_model(tmp_path / "model.zip")
    assert loaded.score(test) == coupled.score(test)
    assert loaded.rate_map().equals(coupled.uncoupled_.rate_map())
    assert "5 other units" in repr(loaded)


def test_missing_units(fitted):
    train, test, coupled = fitted
    with pytest.raises(ValueError, match="lacks 1 of them, such as '5'"):
        coupled.score(test.select("01234"[k] for k in range(5)))
    with pytest.warns(UserWarning, match="is the default one"):
        alone = sd.make_model("coupled").fit(train.select("1"))
    assert alone.score(test) == coupled.uncoupled_.score(test)
    silent = sd.make_model("coupled").fit(train.with_spikes({**train.spikes, "1": []}), "1")
    assert np.isfinite(silent.score(test))
