"""The pages on paper, on a phone, after Back, and for those who have only a keyboard."""

import io
import re
from itertools import combinations

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

import podline
from podline.model.generator import generate_case
from podline.report.findings import examine
from podline.studies import steps
from podline.studies.comparison import BASE, SINGLE, Comparison
from podline.studies.pool import StudyRun
from podline.studies.sweep import Sweep

A4_PIXELS = 695  # within the margins
BOXES = "(all) => all.map((each) => each.getBoundingClientRect().toJSON()).filter((box) => box.width)"


@pytest.fixture(scope="module")
def files(tmp_path_factory, network, buses, tiny, shuttle):
    folder, line = tmp_path_factory.mktemp("pages"), generate_case(hours=4)
    reports = {"network": network, "buses": buses, "line": (line, shuttle(line, 12))}
    written = {name: podline.write_report(*solved, folder / name).files[0] for name, solved in reports.items()}

    def run(name, price):
        case = tiny[0].with_settings({"costs.per_unit": price})
        plan = steps.with_worst_case(case, podline.Plan(tiny[1].posts, tiny[1].units), 0)
        return StudyRun(name, {"costs.per_unit": price}, case, plan, steps.assess(case, plan, 0, 0), None)

    sweep = Sweep(("costs.per_unit",), tuple(run(str(price), price) for price in (1000, 1001, 1002, 1500, 9876)), {})
    runs = {name: run(name, 40) for name in (BASE, SINGLE)}
    comparison = Comparison(runs=runs, today=None, bus_capacity=80, days=0, noise=None, left_out={}, failures={})
    studies = {"sweep": sweep, "compare": comparison}
    return written | {name: podline.write_study(tiny[0], study, folder)[0] for name, study in studies.items()}


@pytest.fixture
def visit(browser, files):
    pages, errors = [], []

    def opened(name, phone=False):
        size = {"width": 390 if phone else 1280, "height": 800}
        pages.append(page := browser.new_page(viewport=size, has_touch=phone, is_mobile=phone))
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.goto(files[name].as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    expect.set_options(timeout=30_000)
    yield opened
    for page in pages:
        page.close()
    assert errors == []


def boxes(page, selector):
    return page.eval_on_selector_all(selector, BOXES)


def overprinted(found):
    def overlap(one, other, low, high):
        return min(one[high], other[high]) - max(one[low], other[low]) > 2

    return [
        pair for pair in combinations(found, 2) if overlap(*pair, "left", "right") and overlap(*pair, "top", "bottom")
    ]


def hours_shown(page):
    return page.evaluate("document.getElementById('trip-chart').layout.xaxis.range")


@pytest.mark.parametrize("name", ["network", "line", "sweep", "compare"])
def test_charts_and_tables_fit_the_paper(visit, name):
    page = visit(name)
    on_screen = [box["width"] for box in boxes(page, ".svg-container")]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_PIXELS, "height": 1000})
    assert max(box["right"] for box in boxes(page, ".main-svg, table, .map")) <= A4_PIXELS + 1
    assert overprinted(boxes(page, ".legend .bg, .nsewdrag")) == []

    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 1280, "height": 800})
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert [box["width"] for box in boxes(page, ".svg-container")] == on_screen


def test_a_printed_timetable_has_every_piece_of_every_block(visit, buses):
    page = visit("buses")
    headings = {text.strip() for text in page.locator("h2, h3").all_text_contents()}
    sheets = [sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]
    printed = "".join("".join(sheets).split())
    assert re.findall(r"Bus(\d)\.Out", printed) == ["1", "2", "3", "4", "5"]
    assert len(re.findall(r"Line(?:1|Ring|3),", printed)) == len(buses[0].departures)
    assert "BusLines" in printed  # the head of the table that is closed on the screen
    assert not headings & {sheet.splitlines()[-1].strip() for sheet in sheets}
    assert page.locator("details[open]").count() == 0
    page.emulate_media(media="print")
    expect(page.locator(".key i").first).to_have_css("print-color-adjust", "exact")


