"""The cases that a transition study solves: the timetable on diesel, and each way of running it on batteries."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from podline.model import default_bus
from podline.model.errors import InputError
from podline.model.trips.trip_case import TripCase

TODAY = "Diesel today"
NEW_DIESEL = "Diesel, new blocks"
_ADDED_TYPE = "assumed_diesel"


@dataclass(frozen=True)
class BatteryOption:
    """One way of running every trip on batteries."""

    keep_blocks: bool
    road_chargers: bool
    """Whether posts may be built away from the depots."""
    size: str | None = None
    """The only type that may be bought; None for any mix."""

    @property
    def name(self) -> str:
        blocks = "Kept blocks" if self.keep_blocks else "New blocks"
        chargers = "road chargers" if self.road_chargers else "depot only"
        return f"{blocks}, {chargers}" + (f", {self.size} only" if self.size else "")

    @property
    def demands(self) -> tuple[bool, bool, bool]:
        """What it asks of an agency, in the order in which that weighs: new blocks, sites, and a mixed fleet."""
        return not self.keep_blocks, self.road_chargers, self.size is None


def battery_types(case: TripCase) -> list[str]:
    """Those that may be bought."""
    return [name for name, bus in case.settings.types.items() if bus.has_battery and bus.max_units != 0]


def fuel_types(case: TripCase) -> list[str]:
    return [name for name, bus in case.settings.types.items() if not bus.has_battery]


def road_sites(case: TripCase) -> list[str]:
    return [name for name, hub in case.hubs.items() if hub.max_posts and not hub.depot]


def study_case(case: TripCase) -> TripCase:
    """With the default diesel bus where it has none, and with the fuel price of `transition` where it names one."""
    if not battery_types(case):
        raise InputError(
            "a transition study needs a type of bus with battery_kwh whose max_units is not 0, and posts for it; "
            "`podline example --trips` writes a case that has both"
        )
    if not fuel_types(case):
        name = _ADDED_TYPE if "diesel" in case.settings.types else "diesel"
        keys = default_bus.default_types()["diesel"].model_dump(exclude_unset=True) | {"max_units": 0}
        case = case.with_settings({f"types.{name}.{key}": value for key, value in keys.items()})
    assumed = case.settings.transition
    if assumed.fuel_per_litre is None:
        return case
    per_km = fuel_bus_upkeep_per_km(case) + assumed.fuel_per_litre * assumed.litres_per_100_km / 100
    return case.with_settings({f"types.{name}.per_km": per_km for name in fuel_types(case)})


def fuel_bus_upkeep_per_km(case: TripCase) -> float:
    """The part of such a bus's `per_km` that is not fuel."""
    if (given := case.settings.transition.fuel_bus_upkeep_per_km) is not None:
        return given
    return min(bus.per_km for bus in case.settings.types.values() if bus.has_battery)


def battery_options(case: TripCase) -> list[BatteryOption]:
    """The first is the one that forbids least, but for blocks that the case itself keeps."""
    keep = case.settings.operations.keep_blocks and bool(case.blocks)
    chargers = [True, False] if road_sites(case) else [False]
    sizes = battery_types(case) if len(battery_types(case)) > 1 else []
    return [
        *(BatteryOption(kept, road) for kept in ([keep, not keep] if case.blocks else [False]) for road in chargers),
        *(BatteryOption(keep, road, size) for size in sizes for road in chargers),
    ]


def on_batteries(case: TripCase, option: BatteryOption) -> TripCase:
    wanted = [option.size] if option.size else battery_types(case)
    changes = _without_types([name for name in case.settings.types if name not in wanted])
    if not option.road_chargers:
        changes |= {f"hubs.{site}.max_posts": 0 for site in road_sites(case)}
    return case.with_settings(changes | {"operations.keep_blocks": option.keep_blocks})


def on_diesel(case: TripCase, keep_blocks: bool) -> TripCase:
    batteries = [name for name, bus in case.settings.types.items() if bus.has_battery]
    return with_diesel(case).with_settings(_without_types(batteries) | {"operations.keep_blocks": keep_blocks})


def with_diesel(case: TripCase) -> TripCase:
    """With any number of the buses that burn fuel. They may run every trip, as they do today."""
    fuel = fuel_types(case)
    trips = tuple(
        trip if any(map(trip.allows, fuel)) else replace(trip, types=(*trip.types, *fuel)) for trip in case.trips
    )
    changes: dict[str, object] = {f"types.{name}.min_units": 0 for name in fuel}
    return replace(case, trips=trips).with_settings(changes | {f"types.{name}.max_units": None for name in fuel})


def _without_types(names: Collection[str]) -> dict[str, object]:
    return {f"types.{name}.{key}": 0 for name in names for key in ("min_units", "max_units")}
