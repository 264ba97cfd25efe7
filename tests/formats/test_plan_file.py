import json
from pathlib import Path

import pytest
from small_cases import CASES

from podline import InputError, read_plan
from podline.formats.atomic import replacing
from podline.formats.plan_file import write_plan

STORED = CASES / "tiny-2" / "optimal-plan.json"


def test_a_plan_of_format_1_survives_a_round_trip(tmp_path):
    write_plan(read_plan(STORED), tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(STORED.read_text())
    assert read_plan(tmp_path) == read_plan(STORED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_editors_encodings(tmp_path, encoding):
    (tmp_path / "plan.json").write_text(STORED.read_text(), encoding=encoding)
    assert read_plan(tmp_path) == read_plan(STORED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"units": [\n,]}', "line 2: not valid JSON"),
        ("[]", "a plan is a JSON object"),
        ('{"format": 3, "units": []}', "has format 3"),
        ("{}", "units: Field required"),
        ('{"units": [{"depot": "A", "activities": [{"kind": "fly"}]}]}', "unit 1, activity 1, kind"),
        (
            '{"units": [{"depot": "A", "activities": [{"kind": "run", "hub": "A", "start": 0, "end": 3}]}]}',
            "unit 1, activity 1: a run needs 'to'",
        ),
        ('{"units": [], "worst_case": [["up", 1]]}', 'worst_case 1: is not like ["up", seq, step]'),
        ('{"units": [], "summary": {"cost": NaN}}', "NaN is not a finite number"),
    ],
)
def test_a_wrong_plan_names_the_place(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=r"plan\.json") as error:
        read_plan(tmp_path)
    assert message in str(error.value)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "plan.json").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "plan.json") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"plan.json": "old"}


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, rename = [PermissionError()] * 2, Path.replace

    def held(scratch, target):
        if refusals:
            raise refusals.pop()
        return rename(scratch, target)

    monkeypatch.setattr(Path, "replace", held)
    write_plan(read_plan(STORED), tmp_path / "plan.json")
    assert read_plan(tmp_path) == read_plan(STORED)
