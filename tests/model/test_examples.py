import pytest
from typer.testing import CliRunner

from podline import InputError, generate_case, read_case
from podline.cli.app import app
from podline.model.examples import example_line, example_network, example_timetable
from podline.model.infeasibility import plain_obstacle


def test_the_line_is_that_of_generate_case_with_the_operating_rules():
    case, plain = example_line(7, 4, 1, 3, peak_load=300), generate_case(7, 4, 1, 3, peak_load=300)
    assert case.line == plain.line
    assert case.headways and case.settings.night.recharge and case.settings.costs.per_vehicle_minute
    assert max(station.power_kw for station in case.stations.values()) == 80
    assert not (plain.headways or plain.settings.night.recharge or plain.settings.costs.per_vehicle_minute)


@pytest.mark.parametrize("make", [example_network, example_timetable])
def test_a_network_has_a_garage_a_shared_station_and_a_loop(make):
    few, many = make(2, stops=5, hours=2), make(20, stops=5, hours=2)
    assert many.depots == ("Garage",)
    assert len(many.headings_at["Central Station"]) == len(many.courses) > 30
    assert [line.is_loop for line in few.lines] == [False, True]
    assert (few.lines, few.settings.horizon) == (many.lines[:2], many.settings.horizon)
    for rows in ("demand", "departures"):
        assert getattr(few, rows) == tuple(row for row in getattr(many, rows) if row.line in ("1", "2"))
    assert few == make(2, stops=5, hours=2) != make(2, stops=5, hours=2, seed=1)


@pytest.mark.parametrize("make", [example_line, example_network, example_timetable])
@pytest.mark.parametrize(("stops", "hours", "sites"), [(2, 0.25, 0), (4, 24, 2), (30, 3, 6)])
def test_no_size_asks_for_the_impossible(make, stops, hours, sites):
    assert plain_obstacle(make(stops=stops, hours=hours, sites=sites)) is None


@pytest.mark.parametrize("arguments", [{"lines": 0}, {"lines": 41}, {"lines": 40, "sites": 2}, {"stops": 301}])
def test_sizes_beyond_the_limits_are_refused(arguments):
    with pytest.raises(InputError):
        example_network(**arguments)


@pytest.mark.parametrize(
    ("flags", "lines", "kept"), [([], 1, False), (["--lines", "1"], 1, False), (["--keep-timetable"], 3, True)]
)
def test_the_command_writes_a_case_that_reads_without_notes(tmp_path, flags, lines, kept):
    assert CliRunner().invoke(app, ["example", str(tmp_path), "--hours", "2", *flags]).exit_code == 0
    case = read_case(tmp_path)
    assert (len(case.lines), case.settings.operations.keep_timetable, case.notes) == (lines, kept, ())
    assert bool(case.demand) != kept
