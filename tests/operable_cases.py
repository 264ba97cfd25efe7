"""Seeded random tiny cases with the operating rules, garages, loops and several lines."""

from dataclasses import replace

import numpy as np

from podline.model.case import Case
from podline.model.clock import clock_text
from podline.model.demand import Demand, Departure, Headway, LineDemand, LineDeparture
from podline.model.line import Line, Link, Stop
from podline.model.reach import start_steps
from podline.model.settings import parse_settings

START = 420
# Each line as the hubs of `up`, with ">" after one that has no `down`; then the links that bring units back.
SHAPES = (
    (("AZ",), ()),
    (("AMZ",), ()),
    (("AMZ",), ()),
    (("AMNZ",), ()),
    (("AA>",), ()),
    (("AMA>",), ()),
    (("AMZ>",), ("ZA",)),
    (("AZ>", "ZMA>"), ()),
    (("AZ", "ZMZ>"), ()),
    (("AZ", "AZ"), ()),
    (("AM", "MZ"), ()),
    (("AMZ", "MN"), ()),
)


def random_operable_case(seed, *, steps=None, on_grid=True):
    """A random mix of every optional key and shape. About one in seven has no plan.

    With `on_grid`, every energy is a whole number of kWh for each unit, and so is a post's night.
    """
    draw = _Draw(seed, steps, on_grid)
    courses, returns = draw.pick(*SHAPES)
    names = [str(number) for number in range(1, len(courses) + 1)] if courses[1:] else [draw.pick("", "", "", "7")]
    lines = [draw.line(name, course) for name, course in zip(names, courses, strict=True)]
    links, hubs = draw.links_and_hubs(lines, returns)
    settings = parse_settings(draw.settings() | {"hubs": hubs})
    case = Case(settings, lines[0], draw.demand(lines), other_lines=tuple(lines[1:]), links=links)
    case = replace(case, headways=draw.headways(case), departures=draw.departures(case))
    if case.departures and draw.sometimes(0.85):
        case = replace(case, demand=draw.pick((), case.demand)).with_settings({"operations.keep_timetable": True})
    if (case.headways or case.settings.operations.keep_timetable) and draw.sometimes(0.7):
        case = _eased(case)
    return case


def random_street_case(seed, *, steps=None, on_grid=True):
    """`random_operable_case` with a random mix of what the street costs."""
    case, draw = random_operable_case(seed, steps=steps, on_grid=on_grid), _Draw(seed + 10**6, steps, on_grid)
    step, size = case.settings.horizon.step_minutes, case.settings.fleet.vehicle_units
    changes = {
        "operations.layover_minutes": step * draw.pick(1, 1.5, 2, 3, 4),
        "costs.per_deadhead_minute": draw.pick(1, 3) / step,
        "costs.per_uncoupling": draw.pick(1, 4),
    }
    changes |= {f"hubs.{hub}.spaces": draw.pick(0, size, size, size + 1) for hub in case.hubs if hub not in case.depots}
    changes |= {f"lines.{line.name}.weight": draw.pick(0, 0.5, 2, 3) for line in case.lines if line.name}
    changes = draw.some(0.7, **changes) | draw.some(0.4, **{"operations.extra_trips": False})
    return case.with_settings(changes | draw.some(0.25, **{"unit.max_charge_kw": size * 60 / step}))


def _eased(case):
    """Service that must be given is too often impossible without a post at each depot, or with the smallest fleets."""
    changes = {f"hubs.{depot}.max_posts": 4 for depot in case.depots if case.hubs_by_name[depot].most_posts < 2}
    if case.settings.fleet.max_units:
        changes["fleet.max_units"] = 2 * case.settings.fleet.max_units
    return case.with_settings(changes)


