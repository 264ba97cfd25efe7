"""The service day and the time or period of each row."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from podline.formats.cells import DAY_MINUTES, parse_clock
from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.days import UNDATED
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.known_columns import Inputs
from podline.importing.log import Log, listed
from podline.model.clock import clock_text
from podline.model.errors import InputError

SHARE = "share"
"""The column by which a row's counts are multiplied to give those of one day, or of one part of a period."""
PART = "part"
"""The column that tells apart rows whose shares add up: those of different months, or periods of the same hours."""
SAMPLE_DAY = "sample day"
"""The column that stands for the date of rows that have none."""
WHOLE_DAY = re.compile(r"(?i)(all|whole|full)?[ _-]?day|daily|24 ?h(ours)?")
_DAY_CHANGE_MINUTE = 3 * 60
_MORNING_MINUTE = 4 * 60
_MOMENT = r"\d{1,4}(?:[:h.]\d\d(?::\d\d)?)? ?(?:[ap]\.?m?\.?|h|시)?"
_RANGE = re.compile(rf"(?i)(?<![\d:])({_MOMENT})[ _]*(?:-|–|—|~|to|_)[ _]*({_MOMENT})(?![\d:])")
_PERIOD_WORDS = re.compile(
    r"((very|early|late|am|pm|off|inter|mid(day)?|peak|morning|afternoon|eve(ning)?|night|owl|base|school|xev|xnt))+"
)
_USUAL_HOURS = {
    "night|xnt|owl|late(?!.?(am|morn|after))": (22, 28),
    "ev(e|$)": (19, 22),
    "early(?!.?(pm|after))": (4, 6),
    "afternoon|(^|[^a-z])pm": (15, 19),
    "mid|inter|off|base|noon": (9, 15),
    "(^|[^a-z])am|morning": (6, 9),
}
"""Only for proposing the hours of a named period."""


def _moment(text: str) -> float | None:
    text = text.strip().lower().removesuffix("h").removesuffix("시").strip()
    if text.isascii() and text.isdigit():
        hours, minutes = divmod(int(text), 100) if len(text) > 2 else (int(text), 0)
        return 60 * hours + minutes if hours <= 30 and minutes < 60 else None
    return parse_clock(re.sub(r"(?<=[ap])$", "m", re.sub(r"^(\d\d?)\.(\d\d)\b", r"\1:\2", text)))


def parse_period(text: str) -> tuple[float, float | None] | None:
    """Start and end of `07:00-09:00`, `AM Peak (7-9)` or `0700-0859`; the start alone of `07:00` or `7`."""
    if match := _RANGE.search(text):
        start, end = map(_moment, match.groups())
        if start is None or end is None:
            return None
        if re.search("(?i)p", match[2]) and not re.search("(?i)[ap]", match[1]) and start + 720 < end:
            start += 720
        return start, float(int(end) + 1) if int(end) % 5 == 4 else end
    start = _moment(text)
    return None if start is None else (start, None)


def is_period(text: str) -> bool:
    """Whether it is hours, or a name such as `AM Peak`."""
    return bool(_PERIOD_WORDS.fullmatch(header_key(text)) or parse_period(text))


def _usual_hours(names: list[str]) -> dict[str, str] | None:
    """None unless every name tells its part of the day. Names of the same part divide it between them."""
    parts = [next((part for words, part in _USUAL_HOURS.items() if re.search(words, n.lower())), None) for n in names]
    hours: dict[str, str] = {}
    for part in set(parts):
        if part is None:
            return None
        sharing = [name for name, own in zip(names, parts, strict=True) if own == part]
        edges = np.linspace(60 * part[0], 60 * part[1], len(sharing) + 1).round()
        hours |= {name: f"{clock_text(edges[at])}-{clock_text(edges[at + 1])}" for at, name in enumerate(sharing)}
    return hours


