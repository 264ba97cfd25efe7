"""Totals over a range of dates: finding the range, and dividing by its days of service."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise, permutations

import polars as pl

from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.days import day_type
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import AMOUNTS, Inputs
from podline.importing.log import listed
from podline.importing.ridership.calendar_words import DATE_RANGE, is_bare_date, is_date
from podline.importing.ridership.unread import header_words, holding
from podline.model.errors import InputError

_FIRST_WORDS = {"start", "from", "begin", "beginning", "first", "von"}
_LAST_WORDS = {"end", "ending", "to", "until", "through", "last", "bis"}
_PLACE = ("route", "direction", "stop", "seq", "from", "to", "day_type")
_ISO_WEEK = r"(20\d\d)[- ]?W(\d\d?)"
_LONGEST_DAYS = 36_600


def with_date_ranges(table: InputTable, inputs: Inputs) -> InputTable:
    """With each row's range as `dates`, and as `first_date` and `last_date`; or as its `date`, if it is one day."""
    if inputs.ignores("first_date"):
        return table
    table = _with_ends_from_one_cell(_with_ends_from_period(table))
    if not any(map(table.filled, ("first_date", "date", "month", "time", "arrival"))):
        table = _with_unread_ends(_with_weeks(table))
    if not (table.filled("first_date") and table.filled("last_date")):
        return table
    first, last = _ends(table)
    table.refuse(last < first, "last_date", "is before the first date")
    table.refuse((last - first).dt.total_days() > _LONGEST_DAYS, "last_date", "is over 100 years after the first date")
    header = table.headers["first_date"]
    if (first == last).all():
        return table.with_column("date", first.cast(pl.String), header).without("dates")
    table = table.with_column("first_date", first.cast(pl.String), header)
    table = table.with_column("last_date", last.cast(pl.String), table.headers["last_date"])
    return table.with_column("dates", pl.format("{}..{}", "first_date", "last_date"), "dates")


def _ends(table: InputTable) -> tuple[pl.Series, pl.Series]:
    """Read as one column, since the 31st of the last date tells the order of day and month for both."""
    for column in ("first_date", "last_date"):
        table.texts(column)
    both = pl.concat([table.frame, table.frame.with_columns(first_date="last_date")])
    days = replace(table, frame=both).dates("first_date")
    return days[: len(table)], days[len(table) :]


def _with_ends_from_period(table: InputTable) -> InputTable:
    """A start and an end that are dates, or moments several days apart."""
    cells = table.frame.select("start", "end").head(50).drop_nulls()
    if table.filled("first_date") or not cells.height or not all(is_date(cell) for row in cells.rows() for cell in row):
        return table
    ends = {"first_date": table.frame["start"], "last_date": table.frame["end"]}
    if cells["end"].str.contains(":").any():
        first, last = (table.dates(name, blank=True) for name in ("start", "end"))
        if not ((last - first).dt.total_days() > 1).any():
            return table
        # A period that ends at midnight does not include that day.
        ends["last_date"] = (last - timedelta(all(map(is_bare_date, cells["end"])))).cast(pl.String)
    for name, old in (("first_date", "start"), ("last_date", "end")):
        table = table.with_column(name, ends[name], table.headers[old]).without(old)
    return table.without("date")


def _with_ends_from_one_cell(table: InputTable) -> InputTable:
    def is_range(cell: str) -> bool:
        return bool(re.fullmatch(DATE_RANGE, cell))

    known = (name for name in ("dates", "date", "month", "season") if table.filled(name))
    if column := next((name for name in known if is_range(table.frame[name].drop_nulls()[0])), None):
        cells, header, table = table.frame[column], table.headers[column], table.without(column)
    elif not table.filled("date") and (found := holding(table, is_range)):
        cells, header = table.unread(found[:1]).to_series(), found[0]
    else:
        return table
    for name, group in (("first_date", 1), ("last_date", 2)):
        table = table.with_column(name, cells.str.extract(f"^{DATE_RANGE}$", group).fill_null(cells), header)
    return table


def _with_weeks(table: InputTable) -> InputTable:
    """Weeks such as `2025-W03`, or named by a date under a header such as `Week beginning`."""
    for header in holding(table, lambda cell: is_bare_date(cell) or re.fullmatch(_ISO_WEEK, cell)):
        cells, words = table.unread([header]).to_series(), set(header_words(header))
        if cells.str.contains(f"^{_ISO_WEEK}$").all():
            first = (cells.str.replace(_ISO_WEEK, "${1}-${2}-1")).str.to_date("%G-%V-%u", strict=False)
        elif "week" in words:
            first = table.with_column("first_date", cells, header).dates("first_date")
            first -= timedelta(6 if words & _LAST_WORDS else 0)
        else:
            continue
        table = table.with_column("first_date", first.cast(pl.String), header)
        return table.with_column("last_date", (first + timedelta(6)).cast(pl.String), header)
    return table


