"""A case: settings, lines and demand, and what a unit's activities take in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from podline.model.arrays import TOLERANCE, Floats
from podline.model.clock import clock_minutes
from podline.model.demand import DemandGrid, DemandRow, DepartureRow, FlowRow, Headway, spread_demand
from podline.model.errors import InputError, did_you_mean
from podline.model.limits import refuse_oversize
from podline.model.line import Direction, Leg, Line, Link, Stop
from podline.model.settings import HubSettings, LineSettings, SettingError, Settings, changed_settings

DEPOT_POWER_KW = 50.0
SITE_POWER_KW = 600.0

Heading = tuple[str, Direction]
"""A line's name and a direction."""


def usual_power_kw(is_depot: bool) -> float:
    return DEPOT_POWER_KW if is_depot else SITE_POWER_KW


@dataclass(frozen=True)
class Hub:
    """A hub with its defaults filled in."""

    name: str
    is_depot: bool
    most_posts: int
    """Those that exist and those that may be built, together."""
    power_kw: float
    """What a post gives, within `unit.max_charge_kw`."""
    can_wait: bool
    curve: tuple[tuple[float, float], ...]
    posts: int = 0
    """Those that exist."""
    per_post: float = 0.0
    per_site: float = 0.0
    spaces: int | None = None
    """None for no limit, as at every depot."""

    @property
    def max_posts(self) -> int:
        """The most that may be built."""
        return self.most_posts - self.posts


class Deadhead(NamedTuple):
    km: float
    steps: int
    kwh: float


class Run(NamedTuple):
    """One run of a leg."""

    served_steps: tuple[int, ...]
    """The step in which it enters each of the leg's segments."""
    end: int
    kwh: float


