import numpy as np
import pytest

import spikedens as sd
from spikedens.intensity.fitting.exposure import FITTING, JUDGING, quadrature, tile


@pytest.mark.parametrize("spacing", [FITTING, JUDGING])
@pytest.mark.parametrize("seed", range(8))
def test_nodes_tile_valid_time_and_never_straddle_a_spike(seed, spacing):
    rng = np.random.default_rng(seed)
    spikes = np.sort(rng.uniform(0, 20, 4**seed % 3000))
    epochs = np.sort(rng.uniform(0, 20, 2 + 40 * seed)).reshape(-1, 2)
    rec = sd.Recording([0, 20], [0, 1], {"a": spikes}, max_gap=30, epochs=epochs)
    times, widths = quadrature(rec, spikes, spacing)
    assert widths.sum() == pytest.approx(rec.duration)
    assert rec.valid.contains(times).all()
    starts, _, stops = tile(rec.valid, spikes, spacing)
    assert ((starts <= times) & (times <= stops)).all()
    np.testing.assert_array_equal(spikes.searchsorted(starts, "right"), spikes.searchsorted(stops))


@pytest.mark.parametrize(("spacing", "tolerance"), [(FITTING, 0.02), (JUDGING, 0.002)])
def test_a_decay_after_each_spike_integrates_to_its_closed_form(rec, spacing, tolerance):
    spikes, tau = rec.spikes["cell"], 0.005
    times, widths = quadrature(rec, spikes, spacing)
    lags = times - np.r_[-np.inf, spikes][np.searchsorted(spikes, times)]
    exact = tau * -np.expm1(-np.diff(spikes, append=rec.times[-1]) / tau).sum()
    assert np.exp(-lags / tau) @ widths == pytest.approx(exact, rel=tolerance)
