import csv
import re
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
import xlsxwriter

from podline import InputError, generate_case, read_case, write_case
from podline.formats.case_review import last_served_steps
from podline.formats.case_tables import COLUMNS
from podline.model import limits
from podline.model.line import Line
from podline.model.settings import HubSettings, LineSettings, Settings, Table

TINY = Path(__file__).parents[1] / "cases" / "tiny-1"
DEMAND = "direction,seq,start,end,passengers,deviation\n"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(TINY, tmp_path / "case"))


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def content(case):
    return case.settings.model_dump(exclude={"hubs"}), case.stations, case.line, sorted(case.demand)


def test_a_case_round_trips(tmp_path):
    case = generate_case(stops=5, hours=2, sites=1, seed=1)
    hub = case.line.sites[0]
    case = case.with_settings({"name": 'A "line"\\\n\x7f🚌', "fleet.max_units": 9, f"hubs.{hub}.curve": [[60, 300.5]]})
    case = replace(
        case, line=Line((replace(case.line.up[0], name="=1+1, 'quoted'"), *case.line.up[1:]), case.line.down)
    )
    write_case(case, tmp_path, comments={"": "First\nlines", "weights.waiting": "Why\x00 so"})
    back = read_case(tmp_path)
    assert content(back) == content(case)
    assert sorted(back.flows) == sorted(case.flows)
    assert [each.minute for each in sorted(back.departures)] == pytest.approx(
        [each.minute for each in sorted(case.departures)], abs=0.01
    )
    assert "'=1+1" in (tmp_path / "stops.csv").read_text()
    assert re.search(r"# Why +so\nwaiting = ", (tmp_path / "case.toml").read_text())


def test_every_key_is_written_even_if_it_was_left_out(folder, tmp_path):
    (folder / "case.toml").write_text('[horizon]\nstart = "22:00"\nend = "00:30"')
    write_case(read_case(folder), tmp_path / "out")
    text = (tmp_path / "out" / "case.toml").read_text()
    data = tomllib.loads(text)
    assert data["horizon"]["end"] == "24:30"
    assert data["hubs"]["M"] == {
        "depot": False,
        "posts": 0,
        "max_posts": 2,
        "per_site": 0,
        "power_kw": 600,
        "can_wait": False,
    }
    assert data["hubs"]["A"] == {"depot": True, "posts": 2, "max_posts": 0, "per_site": 0, "power_kw": 50}
    switched_on = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    assert Settings.model_validate(switched_on).model_dump(exclude_unset=True)["fleet"].keys() == {
        "min_units",
        "max_units",
        "fixed_composition",
    }


def test_a_case_is_replaced_only_when_asked(folder):
    case = read_case(folder)
    (folder / "running_times.csv").write_text("direction,seq,start,minutes\nup,1,07:00,9\n")
    with pytest.raises(InputError, match="already holds"):
        write_case(case, folder)
    write_case(case, folder, overwrite=True)
    assert content(read_case(folder)) == content(case)


