"""What a plan for a case of trips buys, at full price and with spares as whole buses, and what it costs to run."""

import math
from collections import Counter
from collections.abc import Mapping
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


def fleet_of(plan: Plan) -> Counter[str]:
    """Buses by type, without spares."""
    return Counter(duty.type or "" for duty in plan.units)


def whole_spares(case: TripCase, buses: Mapping[str, int]) -> dict[str, int]:
    """For each type that has buses.

    Spares are `spare_percent` of the whole fleet, rounded up, and go to the types by largest remainder, the
    dearer type first.
    """
    types = case.settings.types
    shares = {name: buses[name] * case.settings.costs.spare_percent / 100 for name in types if buses.get(name)}
    spares = {name: math.floor(share + TOLERANCE) for name, share in shares.items()}
    left = math.ceil(sum(shares.values()) - TOLERANCE) - sum(spares.values())
    for name in sorted(shares, key=lambda name: (spares[name] - shares[name], -types[name].per_unit))[:left]:
        spares[name] += 1
    return spares


def type_counts(case: TripCase, plan: Plan) -> dict[str, TypeCount]:
    """For each type that the plan uses."""
    planned = fleet_of(plan)
    running = Counter(duty.type for duty in plan.units if any(each.kind != "charge" for each in duty.activities))
    spares = whole_spares(case, planned)
    return {name: TypeCount(running[name], planned[name] - running[name], spares[name]) for name in spares}


def investment_in(case: TripCase, buses: Mapping[str, int], posts: Mapping[str, int]) -> TripInvestment:
    """Those buses by type with their spares, and those new posts by hub."""
    types, built = case.settings.types, [(case.hubs[name], count) for name, count in posts.items() if count]
    return TripInvestment(
        buses=sum(types[name].per_unit * count for name, count in buses.items()),
        spares=sum(types[name].per_unit * count for name, count in whole_spares(case, buses).items()),
        posts=sum(hub.per_post * count for hub, count in built),
        sites=sum(hub.per_site for hub, _ in built),
    )


def investment_of(case: TripCase, plan: Plan) -> TripInvestment:
    return investment_in(case, fleet_of(plan), plan.posts)


def operating_cost(costs: TripCost) -> float:
    """Of a day."""
    return costs.drivers + costs.distance + costs.energy + costs.demand_charge + costs.charges
