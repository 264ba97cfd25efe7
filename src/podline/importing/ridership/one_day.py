"""Rows without dates: choosing their day type and season, and dividing totals by the days that they cover."""

import calendar
import re
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from podline.formats.cells import DATE_ORDERS, parse_date
from podline.formats.headers import header_key
from podline.formats.table import Table
from podline.importing.columns import Inputs
from podline.importing.days import UNDATED, DaySelection, day_type
from podline.importing.feeds.route import Route
from podline.importing.log import OptionNeededError, counted, listed
from podline.importing.ridership.times import SAMPLE_DAY, SHARE
from podline.model.errors import InputError


def count_header(table: Table) -> str:
    return next((table.headers[name] for name in ("boardings", "alightings", "passengers") if table.filled(name)), "")


def is_mean(table: Table) -> bool:
    return bool(re.search("avg|average|^ave|mean|daily|perday|pertrip", header_key(count_header(table))))


def for_one_day(table: Table, route: Route, asked: DaySelection | None, inputs: Inputs) -> Table:
    """The rows of the days in question, with their `SHARE` and, if they have no date, their `SAMPLE_DAY`."""
    table = replace(table, frame=table.frame.with_columns(pl.lit(1.0).alias(SHARE)))
    timed = any(map(table.filled, ("time", "arrival", "trip")))
    if table.filled("date") and not timed and not table.filled("month") and _are_months(table):
        table = table.with_column("month", pl.col("date"), table.headers["date"]).without("date")
    stamps = (
        table.frame[name].head(50).str.contains(r"[1-9]\d[-/.]\w+[-/.]\d\d.*:") for name in ("time", "start", "arrival")
    )
    weekdays = None
    if not table.filled("date") and not any(each.any() for each in stamps):
        _refuse_seasons(table, inputs)
        if table.filled("day_type"):
            table, weekdays = _of_day_type(table, route, asked, inputs)
        if table.filled("month") and not inputs.days_covered and not table.filled("days"):
            return _per_day_of_month(table, weekdays, route, inputs)
        if weekdays is None and not inputs.days_covered and not table.filled("days") and "record_use" not in table:
            more = "; --days-covered says how many its totals cover" if count_header(table) else ""
            inputs.log.note("assumed", f"the ridership has no dates, so it is taken as one day{more}")
    if inputs.days_covered:
        inputs.log.note("read", f"the counts of {table.name} are divided by {counted(inputs.days_covered, 'day')}")
        return _shared(table, pl.lit(1 / inputs.days_covered)).without("month")
    if table.filled("days") and not is_mean(table):
        days = table.numbers("days")
        table.refuse(days == 0, "days", "must be above 0")
        inputs.log.note("read", f"the counts of {table.name} are divided by its {table.headers['days']}")
        return _shared(table, pl.lit(1 / days))
    return table


def _shared(table: Table, share: pl.Expr) -> Table:
    return replace(table, frame=table.frame.with_columns(share.alias(SHARE)))


def _are_months(table: Table) -> bool:
    texts = table.frame["date"].drop_nulls().unique()
    return len(texts) > 1 and all(
        any((day := parse_date(text[:10], order)) and day.day == 1 for order in DATE_ORDERS) for text in texts
    )


def _refuse_seasons(table: Table, inputs: Inputs) -> None:
    values = table.frame["season"].drop_nulls().unique(maintain_order=True).to_list()
    if len(values) > 1 and not inputs.repeated_rows:
        header = table.headers["season"]
        latest = max(values, key=lambda text: ([int(number) for number in re.findall(r"\d+", text)], text))
        raise OptionNeededError(
            f"{table.name}: its rows are of several {header}: {listed(values)}; choose one",
            "--where",
            f"{header}={latest}",
        )


def _of_day_type(
    table: Table, route: Route, asked: DaySelection | None, inputs: Inputs
) -> tuple[Table, frozenset[int] | None]:
    header, log = table.headers["day_type"], inputs.log
    selection = asked or DaySelection.like(route.timetable.day if route.timetable else None)
    kinds = {text: day_type(text) for text in table.texts("day_type").unique(maintain_order=True)}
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


def _per_day_of_month(table: Table, weekdays: frozenset[int] | None, route: Route, inputs: Inputs) -> Table:
    """The mean day of all the months. They stay a key of the rows, whose shares then add up."""
    months, header = table.texts("month").unique(maintain_order=True).to_list(), table.headers["month"]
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