@dataclass(frozen=True)
class Case:
    """All that a plan is made for. It never changes; `with_settings` gives a changed copy."""

    settings: Settings
    line: Line = field(repr=False)
    """The first of `lines`."""
    demand: tuple[DemandRow, ...] = field(repr=False)
    flows: tuple[FlowRow, ...] = field(default=(), repr=False)
    departures: tuple[DepartureRow, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """What the reader of the files guessed or left out."""
    other_lines: tuple[Line, ...] = field(default=(), repr=False, kw_only=True)
    links: tuple[Link, ...] = field(default=(), repr=False, kw_only=True)
    """As given; `deadheads` has the ways back too."""
    headways: tuple[Headway, ...] = field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        names = [line.name for line in self.lines]
        if self.other_lines and (len(set(names)) < len(names) or "" in names):
            raise InputError("each of several lines needs a name of its own")
        stops = sum(len(line.up) + len(line.down) for line in self.lines)
        refuse_oversize(len(names), stops, len(self.segments), len(self.hubs), len(self.legs), self.steps)
        for name in self.settings.hubs:
            if name not in self.hubs:
                raise SettingError(
                    f"hubs.{name}: no stop or link has this hub. {did_you_mean(name, self.hubs)}", ("hubs", name)
                )
        for name in self.settings.lines:
            if name not in names:
                hint = did_you_mean(name, names) if any(names) else "The only line has no name, and needs no weight."
                raise SettingError(f"lines.{name}: stops.csv has no such line. {hint}", ("lines", name))
        if not self.depots:
            raise SettingError("hubs: none is a depot, so units have nowhere to start the day", ("hubs",))
        for row in self.demand:
            if (row.line, row.direction, row.seq) not in self.segment_index:
                raise InputError(f"{row}: no segment starts at that stop")
            if row.end <= row.start or not (0 <= row.passengers < math.inf and 0 <= row.deviation < math.inf):
                raise InputError(f"{row}: needs an end after its start, and numbers that are finite and not negative")
        self._refuse_unclear_service()

    def _refuse_unclear_service(self) -> None:
        for link in self.links:
            if link.origin == link.destination or not (0 <= link.km < math.inf and 0 <= link.minutes < math.inf):
                raise InputError(f"{link}: needs two hubs, and numbers that are finite and not negative")
        for rule in self.headways:
            if not any(rule.line in ("", line) and rule.direction in ("", way) for line, way in self.courses):
                raise InputError(f"{rule}: no line runs that way")
            if rule.end <= rule.start or not 0 < rule.minutes < math.inf:
                raise InputError(f"{rule}: needs an end after its start, and minutes above zero")
        for trip in self.departures if self.settings.operations.keep_timetable else ():
            line = self.line_named(trip.line)
            at_hubs = {stop.seq for stop in line.stops(trip.direction) if stop.hub} if line else set()
            if trip.from_seq >= trip.to_seq or not {trip.from_seq, trip.to_seq} <= at_hubs:
                raise InputError(f"{trip}: a kept trip must run from one hub of its line to a later one")

    def with_settings(self, changes: Mapping[str, object]) -> "Case":
        """A copy with other values for keys of `case.toml`, as in `{"weights.waiting": 0.05}`."""
        return replace(self, settings=changed_settings(self.settings, changes))

    @property
    def name(self) -> str:
        return self.settings.name

    @cached_property
    def steps(self) -> int:
        return self.settings.horizon.steps

    @property
    def lines(self) -> tuple[Line, ...]:
        return self.line, *self.other_lines

    def line_named(self, name: str | None) -> Line | None:
        """The only line also answers to no name."""
        return self._lines_by_name.get(name or "")

    @cached_property
    def _lines_by_name(self) -> dict[str, Line]:
        return {line.name: line for line in self.lines} | ({} if self.other_lines else {"": self.line})

    @cached_property
    def segments(self) -> tuple[Stop, ...]:
        """Each as its first stop, line after line. Tables by segment are in this order."""
        return tuple(segment for line in self.lines for segment in line.segments)

    @cached_property
    def segment_ranges(self) -> dict[str, range]:
        """By line name: its positions in `segments`."""
        ends = list(accumulate((len(line.segments) for line in self.lines), initial=0))
        return {line.name: range(*span) for line, span in zip(self.lines, pairwise(ends), strict=True)}

    @cached_property
    def segment_index(self) -> dict[tuple[str, str, int], int]:
        """By (line, direction, seq). The only line also answers to an empty name."""
        return {
            (name, *key): self.segment_ranges[line.name][position]
            for name, line in self._lines_by_name.items()
            for key, position in line.segment_index.items()
        }

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """In the order of `segments`, to which they point."""
        return tuple(
            replace(leg, segments=self.segment_ranges[line.name][leg.segments.start : leg.segments.stop])
            for line in self.lines
            for leg in line.legs.values()
        )

    def leg_between(self, origin: str, destination: str | None, line: str | None = None) -> Leg | None:
        named = self.line_named(line)
        return self._legs_by_ends.get((named.name, origin, destination)) if named else None

    def leg_text(self, leg: Leg) -> str:
        """For messages, after "the leg"."""
        line = f"of line '{leg.line}' " if self.other_lines else ""
        return f"{line}from '{leg.origin}' to '{leg.destination}'"

    @cached_property
    def _legs_by_ends(self) -> dict[tuple[str, str, str | None], Leg]:
        return {(leg.line, leg.origin, leg.destination): leg for leg in self.legs}

    @cached_property
    def courses(self) -> dict[Heading, tuple[Leg, ...]]:
        """By (line, direction): its legs in the order driven."""
        return {heading: tuple(legs) for heading, legs in groupby(self.legs, lambda leg: (leg.line, leg.direction))}

    @cached_property
    def next_leg(self) -> dict[Leg, Leg]:
        """For each leg that stops short of its direction's last stop."""
        return {leg: after for legs in self.courses.values() for leg, after in pairwise(legs)}

    @cached_property
    def headings_at(self) -> dict[str, tuple[Heading, ...]]:
        """By hub: the headings that arrive there or leave there."""
        met = {line.name: set(line.hubs) for line in self.lines}
        return {hub: tuple(heading for heading in self.courses if hub in met[heading[0]]) for hub in self.hubs}

    @cached_property
    def hubs(self) -> tuple[str, ...]:
        """Those of each line in the order of `up`, then those that only links name."""
        on_lines = (hub for line in self.lines for hub in line.hubs)
        return tuple(dict.fromkeys([*on_lines, *(hub for link in self.links for hub in link[:2])]))

    @cached_property
    def depots(self) -> tuple[str, ...]:
        return tuple(name for name, hub in self.hubs_by_name.items() if hub.is_depot)

    @cached_property
    def deadheads(self) -> dict[tuple[str, str], Deadhead]:
        """By (origin, destination): every empty run that a unit may make."""
        horizon, unit, deadheads = self.settings.horizon, self.settings.unit, {}
        for origin, destination, km, minutes in (
            *(Link(link[1], link[0], *link[2:]) for link in self.links),
            *self.links,
        ):
            steps = max(1, horizon.whole_steps(minutes))
            kwh = unit.kwh_per_km * km + unit.aux_kwh_per_minute * steps * horizon.step_minutes
            deadheads[origin, destination] = Deadhead(km, steps, kwh)
        return deadheads

    @cached_property
    def grid(self) -> DemandGrid:
        return spread_demand(self.demand, self.segment_index, len(self.segments), self.settings.horizon)

    @cached_property
    def hubs_by_name(self) -> dict[str, Hub]:
        """In the order of `hubs`."""
        hubs, ends = {}, {hub for line in self.lines for hub in line.depots}
        most_kw = self.settings.unit.max_charge_kw
        for name in self.hubs:
            table = self.settings.hubs.get(name, HubSettings())
            depot, given = name in ends if table.depot is None else table.depot, table.model_fields_set
            posts = table.posts if depot or "posts" in given else 0
            max_posts = table.max_posts if not depot or "max_posts" in given else 0
            power_kw = table.power_kw if table.power_kw is not None else usual_power_kw(depot)
            hubs[name] = Hub(
                name,
                depot,
                most_posts=posts + max_posts,
                power_kw=power_kw if most_kw is None else min(power_kw, most_kw),
                can_wait=depot or (table.can_wait if "can_wait" in given else name in ends),
                curve=table.curve,
                posts=posts,
                per_post=self.settings.costs.per_post if table.per_post is None else table.per_post,
                per_site=table.per_site,
                spaces=None if depot else table.spaces,
            )
        return hubs

    @property
    def stations(self) -> dict[str, Hub]:
        """`hubs_by_name`, as programs written for version 0.2 know it."""
        return self.hubs_by_name

    def line_weight(self, line: str) -> float:
        return self.settings.lines.get(line, LineSettings()).weight

    @property
    def runs_only_kept_trips(self) -> bool:
        return self.settings.operations.keep_timetable and not self.settings.operations.extra_trips

    @cached_property
    def layover_steps(self) -> int:
        return self.settings.horizon.whole_steps(self.settings.operations.layover_minutes)

    @cached_property
    def kwh_prices(self) -> Floats:
        """By step: the price in force at its start."""
        horizon, costs = self.settings.horizon, self.settings.costs
        changes = [clock_minutes(clock) for clock, _ in costs.tariff]
        in_force = np.searchsorted(changes, [horizon.minute(step) for step in range(self.steps)], side="right")
        return np.asarray(np.array([costs.per_kwh, *(price for _, price in costs.tariff)], dtype=float)[in_force])

    @property
    def night_kwh_price(self) -> float:
        night = self.settings.night
        return self.settings.costs.per_kwh if night.per_kwh is None else night.per_kwh

    @property
    def night_hours(self) -> float:
        hours = self.settings.night.hours
        return max(0.0, 24 - self.steps * self.settings.horizon.step_minutes / 60) if hours is None else hours

    @cached_property
    def least_post_steps(self) -> int:
        return max(1, self.settings.horizon.whole_steps(self.settings.operations.min_charge_minutes))

    @cached_property
    def turn_steps(self) -> int:
        return max(1, self.settings.horizon.whole_steps(self.settings.operations.turn_minutes))

    @cached_property
    def plug_steps(self) -> int:
        return self.settings.horizon.whole_steps(self.settings.operations.plug_minutes)

    @cached_property
    def unplug_steps(self) -> int:
        return self.settings.horizon.whole_steps(self.settings.operations.unplug_minutes)

    @property
    def turn_kwh(self) -> float:
        return self.settings.unit.aux_kwh_per_minute * self.turn_steps * self.settings.horizon.step_minutes

    def run(self, leg: Leg, start: int) -> Run:
        """What running one of `legs` from that step takes. Its end may lie beyond the horizon."""
        key = leg.segments.start, start
        if key not in self._runs:
            self._runs[key] = self._worked_out(leg, start)
        return self._runs[key]

    @cached_property
    def _runs(self) -> dict[tuple[int, int], Run]:
        return {}

    def _worked_out(self, leg: Leg, start: int) -> Run:
        horizon, unit = self.settings.horizon, self.settings.unit
        departure, elapsed, served = horizon.minute(start), 0.0, []
        for segment in leg.segments:
            served.append(min(start + math.floor(elapsed / horizon.step_minutes + TOLERANCE), self.steps - 1))
            elapsed += self.segments[segment].minutes_at(departure + elapsed + TOLERANCE)
        steps = max(1, horizon.whole_steps(elapsed))
        kwh = self.driving_kwh(leg) + unit.aux_kwh_per_minute * steps * horizon.step_minutes
        return Run(tuple(served), start + steps, kwh)

    def driving_kwh(self, leg: Leg) -> float:
        """Without the auxiliaries. What a leg regains downhill counts only against that leg."""
        per_km, stops = self.settings.unit.kwh_per_km, self.segments[leg.segments.start : leg.segments.stop]
        stated = sum(stop.kwh_to_next - per_km * stop.km_to_next for stop in stops if stop.kwh_to_next is not None)
        return max(0.0, per_km * leg.km + stated)

    def power_bands(self, hub: str) -> list[tuple[float, float]]:
        """(kWh in the battery up to which it holds, kW into one unit), rising to infinity.

        The units of a fixed-composition vehicle share their post's power.
        """
        spec, share = self.hubs_by_name[hub], self.settings.fleet.vehicle_units
        limits = [self.settings.unit.battery_kwh * soc / 100 for soc, _ in spec.curve] + [math.inf]
        powers = [spec.power_kw] + [min(power, spec.power_kw) for _, power in spec.curve]
        return [(limit, power / share) for limit, power in zip(limits, powers, strict=True)]

    def most_gain_kwh(self, hub: str, energy_kwh: float, steps_on_post: int) -> float:
        """The most that a post can give a unit that arrives with that energy, before the SoC window is applied."""
        hours, reached = steps_on_post * self.settings.horizon.step_minutes / 60, energy_kwh
        for limit, power in self.power_bands(hub):
            if reached >= limit:
                continue
            if reached + power * hours <= limit:
                return reached + power * hours - energy_kwh
            hours, reached = hours - (limit - reached) / power, limit
        return reached - energy_kwh
