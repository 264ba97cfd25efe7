"""The night: what each depot must refill, and who stands on which post when."""

from collections import defaultdict
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.case import Case
from podline.model.cost import refill_kwh
from podline.model.plan import Plan


class NightCharge(NamedTuple):
    """One unit on one post, at full power."""

    unit: int
    """Its position in `Plan.units`."""
    post: int
    """Counted from 1."""
    start: float
    end: float
    """Minutes of the day. The night begins where the horizon ends, so they may pass 24:00."""
    kwh: float


class DepotNight(NamedTuple):
    depot: str
    units: tuple[int, ...]
    """Those that end the day here, as positions in `Plan.units`."""
    kwh: float
    posts: int
    """Those that exist and those built."""
    most_kwh: float
    """What those posts can give in the night."""
    fits: bool
    """Always so in a checked plan with `night.recharge`."""
    charges: tuple[NightCharge, ...]
    """By post and time; none unless it `fits`. A unit has at most two, which never overlap."""


def night_schedule(case: Case, plan: Plan) -> tuple[DepotNight, ...]:
    """For each depot. It is worked out without `night.recharge` too, to show whether the day could be repeated."""
    needs: dict[str, dict[int, float]] = defaultdict(dict)
    for unit, duty in enumerate(plan.units):
        needs[duty.last_hub][unit] = refill_kwh(case, duty)
    nights = []
    for depot in case.depots:
        hub, here = case.hubs_by_name[depot], needs[depot]
        posts, kwh = hub.posts + plan.posts.get(depot, 0), sum(here.values())
        post_kwh = hub.power_kw * case.night_hours
        fits = kwh <= posts * post_kwh + TOLERANCE and max(here.values(), default=0) <= post_kwh + TOLERANCE
        charges = _charges(case, here, posts, hub.power_kw) if fits and posts and post_kwh else ()
        nights.append(DepotNight(depot, tuple(here), kwh, posts, posts * post_kwh, fits, charges))
    return tuple(nights)


def _charges(case: Case, needs: dict[int, float], posts: int, power_kw: float) -> tuple[NightCharge, ...]:
    """Each unit whole on the emptiest post, longest first, if that fits. Otherwise McNaughton's wrap-around rule.

    That rule fills post after post. A unit that runs past the night's end gets the rest at the start of the next post,
    and is off that post in time because it needs no more than one night.
    """
    post_kwh, dusk = power_kw * case.night_hours, case.settings.horizon.end_minute
    units = sorted((unit for unit in needs if needs[unit] > TOLERANCE), key=lambda unit: -needs[unit])

    def charge(unit: int, post: int, given: float, kwh: float) -> NightCharge:
        return NightCharge(unit, post + 1, dusk + 60 * given / power_kw, dusk + 60 * (given + kwh) / power_kw, kwh)

    loads, charges = [0.0] * min(posts, len(units)), []
    for unit in units:
        post = loads.index(min(loads))
        charges.append(charge(unit, post, loads[post], needs[unit]))
        loads[post] += needs[unit]
    if max(loads, default=0) <= post_kwh + TOLERANCE:
        return tuple(sorted(charges, key=lambda each: (each.post, each.start)))

    post, given, charges = 0, 0.0, []
    for unit in units:
        left = needs[unit]
        if given + left > post_kwh + TOLERANCE and post + 1 < posts:
            if (room := post_kwh - given) > 0:
                charges.append(charge(unit, post, given, room))
                left -= room
            post, given = post + 1, 0.0
        charges.append(charge(unit, post, given, left))
        given += left
    return tuple(charges)
