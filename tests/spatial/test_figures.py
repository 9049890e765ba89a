import numpy as np
import pytest
from matplotlib.figure import Figure

import spikedens as sd
from spikedens import simulate
from spikedens.report import plot


@pytest.fixture
def ax():
    figure = Figure(figsize=(3, 3))
    yield figure.add_subplot()
    figure.draw_without_rendering()


@pytest.fixture(scope="module", params=["box", "track"])
def either(request, rec):
    if request.param == "box":
        return rec
    return simulate.recording(simulate.PlaceCell(80.0), arena=sd.Arena.track(0, 100))


def test_fields_are_numbered_where_they_lie(either, ax):
    plot.fields(sd.binned_rate_map(either, "place"), ax)
    (label,) = ax.texts
    assert label.get_text() == "1"
    assert label.get_position()[: either.ndim] == pytest.approx((80, 20)[: either.ndim], abs=3)


def test_autocorrelogram(either, ax):
    rates = sd.binned_rate_map(either, "place")
    assert plot.autocorrelogram(sd.autocorrelogram(rates), ax).get_xlabel() == "shift in x (cm)"
    with pytest.raises(ValueError, match=r"Pass spikedens\.autocorrelogram"):
        plot.autocorrelogram(rates, ax)


def test_tuning_curves(rec, ax):
    curve = sd.speed_tuning(rec, "place")
    np.testing.assert_array_equal(plot.tuning_curve(curve, ax).lines[0].get_ydata(), curve)
    polar = plot.tuning_curve(sd.heading_tuning(rec, "silent"), Figure().add_subplot(polar=True))
    assert polar.lines[0].get_xdata()[[0, -1]] == pytest.approx([0, 2 * np.pi])


@pytest.mark.parametrize(("unit", "shown"), [("place", 30), ("silent", 0)])
def test_shuffle_null(rec, ax, unit, shown):
    plot.shuffle_null(sd.shuffle_test(rec, unit, n_shuffles=30), ax)
    assert sum(bar.get_height() for bar in ax.patches) == shown


def test_the_band_is_cut_through_the_peak(either, ax):
    result = sd.bootstrap_map(either, "place", n_resamples=20, bin_size=5)
    assert np.nanmax(plot.bootstrap_band(result, ax).lines[0].get_ydata()) == result.rate.max()


@pytest.mark.parametrize("keep", [True, False])
def test_decoding_leaves_a_gap_blank(either, ax, keep):
    maps = {"place": sd.binned_rate_map(either, "place")}
    result = sd.decode_position(either.restrict([[0, 10], [20, 30]]), maps, keep_posterior=keep)
    tracked, decoded = plot.decoding(result, ax, times=(5, 25)).lines
    assert len(decoded.get_xdata()) == 40
    assert np.isnan(tracked.get_ydata()).sum() == 2
    with pytest.raises(ValueError, match="No window lies"):
        plot.decoding(result, ax, times=(12, 15))
