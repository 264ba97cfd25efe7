"""What is allowed in a case of trips, but is more likely a slip than meant."""

from collections.abc import Iterator, Sequence

from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_settings import BATTERY_KEYS

_FASTEST_KM_PER_HOUR = 130
_SHORTEST_JUDGED_MINUTES = 5
"""Times are cut to whole minutes, which can double the speed of a shorter run."""


def trip_case_warnings(case: TripCase) -> Iterator[str]:
    settings = case.settings
    if dead := [name for name, hub in settings.hubs.items() if hub.posts + hub.max_posts and not hub.power_kw]:
        yield f"The posts at {_first(dead)} have no power_kw, so nothing can charge there."
    if free := [
        name for name, hub in settings.hubs.items() if hub.max_posts and "per_post" not in hub.model_fields_set
    ]:
        yield f"Posts may be built at {_first(free)}, but no per_post is given, so they cost nothing."
    for name, bus in settings.types.items():
        if not bus.has_battery and (given := [key for key in BATTERY_KEYS[1:] if key in bus.model_fields_set]):
            yield f"types.{name} has {given[0]} but no battery_kwh, so it counts as a bus that burns fuel."
    if settings.operations.keep_blocks and not case.blocks:
        yield "operations.keep_blocks changes nothing, since no trip has a block_id."
    if fast := [trip.trip_id for trip in case.trips if _too_fast(trip.km, trip.minutes)]:
        yield f"Trip {_first(fast)} would run at over {_FASTEST_KM_PER_HOUR} km/h. Are the distances in km?"
    if fast := [f"{link.origin}' to '{link.destination}" for link in case.links if _too_fast(link.km, link.minutes)]:
        yield f"The link from {_first(fast)} would be run at over {_FASTEST_KM_PER_HOUR} km/h. Is it in km and minutes?"
    linked = {hub for link in case.links for hub in link[:2]}
    if case.links and (apart := [hub for hub in case.hubs if hub not in linked]):
        yield f"No link reaches the hub {_first(apart)}, so buses come and go there on trips only."


def _too_fast(km: float, minutes: float) -> bool:
    return 60 * km > _FASTEST_KM_PER_HOUR * max(minutes, _SHORTEST_JUDGED_MINUTES)


def _first(names: Sequence[str]) -> str:
    return f"'{names[0]}'" + (f" (and {len(names) - 1:,} more)" if names[1:] else "")
