import numpy as np
import pytest
from scipy import stats

import spikedens as sd
from spikedens import simulate
from spikedens.evaluation.blocks import Blocks
from spikedens.recording.intervals import Intervals
from tests.evaluation.helpers import Constant


@pytest.fixture(scope="module")
def parts():
    return simulate.recording(simulate.PlaceCell(width=15, burst=8), duration=400).split(0.6)


def test_the_true_model_of_a_bursting_cell_gives_a_standard_normal():
    cells = [simulate.PlaceCell(20.0 + k / 2, 12, burst=10, name=str(k)) for k in range(120)]
    train, test = simulate.recording(cells, duration=120, arena=sd.Arena.track(0, 100)).split(0.5)
    z = [
        sd.residual_test(cell, test, reference=sd.binned_rate_map(train, cell.name)).statistic
        for cell in cells
    ]
    assert stats.kstest(z, "norm").pvalue > 0.01


def test_history_alone_fails_and_its_residuals_show_the_field(parts):
    result = sd.residual_test(sd.make_model("history").fit(parts[0]), parts[1])
    assert result.statistic > 3 and result.pvalue < 0.003
    top = result.residuals.isel(result.residuals.argmax(...))
    assert np.hypot(top["x"] - 50, top["y"] - 50) < 25
    assert result.residuals["observed"].sum() == len(parts[1].valid_spikes("place"))


def test_the_statistic_is_its_formula(parts):
    rec, rates = parts[1], sd.binned_rate_map(parts[0], "place").fillna(1.0)
    times = rec.valid.at(np.arange(0.001, rec.duration, 0.002))

    def at(times):
        return rates.values[*(rec.position_at(times) // 2).clip(max=49).astype(int).T]

    low = 0.03 * at(times).mean()
    g, at_spikes = (np.log(at(t) + low) for t in (times, rec.valid_spikes("place")))
    expected = (at_spikes - g.mean()).sum() / np.sqrt(2.0 * rec.duration * g.var())
    found = sd.residual_test(Constant(2.0), rec, reference=rates).statistic
    assert found == pytest.approx(expected, rel=0.05)


def test_what_cannot_be_tested_says_why(parts):
    model = sd.make_model("position").fit(parts[0])
    few = sd.residual_test(model, parts[1].with_spikes({"place": [300.0]}))
    assert np.isnan(few.pvalue) and "10 spikes" in few.reason
    flat = sd.residual_test(model, parts[1], reference=model.rate_map() * 0 + 1)
    assert np.isnan(flat.pvalue) and "flat" in flat.reason
    with pytest.raises(ValueError, match="reference="):
        sd.residual_test(Constant(), parts[1])


def test_equal_blocks_give_students_interval():
    amounts = np.random.default_rng(0).normal(0.3, 1, 10)
    times = np.arange(10) * 20 + 10.0
    blocks = Blocks.of(Intervals([0, 200]), times, amounts, times)
    exact = stats.ttest_1samp(amounts, 0)
    assert blocks.interval() == pytest.approx(tuple(exact.confidence_interval()))
    assert blocks.pvalue() == pytest.approx(stats.ttest_1samp(amounts, 0, alternative="greater")[1])
    assert np.isnan(Blocks.of(Intervals([0, 200]), times, amounts, times[:4]).interval()).all()


def test_a_comparison_says_what_behaviour_adds_and_which_models_tie(parts):
    rec = simulate.recording(simulate.PlaceCell(width=15, burst=8))
    models = {"default": "default", "twin": "default", "history": "history", "flat": "histogram"}
    result = sd.compare(rec, "place", models)
    table, bits = result.table, result["bits_per_spike"]
    np.testing.assert_allclose(table["over_history"], bits - bits["history"], atol=1e-9)
    np.testing.assert_allclose(table["behind_best"], bits.max() - bits, atol=1e-9)
    assert 0 < table.loc["default", "over_history_low"] < table.loc["default", "over_history"]
    assert "cannot be told apart from twin." in result.verdict()
    assert "Over spike history alone, default adds" in result.verdict()
    assert table.loc["history", "residual_pvalue"] < 0.05
