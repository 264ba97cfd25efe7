"""Programs written against an earlier release keep working. `released/` was written by release 0.1.0."""

import pytest
import released_surface as surface

import podline


def test_no_argument_flag_attribute_file_or_column_is_gone(tmp_path, ran):
    assert sorted(surface.promised() - {*surface.arguments(), *surface.flags(), *surface.calls(tmp_path)}) == []


def test_a_stored_case_and_plan_open_whole_and_cost_the_same():
    case, plan = podline.read_case(surface.RELEASED / "case"), podline.read_plan(surface.RELEASED / "plan.json")
    verdict = podline.check(case, plan)
    assert verdict.violations == ()
    assert plan.summary.cost == pytest.approx(verdict.worst.total, rel=1e-3)
    assert plan.origin.history


def test_a_stored_case_of_trips_and_its_plan_open_whole_and_cost_the_same(tmp_path):
    stored = surface.RELEASED / "trip-case"
    case, plan = podline.read_case(stored), podline.read_plan(surface.RELEASED / "trip-plan.json")
    audit = podline.check(case, plan)
    assert (audit.violations, audit.cost, case.notes) == ((), pytest.approx(471), ())
    podline.write_case(case, tmp_path)
    for name in ("trips.csv", "links.csv", "hubs.csv"):
        assert (tmp_path / name).read_text() == (stored / name).read_text()
