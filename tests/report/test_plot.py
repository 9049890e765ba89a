import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import spikedens as sd
from spikedens.report import sheets
from tests.report.helpers import small_recording


@pytest.fixture(scope="module")
def rec():
    return small_recording()


@pytest.fixture(scope="module")
def result(rec):
    return sd.compare(rec, "place", ["default", "position"])


@pytest.fixture
def ax():
    yield Figure().add_subplot()
    assert not plt.get_fignums(), "a function that was given axes opened a figure of its own"


def test_the_map_and_the_spikes_show_the_field_where_it_is(rec, result, ax):
    assert sd.plot.rate_map(result.models["position"], ax) is ax
    mesh = ax.collections[0]
    row, column = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    assert tuple(mesh.get_coordinates()[row, column]) == pytest.approx((80, 10), abs=5)
    assert not ax.yaxis_inverted()
    assert ax.get_xlabel() == "x (cm)"
    dots = sd.plot.spikes_on_path(rec, "place", ax).lines[1].get_xydata()
    assert len(dots) == len(rec.spikes["place"])
    assert np.median(dots, axis=0) == pytest.approx((80, 10), abs=4)


def test_no_path_is_drawn_outside_valid_time(ax):
    times = np.linspace(0, 10, 501)
    rec = sd.Recording(times, times, {"a": [1, 5]}, epochs=[[0, 2], [8, 10]])
    path, dots = sd.plot.spikes_on_path(rec, "a", ax).lines
    assert np.nansum(np.diff(path.get_xdata())) == pytest.approx(4)
    assert dots.get_xydata().tolist() == [[1, 1]]


def test_the_ks_plot_shows_the_statistic_and_its_bound(result, ax):
    sd.plot.ks(result.ks, ax)
    for line, ks in zip(ax.lines, result.ks.values(), strict=True):
        departure = np.abs(line.get_ydata() - line.get_xdata()).max()
        assert departure + 0.5 / ks.n == pytest.approx(ks.statistic)
        assert line.get_label().endswith(f"{ks.normalized:.2f}")
    band = ax.collections[0].get_paths()[0].vertices
    assert np.abs(band[:, 1] - band[:, 0]) == pytest.approx(1.36 / np.sqrt(ks.n))


def test_the_trace_is_the_intensity_over_the_window(rec, result, ax):
    model = result.models["default"]
    times, rates = sd.plot.intensity(model, rec, ax, window=(10, 12)).lines[0].get_data()
    assert (times[0], times[-1]) == (10, 12)
    np.testing.assert_array_equal(rates, model.intensity(rec, times))
    with pytest.raises(ValueError, match="window"):
        sd.plot.intensity(model, rec, ax, window=(12, 10))


def test_the_default_window_holds_spikes(result, ax):
    start, stop = sd.plot.intensity(result.models, result.test, ax).get_xlim()
    assert len(result.test.restrict([start, stop]).valid_spikes("place")) > 3


def test_history_leaves_out_models_without_one(result, ax):
    sd.plot.history(result.models, ax)
    assert ax.get_legend_handles_labels()[1] == ["default"]
    curve = result.models["default"].history_curve()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), curve)


@pytest.mark.parametrize("name", ["default", "blml"])
def test_every_factor_can_be_drawn(rec, name):
    for factor in sd.make_model(name).fit(rec, "place").factors_.values():
        gain, ax = factor.to_xarray(), sd.plot.factor(factor, Figure().add_subplot())
        assert ax.get_xlabel().startswith(gain[gain.dims[0]].attrs["long_name"])
        drawn = ax.lines[0].get_ydata() if gain.ndim == 1 else ax.collections[0].get_array().T
        assert drawn.shape == gain.shape[:2]
        assert ax.get_title().startswith(factor.label)


def test_a_factor_over_geometric_lags_gets_a_logarithmic_axis(ax):
    gain = xr.DataArray(np.ones(5), {"lag": np.geomspace(1e-3, 10, 5)})
    assert sd.plot.factor(gain, ax).get_xscale() == "log"


@pytest.mark.parametrize("name", [r"$\nonsense{$", "_hidden"])
def test_names_are_shown_as_they_are(rec, result, name, ax):
    sd.plot.spikes_on_path(rec.with_spikes({name: [1.0]}), name, ax)
    sd.plot.ks({name: result.ks["default"]}, ax)
    ax.figure.draw_without_rendering()  # which would raise if the name were read as mathematics
    for text in (ax.title, ax.get_legend().get_texts()[0]):
        assert name in text.get_text().replace(r"\$", "$")


@pytest.mark.parametrize(("unit", "curves"), [("untuned", 1), ("sparse", 0)])
def test_a_comparison_draws_the_path_the_ks_plot_and_the_intensity_first(rec, unit, curves):
    figure = sd.compare(rec, unit, ["position"]).plot()
    plt.close(figure)
    assert [len(ax.lines) for ax in figure.axes[:3]] == [2, curves, curves]
    assert any(ax.get_title().startswith("Residuals") for ax in figure.axes) == bool(curves)


def test_the_sheet_is_small_and_ignores_the_users_style(rec, result):
    portrait = sheets.Portrait(rec, result, result.models["position"].rate_map())
    sheet = sheets.unit_sheet(portrait)
    with plt.style.context("dark_background"):
        assert sheets.unit_sheet(portrait) == sheet
    assert len(sheet.webp) < 70_000 and len(sheet.svgz) < 100_000


def test_a_position_factor_is_not_labelled_in_hertz(result, ax):
    assert sd.plot.rate_map(result.models["default"].position_factor(), ax).get_title()[-2:] != "Hz"
    assert ax.figure.axes[-1].get_ylabel() == "rate multiplier"
