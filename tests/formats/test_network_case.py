import json
import shutil

import pytest
from small_cases import CASES, random_operable_case

from podline import InputError, read_case, read_plan, write_case
from podline.formats.plan_file import write_plan
from podline.model.check import check
from podline.model.demand import Demand, Headway
from podline.model.limits import refuse_oversize

HEADWAYS = "line,direction,start,end,minutes\n"


def copy(name, tmp_path, file=None, old="", new=""):
    """Of a tiny case, with one edit; a file that the case lacks is made."""
    folder = shutil.copytree(CASES / name, tmp_path / "case")
    if file:
        text = (folder / file).read_text() if (folder / file).exists() else ""
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1))
    return folder


def content(case):
    rows = [sorted(rows) for rows in (case.demand, case.flows, case.departures, case.headways)]
    return case.settings.model_dump(exclude={"hubs"}), case.stations, case.lines, case.links, rows


@pytest.mark.parametrize("seed", range(30))
def test_every_shape_and_key_survives_a_round_trip(seed, tmp_path):
    case = random_operable_case(seed, on_grid=bool(seed % 2))
    write_case(case, tmp_path)
    assert content(read_case(tmp_path)) == content(case)


@pytest.mark.parametrize("name", ["tiny-garage", "tiny-lines"])
def test_deadheads_and_lines_survive_in_a_plan(name, tmp_path):
    stored = CASES / name / "optimal-plan.json"
    write_plan(read_plan(stored), tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(stored.read_text())


def test_what_the_last_release_stored_opens_whole(tmp_path):
    folder = CASES / "stored-0.1.0"
    case, plan = read_case(folder), read_plan(folder)
    verdict = check(case, plan)
    assert verdict.ok
    assert verdict.worst.total == pytest.approx(plan.summary.cost, rel=1e-12)
    write_case(case, tmp_path)
    write_plan(plan, tmp_path / "plan.json")
    assert content(read_case(tmp_path)) == content(case)
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in folder.iterdir()}
    for file in (*folder.glob("*.csv"), folder / "plan.json"):
        assert (tmp_path / file.name).read_text() == file.read_text()


def test_the_only_line_need_not_be_named_in_other_tables(tmp_path):
    folder = copy("tiny-1", tmp_path)
    header, *rows = (folder / "stops.csv").read_text().splitlines()
    (folder / "stops.csv").write_text("\n".join([f"line,{header}", *(f"007,{row}" for row in rows)]))
    case = read_case(folder)
    assert (case.line.name, type(case.demand[0]), case.demand) == ("007", Demand, read_case(CASES / "tiny-1").demand)


@pytest.mark.parametrize("left", [None, b"", b"\xef\xbb\xbf\r\n", b"direction,seq,start,end,passengers\n"])
def test_a_kept_timetable_needs_no_demand(tmp_path, left):
    folder = copy("tiny-garage", tmp_path)
    (folder / "demand.csv").unlink()
    if left is not None:
        (folder / "demand.csv").write_bytes(left)
    case = read_case(folder)
    assert (case.demand, len(case.departures), case.notes) == ((), 3, ())


def test_a_table_is_found_and_replaced_whatever_the_case_of_its_name(tmp_path):
    folder = copy("tiny-service", tmp_path)
    (folder / "headways.csv").rename(folder / "Headways.CSV")
    case = read_case(folder)
    write_case(case, folder, overwrite=True)
    assert read_case(folder).headways == case.headways == (Headway(420, 430, 4),)


