import numpy as np
import pandas as pd
import pytest

import spikedens as sd
from tests.coding.cells import fields, path, round_a_ring, slow_noise, spikes


def two_sessions(count, shift=0.0, gain=1.0, drift=0.0):
    """The second has an arena of its own, and spends most of its time on the left."""
    first, other, rng = path(), path(seed=1), np.random.default_rng(0)
    x, y = other.position.T
    second = sd.Recording(other.times, np.c_[x**1.5 / 10, 0.9 * y], {}, "cm")
    centres, recs = rng.uniform(25, 65, (count, 2)), []
    for rec, move, scale in ((first, 0, 1), (second, shift, gain)):
        gains = (scale * np.exp(drift * slow_noise(len(x), 30, rng)) for _ in centres)
        rates = (
            g * fields(rec, c + move / 2**0.5, 8, 10) for g, c in zip(gains, centres, strict=True)
        )
        recs.append(rec.with_spikes({str(n): spikes(rec, r, rng) for n, r in enumerate(rates)}))
    return recs


@pytest.mark.parametrize("drift", [0, 0.6])
def test_an_unchanged_map_passes_whatever_its_rate_and_coverage(drift):
    table = sd.remapping(*two_sessions(60, gain=2, drift=drift))
    assert (table["pvalue"] <= 0.05).mean() < 0.12
    assert table["rate_ratio"].median() == pytest.approx(2, rel=0.1)
    assert table["correlation"].median() > 0.85


def test_a_field_that_moved_by_its_width_is_found():
    table = sd.remapping(*two_sessions(20, shift=9))
    assert (table["pvalue"] <= 0.05).mean() >= 0.9


def test_the_correlations_are_those_of_maps_on_one_arena():
    recs = two_sessions(4, shift=9)
    arena = sd.Arena.around(*(rec.arena for rec in recs))
    a, b = (
        np.array([sd.binned_rate_map(rec.with_arena(arena), unit) for unit in rec.units])
        for rec in recs
    )
    both = np.isfinite(a[0] + b[0])
    expected = np.corrcoef(a[0][both], b[0][both])[0, 1]
    assert sd.remapping(*recs).loc["0", "correlation"] == pytest.approx(expected, abs=0.02)
    vector, (i, j) = sd.population_correlation(*recs), np.argwhere(both)[700]
    assert vector[i, j] == pytest.approx(np.corrcoef(a[:, i, j], b[:, i, j])[0, 1])
    assert vector.isnull().values[~both].all()


@pytest.mark.parametrize("arena", [sd.Arena.ring(200), sd.Arena.track(0, 200)], ids=str)
def test_halves_of_a_track(arena):
    early, late = (
        sd.simulate.recording(sd.simulate.PlaceCell(x, burst=5), duration=400, arena=arena)
        for x in (60, 80)
    )
    assert sd.remapping(early.split(0.5)[0], late.split(0.5)[1])["pvalue"].item() < 0.01
    assert sd.remapping(*early.split(0.5))["pvalue"].item() > 0.01


def along_a_diagonal(seed):
    """The animal turns earlier in the second session, whose track leans just past 135°."""
    line = sd.simulate.forage(300, sd.Arena.track(10 * seed, 200), random_state=seed)
    way = np.exp(1j * np.radians(134.8 + 0.4 * seed)) * (line.position[:, 0] - 60)
    across = np.random.default_rng(seed).normal(0, 1, (len(way), 1))
    return sd.Recording(line.times, np.c_[way.real, way.imag] + across, {}, "cm")


@pytest.mark.parametrize("make", [along_a_diagonal, lambda seed: round_a_ring(300, seed)])
def test_sessions_that_were_linearized_apart_are_put_on_one_line(make):
    cell = sd.simulate.PlaceCell((-35, 35), 8)
    lines = [
        sd.simulate.recording(cell, make(seed), random_state=seed).linearize() for seed in (0, 1)
    ]
    found = sd.remapping(*lines).iloc[0]
    assert found["correlation"] > 0.98 and found["pvalue"] > 0.01


def test_one_arena_keeps_every_wall_and_refuses_two_mazes():
    box = [(0, 0), (100, 0), (100, 100), (0, 100)]
    walled = [sd.Arena.polygon(box, [[(50, 0), (50, end)]]) for end in (70, 71)]
    assert sd.Arena.around(*walled).distance([[48, 10]], [[52, 10]]) > 120
    with pytest.raises(ValueError, match="one arena="):
        sd.Arena.around(
            *(sd.Arena.maze([(0, 0), (0, y), (50, y)], [(0, 1), (1, 2)]) for y in (70, 71))
        )


def test_units_are_paired_by_a_table_of_matches():
    first, second = two_sessions(3)
    renamed = second.with_spikes({"7": second.spikes["0"], "8": second.spikes["1"]})
    with pytest.raises(ValueError, match="no unit in common"):
        sd.remapping(first, renamed)
    table = pd.DataFrame({"a": [0, 1, 2], "b": [7, np.nan, 8]})
    found = sd.remapping(first, renamed, matches=table)
    assert found["match"].to_dict() == {"0": "7", "2": "8"}
    assert found.loc["0", "pvalue"] == sd.remapping(first, second).loc["0", "pvalue"]
    for matches, message in [({0: 9}, "no unit '9'"), ({0: 7, 1: 7}, "twice"), ([1], "must pair")]:
        with pytest.raises(ValueError, match=message):
            sd.remapping(first, renamed, matches=matches)


@pytest.mark.filterwarnings("error")
def test_a_unit_that_falls_silent_has_a_ratio_and_a_reason():
    first, second = two_sessions(1)
    found = sd.remapping(first, second.with_spikes({"0": []})).iloc[0]
    assert found["rate_ratio"] == 0 and np.isnan(found["pvalue"]) and "10 spikes" in found["reason"]


def test_sessions_without_common_coordinates_are_refused():
    rec = two_sessions(1)[0]
    for position, unit, message in [
        (rec.position / 100, "m", "one length unit"),
        (rec.position + 500, "cm", "same coordinates"),
        (rec.position[:, 0], "cm", "no coordinates in common"),
    ]:
        with pytest.raises(ValueError, match=message):
            sd.remapping(rec, sd.Recording(rec.times, position, rec.spikes, unit))


def test_track_scores_tell_one_direction_from_both():
    rec = sd.simulate.recording(sd.simulate.PlaceCell(60, 8), arena=sd.Arena.track(0, 150))
    fired = rec.spikes["place"]
    rec = rec.with_spikes({"both": fired, "down": fired[rec.velocity_at(fired)[:, 0] < 0]})
    both, down = (sd.track_scores(rec, unit) for unit in rec.units)
    assert both["directionality"] < 0.1 < 0.8 < down["directionality"]
    assert down["preferred_direction"] == -1
    # A Gaussian is above 30% of its peak over 3.1 SDs.
    assert both["field_size"] == pytest.approx(3.1 * 8, abs=4)
