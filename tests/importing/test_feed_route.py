import re

import pytest
from importing.small_feed import DOWN, NAMES, ROAD_KM, STARTS, UP, files, point, says, table, trips, write

from podline import InputError, import_case

SHAPE = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


def km(imported):
    return pytest.approx([stop.km_to_next for stop in imported.case.line.up[:-1]], abs=0.005)


def changed(name, pattern, replacement, contents=None):
    contents = contents or files()
    assert re.search(pattern, contents[name])
    return contents | {name: re.sub(pattern, replacement, contents[name])}


def shape(*corners):
    return {"shapes.txt": table(SHAPE, [("shape0", *point(*corner), n) for n, corner in enumerate(corners)])}


def test_a_clean_feed(from_feed):
    imported = from_feed()
    case = imported.case
    assert [stop.name for stop in case.line.up] == [stop.name for stop in case.line.down][::-1] == NAMES
    assert {(stop.km_to_next, stop.minutes_to_next) for stop in case.line.segments} == {(ROAD_KM, 3)}
    assert case.line.up[0].lat == 10
    assert case.line.hubs == ("Harbour", "Airport")
    assert (case.settings.horizon.start, case.settings.horizon.end) == ("07:00", "09:00")
    assert [each[1:] for each in case.departures] == [(1, 5, start) for start in STARTS] * 2
    assert (case.name, case.settings.about.timezone) == ("7 Harbour - Airport", "Africa/Lagos")
    assert len(case.demand) == 16 and not case.grid.nominal.any()
    assert says(imported, "to do", "demand.csv is a template")


def test_a_feed_is_found_however_it_is_packed(from_feed, tmp_path):
    clean = from_feed().case.line
    nested = {
        f"{top}gtfs/{dot}{name}": text for name, text in files().items() for top, dot in (("", ""), ("__MACOSX/", "._"))
    }
    assert from_feed(nested).case.line == clean
    assert import_case(gtfs=write(tmp_path / "plain", files()), route="r1").case.line == clean
    write(write(tmp_path / "holder", {}) / "feed.zip", files())
    assert import_case(gtfs=tmp_path / "holder", route="7").case.line == clean
    write(tmp_path / "holder" / "second.zip", files())
    with pytest.raises(InputError, match=r"give one of .*feed\.zip"):
        import_case(gtfs=tmp_path / "holder", route="7")


