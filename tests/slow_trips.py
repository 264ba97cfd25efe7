"""A slow twin of the solver for trips, written from the rules alone: every split into blocks, then a MILP to charge.

Between two trips a bus takes any short walk along the links, and spends its slack at one hub of it. Charges fill whole
pieces of a stay. So the twin's plan is a good one, and an upper limit for every bound, but need not be the best.
"""

import math
from collections import Counter, defaultdict
from itertools import groupby, pairwise, permutations, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from podline.model.plan import Activity, Duty, Plan
from podline.model.trips.trip_check import check_trips

DAY = 1440
_MOST_LINKS = 3  # in a walk
_STOPS = (0, 20, 60)  # minutes for a charge on the way out or home
_DAYS_KEPT, _PLANS_TRIED = 3, 10
_PIECE = 180  # minutes, at most, for which a bus keeps a depot's post


class Day(NamedTuple):
    """So far. A charge in it stands for a stay during which the bus may charge."""

    type: str
    depot: str
    activities: tuple
    cost: float
    """Without posts and peaks, and with energy at its lowest price."""
    kwh: float
    """The most that the battery can hold now."""

    @property
    def chargers(self):
        return frozenset(each.hub for each in self.activities if each.kind == "charge")


def slow_trip_plan(case):
    """The best plan found and its cost, as `check` gives it; or None."""
    best = None
    for number, (least, days, following) in enumerate(sorted(_fleets(case), key=lambda fleet: fleet[0])):
        if number >= _PLANS_TRIED * (1 if best else 3) or (best and least >= best[1] - 1e-9):
            break
        if plan := _charged(case, days, following):
            audit = check_trips(case, plan)
            assert audit.ok, audit.violations
            if not best or audit.cost < best[1]:
                best = plan, audit.cost
    return best


def _splits(trips):
    if not trips:
        yield []
        return
    for blocks in _splits(trips[1:]):
        yield [(trips[0],), *blocks]
        for number, block in enumerate(blocks):
            yield [*blocks[:number], (trips[0], *block), *blocks[number + 1 :]]


def _keeps_blocks(case, blocks):
    pieces = Counter(name for block in blocks for name, _ in groupby(trip.block_id for trip in block) if name)
    return not case.settings.operations.keep_blocks or all(count == 1 for count in pieces.values())


def _price(case, name):
    bus = case.settings.types[name]
    return bus.per_unit * (1 + case.settings.costs.spare_percent / 100) / bus.capital_days


def _idle(case, days):
    used = Counter(day.type for day in days)
    return [name for name, bus in case.settings.types.items() for _ in range(bus.min_units - used[name])]


def _fleets(case):
    """The least that it can cost, the days, and by day the one that follows it."""
    types, known = case.settings.types, {}
    for blocks in _splits(case.trips):
        if not _keeps_blocks(case, blocks):
            continue
        for block in set(blocks) - set(known):
            known[block] = [day for name in types for depot in case.depots for day in _days(case, block, name, depot)]
            known[block] = sorted(known[block], key=lambda day: day.cost)[: 2 * _DAYS_KEPT if len(blocks) > 2 else None]
        for days in product(*(known[block] for block in blocks)):
            used = Counter(day.type for day in days)
            if any(bus.max_units is not None and used[name] > bus.max_units for name, bus in types.items()):
                continue
            needed = {hub for day in days if types[day.type].has_battery for hub in (*day.chargers, day.depot)}
            new = [case.hubs[hub] for hub in sorted(needed) if not case.hubs[hub].posts]
            least = sum(day.cost for day in days) + sum(_price(case, name) for name in _idle(case, days))
            least += sum(hub.per_post + hub.per_site for hub in new) / case.settings.costs.capital_days
            if following := _best_order(case, days):
                yield least, days, following


def _best_order(case, days):
    """That in which the slowest post that would do for every night is slowest."""
    orders = []
    for order in permutations(range(len(days))):
        if all(day[:2] == days[after][:2] for day, after in zip(days, order, strict=True)):
            needs = []
            for day, after in zip(days, order, strict=True):
                bus, night = (
                    case.settings.types[day.type],
                    days[after].activities[0].start + DAY - day.activities[-1].end,
                )
                lacking = bus.full_kwh - day.kwh
                if night < 0 or lacking > night * _most_kw(case, bus, day.depot) / 60 + 1e-9:
                    break
                needs.append(lacking / max(night, 1))
            else:
                orders.append((max(needs), order))
    return min(orders)[1] if orders else None


def _most_kw(case, bus, name):
    hub = case.hubs[name]
    limits = [limit for limit in (hub.power_kw, hub.grid_kw, bus.max_charge_kw) if limit is not None]
    return min(limits) if bus.has_battery and hub.posts + hub.max_posts else 0


def _plugging(case, name):
    """The minutes before and after the post, and the least on it."""
    rules = case.settings.operations
    if case.hubs[name].depot:
        return 0, 0, 1
    return math.ceil(rules.plug_minutes), math.ceil(rules.unplug_minutes), max(1, math.ceil(rules.min_charge_minutes))


