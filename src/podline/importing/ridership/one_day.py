"""Rows without dates: choosing their day type and season, and dividing totals by the days that they cover."""

import calendar
import re
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from podline.formats.cells import DATE_ORDERS, parse_date
from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.days import UNDATED, DaySelection, day_type
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import Inputs
from podline.importing.log import counted, listed
from podline.importing.ridership.labels import has_time_stamps
from podline.importing.ridership.times import SAMPLE_DAY, SHARE
from podline.model.errors import InputError

_MOST_VALUES = 1000


def count_header(table: InputTable) -> str:
    return next((table.headers[name] for name in ("boardings", "alightings", "passengers") if table.filled(name)), "")


def is_mean(table: InputTable) -> bool:
    return bool(re.search("avg|average|^ave|mean|daily|perday|pertrip", header_key(count_header(table))))


def for_one_day(
    tables: list[InputTable], route: ImportedRoute, asked: DaySelection | None, inputs: Inputs
) -> list[InputTable]:
    """The rows of the days in question, with their `SHARE` and, if they have no date, their `SAMPLE_DAY`.

    Seasons, day types and months are those of all the tables together.
    """
    tables = [_shared(table, pl.lit(1.0)) for table in tables]
    if len(dates := _values(tables, "date")) > 1 and all(map(_starts_month, dates)):
        tables = [_dates_as_months(table) for table in tables]
    undated = [table for table in tables if not table.filled("date") and not has_time_stamps(table)]
    seasons, day_types, months = (_values(undated, column) for column in ("season", "day_type", "month"))
    days = []
    for table in tables:
        weekdays, own_months = None, list[str]()
        if any(table is each for each in undated):
            _refuse_seasons(table, seasons, inputs)
            if table.filled("day_type"):
                table, weekdays = _of_day_type(table, day_types, route, asked, inputs)
            own_months = months if table.filled("month") else []
            if not (weekdays or own_months or inputs.days_covered or table.filled("days") or "record_use" in table):
                _refuse_longer_totals(table)
                more = "; --days-covered says how many its totals cover" if count_header(table) else ""
                inputs.log.note("assumed", f"the ridership has no dates, so it is taken as one day{more}")
        days.append(_divided(table, own_months, weekdays, route, inputs) if len(table) else table)
    return days


def _divided(
    table: InputTable, months: list[str], weekdays: frozenset[int] | None, route: ImportedRoute, inputs: Inputs
) -> InputTable:
    if inputs.days_covered:
        inputs.log.note("read", f"the counts of {table.name} are divided by {counted(inputs.days_covered, 'day')}")
        return _shared(table, pl.lit(1 / inputs.days_covered))
    if table.filled("days") and not is_mean(table):
        days = table.numbers("days")
        table.refuse(days == 0, "days", "must be above 0")
        inputs.log.note("read", f"the counts of {table.name} are divided by its {table.headers['days']}")
        return _shared(table, pl.lit(1 / days / max(len(months), 1)))
    return _per_day_of_month(table, months, weekdays, route, inputs) if months else table


def _values(tables: list[InputTable], column: str) -> list[str]:
    cells = (table.frame[column].drop_nulls().unique(maintain_order=True) for table in tables if table.filled(column))
    return list(dict.fromkeys(text for each in cells for text in each.head(_MOST_VALUES)))


def _refuse_longer_totals(table: InputTable) -> None:
    for word, days in (("weekly", 7), ("monthly", 30), ("annual", 365), ("yearly", 365)):
        if word in header_key(header := count_header(table)):
            question = f"{table.name}: {header} holds totals of several days; say how many days of service they cover"
            raise OptionNeededError(question, "--days-covered", str(days))


def _shared(table: InputTable, share: pl.Expr) -> InputTable:
    return replace(table, frame=table.frame.with_columns(share.alias(SHARE)))


def _starts_month(text: str) -> bool:
    return any((day := parse_date(text[:10], order)) and day.day == 1 for order in DATE_ORDERS)


def _dates_as_months(table: InputTable) -> InputTable:
    if not table.filled("date") or any(map(table.filled, ("month", "time", "arrival", "trip"))):
        return table
    return table.with_column("month", pl.col("date"), table.headers["date"]).without("date")


