import numpy as np
import pytest

import spikedens as sd
from spikedens.population.ticks import tick_of
from spikedens.report.figures import population as figures
from spikedens.report.figures import rhythm
from tests.population.cells import connected, field_cell, theta_track


@pytest.fixture(scope="module")
def rec():
    """Twelve simulated bursting cells with one field and one rhythm. Only 0 drives 1."""
    rng, track = np.random.default_rng(0), theta_track(400)
    cells = [field_cell(track, rng, centre=100, locking=2, peak=25) for _ in range(12)]
    cells[1] = connected(cells[0], cells[1], rng, 0.1)
    return track.with_spikes(dict(enumerate(cells)))


def poisson(rec, rate=20, clock=None):
    times = np.random.default_rng(1).uniform(0, rec.duration, (2, int(rate * rec.duration)))
    return rec.with_spikes(
        dict(zip("ab", np.round(times * clock) / clock if clock else times, strict=True))
    )


@pytest.mark.parametrize("has_theta", [True, False])
def test_only_the_connection_is_found(rec, has_theta):
    rec = rec if has_theta else sd.Recording(rec.times, rec.position, rec.spikes)
    table = sd.coupling(rec)
    assert len(table) == 12 * 11
    assert table.loc[table["qvalue"] <= 0.05, ["source", "target"]].values.tolist() == [["0", "1"]]
    assert table["effect"].max() == pytest.approx(0.1, abs=0.03)
    assert (table["pvalue"] <= 0.05).mean() < 0.08
    ax = figures.coupling(table, vmax=0.2)
    assert (ax.get_title(), ax.images[0].get_clim()) == ("1 of 132 pairs coupled", (-0.2, 0.2))


@pytest.mark.parametrize(("hidden", "is_found"), [((-0.001, 0.001), False), ((0.001, 0.005), True)])
def test_inhibition_is_found_but_not_a_tetrodes_dead_time(rec, hidden, is_found):
    a, b = poisson(rec).spikes.values()
    b = b[a.searchsorted(b - hidden[0]) == a.searchsorted(b - hidden[1])]
    row = sd.coupling(rec.with_spikes({"a": a, "b": b})).iloc[0]
    assert (row["pvalue"] < 0.001 and row["effect"] < 0) == is_found


@pytest.mark.filterwarnings("error")
def test_silent_and_sparse_units(rec):
    table = sd.coupling(rec.with_spikes({"a": rec.spikes["0"], "none": [], "one": [5.0]}))
    silent = (table[["source", "target"]] == "none").any(axis=1)
    assert table["pvalue"][silent].isna().all() and (table["pvalue"][~silent] > 0.05).all()
    assert sd.correlogram(rec.with_spikes({"none": []}), "none").sum() == 0


@pytest.mark.parametrize("other", ["0", "1"])
def test_a_correlogram_counts_the_pairs_within_each_epoch(rec, other):
    rec = rec.restrict(np.arange(0, 300, 0.25)[:, None] + [0, 0.2])
    a, b = rec.valid_spikes("0"), rec.valid_spikes(other)
    lags = (b - a[:, None])[(rec.valid.index(b) == rec.valid.index(a)[:, None]) & (b != a[:, None])]
    expected = np.histogram(lags, np.arange(-50.5, 51) * 0.002)[0]
    np.testing.assert_allclose(
        sd.correlogram(rec, "0", other, max_lag=0.1, bin_width=0.002), expected, atol=0.9
    )


@pytest.mark.parametrize("clock", [30_000, 2_500, 1_000])
def test_a_sampling_clock_leaves_no_comb(rec, clock):
    ticked = poisson(rec, 150, clock)
    assert tick_of(ticked.spikes.values()) == pytest.approx(1 / clock)
    forward, back = (sd.correlogram(ticked, *pair, max_lag=0.02) for pair in ("ab", "ba"))
    np.testing.assert_array_equal(forward, back[::-1])
    assert np.abs(forward - forward.mean()).max() < 3.5 * np.sqrt(forward.mean())


@pytest.mark.parametrize("other", ["a", "b"])
def test_the_expected_count_allows_for_the_edges_of_epochs(rec, other):
    short = poisson(rec, 60).restrict(np.arange(0, 400, 0.125)[:, None] + [0, 0.1])
    counts = sd.correlogram(short, "a", other, max_lag=0.08, bin_width=0.01)
    assert counts[0] < 0.3 * counts[8]
    np.testing.assert_allclose(counts, counts["expected"], rtol=0.08)


def test_the_expected_count_follows_fields_and_theta(rec):
    counts = sd.correlogram(rec, "2", "3", max_lag=0.2, bin_width=0.02)
    assert counts["expected"].max() > 1.5 * counts["expected"].min()
    np.testing.assert_allclose(counts, counts["expected"], rtol=0.3)
    np.testing.assert_array_equal(
        rhythm.correlogram(counts).lines[0].get_ydata(), counts["expected"]
    )


def test_bad_input(rec):
    counted = sd.Recording.from_counts(rec.times, rec.position, np.ones((len(rec.times), 2)))
    for call, message in [
        (lambda: sd.coupling(rec.select("0")), "needs two units"),
        (lambda: sd.coupling(rec, lags=(1, 5)), "in seconds"),
        (lambda: sd.coupling(counted), "only to 20 ms"),
        (lambda: sd.coupling(poisson(rec, 5, 100)), "only to 10 ms"),
        (lambda: sd.correlogram(rec, "0", "nobody"), "no unit 'nobody'"),
        (lambda: sd.correlogram(rec, "0", bin_width=0), "bin_width is 0"),
        (lambda: sd.simulate.population(2, connections={("0", "7"): 0.1}), "two of the units"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
