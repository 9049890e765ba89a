"""The report, in a real browser."""

import shutil
from xml.etree import ElementTree

import pytest

import spikedens as sd
from spikedens.batch import session
from spikedens.batch.findings import examine
from tests.report.helpers import ODD_NAMES, QUICK, small_recording

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_OFFLINE)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    table = sd.analyze(small_recording().restrict([2.5, 120]), out=folder, **QUICK)
    return folder, table.set_index("unit")


@pytest.fixture
def visit(browser):
    """Opens a report, and checks afterwards that it raised no error and needed no other file."""
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.url.startswith(("data:", home)) or faults.append(r.url))
    home = ""

    def visit(folder):
        nonlocal home
        home = (folder / "report.html").as_uri()
        page.goto(home)
        return page

    yield visit
    page.close()
    assert not faults


def listed(page):
    return page.locator("#overview tbody tr:not([hidden]) .name").all_text_contents()


def analyze_copies(names, folder, monkeypatch):
    """A report on many units, at the cost of analyzing one."""

    def copies(job, path, tasks, **_):
        found = examine(*job.args, path, tasks[names[0]])
        yield from ((unit, found) for unit in tasks)

    monkeypatch.setattr(session, "run_tasks", copies)
    monkeypatch.setattr(session.Checkpoints, "save", lambda *_: None)
    rec = small_recording()
    sd.analyze(rec.with_spikes(dict.fromkeys(names, rec.spikes["place"])), out=folder, **QUICK)


def test_a_unit_has_its_verdict_scores_and_picture(visit, report):
    folder, table = report
    page = visit(folder)
    page.get_by_role("link", name="place").click()
    section, row = page.locator(":target"), table.loc["place"]
    text = section.text_content()
    assert f"The best model is position, with {row['bits_per_spike']:.2f} bits" in text
    assert f"Information{row['information']:.2f} bits/spike" in text
    assert "p =" not in "".join(section.locator(".scores").all_text_contents())
    assert f"Information{row['binned_information']:.2f}p = 0.05" in text
    assert section.locator("img").evaluate("img => img.decode().then(() => img.naturalWidth)") > 999


def test_the_page_says_what_was_left_out(visit, report):
    page = visit(report[0])
    assert "Left out 2.50 s" in page.text_content("#data")
    assert "1 spike in valid time; 2 outside it" in page.text_content("#unit-3")
    assert "too few spikes" in page.text_content("#unit-3 .verdict")
    assert "nan" not in page.text_content("body").lower().split()


def test_the_overview_sorts_with_blanks_last_and_filters(visit, report):
    page = visit(report[0])
    for heading, order in [
        ("Information", ["place", "untuned", "sparse"]),
        ("Information", ["untuned", "place", "sparse"]),
        ("Unit", ["place", "sparse", "untuned"]),
        ("Unit", ["untuned", "sparse", "place"]),
        ("Spikes", report[1]["n_spikes"].sort_values(ascending=False).index.tolist()),
    ]:
        page.locator("thead").get_by_role("button", name=heading).click()
        assert listed(page) == order
    page.get_by_label("Find a unit").fill("TUN")
    assert listed(page) == ["untuned"]


def test_labels_filter_the_overview_and_the_units(visit, report):
    page = visit(report[0])
    page.locator("#filters").get_by_role("button", name="spatial").click()
    assert listed(page) == page.locator(".unit:visible h3").all_text_contents() == ["place"]
    page.locator("#filters").get_by_role("button", name="spatial").click()
    page.get_by_role("button", name="no label").click()
    assert listed(page) == ["untuned", "sparse"]


@pytest.mark.parametrize(("name", "has_map"), [("whole figure", True), ("KS plot", False)])
def test_a_figure_or_a_panel_is_saved_as_a_vector_file(visit, report, name, has_map):
    page = visit(report[0])
    with page.expect_download() as saving:
        page.locator("#unit-1 figcaption").get_by_text(name).click()
    assert saving.value.suggested_filename.endswith(".svg")
    texts = "|".join(ElementTree.parse(saving.value.path()).getroot().itertext())
    assert "rescaled interval" in texts and ("Rate map" in texts) == has_map


def test_the_methods_give_the_settings_of_the_run(visit, report):
    text = " ".join(visit(report[0]).text_content("#methods").split())
    assert f"spikedens {sd.__version__}" in text and "19 circular shifts" in text
    assert "0.1 bits/spike (spatial)" in text and "Agarwal" not in text


def test_odd_names_are_shown_and_not_run(visit, tmp_path, monkeypatch):
    names = [*ODD_NAMES, *map(str, range(50)), "--><script>window.ran = 1</script>"]
    analyze_copies(names, tmp_path, monkeypatch)
    page = visit(tmp_path)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")  # which unpacks every unit
    page.get_by_role("button", name="Show all").click()
    assert listed(page) == page.locator("h3").all_text_contents() == names
    assert page.locator(".unit img").last.get_attribute("alt").endswith(names[-1])
    assert page.evaluate("window.ran") is None


def test_of_many_units_the_later_ones_are_built_on_demand(visit, tmp_path, monkeypatch):
    analyze_copies([f"u{n}" for n in range(120)], tmp_path, monkeypatch)
    page = visit(tmp_path)
    assert len(listed(page)) == page.locator(".unit img").count() == 50
    page.get_by_role("button", name="Unit").dblclick()
    assert listed(page) == [f"u{n}" for n in range(119, 69, -1)]
    page.get_by_role("link", name="u99").click()
    assert "The best model" in page.text_content("#unit-100 .verdict")
    assert page.locator("#unit-100").bounding_box()["y"] == pytest.approx(0, abs=5)
    assert page.locator(".unit img").count() == 51
    page.reload()
    page.locator("#unit-100 .verdict").wait_for()
    page.locator("#unit-100").get_by_role("link", name="Next").click()
    page.locator("#unit-101 img").wait_for()
