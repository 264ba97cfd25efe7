"""`import --trips`: the trips, hubs and assumptions of the case."""

import io
import random
import zipfile

import polars as pl
import pytest
from importing.agency_feed import GARAGE, STOPS, Run, files, shapes, todays_plan
from importing.small_feed import point, says, table, write

from podline import InputError, import_case, read_case
from podline.model.trips.trip_check import check_trips

THERE_AND_BACK = [Run("out", "A M B", 420, 450, "b1"), Run("back", "B M A", 460, 490, "b1")]


@pytest.fixture
def load(tmp_path):
    def load(contents, out=None, **options):
        contents = contents if isinstance(contents, dict) else files(contents)
        feed = write(tmp_path / "agency.zip", contents)
        return import_case(out and tmp_path / out, gtfs=feed, trips=True, **{"garage": GARAGE} | options)

    return load


def km(imported):
    return pytest.approx([trip.km for trip in imported.case.trips], abs=0.02)


def blocks(imported):
    return [trip.block_id for trip in imported.case.trips]


def test_each_trip_keeps_its_id_block_times_and_ends(load, tmp_path):
    runs = [Run("007", "A M B", 420.9, 450.9, "b1"), Run("late", "B M A", 1430, 1470, "b2"), Run("hop", "A A2", 9, 9.5)]
    case = load(runs, "case").case
    assert [(t.trip_id, t.route, t.origin, t.destination, t.start, t.end, t.block_id) for t in case.trips] == [
        ("hop", "1", "Stop A", "Stop A", 9, 10, ""),
        ("007", "1", "Stop A", "Stop B", 420, 450, "b1"),
        ("late", "1", "Stop B", "Stop A", 1430, 1470, "b2"),
    ]
    assert read_case(tmp_path / "case") == case and read_case(tmp_path / "case").notes == ()


def test_the_assumptions_are_marked(load, tmp_path):
    settings = load(THERE_AND_BACK, "case").case.settings
    assert {name: (bus.battery_kwh, bus.max_units) for name, bus in settings.types.items()} == {
        "short_range": (250, None),
        "long_range": (500, None),
        "diesel": (None, 0),
    }
    assert all(any(word in phrase for phrase in settings.about.assumed) for word in ("layover", "grid", "demand"))
    assert {name for name, hub in settings.hubs.items() if hub.max_posts} == {"Garage", "Stop A", "Stop B"}
    lines = (tmp_path / "case" / "case.toml").read_text().splitlines()
    for key in ("[operations]", "[costs]", "[types.diesel]", "grid_kw", "per_peak_kw", '[hubs."Stop B"]'):
        assert "Assumed" in lines[next(n for n, line in enumerate(lines) if line.startswith(key)) - 1]


@pytest.mark.parametrize("per_km", [1000, 1, 1 / 0.0003048, 1 / 1.609344])
def test_stated_distances_in_any_unit(load, per_km):
    imported = load(files([*THERE_AND_BACK, Run("detour", "A C B", 500, 540)], per_km=per_km, road=1.3))
    assert km(imported) == [10.4, 10.4, 1.3 * (80**0.5 + 4)]
    assert imported.case.settings.about.estimated_km_percent == 0


def test_two_agencies_may_state_different_units(load):
    first, second = files(THERE_AND_BACK, per_km=1000), files([Run("other", "A M B", 600, 630, "b1", "r2")], per_km=1)
    second["routes.txt"] = second["routes.txt"].replace(",a,", ",z,")
    contents = first | {
        name: first[name] + second[name].partition("\n")[2] for name in ("routes.txt", "trips.txt", "stop_times.txt")
    }
    contents["agency.txt"] += "z,Zed Coaches,https://example.org,Africa/Lagos\n"
    both = load(contents)
    assert (km(both), blocks(both)) == ([12, 12, 12], ["b1 (a)", "b1 (a)", "b1 (z)"])
    assert says(both, "warning", "--agency")
    one = load(contents, agency="zed coaches")
    assert (blocks(one), one.case.settings.about.agency) == (["b1"], "Zed Coaches")
    with pytest.raises(InputError, match=r"Town Bus \(id a\), Zed Coaches"):
        load(contents, agency="nobody")


def test_without_shapes_the_road_is_allowed_for_and_that_is_said(load):
    runs = [Run("shaped", "A M B", 420, 450, shape="s"), Run("plain", "B M A", 460, 490)]
    imported = load(files(runs) | shapes(s=[(1, 0), (5, 0), (5, 3), (9, 0)]))
    assert km(imported) == [12, 10]
    assert imported.case.settings.about.estimated_km_percent == pytest.approx(100 * 10 / 22, abs=0.1)
    assert says(imported, "warning", "km are estimated")


