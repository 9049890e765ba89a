import numpy as np
import pandas as pd
import pytest

import spikedens as sd
from spikedens import simulate
from spikedens.space.grid import Grid


@pytest.mark.parametrize("score", ["information", "grid_score"])
def test_each_shuffle_scores_a_train_shifted_within_valid_time(rec, score):
    gappy = rec.restrict([[10, 200], [260, 420], [430, 590]])
    result = sd.shuffle_test(gappy, "grid", score, n_shuffles=4, smoothing=5, random_state=3)
    shifts = np.random.default_rng(3).uniform(20, gappy.duration - 20, 4)
    elapsed, expected = gappy.valid.elapsed(gappy.valid_spikes("grid")), []
    for shift in [0, *shifts]:
        moved = gappy.with_spikes({"a": gappy.valid.at((elapsed + shift) % gappy.duration)})
        expected.append(sd.spatial_scores(sd.binned_rate_map(moved, "a", smoothing=5))[score])
    # Shuffles place spikes to the nearest 10 ms, which moves a few into the next bin.
    tolerance = {"rtol": 0.02} if score == "information" else {"atol": 0.05}
    np.testing.assert_allclose([result.observed, *result.null], expected, **tolerance)
    assert result.pvalue == 1 / 5


def test_untuned_bursting_cells_pass_one_time_in_twenty():
    cells = [simulate.UntunedCell(2, burst=25, name=str(k)) for k in range(400)]
    rec = simulate.recording(cells, duration=400).filter_speed(8)
    options = {"n_shuffles": 39, "bin_size": 5}
    p = [sd.shuffle_test(rec, u, random_state=int(u), **options).pvalue for u in rec.units]
    assert 0.025 < np.mean(np.less_equal(p, 0.05)) < 0.08
    assert 0.45 < np.mean(p) < 0.57


def test_a_border_cell_is_significant(rec):
    near_wall = rec.with_spikes({"a": rec.times[rec.position[:, 0] < 8][::5]})
    assert sd.shuffle_test(near_wall, "a", "border_score", n_shuffles=39).pvalue == 1 / 40


def test_the_seed_fixes_the_result(rec):
    a, b, c = (sd.shuffle_test(rec, "untuned", n_shuffles=50, random_state=s) for s in (1, 1, 2))
    assert a.null.tolist() == b.null.tolist() != c.null.tolist()
    a, b = (sd.bootstrap_map(rec, "place", n_resamples=20, bin_size=5) for _ in range(2))
    pd.testing.assert_frame_equal(a.scores, b.scores)


def test_ties_count_against_the_cell(rec):
    assert sd.shuffle_test(rec, "place", bin_size=100, n_shuffles=50).pvalue == 1


def test_time_outside_the_arena_is_left_out(rec):
    half = sd.Arena.rectangle(x=(50, 100), y=(0, 100))
    cut = sd.Recording(rec.times, rec.position, rec.spikes, "cm", arena=half)
    expected = sd.spatial_scores(sd.binned_rate_map(cut, "place"))["information"]
    assert sd.shuffle_test(cut, "place", n_shuffles=1).observed == pytest.approx(expected, rel=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", ["silent", "one", "three"])
def test_few_spikes(rec, unit):
    assert np.isnan(sd.shuffle_test(rec, unit, n_shuffles=20).pvalue) == (unit == "silent")
    result = sd.bootstrap_map(rec, unit, n_resamples=20, bin_size=5)
    assert (result.low <= result.rate).all()
    assert (result.rate < result.high).all()


def test_intervals_cover_the_true_map():
    cells = [simulate.PlaceCell(30.0 + k, 8, burst=8, name=str(k)) for k in range(120)]
    rec = simulate.recording(cells, duration=600, arena=sd.Arena.track(0, 200))
    names, hits, bands, widths = ["information", "sparsity", "mean_rate"], [], [], []
    for cell in cells:
        result = sd.bootstrap_map(rec, cell.name, n_resamples=50, bin_size=2)
        truth = result.rate.copy(data=cell.mean_rate(Grid(rec.arena, 2).points()))
        scores = result.scores.loc[names]
        hits.append(sd.spatial_scores(truth)[names].between(scores.low, scores.high))
        bands.append(np.mean((result.low <= truth) & (truth <= result.high)))
        widths.append((scores.high - scores.low) / scores.estimate)
    assert (np.mean(hits, axis=0) > 0.86).all()
    assert 0.92 < np.mean(bands) < 0.995
    assert (np.mean(widths, axis=0) < 0.35).all()


def test_the_interval_on_orientation_wraps_round_60_degrees():
    rec = simulate.recording(simulate.GridCell(40, 0.0), duration=600)
    scores = sd.bootstrap_map(rec, "grid", n_resamples=30).scores
    assert scores.loc["grid_orientation", "high"] - scores.loc["grid_orientation", "low"] < 4
    assert scores.loc["grid_spacing", "low"] < 40 < scores.loc["grid_spacing", "high"]


@pytest.mark.parametrize(
    ("job", "options", "message"),
    [
        (sd.shuffle_test, {"score": "gridness"}, "no shuffle test of 'gridness'"),
        (sd.shuffle_test, {"n_shuffles": 0}, "n_shuffles is 0"),
        (sd.shuffle_test, {"min_shift": -1}, "min_shift is -1"),
        (sd.shuffle_test, {"min_shift": 300}, "need 900 s of valid time"),
        (sd.bootstrap_map, {"level": 95}, "level is 95"),
        (sd.bootstrap_map, {"n_resamples": 3}, "n_resamples is 3"),
        (sd.bootstrap_map, {"n_resamples": 10**7}, "past the limit"),
        (sd.bootstrap_map, {"block": 0}, "block is 0"),
        (sd.bootstrap_map, {"block": 100}, "10 blocks of 100 s"),
    ],
)
def test_bad_options(rec, job, options, message):
    with pytest.raises(ValueError, match=message):
        job(rec, "place", **options)


def test_a_unit_that_fires_in_few_blocks_gets_no_intervals(rec):
    scores = sd.bootstrap_map(rec, "three", n_resamples=30).scores
    assert scores[["low", "high"]].isna().all(axis=None)
    assert scores.loc["mean_rate", "estimate"] > 0


def test_a_few_random_spikes_seldom_pass_for_tuning(rec):
    trains = np.random.default_rng(0).uniform(0, 600, (30, 50))
    sparse = rec.with_spikes(dict(enumerate(trains)))
    results = (sd.bootstrap_map(sparse, unit, n_resamples=20) for unit in sparse.units)
    lows = [result.scores.loc["information", "low"] for result in results]
    assert np.count_nonzero(lows) <= 4
    assert max(lows) < 0.5
