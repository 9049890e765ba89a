import numpy as np
import pytest

import spikedens as sd
from spikedens import simulate
from tests.evaluation.helpers import Constant, fine_sums


@pytest.fixture(scope="module")
def rec():
    return simulate.forage(10).with_spikes({"a": [2, 1, 1, 1.0002, 7, 30]})


def test_a_constant_rate_has_a_closed_form(rec):
    expected = (4 * np.log(3 / 2) - (3 - 2) * 10) / 4 / np.log(2)
    assert sd.bits_per_spike(Constant(3), rec, baseline=2) == pytest.approx(expected)
    assert sd.bits_per_spike(Constant(0.4), rec) == pytest.approx(0)
    assert sd.bits_per_spike(Constant(0), rec) == -np.inf


def test_it_equals_a_fine_sum_across_gaps():
    cell = simulate.GridCell(burst=10)
    rec = simulate.recording(cell, duration=100).filter_speed(12)
    spikes, total = rec.valid_spikes("grid"), fine_sums(cell, rec)[1][-1]
    gain = np.log(cell.intensity(rec, spikes) / 3).sum() - (total - 3 * rec.duration)
    expected = gain / len(spikes) / np.log(2)
    assert sd.bits_per_spike(cell, rec, baseline=3) == pytest.approx(expected, abs=0.005)


def test_it_equals_a_fitted_model_s_score():
    train, test = simulate.recording(simulate.PlaceCell(width=20), duration=200).split()
    model = sd.GLM().fit(train)
    assert sd.bits_per_spike(model, test) == pytest.approx(model.score(test))


def test_without_spikes_there_is_no_score(rec):
    assert np.isnan(sd.bits_per_spike(Constant(), rec.restrict([3, 4])))


@pytest.mark.parametrize("judge", [sd.bits_per_spike, sd.ks_test])
def test_bad_models_are_named(judge, rec):
    two = rec.with_spikes({"a": [1, 2], "b": [3]})
    for arguments, message in [
        ((Constant(np.nan), rec), "is nan at"),
        ((Constant(-1), rec), "not negative"),
        ((Constant(), two), "unit="),
        ((simulate.UntunedCell(name="a"), two, "b"), "of unit 'a'"),
        ((rec, Constant()), "model first"),
    ]:
        with pytest.raises(ValueError, match=message):
            judge(*arguments)
