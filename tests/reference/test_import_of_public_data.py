import csv
import gzip
import json
import re
import subprocess
import sys
from datetime import date

import pytest

from podline import InputError, check, import_case, read_case, solve
from podline.importing.feeds.feed import RouteNeededError
from podline.model.infeasibility import plain_obstacle

pytestmark = pytest.mark.reference
WORKING_DAYS = "2024-06-04,2024-06-05"
CAUSES = "has no stop times|is given to two stops of one trip"


def salvador(reference, route, out=None, days=WORKING_DAYS):
    folder = reference / "data" / "salvador"
    return import_case(
        out,
        stops=folder / "route_stops.csv",
        route=route,
        columns={"route": "linha", "direction": "sentido", "seq": "ordem", "distance": "distancias"},
        ridership=folder / f"route_{route}_stop_visits.csv.gz",
        days=days,
    )


def assert_gives_a_checked_plan(reference, folder):
    case = read_case(folder)
    result = solve(case, iterations=30, threads=1)
    assert result.plan.fleet > 0 and check(case, result.plan).ok
    result.write(folder / "plan")
    command = [sys.executable, reference / "referee.py", folder, folder / "plan" / "plan.json"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["fleet"] == result.plan.fleet


def test_up_to_40_routes_of_every_feed_give_a_possible_case_or_the_cause(reference):
    cases = 0
    for feed in sorted([*reference.glob("data/gtfs/*"), *reference.glob("data/gtfs-ride/*")]):
        with pytest.raises(RouteNeededError) as listing:
            import_case(gtfs=feed)
        routes = listing.value.routes
        for number, (route, _) in enumerate(routes[:: len(routes) // 40 + 1]):
            try:
                case = import_case(gtfs=feed, route=route, keep_timetable=number % 2 == 1).case
            except InputError as error:
                assert re.search(CAUSES, str(error))
            else:
                cases += 1
                assert 0.1 < sum(stop.km_to_next for stop in case.line.up) < 500
                assert plain_obstacle(case) is None
    assert cases > 80


@pytest.mark.parametrize(
    ("feed", "route", "stops", "km"),
    [
        ("cairns.zip", "110", (35, 32), 32),
        ("sao-paulo.zip", "2161-10", (54, 59), 18),
        ("warsaw.zip", "175", (24, 25), 11),
        ("trimet-vermont-2018-02-06", "1", (72, 60), 19),
        ("salvador-brt", "B001", (6, 6), 4.4),
    ],
)
def test_known_routes(reference, feed, route, stops, km):
    line = import_case(gtfs=reference / "data" / "gtfs" / feed, route=route).case.line
    assert (len(line.up), len(line.down)) == stops
    assert sum(stop.km_to_next for stop in line.up) == pytest.approx(km, rel=0.05)


@pytest.mark.parametrize(
    "name", ["ride_sample_all.zip", "ride_sample_all.zip/rider_trip.txt", "ride_sample_simple.zip"]
)
def test_the_samples_of_gtfs_ride(reference, name):
    folder = reference / "data" / "gtfs-ride"
    feed = folder / name.partition("/")[0]
    account = import_case(gtfs=feed, route=["AD", "DA"], ridership=folder / name).passengers
    assert 0 < account.kept == pytest.approx(account.read - account.dropped + account.added)


def test_three_lines_of_cairns_keep_their_timetable(reference, tmp_path):
    feed = reference / "data" / "gtfs" / "cairns.zip"
    imported = import_case(tmp_path, gtfs=feed, lines=["140", "141", "150"], keep_timetable=True)
    assert (len(imported.case.departures), len(imported.case.hubs)) == (114, 4)
    assert "114 kept trips with running times that end them on the scheduled minute" in str(imported)
    assert_gives_a_checked_plan(reference, tmp_path)


def test_salvador_1522_has_the_demand_of_the_reference_case(reference):
    expected = read_case(reference / "cases" / "salvador-1522").grid.nominal.sum(axis=1)
    loads = salvador(reference, "1522").case.grid.nominal.sum(axis=1)
    assert loads == pytest.approx(expected, rel=0.002)
    assert loads.sum() == pytest.approx(64_500, rel=0.002)


def test_salvador_1711_to_a_checked_plan(reference, tmp_path):
    imported = salvador(reference, "1711", tmp_path)
    with gzip.open(reference / "data" / "salvador" / "route_1711_stop_visits.csv.gz", "rt") as file:
        boardings = [(row["service_date"], float(row["n-boardings"])) for row in csv.DictReader(file)]
    account = imported.passengers
    assert account.read == pytest.approx(sum(riders for _, riders in boardings))
    assert account.read - account.dropped == pytest.approx(
        sum(riders for day, riders in boardings if day in WORKING_DAYS)
    )
    assert 2 * sum(flow.passengers for flow in imported.case.flows) == pytest.approx(account.kept, rel=1e-4)
    assert account.kept == pytest.approx(account.read - account.dropped + account.added)
    assert_gives_a_checked_plan(reference, tmp_path)


def test_chongqing_211_to_a_checked_plan(reference, tmp_path):
    folder = reference / "data" / "chongqing-211"
    journeys = [folder / f"passenger_dataframe_direction-{side}.csv" for side in (0, 1)]
    columns = {"seq": "STATION_ID", "direction": "DERECTION", "distance": "STATION_DISTANCE"}
    imported = import_case(
        tmp_path,
        stops=folder / "bus_station_distance.csv",
        route="211",
        columns=columns | {"start": "start_m", "minutes": "s"},
        ridership=[f"up={journeys[0]}", f"down={journeys[1]}"],
        running_times=[f"up={folder / 'traffic-0.csv'}", f"down={folder / 'traffic-1.csv'}"],
    )
    rows = [row for file in journeys for row in csv.DictReader(file.read_text().splitlines())]
    rides = [
        int(row["Alighting_station"]) - int(row["Boarding_station"])
        for row in rows
        if date.fromisoformat(row["Date"]).weekday() < 5
    ]
    account = imported.passengers
    assert (account.read, account.dropped, account.kept) == pytest.approx(
        (len(rows), len(rows) - len(rides), len(rides))
    )
    assert imported.case.grid.nominal.sum() * account.days == pytest.approx(sum(rides), rel=1e-5)
    assert_gives_a_checked_plan(reference, tmp_path)