def with_period_bounds(table: InputTable, inputs: Inputs) -> InputTable:
    """Turn `period` into `start` and `end`. A name that stands for several stretches shares its counts among them."""
    first = table.frame["time"].drop_nulls()[0] if table.filled("time") and not table.filled("period") else ""
    if _RANGE.fullmatch(first) or (
        first[:1].isalpha() and not re.search(r"\d{4}\b(?![-)])", first) and not table.filled("trip")
    ):
        table = table.with_column("period", pl.col("time"), table.headers["time"]).without("time")
    elif table.filled("start") and not table.filled("end") and _RANGE.fullmatch(table.frame["start"].drop_nulls()[0]):
        table = table.with_column("period", pl.col("start"), table.headers["start"]).without("start")
    if not table.filled("period") or any(map(table.filled, ("time", "start", "arrival", "trip", "trip_start"))):
        return table
    given, rows, unknown = {header_key(name): hours for name, hours in inputs.periods.items()}, [], []
    names = table.texts("period").unique(maintain_order=True).to_list()
    for name in names:
        stretches = [parse_period(name)]
        if header_key(name) in given:
            stretches = [parse_period(part) for part in re.split("[,+]", given[header_key(name)])]
            if not all(each and each[1] is not None for each in stretches):
                raise InputError(f"--period {name}={given[header_key(name)]}: write the hours as in 07:00-09:00")
        elif WHOLE_DAY.fullmatch(name) and len(names) == 1:
            return table.without("period")
        elif stretches == [None] or (name.isdigit() and not _are_hours(names)):
            unknown.append(name)
        lengths = [((end or 0) - start) % DAY_MINUTES or DAY_MINUTES for start, end in filter(None, stretches)]
        rows += [
            (name, clock_text(start), None if end is None else clock_text(end), length / sum(lengths))
            for (start, end), length in zip(filter(None, stretches), lengths, strict=True)
        ]
    if unknown:
        question = (
            f"{table.name}: {table.headers['period']} names the periods {listed(unknown, 20)}, but not their hours"
        )
        if (hours := _usual_hours(unknown)) is None:
            raise OptionNeededError(
                f"{question}. Give each with --period NAME=HH:MM-HH:MM; if they are no parts of the day, "
                "--column period= says so"
            )
        raise OptionNeededError(
            f"{question}. Those below are usual ones: put in the agency's",
            *(word for name in unknown for word in ("--period", f"{name}={hours[name]}")),
        )
    schema = {"period": pl.String, "start": pl.String, "end": pl.String, "portion": pl.Float64}
    frame = table.frame.drop("start", "end")
    frame = frame.join(pl.DataFrame(rows, schema, orient="row"), on="period", maintain_order="left")
    headers = {**table.headers, **dict.fromkeys(("start", "end"), table.headers["period"])}
    named = pl.when(pl.col("period").is_in([name for name in names if header_key(name) in given])).then("period")
    frame = frame.with_columns(pl.col(SHARE) * pl.col("portion"), pl.col(PART) + named.otherwise(pl.lit("")))
    return replace(table, frame=frame.drop("portion"), headers=headers)


def _are_hours(names: list[str]) -> bool:
    """Periods numbered 1 to 5 are not the hours after midnight."""
    return all(map(str.isdigit, names)) and (min(map(int, names)) > 3 or max(map(int, names)) > 12)


def periods(
    table: InputTable, column: str, route: ImportedRoute, inputs: Inputs
) -> tuple[pl.Series, pl.Series, pl.Series]:
    """Each row's day, start and end, where that column holds the starts of periods."""
    day, minute = service_times(table, column, route, inputs)
    refuse_undated(table, day, minute, column)
    if not table.filled("end"):
        gaps = minute.drop_nulls().unique().sort().diff().drop_nulls().to_numpy()
        starts = minute.drop_nulls().unique().sort()
        if len(gaps) and gaps.min() > 60 and len(starts) > 2 and header_key(table.headers[column]) != "hour":
            inputs.log.note("assumed", f"the periods in {table.name} have no end, so each lasts until the next")
            return day, minute, minute.replace(starts, starts + np.append(gaps, gaps.min()))
        lasts = min(float(gaps.min()), 60.0) if len(gaps) else 60.0
        inputs.log.note("assumed", f"the periods in {table.name} have no end, so each lasts {lasts:g} minutes")
        return day, minute, minute + lasts
    (first_day, first), (last_day, last) = (table.moments(name) for name in (column, "end"))
    overnight = (last < first) | (last_day > first_day).fill_null(False)
    length = last - first + overnight.cast(pl.Float64) * DAY_MINUTES
    table.refuse((length <= 0).fill_null(True), "end", "is not after the start")
    # A period that starts in the small hours and runs into the morning opens the day.
    opens = ((minute > first) & (first + length > max(_MORNING_MINUTE, _day_change(route, first) + 60))).cast(pl.Int32)
    minute -= opens * DAY_MINUTES
    day = table.dates("date").zip_with(opens > 0, day) if table.filled("date") else day
    return day, minute, minute + length


def or_sample_day(table: InputTable, day: pl.Series) -> pl.Series:
    return day.fill_null(table.frame[SAMPLE_DAY] if SAMPLE_DAY in table.frame.columns else UNDATED).alias("day")