def test_a_blank_line_or_direction_means_all(tmp_path):
    case = read_case(copy("tiny-lines", tmp_path, "headways.csv", "", HEADWAYS + "1,Down,7:05,7:12,5\n,,7:05,7:10,4"))
    assert case.headways == (Headway(425, 430, 4), Headway(425, 432, 5, "1", "down"))


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "message"),
    [
        ("lines", "stops.csv", "2,up,2", ",up,2", "stops.csv, row 7: line is empty"),
        ("lines", "stops.csv", "2.0,L", "2.0,B", "row 7: hub 'B' appears twice in a direction; only a loop"),
        ("lines", "stops.csv", "2,up,3", "3,down,1,x,1,1,A\n3,down,2,y,,,B\n2,up,3", "row 8: .* must be called 'up'"),
        ("lines", "stops.csv", "2,up,3", "3,up,1,x,,,A\n2,up,3", "stops.csv, line '3': .* at least two stops"),
        ("lines", "demand.csv", "line,", "route,", "demand.csv: has no column 'line'"),
        ("lines", "demand.csv", "1,up,1", "11,up,1", "row 2: line '11' has no stops. Did you mean '1'"),
        ("lines", "demand.csv", "1,up,1", ",up,1", "row 2: line is empty"),
        ("lines", "demand.csv", "1,up,1", "2,down,1", "row 2: direction 'down' has no stops: the line runs one way"),
        ("lines", "demand.csv", "1,up,1", "1,up,2", "row 2: seq '2' is the last stop of 'up' of line '1'"),
        ("lines", "headways.csv", "", HEADWAYS + "3,,7:00,7:10,4", "headways.csv, row 2: line '3' has no stops"),
        ("lines", "headways.csv", "", HEADWAYS + ",both,7:00,7:10,4", "row 2: direction 'both' is neither"),
        ("service", "headways.csv", ",4", ",0", "row 2: minutes '0' is not above zero"),
        ("service", "headways.csv", "07:10", "06:10", "row 2: end '06:10' is not after the start"),
        ("energy", "stops.csv", "A,2", "A,two", "row 2: kwh_to_next 'two' is not a number"),
        ("energy", "case.toml", '"07:07"', '"07:03"', r"case.toml, line \d+: costs.tariff: the times must rise"),
        ("energy", "case.toml", '["07:07", 1]', '["07:07"]', r"case.toml, line \d+: costs.tariff"),
        ("garage", "links.csv", "G,A", "G,G", "links.csv, row 2: to 'G' is the hub where the link starts"),
        ("garage", "links.csv", "B,G", "G,B", "row 4: to 'B' is linked from this hub in an earlier row"),
        ("garage", "links.csv", "G,A,1,1", "G,A,1,", "row 2: minutes is empty"),
        ("garage", "case.toml", "depot = true", "depot = false", "case.toml, line .*none is a depot"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_file_row_and_cause(tmp_path, name, file, old, new, message):
    with pytest.raises(InputError, match=message):
        read_case(copy(f"tiny-{name}", tmp_path, file, old, new))


def test_only_a_kept_trip_must_end_at_a_hub(tmp_path):
    folder = copy("tiny-garage", tmp_path, "case.toml", "[hubs.M]", "[hubs.X]")
    (folder / "stops.csv").write_text((folder / "stops.csv").read_text().replace(",M", ","))
    (folder / "case.toml").write_text("[operations]\nkeep_timetable = true")
    with pytest.raises(InputError, match=r"departures\.csv, row 3: to_seq '2' is at no hub"):
        read_case(folder)
    (folder / "case.toml").write_text("")
    with pytest.raises(InputError, match="a kept trip must run from one hub"):
        read_case(folder).with_settings({"operations.keep_timetable": True})


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "note"),
    [
        ("garage", "links.csv", "A,B", "A,Yard", "only a link names the hub 'Yard', so it is a charging yard"),
        ("lines", "stops.csv", "up-3,,,B", "up-3,,,C", "no unit can run line '2', since no line or link leads back"),
        ("garage", "links.csv", "G,A", "G,a", "the hubs 'A' and 'a' count as two places"),
        ("service", "case.toml", "repeated_turns = false", "keep_timetable = true", "has no trips in departures.csv"),
        ("energy", "case.toml", "recharge = true", "", "no effect while night.recharge is false"),
    ],
)
def test_likely_slips_are_noted(tmp_path, name, file, old, new, note):
    assert note in "\n".join(read_case(copy(f"tiny-{name}", tmp_path, file, old, new)).notes)


def test_sizes_that_together_would_not_fit_in_memory_are_refused():
    refuse_oversize(lines=1, stops=600, segments=598, hubs=24, legs=46, steps=2880)
    refuse_oversize(lines=40, stops=4000, segments=3920, hubs=100, legs=400, steps=2880)
    with pytest.raises(InputError, match=r"about 22\.7 GB to solve, above the limit of 12 GB; raise horizon"):
        refuse_oversize(lines=40, stops=4000, segments=3920, hubs=100, legs=2000, steps=2880)
