"""`solve`, `check` and `example` on a case of trips."""

import json

import pytest
from small_trips import plan_of_blocks, small_trip_case, small_trip_plan, with_activity

import podline
from podline.formats.plan_file import write_plan


@pytest.fixture
def folder(tmp_path):
    podline.write_case(small_trip_case(), tmp_path / "case")
    write_plan(small_trip_plan(), tmp_path / "case" / "plan.json")
    return tmp_path / "case"


def test_the_example_is_solved_and_its_plan_passes_the_check(tmp_path, command):
    case, out = tmp_path / "agency", tmp_path / "out"
    assert command("example", case, "--trips", "--trip-count", 20, "--seed", 3)[0] == 0
    assert podline.read_case(case) == podline.generate_trip_case(20, seed=3)
    code, printed = command("solve", case, "--out", out, "--iterations", 2, "--no-report")
    assert code == 0
    assert "buses chargers cost lower bound gap" in printed
    assert json.loads((out / "plan.json").read_text())["format"] == 2
    assert command("check", case, out)[0] == 0


def test_check_lists_what_an_edit_broke(folder, command):
    write_plan(with_activity(small_trip_plan(), 1, 4, start=565, end=575), folder / "plan.json")
    code, printed = command("check", folder, folder)
    assert code == 1
    assert "unit 1 at 09:25: the deadhead begins before the layover ends at 09:26" in printed


def test_a_changed_case_is_written_beside_its_plan(folder, tmp_path, command):
    out = tmp_path / "out"
    options = "--iterations", 2, "--no-report", "--set", "types.*.per_km=2"
    assert command("solve", folder, "--out", out, *options)[0] == 0
    assert podline.read_case(out / "changed-case") == small_trip_case({"types.*.per_km": 2})
    assert (command("check", out / "changed-case", out)[0], command("check", folder, out)[0]) == (0, 1)
    assert "would be overwritten" in command("solve", out / "changed-case", "--out", out, *options)[1]


def test_ctrl_c_keeps_a_plan_no_worse_than_the_one_started_from(tmp_path):
    seen = []

    def interrupt_once(progress):
        seen.append(progress)
        if len(seen) == 1:
            raise KeyboardInterrupt

    case = podline.generate_trip_case(100)
    start = plan_of_blocks(case, "long_range")
    result = podline.solve(case, gap=0, time_limit=600, start_from=start, progress=interrupt_once, save_to=tmp_path)
    assert result.status is podline.Status.INTERRUPTED
    assert result.cost <= podline.check(case, start).cost
    assert podline.read_plan(tmp_path) == result.plan


def test_a_case_without_a_plan_names_the_trip(folder, tmp_path, command):
    code, printed = command("solve", folder, "--out", tmp_path / "out", "--set", "types.diesel.max_units=0")
    assert code == 3
    assert "t3" in printed
    assert not (tmp_path / "out" / "plan.json").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "fcp"], "the paper's methods plan lines of modular units, and this is a case of trips"),
        (["--pricing", "labels"], "leave their options out"),
        (["--deterministic"], "a case of trips has no riders"),
        (["--set", "costs.per_kwh=1,2"], "podline sweep"),
        (["--set", "costs.per_kw=1"], "Did you mean 'per_kwh'"),
        (["--set", "hubs.B.max_posts=0", "--start-from", "CASE"], "does not fit this case: B gets 1 posts"),
    ],
)
def test_what_does_not_apply_is_refused_in_a_sentence(arguments, message, folder, tmp_path, command):
    arguments = [folder if word == "CASE" else word for word in arguments]
    code, printed = command("solve", folder, "--out", tmp_path / "out", *arguments)
    assert code == 2
    assert message in printed


def test_relax_and_the_options_of_a_line_are_refused(folder, tmp_path, command):
    assert "this is a case of trips" in command("relax", folder)[1]
    assert "--hours does not go with --trips" in command("example", tmp_path / "new", "--trips", "--hours", 3)[1]