def test_a_case_saved_by_a_spreadsheet_is_the_same(folder):
    header, *rows = (folder / "stops.csv").read_text().splitlines()
    text = "\r\n".join(["Stops of the line", "", header.upper(), *reversed(rows)]).replace(",", ";").replace(".", ",")
    (folder / "stops.csv").write_bytes(text.encode("utf-16"))
    with xlsxwriter.Workbook(folder / "demand.xlsx", {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(csv.reader((folder / "demand.csv").read_text().splitlines())):
            sheet.write_row(number, 0, row)
    with pytest.raises(InputError, match=r"holds both demand\.csv and demand\.xlsx"):
        read_case(folder)
    (folder / "demand.csv").unlink()
    (folder / "flows.csv").touch()
    edit(folder / "case.toml", '"07:00"', '"7:00 AM"')
    (folder / "case.toml").write_text((folder / "case.toml").read_text(), encoding="utf-8-sig")
    assert read_case(folder / "case.toml") == read_case(TINY)


def test_a_guessed_encoding_is_noted_and_can_be_named(folder):
    (folder / "stops.csv").write_bytes((TINY / "stops.csv").read_text().replace("up-1", "Plzeň").encode("cp1250"))
    assert "a guess" in read_case(folder).notes[0]
    case = read_case(folder, encoding="cp1250")
    assert (case.line.up[0].name, case.notes) == ("Plzeň", ())


def test_times_after_midnight(folder):
    edit(folder / "case.toml", '"07:16"', '"01:30"')
    (folder / "demand.csv").write_text(DEMAND + "up,1,23:30,00:30,6,0\nup,1,00:30,00:45,1,\n")
    assert [row[2:4] for row in read_case(folder).demand] == [(1410, 1470), (1470, 1485)]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("case.toml", "battery_kwh", "batery_kwh", r"case.toml, line 12: .*Did you mean 'battery_kwh'"),
        ("case.toml", "[costs]", "[cost]", r"line 23: .*Did you mean 'costs'"),
        ("case.toml", "per_kwh = 0.5", "per_kwh = nan", r"line 29: costs.per_kwh"),
        ("case.toml", "per_kwh = 0.5", "per_kwh = 0,5", r"line 29: .*decimal point"),
        ("case.toml", "[hubs.M]", '[hubs."MM"]', r"line 44: .*no stop or link has this hub. Did you mean 'M'"),
        ("case.toml", '"07:16"', '"70:00"', "more than the limit of 2880"),
        ("case.toml", "battery_kwh = 4", "battery_kwh = 0.5", r"from 'A' to 'M' .* needs 1.00 kWh, .* gives 0.50 kWh"),
        ("stops.csv", "up,2,", "up,1,", "stops.csv, row 3: seq '1' appears twice"),
        ("stops.csv", "up,2,", "upp,2,", "row 3: direction 'upp' is neither"),
        ("stops.csv", "2.0,M", ",M", "row 3: minutes_to_next is empty"),
        ("stops.csv", "2.0,M", "2.0,N", "row 3: hub 'N' is at no stop of direction 'down'"),
        ("stops.csv", "3.0,A", "3.0,", "row 2: hub is empty"),
        ("stops.csv", "up,3,", "".join(f"up,{n},x,1,1,\n" for n in range(3, 4100)) + "up,4100,", "limit of 4000"),
        ("demand.csv", DEMAND, DEMAND + "up,9,07:00,07:05,1,0\n", "demand.csv, row 2: seq '9' is no stop"),
        ("demand.csv", DEMAND, DEMAND + "up,3,07:00,07:05,1,0\n", "row 2: seq '3' is the last stop"),
        ("demand.csv", DEMAND, DEMAND + "up,1,07:05,07:00,1,0\n", "row 2: end '07:00' is not after the start"),
        ("demand.csv", DEMAND, DEMAND + "up,1,07:00,07:05,-1,0\n", "row 2: passengers '-1' is negative"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_file_row_and_cause(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=message):
        read_case(folder)


def test_what_is_missing_is_named(folder):
    with pytest.raises(InputError, match="does not exist; a case is a folder"):
        read_case(folder / "other")
    (folder / "demand.csv").unlink()
    with pytest.raises(InputError, match=r"demand\.csv: cannot be read"):
        read_case(folder)


def test_warnings_give_the_number_of_passengers(folder):
    edit(folder / "case.toml", "segments_per_step = 2", "segments_per_step = 0")
    (folder / "demand.csv").write_text(DEMAND + "up,1,06:50,07:10,8,1\nup,1,07:14,07:16,3,0\n")
    outside, late, budget = read_case(folder).notes
    assert outside.startswith("4 segment-passengers lie outside the horizon")
    assert late.startswith("3 segment-passengers come when no unit can reach them")
    assert "uncertainty.segments_per_step is 0" in budget


def test_a_misspelt_optional_column_is_noted(folder):
    edit(folder / "demand.csv", "deviation", "deviaton")
    assert "Did you mean 'deviation'" in read_case(folder).notes[0]


@pytest.mark.parametrize("minutes", [3, 6, 9, 14, 25, 40])
def test_last_served_steps_against_a_search_of_all_duties(minutes):
    case = generate_case(stops=6, hours=1, sites=2, seed=minutes)
    case = case.with_settings({"horizon.end": case.settings.horizon.clock(minutes)})
    last = [-1] * len(case.line.segments)
    finishes = {}

    def can_finish(hub, direction, step):
        if (hub, direction, step) not in finishes:
            finishes[hub, direction, step] = hub in case.line.depots
            for leg in case.line.legs.values():
                earliest = step + case.turn_steps * (direction not in (None, leg.direction))
                for start in range(earliest, case.steps) if leg.origin == hub else ():
                    run = case.run(leg, start)
                    if run.end <= case.steps and can_finish(leg.destination, leg.direction, run.end):
                        finishes[hub, direction, step] = True
                        for segment, served in zip(leg.segments, run.served_steps, strict=True):
                            last[segment] = max(last[segment], served)
        return finishes[hub, direction, step]

    assert all([can_finish(depot, None, 0) for depot in case.line.depots])  # noqa: C419
    assert last_served_steps(case) == last


def test_the_manual_lists_every_key_column_and_limit():
    page = (Path(__file__).parents[2] / "docs" / "case-format.md").read_text(encoding="utf-8")
    tables = {"": Settings, "hubs.NAME.": HubSettings, "lines.NAME.": LineSettings} | {
        f"{name}.": type(each) for name, each in Settings() if isinstance(each, Table)
    }
    by_kind = {"hubs.NAME.posts", "hubs.NAME.max_posts", "hubs.NAME.can_wait"}  # these have a table of their own
    expected = {
        (
            prefix + key,
            field.description,
            "" if field.default in (None, (), "") or prefix + key in by_kind else str(field.default).lower(),
        )
        for prefix, table in tables.items()
        for key, field in table.model_fields.items()
        if field.description
    }
    section = page.split("## case.toml")[1].split("\n## ")[0]
    rows = re.findall(r"(?m)^\| `(.+?)` \| (.*?) ?\| (.+?) \|$", section)
    assert {(key, meaning, default.strip('`"').lower()) for key, default, meaning in rows} == expected
    for kind, columns in COLUMNS.items():
        section = page.split(f"## {kind}.csv")[1].split("\n## ")[0]
        assert [column for column in columns if f"`{column}`" not in section] == []
    section = page.split("## Limits")[1]
    assert [
        name for name in dir(limits) if name.startswith("MAX_") and f"{getattr(limits, name):,}" not in section
    ] == []
