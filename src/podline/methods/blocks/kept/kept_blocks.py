"""From the arcs of a kept timetable's graph to a duty on the network, and from such a duty to a block."""

import math

import numpy as np

from podline.methods.blocks.duty_graph import GRAPH_ARC
from podline.methods.blocks.formulation import BlockPath
from podline.methods.blocks.kept.kept_graph import KIND_OFFSET
from podline.methods.blocks.kept.kept_rows import KeptRows
from podline.model.arrays import Records
from podline.problem.charging import charged_duty
from podline.problem.duties import NetworkDuty
from podline.problem.graph import CHARGE, DEADHEAD, LEAVE_DEPOT, RUN, UNPLUG
from podline.problem.network import Network
from podline.problem.replay import END, KIND, PLACE, START, whole_day


def duty_along(arcs: Records) -> NetworkDuty:
    """Without amounts to charge."""
    steps = np.column_stack([arcs["kind"] - KIND_OFFSET, arcs["place"], arcs["start"], arcs["end"]]).astype(np.int64)
    kind = steps[:, KIND]
    steps[kind == CHARGE, END] = steps[kind == UNPLUG, END]
    return NetworkDuty(int(steps[kind == LEAVE_DEPOT, PLACE][0]), steps[(kind >= RUN) & (kind <= DEADHEAD)])


def is_possible(network: Network, duty: NetworkDuty) -> bool:
    """Whether one unit can do it, with its battery."""
    stock = np.zeros(len(network.tariffs))
    return bool(whole_day(network, duty.activities, len(duty.activities), duty.depot, stock)[2] < math.inf)


def block_for(rows: KeptRows, duty: NetworkDuty) -> BlockPath:
    network, runs = rows.network, duty.of_kind(RUN)
    if duty.kwh is None:
        duty = charged_duty(network, duty)
    unplugging = duty.of_kind(CHARGE)
    unplugging[:, KIND] = UNPLUG
    steps = np.vstack([[LEAVE_DEPOT, duty.depot, 0, 0], duty.activities, unplugging])
    arcs = np.zeros(len(steps), dtype=GRAPH_ARC)
    arcs["kind"], arcs["place"], arcs["start"], arcs["end"] = (steps + np.array([KIND_OFFSET, 0, 0, 0])).T
    at = runs[:, PLACE], runs[:, START]
    crews = float(network.vehicle_cost[at] @ ~rows.kept[at])
    crews += float(network.links.crew_cost[duty.of_kind(DEADHEAD)[:, PLACE]].sum())
    return BlockPath(0, arcs, duty.cost(network) + crews, *rows.taken_by(duty))