def test_a_short_turn_has_its_part_of_the_shape_and_an_absurd_distance_is_passed_over(load):
    runs = [Run("short", "A M", 420, 435, shape="s"), Run("whole", "A M B", 440, 470, shape="s")]
    contents = files(runs, per_km=1000, road=1) | shapes(s=[(1, 0), (5, 0), (9, 0)])
    contents["stop_times.txt"] = contents["stop_times.txt"].replace("B,3,8000.0", "B,3,8000000")
    assert km(load(contents)) == [4, 8]


def test_trips_that_list_only_their_ends(load):
    runs = [Run("ring", "A A", 400, 430, shape="s"), Run("bare", "A A", 440, 470, route="r2")]
    runs += [Run("full", "A M C B", 480, 510), Run("ends", "A B", 520, 550)]
    winding = 1.25 * (4 + 32**0.5 + 4)
    assert km(load(files(runs) | shapes(s=[(1, 0), (5, 0), (5, 3), (1, 0)]))) == [12, 10, winding, winding]


def test_frequencies_become_trips_with_ids_of_their_own(load):
    rows = "trip_id,start_time,end_time,headway_secs,exact_times\nout,07:00:00,07:20:00,450,{}\n"
    imported = load(files(THERE_AND_BACK[:1]) | {"frequencies.txt": rows.format(1)})
    assert [(trip.trip_id, trip.feed_trip_id, trip.start, trip.end) for trip in imported.case.trips] == [
        ("out@07:00:00", "out", 420, 450),
        ("out@07:07:30", "out", 427, 457),
        ("out@07:15:00", "out", 435, 465),
    ]
    assert not says(imported, "assumed", "exact_times")
    by_headway = load(files(THERE_AND_BACK[:1]) | {"frequencies.txt": rows.format("")})
    assert says(by_headway, "assumed", "exact_times") and "headway" in by_headway.case.settings.about.assumed[-1]


@pytest.mark.parametrize(
    ("route_type", "is_bus"), [(3, True), (700, True), (204, True), ("", True), (0, False), (109, False), (1200, False)]
)
def test_only_bus_routes_are_taken(load, route_type, is_bus):
    contents = files([*THERE_AND_BACK, Run("other", "B C", 600, 630, route="r2")])
    contents["routes.txt"] = contents["routes.txt"].replace("r2,a,2,3", f"r2,a,2,{route_type}")
    imported = load(contents)
    assert (len(imported.case.trips), says(imported, "dropped", "no bus: route 2")) == (2 + is_bus, not is_bus)


def test_twins_are_one_trip_unless_their_blocks_differ(load):
    runs = [Run(f"t{n}", "A M B", 420, 450, block) for n, block in enumerate(["", "b1", "b1", "b2"])]
    runs += [Run("u1", "B M A", 500, 530), Run("u2", "B M A", 500, 530), Run("v", "A M B", 420, 450, "b2", "r2")]
    imported = load(runs)
    assert [trip.trip_id for trip in imported.case.trips] == ["t1", "t3", "u1"]
    assert says(imported, "dropped", "4 trips that stand twice")


def test_the_day_and_its_year(load):
    contents = files([*THERE_AND_BACK, Run("market", "A M B", 600, 630, service="sat")])
    assert load(contents).case.settings.about.days_per_year == 261
    saturday = load(contents, date="2024-06-08").case
    assert ([trip.trip_id for trip in saturday.trips], saturday.settings.about.days_per_year) == (["market"], 52)
    with pytest.raises(InputError, match=r"no service on Sunday 2024-06-09\. They run on 2024-06-03 to 2024-06-08"):
        load(contents, date="2024-06-09")


def test_a_whole_year_of_dates_is_counted_and_a_day_under_another_service_id_is_the_same(load):
    contents = files([run._replace(trip_id=run.trip_id + s, service=s) for run in THERE_AND_BACK for s in "xy"])
    del contents["calendar.txt"]
    dates = [("x", f"2023{month:02}01", 1) for month in range(1, 13)] + [("y", "20231231", 1)]
    contents["calendar_dates.txt"] = table("service_id,date,exception_type", dates)
    assert load(contents, date="2023-03-01").case.settings.about.days_per_year == 13