def _walks(case, origin, goal):
    walks, ends = [], [(origin,)]
    for _ in range(_MOST_LINKS + 1):
        walks += [walk for walk in ends if walk[-1] == goal]
        ends = [(*walk, to) for walk in ends for hub, to in case.deadheads if hub == walk[-1]]
    return walks


def _ways(case, before, after, depot):
    """The activities between two trips, with each stay as a charge. At an end of the day, one trip is None."""
    for walk in _walks(case, before.destination if before else depot, after.origin if after else depot):
        minutes = [case.deadheads[link][1] for link in pairwise(walk)]
        ready = before.end + case.layover_minutes(before) if before else None
        slacks = [after.start - ready - sum(minutes)] if before and after else _STOPS
        for slack, stop in product(slacks, range(len(walk))):
            if slack < 0 or (slack == 0 and stop):
                continue
            is_home = (not before and stop == 0) or (not after and stop == len(walk) - 1)
            if slack and not (before and after) and (is_home or not case.hubs[walk[stop]].power_kw):
                continue
            now = ready if before else after.start - sum(minutes) - slack
            since, activities = before.end if before else now, []
            for position, hub in enumerate(walk):
                now += slack * (position == stop)
                if now > since and (after or position < len(minutes)):
                    activities.append(Activity("charge", hub, since, now))
                if position < len(minutes):
                    since = now + minutes[position]
                    activities.append(Activity("deadhead", hub, now, since, walk[position + 1]))
                    now = since
            yield activities


def _kwh_used(case, bus, activity):
    if activity.kind == "deadhead":
        return bus.kwh_used(*case.deadheads[activity.hub, activity.to])
    trip = case.trips_by_id[activity.trip]
    return bus.kwh_used(trip.km, trip.minutes, trip.energy_factor)


def _extended(case, day, activities):
    """Each way to go on, charging in a stay or not."""
    bus, costs, lowest = case.settings.types[day.type], case.settings.costs, float(case.kwh_prices.min())
    states = [(day.activities, day.cost, day.kwh)]
    for each in activities:
        minutes = each.end - each.start
        if each.kind == "charge":
            is_depot, (plug, unplug, least) = case.hubs[each.hub].depot, _plugging(case, each.hub)
            states = [
                (done, cost + costs.per_vehicle_minute * minutes * (not is_depot), kwh) for done, cost, kwh in states
            ]
            if (
                gain := _most_kw(case, bus, each.hub) * (minutes - plug - unplug) / 60
            ) and minutes >= plug + unplug + least:
                fee = 0 if is_depot else costs.per_charge
                states += [((*done, each), cost + fee, min(bus.full_kwh, kwh + gain)) for done, cost, kwh in states]
        else:
            km = case.trips_by_id[each.trip].km if each.trip else case.deadheads[each.hub, each.to][0]
            used = _kwh_used(case, bus, each)
            price = bus.per_km * km + costs.per_vehicle_minute * minutes + lowest * used
            states = [
                ((*done, each), cost + price, kwh - used) for done, cost, kwh in states if kwh - used >= bus.empty_kwh
            ]
    return [Day(day.type, day.depot, *state) for state in states]


def _days(case, block, name, depot):
    """The few cheapest for each set of chargers, of those that no other beats in both cost and energy."""
    if not all(trip.allows(name) for trip in block):
        return []
    days = [Day(name, depot, (), _price(case, name), case.settings.types[name].full_kwh)]
    for before, after in pairwise([None, *block, None]):
        run = (
            [Activity("trip", after.origin, after.start, after.end, after.destination, trip=after.trip_id)]
            if after
            else []
        )
        longer = [
            new for way in _ways(case, before, after, depot) for day in days for new in _extended(case, day, way + run)
        ]
        kept = defaultdict(list)
        for day in sorted(longer, key=lambda day: (round(day.cost, 9), -day.kwh, len(day.activities))):
            alike = kept[day.chargers]
            if not alike or day.kwh > alike[-1].kwh + 1e-9:
                alike[min(len(alike), _DAYS_KEPT - 1) :] = [day]
        days = [day for alike in kept.values() for day in alike]
    return sorted(days, key=lambda day: day.cost)[: 2 * _DAYS_KEPT]


class _Milp:
    def __init__(self):
        self.columns, self.rows = [], []

    def column(self, cost, most, is_whole=False):
        self.columns.append((cost, most, is_whole))
        return len(self.columns) - 1

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def solve(self):
        (cost, most, is_whole), matrix = np.array(self.columns, float).T, np.zeros((len(self.rows), len(self.columns)))
        for number, (terms, _, _) in enumerate(self.rows):
            for column, factor in terms:
                matrix[number, column] += factor
        rows = LinearConstraint(matrix, *np.array([row[1:] for row in self.rows]).reshape(-1, 2).T)
        options = {"mip_rel_gap": 0.01, "node_limit": 20}
        return milp(cost, constraints=rows, integrality=is_whole, bounds=Bounds(0, most), options=options).x


class _Slot(NamedTuple):
    """A charge that may take place, with its columns."""

    activity: Activity
    minutes: np.ndarray
    """Those of the clock in which it is on the post."""
    kwh: int
    taken: int


