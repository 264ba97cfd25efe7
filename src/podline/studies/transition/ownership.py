"""What a fleet costs to buy, to run for a year, and to own for its life; and the CO₂ of a year."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from podline.analysis.trips.investment import TripInvestment, fleet_of, investment_in, whole_spares
from podline.model.arrays import TOLERANCE
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_settings import TransitionAssumptions
from podline.studies.transition.further_days import ServiceDay, posts_in_all
from podline.studies.transition.scenarios import fuel_bus_upkeep_per_km
from podline.studies.trip_pool import TripRun


@dataclass(frozen=True)
class Operation:
    """What running takes, over a day or a year."""

    km: float
    paid_hours: float
    litres: float
    kwh: float
    co2_tonnes: float
    costs: Mapping[str, float]
    """By kind: drivers, upkeep, fuel, electricity, demand_charge and road_charges."""

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


@dataclass(frozen=True)
class Ownership:
    """A fleet that is bought now and run for `transition.life_years`. Each year's costs fall at its end."""

    buses: Mapping[str, int]
    spares: Mapping[str, int]
    """Both by type."""
    posts: Mapping[str, int]
    """Those built, by hub."""
    investment: TripInvestment
    days: float
    """Those of a year that `year` covers."""
    year: Operation
    battery_set: float
    """The price of a new battery for every bus."""
    assumed: TransitionAssumptions = field(repr=False)

    @property
    def new_batteries(self) -> float:
        """Their present value."""
        return self.battery_set * self.assumed.battery_sets

    @property
    def total(self) -> float:
        """The cost of ownership, as a present value."""
        return self.investment.total + self.assumed.annuity * self.year.cost + self.new_batteries

    @property
    def by_year(self) -> list[float]:
        """The present value of all that is spent up to the end of each year, from year 0."""
        assumed = self.assumed
        spent = [
            assumed.discount(year) * (self.year.cost + (self.battery_set if year in assumed.battery_years else 0))
            for year in range(1, assumed.life_years + 1)
        ]
        return list(accumulate(spent, initial=self.investment.total))

    @property
    def fuel_price(self) -> float | None:
        """Of a litre; None if no fuel is burnt."""
        return self.year.costs["fuel"] / self.year.litres if self.year.litres > TOLERANCE else None

    def fuel_price_to_equal(self, other: "Ownership") -> float | None:
        """At which this fleet would cost as much as one that burns no fuel, with both plans as they are."""
        if self.fuel_price is None:
            return None
        return self.fuel_price + (other.total - self.total) / (self.assumed.annuity * self.year.litres)


def operation(case: TripCase, days: Sequence[tuple[TripRun, float]]) -> Operation:
    """Of these runs, each so many times. `case` is the study's, and gives the assumptions."""
    assumed, upkeep_per_km = case.settings.transition, fuel_bus_upkeep_per_km(case)
    duties = [(duty, times) for run, times in days for duty in run.audit.duties]
    burning = [(duty.bus.per_km, times * duty.km) for duty, times in duties if not duty.bus.has_battery]
    fuel = math.fsum(max(0.0, per_km - upkeep_per_km) * km for per_km, km in burning)
    litres = math.fsum(km for _, km in burning) * assumed.litres_per_100_km / 100
    kwh = math.fsum(times * load.kwh for run, times in days for load in run.audit.loads.values())

    def summed(kind: str) -> float:
        return math.fsum(times * getattr(run.audit.costs, kind) for run, times in days)

    return Operation(
        km=math.fsum(times * duty.km for duty, times in duties),
        paid_hours=math.fsum(times * duty.paid_minutes for duty, times in duties) / 60,
        litres=litres,
        kwh=kwh,
        co2_tonnes=(litres * assumed.co2_kg_per_litre + kwh * assumed.co2_kg_per_kwh) / 1000,
        costs={
            "drivers": summed("drivers"),
            "upkeep": summed("distance") - fuel,
            "fuel": fuel,
            "electricity": summed("energy"),
            "demand_charge": summed("demand_charge"),
            "road_charges": summed("charges"),
        },
    )


def with_cost_of_ownership(case: TripCase, days: Sequence[ServiceDay]) -> TripCase:
    """With each `capital_days` set so that the cheapest day is also the cheapest fleet to own.

    A price is spread, with interest, over the days on which the fleet works, and a bus's over fewer days so as to pay
    for its new batteries too. A further day counts by its km, as a part of the main day.
    """
    assumed, main_km = case.settings.transition, sum(trip.km for trip in case.trips)
    km_shares = [sum(trip.km for trip in day.case.trips) / main_km if main_km else 1.0 for day in days]
    capital_days = assumed.annuity * sum(day.days_per_year * share for day, share in zip(days, km_shares, strict=True))
    changes = {"costs.capital_days": capital_days}
    for name, bus in case.settings.types.items():
        batteries = (bus.battery_kwh or 0) * assumed.battery_per_kwh * assumed.battery_sets
        share_of_bus = bus.per_unit / (bus.per_unit + batteries) if bus.per_unit else 1.0
        changes[f"types.{name}.capital_days"] = capital_days * share_of_bus
    return case.with_settings({key: float(f"{value:.6g}") for key, value in changes.items()})


def ownership(case: TripCase, base: TripRun, days: Sequence[ServiceDay]) -> Ownership:
    """Of the main day's run `base`, and of what the further days need besides. The main day comes first."""
    runs, buses = [day.runs[base.name] for day in days], Counter[str]()
    for run in runs:
        buses |= fleet_of(run.plan)
    posts, spares = posts_in_all(base, runs[1:]), whole_spares(case, buses)
    battery_kwh = sum((case.settings.types[name].battery_kwh or 0) * (buses[name] + spares[name]) for name in buses)
    return Ownership(
        buses=dict(buses),
        spares=spares,
        posts=posts,
        investment=investment_in(case, buses, posts),
        days=sum(day.days_per_year for day in days),
        year=operation(case, [(run, day.days_per_year) for run, day in zip(runs, days, strict=True)]),
        battery_set=battery_kwh * case.settings.transition.battery_per_kwh,
        assumed=case.settings.transition,
    )
