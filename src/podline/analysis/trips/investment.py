"""What a plan for a case of trips buys, at full price and with spares as whole buses, and what it costs to run."""

import math
from collections import Counter
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_cost import TripCost


class TypeCount(NamedTuple):
    running: int
    idle: int
    """In the plan with no work, as `min_units` may demand."""
    spares: int

    @property
    def planned(self) -> int:
        return self.running + self.idle


class TripInvestment(NamedTuple):
    buses: float
    spares: float
    posts: float
    sites: float

    @property
    def total(self) -> float:
        return sum(self)


def type_counts(case: TripCase, plan: Plan) -> dict[str, TypeCount]:
    """For each type that the plan uses.

    Spares are `spare_percent` of the whole fleet, rounded up, and go to the types by largest remainder, the
    dearer type first.
    """
    planned = Counter(duty.type for duty in plan.units)
    running = Counter(duty.type for duty in plan.units if any(each.kind != "charge" for each in duty.activities))
    used = [name for name in case.settings.types if planned[name]]
    shares = {name: planned[name] * case.settings.costs.spare_percent / 100 for name in used}
    spares = {name: math.floor(share + TOLERANCE) for name, share in shares.items()}
    left = math.ceil(sum(shares.values()) - TOLERANCE) - sum(spares.values())
    for name in sorted(used, key=lambda name: (spares[name] - shares[name], -case.settings.types[name].per_unit))[
        :left
    ]:
        spares[name] += 1
    return {name: TypeCount(running[name], planned[name] - running[name], spares[name]) for name in used}


def investment_of(case: TripCase, plan: Plan) -> TripInvestment:
    fleet = [(case.settings.types[name].per_unit, count) for name, count in type_counts(case, plan).items()]
    built = [(case.hubs[name], count) for name, count in plan.posts.items() if count]
    return TripInvestment(
        buses=sum(price * count.planned for price, count in fleet),
        spares=sum(price * count.spares for price, count in fleet),
        posts=sum(hub.per_post * count for hub, count in built),
        sites=sum(hub.per_site for hub, _ in built),
    )


def operating_cost(costs: TripCost) -> float:
    """Of a day."""
    return costs.drivers + costs.distance + costs.energy + costs.demand_charge + costs.charges
