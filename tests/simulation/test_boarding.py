import numpy as np
import pytest

from podline.analysis.simulation.boarding import ride
from podline.analysis.simulation.riders import SimulatedRiders
from podline.analysis.simulation.stop_calls import StopCalls

STOPS = 6


def random_calls(random):
    """(time, stop, trip, places) of trips that overtake, shorten, lengthen and end anywhere."""
    calls = []
    for trip in range(random.integers(0, 14)):
        first, last = sorted(random.choice(STOPS, 2, replace=False))
        minute = random.uniform(0, 50)
        for stop in range(first, last + 1):
            calls.append((minute, stop, trip, int(random.integers(1, 7)) * (stop < last)))
            minute += random.uniform(0.5, 6)
    return sorted(calls)


def ride_one_by_one(riders, calls):
    """The obvious simulation: one call after another, in order of time."""
    count = len(riders.minute)
    wait, denials, changes, arrived = (np.zeros(count) for _ in range(4))
    queues = [[(riders.minute[n], n) for n in range(count) if riders.origin[n] == stop] for stop in range(STOPS)]
    aboard = {}
    for minute, stop, trip, places in calls:
        arrived[[rider for rider in aboard.get(trip, []) if riders.destination[rider] == stop]] = True
        riding = [rider for rider in aboard.get(trip, []) if not arrived[rider]]
        changes[riding[places:]] += 1
        queues[stop] += [(minute, rider) for rider in riding[places:]]
        aboard[trip] = riding[:places]
        for since, rider in sorted(queues[stop], key=lambda entry: entry[0]):
            if since <= minute and len(aboard[trip]) < places:
                aboard[trip].append(rider)
                wait[rider] += minute - since
                queues[stop].remove((since, rider))
            elif since <= minute and places:
                denials[rider] += 1
    return wait, denials, changes, arrived


@pytest.mark.parametrize("seed", range(60))
def test_boarding_agrees_with_a_simulation_of_events(seed):
    random = np.random.default_rng(seed)
    calls = random_calls(random)
    ends = np.sort([random.choice(STOPS, 2, replace=False) for _ in range(80)])
    riders = SimulatedRiders(ends[:, 0], ends[:, 1], random.uniform(0, 50, 80))
    stops = []
    for stop in range(STOPS):
        minute, _, trip, places = np.array([call for call in calls if call[1] == stop]).reshape(-1, 4).T
        stops.append(StopCalls(trip.astype(int), trip.astype(int), minute, minute, places))
    np.testing.assert_allclose(np.array(ride(riders, stops)), np.array(ride_one_by_one(riders, calls)))
