"""A case: settings, line and demand, and what a unit's activities take in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.demand import Demand, DemandGrid, Departure, Flow, spread_demand
from podline.model.errors import InputError, did_you_mean
from podline.model.line import Leg, Line
from podline.model.settings import Hub, SettingError, Settings, changed_settings

DEPOT_POWER_KW = 50.0
SITE_POWER_KW = 600.0


@dataclass(frozen=True)
class Station:
    """A hub with its defaults filled in."""

    name: str
    is_depot: bool
    most_posts: int
    """The posts that a depot has, or that a site may get."""
    power_kw: float
    can_wait: bool
    curve: tuple[tuple[float, float], ...]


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
    demand: tuple[Demand, ...] = field(repr=False)
    flows: tuple[Flow, ...] = field(default=(), repr=False)
    departures: tuple[Departure, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """What the reader of the files guessed or left out."""

    def __post_init__(self) -> None:
        for name, hub in self.settings.hubs.items():
            if name not in self.line.hubs:
                raise SettingError(
                    f"hubs.{name}: no stop has this hub. {did_you_mean(name, self.line.hubs)}", ("hubs", name)
                )
            kind, wrong, right = (
                ("depot", "max_posts", "posts") if name in self.line.depots else ("site", "posts", "max_posts")
            )
            if wrong in hub.model_fields_set:
                raise SettingError(f"hubs.{name}.{wrong}: a {kind} takes '{right}' instead", ("hubs", name, wrong))
        for row in self.demand:
            if (row.direction, row.seq) not in self.line.segment_index:
                raise InputError(f"{row}: no segment starts at that stop")
            if row.end <= row.start or not (0 <= row.passengers < math.inf and 0 <= row.deviation < math.inf):
                raise InputError(f"{row}: needs an end after its start, and numbers that are finite and not negative")

    def with_settings(self, changes: Mapping[str, object]) -> "Case":
        """A copy with other values for keys of `case.toml`, as in `{"weights.waiting": 0.05}`."""
        return replace(self, settings=changed_settings(self.settings, changes))

    @property
    def name(self) -> str:
        return self.settings.name

    @cached_property
    def steps(self) -> int:
        return self.settings.horizon.steps

    @cached_property
    def grid(self) -> DemandGrid:
        return spread_demand(self.demand, self.line.segment_index, self.settings.horizon)

    @cached_property
    def stations(self) -> dict[str, Station]:
        """By hub name, in the order of `up`."""
        stations = {}
        for name in self.line.hubs:
            hub, depot = self.settings.hubs.get(name, Hub()), name in self.line.depots
            power = hub.power_kw if hub.power_kw is not None else DEPOT_POWER_KW if depot else SITE_POWER_KW
            posts = hub.posts if depot else hub.max_posts
            stations[name] = Station(name, depot, posts, power, depot or hub.can_wait, hub.curve)
        return stations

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
        """What running a leg from that step takes. Its end may lie beyond the horizon."""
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
            elapsed += self.line.segments[segment].minutes_at(departure + elapsed + TOLERANCE)
        steps = max(1, horizon.whole_steps(elapsed))
        kwh = unit.kwh_per_km * leg.km + unit.aux_kwh_per_minute * steps * horizon.step_minutes
        return Run(tuple(served), start + steps, kwh)

    def power_bands(self, hub: str) -> list[tuple[float, float]]:
        """(kWh in the battery up to which it holds, kW into one unit), rising to infinity.

        The units of a fixed-composition vehicle share their post's power.
        """
        station, share = self.stations[hub], self.settings.fleet.vehicle_units
        limits = [self.settings.unit.battery_kwh * soc / 100 for soc, _ in station.curve] + [math.inf]
        powers = [station.power_kw] + [min(power, station.power_kw) for _, power in station.curve]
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
