"""A line of three hubs, A, M and B, two minutes apart, on which waits can be worked out by hand."""

from podline.model.case import Case
from podline.model.demand import Demand, Flow
from podline.model.line import Line, Stop
from podline.model.plan import Activity, Duty, Plan
from podline.model.settings import parse_settings

SEVEN = 7 * 60


def small_case(*journeys, departures=(), **settings):
    """Each journey is (from_seq, to_seq, start, end, passengers), upwards and in minutes after 07:00."""

    def stops(direction, hubs):
        return tuple(Stop(direction, seq, hub.lower(), 1, 2, hub) for seq, hub in enumerate(hubs, 1))

    flows = tuple(Flow("up", a, b, SEVEN + start, SEVEN + end, people) for a, b, start, end, people in journeys)
    demand = tuple(
        Demand("up", seq, flow.start + lag, flow.end + lag, flow.passengers, flow.passengers / 2)
        for flow in flows
        for seq in range(flow.from_seq, flow.to_seq)
        for lag in [2 * (seq - flow.from_seq)]
    )
    tables = {"horizon": {"start": "07:00", "end": "09:00"}, "unit": {"capacity": 10}} | settings
    return Case(parse_settings(tables), Line(stops("up", "AMB"), stops("down", "BMA")), demand, flows, departures)


def runs(*units):
    """Each unit is (hubs, start): it runs through those hubs without a pause. Only the runs matter to riders."""

    def duty(hubs, start):
        legs = range(len(hubs) - 1)
        return Duty("A", tuple(Activity("run", hubs[n], start + 2 * n, start + 2 * n + 2, hubs[n + 1]) for n in legs))

    return Plan({}, tuple(duty(*unit) for unit in units))


def every(minutes, until=60):
    return runs(*(("AMB", start) for start in range(minutes, until + 1, minutes)))
