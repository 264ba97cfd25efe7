"""What a day of a case of trips costs."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

from podline.model.trips.duty_replay import DutyReplay
from podline.model.trips.hub_load import HubLoad
from podline.model.trips.trip_case import TripCase


@dataclass(frozen=True)
class TripCost:
    """The cost of one day, by kind. The kinds add up to `total`."""

    buses: float
    """Without `spares`."""
    spares: float
    posts: float
    sites: float
    """`per_site`, wherever posts are built."""
    demand_charge: float
    distance: float
    """`per_km`: upkeep, and the fuel of buses without a battery."""
    drivers: float
    charges: float
    """`per_charge`, away from a depot."""
    energy: float

    @property
    def total(self) -> float:
        return float(sum(astuple(self)))


def trip_cost(
    case: TripCase, posts: Mapping[str, int], duties: Sequence[DutyReplay], loads: Mapping[str, HubLoad]
) -> TripCost:
    costs = case.settings.costs
    buses = sum(duty.bus.per_unit / duty.bus.capital_days for duty in duties)
    built = [(case.hubs[name], count) for name, count in posts.items() if name in case.hubs and count > 0]
    return TripCost(
        buses=buses,
        spares=buses * costs.spare_percent / 100,
        posts=sum(hub.per_post * count for hub, count in built) / costs.capital_days,
        sites=sum(hub.per_site for hub, _ in built) / costs.capital_days,
        demand_charge=sum(case.hubs[name].per_peak_kw * load.peak_kw for name, load in loads.items()),
        distance=sum(duty.bus.per_km * duty.km for duty in duties),
        drivers=costs.per_vehicle_minute * sum(duty.paid_minutes for duty in duties),
        charges=costs.per_charge * sum(duty.road_charges for duty in duties),
        energy=sum(float(load.kw @ case.kwh_prices) for load in loads.values()) / 60,
    )
