"""Keeping today's blocks possible: what the agency's buses do, the case must allow."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, pairwise

from podline.importing.feeds.running_times import FASTEST_KMH
from podline.importing.log import Log, counted
from podline.importing.trips.connections import blocks_of, connections
from podline.importing.trips.deadheads import Deadheads
from podline.model.clock import clock_text
from podline.model.trips.trip_case import Trip
from podline.model.trips.trip_settings import TripOperations

_DOUBTFUL_KMH = 80
_FEW_CUTS = 3


def with_possible_blocks(trips: list[Trip], deadheads: Deadheads, rules: TripOperations, log: Log) -> list[Trip]:
    """Shorten estimated deadheads, and then layovers, to what the blocks show. Cut a block that no bus can run."""
    if not (blocks := blocks_of(trips)):
        log.note("read", "the feed has no block_id, so there are no blocks of today to keep or to compare with")
        return trips
    in_blocks = sum(map(len, blocks.values()))
    rest = f"; {counted(len(trips) - in_blocks, 'trip')} in none" if in_blocks < len(trips) else ""
    log.count("read", len(blocks), "block", f"of today{rest}")
    trips = _cut_where_impossible(trips, deadheads, log)
    _shorten_deadheads(trips, deadheads, log)
    layovers = {}
    for before, after in connections(trips):
        rests = after.start - before.end - deadheads.between(before.destination, after.origin).minutes
        usual = max(rules.layover_minutes, rules.layover_percent * (before.end - before.start) / 100)
        if rests < math.ceil(usual - 1e-9):
            layovers[before.trip_id] = rests
    none = sum(not minutes for minutes in layovers.values())
    zero = f", {none:,} of them to 0" if none else ""
    how = f"shortened to what today's blocks leave{zero}; see the column layover of trips.csv"
    log.count("repaired", len(layovers), "layover", how)
    return [replace(trip, layover=layovers.get(trip.trip_id)) for trip in trips]


def _obstacle(before: Trip, after: Trip, deadheads: Deadheads) -> str | None:
    """Why no bus can run one trip after the other."""
    minutes, way = after.start - before.end, (before.destination, after.origin)
    if minutes < 0:
        return f"{after.trip_id} leaves at {clock_text(after.start)}, before {before.trip_id} ends"
    between = f"{before.trip_id} leaves {counted(minutes, 'minute')} to reach {after.trip_id}"
    if deadheads.is_given(*way):
        needed = deadheads.between(*way).minutes
        return f"{between}, and your table says {needed:g}" if needed > minutes else None
    km = deadheads.straight_km(*way)
    if way[0] != way[1] and (minutes == 0 or km > (minutes + 1) * FASTEST_KMH / 60):
        return f"{between}, {km:,.1f} km away"
    return None


def _cut_where_impossible(trips: list[Trip], deadheads: Deadheads, log: Log) -> list[Trip]:
    blocks, renamed = blocks_of(trips), dict[str, str]()
    taken, cut, dissolved = set(blocks), list[str](), list[str]()
    for name, block in blocks.items():
        obstacles = {
            after.trip_id: why for before, after in pairwise(block) if (why := _obstacle(before, after, deadheads))
        }
        if not obstacles:
            continue
        example = f"block {name}, where trip {next(iter(obstacles.values()))}"
        if len(obstacles) >= max(_FEW_CUTS, len(block) / 2):
            dissolved.append(example)
            renamed |= {trip.trip_id: "" for trip in block}
            continue
        cut.append(example)
        piece, pieces = name, (f"{name} ({number})" for number in count(2))
        for trip in block:
            if trip.trip_id in obstacles:
                taken.add(piece := next(each for each in pieces if each not in taken))
            renamed[trip.trip_id] = piece
    if cut:
        log.warn(f"{counted(len(cut), 'block')} that no one bus can run, cut into pieces at that point; first {cut[0]}")
    if dissolved:
        why = "whose trips mostly clash, so that the id names no bus and is left out"
        log.warn(f"{counted(len(dissolved), 'block')} {why}; first {dissolved[0]}")
    return [replace(trip, block_id=renamed.get(trip.trip_id, trip.block_id)) for trip in trips]


def _shorten_deadheads(trips: Sequence[Trip], deadheads: Deadheads, log: Log) -> None:
    for before, after in connections(trips):
        way = before.destination, after.origin
        if after.start - before.end < deadheads.between(*way).minutes:
            deadheads.shortened[way] = after.start - before.end
    log.count(
        "repaired", len(deadheads.shortened), "estimated deadhead", "shortened to the time that today's blocks take"
    )
    links = [deadheads.between(*way) for way in deadheads.shortened]
    if fast := [link for link in links if 60 * link.km / (link.minutes + 1) > _DOUBTFUL_KMH]:
        log.warn(
            f"today's blocks need {counted(len(fast), 'deadhead')} at over {_DOUBTFUL_KMH} km/h, such as about "
            f"{fast[0].km:.1f} km from '{fast[0].origin}' to '{fast[0].destination}' in "
            f"{counted(fast[0].minutes, 'minute')}, and now any bus may do that; --deadheads gives real times"
        )
