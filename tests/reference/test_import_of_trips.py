import pytest
from importing.agency_feed import todays_plan

from podline import InputError, import_case, read_case
from podline.model.trips.trip_check import check_trips

pytestmark = pytest.mark.reference


def michigan(reference, day, out=None):
    feed = reference / "data" / "michigan.zip"
    return import_case(out, gtfs=feed, trips=True, date=day, garage="42.2636,-83.7470").case


def test_michigans_trips_are_those_of_the_case_that_was_made_apart(reference):
    ours, theirs = michigan(reference, "2022-02-08"), read_case(reference / "cases" / "michigan-battery")
    assert len(ours.trips) == 1428
    for own, other in zip(ours.trips, theirs.trips, strict=True):
        assert (own.trip_id, own.start, own.end, own.block_id) == (
            other.trip_id,
            other.start,
            other.end,
            other.block_id,
        )
        assert own.km == pytest.approx(other.km, abs=0.006)


@pytest.mark.parametrize(("day", "blocks"), [("2022-02-08", 83), ("2022-02-12", 26)])
def test_michigans_blocks_stay_possible(reference, day, blocks):
    case = michigan(reference, day).with_settings({"types.diesel.max_units": blocks, "operations.keep_blocks": True})
    assert len(case.blocks) == blocks and check_trips(case, todays_plan(case)).violations == ()


def test_every_feed_with_buses_gives_a_case_in_which_todays_blocks_are_possible(reference, tmp_path):
    refused = []
    for feed in sorted(reference.glob("data/gtfs/*")):
        try:
            import_case(tmp_path / feed.stem, gtfs=feed, trips=True)
        except InputError as error:
            refused.append((feed.stem, "has no bus route" in str(error)))
        else:
            case = read_case(tmp_path / feed.stem).with_settings({"types.diesel.max_units": 1000})
            assert check_trips(case, todays_plan(case)).violations == ()
    assert refused == [("metra", True)]
