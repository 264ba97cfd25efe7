"""Seeded random cases, small enough for brute force, and slow twins that share no code with the solvers."""

import itertools
from pathlib import Path

import numpy as np
from operable_cases import random_operable_case as random_operable_case
from operable_cases import random_street_case as random_street_case

from podline.model.case import Case
from podline.model.demand import Demand
from podline.model.line import Line, Stop
from podline.model.settings import parse_settings

CASES = Path(__file__).parent / "cases"
TINY_OPTIMA = {"tiny-1": 302.5, "tiny-2": 428.5, "tiny-3": 294.0}
OPERABLE_OPTIMA = {"tiny-service": 249.5, "tiny-energy": 293.5, "tiny-garage": 295.5, "tiny-lines": 316.0}
STREET_OPTIMA = {"tiny-street": 198.5, "tiny-weights": 495.25, "tiny-fixed": 771.25}


def random_case(seed, *, steps=None, on_grid=True, sites=None):
    """Waiting at sites, curves, long steps, overtaking, fixed vehicles and fleet limits each turn up in some.

    With `on_grid`, every energy is a whole number of kWh.
    """
    random = np.random.default_rng(seed)

    def pick(*values):
        return values[random.integers(len(values))]

    step, steps = pick(1, 1, 2, 5), steps or int(random.integers(8, 13))
    hubs = ["A", *"MN"[: pick(0, 1, 1, 2) if sites is None else sites], "Z"]
    size = pick(1, 1, 1, 1, 2)

    def direction(name, order):
        names = [hub for pair in ((hub, None)[: pick(1, 1, 2)] for hub in order[:-1]) for hub in pair] + order[-1:]
        stops = []
        for seq, hub in enumerate(names[:-1], 1):
            # A jam that clears at once lets later runs overtake earlier ones.
            jam = 420 + step * int(random.integers(steps))
            times = pick((), (), ((jam, 3.5 * step), (jam + step, 0.6 * step)))
            km = float(bool(hub)) * pick(1, 1, 2) if on_grid else random.uniform(0.2, 1.2)
            stops.append(Stop(name, seq, f"{name}{seq}", km, step * pick(0.4, 1.0, 1.0, 1.5), hub, running_times=times))
        return (*stops, Stop(name, len(names), f"{name} end", hub=order[-1]))

    line, battery = Line(direction("up", hubs), direction("down", hubs[::-1])), pick(3, 4, 6)

    def station(hub):
        one_kwh_a_step = size * 60 / step * (1 if on_grid else random.uniform(0.6, 1.4))
        table = {"posts": pick(0, 1, 2)} if hub in "AZ" else {"max_posts": pick(0, 1, 2), "can_wait": pick(True, False)}
        # Filling to the top from any level of the slow band keeps the gains whole.
        curve = pick([], [], [[100 * (battery - 1) / battery, one_kwh_a_step]])
        return table | {
            "power_kw": one_kwh_a_step * pick(1, 2) if not (curve and on_grid) else 2 * one_kwh_a_step,
            "curve": curve,
        }

    demand = tuple(
        Demand(
            stop.direction, stop.seq, 420 + step * first, 420 + step * (first + 2), pick(0, 1, 2, 4, 7), pick(0, 1, 3)
        )
        for stop in line.segments
        for first in range(0, steps - 2, 2)
    )
    settings = {
        "horizon": {"start": "07:00", "end": f"{7 + steps * step // 60}:{steps * step % 60:02d}", "step_minutes": step},
        "unit": {
            "capacity": pick(2, 4),
            "max_coupled": size * pick(1, 2),
            "battery_kwh": battery,
            "soc_min_percent": 0,
            "soc_max_percent": 100,
            "kwh_per_km": 1,
            "aux_kwh_per_minute": 0 if on_grid else 0.07 / step,
        },
        "operations": {"turn_minutes": pick(0, 1, 2), "plug_minutes": pick(0, 0, 1), "unplug_minutes": pick(0, 0, 1)},
        "costs": {
            "per_unit": pick(0, 10, 40),
            "per_post": pick(2, 15),
            "capital_days": 1,
            "per_running_minute": pick(0, 1) / step,
            "per_charge": pick(0, 2),
            "per_kwh": pick(0, 0.5),
        },
        "weights": {"operator": pick(1, 0.5), "waiting": pick(1, 2) / step, "unserved": pick(0, 10)},
        "uncertainty": {"steps_per_segment": pick(0, 1, 2, 20), "segments_per_step": pick(1, 2, 20)},
        "fleet": pick({}, {}, {}, {"max_units": 2 * size}, {"min_units": 3})
        | ({"fixed_composition": 2} if size > 1 else {}),
        "hubs": {hub: station(hub) for hub in hubs},
    }
    return Case(parse_settings(settings), line, demand)


def on_a_free_street(example):
    """An example of pods without the street's rules, and with slow posts at its depots, so that fast ones matter."""
    changes = {"operations.layover_minutes": 0, "costs.per_deadhead_minute": 0, "costs.per_uncoupling": 0, "lines": {}}
    for name, hub in example.hubs_by_name.items():
        own = {"per_post": 11_000, "power_kw": 7.4} if hub.is_depot else {"per_site": 10_000, "spaces": None}
        changes |= {f"hubs.{name}.{key}": value for key, value in own.items()}
    return example.with_settings(changes)


def slow_queue_cost(case, seats, raised):
    weights, cost = case.settings.weights, 0.0
    for segment, offered in enumerate(seats):
        queue, weight = 0.0, case.line_weight(case.segments[segment].line)
        for step in range(case.steps):
            demand = case.grid.nominal[segment, step] + raised[segment][step] * case.grid.deviation[segment, step]
            queue = max(0.0, queue + demand - offered[step])
            cost += weight * weights.waiting * case.settings.horizon.step_minutes * queue
        cost += weight * weights.unserved * queue
    return cost


def enumerated_worst_case(case, seats):
    """Every scenario that raises whole cells; costs are convex, so the worst is among them."""
    budget, steps = case.settings.uncertainty, case.steps
    rows = [row for row in itertools.product((0, 1), repeat=steps) if sum(row) <= budget.steps_per_segment]
    return max(
        slow_queue_cost(case, seats, raised)
        for raised in itertools.product(rows, repeat=len(seats))
        if max(map(sum, zip(*raised, strict=True))) <= budget.segments_per_step
    )
