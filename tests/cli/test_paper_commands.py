from pathlib import Path

from typer.testing import CliRunner

from podline import InputError, check, read_case, read_plan
from podline.cli.app import app

CASES = Path(__file__).parents[1] / "cases"


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_a_deterministic_solve_writes_the_case_that_its_bounds_are_for(tmp_path):
    flags = ["--method", "fcp", "--pricing", "labels", "--without", "super-arcs", "--iterations", 1, "--no-report"]
    result = run("solve", CASES / "tiny-1", "--out", tmp_path, "--deterministic", *flags)
    assert result.exit_code == 0, result.output
    assert "restricted bound" in result.output
    case, plan = read_case(tmp_path / "deterministic-case"), read_plan(tmp_path / "plan.json")
    assert case.settings.uncertainty.steps_per_segment == 0
    assert check(case, plan).ok
    assert plan.fleet and not plan.worst_case


def test_relax_prints_the_same_value_for_paths_and_arcs():
    paths, arcs = (run("relax", CASES / "tiny-1", "--deterministic", "--method", name) for name in ("fcp", "arc"))
    assert paths.exit_code == arcs.exit_code == 0
    assert paths.output.splitlines()[0] == arcs.output.splitlines()[0]
    assert "Ended: converged" in paths.output


def test_an_unknown_part_is_refused():
    error = run("relax", CASES / "tiny-1", "--without", "superarcs").exception
    assert isinstance(error, InputError)
    assert "Did you mean 'super-arcs'" in str(error)
