import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer

from podline import import_case, read_case
from podline.cli.app import app, main

DOCS = Path(__file__).parents[2] / "docs"
LINE = "import --gtfs feed --route 7 --out my-line"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a copy of the example folder; gives its exit code and all that it printed."""
    monkeypatch.chdir(shutil.copytree(DOCS / "import-example", tmp_path / "example"))

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["podline", *shlex.split(arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


def test_the_manual_lists_every_option():
    page = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("import.md", "import-trips.md"))
    options = {parameter.opts[0] for parameter in typer.main.get_command(app).commands["import"].params}
    assert set(re.findall(r"(?m)^\| `(--[a-z-]+)", page)) == options


@pytest.mark.parametrize("name", ["case.toml", "demand.csv", "flows.csv"])
def test_an_edited_case_is_kept_unless_forced(run, name):
    assert run(LINE)[0] == run(LINE)[0] == 0
    file = Path("my-line") / name
    file.write_text("mine")
    code, printed = run(LINE)
    assert (code, file.read_text()) == (2, "mine")
    assert f"{name}: has been edited since the import" in printed
    assert run(f"{LINE} --force")[0] == 0
    assert read_case("my-line").line == import_case(gtfs="feed", route="7").case.line


def test_an_input_is_never_overwritten(run):
    Path("stops.csv").write_text("name,km_to_next\na,1\nb,")
    code, printed = run("import --stops stops.csv --out . --force")
    assert (code, Path("stops.csv").read_text()) == (2, "name,km_to_next\na,1\nb,")
    assert "is an input" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("import --out my-line", "--gtfs"),
        ("import --gtfs feed --out my-line", "choose one of these routes"),
        ("import --gtfs counts.csv --route 7", "cannot be unpacked"),
        (f"{LINE} --column alightings", "NAME=HEADER"),
        (f"{LINE} --date tomorrow", "such as 2024-06-04"),
        (f"{LINE} --ridership missing.csv", "missing.csv: cannot be read"),
        (f"{LINE} --ridership counts.csv --ridership counts.csv", "given twice"),
        (f"{LINE} --ridership counts.csv --days someday", "--days: 'someday'"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(run, arguments, message):
    code, printed = run(arguments)
    assert (code, Path("my-line").exists()) == (2, False)
    assert message in printed


def test_a_question_prints_the_command_that_answers_it(run):
    Path("riders.csv").write_text("from,to,time,Anzahl\nHarbour,Airport,07:21,40\n")
    code, printed = run(f"{LINE} --ridership riders.csv")
    command = printed.splitlines()[-1]
    assert (code, command) == (2, f"podline {LINE} --ridership riders.csv --column passengers=Anzahl")
    assert "40 passengers a day" in run(command.removeprefix("podline "))[1]


def test_several_readings_are_listed_and_no_command_is_proposed(run):
    Path("riders.csv").write_text("stop,year,ons\nHarbour,2025,73000\n")
    code, printed = run(f"{LINE} --ridership riders.csv")
    assert (code, Path("my-line").exists(), "podline import" in printed) == (2, False, False)
    assert "--days-covered 365\n      200 riders a day" in printed
