import numpy as np
import pytest
from scipy.special import logsumexp

import spikedens as sd
from spikedens.population.sweeps import Sweeps
from spikedens.report.figures import population as figures
from tests.population.cells import disordered


@pytest.fixture(scope="module")
def simulated():
    made = sd.simulate.population(40, 200, events=40)
    return made.recording, sd.Decoder().fit(made.recording), made.events


def test_the_score_equals_its_formula():
    rng = np.random.default_rng(0)
    rates, units, times = rng.uniform(1, 9, (12, 4)), rng.integers(4, size=9), rng.random(9)
    sweeps = Sweeps(np.linspace(0, 1, 12)[:, None], rates, np.ones(4))
    floored = (rates + 0.03 * rates.mean(axis=0))[np.rint(11 * sweeps.points[:, 0]).astype(int)]
    along = (floored / floored.sum(axis=1, keepdims=True))[sweeps.routes.T]
    ordered = np.log(along[:, (16 * times).astype(int), units]).sum(axis=1)
    unordered = np.log(along.mean(axis=1)[:, units]).sum(axis=1)
    expected = (logsumexp(ordered) - logsumexp(unordered)) / np.log(2)
    assert sweeps.evidence(units).bits(times[None])[0] == pytest.approx(expected, abs=1e-3)


def test_sweeps_keep_to_the_visited_way():
    arm = np.linspace(0, 1, 60)
    points = np.r_[np.c_[0 * arm, arm], np.c_[arm, 0 * arm], np.c_[0 * arm + 1, arm]]
    assert Sweeps(points, np.ones((180, 2)), np.ones(2)).lengths.max() == pytest.approx(3, abs=0.15)


def test_sweeps_are_found_in_untracked_sleep(simulated):
    rec, decoder, truth = simulated
    found = sd.replay(decoder, rec, shuffles=60)
    assert (np.nan_to_num(rec.speed_at(found["start"])) < 0.3 * decoder.running_speed_).all()
    called = found[found["pvalue"] <= 0.05]
    hit = (np.abs(called["start"].values - truth[["start"]].values) < 0.1).any(axis=1)
    assert hit[truth["sweep"]].mean() > 0.8 > 0.2 > hit[~truth["sweep"]].mean()
    assert called["distance"].median() == pytest.approx(100, rel=0.25)
    title = figures.replay_event(decoder, rec, called.iloc[-1]).get_title()
    assert title.startswith(f"{called['score'].iloc[-1]:.3g} bits")


@pytest.mark.parametrize("kind", ["even", "peaked", "clumped"])
def test_bursts_in_no_order_are_seldom_called(simulated, kind):
    rec, decoder, truth = simulated
    mixed = disordered(rec, truth[["start", "stop"]].values, kind, np.random.default_rng(0))
    assert (sd.replay(decoder, mixed, truth, shuffles=60)["pvalue"] <= 0.05).mean() < 0.15


def test_each_given_event_keeps_its_row(simulated):
    rec, decoder, truth = simulated
    start, stop = truth.iloc[0][["start", "stop"]]
    events = [(start, stop), (start - 0.01, stop), (start - 0.2, start - 0.199)]
    table = sd.replay(decoder, rec, events)
    np.testing.assert_array_equal(table[["start", "stop"]], events)
    assert table["pvalue"].isna().tolist() == [False, False, True]
    assert list(sd.replay(decoder, rec, [])) == list(table)
    assert sd.replay(decoder, rec, epochs=[start - 0.3, start - 0.29]).empty


def test_bad_input(simulated):
    rec, decoder, _ = simulated
    for arguments, options, message in [
        ((rec, decoder), {}, "must be a fitted Decoder"),
        ((decoder, rec.select("0")), {}, "lacks 39"),
        ((decoder, rec, [[5, 4]]), {}, "earlier one first"),
        ((decoder, rec, [[5e4, 6e4]]), {}, "none of the recording"),
        ((decoder, rec, [[4, 5]]), {"epochs": [0, 9]}, "not both"),
        ((decoder, rec), {"shuffles": 0}, "shuffles is 0"),
        ((decoder, rec), {"max_speed": -1}, "max_speed is -1"),
    ]:
        with pytest.raises(ValueError, match=message):
            sd.replay(*arguments, **options)