def _with_unread_ends(table: InputTable) -> InputTable:
    for first, last in permutations(holding(table, is_bare_date), 2):
        words = [set(header_words(header)) for header in (first, last)]
        if words[0] & _FIRST_WORDS and words[1] & _LAST_WORDS:
            if {"valid", "effective"} & words[0] and any(map(table.filled, AMOUNTS)):
                raise OptionNeededError(
                    f"{table.name}: its counts may be totals of the days from {first} to {last}",
                    others=[
                        ("--column", f"first_date={first}", "--column", f"last_date={last}"),
                        ("--column", "first_date="),
                    ],
                )
            cells = table.unread([first, last])
            return table.with_column("first_date", cells[first], first).with_column("last_date", cells[last], last)
    return table


def days_of_service(days: Iterable[date], weekdays: frozenset[int] | None, route: ImportedRoute) -> int:
    """Those of the days that are such weekdays, and on which the line runs as far as its timetable tells."""
    running: set[date] = set()
    if route.timetable:
        services = {service for trips in route.timetable.trips for service in trips.services}
        running = set(route.timetable.calendar.trips_by_date(services))
    served = {day.weekday() for day in running}
    days = [day for day in days if day.weekday() in (weekdays or served or range(7))]
    if not running or not served >= (weekdays or served):
        return len(days)
    first, last = min(running), max(running)
    return sum(day in running or not first <= day <= last for day in days)


def range_shares(
    table: InputTable, together: Sequence[InputTable], is_mean: bool, route: ImportedRoute, inputs: Inputs
) -> pl.Series:
    """For each row, its share of the mean day of all the ranges in which its stop was counted."""
    key = [*_PLACE, "dates"]
    ranges = pl.concat([each.frame.select(key) for each in together]).unique(maintain_order=True)
    _refuse_overlap(table, ranges)
    kinds = ranges.select("dates", "day_type").unique(maintain_order=True)
    days = [1 if is_mean else _days(dates, kind, route) for dates, kind in kinds.rows()]
    if not all(days):
        raise InputError(
            f"{table.name}: the line has no service in {kinds['dates'][days.index(0)]}; say with --days-covered how "
            "many days the totals cover"
        )
    ranges = ranges.join(kinds.with_columns(days=pl.Series(days)), on=kinds.columns, nulls_equal=True)
    # Where most stops have most ranges, one that lacks a row had nobody then. Else each was counted in its own.
    places = ranges.select(_PLACE).n_unique()
    if ranges.height > max(places, places * ranges["dates"].n_unique() / 2):
        ranges = ranges.with_columns((pl.col("days") * pl.col("dates").is_first_distinct()).sum().over("day_type"))
    else:
        ranges = ranges.with_columns(pl.sum("days").over(_PLACE))
    covered = table.frame.select(key).join(ranges, on=key, how="left", nulls_equal=True, maintain_order="left")["days"]
    spans = listed(table.frame["dates"].unique(maintain_order=True), 3)
    if is_mean:
        inputs.log.note("read", f"{table.name} holds a mean day of {spans}")
    else:
        inputs.log.note(
            "read" if route.timetable or table.filled("day_type") else "warning",
            f"{table.name} holds totals of {spans}, and is divided by the {listed(sorted(set(covered)), 3)} days of "
            "service in that time; --days-covered gives another number, such as 1 for a mean day",
        )
    return 1 / covered


def _days(dates: str, kind: str | None, route: ImportedRoute) -> int:
    first, last = map(date.fromisoformat, dates.split(".."))
    if kind and route.timetable and (days := route.timetable.calendar.count_dates(kind, first, last)):
        return days
    span = (first + timedelta(later) for later in range((last - first).days + 1))
    return days_of_service(span, day_type(kind) if kind else None, route)


def _refuse_overlap(table: InputTable, ranges: pl.DataFrame) -> None:
    for texts in ranges.group_by(_PLACE).agg(pl.col("dates").sort())["dates"].unique().sort().to_list():
        for one, other in pairwise(texts):
            if other.partition("..")[0] <= one.partition("..")[2]:
                raise OptionNeededError(
                    f"{table.name}: its ranges of dates {one} and {other} overlap, so riders would count twice",
                    others=[("--where", f"dates!={text}") for text in (one, other)],
                )
