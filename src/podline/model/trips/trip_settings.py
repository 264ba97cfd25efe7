"""Every key of `case.toml` in a case of trips, declared once with its default and meaning."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from podline.model.clock import clock_minutes
from podline.model.errors import did_you_mean
from podline.model.settings import About, Amount, Clock, Count, SettingError, Table, changed_settings

BATTERY_KEYS = (
    "battery_kwh",
    "soc_min_percent",
    "soc_max_percent",
    "kwh_per_km",
    "aux_kwh_per_minute",
    "max_charge_kw",
)
"""The keys of a type that mean nothing for a bus that burns fuel."""


class TripOperations(Table):
    layover_minutes: Amount = Field(0, description="Least rest after a trip that names none of its own")
    layover_percent: Amount = Field(0, description="The same as a share of the trip's minutes; the greater holds")
    plug_minutes: Amount = Field(1, description="Time before charging starts, away from a depot")
    unplug_minutes: Amount = Field(1, description="Time after charging ends, away from a depot")
    min_charge_minutes: Amount = Field(0, description="Least time on the post, away from a depot")
    keep_blocks: bool = Field(False, description="Whether the trips of one block_id stay together on one bus")


class TripCosts(Table):
    per_vehicle_minute: Amount = Field(0, description="The driver: cost of each minute that a bus is not at a depot")
    per_charge: Amount = Field(0, description="Fixed cost each time a bus charges away from a depot")
    per_kwh: Amount = Field(0.1361, description="Price of energy from midnight until the tariff's first entry")
    tariff: tuple[tuple[Clock, Amount], ...] = Field((), description="Pairs [time, price of a kWh from then on]")
    capital_days: Amount = Field(4380, gt=0, description="Days over which the prices of posts and sites are spread")
    spare_percent: Amount = Field(0, description="Buses bought in reserve, on top of those that run")

    @field_validator("tariff")
    @classmethod
    def _rises_within_a_day(cls, tariff: tuple[tuple[str, float], ...]) -> tuple[tuple[str, float], ...]:
        minutes = [clock_minutes(clock) for clock, _ in tariff]
        if any(early >= late for early, late in pairwise([*minutes, 24 * 60])):
            raise ValueError("the times must rise from pair to pair, and lie before 24:00, since the day repeats")
        return tariff


class BusType(Table):
    per_unit: Amount = Field(description="Price of one bus")
    capital_days: Amount = Field(4380, gt=0, description="Days over which that price is spread")
    per_km: Amount = Field(0, description="Upkeep, and fuel for a bus without a battery")
    battery_kwh: Amount | None = Field(None, gt=0, description="Size of the battery; left out if the bus burns fuel")
    soc_min_percent: Amount = Field(15, le=100, description="The state of charge never falls below this")
    soc_max_percent: Amount = Field(95, le=100, description="State of charge at the start, and the most allowed")
    kwh_per_km: Amount = Field(1.15, description="Energy for driving")
    aux_kwh_per_minute: Amount = Field(0, description="Energy for everything else, on a trip or a deadhead")
    max_charge_kw: Amount | None = Field(None, description="The most that this bus takes; no limit if left out")
    min_units: Count = Field(0, description="Fewest buses of this type to buy")
    max_units: Count | None = Field(None, description="Most buses of this type to buy; no limit if left out")

    @model_validator(mode="after")
    def _can_be_bought_and_run(self) -> Self:
        if self.has_battery and self.soc_min_percent >= self.soc_max_percent:
            raise ValueError("soc_min_percent must be below soc_max_percent")
        if self.max_units is not None and self.min_units > self.max_units:
            raise ValueError(f"min_units, {self.min_units}, is above max_units, {self.max_units}")
        return self

    @property
    def has_battery(self) -> bool:
        return self.battery_kwh is not None

    @property
    def full_kwh(self) -> float:
        return (self.battery_kwh or 0.0) * self.soc_max_percent / 100

    @property
    def empty_kwh(self) -> float:
        return (self.battery_kwh or 0.0) * self.soc_min_percent / 100

    def kwh_used(self, km: float, minutes: float, energy_factor: float = 1.0) -> float:
        """By a trip or a deadhead; none for a bus that burns fuel."""
        return energy_factor * self.kwh_per_km * km + self.aux_kwh_per_minute * minutes if self.has_battery else 0.0


class TripHub(Table):
    depot: bool = Field(False, description="Whether buses are kept here")
    posts: Count = Field(0, description="Posts that exist already")
    max_posts: Count = Field(0, description="Most posts to build besides")
    power_kw: Amount = Field(0, description="Power of one post")
    per_post: Amount = Field(0, description="Price of one post here")
    per_site: Amount = Field(0, description="Price of building any post here at all: the grid connection")
    grid_kw: Amount | None = Field(None, description="The most that all posts here may draw; no limit if left out")
    per_peak_kw: Amount = Field(0, description="Demand charge for one day, on the highest mean over a quarter hour")
    curve: tuple[tuple[Amount, Amount], ...] = Field(
        (), description="Pairs [SoC percent, kW]: from that state of charge on, a post gives at most that power"
    )

    @field_validator("curve")
    @classmethod
    def _rises_in_soc(cls, curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(low[0] >= high[0] for low, high in pairwise(curve)) or any(soc > 100 for soc, _ in curve):
            raise ValueError("the SoC percentages must rise from pair to pair, up to 100 at most")
        return curve


class HardDay(Table):
    """The day against which reports and studies test a battery's range. It changes no rule of a plan."""

    energy_factor: Amount = Field(1.14, gt=0, description="Energy use on a hard day, as a multiple of the usual")
    battery_factor: Amount = Field(0.8, gt=0, le=1, description="Share of its capacity that an aged battery keeps")


