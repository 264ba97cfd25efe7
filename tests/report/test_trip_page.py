"""The report of a case of trips in a real browser: on paper, on a phone and by keyboard."""

import io
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from small_trips import plan_of_blocks, small_trip_case, small_trip_plan

from podline.model.trips.trip_generator import generate_trip_case
from podline.report.write import write_report

HOSTILE = '</script><img src=x onerror="window.ran=1">|&amp;'
A4_PIXELS = 688
"""Between the margins."""
STICKING_OUT = """[...document.querySelectorAll("main *")]
  .filter((each) => each.getBoundingClientRect().right > innerWidth + 1 && each.checkVisibility())
  .map((each) => each.outerHTML.slice(0, 80))"""
SCROLLING = "[...document.querySelectorAll('.listing')].filter((box) => box.scrollHeight > box.clientHeight + 1).length"


@pytest.fixture(scope="module")
def garage(tmp_path_factory):
    """Today's blocks on a battery that can run them all, among many other types."""
    case = generate_trip_case(600)
    types = {f"types.battery_of_{kwh}_kwh.{key}": kwh for kwh in (300, 400, 900) for key in ("per_unit", "battery_kwh")}
    case = case.with_settings(types | {"hubs.Garage.grid_kw": 9000})
    plan = plan_of_blocks(case, "battery_of_900_kwh")
    return case, plan, write_report(case, plan, tmp_path_factory.mktemp("garage")).files[0]


@pytest.fixture
def open_page(browser):
    pages, trouble = [], []

    def show(file, width=1280, **options):
        pages.append(page := browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options))
        page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.goto(file.as_uri())
        assert page.evaluate("[...document.querySelectorAll('nav a')].every((a) => document.querySelector(a.hash))")
        return page

    yield show
    for page in pages:
        page.close()
    assert trouble == []


def test_paper_gets_every_block_and_every_row_whole(open_page, garage):
    _, plan, file = garage
    page = open_page(file)
    assert page.evaluate(SCROLLING) > 0
    page.click("#open-all")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_PIXELS, "height": 800})
    assert (page.evaluate(STICKING_OUT), page.evaluate(SCROLLING)) == ([], 0)
    assert page.locator(".block-detail tbody tr:visible").count() == sum(len(duty.activities) for duty in plan.units)


def test_the_pdf_has_a_row_for_each_block_and_the_trips_of_those_that_are_open(open_page, garage):
    _, plan, file = garage
    page = open_page(file)
    page.click("#block-2 summary")
    text = " ".join(
        " ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages).split()
    )
    assert all(re.search(rf"\b{number} battery_of", text) for number in range(1, plan.fleet + 1))
    assert text.count("Pull-out") == 1
    assert not re.search(r"\d\d:\d\b", text), "a time is broken over two lines"


def test_a_phone_scrolls_over_a_plot_and_keeps_the_names_of_rows(open_page, garage):
    page = open_page(garage[2], width=390, has_touch=True, is_mobile=True)
    page.tap("#block-1 summary")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    plot = page.locator(".power .plot-area")
    plot.evaluate("(plot) => plot.scrollIntoView({ block: 'center' })")
    before, touch = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    for kind, y in (("touchStart", 440), *(("touchMove", y) for y in range(420, 280, -20))):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 200, "y": y}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function("(before) => scrollY > before + 50", arg=before)
    wide = page.locator("#chargers .listing")
    assert wide.evaluate("(box) => (box.scrollLeft = 200, box.scrollLeft)") > 0
    assert wide.locator("td").first.bounding_box()["x"] == wide.bounding_box()["x"]


def test_the_keyboard_reaches_any_trip_and_any_quarter_hour(open_page, garage):
    case, plan, file = garage
    page = open_page(file)
    page.focus("#open-all")
    for key in ("Tab", "End", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    trip = plan.units[-2].activities[1].trip
    expect(page.locator(f"#block-{plan.fleet - 1}").get_by_text(f"trip {trip}", exact=False).first).to_be_visible()
    for _ in range(3):
        if not page.evaluate("document.activeElement.matches('.power input')"):
            page.keyboard.press("Tab")
    for key in ("Home", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator(".reading")).to_have_text(re.compile(r"00:15 to 00:30: [\d,.]+ kW on average, up to \d+ buses"))
    page.fill("#find", f"trip {case.trips[-1].trip_id}")
    expect(page.locator("#found")).to_have_text(f"In 1 of {plan.fleet} blocks")
    expect(page.locator("tr.match")).to_be_visible()


def test_going_back_leaves_choices_and_readings_in_step(open_page, garage):
    page = open_page(garage[2])
    reading = page.inner_text(".reading")
    page.fill("#find", "Route 2,")
    page.locator(".power input").fill("50")
    page.goto("about:blank")
    page.go_back()
    assert (page.input_value("#find"), page.locator(".blocks tr[hidden]").count()) == ("", 0)
    assert page.input_value(".power input") != "50"
    assert page.inner_text(".reading") == reading


def test_names_stay_text_and_no_time_passes_24(open_page, tmp_path):
    case = replace(
        small_trip_case({"name": HOSTILE, "about.assumed": [HOSTILE]}), hub_names=dict.fromkeys("ABG", HOSTILE)
    )
    page = open_page(write_report(case, small_trip_plan(), tmp_path).files[0])
    page.click("#open-all")
    text = page.inner_text("body")
    assert (page.locator("img").count(), page.evaluate("window.ran")) == (0, None)
    assert page.inner_text(".power h3") == HOSTILE
    assert "01:20 next day" in text
    assert not re.search(r"\b(2[4-9]|[3-9]\d):\d\d", text)
