import pickle

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy import sparse

import spikedens as sd
from spikedens.population.decoding import chain, decoder
from spikedens.population.decoding.readout import medians, over_bins

BOX = [(0, 0), (100, 0), (100, 100), (0, 100)]
T_MAZE = sd.Arena.maze([(50, 0), (50, 80), (0, 80), (100, 80)], [(0, 1), (1, 2), (1, 3)])


def place_cells(arena, units=30, duration=300):
    """Simulated cells whose fields end at walls, and go on across seams."""
    path, rng = sd.simulate.forage(duration, arena), np.random.default_rng(0)
    times = np.sort(rng.uniform(0, duration, 15 * duration))
    places = path.position_at(times)
    spikes = {}
    for k, centre in enumerate(places[rng.choice(len(places), units)]):
        near = arena.distance(centre, places) / (arena.size * 0.06 * arena.ndim)
        fired = times[rng.random(len(times)) < 0.01 + np.exp(-0.5 * near**2)]
        spikes[f"u{k}"] = fired + rng.normal(0, 0.05, len(fired))
    return path.with_spikes(spikes)


@pytest.fixture(scope="module")
def track():
    rec = place_cells(sd.Arena.track(0, 200))
    return rec, sd.Decoder().fit(rec.restrict([0, 240]))


