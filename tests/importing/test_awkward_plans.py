"""From the feeds of `awkward_feeds` to a plan and its export: what a planner is owed in each."""

import csv
import io
import zipfile
from dataclasses import replace
from itertools import pairwise

from importing.test_awkward_feeds import FEEDS, load

import podline


def planned(name):
    case = load(name).case
    result = podline.solve(case, iterations=2, threads=1)
    assert podline.check(case, result.plan).violations == ()
    return result


def of_kind(duty, *kinds):
    return [activity for activity in duty.activities if activity.kind in kinds]


def rests(plan):
    """The minutes from the end of each trip until its bus moves again."""
    moves = (pairwise(of_kind(duty, "trip", "deadhead")) for duty in plan.units)
    return [after.start - before.end for pairs in moves for before, after in pairs if before.kind == "trip"]


def test_a_bus_rests_besides_its_empty_run():
    assert min(rests(planned("deadhead-no-layover").plan)) >= 3


def test_a_loop_has_a_layover_unless_todays_block_shows_none():
    case = load("loop-no-layover").case
    assert [case.layover_minutes(trip) for trip in case.trips] == [0] * 15 + [3]
    case = replace(case, trips=tuple(replace(trip, layover=None) for trip in case.trips))
    plan = podline.solve(case, iterations=2, threads=1).plan
    assert plan.fleet == 2 and min(rests(plan)) >= 3


def test_a_layover_of_zero_costs_no_bus():
    (duty,) = planned("zero-layover").plan.units
    assert len(of_kind(duty, "deadhead")) == 2


def test_the_night_ends_before_the_next_day_begins():
    units = planned("night-overruns").plan.units
    for duty in units:
        tomorrow = units[duty.next - 1] if duty.next else duty
        assert duty.activities[-1].kind == "charge" and duty.activities[-1].end <= tomorrow.activities[0].start + 1440


def test_a_bus_goes_home_between_the_peaks():
    (duty,) = planned("parked-all-day").plan.units
    assert [activity.to for activity in of_kind(duty, "deadhead")].count("Garage") == 2


def export(name, folder):
    case = load(name, out=folder / "case").case
    plan = podline.solve(case, iterations=2, threads=1).plan
    podline.write_report(case, plan, folder / "plan")
    return plan


def rows(archive, name):
    return list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))


def test_two_buses_in_one_minute_have_a_driver_and_a_block_each(tmp_path):
    plan = export("same-minute", tmp_path)
    assert sum(act.end - act.start for duty in plan.units for act in of_kind(duty, "trip")) == 130
    with zipfile.ZipFile(tmp_path / "plan" / "plan-gtfs.zip") as archive:
        blocks = [row["block_id"] for row in rows(archive, "trips.txt")]
    assert len(blocks) == 4 and all(blocks) and len(set(blocks)) == 2


def test_the_export_is_the_agencys_feed_but_for_its_blocks(tmp_path):
    export("kept-export-ids", tmp_path)
    with zipfile.ZipFile(tmp_path / "plan" / "plan-gtfs.zip") as archive:
        for name in ("routes.txt", "calendar.txt", "trips.txt", "stop_times.txt"):
            own = csv.DictReader((FEEDS / "kept-export-ids" / name).read_text().splitlines())
            assert [row | {"block_id": None} for row in rows(archive, name)] == [
                row | {"block_id": None} for row in own
            ]