class _Draw:
    def __init__(self, seed, steps, on_grid):
        self.random, self.on_grid = np.random.default_rng([seed, 1]), on_grid
        self.step, usual_steps = self.pick(1, 1, 2, 5), int(self.random.integers(8, 11))
        self.steps = steps or usual_steps
        self.size, self.battery = self.pick(1, 1, 1, 1, 2), self.pick(4, 5, 6)

    def pick(self, *values):
        return values[self.random.integers(len(values))]

    def sometimes(self, chance):
        return self.random.random() < chance

    def some(self, chance, **values):
        return {key: value for key, value in values.items() if self.sometimes(chance)}

    def minute(self, first, last):
        """In one of those steps."""
        return START + self.step * int(self.random.integers(first, last + 1)) + int(self.random.integers(self.step))

    def line(self, name, course):
        hubs, hilly = list(course.rstrip(">")), self.sometimes(0.3)
        up = self.direction(name, "up", hubs, hilly)
        return Line(up, () if course.endswith(">") else self.direction(name, "down", hubs[::-1], hilly))

    def direction(self, line, name, hubs, hilly):
        places = [place for hub in hubs[:-1] for place in (hub, None)[: self.pick(1, 1, 1, 2)]]
        stops = []
        for seq, hub in enumerate(places, 1):
            # A jam that clears at once lets later runs overtake earlier ones.
            jam = START + self.step * int(self.random.integers(self.steps))
            times = self.pick((), (), (), ((jam, 3.5 * self.step), (jam + self.step, 0.6 * self.step)))
            km = float(bool(hub)) * self.pick(1, 1, 1, 2) if self.on_grid else self.random.uniform(0.2, 1.2)
            kwh = self.pick(None, -1.0, 1.0, 2.0 if hub else 0.0) if hilly else None
            kwh = kwh if self.on_grid or kwh is None else kwh * self.random.uniform(0.3, 0.9)
            minutes = self.step * self.pick(0.4, 1.0, 1.0, 1.5)
            details = {"running_times": times, "kwh_to_next": kwh, "line": line}
            stops.append(Stop(name, seq, f"{name}{seq}", km, minutes, hub, **details))
        return (*stops, Stop(name, len(places) + 1, f"{name} end", hub=hubs[-1], line=line))

    def link(self, origin, destination):
        km = float(self.pick(0, 1, 1)) if self.on_grid else self.random.uniform(0.1, 1)
        return Link(origin, destination, km, self.step * self.pick(0, 1, 1, 1.5))

    def links_and_hubs(self, lines, returns):
        on_lines = list(dict.fromkeys(hub for line in lines for hub in line.hubs))
        ends = list(dict.fromkeys(hub for line in lines for hub in line.depots))
        pairs, depots = [tuple(pair) for pair in returns], dict.fromkeys(ends, True)
        layout = self.pick("ends", "ends", "ends", "garage", "garage", "garage too", "one depot", "yard")
        if layout.startswith("garage"):
            pairs += [("G", hub) for hub in on_lines if hub == "A" or self.sometimes(0.8 if hub in ends else 0.2)]
            depots = {"G": True} | ({"A": True} if layout == "garage too" else {})
        elif layout == "one depot":
            depots = {self.pick(*on_lines): True}
        elif layout == "yard":
            pairs.append((self.pick(*on_lines), "Y"))
        if len(ends) > 1 and not returns and self.sometimes(0.2):
            pairs.append((ends[0], ends[-1]))
        pairs += [pair[::-1] for pair in pairs if self.sometimes(0.2)]
        hubs = {}
        for hub in dict.fromkeys([*on_lines, *(hub for pair in pairs for hub in pair)]):
            hubs[hub] = self.hub(hub in depots) | ({"depot": hub in depots} if (hub in depots) != (hub in ends) else {})
        return tuple(self.link(*pair) for pair in pairs), hubs

    def hub(self, is_depot):
        if is_depot:
            table = self.pick(
                {}, {"posts": 1}, {"posts": 0, "max_posts": 3}, {"posts": 1, "max_posts": 2}, {"posts": 0}
            )
        else:
            table = self.pick({}, {"max_posts": 0}, {"max_posts": 1}, {"posts": 1, "max_posts": self.pick(0, 1)})
            table = table | self.some(0.7, can_wait=self.pick(True, False))
        slow = self.size * 60 / self.step * (1 if self.on_grid else self.random.uniform(0.6, 1.4))
        knee = 100 * (self.battery - self.pick(1, 2)) / self.battery
        # A power that falls within a step would give half a kWh, so on the grid it stops, is level, or rises.
        curves = ([[knee, 0]], [[0, slow]], [[0, slow], [knee, 2 * slow]]) if self.on_grid else ([[knee, slow]],)
        curve = self.some(0.2, curve=self.pick(*curves))
        prices = self.some(0.3, per_post=self.pick(0, 4, 9), per_site=self.pick(3, 8))
        return table | prices | curve | {"power_kw": slow * (2 if curve else self.pick(1, 2))}

    def settings(self):
        step, size, pick, some = self.step, self.size, self.pick, self.some
        changes = sorted({self.minute(-1, self.steps) for _ in range(pick(1, 2, 4))})
        tariff = [[clock_text(minute), pick(0, 0.25, 1, 3)] for minute in changes]
        hours = step / 60 * pick(2, 3, 4, 8) * (1 if self.on_grid else self.random.uniform(0.8, 1.2))
        night = {"recharge": True} | some(0.65, per_kwh=pick(0, 0.25, 2), hours=hours)
        return {
            "horizon": {"start": clock_text(START), "end": clock_text(START + self.steps * step), "step_minutes": step},
            "unit": {
                "capacity": pick(2, 4),
                "max_coupled": size * pick(1, 2, 2) if size > 1 else pick(1, 2, 2, 3),
                "battery_kwh": self.battery,
                "soc_min_percent": 0,
                "soc_max_percent": 100,
                "kwh_per_km": 1,
                "aux_kwh_per_minute": 0 if self.on_grid else 0.07 / step,
            },
            "operations": {
                "turn_minutes": pick(0, 1, 2),
                "plug_minutes": pick(0, 0, 1),
                "unplug_minutes": pick(0, 0, 1),
            }
            | some(0.35, repeated_turns=False, min_charge_minutes=step * pick(1.5, 2, 3)),
            "costs": {
                "per_unit": pick(0, 5, 10, 25),
                "per_post": pick(2, 15),
                "capital_days": pick(1, 1, 2),
                "per_running_minute": pick(0, 0.5, 1) / step,
                "per_charge": pick(0, 2),
                "per_kwh": pick(0, 0.5),
            }
            | some(0.45, per_vehicle_minute=pick(0.5, 2) / step, per_ended_trip=pick(2, 6), tariff=tariff)
            | some(0.3, spare_percent=20),
            "night": night if self.sometimes(0.45) else {},
            "weights": {"operator": pick(1, 0.5), "waiting": pick(1, 2) / step, "unserved": pick(0, 10)},
            "uncertainty": {"steps_per_segment": pick(0, 0, 0, 1, 2, 20), "segments_per_step": pick(1, 2, 20)},
            "fleet": pick({}, {}, {}, {}, {"max_units": pick(2, 3, 4) * size}, {"min_units": 3})
            | ({"fixed_composition": size} if size > 1 else {}),
        }

    def demand(self, lines):
        rows = [
            LineDemand(stop.direction, stop.seq, start, start + 2 * self.step, riders, self.deviation(), line.name)
            for line in lines
            for stop in line.segments
            for start in range(START, START + self.step * (self.steps - 2), 2 * self.step)
            for riders in [self.pick(0, 1, 2, 4, 7)]
        ]
        return tuple(row if lines[1:] else Demand(*row[:-1]) for row in rows)

    def deviation(self):
        """Rare, since an exact solve takes a round for each scenario that matters."""
        return self.pick(1, 3) if self.sometimes(0.25) else 0

    def headways(self, case):
        rules, starts = [], start_steps(case)
        for _ in range(self.pick(0, 0, 0, 1, 1, 2)):
            line, direction = self.pick(*case.courses)
            scope = self.pick(("", ""), (line, ""), (line, direction), ("", direction))
            width = self.pick(3, 4, 5)
            # The first window reaches to where units can be, and the last begins before they must go home.
            firsts = [starts[legs[0]] for legs in case.courses.values()]
            first = max(0, max(steps.start for steps in firsts) - width + 1) + self.pick(0, 0, 1)
            last = min(self.steps, min(steps.stop for steps in firsts) + width - self.pick(2, 3))
            if first < last:
                minutes = self.step * self.pick(width, width + 0.5)
                rules.append(Headway(self.minute(first, first), self.minute(last, last), minutes, *scope))
        return tuple(sorted(rules))

    def departures(self, case):
        trips, starts = [], start_steps(case)
        for _ in range(self.pick(0, 0, 0, 1, 2, 2, 3)):
            line, direction = self.pick(*case.courses)
            legs = case.courses[line, direction]
            first = self.pick(0, self.random.integers(len(legs)))
            last = self.pick(len(legs) - 1, self.random.integers(first, len(legs)))
            if steps := starts[legs[first]]:
                seqs = case.segments[legs[first].segments[0]].seq, case.segments[legs[last].segments[-1]].seq + 1
                row = direction, *seqs, float(self.minute(steps[0], max(steps[0], steps[-1] - 1)))
                twins = 2 if case.settings.unit.max_coupled > 1 and self.sometimes(0.12) else 1
                trips += [LineDeparture(*row, line) if case.other_lines else Departure(*row)] * twins
        return tuple(trips)
