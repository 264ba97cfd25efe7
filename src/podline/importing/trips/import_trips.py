"""The import of a case of trips from end to end."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from podline.formats.case_files import csv_text
from podline.formats.case_folder import CASE_FILES
from podline.formats.sources import Reading
from podline.formats.trip_folder import FEED_FILE, HUB_STOPS_FILE, TRIP_CASE_FILES
from podline.importing.assembly.output import refuse_loss, write_import
from podline.importing.feeds.feed import Feed
from podline.importing.log import Log, Note, counted, listed
from podline.importing.trips import assumptions
from podline.importing.trips.connections import connections
from podline.importing.trips.deadheads import ESTIMATE, Deadheads
from podline.importing.trips.feed_excerpt import feed_excerpt
from podline.importing.trips.own_trips import own_trips
from podline.importing.trips.possible_blocks import with_possible_blocks
from podline.importing.trips.service_day import ServiceDay, read_service_day
from podline.importing.trips.termini import find_termini
from podline.model.trips.trip_case import Trip, TripCase, day_clock
from podline.model.trips.trip_settings import TripAbout, TripSettings

_FILES = tuple(dict.fromkeys([*CASE_FILES, *TRIP_CASE_FILES]))


@dataclass(frozen=True)
class TripChoices:
    """The options of `podline import --trips`."""

    day: date | None
    lines: Sequence[str]
    agencies: Sequence[str]
    garages: Sequence[str]
    deadheads: Path | None


def import_trips(
    gtfs: Path, choices: TripChoices, reading: Reading, out: Path | None, force: bool
) -> tuple[TripCase, tuple[Note, ...]]:
    if out is not None:
        refuse_loss(out, filter(None, (gtfs, choices.deadheads)), force, _FILES)
    feed, log = Feed(gtfs, reading), Log()
    service = read_service_day(feed, choices.lines, choices.agencies, choices.day, log)
    trips, estimated_km_percent, has_guessed_times = own_trips(service, feed, log)
    log.trips.kept = len(trips)
    log.refuse_open_accounts()
    _note_extent(trips, log)

    termini = find_termini(trips, service.stops, choices.garages, feed, log)
    hub_of, deadheads = termini.hub_of, Deadheads(termini)
    if choices.deadheads:
        deadheads.read(choices.deadheads, feed, log)
    trips = [replace(trip, origin=hub_of[trip.origin], destination=hub_of[trip.destination]) for trip in trips]
    deadheads.refuse_out_of_reach(trips, feed)
    trips = with_possible_blocks(trips, deadheads, assumptions.OPERATIONS, log)
    links = deadheads.links(trips, [(before.destination, after.origin) for before, after in connections(trips)])
    estimated = sum(not deadheads.is_given(link.origin, link.destination) for link in links)
    log.count("assumed", estimated, "deadhead", f"in links.csv: {ESTIMATE}; --deadheads gives real ones")
    if len({frozenset(link[:2]) for link in links}) < math.comb(len(termini.places), 2):
        log.note("assumed", "with so many hubs, deadheads lead only to garages, near hubs, and along routes and blocks")

    assumed = [*assumptions.PHRASES]
    if estimated:
        assumed.append("some deadheads" if deadheads.given else "the km and minutes of deadheads")
    if has_guessed_times:
        assumed.append("the times of trips that the feed leaves open")
    if not choices.garages:
        assumed.append("the place of the garage")
    if not all(trip.exact for trip in service.trips):
        assumed.append("the departures of routes that run by a headway")
    source = f"GTFS feed {gtfs.resolve().name}, {service.day:%A} {service.day}"
    agencies = {route.agency_id for route in service.routes.values()}
    about = TripAbout.model_validate(
        feed.about(min(agencies))
        | {"source": source, "days_per_year": service.year.days}
        | {"assumed": assumed, "estimated_km_percent": estimated_km_percent}
    )
    settings = TripSettings(
        name=_name(service, about.agency if len(agencies) == 1 else "", bool(choices.lines)),
        operations=assumptions.OPERATIONS,
        costs=assumptions.COSTS,
        about=about,
        types=assumptions.assumed_types(trips, deadheads, log),
        hubs=assumptions.assumed_hubs(trips, termini, deadheads, log),
    )
    log.note("assumed", f"a year has {counted(service.year.days, 'such day')}: {service.year.reason}")
    log.note("to do", "put your own figures in case.toml, above all kwh_per_km, the tariff and the garage's grid_kw")

    case = TripCase(settings, tuple(trips), tuple(sorted(links)), places=termini.places, folder=out and out.absolute())
    beside = _agencys_files(feed, service, hub_of) if out is not None else {}
    notes = (*log.notes, *(Note("assumed", text) for text in reading.notes))
    notes = tuple(sorted(notes, key=lambda note: note.kind == "warning"))
    if out is not None:
        comments = assumptions.comments(settings) | {"about.days_per_year": f"Assumed: {service.year.reason}."}
        write_import(replace(case, folder=None), out, comments, notes, _FILES, beside)
    return case, notes


def _note_extent(trips: Sequence[Trip], log: Log) -> None:
    span = f"from {day_clock(trips[0].start)} to {day_clock(max(trip.end for trip in trips))}"
    size = f"{sum(trip.km for trip in trips):,.0f} km and {sum(trip.minutes for trip in trips) / 60:,.1f} hours"
    busiest = f"at most {assumptions.most_at_once(trips):,} run at once"
    log.note("read", f"the case has {counted(len(trips), 'trip')} of {size}, {span}; {busiest}")


def _name(service: ServiceDay, agency: str, chosen: bool) -> str:
    labels = list(dict.fromkeys(route.label for route in service.routes.values()))
    routes = f"Routes {listed(labels, 5)}" if labels[1:] else f"Route {labels[0]}"
    return f"{routes if chosen or not agency else agency}, {service.day:%A} {service.day}"


def _agencys_files(feed: Feed, service: ServiceDay, hub_of: Mapping[str, str]) -> dict[str, bytes]:
    """What lets a plan be handed back with the agency's own ids."""
    return {
        FEED_FILE: feed_excerpt(feed, {trip.trip_id for trip in service.trips}),
        HUB_STOPS_FILE: csv_text(["hub", "stop_id"], [(hub, stop) for stop, hub in hub_of.items()]).encode(),
    }