def test_near_stops_and_platforms_are_one_hub_but_namesakes_are_two(load, tmp_path):
    stops = STOPS | {"P": (9, 4.4), "Station": (9, 4.2)}
    contents = files([*THERE_AND_BACK, Run("t", "A2 C", 500, 530), Run("u", "P D", 540, 550)], stops)
    rows = contents["stops.txt"].replace("Stop D", "Stop B").splitlines()
    contents["stops.txt"] = "\n".join(row + "Station" if row[:2] in ("C,", "P,") else row for row in rows)
    load(contents, "case")
    assert dict(pl.read_csv(tmp_path / "case" / "hub_stops.csv").select("stop_id", "hub").rows()) == {
        **dict.fromkeys(["A", "A2"], "Stop A"),
        **dict.fromkeys(["C", "P"], "Stop Station"),
        "B": "Stop B",
        "D": "Stop B 2",
    }


def test_an_end_without_coordinates_or_in_the_sea_is_put_beside_its_neighbour(load):
    for wrong in (",", "-40,20"):
        contents = files([Run("t", "A A2 M B", 420, 450)])
        contents["stops.txt"] = contents["stops.txt"].replace(",".join(point(1, 0)), wrong)
        imported = load(contents)
        assert km(imported) == [10] and says(imported, "warning", "row 2: stop A ")


def test_two_stops_with_one_number_do_not_stop_an_agency(load):
    contents = files(THERE_AND_BACK)
    contents["stop_times.txt"] = contents["stop_times.txt"].replace("M,2", "M,1", 1)
    imported = load(contents)
    assert imported.case.trips[0].origin == "Stop A" and says(imported, "warning", "row 3: stop_sequence '1'")


@pytest.mark.parametrize(("leaves", "end"), [(460, 447), (441, 441)])
def test_a_blank_last_time_is_guessed_but_does_not_break_the_block(load, leaves, end):
    contents = files([THERE_AND_BACK[0], Run("back", "B M A", leaves, 490, "b1")])
    contents["stop_times.txt"] = contents["stop_times.txt"].replace("07:30:00,07:30:00", ",")
    imported = load(contents)
    assert (imported.case.trips[0].end, blocks(imported)) == (end, ["b1", "b1"])
    assert says(imported, "warning", "blank or backward time")


@pytest.mark.parametrize(
    ("file", "row", "message"),
    [
        ("trips.txt", "R1,week,lost,,", "row 4: route_id 'R1' is not in routes.txt"),
        ("stop_times.txt", "OUT,07:40:00,07:40:00,C,4,", "row 8: trip_id 'OUT' is not in trips.txt"),
        ("frequencies.txt", "trip_id,start_time,end_time,headway_secs\nOUT,7:00,8:00,600", "row 2: trip_id 'OUT'"),
    ],
)
def test_a_mistyped_id_is_a_warning_with_its_row(load, file, row, message):
    contents = files(THERE_AND_BACK)
    assert says(load(contents | {file: contents.get(file, "") + row}), "warning", message)


def test_garages(load):
    case = load(THERE_AND_BACK, garage=[GARAGE, "North=" + ",".join(point(12, 0)), "Stop C"]).case
    assert set(case.depots) == {"Garage", "North", "Garage 2"}
    assert case.deadheads["North", "Stop B"] == (3.9, 8)
    assumed = load(THERE_AND_BACK, garage=())
    assert says(assumed, "warning", "--garage") and "the place of the garage" in assumed.case.settings.about.assumed
    with pytest.raises(InputError, match="latitude first"):
        load(THERE_AND_BACK, garage="20,10")


def test_a_terminus_that_no_bus_reaches_in_a_day_is_named(load):
    contents = files([*THERE_AND_BACK, Run("t", "A Far", 600, 630)], STOPS | {"Far": (2000, 0)})
    with pytest.raises(InputError, match="'Stop Far' is about 2,600 km from the nearest garage"):
        load(contents)


def test_the_battery_is_raised_for_a_trip_that_no_assumed_bus_could_run(load):
    imported = load([Run("long", "A Far A Far A Far A Far", 300, 700)])
    bus = imported.case.settings.types["long_range"]
    assert bus.full_kwh - bus.empty_kwh > 1.15 * (1.3 + 7 * 60 + 1.3 * 49)
    assert says(imported, "warning", "trip long of route 1")


