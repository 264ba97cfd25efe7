"""Riders meet vehicles. Nothing downstream affects a stop, so each is settled for the whole day in turn."""

from typing import NamedTuple

import numpy as np

from podline.analysis.simulation.riders import SimulatedRiders
from podline.analysis.simulation.stop_calls import StopCalls
from podline.model.arrays import TOLERANCE, Flags, Floats, Ints


class Journeys(NamedTuple):
    """What became of each rider."""

    wait_minutes: Floats
    """At the origin, and again after each forced change."""
    denials: Ints
    """Full vehicles that left the rider standing."""
    changes: Ints
    arrived: Flags


def ride(riders: SimulatedRiders, stops: list[StopCalls], parts_per_rider: float = 1) -> Journeys:
    """Everyone takes the first vehicle with room, in order of reaching the stop, and stays aboard while it has room.

    A vehicle that ends puts everyone off, and one that shortens the last to have boarded. They join the stop's queue.
    """
    count = len(riders.minute)
    journeys = Journeys(np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64), np.ones(count, bool))
    trips = 1 + max(int(calls.trip.max(initial=0)) for calls in stops)
    aboard, trip = np.empty(0, np.int64), np.empty(0, np.int64)  # in order of boarding
    for position, calls in enumerate(stops):
        riding_on = riders.destination[aboard] > position
        aboard, trip = aboard[riding_on], trip[riding_on]
        call_of_trip = np.zeros(trips, np.int64)
        call_of_trip[calls.trip] = np.arange(len(calls.trip))
        arrival, trip = calls.arrival[call_of_trip[trip]], calls.onward_trip[call_of_trip[trip]]
        call, places = call_of_trip[trip], _whole(calls.places * parts_per_rider)
        put_off = _beyond_room(call, places)
        journeys.changes[aboard[put_off]] += 1

        starting = np.flatnonzero(riders.origin == position)
        since = np.concatenate([arrival[put_off], riders.minute[starting]])
        order = np.argsort(since, kind="stable")
        queue, since = np.concatenate([aboard[put_off], starting])[order], since[order]

        leaves = calls.places > 0
        free = places - np.bincount(call[~put_off], minlength=len(leaves))
        departure = calls.departure[leaves]
        first, taken = _board(since, departure, free[leaves])
        boards = taken < len(departure)
        journeys.denials[queue] += taken - first
        journeys.arrived[queue[~boards]] = False
        journeys.wait_minutes[queue[boards]] += np.maximum(departure[taken[boards]] - since[boards], 0)
        aboard = np.concatenate([aboard[~put_off], queue[boards]])
        trip = np.concatenate([trip[~put_off], calls.trip[leaves][taken[boards]]])
    return journeys


def _whole(places: Floats) -> Ints:
    return np.minimum(places + TOLERANCE, 1e12).astype(np.int64)


def _beyond_room(call: Ints, room: Ints) -> Flags:
    """Who is not among the first `room` riders of their call."""
    beyond = np.zeros(len(call), bool)
    crowded = np.flatnonzero((np.bincount(call, minlength=len(room)) > room)[call])
    crowded = crowded[np.argsort(call[crowded], kind="stable")]
    their_call = call[crowded]
    beyond[crowded] = np.arange(len(crowded)) - np.searchsorted(their_call, their_call) >= room[their_call]
    return beyond


def _board(since: Floats, departure: Floats, free: Ints) -> tuple[Ints, Ints]:
    """For each rider of a queue, the first departure and the one taken; one past the last if there is none.

    boarded[k] = min(come by departure k, boarded[k-1] + free[k]), unrolled into a running minimum.
    """
    come, offered = np.searchsorted(since, departure + TOLERANCE, side="right"), free.cumsum()
    boarded = offered + np.minimum.accumulate(np.minimum(come - offered, 0))
    rank = np.arange(len(since))
    return np.searchsorted(come, rank, side="right"), np.searchsorted(boarded, rank, side="right")