@pytest.mark.parametrize(("smooth", "group"), [(True, 1), (False, 1), (False, 3)])
def test_the_chain_equals_a_dense_forward_backward_pass(smooth, group, monkeypatch):
    monkeypatch.setattr(chain, "_BLOCK", 7)
    rng = np.random.default_rng(0)
    moves, start = rng.dirichlet(np.ones(5) / 2, 5), rng.dirichlet(np.ones(5))
    rates, trust = rng.uniform(1, 20, (5, 3)), np.array([1, 0.5, 0])
    counts, seconds = rng.poisson(1, (30, 3)), rng.uniform(0.05, 0.1, 30)
    hops = np.r_[0, rng.choice([0, 1, 1, 1, 3], 29)]
    likelihood = np.exp(counts * trust @ np.log(rates).T - np.outer(seconds, rates @ trust))
    steps = [
        0.99 * np.linalg.matrix_power(moves, n) + 0.01 * start if n else [start] * 5 for n in hops
    ]
    model = chain.Chain(sparse.csr_array(moves), start, 0.01, rates, trust)
    found = np.zeros((30, 5))
    for rows, beliefs in model.posteriors(lambda k: (counts[k], seconds[k]), hops, group, smooth):
        found[rows] = beliefs
    before = start
    for t in range(30):
        before, after = before @ steps[t] * likelihood[t], np.ones(5)
        for later in range(29 if smooth else t // group * group + group - 1, t, -1):
            after = steps[later] @ (likelihood[later] * after)
        np.testing.assert_allclose(found[t], before * after / (before @ after), atol=1e-4)


def test_skipping_faint_states_changes_no_posterior():
    rng = np.random.default_rng(0)
    beliefs, table = (rng.dirichlet(np.full(n, 0.01), m) for m, n in [(150, 200), (200, 30)])
    np.testing.assert_allclose(over_bins(beliefs, table), beliefs @ table, atol=1e-4)


def test_the_estimate_is_the_median_and_not_the_mean():
    found, expected = medians(np.float32([[0.7, 0.3]]), np.array([[0.0, 0.0], [0.6, 0.8]]))
    assert np.linalg.norm(found) < 0.015
    assert expected == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(
    ("arena", "limit"),
    [
        (sd.Arena.ring(200), 3),
        (T_MAZE, 5),
        (sd.Arena.polygon(BOX, walls=[[(50, 0), (50, 75)]]), 7),
    ],
    ids=["ring", "maze", "wall"],
)
def test_arenas_that_are_not_flat(arena, limit):
    rec = place_cells(arena)
    for each in [rec, rec.linearize()] if arena is T_MAZE else [rec]:
        train, test = each.split(0.8)
        fitted = sd.Decoder(bin_size=4).fit(train)
        found = fitted.decode(test)
        assert found.median_error < limit
        assert float(found.error.mean()) < 1.5 * limit
        assert 0.85 < found.coverage() < 1
        assert each.arena.contains(found.estimate).all()
        assert fitted.decode(test, prior="flat").median_error < 1.7 * limit


def test_decode_position_goes_round_a_ring():
    train, test = place_cells(sd.Arena.ring(200)).split(0.8)
    maps = {unit: sd.binned_rate_map(train, unit) for unit in train.units}
    found = sd.decode_position(test, maps, movement=train, estimate="mean")
    at_seam = np.abs(found.actual.values[:, 0] - 100) > 92
    assert found.error[at_seam].max() < 15


def test_heading():
    rng, times = np.random.default_rng(0), np.arange(0, 300, 0.02)
    heading = np.cumsum(np.convolve(rng.normal(0, 0.006, len(times)), np.ones(20), "same"))
    heading %= 2 * np.pi
    rates = 30 * np.exp(4 * (np.cos(heading[:, None] - np.arange(16) * np.pi / 8) - 1))
    place, counts = np.c_[np.cos(times), np.sin(times / 3)], rng.poisson(0.02 * rates)
    train, test = sd.Recording.from_counts(times, place, counts, heading=heading).split(0.8)
    found = sd.Decoder("heading").fit(train).decode(test)
    missed = np.angle(np.exp(1j * (found.estimate.values - test.heading_at(found.error["time"]))))
    np.testing.assert_allclose(found.error, np.abs(missed), atol=1e-9)
    assert np.degrees(found.error.max()) < 30
    assert np.degrees(found.median_error) < 6
    assert found.posterior.dims == ("time", "heading")
    assert found.plot().get_ylabel() == "heading (rad)"


def test_tracking_is_not_needed_and_not_used(track):
    rec, fitted = track
    blind = sd.Recording(rec.times[:12000], rec.position[:12000], rec.spikes, "cm")
    found, known = (fitted.decode(each, [[250, 290]]) for each in (blind, rec))
    assert found.posterior.equals(known.posterior)
    assert np.isnan(found.median_error) and "untracked" in repr(found)
    assert known.median_error < 4
    assert fitted.decode(blind).error["time"][-1] > 299
    assert len(fitted.decode(rec.restrict([250, 260])).error) == 100


@pytest.mark.parametrize("window", [0.005, 0.1, 0.5])
def test_a_causal_window_sees_no_later_spike(track, window):
    rec, fitted = track
    cut = rec.with_spikes({unit: times[times < 265] for unit, times in rec.spikes.items()})
    n = round(15 / window)
    whole, part = (fitted.decode(r, [250, 280], window, smooth=False) for r in (rec, cut))
    np.testing.assert_allclose(whole.posterior[:n], part.posterior[:n], atol=1e-6)
    smoothed = fitted.decode(rec, [250, 280], window)
    assert smoothed.error.mean() < whole.error.mean() < 6
    np.testing.assert_allclose(smoothed.posterior.sum("x"), 1, rtol=1e-4)


def test_units_are_matched_by_name(track):
    rec, fitted = track
    others = rec.with_spikes({"extra": [251.0]} | dict(reversed(rec.spikes.items())))
    found = pickle.loads(pickle.dumps(fitted)).decode(others, [250, 260])
    assert found.posterior.equals(fitted.decode(rec, [250, 260]).posterior)
    with pytest.raises(ValueError, match=r"lacks 1 of the 30 units.*'u0'"):
        fitted.decode(rec.select(rec.units[1:]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prior", ["learned", "flat"])
def test_hard_windows_have_a_finite_posterior(track, prior):
    rec = track[0]
    spikes = {unit: times[times < 100] for unit, times in rec.spikes.items()}
    flood = {unit: np.r_[times, np.linspace(150, 150.1, 300)] for unit, times in spikes.items()}
    fitted = sd.Decoder().fit(rec.with_spikes(spikes | {"silent": []}).restrict([0, 100]))
    quiet, loud = (
        fitted.decode(rec.with_spikes(flood | {"silent": late}), [140, 160], prior=prior)
        for late in ([], np.arange(140, 160, 0.01))
    )
    np.testing.assert_allclose(quiet.posterior.sum("x"), 1, rtol=1e-4)
    assert loud.posterior.equals(quiet.posterior)


@pytest.mark.parametrize("speedup", [1, 20, np.inf])
def test_the_flat_prior_favours_no_place(speedup):
    times = np.arange(0, 300, 0.02)
    rec = sd.Recording(times, np.clip(200 * np.sin(times / 3), 0, 100), {"a": times[::10]})
    fitted = sd.Decoder(bin_size=5).fit(rec)
    moves = fitted.places_.chain(np.ones(1), 0.02, speedup).moves.toarray()
    np.testing.assert_allclose([moves.sum(axis=0), moves.sum(axis=1)], 1)
    flat = fitted.decode(rec, [10, 12], 0.02, prior="flat", speedup=speedup)
    assert flat.posterior.max() < 0.08 < 0.2 < fitted.decode(rec, [10, 12]).posterior.max()


def test_the_unit_of_length_does_not_matter(track):
    rec, fitted = track
    metres = sd.Recording(
        rec.times, rec.position / 100, rec.spikes, "m", arena=sd.Arena.track(0, 2)
    )
    found = sd.Decoder().fit(metres.restrict([0, 240])).decode(metres, [250, 290])
    assert 100 * found.median_error == pytest.approx(
        fitted.decode(rec, [250, 290]).median_error, 0.1
    )


def test_counts_in_bins_longer_than_a_window(track):
    rec, edges = track[0], np.arange(0, 300, 0.25)
    counts = {unit: np.histogram(times, edges)[0] for unit, times in rec.spikes.items()}
    middles = edges[1:] - 0.125
    train, test = sd.Recording.from_counts(middles, rec.position_at(middles), counts).split(0.8)
    assert sd.Decoder().fit(train).decode(test).median_error < 4


def test_a_posterior_that_is_too_large_is_dropped(track, monkeypatch):
    monkeypatch.setattr(decoder, "LARGEST_POSTERIOR", 1000)
    with pytest.warns(UserWarning, match="not kept"):
        found = track[1].decode(track[0], [250, 260])
    assert found.posterior is None
    assert list(found.to_frame()) == ["x", "actual_x", "error"]


def test_the_figure_takes_the_users_style(track):
    found = track[1].decode(track[0], [250, 260])
    with rc_context({"font.size": 7}):
        ax = found.plot(Figure().subplots(), cmap="magma", vmax=0.5)
    assert {text.get_fontsize() for text in ax.get_legend().texts} == {7}
    assert (ax.collections[0].cmap.name, ax.collections[0].get_clim()) == ("magma", (0, 0.5))
    assert isinstance(found.plot(Figure().subplots(), norm="log").collections[0].norm, LogNorm)


def test_bad_input(track):
    rec, fitted = track
    for call, message in [
        (lambda: sd.Decoder("speed").fit(rec), "variable is 'speed'"),
        (lambda: sd.Decoder().fit(rec.restrict([0, 5])), "needs 10 s"),
        (lambda: sd.Decoder().fit(rec.with_spikes({"a": []})), "No unit fires"),
        (lambda: sd.Decoder(bin_size=0.01).fit(rec), "larger bin_size"),
        (lambda: sd.Decoder().decode(rec), "not fitted"),
        (lambda: fitted.decode(rec, [[5000, 6000]]), "none of the recording"),
        (lambda: fitted.decode(rec, window=0), "window is 0"),
        (lambda: fitted.decode(rec, prior="even"), "prior is 'even'"),
        (lambda: fitted.decode(rec, speedup=20), 'prior="flat"'),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
