import numpy as np
import pytest

import spikedens as sd
from spikedens.report.figures import rhythm as figures
from tests.population.cells import bursting, field_cell, theta_track, thinned


@pytest.fixture(scope="module")
def track():
    return theta_track(400)


def test_locking_equals_that_of_a_von_mises_law(track):
    from scipy.special import i0, i1

    def share(times):
        return np.exp(np.cos(track.signal_at("theta", times) - np.radians(355)) - 1)

    rec = track.with_spikes({"a": thinned(track, 40, share, np.random.default_rng(0))})
    found = sd.phase_locking(rec, "a", "theta")
    assert found["vector_length"] == pytest.approx(i1(1) / i0(1), abs=0.03)
    assert found["preferred_phase"] == pytest.approx(355, abs=4)
    assert found["pvalue"] < 1e-10
    assert figures.phase_histogram(rec, "a").lines[0].get_xdata()[0] == found["preferred_phase"]


def test_bursts_and_a_lopsided_wave_are_not_locking(track):
    rng, clock = np.random.default_rng(0), np.arange(0, 400, 0.004)
    even = 2 * np.pi * 8 * clock
    rec = track.with_signal("theta", clock, np.degrees(even + 0.5 * np.sin(even)) % 360, period=360)
    rec = rec.with_spikes({k: bursting(rng.uniform(0, 400, 800), rng, 0.6) for k in range(100)})
    found = np.array([sd.phase_locking(rec, unit) for unit in rec.units])
    assert found[:, 0].mean() > 0.2
    assert (found[:, 2] <= 0.05).mean() < 0.11


def test_spikes_without_a_phase_are_left_out(track):
    clock = np.arange(0, 10, 0.004)
    rec = track.with_signal("theta", clock, 50 * clock % (2 * np.pi))
    rec = rec.with_spikes({"early": [1.0, 2.0, 30.0], "late": [30.0]})
    assert sd.phase_locking(rec, "early")["spikes"] == 2
    assert sd.phase_locking(rec, "late").isna().tolist() == [True, True, True, False]
    assert sd.phase_precession(rec, "late").empty
    assert "no field" in figures.phase_precession(rec, "late").get_title()
    assert "no spike" in figures.phase_histogram(rec, "late").get_title()


@pytest.mark.parametrize(
    "arena", [sd.Arena.ring(200), sd.Arena.track(0, 200), sd.Arena.circle((0, 0), 50)], ids=repr
)
def test_precession_recovers_its_slope(arena):
    simulated = sd.simulate.population(8, 600, arena, precession=-240, events=0)
    rec = simulated.recording.with_phase("theta", "lfp")
    unit = min(rec.units, key=lambda u: np.abs(simulated.centres[u] - arena.bounds.mean(1)).max())
    rows = sd.phase_precession(rec, unit, "theta")
    assert rows["direction"].tolist() == {"ring": [1], "track": [1, -1], "circle": [0]}[arena.kind]
    np.testing.assert_allclose(rows["slope"], -240, rtol=0.2)
    np.testing.assert_allclose(rows["phase"], 180, atol=25)
    assert (rows["correlation"] < -0.2).all() and (rows["pvalue"] < 0.01).all()
    title = figures.phase_precession(rec, unit, direction=rows["direction"][0]).get_title()
    assert f"{rows['slope'][0]:.0f}°" in title


@pytest.mark.parametrize("own_rhythm", [None, 9.0])
def test_a_rhythm_alone_is_not_precession(track, own_rhythm):
    rng = np.random.default_rng(0)
    cells = {k: field_cell(track, rng, locking=2, own_rhythm=own_rhythm) for k in range(8)}
    rec = track.with_spikes(cells)
    pvalues = np.concatenate([sd.phase_precession(rec, unit)["pvalue"] for unit in rec.units])
    assert len(pvalues) >= 16
    assert (pvalues <= 0.05).sum() <= 3


def test_a_signal_that_is_no_phase_is_refused(track):
    for name, message in [("lfp", "with_phase"), ("gamma", "no signal 'gamma'")]:
        with pytest.raises(ValueError, match=message):
            sd.phase_locking(track, "0", name)


def test_real_place_cells_lock_to_theta(recordings):
    raw = (recordings / "barry_r1838_eeg" / "83812141.eeg").read_bytes()
    eeg = np.frombuffer(raw.partition(b"data_start")[2].rpartition(b"\r\ndata_end")[0], "i1")
    rec = sd.load(recordings / "axona_barry_r1838").with_signal("lfp", 0, eeg, rate=250)
    for unit in "t7c2", "t7c4", "t7c5":
        found = sd.phase_locking(rec.with_phase("theta", "lfp"), unit)
        assert 0.3 < found["vector_length"] < 0.4 and found["pvalue"] < 1e-3