@pytest.mark.parametrize(
    ("second", "layover", "minutes"),
    [
        (Run("t", "B M A", 453, 480, "b"), None, 11),
        (Run("t", "B M A", 452, 480, "b"), 2, 11),
        (Run("t", "B M A", 450, 480, "b"), 0, 11),
        (Run("t", "C M A", 462, 480, "b"), 1, 11),
        (Run("t", "C M A", 456, 480, "b"), 0, 6),
    ],
)
def test_a_layover_and_then_a_deadhead_are_shortened_to_what_a_block_shows(load, second, layover, minutes):
    case = load([Run("first", "A M B", 420, 450, "b"), second, Run("alone", "A C", 900, 930)]).case
    assert [trip.layover for trip in case.trips] == [layover, None, None]
    assert (case.deadheads["Stop B", "Stop C"][1], case.deadheads["Stop C", "Stop B"][1]) == (minutes, 11)


def test_a_bus_that_runs_on_at_once_from_a_stop_nearby_joins_the_two(load):
    first, second = load([Run("first", "A M B", 420, 450, "b"), Run("on", "D C", 450, 460, "b")]).case.trips
    assert (first.destination, first.layover, second.block_id) == (second.origin, 0, "b")


@pytest.mark.parametrize("second", [Run("t", "B M A", 449, 480, "b1"), Run("t", "Far A", 452, 500, "b1")])
def test_a_block_that_no_bus_can_run_is_cut(load, second):
    imported = load([THERE_AND_BACK[0], second, Run("then", "A M B", 520, 550, "b1")])
    assert blocks(imported) == ["b1", "b1 (2)", "b1 (2)"] and says(imported, "warning", "block b1")


def test_an_id_shared_by_trips_that_mostly_overlap_is_no_block(load):
    imported = load([Run(f"t{start}", "A M B", start, start + 30, "line") for start in range(420, 480, 10)])
    assert set(blocks(imported)) == {""} and says(imported, "warning", "names no bus")


@pytest.mark.parametrize("seed", range(12))
def test_todays_blocks_obey_every_rule_of_the_case(load, seed):
    draw = random.Random(seed)
    stops = {f"s{n}": (draw.uniform(0, 3 + seed), draw.uniform(0, 3)) for n in range(14)}
    runs = []
    for block in range(8):
        now, at = draw.uniform(0, 1000), "s0"
        for number in range(8):
            start = now + draw.choice([0, 0, 0.4, 1, 2, 5, 30]) - (draw.random() < 0.05 and number > 0)
            origin, now = draw.choice([at, at, draw.choice(list(stops))]), start + draw.choice([0.3, 12, 45])
            at = draw.choice(list(stops))
            runs.append(Run(f"{block}-{number}", f"{origin} {at}", start, now, f"b{block}"))
    case = load(files(runs, stops)).case.with_settings({"types.diesel.max_units": 64, "operations.keep_blocks": True})
    assert len(case.trips) == 64 and len(case.blocks) >= 6
    assert check_trips(case, todays_plan(case)).violations == ()


def test_many_hubs_have_few_links_but_every_one_that_a_plan_needs(load):
    stops = {f"s{n}": (n // 20 / 2, n % 20 / 2) for n in range(600)}
    runs = [Run(f"t{n}", f"s{n} s{599 - n}", 300 + n, 340 + n, f"b{n % 100}", f"r{n}") for n in range(300)]
    case = load(files(runs, stops)).case.with_settings({"types.diesel.max_units": 100})
    assert len(case.hubs) == 601 and len(case.links) < 30_000
    assert all(("Garage", hub) in case.deadheads for hub in case.hubs if hub != "Garage")
    assert all((trip.destination, trip.origin) in case.deadheads for trip in case.trips)
    assert check_trips(case, todays_plan(case)).ok


def test_real_deadheads_replace_estimates_and_are_never_shortened(load, tmp_path):
    rows = "From;To;Minutes;Miles\ngarage;A2;4,5;1\nA;Garage;7;\nStop B;C;9;\nB;C;14;3\nM;A;3;\n"
    (tmp_path / "runs.csv").write_text(rows)
    runs = [Run("first", "A M B", 420, 450, "b"), Run("next", "C A2", 460, 490, "b")]
    imported = load(runs, deadheads=tmp_path / "runs.csv")
    ways = imported.case.deadheads
    assert (ways["Garage", "Stop A"], ways["Stop A", "Garage"]) == ((1.609, 5), (1.3, 7))
    assert ways["Stop B", "Stop C"] == ways["Stop C", "Stop B"] == (4.828, 14)
    assert blocks(imported) == ["b", "b (2)"] and says(imported, "warning", "your table says 14")
    assert says(imported, "dropped", "1 row")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Garrage,A,5", "row 2: from 'Garrage' is no garage, hub or stop of the feed. Did you mean 'Garage'"),
        ("Garage,A,-5", "row 2: minutes '-5' is negative"),
        ("Garage,A,900", "not seconds"),
        ("A,B,0.2", "row 2: no bus covers"),
    ],
)
def test_a_wrong_deadhead_is_refused_with_its_row(load, tmp_path, row, message):
    (tmp_path / "runs.csv").write_text(f"from,to,minutes\n{row}\n")
    with pytest.raises(InputError, match=message):
        load(THERE_AND_BACK, deadheads=tmp_path / "runs.csv")


