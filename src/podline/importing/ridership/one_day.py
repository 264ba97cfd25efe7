"""Rows without dates: choosing their day type and season, and dividing totals by the days that they cover."""

import calendar
import re
from dataclasses import replace
from datetime import date, timedelta
from itertools import compress

import polars as pl

from podline.formats.cells import DATE_ORDERS, parse_date
from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.days import UNDATED, DaySelection, day_type, day_type_name
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import Inputs
from podline.importing.log import counted, listed
from podline.importing.ridership.calendar_words import DATE_RANGE, YEAR, days_of_month, days_of_season, month_of
from podline.importing.ridership.date_ranges import days_of_service, range_shares
from podline.importing.ridership.labels import has_time_stamps
from podline.importing.ridership.series import LONGER_WORDS, MEAN_WORDS, SPAN_DAYS
from podline.importing.ridership.times import PART, SAMPLE_DAY, SHARE
from podline.importing.ridership.unread import header_words
from podline.model.errors import InputError

_MOST_VALUES = 1000
_MOST_CHOICES = 4
_LABEL_WORDS = {"calendar", "fiscal", "id", "iso", "name", "no", "nr", "num", "number"}


def count_header(table: InputTable) -> str:
    return next((table.headers[name] for name in ("boardings", "alightings", "passengers") if table.filled(name)), "")


def is_mean(table: InputTable) -> bool:
    return bool(re.search("avg|average|^ave|mean|daily|perday|pertrip", header_key(count_header(table))))


def _is_mean_day(table: InputTable) -> bool:
    """By its header, or by the title above it."""
    says_total = "total" in header_key(count_header(table))
    return is_mean(table) or (not says_total and bool(re.search(MEAN_WORDS, table.title)))


def for_one_day(
    tables: list[InputTable], route: ImportedRoute, asked: DaySelection | None, inputs: Inputs
) -> list[InputTable]:
    """The rows of the days in question, with their `SHARE`, their `PART` and, if they have no date, their `SAMPLE_DAY`.

    Seasons, day types, months and ranges of dates are those of all the tables together.
    """
    tables = _with_spans_for_dates(tables, inputs)
    is_undated = [not table.filled("date") and not has_time_stamps(table) for table in tables]
    undated = list(compress(tables, is_undated))
    seasons, day_types, months = (_values(undated, column) for column in ("season", "day_type", "month"))
    ranged = [table for table in undated if table.filled("dates")]
    days = []
    for table, lacks_dates in zip(tables, is_undated, strict=True):
        table, weekdays = replace(table, frame=table.frame.with_columns(pl.lit("").alias(PART))), None
        if lacks_dates:
            _refuse_seasons(table, seasons, inputs)
            table = replace(table, frame=table.frame.with_columns(pl.coalesce("dates", "month", PART).alias(PART)))
            if table.filled("day_type"):
                table, weekdays = _of_day_type(table, day_types, route, asked, inputs)
        share: float | pl.Series = 1.0
        if not len(table):
            pass
        elif inputs.days_covered:
            inputs.log.note("read", f"the counts of {table.name} are divided by {counted(inputs.days_covered, 'day')}")
            share = 1 / inputs.days_covered
        elif table.filled("days") and not is_mean(table):
            spans = len(_values(ranged, "dates") or months) if lacks_dates else 1
            share = _by_stated_days(table, inputs) / max(spans, 1)
        elif lacks_dates and table.filled("dates"):
            chosen = table.frame["day_type"].unique().to_list()
            together = [
                each.where(pl.col("day_type").is_in(chosen).fill_null(True))
                for each in ranged
                if each.name != table.name
            ]
            share = range_shares(table, [table, *together], _is_mean_day(table), route, inputs)
        elif lacks_dates and table.filled("month"):
            share = _per_day_of_month(table, months, weekdays, route, inputs)
        elif lacks_dates and "record_use" not in table:
            _judge_as_one_day(table, weekdays, inputs)
        days.append(replace(table, frame=table.frame.with_columns(pl.lit(share).alias(SHARE))))
    return days


def _by_stated_days(table: InputTable, inputs: Inputs) -> pl.Series:
    days = table.numbers("days")
    table.refuse(days == 0, "days", "must be above 0")
    inputs.log.note("read", f"the counts of {table.name} are divided by its {table.headers['days']}")
    return 1 / days


