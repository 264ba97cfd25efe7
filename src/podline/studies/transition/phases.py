"""The phases on the way to a battery fleet.

They are planned backwards, each within what the next one has, so that no phase buys a bus or a post that a later one
does not need.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from podline.model.plan import Duty, Plan
from podline.model.trips.trip_case import TripCase
from podline.studies.transition.scenarios import fuel_types, with_diesel


def phase_sizes(percents: Sequence[float], fleet: int) -> list[int]:
    """The battery buses of each phase before the last, the latest first."""
    sizes = {max(1, math.floor(fleet * percent / 100 + 0.5)) for percent in percents}
    return sorted((size for size in sizes if size < fleet), reverse=True)


def part_of(buses: Mapping[str, int], size: int) -> dict[str, int]:
    """So many of these buses, with the types in the same proportions as nearly as whole buses allow."""
    total = sum(buses.values())
    part = {name: count * size // total for name, count in buses.items()}
    by_remainder = sorted(buses, key=lambda name: -(buses[name] * size % total))
    for name in by_remainder[: size - sum(part.values())]:
        part[name] += 1
    return part


def phase_case(case: TripCase, buses: Mapping[str, int], most_posts: Mapping[str, int]) -> TripCase:
    """Exactly those battery buses, at most those new posts, and diesel buses for the rest."""
    batteries = [name for name, bus in case.settings.types.items() if bus.has_battery]
    changes = {f"types.{name}.{key}": buses.get(name, 0) for name in batteries for key in ("min_units", "max_units")}
    changes |= {f"hubs.{name}.max_posts": most_posts.get(name, 0) for name in case.settings.hubs}
    return with_diesel(case).with_settings(changes)


def thinned(case: TripCase, later: Plan, buses: Mapping[str, int]) -> Plan:
    """The next phase's plan with diesel buses on its shortest duties: one to try, which may break a rule."""

    def trips_of(duty: Duty) -> list[str]:
        return [activity.trip for activity in duty.activities if activity.trip]

    left, units, fuel = Counter(buses), [], fuel_types(case)
    for duty in sorted(later.units, key=lambda duty: -sum(case.trips_by_id[trip].km for trip in trips_of(duty))):
        if left[duty.type or ""] > 0 or duty.type in fuel:
            left[duty.type or ""] -= 1
            units.append(duty)
        else:
            fitting = [name for name in fuel if all(case.trips_by_id[trip].allows(name) for trip in trips_of(duty))]
            driving = tuple(activity for activity in duty.activities if activity.kind != "charge")
            units.append(Duty(duty.depot, driving, (fitting or fuel)[0]))
    return Plan(later.posts, _chained(units), format=2)


def _chained(units: Sequence[Duty]) -> tuple[Duty, ...]:
    """The bus that is ready first takes the duty that begins first. If any order of the next day fits, this does."""
    groups = defaultdict(list)
    for position, duty in enumerate(units):
        if duty.activities:
            groups[duty.type, duty.depot].append(position)
    successors: dict[int, int] = {}
    for group in groups.values():
        by_end = sorted(group, key=lambda position: units[position].activities[-1].end)
        by_start = sorted(group, key=lambda position: units[position].activities[0].start)
        successors |= dict(zip(by_end, by_start, strict=True))
    return tuple(replace(duty, next=successors.get(position, position) + 1) for position, duty in enumerate(units))
