"""All that the answer, the page and the tables of a case of trips are made from, worked out once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from podline.analysis.trips.block_range import BlockRange, block_ranges
from podline.analysis.trips.bus_blocks import BusBlock, BusNight, bus_blocks, bus_nights
from podline.analysis.trips.investment import TypeCount, type_counts
from podline.model.plan import Plan, Summary
from podline.model.trips.hub_load import HubLoad
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import TripAudit, check_trips
from podline.model.trips.trip_settings import TripHub
from podline.report.findings import refuse_broken_plan
from podline.report.ledger import Item, Ledger
from podline.report.trips.trip_ledger import capital_of_a_day, trip_ledger


class ChargingPlace(NamedTuple):
    """A hub that has chargers, or gets some."""

    hub: str
    name: str
    settings: TripHub
    new: int
    load: HubLoad | None
    """None if no bus charges there."""

    @property
    def chargers(self) -> int:
        return self.settings.posts + self.new


@dataclass(frozen=True)
class TripFindings:
    """Of a plan that obeys every rule."""

    case: TripCase
    plan: Plan
    audit: TripAudit
    summary: Summary | None
    """None if the plan has none, or one that no longer fits it."""

    @cached_property
    def blocks(self) -> tuple[BusBlock, ...]:
        return bus_blocks(self.case, self.plan, self.audit)

    @cached_property
    def nights(self) -> list[BusNight]:
        return bus_nights(self.blocks)

    @cached_property
    def fleet(self) -> dict[str, TypeCount]:
        return type_counts(self.case, self.plan)

    @cached_property
    def places(self) -> list[ChargingPlace]:
        """The depots first, then by the energy drawn."""
        places = [
            ChargingPlace(name, self.case.hub_name(name), hub, self.plan.posts.get(name, 0), self.audit.loads.get(name))
            for name, hub in self.case.hubs.items()
        ]
        return sorted(
            (place for place in places if place.chargers),
            key=lambda place: (not place.settings.depot, -place.load.kwh if place.load else 0),
        )

    @cached_property
    def ledger(self) -> Ledger:
        return trip_ledger(self.case, self.plan, self.audit)

    @cached_property
    def capital(self) -> tuple[Item, ...]:
        return capital_of_a_day(self.case, self.plan, self.audit)

    @cached_property
    def ranges(self) -> tuple[BlockRange, ...]:
        return block_ranges(self.case)


def examine_trips(case: TripCase, plan: Plan) -> TripFindings:
    """Refuse a plan that breaks a rule. Keep its summary only if the replay agrees with it."""
    audit = check_trips(case, plan)
    if audit.ok:
        return TripFindings(case, plan, audit, plan.summary)
    audit = check_trips(case, replace(plan, summary=None))
    refuse_broken_plan(audit.violations)
    return TripFindings(case, plan, audit, None)
