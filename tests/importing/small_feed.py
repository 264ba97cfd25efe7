"""A made-up line of five stops a direction, about 1 km apart, with a trip every 20 minutes from 07:00 to 08:40."""

import math
import zipfile

import pytest

NAMES = ["Harbour", "Mill Lane", "Market St", "School", "Airport"]
UP, DOWN = [f"U{n}" for n in range(5)], [f"D{n}" for n in range(4, -1, -1)]
STARTS = range(420, 540, 20)
DEGREES_PER_KM = 180 / math.pi / 6371.0088
ROAD_KM = 1.25


def clock(minute):
    second = round(minute * 60)
    return f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def point(north_km, east_km=0.0):
    return f"{10 + north_km * DEGREES_PER_KM:.7f}", f"{20 + east_km * DEGREES_PER_KM / math.cos(math.radians(10)):.7f}"


def trips(stops=UP, direction=0, starts=STARTS, prefix=None):
    return [(f"{prefix or 'ud'[direction]}{start}", direction, stops, start) for start in starts]


def files(runs=None, per_km=1000):
    """Each segment takes 3 minutes. `per_km` is the unit of shape_dist_traveled, or None for no such figures."""
    runs = runs or trips() + trips(DOWN, 1)
    return {
        "agency.txt": "agency_id,agency_name,agency_url,agency_timezone\nA,Town Bus,https://example.org,Africa/Lagos\n",
        "routes.txt": "route_id,agency_id,route_short_name,route_long_name\nr1,A,7,Harbour - Airport\nr2,A,8,Other\n",
        "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "week,1,1,1,1,1,0,0,20240603,20240614\n",
        "stops.txt": table(
            "stop_id,stop_name,stop_lat,stop_lon,parent_station",
            [(f"{side}{n}", NAMES[n], *point(n, east), "") for side, east in (("U", 0), ("D", 0.02)) for n in range(5)]
            + [("X", "Quarry", *point(2.5, 0.5), "")],
        ),
        "trips.txt": table(
            "route_id,service_id,trip_id,direction_id,shape_id",
            [("r1", "week", trip, direction, f"shape{direction}") for trip, direction, _, _ in runs]
            + [("r2", "week", "other", 0, "")],
        ),
        "stop_times.txt": table(
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled",
            [
                (trip, *[clock(start + 3 * n)] * 2, stop, 10 * (n + 1), n * ROAD_KM * per_km if per_km else "")
                for trip, _, stops, start in runs
                for n, stop in enumerate(stops)
            ],
        ),
    }


def write(path, contents):
    """As a zip or a folder, by the name."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in contents.items():
                archive.writestr(name, text)
    else:
        path.mkdir(exist_ok=True)
        for name, text in contents.items():
            (path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def daily_loads(imported, direction="up"):
    """Passengers a day on each segment."""
    case = imported.case
    rows = [
        [row for row in case.demand if row[:2] == (direction, stop.seq)] for stop in case.line.stops(direction)[:-1]
    ]
    return pytest.approx([sum(row.passengers for row in each) for each in rows], abs=0.01)


def says(imported, kind, text):
    return any(note.kind == kind and text in note.text for note in imported.notes)
