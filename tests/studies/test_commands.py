import csv
import inspect
import re
import shutil

import pytest
from typer.testing import CliRunner

import podline
from podline.cli import compare_command, setting_flags, sweep_command
from podline.cli.app import app
from podline.model.errors import InputError
from podline.studies import steps


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_simulate_prints_and_writes_what_python_returns(tiny_folder, tiny_case, optimum, tmp_path):
    plan = tiny_folder / "optimal-plan.json"
    result = command("simulate", tiny_folder, plan, "--days", 2, "--seed", 5, "--out", tmp_path)
    found = podline.simulate(tiny_case, optimum, days=2, seed=5)
    assert f"wait {found.nominal.mean_wait_minutes:.1f} minutes" in result.stdout
    assert "estimated" in result.stdout
    days = [found.nominal, *found.inside, *found.beyond]
    written = [float(row["p95_wait_minutes"]) for row in rows(tmp_path / "simulate.csv")]
    assert written == pytest.approx([day.p95_wait_minutes for day in days], abs=1e-3)


def test_simulate_refuses_a_plan_of_another_case(tiny_folder, tmp_path):
    podline.write_case(podline.generate_case(stops=4, hours=1, sites=0), tmp_path)
    with pytest.raises(InputError, match="does not fit the case"):
        command("simulate", tmp_path, tiny_folder / "optimal-plan.json")


def test_a_sweep_in_real_processes_writes_cases_and_plans_that_fit(tiny_folder, tmp_path):
    result = command("sweep", tiny_folder, "--set", "weights.waiting=2", "--iterations", 4, "--out", tmp_path)
    assert result.exit_code == 0
    (row,) = rows(tmp_path / "sweep.csv")
    folder = tmp_path / "sweep-plans" / row["folder"]
    case = podline.read_case(folder)
    verdict = podline.check(case, podline.read_plan(folder))
    assert verdict.ok
    assert case.settings.weights.waiting == 2
    assert float(row["worst_case_cost"]) == pytest.approx(verdict.worst.total)
    with pytest.raises(InputError, match="could overwrite this case"):
        command("sweep", folder, "--set", "weights.waiting=2", "--out", tmp_path)


def test_a_failed_run_is_reported_and_retried_alone(tiny_folder, tmp_path, ran, monkeypatch):
    def failing(case, **options):
        if case.settings.weights.waiting == 2:
            raise MemoryError("too big")
        return podline.solve(case, **options)

    words = ("sweep", tiny_folder, "--set", "weights.waiting=1,2", "--iterations", 4, "--out", tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(steps, "solve", failing)
        assert command(*words).exit_code == 1
    assert [row["error"] for row in rows(tmp_path / "sweep.csv")] == ["", "MemoryError: too big"]
    ran.clear()
    assert command(*words).exit_code == 0
    assert "weights.waiting=2" in ran
    assert "weights.waiting=1" not in ran


def test_compare_notices_an_edited_case(tiny_folder, tmp_path, ran):
    case = shutil.copytree(tiny_folder, tmp_path / "case")
    quickly = ("--iterations", 1, "--gap", 0.9, "--days", 0, "--no-break-even", "--bus-crew-cost", 0)
    words = ("compare", case, *quickly, "--out", tmp_path)
    assert "vehicles of 2 cost" in command(*words).stdout.replace("\n", " ").replace("  ", " ")
    assert rows(tmp_path / "compare.csv")[0]["run"] == "Flexible units"
    with (case / "demand.csv").open("a") as demand:
        demand.write("up,1,07:00,07:05,3,0\n")
    assert re.search(r"(\d+) of \1 runs are made anew", command(*words).stderr)


@pytest.mark.parametrize("module", [compare_command, sweep_command])
def test_commands_and_their_python_twins_have_the_same_defaults(module):
    name = module.__name__.rpartition(".")[2].removesuffix("_command")
    typed, called = (inspect.signature(getattr(home, name)).parameters for home in (module, podline))
    shared = set(typed) - {"case", "out", "settings", "encoding"}
    assert {key: typed[key].default for key in shared} == {key: called[key].default for key in shared}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,1e3", [1, 2.5, 1000]),
        ("21:00,22:30", ["21:00", "22:30"]),
        ("none,2", [None, 2]),
        ("true,false", [True, False]),
        ('"a,b","c"', ["a,b", "c"]),
        ("[],[[60,300],[75,150]]", [[], [[60, 300], [75, 150]]]),
    ],
)
def test_values_are_read_as_typed(text, values):
    assert setting_flags.parse_values([f"key={text}"]) == {"key": values}


@pytest.mark.parametrize("settings", [["key"], ["key="], ["=1"], ["key=1,,2"], ["key=1", "key=2"]])
def test_a_malformed_setting_is_refused(settings):
    with pytest.raises(InputError, match="--set"):
        setting_flags.parse_values(settings)
