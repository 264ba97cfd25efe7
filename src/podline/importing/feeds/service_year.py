"""On how many days of a year a feed runs the service of one day."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

from podline.importing.days import WORKING_DAYS, Calendar

_YEAR_DAYS = 365
_DIFFERENT_SHARE = 0.1
"""Two days have the same service if their trips, counted by route, differ by no more than this share."""


class ServiceYear(NamedTuple):
    days: int
    reason: str


def service_year(counts: Mapping[tuple[str, str], int], calendar: Calendar, day: date) -> ServiceYear:
    """`counts` are trips by service and route. A feed that covers less than a year is scaled up, weekday by weekday."""
    by_service: dict[str, Counter[str]] = defaultdict(Counter)
    for (service, route), number in counts.items():
        by_service[service][route] = number
    reach = range(max(day.toordinal() - _YEAR_DAYS + 1, 1), min(day.toordinal() + _YEAR_DAYS, date.max.toordinal()))
    services = {
        each: frozenset(service for service in by_service if calendar.runs(service, each))
        for each in {day, *map(date.fromordinal, reach)}
    }
    trips = {running: Counter[str]() for running in services.values()}
    for running, by_route in trips.items():
        for service in running:
            by_route.update(by_service[service])
    own = trips[services[day]]
    slack = _DIFFERENT_SHARE * own.total()
    alike = {running for running, other in trips.items() if (own - other).total() + (other - own).total() <= slack}
    # A stray service that outlasts the rest does not make the feed cover those dates.
    served = [each for each, running in services.items() if trips[running].total() > slack]
    last = date.fromordinal(
        min(max(served).toordinal(), max(min(served).toordinal() + _YEAR_DAYS - 1, day.toordinal()))
    )
    length = min((last - min(served)).days + 1, _YEAR_DAYS)
    covered = {each: services[each] in alike for each in (last - timedelta(days) for days in range(length))}
    reason = f"the feed runs this service on {sum(covered.values())} of the {length} days from {min(covered)} to {last}"
    if length == _YEAR_DAYS:
        return ServiceYear(sum(covered.values()), reason)
    shares = []
    for weekday in range(7):
        seen = [same for each, same in covered.items() if each.weekday() == weekday]
        shares.append(sum(seen) / len(seen) if seen else {weekday, day.weekday()} <= WORKING_DAYS)
    return ServiceYear(max(round(sum(shares) * _YEAR_DAYS / 7), 1), f"{reason}, and a year is taken to be like them")