def _pieces(case, stay, cuts):
    """Each is a list of spans of which at most one is a charge."""
    if case.hubs[stay.hub].depot:
        inner = [minute for minute in range(stay.start + 1, stay.end) if minute % DAY in cuts]
        return [[span] for span in pairwise([stay.start, *inner, stay.end])]
    middle, spans = (stay.start + stay.end) // 2, [(stay.start, stay.end)]
    if min(middle - stay.start, stay.end - middle) >= sum(_plugging(case, stay.hub)):
        spans += [(stay.start, middle), (middle, stay.end)]
    return [spans]


def _slots(case, program, bus, name, spans, charged, kwh):
    """`kwh` is what the battery would hold without the columns `charged`."""
    hub, (plug, unplug, _), slots = case.hubs[name], _plugging(case, name), []
    powers = np.minimum.accumulate([_most_kw(case, bus, name), *(kw for _, kw in hub.curve)])
    ceilings = [*(bus.battery_kwh * percent / 100 for percent, _ in hub.curve), bus.full_kwh]
    for (start, end), (power, ceiling) in product(spans, zip(powers, ceilings, strict=True)):
        minutes = np.arange(start + plug, end - unplug) % DAY
        amount = program.column(case.kwh_prices[minutes].mean(), bus.full_kwh)
        taken = program.column(0 if hub.depot else case.settings.costs.per_charge, 1, True)
        program.row([(amount, 1), (taken, -power * len(minutes) / 60)], upper=0)
        if ceiling < bus.full_kwh:
            program.row([*charged, (amount, 1), (taken, bus.full_kwh - ceiling)], upper=bus.full_kwh - kwh)
        slots.append(_Slot(Activity("charge", name, start, end), minutes, amount, taken))
    program.row([(slot.taken, 1) for slot in slots], upper=1)
    return slots


def _share_hub(case, program, name, slots):
    """Gives the column of the posts built."""
    hub, days = case.hubs[name], case.settings.costs.capital_days
    built, site = program.column(hub.per_post / days, hub.max_posts, True), program.column(hub.per_site / days, 1, True)
    program.row([(built, 1), (site, -hub.max_posts)], upper=0)
    on_post = np.array([np.bincount(slot.minutes, minlength=DAY) for slot in slots])
    kw, amounts = 60 * on_post / on_post.sum(axis=1, keepdims=True), [slot.kwh for slot in slots]
    for minute in sorted({int(slot.minutes[0]) for slot in slots}):
        program.row(
            [*zip((slot.taken for slot in slots), on_post[:, minute], strict=True), (built, -1)], upper=hub.posts
        )
        if hub.grid_kw is not None:
            program.row(list(zip(amounts, kw[:, minute], strict=True)), upper=hub.grid_kw)
    if hub.per_peak_kw:
        peak = program.column(hub.per_peak_kw, np.inf)
        for means in np.unique(kw.reshape(len(slots), -1, 15).mean(axis=2), axis=1).T:
            program.row([*zip(amounts, means, strict=True), (peak, -1)], upper=0)
    return built


def _charged(case, days, following):
    program, agendas, by_hub = _Milp(), [], defaultdict(list)
    program.row([(program.column(0, 0), 1)], upper=0)  # so that it is never empty
    nights = [
        Activity("charge", day.depot, day.activities[-1].end, days[after].activities[0].start + DAY)
        for day, after in zip(days, following, strict=True)
    ]
    cuts = {*range(0, DAY, _PIECE), *(np.flatnonzero(np.diff(case.kwh_prices)) + 1).tolist()}
    for day, night in zip(days, nights, strict=True):
        bus, agenda, charged = case.settings.types[day.type], [], []
        kwh = bus.full_kwh
        for each in (*day.activities, *([night] if bus.has_battery and night.end > night.start else [])):
            if each.kind != "charge":
                agenda.append(each)
                kwh -= _kwh_used(case, bus, each)
                program.row(list(charged), lower=bus.empty_kwh - kwh)
                continue
            for spans in _pieces(case, each, cuts):
                slots = _slots(case, program, bus, each.hub, spans, charged, kwh)
                agenda, charged = agenda + slots, charged + [(slot.kwh, 1) for slot in slots]
                by_hub[each.hub] += slots
            program.row(list(charged), upper=bus.full_kwh - kwh)
        program.row(charged, lower=bus.full_kwh - kwh)
        agendas.append(agenda)
    built = {name: _share_hub(case, program, name, slots) for name, slots in by_hub.items()}
    if (values := program.solve()) is None:
        return None
    units = [
        Duty(day.depot, tuple(_done(agenda, values)), day.type, after + 1)
        for day, agenda, after in zip(days, agendas, following, strict=True)
    ]
    units += [Duty(case.depots[0], (), name) for name in _idle(case, days)]
    return Plan({name: round(values[column]) for name, column in built.items()}, tuple(units), format=2)


def _done(agenda, values):
    for each in agenda:
        if isinstance(each, Activity):
            yield each
        elif values[each.taken] > 0.5 and values[each.kwh] > 1e-7:
            yield Activity("charge", each.activity.hub, each.activity.start, each.activity.end, kwh=values[each.kwh])
