"""Signals on their own clocks, phases, and activity counted in bins."""

import numpy as np
import pytest

import spikedens as sd
from spikedens.recording import phase

PATH = sd.simulate.forage(200)


def apart(a, b):
    return np.abs(np.angle(np.exp(1j * (a - b))))


def test_a_signal_keeps_its_clock_and_its_gaps():
    times = np.r_[np.arange(0, 50, 0.004), np.arange(150, 300, 0.004)]
    values = np.where(np.abs(times - 20) < 1, np.nan, 2 * times)
    rec = PATH.with_signal("s", times, values).split(0.5)[1].select([])
    found = rec.signal_at("s", [-1, 10.001, 20, 100, 250.003, 301])
    np.testing.assert_allclose(found, [np.nan, 20.002, np.nan, np.nan, 500.006, np.nan])
    np.testing.assert_array_equal(rec.sampled_signals["s"].times(), times)
    assert rec.signals["s"].shape == rec.times.shape and not PATH.signals


def test_a_rate_stands_for_even_times():
    values = np.random.default_rng(0).normal(size=1000)
    by_rate = PATH.with_signal("s", 3, values, rate=250)
    by_times = PATH.with_signal("s", 3 + np.arange(1000) / 250, values)
    asked = np.linspace(2, 8, 777)
    np.testing.assert_allclose(
        by_rate.signal_at("s", asked), by_times.signal_at("s", asked), atol=1e-9
    )


def test_a_phase_between_samples_goes_the_short_way():
    rec = PATH.with_signal("angle", [1, 2], [359, 1], period=360)
    assert rec.signal_at("angle", [1.5, 1.75]).tolist() == [0, 0.5]


@pytest.mark.parametrize("rate", [100, 1250, 30_000])
def test_the_phase_is_zero_at_the_peak_in_any_block(rate, monkeypatch):
    monkeypatch.setattr(phase, "_BLOCK", 10 * rate)
    times = np.arange(40 * rate) / rate
    rec = PATH.with_signal("lfp", times, 100 + np.cos(2 * np.pi * 8 * times) + np.sin(250 * times))
    asked = np.linspace(2, 38, 5000)
    found = rec.with_phase("theta", "lfp").signal_at("theta", asked)
    assert apart(found, 2 * np.pi * 8 * asked).max() < 0.03


def test_each_stretch_is_filtered_alone():
    times = np.r_[np.arange(0, 20, 0.001), np.arange(20.006, 40, 0.001), np.arange(140, 160, 0.001)]
    true = 2 * np.pi * 8 * times + np.pi * (times > 100)
    rec = PATH.with_signal("lfp", times, np.cos(true)).with_phase("theta", "lfp")
    assert np.isnan(rec.signal_at("theta", [20.003, 90])).all()
    assert apart(rec.signal_at("theta", [39.5, 140.5]), [0, np.pi]).max() < 0.1


def test_time_without_the_rhythm_can_be_left_out():
    times, rng = np.arange(0, 200, 0.004), np.random.default_rng(0)
    lfp = rng.normal(size=len(times)) + 3 * np.cos(50 * times) * (times < 80)
    rec = PATH.with_signal("lfp", times, lfp).with_phase("theta", "lfp", min_power=0.5)
    known = np.isfinite(rec.signal_at("theta", times))
    assert known[times < 79].mean() > 0.99 and known[times > 81].mean() < 0.01
    assert "40% of its time" in rec.summary()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PATH.with_signal("s", [0, 2, 1], [1, 2, 3]), "index 2"),
        (lambda: PATH.with_signal("s", [0, 1], [1, 2, 3]), "3 values, but 2 times"),
        (lambda: PATH.with_signal("s", [1e3, 2e3], [1, 2]), "same clock"),
        (lambda: PATH.with_signal("s", [0, 1], [1, 2], rate=5), "only its first"),
        (lambda: PATH.with_phase("theta", "lfp"), "no signal 'lfp'"),
        (lambda: PATH.with_signal("s", 0, np.ones(99), rate=10).with_phase("t", "s"), "10 Hz"),
        (
            lambda: PATH.with_signal("s", 0, np.ones(999), rate=99).with_phase("t", "s"),
            "No stretch",
        ),
        (lambda: sd.Recording.from_counts([0, 0.1], [0, 1], [[0.5], [1]]), "whole numbers"),
        (lambda: sd.Recording.from_counts([0, 0.1], [0, 1], np.ones((3, 2))), "Transpose"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_heading_is_not_invented_in_a_long_gap():
    heading = np.where((np.abs(PATH.times - 50) < 5) | (np.abs(PATH.times - 9) < 0.1), np.nan, 1.0)
    rec = sd.Recording(PATH.times, PATH.position, {}, heading=heading)
    np.testing.assert_allclose(rec.heading_at([9, 44, 50]), [1, 1, np.nan])


def test_counts_keep_to_their_bins():
    counts = np.random.default_rng(0).poisson(0.7, (len(PATH.times), 3))
    rec = sd.Recording.from_counts(PATH.times, PATH.position, counts)
    assert rec.units == ["0", "1", "2"] and rec.split()[1].bin_width == pytest.approx(0.02)
    edges = np.r_[PATH.times - 0.01, 201]
    np.testing.assert_array_equal(np.histogram(rec.spikes["2"], edges)[0], counts[:, 2])
    np.testing.assert_allclose(rec.track.bin_starts(np.array([0.029, 0.031])), [0.01, 0.03])