def _values(tables: list[InputTable], column: str) -> list[str]:
    cells = (table.frame[column].drop_nulls().unique(maintain_order=True) for table in tables if table.filled(column))
    return list(dict.fromkeys(text for each in cells for text in each.head(_MOST_VALUES)))


def _judge_as_one_day(table: InputTable, weekdays: frozenset[int] | None, inputs: Inputs) -> None:
    """Ask, if anything says that the counts are of a week, a month or a year."""
    header = count_header(table)
    for words, days in LONGER_WORDS.items():
        if header_key(words) in header_key(header) and not re.search("daily|perday|perweekday", header_key(header)):
            raise _how_many_days(f"{table.name}: {header} holds totals of several days", days, weekdays, or_one=False)
    if header and not _is_mean_day(table):
        season = _season(table)
        if (length := days_of_season(season)) and not table.filled("trip"):
            question = f"{table.name}: {header} is of {season}, and may be its total or its mean day"
            raise _how_many_days(question, length, weekdays, or_one=True)
        for other in () if table.filled("trip") else table.other_headers:
            spans = set(header_words(other)) - _LABEL_WORDS
            if len(spans) == 1 and (length := SPAN_DAYS.get(spans.pop())):
                question = f"{table.name}: has a column {other}, so {header} may be its total or its mean day"
                raise _how_many_days(question, length, weekdays, or_one=True)
        if hint := re.search(f"(?i){'|'.join(LONGER_WORDS)}|{DATE_RANGE}", table.title):
            inputs.log.doubt(
                f"{table.name} is taken as one day, but its title says '{hint[0]}'; --days-covered says how many days "
                "its totals cover"
            )
    if not weekdays:
        more = "; --days-covered says how many its totals cover" if header else ""
        inputs.log.note("assumed", f"the ridership has no dates, so it is taken as one day{more}")


def _season(table: InputTable) -> str:
    """By its column, or by the header of the counts."""
    if not table.filled("season"):
        named = re.search(rf"(?<!\d){YEAR}(?!\d)", count_header(table))
        return named[0] if named else ""
    text = str(table.frame["season"].drop_nulls()[0])
    is_short_year = len(text) == 2 and header_key(table.headers["season"]) in ("year", "yr")
    return f"20{text}" if is_short_year else text


def _how_many_days(
    question: str, days: int, weekdays: frozenset[int] | None, *, or_one: bool, means: int = 1
) -> OptionNeededError:
    """For counts that span so many days of the calendar, or are the sum of so many `means`."""
    if weekdays:
        readings = {round(days * len(weekdays) / 7): f"each {day_type_name(weekdays)}"}
    else:
        readings = {days: "every day", round(days * 5 / 7): "Monday to Friday"}
    if or_one:
        readings[means] = "means of a day"
    meanings = ", ".join(f"{number} for {what}" for number, what in readings.items())
    return OptionNeededError(
        f"{question}. Say how many days of service the counts cover: about {meanings}",
        others=[("--days-covered", str(number)) for number in readings],
        complete=False,
    )


def _with_spans_for_dates(tables: list[InputTable], inputs: Inputs) -> list[InputTable]:
    """Totals are often dated by the first or last day of their month or year."""
    totals = [
        table.filled("date") and not any(map(table.filled, ("month", "time", "arrival", "trip"))) for table in tables
    ]
    texts = _values(list(compress(tables, totals)), "date")
    for order in [inputs.reading.date_order] if inputs.reading.date_order else DATE_ORDERS:
        days = [day for text in texts if (day := parse_date(re.split(r"[T ]\d\d?:", text)[0], order))]
        if len(days) < max(len(texts), 2):
            continue
        if all(day.day == 1 for day in days) or all(day == days_of_month(day.year, day.month)[-1] for day in days):
            column, form = ("month", "%Y-%m") if len({day.month for day in days}) > 1 else ("season", "%Y")
            spans = pl.col("date").replace({text: day.strftime(form) for text, day in zip(texts, days, strict=True)})
            return [
                table.with_column(column, spans, table.headers["date"]).without("date") if is_total else table
                for table, is_total in zip(tables, totals, strict=True)
            ]
        if days[2:] and len({day.weekday() for day in days}) == 1 and not inputs.days_covered:
            inputs.log.warn(
                f"every date in {tables[totals.index(True)].name} is a {days[0]:%A}, and each is taken as one day; if "
                "the counts are of weeks, say --days-covered 7"
            )
    return tables


