"""Reruns, refusals and solves that find nothing."""

import io
import os
import subprocess
import sys
import threading
from importlib.metadata import version

import pytest
from small_cases import CASES

import podline
from podline import NoPlanError, Status, read_case, read_plan
from podline.cli.console import tolerate_any_encoding
from podline.model.plan import Duty
from podline.problem.plans import duties_of
from podline.solving import solve as frame

CASE = CASES / "tiny-1"
OPTIMAL = (CASE / "optimal-plan.json").read_bytes()


@pytest.fixture
def method(monkeypatch):
    return lambda function: monkeypatch.setattr(frame, "method_named", lambda _: function)


@pytest.fixture
def out(tmp_path):
    """A folder with a finished plan and its report."""
    (tmp_path / "plan.json").write_bytes(OPTIMAL)
    for name in ("report.html", "plan-trips.csv", "plan-gtfs.zip", "plan-notes.csv"):
        (tmp_path / name).write_text("earlier")
    return tmp_path


def offer_the_optimum(job):
    job.offer(duties_of(job.case, job.network, read_plan(CASE / "optimal-plan.json")))
    return Status.CONVERGED


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_a_rerun_keeps_each_earlier_plan_and_removes_its_report(command, out):
    code, said = command("solve", CASES / "tiny-2", "--out", out, "--iterations", 3, "--no-report")
    assert code == 0
    assert str(out / "earlier-plans" / "plan-1.json") in said
    assert "costs less" not in said
    assert {file.name for file in out.iterdir()} == {"plan.json", "earlier-plans", "plan-notes.csv"}
    second = (out / "plan.json").read_bytes()
    podline.solve(read_case(CASE), iterations=3, save_to=out)
    assert sorted(contents(out / "earlier-plans").values()) == sorted([OPTIMAL, second])


def test_a_worse_rerun_points_to_the_better_plan(command, method, out):
    def offer_a_unit_too_many(job):
        routes = duties_of(job.case, job.network, read_plan(CASE / "optimal-plan.json"))
        job.offer([*routes, *duties_of(job.case, job.network, podline.Plan({}, (Duty(job.case.line.depots[0]),)))])
        return Status.CONVERGED

    method(offer_the_optimum)
    podline.solve(read_case(CASE)).write(out)
    method(offer_a_unit_too_many)
    code, said = command("solve", CASE, "--out", out, "--no-report")
    assert code == 0
    assert "That one costs less, 302.5 against" in said


@pytest.mark.parametrize(
    ("status", "code", "words"),
    [
        (Status.TIME_LIMIT, 3, "better than running nothing was found within the time limit of 60 s"),
        (Status.CONVERGED, 3, "ran out of things to try"),
        (Status.INTERRUPTED, 130, "before any plan was found"),
    ],
)
def test_a_solve_that_finds_nothing_says_so_and_touches_nothing(command, method, out, status, code, words):
    method(lambda job: threading.Event().wait(0.3) or status)  # long enough for an interim save
    before = contents(out)
    ended, said = command("solve", CASE, "--out", out)
    assert ended == code
    assert words in said
    assert "is still the earlier plan" in said
    assert contents(out) == before


def test_in_python_too_short_a_limit_gives_the_empty_plan_but_replaces_nothing(out):
    for folder in (out, out / "new"):
        result = podline.solve(read_case(CASE), time_limit=1e-9, save_to=folder)
        assert (result.status, result.plan.fleet) == (Status.TIME_LIMIT, 0)
    assert (out / "plan.json").read_bytes() == OPTIMAL
    assert read_plan(out / "new") == result.plan


@pytest.mark.parametrize(("status", "words"), [(Status.INFEASIBLE, "proven"), (Status.TIME_LIMIT, "one may exist")])
def test_without_a_valid_plan_there_is_an_error(command, monkeypatch, tmp_path, status, words):
    def fail(job, _):
        job.closest_attempt = "no trip leaves A from 07:00 to 07:30"
        return status

    monkeypatch.setattr(frame, "_run", fail)
    with pytest.raises(NoPlanError, match=f"(?s){words}.* no trip leaves A") as raised:
        podline.solve(read_case(CASE), save_to=tmp_path)
    assert raised.value.status is status
    assert command("solve", CASE, "--out", tmp_path)[0] == 3
    assert contents(tmp_path) == {}


