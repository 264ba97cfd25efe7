"""The headers by which the columns of a planner's tables are recognised, and the user's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from podline.formats.headers import header_key
from podline.formats.sources import Reading, Source
from podline.formats.table import InputTable, read_table
from podline.importing.log import Log, listed
from podline.model.errors import InputError, did_you_mean


def _stop_headers(*ends: str) -> str:
    return " ".join(
        end + ending
        for ending in ("_stop_id", "_stop", "_station_id", "_station", "_stop_code", "_stop_name", "_id")
        for end in ends
    )


def _count_headers(first: str, words: str) -> str:
    """Means of a day come before totals, of which the days may be unknown, and means of a trip last."""
    forms = (
        "{} n_{} passengers_{} avg_total_{} avg_daily_{} average_daily_{} daily_{} average_{} avg_{} ave_{} mean_{} "
    )
    forms += "{}_avg total_{} tot_{} sum_{} sum_of_{} num_{} {}_count {}_total psgr_{} "
    forms += "weekly_{} monthly_{} annual_{} yearly_{} avg_trip_{} {}_per_trip"
    return " ".join([first, *(form.format(word) for form in forms.split() for word in words.split())])


_SHARED = {
    "route": "route route_id route_short_name line line_id route_number route_no route_num service_rte_num rte "
    "line_number line_no routes route_name line_name 노선번호",
    "direction": "direction direction_id dir inbd_outbd_cd in_out direction_name direction_code route_direction",
    "seq": "seq stop_sequence scheduled_stop_sequence trip_stop_sequence sequence stop_seq stop_order order "
    "stop_sequence_num stop_order_nbr sort_order stop_number stop_no",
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
    | {
        "start": _PERIOD["start"] + " time_per_hour hour_of_day hour_beginning time_period_start ridership_start_time",
        "end": _PERIOD["end"] + " time_period_end ridership_end_time",
        "first_date": "ridership_start_date first_date",
        "dates": "date_range",
        "last_date": "ridership_end_date last_date",
        "period": "period time_period time_period_name interval time_band period_name day_part day_part_cd time_slot "
        "time_grouping time_of_day",
        "date": "service_date operating_date operation_date date boarding_date board_date travel_date business_date "
        "transit_date survey_date calendar_date opd_date day 사용일자",
        "day_type": "day_type day_type_name service_day service_key day_of_week dow weekday_type srv",
        "month": "year_month month month_beginning mo 사용년월",
        "season": "season service_change_num service_change rating signup summary_begin_date quarter year yr",
        "days": "number_service_days service_days number_of_days num_days days",
        "time": "time boarding_time board_time service_departure_time actual_departure_time departure_time departure "
        "act_deptime stop_time timestamp transit_timestamp datetime tap_time tap_on_time tap_in_time transaction_time "
        "timestop event_timestamp",
        "arrival": "service_arrival_time actual_arrival_time arrival_time arrival act_arrtime",
        "scheduled": "schedule_departure_time scheduled_departure_time scheduled_time schedule_arrival_time "
        "sched_deptime",
        "trip": "trip_id trip_id_performed trip_id_scheduled trip trip_number trip_no",
        "trip_start": "trip_start_time trip_start trip_time",
        "trips": "num_trips number_of_trips",
        "vehicle": "vehicle_id vehicle bus bus_id vehicle_number vehno",
        "from": _stop_headers("boarding", "board", "from", "origin", "on", "entry") + " from origin origin_pt_code",
        "to": _stop_headers("alighting", "alight", "to", "destination", "off", "exit")
        + " to destination destination_pt_code",
        "from_seq": "boarding_stop_sequence from_seq boarding_seq origin_seq",
        "to_seq": "alighting_stop_sequence to_seq alighting_seq destination_seq",
        "passengers": "passengers riders count pax journeys trips total flow volume quantity qty total_trips ridership "
        "passenger_count rides taps num_riders event_count",
        "event": "fare_action",
        "card": "token_id card_id card card_number card_no",
        "stop": "stop_id stop stop_code station_id location_id pt_code bus_stop_code 표준버스정류장ID "
        "station stop_name",
        "stop_name": "stop_name station_name",
        "boardings": _count_headers(
            "boardings boarding_1 total_tap_in_volume 승차총승객수",
            "boardings boarding ons on board boarded entries tap_ins",
        ),
        "alightings": _count_headers(
            "alightings alighting_1 total_tap_out_volume 하차총승객수",
            "alightings alighting offs off alight alighted exits tap_outs",
        ),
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
COUNTS = ("boardings", "boardings_2", "alightings", "alightings_2", "load", "load_percent")
AMOUNTS = (*COUNTS, "passengers")
TIMES = ("time", "start", "arrival", "scheduled", "trip_start", "period")
"""The columns that place a row within its day."""


@dataclass
class Inputs:
    """How the user's tables are to be read, and the log of doing so."""

    reading: Reading = field(default_factory=Reading)
    mapped: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The user's own headers for columns; an empty one says that no column has that meaning."""
    stop_numbers: str | None = None
    drop_unknown_stops: bool = False
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By header, the values of the rows to keep; after a header that ends in `!`, of those to leave out."""
    periods: Mapping[str, str] = field(default_factory=dict)
    """The hours of named periods."""
    days_covered: float | None = None
    rows: str | None = None
    repeated_rows: str | None = None
    uncounted_trips: str = "scale"
    headway: float | None = None
    log: Log = field(default_factory=Log)
    _seen: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = sorted({name for columns in HEADERS.values() for name in columns})
        for name in self.mapped:
            if name not in names:
                raise InputError(f"--column {name}=...: no column has that name. {did_you_mean(name, names)}")

    def table(self, source: Source | Path, kind: str, series: Callable[[str], bool] = lambda _: False) -> InputTable:
        taken = {header_key(header) for name in HEADERS[kind] for header in self.mapped.get(name, ())}
        columns = {
            name: [*self.mapped.get(name, ()), *(header for header in headers if header_key(header) not in taken)]
            for name, headers in HEADERS[kind].items()
        }
        columns |= {name: [] for name in columns if self.ignores(name)}
        table = read_table(source, columns, self.reading, amounts=AMOUNTS, series=series, any_names=kind == "ridership")
        self._seen |= {header_key(header): header for header in (*table.headers.values(), *table.other_headers)}
        if not len(table):
            raise InputError(f"{table.name}: has no rows below its header")
        meanings = ", ".join(
            header if header == name else f"{header} as {name}" for name, header in table.headers.items() if header
        )
        unused = f"; not used: {listed(table.other_headers)}" if table.other_headers else ""
        self.log.count("read", len(table), "row", f"of {table.name}, with {meanings}{unused}")
        return table

    def ignores(self, column: str) -> bool:
        """Whether the user has said that no column has that meaning."""
        return "" in self.mapped.get(column, ())

    def named(self, table: InputTable, column: str) -> bool:
        """Whether the table has that column on the user's word."""
        return column in table and header_key(table.headers[column]) in map(header_key, self.mapped.get(column, ()))

    def refuse_unused_mappings(self) -> None:
        for name, headers in self.mapped.items():
            for header in headers:
                is_seen = header_key(header) in self._seen or (name in AMOUNTS and self._is_in_several(header))
                if header and not is_seen:
                    hint = did_you_mean(header, self._seen.values()) if self._seen else ""
                    raise InputError(f"--column {name}={header}: no table has that header. {hint}".strip())

    def _is_in_several(self, header: str) -> bool:
        """Whether it is a sum of columns, or stands under several headings, such as years."""
        if all(header_key(part) in self._seen for part in header.split("+")):
            return True
        return sum(seen.casefold().endswith(f" {header.casefold()}") for seen in self._seen.values()) > 1


def missing_column(table: InputTable, what: str, name: str) -> InputError:
    others = f" Headers not recognised: {listed(table.other_headers, 20)}." if table.other_headers else ""
    return InputError(f"{table.name}: has no column with {what}; name it with --column {name}=HEADER.{others}")