def _refuse_seasons(table: InputTable, values: list[str], inputs: Inputs) -> None:
    if len(values) > 1 and table.filled("season") and not inputs.repeated_rows:
        header = table.headers["season"]
        latest = sorted(values, key=lambda text: ([int(number) for number in re.findall(r"\d+", text)], text))[::-1]
        raise OptionNeededError(
            f"{table.name}: its rows are of several {header}: {listed(values)}; choose one",
            others=[("--where", f"{header}={value}") for value in latest[:_MOST_CHOICES]],
            complete=len(values) <= _MOST_CHOICES,
        )


def _of_day_type(
    table: InputTable, texts: list[str], route: ImportedRoute, asked: DaySelection | None, inputs: Inputs
) -> tuple[InputTable, frozenset[int] | None]:
    header, log = table.headers["day_type"], inputs.log
    selection = asked or DaySelection.like(route.timetable.day if route.timetable else None)
    spelt: dict[str, str] = {}
    spellings = {text: spelt.setdefault(header_key(text), text) for text in texts}
    table = table.with_column("day_type", table.texts("day_type").replace(spellings), header)
    kinds = {text: _days_of_type(text, route) for text in spelt.values()}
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
            others=[("--where", f"{header}={text}") for text in chosen or kinds],
        )
    keep = table.frame["day_type"].is_in(list(chosen))
    others = listed(text for text in kinds if text not in chosen)
    log.count("dropped", (~keep).sum(), "row", f"of {header} {others}, since the case is for {selection.text} (--days)")
    log.note("read", f"the rows of {header} {listed(chosen)} are {'a day each' if sets[1:] else 'one day'}")
    stand_ins = {text: UNDATED + timedelta(min(days) if sets[1:] else 0) for text, days in chosen.items()}
    day = pl.col("day_type").replace_strict(stand_ins, return_dtype=pl.Date).alias(SAMPLE_DAY)
    return replace(table, frame=table.frame.filter(keep).with_columns(day)), sets[0]


def _days_of_type(text: str, route: ImportedRoute) -> frozenset[int] | None:
    """A day type may also be a service of the feed."""
    dates = route.timetable.calendar.dates(text) if route.timetable else []
    return frozenset(day.weekday() for day in dates) if dates and day_type(text) is None else day_type(text)


def _per_day_of_month(
    table: InputTable, months: list[str], weekdays: frozenset[int] | None, route: ImportedRoute, inputs: Inputs
) -> float:
    """A row's share of the mean day of all the months."""
    header = table.headers["month"]
    table.texts("month")
    is_monthly = bool(re.search("monthly|permonth", header_key(count_header(table))))
    if (_is_mean_day(table) and not is_monthly) or header_key(header) == "monthbeginning":
        inputs.log.note("read", f"{table.name} holds a mean day of {counted(len(months), 'month')}: {listed(months)}")
        return 1 / len(months)
    firsts = _first_days(months)
    if firsts is None:
        numbers = [found[1] for text in months if (found := month_of(text))]
        length = (
            sum(len(days_of_month(2001, n)) for n in numbers)
            if len(numbers) == len(months)
            else round(30.4 * len(months))
        )
        question = f"{table.name}: its counts are by {header}: {listed(months)}"
        raise _how_many_days(question, length, weekdays, or_one=True, means=len(months))
    days = days_of_service((day for first in firsts for day in days_of_month(first.year, first.month)), weekdays, route)
    if not days:
        raise InputError(f"{table.name}: say with --days-covered how many days its totals cover")
    inputs.log.warn(
        f"{table.name} is taken to hold totals of {header} {listed(months, 3)}, and is divided by the {days} days of "
        f"service in that time; --days-covered gives another number, such as {len(months)} for means of a day"
    )
    return 1 / days


def _first_days(months: list[str]) -> list[date] | None:
    named = [month_of(text) for text in months]
    readings: list[list[date | None]] = [[date(each[0], each[1], 1) if each and each[0] else None for each in named]]
    readings += [[parse_date(text[:10], order) for text in months] for order in DATE_ORDERS]
    for found in readings:
        firsts = [day for day in found if day and day.day == 1]
        if len(set(firsts)) == len(months):
            return firsts
    return None