class TransitionAssumptions(Table):
    """What `compare` assumes beyond the case's own prices. It changes no rule of the case."""

    life_years: Count = Field(14, ge=1, le=100, description="Years for which buses and posts are owned")
    discount_percent: Amount = Field(3, le=100, description="Discount rate a year, above inflation")
    battery_life_years: Count = Field(7, ge=1, description="Years after which a battery is replaced")
    battery_per_kwh: Amount = Field(200, description="Price of a new battery, for each kWh of its size")
    litres_per_100_km: Amount = Field(40, gt=0, description="What a bus without a battery burns")
    fuel_bus_upkeep_per_km: Amount | None = Field(
        None, description="The part of such a bus's per_km that is not fuel; a battery bus's per_km if left out"
    )
    fuel_per_litre: Amount | None = Field(
        None, description="Price of fuel, which then sets such a bus's per_km; it follows from per_km if left out"
    )
    co2_kg_per_litre: Amount = Field(2.68, description="From burning the fuel")
    co2_kg_per_kwh: Amount = Field(0.3, description="From making the electricity")
    phase_percents: tuple[Annotated[Amount, Field(gt=0, le=100)], ...] = Field(
        (25, 50, 100), max_length=10, description="Share of the battery fleet that is in service after each phase"
    )

    def discount(self, year: int) -> float:
        """The present value of 1 at the end of that year."""
        return (1 + self.discount_percent / 100) ** -year

    @property
    def annuity(self) -> float:
        """The present value of 1 in each year of the life."""
        return sum(map(self.discount, range(1, self.life_years + 1)))

    @property
    def battery_years(self) -> range:
        """Those at whose end the batteries are replaced."""
        return range(self.battery_life_years, self.life_years, self.battery_life_years)

    @property
    def battery_sets(self) -> float:
        """The present value of 1 in each of those years."""
        return sum(map(self.discount, self.battery_years))


class TripAbout(About):
    assumed: tuple[str, ...] = Field((), description="What is assumed rather than known; answers and reports say so")
    estimated_km_percent: Amount = Field(0, le=100, description="Share of the trips' km that is estimated")


class TripSettings(Table):
    """The whole of `case.toml`."""

    format: Literal[2] = Field(2, description="Version of the case format")
    name: str = Field("Unnamed timetable", description="Shown in answers and reports")
    operations: TripOperations = TripOperations()
    costs: TripCosts = TripCosts()
    hard_day: HardDay = HardDay()
    transition: TransitionAssumptions = TransitionAssumptions()
    about: TripAbout = TripAbout()
    types: dict[str, BusType] = Field(default_factory=dict)
    hubs: dict[str, TripHub] = Field(default_factory=dict)


def changed_trip_settings(settings: TripSettings, changes: Mapping[str, object]) -> TripSettings:
    """A copy with dotted keys set anew. `hubs.*.KEY` and `types.*.KEY` set it in each such table that there is."""
    spelt_out: dict[str, object] = {}
    for dotted, value in changes.items():
        table, _, rest = dotted.partition(".")
        name, _, key = rest.rpartition(".")
        if name == "*" and table == "hubs":
            spelt_out |= {f"hubs.{hub}.{key}": value for hub in settings.hubs}
        elif name == "*" and table == "types":
            # Setting every battery's size must not give the diesel bus a battery.
            names = [each for each, bus in settings.types.items() if bus.has_battery or key not in BATTERY_KEYS]
            spelt_out |= {f"types.{each}.{key}": value for each in names}
        elif table == "types" and name and name not in settings.types and f"types.{name}.per_unit" not in changes:
            raise SettingError(f"{dotted}: there is no such type. {did_you_mean(name, settings.types)}", (table, name))
        else:
            spelt_out[dotted] = value
    return changed_settings(settings, spelt_out)
