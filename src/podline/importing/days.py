"""Which days count: the user's selection, and a feed's calendar."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from podline.formats.cells import DATE_ORDERS, parse_date
from podline.formats.headers import header_key
from podline.importing.log import Log, counted, listed
from podline.model.errors import InputError

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WORKING_DAYS = frozenset(range(5))
UNDATED = date(1, 1, 1)
"""Stands for the one day of a table that has no dates. It is a Monday, and the next stand for other weekdays."""
_GROUPS = {"weekdays": range(5), "weekends": range(5, 7), "all": range(7)}
_DAY_TYPES = {
    "w|wk|wd|wkd|wkdy|wky|mf|weekdays?|work(ing)?days?|normalweekday|mon(day)?(to)?fri(day)?": range(5),
    "a|s|sa": [5],
    "u|su|sun(day)?s?(and|or)?(public)?hol(iday)?s?": [6],
    "we|wknd|weekends?((and|or)?(public)?holidays?)?|sat(urday)?sun(day)?": [5, 6],
    "x|hol|(public)?holidays?": [],
}
_CALENDAR_DAYS = 800
_FRAGMENT_SHARE = 0.1


def is_undated(day: date) -> bool:
    return day.year == UNDATED.year


def day_type(text: str) -> frozenset[int] | None:
    """The days of the week that an agency means by `Weekday`, `SAT`, `W` and the like; none of them for a holiday."""
    kinds = [day_type(part) for part in re.split("[+,/&]", text) if part != text and len(part.strip()) > 2]
    if kinds[1:] and all(kinds):
        return frozenset(day for days in kinds for day in days or ())
    key = re.sub(r"^(average|avg|typical)|service$", "", header_key(text))
    for pattern, days in _DAY_TYPES.items():
        if re.fullmatch(pattern, key):
            return frozenset(days)
    first, last = (_weekday(part) for part in [*re.split("(?i)[-–]| to ", text), ""][:2])
    if first is not None and last is not None and first < last:
        return frozenset(range(first, last + 1))
    return None if (day := _weekday(key)) is None else frozenset([day])


def _weekday(text: str) -> int | None:
    key = header_key(text)
    return next((at for at, name in enumerate(WEEKDAYS) if key[2:] and f"{name}s".startswith(key)), None)


def day_type_name(days: Iterable[int]) -> str:
    """A text that `day_type` reads as these days."""
    numbers = sorted(days)
    names = [WEEKDAYS[day][:3].title() for day in numbers]
    return f"{names[0]}-{names[-1]}" if 2 < len(numbers) == numbers[-1] - numbers[0] + 1 else "+".join(names)


def given_date(text: str | date, option: str) -> date:
    days = {parse_date(str(text)[:10] if isinstance(text, date) else text, order) for order in DATE_ORDERS} - {None}
    if len(days) != 1 or (day := days.pop()) is None:
        raise InputError(f"{option}: write '{text}' as a date such as 2024-06-04")
    return day


@dataclass(frozen=True)
class DaySelection:
    """Days of the week and ranges of dates; where both are given, a day must be in both."""

    text: str
    weekdays: frozenset[int] = frozenset()
    ranges: tuple[tuple[date, date], ...] = ()

    def __contains__(self, day: date) -> bool:
        in_range = not self.ranges or any(first <= day <= last for first, last in self.ranges)
        return in_range and (not self.weekdays or day.weekday() in self.weekdays)

    @classmethod
    def parse(cls, text: str) -> "DaySelection":
        weekdays: set[int] = set()
        ranges = []
        for word in map(str.strip, text.lower().split(",")):
            named = [number for number, name in enumerate(WEEKDAYS) if len(word) > 2 and f"{name}s".startswith(word)]
            if word in _GROUPS or named:
                weekdays.update(named or _GROUPS[word])
            elif word[:1].isdigit():
                first, _, last = word.partition("..")
                ranges.append((given_date(first, "--days"), given_date(last or first, "--days")))
            else:
                raise InputError(
                    f"--days: '{word}' is none of weekdays, weekends, all, a day such as sat, a date, or DATE..DATE"
                )
        return cls(text, frozenset(weekdays), tuple(ranges))

    @classmethod
    def like(cls, day: date | None) -> "DaySelection":
        """The days that usually have the same timetable as that one; weekdays if there is none."""
        return cls.parse("weekdays" if day is None or day.weekday() in WORKING_DAYS else f"{WEEKDAYS[day.weekday()]}s")


def choose_days(
    totals: Mapping[date, float],
    empty: Collection[date],
    asked: DaySelection | None,
    usual: DaySelection,
    log: Log,
    *,
    fragments: bool,
) -> list[date]:
    """The days of ridership to keep, given the boardings of those with passengers.

    `fragments` also drops days that hold very few.
    """
    if any(map(is_undated, totals)):
        if not all(map(is_undated, totals)) or (asked and asked.ranges):
            need = "--days needs" if asked and asked.ranges else "some ridership has dates, so all of it needs"
            raise InputError(f"{need} a date in every row; name the column with --column date=HEADER")
        return sorted(totals)
    selection = asked or usual
    busy = sorted(totals)
    if not busy:
        raise InputError(f"the ridership holds no passengers on this line. {dropped_so_far(log)}".strip())
    log.count("dropped", len(empty), "day", f"with trips but no passengers: {listed(sorted(empty))}")
    kept = [day for day in busy if day in selection]
    if not kept and asked:
        raise InputError(f"--days {asked.text}: the ridership has passengers only on {date_ranges(busy)}")
    if not kept:
        log.note("assumed", f"the ridership has no {usual.text}, so all its days are used")
        kept = busy
    for first, last in selection.ranges:
        if not any(first <= day <= last for day in kept):
            log.note("dropped", f"{first}{'' if first == last else f' to {last}'} in --days, which has no passengers")
    others = [day for day in busy if day not in kept]
    why = f"on {counted(len(others), 'day')} other than {selection.text} (--days selects): {listed(others, 5)}"
    log.drop(left_out := sum(totals[day] for day in others), why, chosen=True)
    if others and not left_out:
        log.note("dropped", f"the counts {why}")
    typical = float(np.median([totals[day] for day in kept]))
    if fragments and not selection.ranges and typical >= 100:
        thin = [day for day in kept if totals[day] < _FRAGMENT_SHARE * typical]
        log.drop(
            sum(totals[day] for day in thin),
            f"on days with under a tenth of the usual number: {listed(thin)}",
            chosen=True,
        )
        kept = [day for day in kept if day not in thin]
    return kept


def dropped_so_far(log: Log) -> str:
    causes = [note.text for note in log.notes if note.kind == "dropped"]
    return f"Dropped: {'; '.join(causes)}" if causes else ""


def date_ranges(days: Sequence[date]) -> str:
    runs: list[list[date]] = []
    for day in days:
        if runs and (day - runs[-1][1]).days == 1:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return listed(str(first) if first == last else f"{first} to {last}" for first, last in runs)


@dataclass(frozen=True)
class Calendar:
    weekly: Mapping[str, tuple[date, date, tuple[bool, ...]]]
    """By service: its first and last date, and whether it runs on each day of the week."""
    exceptions: Mapping[str, Mapping[date, bool]]

    def runs(self, service: str, day: date) -> bool:
        first, last, week = self.weekly.get(service, (date.max, date.min, ()))
        return self.exceptions.get(service, {}).get(day, first <= day <= last and week[day.weekday()])

    def dates(self, service: str) -> list[date]:
        """The dates on which a service runs; of one without an end in sight, those of its first two years."""
        first, last, _ = self.weekly.get(service, (date.max, date.min, ()))
        span = (first + timedelta(days) for days in range(min((last - first).days + 1, _CALENDAR_DAYS)))
        return sorted(day for day in {*span, *self.exceptions.get(service, ())} if self.runs(service, day))

    def count_dates(self, service: str, start: date, end: date) -> int:
        first, last, week = self.weekly.get(service, (date.max, date.min, (False,) * 7))
        first, last = max(first, start), min(last, end)
        usual = int(np.busday_count(first, np.datetime64(last) + 1, list(week))) if first <= last and any(week) else 0
        changes = self.exceptions.get(service, {}).items()
        return usual + sum(
            runs - (first <= day <= last and week[day.weekday()]) for day, runs in changes if start <= day <= end
        )

    def trips_by_date(self, services: Iterable[str]) -> Counter[date]:
        """Given the service of each trip."""
        trips: Counter[date] = Counter()
        for service, number in Counter(services).items():
            trips.update(dict.fromkeys(self.dates(service), number))
        return trips


def typical_date(trips: Mapping[date, int], selection: DaySelection) -> date:
    """A selected day with the number of trips that most such days have, so neither a holiday nor a special event."""
    days = [day for day in trips if day in selection]
    weekdays = selection.weekdays or {first.weekday() for first, _ in selection.ranges}
    days = days or [day for day in trips if day.weekday() in weekdays] or list(trips)
    frequency = Counter(trips[day] for day in days)
    return min(days, key=lambda day: (-frequency[trips[day]], -trips[day], day.weekday() not in (1, 2, 3), day))
