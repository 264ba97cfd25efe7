"""Generated feeds of a whole agency. Stops lie so many km north and east of a garage."""

from itertools import pairwise
from math import dist
from typing import NamedTuple

from importing.small_feed import clock, point, table

from podline.model.plan import Activity, Duty, Plan

GARAGE = ",".join(point(0, 0))
STOPS = {"A": (1, 0), "A2": (1, 0.1), "M": (5, 0), "B": (9, 0), "C": (9, 4), "D": (9.6, 0), "Far": (49, 0)}


class Run(NamedTuple):
    trip_id: str
    stops: str
    start: float
    end: float
    block: str = ""
    route: str = "r1"
    service: str = "week"
    shape: str = ""


def files(runs, stops=STOPS, per_km=None, road=1.5):
    """With `per_km`, shape_dist_traveled is there in that unit, and is `road` times the straight lines."""
    times = []
    for run in runs:
        served, along = run.stops.split(), [0.0]
        for pair in pairwise(served):
            along.append(along[-1] + road * dist(*map(stops.get, pair)))
        for n, stop in enumerate(served):
            minute = clock(run.start + (run.end - run.start) * n / (len(served) - 1))
            times.append((run.trip_id, minute, minute, stop, n + 1, along[n] * per_km if per_km else ""))
    return {
        "agency.txt": "agency_id,agency_name,agency_url,agency_timezone\na,Town Bus,https://example.org,Africa/Lagos\n",
        "routes.txt": table(
            "route_id,agency_id,route_short_name,route_type",
            [(route, "a", route[1:], 3) for route in sorted({run.route for run in runs})],
        ),
        "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "week,1,1,1,1,1,0,0,20240603,20240630\nsat,0,0,0,0,0,1,0,20240603,20240630\n",
        "stops.txt": table(
            "stop_id,stop_name,stop_lat,stop_lon,parent_station",
            [(stop, f"Stop {stop}", *point(*place), "") for stop, place in stops.items()],
        ),
        "trips.txt": table(
            "route_id,service_id,trip_id,block_id,shape_id",
            [(run.route, run.service, run.trip_id, run.block, run.shape) for run in runs],
        ),
        "stop_times.txt": table("trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled", times),
    }


def shapes(**courses):
    rows = [(name, *point(*place), n) for name, places in courses.items() for n, place in enumerate(places)]
    return {"shapes.txt": table("shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", rows)}


def todays_plan(case):
    """A diesel bus for each of today's blocks, and for each trip that is in none."""
    garage, duties = case.depots[0], []
    for block in [*case.blocks.values(), *([trip] for trip in case.trips if not trip.block_id)]:
        hub, ready, activities = garage, block[0].start - case.deadheads[garage, block[0].origin][1], []
        for trip in [*block, None]:
            if hub != (to := trip.origin if trip else garage):
                activities.append(Activity("deadhead", hub, ready, ready + case.deadheads[hub, to][1], to))
            if trip:
                activities.append(Activity("trip", to, trip.start, trip.end, trip.destination, trip=trip.trip_id))
                hub, ready = trip.destination, trip.end + case.layover_minutes(trip)
        duties.append(Duty(garage, tuple(activities), "diesel"))
    return Plan({}, tuple(duties), format=2)
