"""Other days of the year, such as Saturdays, run with the buses and posts that the main day buys."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from podline.analysis.trips.investment import fleet_of
from podline.model.errors import InputError
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_settings import TripHub
from podline.studies.transition.scenarios import fuel_types, with_diesel
from podline.studies.trip_pool import TripRun

_DAYS_IN_A_YEAR = 366
_SAME_PLACE_KM = 0.25
"""Imports of two days may name one terminus after different stops of it."""
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class ServiceDay:
    """A kind of day, and the runs that stand for it."""

    name: str
    case: TripCase = field(repr=False)
    runs: Mapping[str, TripRun] = field(default_factory=dict, repr=False)
    """By the name of the main day's run whose buses and posts are used."""

    @property
    def days_per_year(self) -> float:
        return self.case.settings.about.days_per_year

    def run_name(self, base: str, may_buy: bool) -> str:
        return f"{self.name}{', buying more' if may_buy else ''}: {base}"


def service_days(main: TripCase, further: Sequence[TripCase]) -> list[ServiceDay]:
    """The main day first, all still without runs. Raises if they do not fit together."""
    days: list[ServiceDay] = []
    for number, case in enumerate([main, *further], 1):
        if not isinstance(case, TripCase):
            raise InputError(f"{case.name}: is a case of lines, but a further day must be a case of trips")
        name = case.folder.resolve().name if case.folder else case.name
        days.append(ServiceDay(f"{name} ({number})" if any(day.name == name for day in days) else name, case))
    if (total := sum(day.days_per_year for day in days)) > _DAYS_IN_A_YEAR:
        counts = ", ".join(f"{day.days_per_year:g} for {day.name}" for day in days)
        raise InputError(f"the cases have {total:g} days a year ({counts}); set about.days_per_year in each case.toml")
    for day in days[1:]:
        if not any(main.hubs[hub].depot for hub in _main_hubs(day.case, main).values()):
            raise InputError(f"{day.name}: has no hub that is a depot of the main day, such as '{main.depots[0]}'")
        if unknown := {name for trip in day.case.trips for name in trip.types} - main.settings.types.keys():
            raise InputError(f"{day.name}: its trips name the type '{min(unknown)}', which the main day does not have")
    return days


def on_what_is_bought(day: TripCase, base: TripRun, may_buy: bool) -> TripCase:
    """The day's own trips, rules and prices, with the buses and posts of that run; and more of them if `may_buy`."""
    bought, types, hubs = fleet_of(base.plan), {}, {}
    for name, bus in base.case.settings.types.items():
        most = bus.max_units if may_buy else bought[name]
        types[name] = bus.model_copy(update={"min_units": bought[name], "max_units": most})
    for name, main_name in _main_hubs(day, base.case).items():
        hub, built = base.case.hubs[main_name], base.plan.posts.get(main_name, 0)
        equipped = {"posts": hub.posts + built, "max_posts": hub.max_posts - built if may_buy else 0}
        hubs[name] = hub.model_copy(update=equipped | ({"per_site": 0.0} if built else {}))
    case = replace(day, settings=day.settings.model_copy(update={"types": types, "hubs": hubs}))
    if any(bought[name] for name in fuel_types(case)):
        case = replace(case, trips=with_diesel(case).trips)
    return case.with_settings({"operations.keep_blocks": base.case.settings.operations.keep_blocks})


def posts_in_all(base: TripRun, further: Sequence[TripRun]) -> dict[str, int]:
    """By the main day's hubs: the posts that it builds, and those that any further day needs besides."""
    posts = dict(base.plan.posts)
    for run in further:
        for name, main_name in _main_hubs(run.case, base.case).items():
            needed = base.plan.posts.get(main_name, 0) + run.plan.posts.get(name, 0)
            posts[main_name] = max(posts.get(main_name, 0), needed)
    return {hub: count for hub, count in posts.items() if count}


def _main_hubs(day: TripCase, main: TripCase) -> dict[str, str]:
    """By hub of the day: the main day's depot or charging site that it is, by its name or else by its place."""
    sites = [name for name, hub in main.settings.hubs.items() if hub != TripHub()]
    matched = {name: name for name in sites if name in day.hubs}
    for site in sites:
        if site not in day.hubs and site in main.places:
            free = [hub for hub in day.hubs if hub in day.places and hub not in matched]
            km, nearest = min(((_km(day.places[hub], main.places[site]), hub) for hub in free), default=(math.inf, ""))
            if km <= _SAME_PLACE_KM:
                matched[nearest] = site
    return matched


def _km(one: tuple[float, float], other: tuple[float, float]) -> float:
    return _KM_PER_DEGREE * math.hypot(one[0] - other[0], (one[1] - other[1]) * math.cos(math.radians(one[0])))
