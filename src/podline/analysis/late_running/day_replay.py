"""One day of a schedule, as a discrete-event simulation. Nothing starts before its planned time, nor before its bus is
there; a late bus gives up its layover.
"""

import heapq
from collections import Counter

from podline.analysis.late_running.posts import PlannedStay
from podline.analysis.late_running.scatter import DayFactors
from podline.analysis.late_running.schedule import PlannedBus, PlannedMove, Schedule

NOTABLE_SHORTFALL = 0.01
"""Of the battery: a charge that ends lower than planned by more is cut short, and a bus in the morning not full."""


class DayReplay:
    def __init__(self, schedule: Schedule, factors: DayFactors) -> None:
        self._buses, self._factors = schedule.buses, factors
        self.delays = [0.0] * len(schedule.trips)
        """Minutes by which each trip starts late."""
        self.kwh_after: list[list[float]] = [[bus.full_kwh] for bus in self._buses]
        """For each bus: at the start, and after each of its steps."""
        self.morning_kwh = [bus.full_kwh for bus in self._buses]
        self.queued_minutes: dict[str, float] = {}
        """By hub."""
        self.short_charges = 0
        self._free_at = [_first_minute(bus) for bus in self._buses]
        self._asking: list[tuple[float, int]] = []
        """A heap of the buses whose next step is a stay."""
        self._gathered: Counter[tuple[float, tuple[int, ...]]] = Counter()
        """By departure and units: how many of a vehicle's units are there."""
        self._run_day()
        self._run_night()

    def _run_day(self) -> None:
        for posts in {
            step.posts for bus in self._buses for step in (*bus.steps, bus.night) if isinstance(step, PlannedStay)
        }:
            posts.clear()
        self._drive(list(range(len(self._buses))))
        while self._asking:
            _, bus = heapq.heappop(self._asking)
            stay = self._next_step(bus)
            assert isinstance(stay, PlannedStay)
            charged = stay.posts.serve(stay, self._free_at[bus], self.kwh_after[bus][-1])
            self._free_at[bus] = charged.free_at
            self.kwh_after[bus].append(charged.kwh)
            if charged.queued_minutes:
                self.queued_minutes[stay.hub] = self.queued_minutes.get(stay.hub, 0.0) + charged.queued_minutes
            self.short_charges += stay.planned_kwh - charged.kwh > NOTABLE_SHORTFALL * (
                self._buses[bus].battery_kwh or 0
            )
            self._drive([bus])

    def _next_step(self, bus: int) -> PlannedMove | PlannedStay | None:
        steps, done = self._buses[bus].steps, len(self.kwh_after[bus]) - 1
        return steps[done] if done < len(steps) else None

    def _drive(self, ready: list[int]) -> None:
        """Take those buses on until each needs a post, waits for a unit to couple with, or is home."""
        while ready:
            bus = ready.pop()
            step = self._next_step(bus)
            if isinstance(step, PlannedStay):
                heapq.heappush(self._asking, (step.posts.asked_at(step, self._free_at[bus]), bus))
            elif step is not None:
                if step.coupled:
                    self._gathered[step.start, step.coupled] += 1
                    if self._gathered[step.start, step.coupled] < len(step.coupled):
                        continue
                self._move(step, step.coupled or (bus,))
                ready += step.coupled or (bus,)

    def _move(self, move: PlannedMove, units: tuple[int, ...]) -> None:
        start = max(move.start, *(self._free_at[unit] for unit in units))
        minutes, kwh = move.minutes, move.kwh
        if move.draw is not None:
            minutes *= self._factors.minutes[move.draw]
            extra_kwh = self._buses[units[0]].aux_kwh_per_minute * (minutes - move.minutes)
            kwh = max(0.0, kwh * self._factors.kwh[move.draw] + extra_kwh)
        if move.trip is not None and move.begins_trip:
            self.delays[move.trip] = start - move.start
        for unit in units:
            self._free_at[unit] = start + minutes
            self.kwh_after[unit].append(self.kwh_after[unit][-1] - kwh)

    def _run_night(self) -> None:
        """First those that need less than planned, which leaves more for the rest; then who has to leave first."""
        nights = []
        for position, bus in enumerate(self._buses):
            if night := bus.night:
                lack = night.planned_kwh - self.kwh_after[position][-1] - sum(draw.kwh for draw in night.draws)
                nights.append(((lack > 0, night.leave_by, lack, position), night))
        for (*_, position), night in sorted(nights, key=lambda each: each[0]):
            self.morning_kwh[position] = night.posts.serve(
                night, self._free_at[position], self.kwh_after[position][-1]
            ).kwh


def _first_minute(bus: PlannedBus) -> float:
    if not bus.steps:
        return 0.0
    first = bus.steps[0]
    # A bus that begins with a charge is full, so that it makes no difference how early it is there.
    return first.start if isinstance(first, PlannedMove) else first.draws[0].start