def service_times(table: InputTable, column: str, route: ImportedRoute, inputs: Inputs) -> tuple[pl.Series, pl.Series]:
    """Each row's service day and its minutes since that day began; the small hours belong to the day before."""
    stamped, minute = table.moments(column)
    if (offsets := table.offsets(column)) is not None:
        stamped, minute = _local(table, stamped, minute, offsets, route, inputs.log)
    stated = table.dates("date") if table.filled("date") else stamped
    minute += (stamped - stated).dt.total_days().fill_null(0) * DAY_MINUTES
    table.refuse(~minute.is_between(-DAY_MINUTES, 2 * DAY_MINUTES), column, "is not within two days of its date")
    late = minute < _day_change(route, minute)
    if route.timetable and table.filled("trip"):
        # A trip of the timetable shows its own day, even on a line that runs all night.
        starts = {
            trip: start
            for trips in route.timetable.trips
            for trip, start in zip(trips.ids[::-1], np.fmin.reduce(trips.minutes, axis=1)[::-1].tolist(), strict=True)
        }
        scheduled = table.frame["trip"].replace_strict(starts, default=None, return_dtype=pl.Float64)
        late = (minute < scheduled - DAY_MINUTES * 2 / 3).zip_with((minute - scheduled + 180) % DAY_MINUTES < 480, late)
        late = late.fill_null(minute < _day_change(route, minute))
    late = late.fill_null(False)
    if column not in ("arrival", "scheduled"):
        inputs.log.count("assumed", late.sum(), "time", f"in the small hours in {table.name}, taken as after 24:00")
    moved = late if late.any() and _are_calendar_dates(table, stated, late) else late & stamped.is_not_null()
    day = (stated.cast(pl.Int32) - moved.cast(pl.Int32)).cast(pl.Date)
    return day.alias("day"), (minute + late.cast(pl.Float64) * DAY_MINUTES).alias(column)


def _day_change(route: ImportedRoute, minute: pl.Series) -> float:
    """The minute before which a time belongs to the evening before: 03:00, unless the line is running then."""
    if route.timetable:
        first, last = route.timetable.span
        if _DAY_CHANGE_MINUTE - 30 < last - DAY_MINUTES < first:
            return min(last - DAY_MINUTES + 120, (last - DAY_MINUTES + first) / 2)
        return max(min(_DAY_CHANGE_MINUTE, first - 30), 0)
    hours = set((minute // 60 % 24).drop_nulls().unique())
    idle = [hour for hour in range(4, 13) if not hours & {hour, hour + 1, hour + 2, hour + 3}]
    return idle[0] * 60 if hours >= {23, 2, 3} and idle else _DAY_CHANGE_MINUTE


def _are_calendar_dates(table: InputTable, day: pl.Series, late: pl.Series) -> bool:
    """A service date stays that of the evening. Calendar dates show themselves by a day of only small hours."""
    if header_key(table.headers.get("date", "")).startswith(("service", "operat")):
        return False
    return bool(set(day.filter(late).unique()) - set(day.filter(~late).unique()))


def _local(
    table: InputTable, day: pl.Series, minute: pl.Series, offsets: pl.Series, route: ImportedRoute, log: Log
) -> tuple[pl.Series, pl.Series]:
    """Times that state their offset from UTC, on the clocks of the feed's time zone."""
    if zone := route.about.get("timezone"):
        some_day = route.timetable.day if route.timetable else date.today()
        dated = day.fill_null(table.dates("date") if table.filled("date") else some_day)
        seconds = ((minute - offsets) * 60).round()
        moment = pl.lit(dated).cast(pl.Datetime("ms", "UTC")) + pl.duration(seconds=pl.lit(seconds))
        with suppress(pl.exceptions.ComputeError):
            local = pl.select(moment.dt.convert_time_zone(zone)).to_series()
            clock = (local.dt.time().cast(pl.Int64) / 60e9).fill_null(minute)
            if ((clock - minute).abs() > 0.5).any():
                how = "are UTC" if not offsets.abs().max() else "state their offset from UTC"
                log.note("repaired", f"the times in {table.name} {how}, and were converted to {zone}")
            return local.dt.date().fill_null(day).zip_with(day.is_not_null(), day), clock
    if not offsets.abs().max():
        log.note("to do", f"the times in {table.name} are marked as UTC but taken as local, for want of a time zone")
    elif np.ptp(offsets.drop_nulls().to_numpy()) > 60:
        log.warn(f"the times in {table.name} have different offsets from UTC, but no time zone says which is local")
    return day, minute


def refuse_undated(table: InputTable, day: pl.Series, minute: pl.Series, column: str) -> None:
    if day.null_count() < len(day):
        table.refuse(day.is_null() & minute.is_not_null(), column, "has no date, although other rows have")
