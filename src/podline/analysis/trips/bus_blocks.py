"""A plan for a case of trips as a garage sees it: each bus's block, piece by piece, and its night."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, takewhile
from typing import Literal, NamedTuple

from podline.model.arrays import TOLERANCE
from podline.model.plan import Activity, Duty, Plan
from podline.model.trips.duty_replay import Draw, DutyReplay
from podline.model.trips.trip_case import DAY_MINUTES, Trip, TripCase
from podline.model.trips.trip_check import TripAudit
from podline.model.trips.trip_settings import BusType

Work = Literal["pull-out", "trip", "deadhead", "pull-in", "charge"]


class BlockPiece(NamedTuple):
    """One activity of a block."""

    work: Work
    origin: str
    destination: str
    start: int
    end: int
    km: float
    kwh: float
    """What a charge gains, or what anything else uses."""
    kwh_after: float
    trip: Trip | None
    draw: Draw | None
    """A charge's time on the post."""

    @property
    def kw(self) -> float:
        return 60 * self.kwh / (self.draw.end - self.draw.start) if self.draw else 0.0


@dataclass(frozen=True)
class BusBlock:
    """One bus's day, from its depot and back, however often it comes home in between."""

    number: int
    """From 1, in the order of the plan's units. It is the new `block_id`."""
    type: str
    bus: BusType
    depot: str
    next: int
    """The block that the bus runs the next day."""
    pieces: tuple[BlockPiece, ...]
    paid_minutes: int

    @cached_property
    def moves(self) -> tuple[BlockPiece, ...]:
        """All but the charges; none if the bus stands idle."""
        return tuple(piece for piece in self.pieces if piece.work != "charge")

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        return tuple(piece.trip for piece in self.pieces if piece.trip)

    @cached_property
    def night_charges(self) -> tuple[BlockPiece, ...]:
        """Those after the last move."""
        return tuple(takewhile(lambda piece: piece.work == "charge", reversed(self.pieces)))[::-1]

    @property
    def routes(self) -> list[str]:
        return list(dict.fromkeys(trip.route for trip in self.trips if trip.route))

    @property
    def trip_km(self) -> float:
        return sum(trip.km for trip in self.trips)

    @property
    def empty_km(self) -> float:
        return sum(piece.km for piece in self.moves if piece.trip is None)

    @property
    def km(self) -> float:
        return self.trip_km + self.empty_km

    @property
    def used_kwh(self) -> float:
        return sum(piece.kwh for piece in self.moves)

    @property
    def night_kwh(self) -> float:
        return sum(piece.kwh for piece in self.night_charges)

    @property
    def day_kwh(self) -> float:
        """Charged between the first move and the last."""
        return sum(piece.kwh for piece in self.pieces if piece.work == "charge") - self.night_kwh

    @property
    def lowest_kwh(self) -> float:
        return min((piece.kwh_after for piece in self.pieces), default=self.bus.full_kwh)

    def soc_percent(self, kwh: float) -> float | None:
        """None for a bus that burns fuel."""
        return None if self.bus.battery_kwh is None else 100 * kwh / self.bus.battery_kwh


class BusNight(NamedTuple):
    """Between one day's block and the next's. The minutes count from the first day's midnight."""

    block: BusBlock
    back: int
    ready: int
    """When the battery is full again; for a bus that burns fuel, when it is back."""
    leaves: int

    @property
    def spare_minutes(self) -> int:
        return self.leaves - self.ready


def bus_blocks(case: TripCase, plan: Plan, audit: TripAudit) -> tuple[BusBlock, ...]:
    """Those of a plan that obeys every rule."""
    return tuple(
        BusBlock(
            number=replay.number,
            type=duty.type or "",
            bus=replay.bus,
            depot=duty.depot,
            next=duty.next or replay.number,
            pieces=tuple(_pieces(case, duty, replay)),
            paid_minutes=replay.paid_minutes,
        )
        for duty, replay in zip(plan.units, audit.duties, strict=True)
    )


def _pieces(case: TripCase, duty: Duty, replay: DutyReplay) -> Iterator[BlockPiece]:
    draws, before = iter(replay.draws), replay.bus.full_kwh
    for activity, after in zip(duty.activities, replay.kwh_after, strict=True):
        hub, to = activity.hub, activity.to or activity.hub
        where = hub, to, activity.start, activity.end
        if activity.kind == "charge":
            yield BlockPiece("charge", *where, 0.0, activity.kwh, after, None, next(draws))
        elif activity.kind == "trip":
            trip = case.trips_by_id[activity.trip or ""]
            yield BlockPiece("trip", *where, trip.km, before - after, after, trip, None)
        else:
            km, _ = case.deadheads[hub, to]
            yield BlockPiece(_empty_work(duty, activity), *where, km, before - after, after, None, None)
        before = after


def _empty_work(duty: Duty, deadhead: Activity) -> Work:
    if deadhead.hub == duty.depot:
        return "pull-out"
    return "pull-in" if deadhead.to == duty.depot else "deadhead"


def bus_nights(blocks: Sequence[BusBlock]) -> list[BusNight]:
    """For each block that has work."""
    nights = []
    for block in blocks:
        if block.moves:
            back = block.moves[-1].end
            ready = max((piece.end for piece in block.night_charges if piece.kwh > TOLERANCE), default=back)
            following = blocks[block.next - 1]
            nights.append(BusNight(block, back, ready, (following.moves or following.pieces)[0].start + DAY_MINUTES))
    return nights


def rotations(blocks: Sequence[BusBlock]) -> list[list[int]]:
    """The rounds of two or more blocks that buses run in turn, day after day."""
    seen: set[int] = set()
    rounds = []
    for block in blocks:
        number, numbers = block.number, []
        while number not in seen:
            seen.add(number)
            numbers.append(number)
            number = blocks[number - 1].next
        if len(numbers) > 1:
            rounds.append(numbers)
    return rounds


def counts_over_time(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Each minute at which a span [start, end) begins or ends, with the number under way from then on."""
    changes: Counter[int] = Counter()
    for start, end in spans:
        changes[start] += 1
        changes[end] -= 1
    minutes = sorted(changes)
    return list(zip(minutes, accumulate(changes[minute] for minute in minutes), strict=True))


def todays_spans(case: TripCase) -> list[tuple[int, int]]:
    """Each of today's blocks, from its first trip to its last; none unless every trip has a `block_id`."""
    if not all(trip.block_id for trip in case.trips):
        return []
    return [(trips[0].start, max(trip.end for trip in trips)) for trips in case.blocks.values()]


def peak_count(spans: Iterable[tuple[int, int]]) -> int:
    return max((count for _, count in counts_over_time(spans)), default=0)
