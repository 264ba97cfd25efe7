import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

import podline
from podline.model.demand import Departure
from podline.model.line import Line

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def pages(tiny_case, optimum, tmp_path, ran):
    """The pages of all three studies, on a case whose names are markup, and on one that nobody rides."""
    line = Line(tuple(replace(stop, name="=1+1") for stop in tiny_case.line.up), tiny_case.line.down)
    case = replace(tiny_case.with_settings({"name": HOSTILE}), line=line, departures=(Departure("up", 1, 3, 425),))
    written = []
    for folder, each in ((tmp_path / "full", case), (tmp_path / "empty", replace(case, demand=()))):
        studies = (
            podline.simulate(each, optimum, days=2),
            podline.compare(each, folder, iterations=1, gap=0.9, days=1, bus_price=60, bus_crew_cost=0),
            podline.sweep(
                each, {"weights.waiting": [0, 2], "about.source": [HOSTILE]}, folder, iterations=1, rival=True
            ),
        )
        written += [podline.write_study(each, study, folder)[0] for study in studies]
    return written


def test_pages_draw_offline_and_keep_names_as_text(pages):
    assert ",'=1+1," in pages[0].with_name("simulate-stops.csv").read_text(encoding="utf-8-sig")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        tab, complaints = playwright.chromium.launch(executable_path=chromium).new_page(offline=True), []
        tab.set_default_timeout(180_000)
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            tab.on(event, lambda complaint: complaints.append(str(complaint)))
        for page in pages:
            tab.goto(page.as_uri())
            tab.wait_for_selector("body[data-ready]")
            assert tab.inner_text("h1") == HOSTILE
            assert tab.locator("img").count() == 0
            assert tab.locator(".js-plotly-plot").count() == tab.locator(".chart").count()
            assert tab.locator(".chart").count() or "no riders" in tab.inner_text("main")
        assert complaints == []
