"""A plan in cash, with no weights and no riders' time: what is bought once, and what it costs to run."""

from dataclasses import dataclass
from typing import NamedTuple

from podline.model.case import Case
from podline.model.cost import Cost, plan_cost, refill_kwh
from podline.model.plan import Plan
from podline.report.text.numbers import counted, listed, price
from podline.report.text.vocabulary import Wording

COST_KINDS = {
    "units": "Units",
    "spares": "Spare units",
    "posts": "Fast posts",
    "connections": "Grid connections",
    "running": "Running and turning",
    "crew": "Crew",
    "deadhead_crew": "Crew on empty runs",
    "ended_trips": "Trips ended early",
    "uncoupling": "Uncoupling on the way",
    "charges": "Charging sessions",
    "energy": "Energy charged by day",
    "night_energy": "Energy charged overnight",
    "waiting": "Queueing",
    "unserved": "Left unserved",
    "operator": "Operator in all",
    "passengers": "Riders in all",
    "total": "Total",
}
"""The attributes of a `Cost`, and their names in tables."""
CAPITAL_KINDS = ("units", "spares", "posts", "connections")
OPERATING_KINDS = ("running", "crew", "deadhead_crew", "ended_trips", "uncoupling", "charges", "energy", "night_energy")


class Item(NamedTuple):
    kind: str
    label: str
    detail: str
    """How much of what."""
    amount: float


@dataclass(frozen=True)
class Ledger:
    purchases: tuple[Item, ...]
    """At their full price."""
    operating: tuple[Item, ...]
    """For one day."""
    days_per_year: float
    days: int
    """Those that the horizon spans: one, unless it is far longer than 24 hours."""

    @property
    def investment(self) -> float:
        return sum(item.amount for item in self.purchases)

    @property
    def per_day(self) -> float:
        return sum(item.amount for item in self.operating)

    @property
    def per_year(self) -> float:
        return self.per_day * self.days_per_year


def kinds_priced(case: Case) -> list[str]:
    """The keys of `COST_KINDS`, less the optional kinds that this case does not use."""
    costs = case.settings.costs
    used = {
        "spares": costs.spare_percent,
        "connections": any(station.per_site for station in case.stations.values()),
        "crew": costs.per_vehicle_minute,
        "deadhead_crew": costs.per_deadhead_minute,
        "ended_trips": costs.per_ended_trip,
        "uncoupling": costs.per_uncoupling,
        "night_energy": case.settings.night.recharge,
    }
    return [kind for kind in COST_KINDS if used.get(kind, True)]


def ledger_of(case: Case, plan: Plan) -> Ledger:
    settings, say = case.settings, Wording(case)
    # With a weight of nothing, the weighted cost no longer holds the money.
    weighted = case if settings.weights.operator else case.with_settings({"weights.operator": 1})
    cost, weight = plan_cost(weighted, plan), weighted.settings.weights.operator
    days = max(1, round(case.steps * settings.horizon.step_minutes / (24 * 60)))
    details = _purchase_details(case, plan, say) | _operating_details(case, plan, cost, weight, days, say)
    labels, priced = COST_KINDS | {"spares": "Spares", "posts": "Posts"}, kinds_priced(case)

    def items(kinds: tuple[str, ...], factor: float) -> tuple[Item, ...]:
        return tuple(
            Item(kind, say(labels[kind]), details[kind], getattr(cost, kind) / weight * factor)
            for kind in kinds
            if kind in priced
        )

    purchases, operating = items(CAPITAL_KINDS, settings.costs.capital_days), items(OPERATING_KINDS, 1 / days)
    return Ledger(purchases, operating, settings.about.days_per_year, days)


def _purchase_details(case: Case, plan: Plan, say: Wording) -> dict[str, str]:
    costs, built = case.settings.costs, {hub: posts for hub, posts in plan.posts.items() if posts}
    by_price: dict[float, int] = {}
    for hub, posts in built.items():
        by_price[case.stations[hub].per_post] = by_price.get(case.stations[hub].per_post, 0) + posts
    connected = [hub for hub in built if case.stations[hub].per_site]
    return {
        "units": f"{plan.fleet:,} × {price(costs.per_unit)}",
        "spares": f"{costs.spare_percent:g}\u00a0% of the price of the {say('units')}",
        "posts": listed([f"{posts} × {price(each)}" for each, posts in by_price.items()], 3) or "none",
        "connections": f"at {listed(connected, 3)}" if connected else "none",
    }


def _operating_details(case: Case, plan: Plan, cost: Cost, weight: float, days: int, say: Wording) -> dict[str, str]:
    costs, activities = case.settings.costs, [activity for duty in plan.units for activity in duty.activities]
    moving_steps = sum(activity.end - activity.start for activity in activities if activity.kind != "charge")
    charges = [activity.kwh for activity in activities if activity.kind == "charge"]

    def paid_for(amount: float, each: float) -> float:
        return amount / weight / each / days if each else 0.0

    return {
        "running": say.count(moving_steps * case.settings.horizon.step_minutes / 60 / days, "unit hour"),
        "crew": say.count(paid_for(cost.crew, 60 * costs.per_vehicle_minute), "vehicle hour"),
        "ended_trips": counted(paid_for(cost.ended_trips, costs.per_ended_trip), "trip"),
        "deadhead_crew": counted(paid_for(cost.deadhead_crew, 60 * costs.per_deadhead_minute), "hour"),
        "uncoupling": counted(paid_for(cost.uncoupling, costs.per_uncoupling), "time"),
        "charges": counted(len(charges) / days, "charge"),
        "energy": f"{sum(charges) / days:,.0f} kWh",
        "night_energy": f"{sum(refill_kwh(case, duty) for duty in plan.units) / days:,.0f} kWh",
    }