def test_on_a_phone_a_swipe_scrolls_and_a_tap_tells(visit):
    page = visit("line", phone=True)
    page.locator("#trip-chart").scroll_into_view_if_needed()
    [box], before, top = boxes(page, "#trip-chart .nsewdrag"), hours_shown(page), page.evaluate("scrollY")
    session = page.context.new_cdp_session(page)
    for step, kind in enumerate(["touchStart", *["touchMove"] * 10, "touchEnd"]):
        finger = {"x": box["left"] + 60 + 4 * step, "y": box["bottom"] - 20 - 20 * step}
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [] if kind == "touchEnd" else [finger]})
    page.wait_for_function("(top) => scrollY > top + 100", arg=top)
    assert hours_shown(page) == before

    page.reload()  # the page may still be gliding
    page.wait_for_selector("body[data-ready]")
    page.locator("#duty-chart .bars .point").nth(4).tap(force=True)
    expect(page.locator("#unit")).to_have_value("4")


@pytest.mark.parametrize("name", ["network", "sweep"])
def test_on_a_phone_nothing_overprints_and_tables_keep_their_row_names(visit, name):
    page = visit(name, phone=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert boxes(page, ".modebar-btn") == []
    assert boxes(page, ".annotation-text")
    assert overprinted(boxes(page, ".annotation-text, .xtick text")) == []
    names = ".scroll tbody tr > :first-child"
    before = boxes(page, names)
    page.eval_on_selector_all(".scroll", "(all) => all.forEach((each) => (each.scrollLeft = 999))")
    assert [box["left"] for box in boxes(page, names)] == pytest.approx([box["left"] for box in before], abs=2)


def test_after_back_names_and_charts_agree(visit):
    page = visit("network")
    page.select_option("#trips .line-choice", label="Line Ring")
    page.select_option("#unit", label="Unit 3")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("body[data-ready]")
    expect(page.locator("#trip-chart .ytick")).to_have_text(["Station", "Campus", "Market", "Station"])
    expect(page.locator(".line-choice option:checked")).to_have_text(["Line Ring"] * 3)
    expect(page.locator("#segment option").first).to_contain_text("Stop Ring.2")
    expect(page.locator("#unit")).to_have_value("2")


def test_the_keyboard_reaches_every_trip_a_night_charge_and_any_hour(visit, buses):
    page, findings = visit("buses"), examine(*buses)
    readout, seen = page.locator("#chart-keys p"), set()

    def press(key):
        page.evaluate("document.querySelector('#chart-keys p').textContent = ''")
        page.keyboard.press(key)
        expect(readout).not_to_be_empty()
        return readout.inner_text()

    page.focus("#direction")
    page.keyboard.press("Tab")
    expect(page.locator("#trip-chart")).to_be_focused()
    wanted = {number for number, trip in enumerate(findings.trips, 1) if trip.line == "1"}
    for _ in ("up", "down"):
        told, before = press("Home"), None
        while told != before:
            seen.add(int(re.match(r"Trip (\d+)", told)[1]))
            before, told = told, press("ArrowRight")
        press("ArrowDown")
    assert seen == wanted
    page.keyboard.press("Tab")
    expect(page.locator("#duty-chart")).to_be_focused()

    page.focus("#night-chart")
    first = findings.nights[0].charges[0]
    assert press("Home").startswith(f"Bus {first.unit + 1}: {first.kwh:.1f} kWh")

    page.focus("#hour")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    start = buses[0].settings.horizon.start_minute // 60 * 60 + 60
    assert hours_shown(page) == [start, start + 60]


@pytest.mark.parametrize("name", ["line", "compare"])
def test_every_chart_answers_to_the_arrow_keys(visit, name):
    page = visit(name)
    for chart in page.locator(".chart").all():
        chart.focus()
        page.keyboard.press("ArrowRight")
        expect(page.locator("#chart-keys p"), chart.get_attribute("id")).not_to_be_empty()