@pytest.mark.parametrize(
    "contents",
    [
        {name: text.replace(",", ", ") for name, text in files().items()},
        changed("stop_times.txt", r"(U\d)", r" \1  "),
        files() | {"frequencies.txt": "", "shapes.txt": "\ufeff\r\n", "calendar_dates.txt": "service_id,date\n"},
        files() | {"fare_rules.txt": "é".encode("utf-16")},
        changed("trips.txt", r",[01],shape", ",,shape"),
        changed("trips.txt", r",1,shape", ",0,shape"),
        changed("stop_times.txt", r"[\d:]{8},[\d:]{8}(,[UD][13])", r",\1"),
        {name: "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]]) for name, text in files().items()},
    ],
    ids=["spaces", "padded", "empty files", "foreign file", "no direction", "one direction id", "blanks", "reversed"],
)
def test_untidy_feeds_give_the_same_case(from_feed, contents):
    assert from_feed(contents).case == from_feed().case


def test_ids_stay_text(from_feed):
    contents = {
        name: text.replace("U1", "NA").replace("U2", "007").replace("U3", "7") for name, text in files().items()
    }
    assert [stop.stop_id for stop in from_feed(contents).case.line.up] == ["U0", "NA", "007", "7", "U4"]


def test_routes_are_listed_or_suggested(from_feed):
    with pytest.raises(InputError, match="choose a route with --route: r1, r2"):
        from_feed(route=())
    with pytest.raises(InputError, match=r"no route '77'. Did you mean '7'"):
        from_feed(route="77")
    with pytest.raises(InputError, match="no stop times for the 1 trip of route 8"):
        from_feed(route="8")


def test_only_calendar_dates(from_feed):
    contents = files() | {"calendar_dates.txt": "service_id,date,exception_type\nweek,20240608,1\nweek,20240610,1\n"}
    del contents["calendar.txt"]
    assert says(from_feed(contents), "assumed", "Monday 2024-06-10 is a typical day")
    assert len(from_feed(contents, date="2024-06-08").case.departures) == 12


def test_a_date_without_service_lists_those_with(from_feed):
    with pytest.raises(InputError, match=r"no service on Sunday .* 2024-06-03 to 2024-06-07, 2024-06-10 to 2024-06-14"):
        from_feed(date="2024-06-09")


def test_the_typical_day_is_not_a_special_one(from_feed):
    contents = changed("trips.txt", "week,u420", "extra,u420")
    contents["calendar_dates.txt"] = "service_id,date,exception_type\nextra,20240604,1\nweek,20240605,2\n"
    assert says(from_feed(contents), "assumed", "2024-06-06")


def test_blank_times_are_interpolated_by_distance(from_feed):
    contents = changed("stop_times.txt", r"[\d:]{8},[\d:]{8},U1,20,1250", ",,U1,20,1000")
    assert [stop.minutes_to_next for stop in from_feed(contents).case.line.up[:2]] == [2.4, 3.6]


def test_running_times_follow_the_time_of_day_and_include_the_dwell(from_feed):
    contents = changed("stop_times.txt", r"(u4[246]0,07:.)3:00,(07:.)3:00", r"\g<1>3:00,\g<2>5:00")
    first = from_feed(contents).case.line.up[0]
    assert (first.minutes_at(430), first.minutes_at(490)) == (5, 3)


def test_times_that_wrap_at_midnight(from_feed):
    contents = changed("stop_times.txt", ",24:", ",00:", files(trips(starts=[1435]) + trips(DOWN, 1)))
    case = from_feed(contents).case
    assert ([stop.minutes_to_next for stop in case.line.up[:-1]], case.settings.horizon.end) == ([3] * 4, "24:15")


def test_frequencies_are_expanded(from_feed):
    contents = files(trips(starts=[0]) + trips(DOWN, 1)) | {"frequencies.txt": FREQUENCIES + "u0,7:00:00,9:00:00,1200"}
    assert from_feed(contents).case == from_feed().case
    with pytest.raises(InputError, match=r"frequencies\.txt, row 2: headway_secs '0' must be above 0"):
        from_feed(changed("frequencies.txt", "1200", "0", contents))


@pytest.mark.parametrize(("per_km", "name"), [(1000, "metres"), (1, "km"), (3280.84, "feet"), (0.621371, "miles")])
def test_the_unit_of_distance_is_found_from_the_coordinates(from_feed, per_km, name):
    imported = from_feed(files(per_km=per_km))
    assert km(imported) == [ROAD_KM] * 4
    assert says(imported, "read", f"in {name}")


@pytest.mark.parametrize(
    "contents",
    [files(per_km=None), files(per_km=None) | shape((0, 0)), changed("trips.txt", r"shape\d", "", files(per_km=None))],
    ids=["no shapes", "one point", "no shape id"],
)
def test_straight_lines_are_announced(from_feed, contents):
    imported = from_feed(contents)
    assert km(imported) == [1] * 4
    assert says(imported, "assumed", "4 distances of up from straight lines")


def test_distances_follow_the_shape(from_feed):
    bent = shape((0, 0), (1, 0), (1, 0.3), (2, 0.3), (2, 0), (4, 0))
    assert km(from_feed(files(per_km=None) | bent)) == [1, 1.6, 1, 1]


def test_a_spur_driven_out_and_back(from_feed):
    stops = ["U0", "U1", "U2", "X", "U2", "U3", "U4"]
    spur = shape((0, 0), (2, 0), (2, 0.5), (2.5, 0.5), (2, 0.5), (2, 0), (4, 0))
    imported = from_feed(files(trips(stops) + trips(DOWN, 1), per_km=None) | spur)
    assert [stop.stop_id for stop in imported.case.line.up] == stops
    assert km(imported) == [1] * 6


def test_platforms_of_one_station_are_one_stop(from_feed):
    contents = changed("stop_times.txt", r"(u4[24]0,.*)U2", r"\1P2", changed("stops.txt", r"(U2,.*,)\n", r"\1S\n"))
    contents["stops.txt"] += "S,Market St,{0},{1},\nP2,Bay B,{0},{1},S\n".format(*point(2))
    imported = from_feed(contents)
    assert imported.case == from_feed().case
    assert says(imported, "read", "up covers 6 of 6")


def test_the_main_pattern_and_its_share(from_feed):
    imported = from_feed(files(trips() + trips(UP[1:4], starts=[430, 450], prefix="s") + trips(DOWN, 1)))
    assert imported.case.line == from_feed().case.line
    assert says(imported, "read", "up covers 6 of 8 trips (75%)")
    assert ("up", 2, 4, 430) in imported.case.departures


def test_a_one_way_route_says_so_and_can_be_paired(from_feed):
    contents = changed("trips.txt", r"r1(,week,d\d+),1", r"r2\1,0")
    one_way = from_feed(contents)
    assert says(one_way, "assumed", "one way only") and not one_way.case.line.down
    assert [link[:2] for link in one_way.case.links] == [("Airport", "Harbour")]
    assert from_feed(contents, route=(), lines="7+8").case == from_feed().case
    assert from_feed(contents, route=["7", "8"]).case == from_feed().case


def test_a_loop_stays_one_or_is_split_at_a_stop(from_feed, with_riders):
    contents = files(trips(UP + DOWN[1:-1] + UP[:1]))
    loop = from_feed(contents).case
    assert (loop.line.is_loop, len(loop.line.up), len(loop.departures)) == (True, 9, 6)
    case = with_riders("from,to,time\nU3,D2,07:29\nD1,U0,07:41", contents, split_at="Airport").case
    assert [stop.name for stop in case.line.down] == NAMES[::-1]
    assert case.grid.nominal.sum(axis=1) == pytest.approx([0, 0, 0, 1, 1, 1, 0, 1], abs=1e-3)
    assert {flow[:3] for flow in case.flows} == {("up", 4, 5), ("down", 1, 3), ("down", 4, 5)}
    assert ("down", 1, 5, 432) in case.departures


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (changed("stop_times.txt", "(u420,.*)U1", r"\1Q"), r"stop_times.txt, row 3: stop_id 'Q' is not in stops.txt"),
        (changed("stop_times.txt", "07:03:00,U1", "soon,U1"), "row 3: departure_time 'soon' is not a time"),
        (changed("stop_times.txt", "U1,20", "U1,10"), "row 3: stop_sequence '10' is given to two stops"),
        (changed("stops.txt", r"Harbour,10\.", "Harbour,100."), r"stops.txt, row 2: stop_lat .* is not a latitude"),
        (changed("calendar.txt", "1,1,1,1,1", "0,0,0,0,0"), "runs on no date"),
        ({name: text for name, text in files().items() if name != "trips.txt"}, "has no trips.txt"),
        (changed("calendar.txt", "week,", "weak,"), "service_id 'week' is in no calendar"),
        ({"readme.txt": "hello"}, "holds no routes.txt"),
    ],
    ids=range(8),
)
def test_faults_are_named(from_feed, contents, message):
    with pytest.raises(InputError, match=message):
        from_feed(contents)


def test_sites_are_paired_across_directions_by_position(from_feed):
    contents = changed(
        "stops.txt",
        "D1,Mill Lane",
        "D1,Opposite the mill",
        files(trips() + trips(["D4", "D3", "X", "D2", "D1", "D0"], 1)),
    )
    line = from_feed(contents, sites=["school", "Opposite"]).case.line
    assert [(stop.stop_id, stop.hub) for stop in line.down[1:-1] if stop.hub] == [
        ("D3", "School"),
        ("D1", "Opposite the mill"),
    ]
    assert line.up[1].hub == "Opposite the mill"
    assert from_feed(sites=[]).case.line.sites == ()


@pytest.mark.parametrize(
    ("site", "message"),
    [("Markt St", "Did you mean 'Market St'"), ("Airport", "a depot already"), ("r", "fits several stops")],
)
def test_a_site_that_cannot_be(from_feed, site, message):
    with pytest.raises(InputError, match=message):
        from_feed(sites=site)


def test_a_site_is_proposed_where_the_load_changes(with_riders):
    imported = with_riders("from,to,time,passengers\nU0,U2,07:00,50\nU0,U4,07:00,5")
    assert says(imported, "assumed", "site 'Market St'") and says(imported, "assumed", "the load changes by 50 a day")
