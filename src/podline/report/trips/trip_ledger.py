"""A plan for a case of trips in money: what is bought, what it costs to run, and the day's cost that is minimised."""

from podline.analysis.trips.investment import type_counts
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import TripAudit
from podline.report.ledger import Item, Ledger
from podline.report.text.numbers import counted, kilowatts, listed, price


def trip_ledger(case: TripCase, plan: Plan, audit: TripAudit) -> Ledger:
    """Purchases are at their full price, with spares as whole buses."""
    purchases = (*_buses(case, plan), *_chargers(case, plan))
    return Ledger(purchases, _operating(case, audit), case.settings.about.days_per_year, days=1)


def capital_of_a_day(case: TripCase, plan: Plan, audit: TripAudit) -> tuple[Item, ...]:
    """The prices spread over their days. With the ledger's operating cost they add up to the plan's cost."""
    settings, costs = case.settings, audit.costs
    lives = sorted({duty.bus.capital_days for duty in audit.duties})
    built = [count for count in plan.posts.values() if count]
    spread = _over([settings.costs.capital_days])
    buses = f"{plan.fleet:,} {_over(lives)}" if lives else "none"
    items = (
        Item("buses", "Buses", buses, costs.buses),
        Item("spares", "Spare buses", f"{settings.costs.spare_percent:g}\u00a0% of that", costs.spares),
        Item("posts", "New chargers", f"{sum(built):,} {spread}", costs.posts),
        Item("sites", "Grid connections", f"{len(built):,} {spread}", costs.sites),
    )
    return tuple(item for item in items if item.amount or item.kind == "buses")


def _over(lives: list[float]) -> str:
    return "over 1 day" if lives == [1] else f"over {listed([price(days) for days in lives])} days"


def _buses(case: TripCase, plan: Plan) -> list[Item]:
    items = []
    for name, count in type_counts(case, plan).items():
        each = case.settings.types[name].per_unit
        for kind, label, buses in (("buses", "Buses", count.planned), ("spares", "Spare buses", count.spares)):
            if buses:
                items.append(Item(kind, f"{label}, {name}", f"{buses:,} at {price(each)}", buses * each))
    return items


def _chargers(case: TripCase, plan: Plan) -> list[Item]:
    items = []
    built = [name for name in case.hubs if plan.posts.get(name)]
    for label, at_depot in (("Depot chargers", True), ("Chargers on the road", False)):
        if names := [name for name in built if case.hubs[name].depot == at_depot]:
            count = sum(plan.posts[name] for name in names)
            prices = sorted({case.hubs[name].per_post for name in names})
            each = price(prices[0]) + (f" to {price(prices[-1])}" if prices[1:] else "")
            total = sum(plan.posts[name] * case.hubs[name].per_post for name in names)
            items.append(Item("posts", label, f"{count:,} at {each}", total))
    if names := [name for name in built if case.hubs[name].per_site]:
        where = f"at {case.hub_name(names[0])}" if len(names) == 1 else f"at {counted(len(names), 'place')}"
        items.append(Item("sites", "Grid connections", where, sum(case.hubs[name].per_site for name in names)))
    return items


def _operating(case: TripCase, audit: TripAudit) -> tuple[Item, ...]:
    costs, duties = audit.costs, audit.duties
    km, kwh = sum(duty.km for duty in duties), sum(load.kwh for load in audit.loads.values())
    hours = sum(duty.paid_minutes for duty in duties) / 60
    billed_kw = sum(load.peak_kw for name, load in audit.loads.items() if case.hubs[name].per_peak_kw)
    per_km = "Upkeep" if all(duty.bus.has_battery for duty in duties) else "Upkeep and fuel"
    items = (
        Item("drivers", "Drivers", f"{hours:,.1f} paid hours", costs.drivers),
        Item("distance", per_km, f"{km:,.0f} km", costs.distance),
        Item("energy", "Electricity", f"{kwh:,.0f} kWh", costs.energy),
        Item("demand_charge", "Demand charge", f"on {kilowatts(billed_kw)} kW", costs.demand_charge),
        Item("charges", "Charging on the road", counted(sum(d.road_charges for d in duties), "charge"), costs.charges),
    )
    return tuple(item for item in items if item.amount)