def test_the_agencys_own_rows_stay_beside_the_case(load, tmp_path):
    contents = files([*THERE_AND_BACK, Run("market", "B C", 600, 630, route="r2", service="sat")])
    contents["trips.txt"] = contents["trips.txt"].replace("shape_id", "shape_id, Trip Headsign")
    contents["trips.txt"] = contents["trips.txt"].replace("b1,\n", "b1,,007\n")
    contents["stops.txt"] = contents["stops.txt"].replace(",\n", ",Far\n", 1)
    load(contents, "case")
    with zipfile.ZipFile(tmp_path / "case" / "feed.zip") as archive:
        kept = {name: pl.read_csv(io.BytesIO(archive.read(name)), infer_schema=False) for name in archive.namelist()}
    assert kept["trips.txt"].select("trip_id", "trip_headsign").rows() == [("out", "007"), ("back", "007")]
    assert kept["stop_times.txt"].write_csv().splitlines() == contents["stop_times.txt"].splitlines()[:7]
    assert kept["stops.txt"]["stop_id"].to_list() == ["A", "M", "B", "Far"]
    assert [kept[name].height for name in ("agency.txt", "routes.txt", "calendar.txt")] == [1, 1, 1]


def test_neither_the_feed_nor_an_edited_case_is_overwritten(load, tmp_path):
    load(THERE_AND_BACK, "case")
    load(THERE_AND_BACK, "case")
    with pytest.raises(InputError, match="is an input"):
        import_case(tmp_path / "case", gtfs=tmp_path / "case" / "feed.zip", trips=True, force=True)
    (tmp_path / "case" / "trips.csv").write_text("mine")
    with pytest.raises(InputError, match=r"trips\.csv: has been edited"):
        load(THERE_AND_BACK, "case")


def test_the_command_and_options_that_do_not_go_together(command, tmp_path):
    feed = write(tmp_path / "agency.zip", files(THERE_AND_BACK))
    code, text = command("import", "--gtfs", feed, "--trips", f"--garage={GARAGE}", "--out", tmp_path / "case")
    assert code == 0 and "2 trips of route 1" in text and "podline solve" in text
    for options, message in [
        (["--trips", "--riders-per-day", 900], "--riders-per-day is for a case of lines"),
        (["--line", 1, "--agency", "a"], "add --trips"),
        (["--out", tmp_path / "lines"], "every bus route with --trips"),
    ]:
        code, text = command("import", "--gtfs", feed, *options)
        assert code != 0 and message in text


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_feed_gives_a_case_that_reads_back_or_a_message(load, tmp_path, seed):
    draw = random.Random(seed)
    runs = [*THERE_AND_BACK, Run("shaped", "A M B", 500, 530, "b1", shape="s"), Run("often", "B C", 0, 9, "b2", "r2")]
    contents = files(runs, per_km=draw.choice([None, 1000])) | shapes(s=[(1, 0), (5, 1), (9, 0)])
    contents["frequencies.txt"] = "trip_id,start_time,end_time,headway_secs\noften,08:40:00,09:00:00,600\n"
    cells = ["", "", "0", "1", "-1", "99999", "NaN", "=x", "A", "out", "b1", "00:00", "47:59", "99:00:00", "20240608"]
    for name in draw.choices([*contents, *["stop_times.txt", "stops.txt"] * 3], k=draw.randint(1, 4)):
        rows = [line.split(",") for line in contents[name].splitlines()]
        row = draw.choice(rows[1:])
        row[draw.randrange(len(row))] = draw.choice(cells)
        contents[name] = "\n".join(map(",".join, rows))
    try:
        case = load(contents, "case").case
    except InputError as error:
        assert "agency.zip" in str(error) or "--garage" in str(error)
    else:
        assert read_case(tmp_path / "case") == case
