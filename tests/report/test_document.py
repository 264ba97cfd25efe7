"""The report in a real browser."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from podline.model.generator import generate_case
from podline.model.line import Line
from podline.model.plan import Duty, Origin, Plan, Progress
from podline.report.findings import examine
from podline.report.write import write_report

HOSTILE = '</script><img src=x onerror="window.ran=1"><a href="x">%{y}</a>&amp;'


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a plan's report; the test fails if the page complains or asks for anything."""
    page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
    trouble = []
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def show(case, plan):
        page.goto(write_report(case, plan, tmp_path).files[0].as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        assert page.locator(".chart").count() == page.locator(".chart.js-plotly-plot").count() > 0
        assert page.evaluate("[...document.querySelectorAll('nav a')].every((a) => document.querySelector(a.hash))")
        return page

    yield show
    page.close()
    assert trouble == []


def chart(page, name, path):
    return page.evaluate(f"document.getElementById('{name}').{path}")


def point_at(page, locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_the_decision_and_a_units_day(open_report, tiny):
    case, plan = tiny
    history = (Progress(0.1, 0, 0, 900, 900, 0), Progress(1, 6, 1, 428.5, 428.5, 428.5))
    page = open_report(case, replace(plan, origin=Origin("auto", "optimal", 0, 1, history)))
    expect(page.locator(".lead")).to_contain_text("Buy 6 units and build 1 fast post at M.")
    expect(page.locator("tr.total")).to_contain_text("428.5")
    expect(page.locator(".meaning")).to_contain_text("this one is optimal")
    wait = examine(case, plan).simulation.nominal.mean_wait_minutes
    expect(page.locator("#service .big")).to_have_text(f"{wait:.1f} min mean wait")
    expect(page.locator("#investment .big")).to_contain_text("255.0")
    assert chart(page, "convergence-chart", "data[0].y") == [900, 428.5]
    assert chart(page, "trip-chart", "data.find((trace) => trace.name == 'short turn').x") == [7 * 60 + 11]

    assert chart(page, "battery-chart", "data[0].y") == [100, 50, 0, 50, 0, 50, 0]
    page.select_option("#unit", label="Unit 4")
    expect(page.locator("#unit-events li")).to_have_text(["07:06A: charges 4.0 kWh, to 100 %"])
    page.click("#previous-unit")
    assert chart(page, "battery-chart", "data[0].y") == [100, 50, 0]


def test_a_day_with_a_hundred_units_can_be_explored(open_report, shuttle):
    case = generate_case(hours=15)
    page = open_report(case, shuttle(case, 100))

    widths = dict(chart(page, "trip-chart", "data.filter((t) => t.name && t.line).map((t) => [t.name, t.line.width])"))
    assert widths["1 unit"] < widths["2 units"]
    page.get_by_role("button", name="Whole day").click()
    expect(page.locator("#windows [aria-pressed=true]")).to_have_text("Whole day")
    page.get_by_role("button", name="10:00–13:00").click()
    expect(page.locator("#trip-chart .xtick").nth(1)).to_have_text("10:15")
    page.select_option("#direction", "down")
    assert set(chart(page, "trip-chart", "data.filter((t) => t.meta && t.visible).map((t) => t.meta)")) == {"down"}
    page.evaluate("Plotly.Fx.hover('trip-chart', { xval: 660, yval: 5 })")
    expect(page.locator("#trip-chart .hovertext")).to_contain_text("Trip")

    point_at(page, page.locator("#duty-chart .bars .point").nth(41))
    expect(page.locator("#duty-chart .hovertext")).to_contain_text("Unit 42")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#unit")).to_have_value("41")
    expect(page.locator("#unit-events li")).to_contain_text(["starts the day coupled with 41", "parts from 41"])

    page.select_option("#segment", index=3)
    per_hour = chart(page, "segment-chart", "data[2].y")[:-1]
    assert sum(per_hour) / 2 == pytest.approx(case.grid.nominal[3].sum(), rel=1e-3)


def test_names_stay_text(open_report, tiny):
    case, plan = tiny

    def hub(name):
        return HOSTILE if name == "M" else name

    up, down = (
        tuple(replace(stop, name=HOSTILE, hub=hub(stop.hub), lat=50, lon=ord(stop.hub) / 100) for stop in way)
        for way in (case.line.up, case.line.down)
    )
    about = case.with_settings({"about.currency": HOSTILE, "about.source": HOSTILE}).settings.about
    hubs = {hub(name): table for name, table in case.settings.hubs.items()}
    settings = case.settings.model_copy(update={"name": HOSTILE, "about": about, "hubs": hubs})
    duties = [
        Duty(duty.depot, tuple(replace(each, hub=hub(each.hub), to=hub(each.to)) for each in duty.activities))
        for duty in plan.units
    ]
    page = open_report(replace(case, settings=settings, line=Line(up, down)), Plan({HOSTILE: 1}, tuple(duties)))
    assert page.inner_text("h1") == HOSTILE
    expect(page.locator("#unit-events li").last).to_contain_text(HOSTILE)
    for name, target in (("line-chart", ".points .point"), ("queue-chart", ".hm image")):
        point_at(page, page.locator(f"#{name} {target}").nth(1))
        expect(page.locator(f"#{name} .hovertext")).to_contain_text(HOSTILE)
    assert page.locator("main img, svg a").count() == 0
    assert page.evaluate("window.ran") is None


def test_an_empty_plan_for_no_demand(open_report, tiny):
    page = open_report(replace(tiny[0], demand=()), Plan({}, ()))
    expect(page.locator(".lead")).to_contain_text("No trip is made, and the case has no demand.")
    expect(page.locator(".warning")).to_have_count(0)


def test_fixed_vehicles_no_sites_and_long_steps_past_midnight(open_report, shuttle):
    settings = {
        "fleet.fixed_composition": 2,
        "horizon.step_minutes": 7,
        "horizon.start": "22:00",
        "horizon.end": "02:00",
    }
    case = generate_case(stops=5, hours=4, sites=0).with_settings(settings)
    page = open_report(case, shuttle(case, 4))
    expect(page.locator(".lead")).to_contain_text("no place to build posts. Run 4 trips with vehicles of 2 units.")
    expect(page.locator("#duty-chart .xtick", has_text="01:00")).to_have_count(1)


def test_a_network_shows_one_line_at_a_time(open_report, network):
    page = open_report(*network)
    expect(page.locator("#map text", has_text="Garage")).to_contain_text("depot, 3 × 20 kW, 2 new")
    expect(page.locator(".hours tbody tr")).to_have_count(8)
    expect(page.locator("#riders tbody td:first-child")).to_have_text(["1", "Ring", "3", "All lines"])
    for name, hubs in (("Ring", ["Station", "Campus", "Market", "Station"]), ("1", ["Station", "Market", "Harbour"])):
        page.select_option("#seats .line-choice", label=f"Line {name}")
        expect(page.locator("#segment option").first).to_contain_text(f"Stop {name}.2")
        expect(page.locator("#trip-chart .ytick")).to_have_text(hubs)
    expect(page.locator("#unit-events li").first).to_contain_text("Empty, Garage → ")


def test_a_kept_timetable_is_told_in_buses_blocks_and_chargers(open_report, buses):
    page = open_report(*buses)
    expect(page.locator(".lead")).to_contain_text("Run the 36 trips of today's timetable on 3 lines in 5 blocks.")
    page.click("summary")
    page.evaluate("document.querySelector('.settings caption').closest('.settings').remove()")  # it names keys
    assert re.findall(r"(?i)\b(?:queue\w*|units?|posts?|dut(?:y|ies)|coupl\w+)\b", page.inner_text("body")) == []
