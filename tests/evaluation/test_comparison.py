import numpy as np
import pytest

import spikedens as sd
from spikedens import simulate
from tests.evaluation.helpers import Constant


@pytest.fixture(scope="module")
def rec():
    return simulate.recording(simulate.PlaceCell(width=20, burst=8), duration=300)


class Flat(Constant):
    def fit(self, rec, unit):
        self.rate = len(rec.valid_spikes(unit)) / rec.duration


class Broken(Constant):
    def fit(self, rec, unit):
        raise RuntimeError("out of <luck>")


def test_models_are_fitted_to_the_start_and_judged_on_the_end(rec):
    plain = sd.GLM(history=False)
    result = sd.compare(rec, "place", {"plain": plain, "full": "gaussian", "flat": Flat()})
    train, test = rec.split(0.8)
    model = sd.GLM().fit(train)
    assert result.loc["full", "bits_per_spike"] == pytest.approx(model.score(test))
    assert result["ks"]["full"] == pytest.approx(sd.ks_test(model, test).normalized)
    assert result.loc["flat", "bits_per_spike"] == pytest.approx(0)
    assert result.best == "full" and "The best model is full" in result.verdict()
    assert not hasattr(plain, "unit_")


def test_a_failure_costs_no_other_model(rec):
    result = sd.compare(rec, "place", [Broken(), Flat()])
    assert result["status"].to_dict() == {"Broken": "failed: out of <luck>", "Flat": "ok"}
    assert list(result.models) == list(result.ks) == ["Flat"]
    assert "fails the KS test" in result.verdict()
    failed = sd.compare(rec, "place", Broken())
    assert "luck" in failed.verdict() and "<luck>" not in failed._repr_html_()


@pytest.mark.parametrize(
    "spikes", [[], [5], [5, 100, 290], np.arange(1.0, 50), np.arange(250.0, 300)]
)
def test_few_spikes_give_a_status_and_a_map(rec, spikes):
    result = sd.compare(rec.with_spikes({"a": spikes}), "a", "zernike")
    assert result["status"].tolist() == ["too few spikes"]
    assert result.table[["bits_per_spike", "ks"]].isna().all(axis=None)
    assert result.best is None and "too few spikes" in repr(result)
    assert np.isfinite(result.models["zernike"].rate_map().max())


@pytest.mark.parametrize(
    ("unit", "models", "message"),
    [
        ("x", None, "no unit 'x'"),
        ("place", ["nonsense"], "nonsense"),
        ("place", [], "empty"),
        ("place", [Flat(), Flat()], "dict"),
    ],
)
def test_a_wrong_request_raises(rec, unit, models, message):
    with pytest.raises(ValueError, match=message):
        sd.compare(rec, unit, models)
