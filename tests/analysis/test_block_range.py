import pytest

from podline.analysis.trips.block_range import block_ranges
from podline.model.line import Link
from podline.model.settings import SettingError, parse_table
from podline.model.trips.trip_case import Trip, TripCase
from podline.model.trips.trip_settings import TripSettings

BATTERY = {"per_unit": 1, "soc_min_percent": 10, "soc_max_percent": 90, "kwh_per_km": 1, "aux_kwh_per_minute": 0.1}
TRIPS = (
    Trip("1", "r", "A", "B", 360, 420, 30, "early"),
    Trip("2", "r", "C", "A", 480, 540, 20, "early", energy_factor=1.5),
    Trip("3", "r", "B", "B", 600, 660, 10, "late", types=("large",)),
    Trip("4", "r", "A", "B", 700, 760, 30),
)
LINKS = (Link("G", "A", 5, 10), Link("A", "B", 8, 15), Link("B", "C", 2, 4.5), Link("H", "B", 1, 2))


def case_of(links=LINKS, depots="GH", **tables):
    types = {"small": BATTERY | {"battery_kwh": 120}, "large": BATTERY | {"battery_kwh": 200}, "fuel": {"per_unit": 1}}
    settings = {"types": types, "hubs": {depot: {"depot": True} for depot in depots}, **tables}
    return TripCase(parse_table(TripSettings, settings), TRIPS, links)


def test_a_block_needs_its_trips_and_its_empty_runs_from_the_nearest_depot():
    early, late = block_ranges(case_of())
    assert (early.block_id, early.depot, early.trip_km, early.empty_km) == ("early", "G", 50, 12)
    assert list(early.usual) == ["small", "large"]
    assert early.usual["small"][:2] == pytest.approx((30 + 1.5 * 20 + 12 + 0.1 * (120 + 25), 96))
    assert (late.depot, late.empty_km) == ("H", 2)


def test_the_hard_day_takes_more_from_a_smaller_battery():
    early, _ = block_ranges(case_of(hard_day={"energy_factor": 1.2, "battery_factor": 0.75}))
    assert early.hard["small"][:2] == pytest.approx((1.2 * 86.5, 72))
    assert [early.usual["small"].fits, early.hard["small"].fits, early.hard["large"].fits] == [True, False, True]
    with pytest.raises(SettingError, match="battery_factor"):
        case_of(hard_day={"battery_factor": 80})


def test_a_type_that_a_trip_bars_does_not_fit():
    _, late = block_ranges(case_of())
    assert [need.fits for need in late.usual.values()] == [False, True]


def test_hubs_without_a_link_are_joined_by_a_chain_or_counted_as_missing():
    _, late = block_ranges(case_of(depots="G"))
    assert (late.empty_km, late.missing_links) == (26, 0)
    early, late = block_ranges(case_of(LINKS[:1], depots="G"))
    assert (early.missing_links, late.missing_links) == (1, 2)
