"""The rules that one unit's day must obey, for `check`."""

from dataclasses import dataclass

from podline.model.arrays import TOLERANCE
from podline.model.case import Case, Heading
from podline.model.plan import Activity, Duty, Kind


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    unit: int | None = None
    """Counted from 1, in the order of the plan."""
    clock: str | None = None

    def __str__(self) -> str:
        where = " at ".join(part for part in (self.unit and f"unit {self.unit}", self.clock) if part)
        return f"{where}: {self.message}" if where else self.message


class Replay:
    """One unit's day. After a fault it goes on from what the plan says, so that one slip is reported once."""

    def __init__(self, case: Case, duty: Duty, number: int) -> None:
        self.case, self.number, self.depot = case, number, duty.depot
        self.hub, self.now, self.energy = duty.depot, 0, case.settings.unit.full_kwh
        self.headings: frozenset[Heading] | None = None
        """Those that it may have, since a plan does not say which one a turn chose; None for any."""
        self.previous: Kind | None = None
        self.on_post: list[tuple[str, int, int]] = []
        self.standing: list[tuple[str, int, int]] = []
        """The hub and the steps [first, last) of each wait, turn and charge."""
        self.layover_end = 0
        self.violations: list[Violation] = []
        if duty.depot not in case.depots:
            self.fault("depot", 0, f"starts at {duty.depot}, which is no depot")
        for activity in duty.activities:
            self.follow(activity)
            self.previous = activity.kind
        if duty.activities and self.hub not in case.depots:
            self.fault("depot", self.now, f"ends at {self.hub}, which is no depot")

    def clock(self, step: int) -> str:
        return self.case.settings.horizon.clock(step)

    def fault(self, rule: str, step: int, message: str) -> None:
        self.violations.append(Violation(rule, message, self.number, self.clock(step)))

    def follow(self, activity: Activity) -> None:
        kind, start, unit = activity.kind, activity.start, self.case.settings.unit
        if activity.hub != self.hub:
            self.fault("place", start, f"the {kind} begins at {activity.hub}, but the unit is at {self.hub}")
        if start < self.now:
            self.fault("order", start, f"the {kind} begins before {self.clock(self.now)}, when the unit is free")
        elif start > self.now and self.hub in self.case.hubs_by_name and not self.case.hubs_by_name[self.hub].can_wait:
            self.fault("waiting", self.now, f"waits until {self.clock(start)} at {self.hub}, where units cannot wait")
        leaves = kind in ("run", "deadhead")
        if leaves and self.now <= start < self.layover_end:
            self.fault("layover", start, f"the {kind} begins before the layover ends at {self.clock(self.layover_end)}")
        self.standing.append((activity.hub, self.now, start if leaves else activity.end))
        self.hub, self.now = activity.hub, activity.end
        if activity.hub not in self.case.hubs_by_name:
            self.fault("place", start, f"the case has no hub {activity.hub}")
            self.hub, self.headings = activity.to or activity.hub, None
            return
        end = {"run": self.run, "turn": self.turn, "charge": self.charge, "deadhead": self.deadhead}[kind](activity)
        if end != activity.end:
            self.fault("duration", start, f"the {kind} ends at {self.clock(end)}, not {self.clock(activity.end)}")
        if end > self.case.steps:
            self.fault("horizon", start, f"the {kind} ends after the day does, at {self.clock(self.case.steps)}")
        if not unit.empty_kwh - TOLERANCE <= self.energy <= unit.full_kwh + TOLERANCE:
            window = f"{unit.empty_kwh:g} to {unit.full_kwh:g} kWh"
            self.fault("energy", start, f"the {kind} leaves {self.energy:.3f} kWh in the battery, outside {window}")

    def run(self, activity: Activity) -> int:
        leg = self.case.leg_between(activity.hub, activity.to, activity.line)
        self.hub = activity.to or activity.hub
        if leg is None:
            if self.case.line_named(activity.line):
                on_line = f" on line {activity.line}" if activity.line else ""
                message = f"runs to {activity.to}, which is not next to {activity.hub}{on_line}"
            elif activity.line:
                message = f"runs on line {activity.line}, which the case does not have"
            else:
                message = "the run names no line, but the case has several"
            self.fault("leg", activity.start, message)
            self.headings = None
            return activity.end
        if self.headings is not None and (leg.line, leg.direction) not in self.headings:
            if self.previous == "turn":
                message = f"leaves {activity.hub} with a heading that its turns there do not give it"
            else:
                change = "reverses" if leg.line in dict(self.headings) else f"changes to line {leg.line}"
                message = f"{change} at {activity.hub} without a turn or a charge"
            self.fault("reversal", activity.start, message)
        run = self.case.run(leg, activity.start)
        self.headings, self.energy = frozenset({(leg.line, leg.direction)}), self.energy - run.kwh
        if self.case.layover_steps and leg not in self.case.next_leg:
            self.layover_end = run.end + self.case.layover_steps
        return run.end

    def turn(self, activity: Activity) -> int:
        if self.previous == "turn" and not self.case.settings.operations.repeated_turns:
            message = f"turns twice in a row at {activity.hub}, which operations.repeated_turns forbids"
            self.fault("repeated turn", activity.start, message)
        here = self.case.headings_at[activity.hub]
        before = frozenset(here) if self.headings is None else self.headings
        self.headings = frozenset(heading for heading in here if before - {heading})
        self.energy -= self.case.turn_kwh
        return activity.start + self.case.turn_steps

    def charge(self, activity: Activity) -> int:
        plugged, unplugged = activity.start + self.case.plug_steps, activity.end - self.case.unplug_steps
        if unplugged <= plugged:
            message = "the charge leaves no step on the post after plugging and unplugging"
            self.fault("charge time", activity.start, message)
        else:
            if unplugged - plugged < self.case.least_post_steps:
                minutes = (unplugged - plugged) * self.case.settings.horizon.step_minutes
                least = f"operations.min_charge_minutes, {self.case.settings.operations.min_charge_minutes:g}"
                self.fault(
                    "charge time", activity.start, f"the charge has {minutes} minutes on the post, below {least}"
                )
            most = self.case.most_gain_kwh(activity.hub, self.energy, unplugged - plugged)
            if not -TOLERANCE <= activity.kwh <= most + TOLERANCE:
                self.fault("power", activity.start, f"charges {activity.kwh:g} kWh, where 0 to {most:g} are possible")
            self.on_post.append((activity.hub, plugged, unplugged))
        self.headings, self.energy = None, self.energy + activity.kwh
        return activity.end

    def deadhead(self, activity: Activity) -> int:
        deadhead = self.case.deadheads.get((activity.hub, activity.to or ""))
        self.hub, self.headings = activity.to or activity.hub, None
        if deadhead is None:
            self.fault("link", activity.start, f"runs empty from {activity.hub} to {activity.to}, which no link joins")
            return activity.end
        self.energy -= deadhead.kwh
        return activity.start + deadhead.steps
