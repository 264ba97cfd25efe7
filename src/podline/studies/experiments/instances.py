"""Generated lines with the sizes and the parameters of the paper's instances. They are not its Beijing line."""

from dataclasses import replace

from podline.model.case import Case
from podline.model.generator import generate_case

_HOURS = {"A": 1.5, "B": 2, "C": 2.5, "D": 3, "E": 4, "F": 5}
SIZES = {f"{letter}_{sites}": (hours, sites) for letter, hours in _HOURS.items() for sites in (1, 2)}
SIZES |= {"G_1": (7, 2), "H_1": (15, 2)}
"""By name: the hours from 07:00, and the sites."""

_PAPER_SETTINGS = {
    "unit.battery_kwh": 90,
    "unit.kwh_per_km": 0.25,
    "unit.aux_kwh_per_minute": 0.042,
    "costs.per_unit": 50_000,
    "costs.per_post": 200_000,
    "costs.capital_days": 1,
    "costs.per_running_minute": 0.5,  # the paper gives none
    "costs.per_charge": 10,
    "costs.per_kwh": 0.1361,
    "weights.operator": 1,
    "weights.waiting": 10,
    "weights.unserved": 100,
}


def instance(name: str) -> Case:
    hours, sites = SIZES[name]
    case = generate_case(stops=17, hours=hours, sites=sites)
    depots = {f"hubs.{depot}.posts": 10 for depot in case.line.depots}
    fast = {f"hubs.{site}.power_kw": 600 for site in case.line.sites}
    return case.with_settings({"name": f"Generated line of size {name}", **_PAPER_SETTINGS, **depots, **fast})


def at_half_deviation(case: Case) -> Case:
    """The deterministic case on which the paper studies its column generation."""
    demand = tuple(row._replace(passengers=row.passengers + row.deviation / 2, deviation=0.0) for row in case.demand)
    return replace(case, demand=demand)
