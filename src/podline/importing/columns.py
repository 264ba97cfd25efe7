"""The headers by which the columns of a planner's tables are recognised, and the user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from podline.formats.headers import header_key
from podline.formats.sources import Reading, Source
from podline.formats.table import Table, read_table
from podline.importing.log import Log, listed
from podline.model.errors import InputError, did_you_mean


def _stop_headers(*ends: str) -> str:
    return " ".join(
        end + ending for ending in ("_stop_id", "_stop", "_station_id", "_station", "_stop_name", "_id") for end in ends
    )


_SHARED = {
    "route": "route route_id route_short_name line line_id route_name line_name",
    "direction": "direction direction_id dir",
    "seq": "seq stop_sequence trip_stop_sequence sequence stop_seq stop_order order stop_number stop_no",
}
_PERIOD = {
    "start": "start period_start start_time from_time time_from interval_start hour",
    "end": "end period_end end_time to_time time_to interval_end",
}
_HEADERS = {
    "stops": _SHARED
    | {
        "stop": "stop_id stop station_id stop_code",
        "name": "name stop_name station_name station",
        "lat": "lat stop_lat latitude",
        "lon": "lon stop_lon longitude lng long",
        "distance_to_next": "km_to_next m_to_next miles_to_next distance_to_next",
        "distance": "distance km distance_km distance_m metres meters miles dist shape_dist_traveled chainage",
        "minutes": "minutes_to_next minutes running_time run_time travel_time",
        "hub": "hub",
    },
    "running times": _SHARED
    | {
        "stop": "stop_id from_stop_id from_stop stop",
        "start": _PERIOD["start"] + " time",
        "minutes": "minutes running_time run_time travel_time minutes_to_next",
    },
    "ridership": _SHARED
    | _PERIOD
    | {
        "period": "period time_period interval time_band",
        "date": "service_date operating_date date boarding_date board_date travel_date day",
        "time": "time boarding_time board_time service_departure_time actual_departure_time departure_time departure "
        "stop_time timestamp datetime tap_time tap_on_time tap_in_time transaction_time",
        "arrival": "service_arrival_time actual_arrival_time arrival_time arrival",
        "scheduled": "schedule_departure_time scheduled_departure_time scheduled_time schedule_arrival_time",
        "trip": "trip_id trip_id_performed trip trip_number trip_no",
        "vehicle": "vehicle_id vehicle bus bus_id",
        "from": _stop_headers("boarding", "board", "from", "origin", "on", "entry") + " from origin",
        "to": _stop_headers("alighting", "alight", "to", "destination", "off", "exit") + " to destination",
        "from_seq": "boarding_stop_sequence from_seq boarding_seq origin_seq",
        "to_seq": "alighting_stop_sequence to_seq alighting_seq destination_seq",
        "passengers": "passengers riders count pax journeys trips total flow volume",
        "stop": "stop_id stop stop_code station_id station stop_name",
        "boardings": "boardings boarding_1 boarding ons on board boarded n_boardings n_boarding passengers_on",
        "alightings": "alightings alighting_1 alighting offs off alight alighted n_alightings n_alighting "
        "passengers_off",
        "boardings_2": "boarding_2",
        "alightings_2": "alighting_2",
        "load": "load departure_load load_count loading on_board passenger_load",
        "load_percent": "current_load",
        "load_type": "load_type",
        "record_use": "record_use",
        "status": "schedule_relationship",
    },
}
HEADERS = {kind: {name: text.split() for name, text in columns.items()} for kind, columns in _HEADERS.items()}


@dataclass
class Inputs:
    """How the user's tables are to be read, and the log of doing so."""

    reading: Reading = field(default_factory=Reading)
    mapped: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The user's own headers for columns; an empty one says that no column has that meaning."""
    stop_numbers: str | None = None
    drop_unknown_stops: bool = False
    log: Log = field(default_factory=Log)
    _seen: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = sorted({name for columns in HEADERS.values() for name in columns})
        for name in self.mapped:
            if name not in names:
                raise InputError(f"--column {name}=...: no column has that name. {did_you_mean(name, names)}")

    def table(self, source: Source | Path, kind: str) -> Table:
        taken = {header_key(header) for name in HEADERS[kind] for header in self.mapped.get(name, ())}
        columns = {
            name: [*self.mapped.get(name, ()), *(header for header in headers if header_key(header) not in taken)]
            for name, headers in HEADERS[kind].items()
        }
        columns |= {name: [] for name in columns if "" in self.mapped.get(name, ())}
        table = read_table(source, columns, self.reading)
        self._seen |= {header_key(header): header for header in (*table.headers.values(), *table.other_headers)}
        if not len(table):
            raise InputError(f"{table.name}: has no rows below its header")
        meanings = ", ".join(
            header if header == name else f"{header} as {name}" for name, header in table.headers.items()
        )
        unused = f"; not used: {listed(table.other_headers)}" if table.other_headers else ""
        self.log.count("read", len(table), "row", f"of {table.name}, with {meanings}{unused}")
        return table

    def refuse_unused_mappings(self) -> None:
        for name, headers in self.mapped.items():
            for header in headers:
                if header and header_key(header) not in self._seen:
                    hint = did_you_mean(header, self._seen.values()) if self._seen else ""
                    raise InputError(f"--column {name}={header}: no table has that header. {hint}".strip())


def missing_column(table: Table, what: str, name: str) -> InputError:
    others = f" Headers not recognised: {listed(table.other_headers, 20)}." if table.other_headers else ""
    return InputError(f"{table.name}: has no column with {what}; name it with --column {name}=HEADER.{others}")
