"""Which trip follows which in today's blocks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from podline.model.trips.trip_case import Trip


def blocks_of(trips: Sequence[Trip]) -> dict[str, list[Trip]]:
    """Given trips in the order of their departures."""
    blocks: dict[str, list[Trip]] = defaultdict(list)
    for trip in trips:
        if trip.block_id:
            blocks[trip.block_id].append(trip)
    return dict(blocks)


def connections(trips: Sequence[Trip]) -> Iterator[tuple[Trip, Trip]]:
    for block in blocks_of(trips).values():
        yield from pairwise(block)
