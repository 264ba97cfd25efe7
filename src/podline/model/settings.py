"""Every key of `case.toml`, declared once with its default and meaning."""

import math
from collections.abc import Mapping
from datetime import time
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from podline.model.arrays import TOLERANCE
from podline.model.clock import clock_minutes, clock_text
from podline.model.errors import InputError, did_you_mean
from podline.model.limits import MAX_COUPLED, MAX_LAYOVER_STEPS, MAX_STEPS, MAX_UNITS


def _refuse_truth(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


# The ceiling keeps every cost well inside the range of the single-precision kernels.
Amount = Annotated[float, BeforeValidator(_refuse_truth), Field(ge=0, le=1e12)]
Count = Annotated[int, BeforeValidator(_refuse_truth), Field(ge=0, le=10**9)]


def _as_clock(value: object) -> str:
    return clock_text(clock_minutes(value.strftime("%H:%M") if isinstance(value, time) else str(value)))


Clock = Annotated[str, BeforeValidator(_as_clock)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object) -> object:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {did_you_mean(str(key), cls.model_fields)}")
        return data


_AnyTable = TypeVar("_AnyTable", bound=Table)


class Horizon(Table):
    start: Clock = Field("06:00", description="Clock time at which the day begins")
    end: Clock = Field("22:00", description="Clock time by which all units are at a depot; may pass 24:00")
    step_minutes: Count = Field(1, ge=1, description="Length of a step, in whole minutes")

    @model_validator(mode="after")
    def _has_a_workable_length(self) -> Self:
        if self.steps < 1 or self.start == self.end:
            raise ValueError(f"{self.start} to {self.end} holds no whole step of {self.step_minutes} minutes")
        if self.steps > MAX_STEPS:
            raise ValueError(f"{self.steps} steps are more than the limit of {MAX_STEPS}; use longer steps")
        return self

    @property
    def start_minute(self) -> int:
        return clock_minutes(self.start)

    @property
    def steps(self) -> int:
        """T. An end before the start is on the next day; a last partial step is dropped."""
        span = clock_minutes(self.end) - self.start_minute
        return (span + 24 * 60 if span < 0 else span) // self.step_minutes

    @property
    def end_minute(self) -> int:
        return self.minute(self.steps)

    def minute(self, step: int) -> int:
        return self.start_minute + step * self.step_minutes

    def clock(self, step: int) -> str:
        return clock_text(self.minute(step))

    def whole_steps(self, minutes: float) -> int:
        return math.ceil(minutes / self.step_minutes - TOLERANCE)


class Unit(Table):
    capacity: Amount = Field(16, gt=0, description="Passengers in one unit")
    max_coupled: Count = Field(5, ge=1, le=MAX_COUPLED, description="Most units that may leave one stop in one step")
    battery_kwh: Amount = Field(90, gt=0, description="Size of one unit's battery")
    soc_min_percent: Amount = Field(20, le=100, description="The state of charge never falls below this")
    soc_max_percent: Amount = Field(80, le=100, description="State of charge at the start, and the most allowed")
    kwh_per_km: Amount = Field(0.25, description="Energy for driving")
    aux_kwh_per_minute: Amount = Field(0.042, description="Energy for everything else, while running or turning")
    max_charge_kw: Amount | None = Field(None, description="Most power that a unit takes; it caps every hub's power_kw")

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        if self.soc_min_percent >= self.soc_max_percent:
            raise ValueError("soc_min_percent must be below soc_max_percent")
        return self

    @property
    def full_kwh(self) -> float:
        return self.battery_kwh * self.soc_max_percent / 100

    @property
    def empty_kwh(self) -> float:
        return self.battery_kwh * self.soc_min_percent / 100


class Operations(Table):
    turn_minutes: Amount = Field(1, description="Time to reverse direction; at least one step")
    plug_minutes: Amount = Field(1, description="Time before charging starts")
    unplug_minutes: Amount = Field(1, description="Time after charging ends")
    repeated_turns: bool = Field(True, description="Whether a turn may follow a turn, to pass the time")
    min_charge_minutes: Amount = Field(0, description="Least time on the post")
    keep_timetable: bool = Field(False, description="Whether every trip of departures.csv must be run")
    extra_trips: bool = Field(True, description="Whether trips may be added to a kept timetable")
    layover_minutes: Amount = Field(0, description="Rest after the last stop; a unit may turn and charge meanwhile")


class Costs(Table):
    per_unit: Amount = Field(50_000, description="Price of one unit")
    per_post: Amount = Field(200_000, description="Price of one post, where its hub names none")
    capital_days: Amount = Field(3650, gt=0, description="Days over which those prices are spread")
    per_running_minute: Amount = Field(0.1, description="Cost of one unit running or turning for a minute")
    per_charge: Amount = Field(1, description="Fixed cost each time a unit charges")
    per_kwh: Amount = Field(0.1361, description="Price of energy charged during the day")
    tariff: tuple[tuple[Clock, Amount], ...] = Field(
        (), description="Pairs [time, price of a kWh from then on]; before the first, per_kwh holds"
    )
    per_vehicle_minute: Amount = Field(0, description="Crew: cost of a minute's run, however many units are coupled")
    per_ended_trip: Amount = Field(0, description="Cost of a vehicle that puts its riders off short of the last stop")
    per_deadhead_minute: Amount = Field(0, description="Crew of an empty run; one takes up to max_coupled units")
    per_uncoupling: Amount = Field(0, description="Cost of each unit that leaves its vehicle short of the last stop")
    spare_percent: Amount = Field(0, description="Units bought in reserve, on top of those that run")

    @field_validator("tariff")
    @classmethod
    def _rises_in_time(cls, tariff: tuple[tuple[str, float], ...]) -> tuple[tuple[str, float], ...]:
        if any(clock_minutes(early[0]) >= clock_minutes(late[0]) for early, late in pairwise(tariff)):
            raise ValueError("the times must rise from pair to pair; after midnight, write times such as 24:30")
        return tariff


class Night(Table):
    recharge: bool = Field(False, description="Whether every unit is refilled where it ends the day")
    per_kwh: Amount | None = Field(None, description="Price of energy at night; costs.per_kwh if left out")
    hours: Amount | None = Field(None, description="Time for refilling; 24 less the horizon if left out")


class Weights(Table):
    operator: Amount = Field(1, description="Weight of the operator's money")
    waiting: Amount = Field(0.025, description="Cost of one passenger queueing for one segment for one minute")
    unserved: Amount = Field(1.5, description="Cost of one passenger still queueing for one segment at the end")


class Uncertainty(Table):
    steps_per_segment: Count = Field(0, description="In how many steps one segment's demand may be raised")
    segments_per_step: Count = Field(0, description="On how many segments demand may be raised in one step")


class Fleet(Table):
    min_units: Count = Field(0, le=MAX_UNITS, description="Fewest units to buy")
    max_units: Count | None = Field(None, description="Most units to buy; no limit if left out")
    fixed_composition: Count | None = Field(
        None, ge=1, description="Run vehicles of this many units that never split; flexible if left out"
    )

    @model_validator(mode="after")
    def _allows_some_fleet(self) -> Self:
        size = self.vehicle_units
        if self.max_units is not None and math.ceil(self.min_units / size) > self.max_units // size:
            raise ValueError(f"no fleet of whole vehicles lies between {self.min_units} and {self.max_units} units")
        return self

    @property
    def vehicle_units(self) -> int:
        """Units that share one duty and one post."""
        return self.fixed_composition or 1


class HubSettings(Table):
    """Defaults depend on the kind of hub, so read a hub's values from `Case.hubs_by_name`."""

    depot: bool | None = Field(None, description="Whether units start and end the day here; by default at line ends")
    posts: Count = Field(2, description="Posts that exist already; 2 at a depot and 0 at a site if left out")
    max_posts: Count = Field(2, description="Most posts to build besides; 0 at a depot and 2 at a site if left out")
    per_post: Amount | None = Field(None, description="Price of one post here; costs.per_post if left out")
    per_site: Amount = Field(0, description="Price of building any post here at all: the grid connection")
    power_kw: Amount | None = Field(None, description="Power of one post; 50 at a depot and 600 at a site if left out")
    can_wait: bool = Field(False, description="Sites only: whether units may stand idle; by default at line ends")
    spaces: Count | None = Field(None, description="Sites only: most units that stand here at once, on posts or not")
    curve: tuple[tuple[Amount, Amount], ...] = Field(
        (), description="Pairs [SoC percent, kW]: from that state of charge on, a post gives at most that power"
    )

    @field_validator("curve")
    @classmethod
    def _rises_in_soc(cls, curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(low[0] >= high[0] for low, high in pairwise(curve)) or any(soc > 100 for soc, _ in curve):
            raise ValueError("the SoC percentages must rise from pair to pair, up to 100 at most")
        return curve


class LineSettings(Table):
    weight: Amount = Field(1, le=1e6, description="Multiplies weights.waiting and weights.unserved on this line")


class About(Table):
    currency: str = Field("", description="Shown beside amounts of money")
    source: str = Field("", description="Where the data came from; shown in the report")
    agency: str = Field("", description="Agency name for the GTFS export")
    agency_url: str = Field("", description="Agency web address for the GTFS export")
    timezone: str = Field("", description="Time zone for the GTFS export, such as Europe/Amsterdam")
    language: str = Field("", description="Language of the names for the GTFS export, such as pt-BR")
    days_per_year: Amount = Field(
        365, gt=0, le=366, description="Days a year on which this day is run, for yearly costs"
    )
    flows_estimated: bool = Field(False, description="Whether flows.csv was estimated rather than observed")


class Settings(Table):
    """The whole of `case.toml`."""

    format: Literal[1] = Field(1, description="Version of the case format")
    name: str = Field("Unnamed line", description="Shown in answers and reports")
    horizon: Horizon = Horizon()
    unit: Unit = Unit()
    operations: Operations = Operations()
    costs: Costs = Costs()
    night: Night = Night()
    weights: Weights = Weights()
    uncertainty: Uncertainty = Uncertainty()
    fleet: Fleet = Fleet()
    about: About = About()
    hubs: dict[str, HubSettings] = Field(default_factory=dict)
    lines: dict[str, LineSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _layover_is_workable(self) -> Self:
        if (steps := self.horizon.whole_steps(self.operations.layover_minutes)) > MAX_LAYOVER_STEPS:
            raise ValueError(
                f"operations.layover_minutes makes {steps:,} steps, above the limit of {MAX_LAYOVER_STEPS}; "
                "shorten it, or raise horizon.step_minutes"
            )
        return self

    @model_validator(mode="after")
    def _vehicles_may_run(self) -> Self:
        if self.fleet.vehicle_units > self.unit.max_coupled:
            raise ValueError(f"fleet.fixed_composition is above unit.max_coupled, {self.unit.max_coupled}")
        return self


class SettingError(InputError):
    """A wrong setting; `key` is its path of table and key names."""

    def __init__(self, message: str, key: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.key = key


def parse_settings(data: Mapping[str, Any]) -> Settings:
    return parse_table(Settings, data)


def parse_table(kind: type[_AnyTable], data: Mapping[str, Any]) -> _AnyTable:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        key = tuple(str(part) for part in first["loc"])
        if first["type"] == "value_error":
            cause = first["msg"].removeprefix("Value error, ")
        elif first["type"] == "missing" and isinstance(first["input"], Mapping):
            cause = "is missing, and has no default"
        else:
            cause = f"{first['msg']}, not {first['input']!r}"
        raise SettingError(f"{'.'.join(key)}: {cause}" if key else cause, key) from None


def changed_settings(settings: _AnyTable, changes: Mapping[str, object]) -> _AnyTable:
    """A copy with dotted keys such as `weights.waiting` set anew."""
    data = settings.model_dump(exclude_unset=True)
    for dotted, value in changes.items():
        first, *rest = dotted.split(".")
        named = first in ("hubs", "types", "lines") and len(rest) > 1  # a name may itself hold dots
        path = [first, ".".join(rest[:-1]), rest[-1]] if named else [first, *rest]
        table = data
        for name in path[:-1]:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise SettingError(f"{dotted}: '{name}' is not a table", tuple(path))
        table[path[-1]] = value
    return parse_table(type(settings), data)
