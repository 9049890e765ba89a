"""Every figure at a journal's size."""

from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import spikedens as sd
from spikedens import plot
from tests.report.helpers import small_recording as box


@cache
def result():
    return sd.compare(box(), "place", ["default", "position", "glm", "history"])


@cache
def track():
    cells = [sd.simulate.PlaceCell(x, 6, name=str(x)) for x in (70, 20, 45)]
    return sd.simulate.recording(cells, duration=150, arena=sd.Arena.track(0, 100))


def rates():
    return result().models["position"].rate_map()


def fields():
    return [sd.binned_rate_map(track(), unit) for unit in track().units]


IMAGES = {
    "rate_map": lambda **k: plot.rate_map(rates(), **k),
    "fields": lambda **k: plot.fields(rates(), **k),
    "autocorrelogram": lambda **k: plot.autocorrelogram(sd.autocorrelogram(rates()), **k),
    "residuals": lambda **k: plot.residuals(result().residuals["history"], **k),
    "factor": lambda **k: plot.factor(result().models["default"].factors_["velocity"], **k),
    "sorted_fields": lambda **k: plot.sorted_fields(fields(), **k),
}
LINES = {
    "spikes_on_path": lambda **k: plot.spikes_on_path(box(), "place", **k),
    "ks": lambda **k: plot.ks(result().ks, **k),
    "intensity": lambda **k: plot.intensity(result().models, box(), **k),
    "history": lambda **k: plot.history(result().models, **k),
    "tuning_curve": lambda **k: plot.tuning_curve(sd.speed_tuning(box(), "place"), **k),
    "polar": lambda **k: plot.polar(sd.heading_tuning(box(), "place"), **k),
    "curve": lambda **k: plot.rate_map(fields()[0], **k),
    "laps": lambda **k: plot.laps(track(), "70", **k),
    "directions": lambda **k: plot.directions(sd.make_model("directional").fit(track(), "70"), **k),
}
SEVERAL = {
    "comparison": lambda: result().plot(),
    "gallery": lambda: plot.gallery(box(), vmax=30),
    "summary": lambda: plot.summary(sd.classify(box())),
    "reading": lambda: plot.reading(box()),
    "remapping": lambda: plot.remapping(*box().split(0.5)),
}


def shown_texts(figure):
    for ax in figure.axes:
        yield from (ax.title, *ax.texts)
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            low, high = sorted(axis.get_view_interval())
            ticks = [t for t in axis.get_major_ticks() if low <= t.get_loc() <= high]
            yield from (axis.label, *(tick.label1 for tick in ticks))
    yield from (text for legend in figure.legends for text in legend.texts)


@pytest.mark.parametrize("name", IMAGES | LINES | SEVERAL)
def test_labels_are_legible_and_apart_in_one_column(name):
    with plt.style.context(plot.JOURNAL):
        figure = (IMAGES | LINES | SEVERAL)[name]().figure
        figure.draw_without_rendering()
    assert figure.get_figwidth() == pytest.approx(85 / 25.4)
    texts = [text for text in shown_texts(figure) if text.get_text() and text.get_visible()]
    assert {text.get_fontsize() for text in texts} == {7}
    boxes = [(text.get_text(), text.get_window_extent().padded(-0.5)) for text in texts]
    assert [(a, b) for (a, x), (b, y) in combinations(boxes, 2) if x.overlaps(y)] == []
    assert [text for text, x in boxes if figure.bbox.count_contains(x.corners()) < 4] == []


@pytest.mark.parametrize("name", IMAGES)
def test_an_image_takes_the_users_axes_and_scale(name):
    ax = Figure().add_subplot()
    assert IMAGES[name](ax=ax, vmax=3, cmap="magma") is ax
    assert (ax.collections[0].get_clim()[1], ax.collections[0].cmap.name) == (3, "magma")


@pytest.mark.parametrize("name", LINES)
def test_a_line_takes_the_users_axes_and_colour(name):
    ax = Figure().add_subplot(projection="polar" if name == "polar" else None)
    assert LINES[name](ax=ax, c="lime") is ax
    assert "lime" in [line.get_color() for line in ax.lines]


def test_text_stays_text_in_any_style(tmp_path):
    with plt.rc_context({"image.cmap": "cividis"}):
        ax = plot.rate_map(rates())
    assert ax.collections[0].cmap.name == "cividis"
    for suffix in ("svg", "pdf"):
        ax.figure.savefig(tmp_path / f"map.{suffix}")
    texts = ElementTree.parse(tmp_path / "map.svg").iterfind(".//{*}text")
    assert "x (cm)" in [text.text for text in texts]
    assert b"FontFile2" in (tmp_path / "map.pdf").read_bytes()


def test_fields_are_sorted_by_their_own_peaks_or_by_others():
    rows = plot.sorted_fields(fields()).collections[0].get_array()
    assert 2 * rows.argmax(axis=1) == pytest.approx([20, 45, 70], abs=4)
    rows = plot.sorted_fields(fields(), by=fields()[::-1]).collections[0].get_array()
    assert 2 * rows.argmax(axis=1) == pytest.approx([20, 70, 45], abs=4)


def test_each_spike_of_a_lap_is_on_its_row():
    up, down = (line.get_xydata() for line in plot.laps(track(), "70").lines)
    for number, lap in track().laps().iterrows():
        dots = up if lap["direction"] > 0 else down
        fired = track().restrict([lap["start"], lap["stop"]]).valid_spikes("70")
        np.testing.assert_allclose(dots[dots[:, 1] == number, :1], track().position_at(fired))


def test_a_gallery_gives_each_peak_and_a_true_scale_bar():
    figure = plot.gallery(box(), ["place"], panels=["map"])
    [ax], peak = figure.axes, sd.make_model("position").fit(box(), "place").rate_map().max()
    assert ax.get_title("left") == f"place\n{peak:.3g} Hz"
    assert ax.texts[0].get_text() == f"{np.ptp(ax.collections[-1].get_segments()[0][:, 0]):g} cm"


def test_one_field_fills_its_panel_and_one_on_a_seam_is_shaded_at_both_ends():
    corners = plot.sorted_fields(fields()[:1]).collections[0].get_coordinates()
    assert np.ptp(corners[..., 1]) == 1
    ring = sd.simulate.forage(100, sd.Arena.ring(200))
    near = ring.times[ring.arena.distance(ring.position, [0]) < 10]
    spans = plot.fields(sd.binned_rate_map(ring.with_spikes({"a": near}), "a")).patches
    assert len(spans) == 2 and sum(span.get_width() for span in spans) < 50
