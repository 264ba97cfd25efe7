"""The 12 m bus that is assumed wherever none is given: in comparisons, imports and examples.

Every figure is an assumption near published ones (docs/case-format.md). Prices are of the order paid in euros.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from podline.model.trips.trip_settings import BusType

CAPACITY = 80
"""Places, standing room included."""
BATTERY_KWH = 350
SOC_MIN_PERCENT = 15
SOC_MAX_PERCENT = 95
KWH_PER_KM = 1.15
"""Heating and all else included."""
PRICE = 550_000
CAPITAL_DAYS = 14 * 365
UPKEEP_PER_KM = 0.3
UPKEEP_PER_MINUTE = 0.2
"""For a case of lines, which prices running by the minute."""
DRIVER_PER_MINUTE = 0.42
DEPOT_POST_KW = 150
FAST_POST_KW = 300
MIDIBUS_SHARES = {"capacity": 0.6, "battery_kwh": 0.6, "kwh_per_km": 0.7, "price": 0.7, "running_cost": 0.75}
"""A midibus of about 9 m against this bus. These rest on no published figure."""

UNIT_SETTINGS = {
    "capacity": CAPACITY,
    "max_coupled": 1,
    "battery_kwh": BATTERY_KWH,
    "soc_min_percent": SOC_MIN_PERCENT,
    "soc_max_percent": SOC_MAX_PERCENT,
    "kwh_per_km": KWH_PER_KM,
    "aux_kwh_per_minute": 0,
}
"""The table `unit` of a case of lines."""
DEPOT_POST = {"power_kw": DEPOT_POST_KW, "per_post": 120_000}
FAST_POST = {"power_kw": FAST_POST_KW, "per_post": 300_000, "per_site": 270_000}

PRICE_PER_BATTERY_KWH = 200
_DIESEL_PRICE = 300_000
_FUEL_PER_KM = 0.6


def default_types() -> dict[str, "BusType"]:
    """The table `types` of a case of trips: this bus with a smaller and a larger battery, and a diesel bus."""
    # Imported here because `podline --help` shows the figures above, and should not wait for pydantic.
    from podline.model.trips.trip_settings import BusType

    def battery_bus(battery_kwh: float, max_charge_kw: float) -> BusType:
        return BusType(
            per_unit=PRICE + PRICE_PER_BATTERY_KWH * (battery_kwh - BATTERY_KWH),
            capital_days=CAPITAL_DAYS,
            per_km=UPKEEP_PER_KM,
            battery_kwh=battery_kwh,
            soc_min_percent=SOC_MIN_PERCENT,
            soc_max_percent=SOC_MAX_PERCENT,
            kwh_per_km=KWH_PER_KM,
            max_charge_kw=max_charge_kw,
        )

    return {
        "short_range": battery_bus(250, FAST_POST_KW),
        "long_range": battery_bus(500, DEPOT_POST_KW),
        "diesel": BusType(
            per_unit=_DIESEL_PRICE, capital_days=CAPITAL_DAYS, per_km=round(UPKEEP_PER_KM + _FUEL_PER_KM, 2)
        ),
    }
