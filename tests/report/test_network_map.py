from dataclasses import replace
from itertools import combinations

import pytest
from generated_town import PLACES

from podline.model.line import Stop
from podline.report.charts.map_layout import hub_positions, projected
from podline.report.charts.network_map import drawing_of
from podline.report.findings import examine


def test_a_garage_without_coordinates_is_found_from_its_links(network):
    case = network[0]
    places = hub_positions(case, projected([stop for line in case.lines for stop in line.up + line.down]))
    assert places == pytest.approx(PLACES, abs=0.1)


def test_a_line_across_the_date_line_stays_short():
    stops = [Stop("up", 1, "a", lat=0, lon=179.99), Stop("up", 2, "b", lat=0, lon=-179.99)]
    assert projected(stops)[stops[1]] == pytest.approx(2.224)


def test_a_map_has_north_up_and_a_true_scale(network):
    drawing = drawing_of(examine(*network))
    at, (km, pixels) = dict(zip(network[0].hubs, (hub.at for hub in drawing.hubs), strict=True)), drawing.scale
    assert (at["Harbour"] - at["Station"]) * km / pixels == pytest.approx(5 - 1j, abs=0.02)
    assert drawing.guessed == ["Garage"]


def test_a_diagram_shows_every_hub_with_its_name_clear_of_the_others(buses):
    drawing = drawing_of(examine(*buses))
    assert (drawing.scale, {label.name for label in drawing.labels}) == (None, set(PLACES))
    assert all(0 < hub.at.real < drawing.width and 0 < hub.at.imag < drawing.height for hub in drawing.hubs)
    assert not any(one.box.overlap(other.box) for one, other in combinations(drawing.labels, 2))


def test_a_plain_line_needs_coordinates_that_differ(tiny):
    case, plan = tiny
    assert drawing_of(examine(case, plan)) is None
    up, down = (tuple(replace(stop, lat=0, lon=0) for stop in way) for way in (case.line.up, case.line.down))
    assert drawing_of(examine(replace(case, line=replace(case.line, up=up, down=down)), plan)) is None