def test_a_plain_obstacle_is_named_at_once(method):
    method(lambda job: pytest.fail("solved in vain"))
    with pytest.raises(NoPlanError, match=r"no plan can obey every rule of this case: .*headway") as raised:
        podline.solve(read_case(CASES / "tiny-service").with_settings({"fleet.max_units": 0}))
    assert raised.value.status is Status.INFEASIBLE


def refuse_plans_in(folder, monkeypatch, *, until):
    def write(plan, file):
        if file.parent == folder and not until():
            raise podline.InputError(f"{file}: cannot be written: Access is denied")
        real(plan, file)

    real = podline.solving.plan_folder.write_plan
    monkeypatch.setattr(podline.solving.plan_folder, "write_plan", write)


def test_a_refused_interim_save_is_tried_again(method, monkeypatch, tmp_path):
    def wait_for_the_save(job):
        offer_the_optimum(job)
        while not (tmp_path / "plan.json").exists() and not job.cancelled.wait(0.01):
            pass
        return Status.CONVERGED

    answers = iter([False])
    method(wait_for_the_save)
    refuse_plans_in(tmp_path, monkeypatch, until=lambda: next(answers, True))
    assert podline.solve(read_case(CASE), save_to=tmp_path).plan == read_plan(tmp_path)


def test_a_refused_last_save_goes_elsewhere(command, method, monkeypatch, out):
    method(offer_the_optimum)
    refuse_plans_in(out, monkeypatch, until=lambda: False)
    code, said = command("solve", CASE, "--out", out)
    [rescued] = out.glob("rescued-plan-*/plan.json")
    assert code == 2
    assert f"The plan is in {rescued} instead" in said
    assert read_plan(rescued).summary.cost == pytest.approx(302.5)
    assert (out / "report.html").exists()


def test_a_folder_that_cannot_be_made_is_refused_before_the_solve(command, method, out):
    method(lambda job: pytest.fail("solved in vain"))
    assert command("solve", CASE, "--out", out / "report.html" / "x") == (
        2,
        f"error: {out / 'report.html'}: is a file, but the plan needs a folder",
    )


def test_no_thread_outlives_a_solve():
    before = set(threading.enumerate())
    podline.solve(read_case(CASE), iterations=2)
    assert set(threading.enumerate()) <= before


def test_the_command_does_not_wait_for_a_method_that_overruns(tmp_path):
    script = f"""
import threading
from podline import read_plan
from podline.cli.app import main
from podline.solving import solve
from podline.solving import watcher
from podline.model.plan import Duty
from podline.problem.plans import duties_of
watcher._LEAST_OVERTIME_SECONDS = watcher._OVERTIME_SHARE = -1e9
def overrun(job):
    job.offer(duties_of(job.case, job.network, read_plan({str(CASE / "optimal-plan.json")!r})))
    threading.Event().wait()
solve._run = lambda job, _: overrun(job)
main()
"""
    arguments = ["solve", CASE, "--out", tmp_path, "--no-report"]
    ended = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr
    assert "The plan is in" in ended.stdout


def test_a_report_beside_another_plan_is_flagged(command, out):
    podline.solve(read_case(CASES / "tiny-2"), iterations=3).write(out)
    assert "is another plan" in command("report", CASE, CASE / "optimal-plan.json", "--out", out)[1]


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("ascii", r"5 % x Lodz\u4e2d"), ("cp936", "5 % × Lodz中"), ("cp1252", "5\xa0% × Lodz\\u4e2d")],
)
def test_output_survives_any_encoding(monkeypatch, encoding, shown):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    tolerate_any_encoding()
    print("5\xa0% × Lodź中", end="", flush=True)
    assert sys.stdout.buffer.getvalue().decode(encoding) == shown


def test_without_the_jit_there_is_one_line(tmp_path):
    arguments = [sys.executable, "-m", "podline", "solve", CASE, "--out", tmp_path]
    ended = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert ended.returncode == 2
    [line] = ended.stderr.splitlines()
    assert "needs numba's JIT" in line


def test_version(command):
    assert command("--version") == (0, f"podline {version('podline')}")
