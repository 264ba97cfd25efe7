"""Each unit's day as a scheduler writes it: pull-out, trips, empty runs, charges and pull-in."""

from dataclasses import dataclass, replace
from typing import Literal

from podline.analysis.operations import hub_after
from podline.report.findings import Findings

Work = Literal["pull-out", "trip", "deadhead", "charge", "pull-in"]


@dataclass(frozen=True)
class Piece:
    """One line of a block, in the steps [start, end). Turns and waits are the time between two."""

    work: Work
    origin: str
    destination: str
    start: int
    end: int
    km: float
    kwh: float
    """What a charge gains."""
    soc_after: float
    trip: int | None = None
    """Its position in `Findings.trips`; the unit may ride only part of it."""


def blocks_of(findings: Findings) -> list[list[Piece]]:
    return [_block(findings, unit) for unit in range(findings.plan.fleet)]


def _block(findings: Findings, unit: int) -> list[Piece]:
    depots, pieces = findings.case.depots, list[Piece]()
    for activity, _, soc, km in findings.stints[unit]:
        origin, destination, span = activity.hub, hub_after(activity), (activity.start, activity.end)
        if activity.kind == "run":
            trip, _ = findings.riding[unit, activity.start]
            if pieces and pieces[-1].trip == trip:
                last = pieces[-1]
                pieces[-1] = replace(last, destination=destination, end=activity.end, km=last.km + km, soc_after=soc)
            else:
                pieces.append(Piece("trip", origin, destination, *span, km, 0, soc, trip))
        elif activity.kind == "deadhead":
            work: Work = "pull-in" if destination in depots else "pull-out" if origin in depots else "deadhead"
            # Where line ends are depots, an empty run from one to another is neither.
            work = "deadhead" if origin in depots and destination in depots else work
            pieces.append(Piece(work, origin, destination, *span, km, 0, soc))
        elif activity.kind == "charge":
            pieces.append(Piece("charge", origin, origin, *span, 0, activity.kwh, soc))
    return pieces