def _refuse_seasons(table: InputTable, values: list[str], inputs: Inputs) -> None:
    if len(values) > 1 and table.filled("season") and not inputs.repeated_rows:
        header = table.headers["season"]
        latest = max(values, key=lambda text: ([int(number) for number in re.findall(r"\d+", text)], text))
        raise OptionNeededError(
            f"{table.name}: its rows are of several {header}: {listed(values)}; choose one",
            "--where",
            f"{header}={latest}",
        )


def _of_day_type(
    table: InputTable, texts: list[str], route: ImportedRoute, asked: DaySelection | None, inputs: Inputs
) -> tuple[InputTable, frozenset[int] | None]:
    header, log = table.headers["day_type"], inputs.log
    selection = asked or DaySelection.like(route.timetable.day if route.timetable else None)
    spelt: dict[str, str] = {}
    spellings = {text: spelt.setdefault(header_key(text), text) for text in texts}
    table = table.with_column("day_type", table.texts("day_type").replace(spellings), header)
    kinds = {text: day_type(text) for text in spelt.values()}
    chosen = {text: days for text, days in kinds.items() if days and days & (selection.weekdays or days)}
    if len(kinds) == 1:
        [(text, days)] = kinds.items()
        if days and not chosen and (route.timetable or asked):
            log.warn(
                f"the ridership is of {header} '{text}', but the case is for {selection.text}; "
                f"--days {calendar.day_abbr[min(days)].lower()} takes that day's timetable"
            )
        return table, days or None
    sets = list(chosen.values())
    if not chosen or (sets[1:] and (any(len(days) > 1 for days in sets) or len(set(sets)) < len(sets))):
        raise OptionNeededError(
            f"{table.name}: its rows are of several {header}: {listed(kinds)}; choose one",
            "--where",
            f"{header}={next(iter(chosen or kinds))}",
        )
    keep = table.frame["day_type"].is_in(list(chosen))
    others = listed(text for text in kinds if text not in chosen)
    log.count("dropped", (~keep).sum(), "row", f"of {header} {others}, since the case is for {selection.text} (--days)")
    log.note("read", f"the rows of {header} {listed(chosen)} are {'a day each' if sets[1:] else 'one day'}")
    stand_ins = {text: UNDATED + timedelta(min(days) if sets[1:] else 0) for text, days in chosen.items()}
    day = pl.col("day_type").replace_strict(stand_ins, return_dtype=pl.Date).alias(SAMPLE_DAY)
    return replace(table, frame=table.frame.filter(keep).with_columns(day)), sets[0]


def _per_day_of_month(
    table: InputTable, months: list[str], weekdays: frozenset[int] | None, route: ImportedRoute, inputs: Inputs
) -> InputTable:
    """The mean day of all the months. They stay a key of the rows, whose shares then add up."""
    header = table.headers["month"]
    table.texts("month")
    if is_mean(table) or header_key(header) == "monthbeginning":
        inputs.log.note("read", f"{table.name} holds a mean day of {counted(len(months), 'month')}: {listed(months)}")
        return _shared(table, pl.lit(1 / len(months)))
    firsts = _first_days(months)
    if firsts is None:
        question = f"{table.name}: its counts are by {header}: {listed(months)}; say how many days they cover in all"
        raise OptionNeededError(question, "--days-covered", str(30 * len(months)))
    if weekdays is None and route.timetable:
        services = {service for trips in route.timetable.trips for service in trips.services}
        weekdays = frozenset(day.weekday() for day in route.timetable.calendar.trips_by_date(services))
    days = sum(
        weekdays is None or (first + timedelta(later)).weekday() in weekdays
        for first in firsts
        for later in range(calendar.monthrange(first.year, first.month)[1])
    )
    if not days:
        raise InputError(f"{table.name}: say with --days-covered how many days its totals cover")
    inputs.log.warn(
        f"{table.name} is taken to hold totals of {header} {listed(months, 3)}, and is divided by the {days} days of "
        "service in that time; --days-covered gives another number, such as 1 for a mean day"
    )
    return _shared(table, pl.lit(1 / days))


def _first_days(months: list[str]) -> list[date] | None:
    for order in DATE_ORDERS:
        forms = ([text[:10], f"{text}-01", f"{text}01", f"1 {text}", f"1-{text}", f"1/{text}"] for text in months)
        found = [
            next((day for form in each if (day := parse_date(form, order)) and day.day == 1), None) for each in forms
        ]
        if all(found) and len(set(found)) == len(found):
            return list(filter(None, found))
    return None
