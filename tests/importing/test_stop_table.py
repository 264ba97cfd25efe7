import pytest
from importing.small_feed import daily_loads, point, says, table

from podline import InputError, import_case


@pytest.fixture
def from_table(tmp_path):
    def run(text, riders=None, times=None, **options):
        for option, content in (("stops", text), ("ridership", riders), ("running_times", times)):
            if content:
                options[option] = tmp_path / f"{option}.csv"
                options[option].write_text(content, encoding="utf-8")
        return import_case(**options)

    return run


def both_ways(header, cells, numbers=range(1, 5)):
    rows = [(side, number, cell) for side in "AB" for number, cell in zip(numbers, cells, strict=True)]
    return table(f"direction,seq,{header}", rows)


LINE = both_ways("km_to_next", [0.5, 0.4, 0.6, ""])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("km_to_next", [0.5, 0.4, 0.6, ""]),
        ("distance", [500, 400, 600, 0]),
        ("distance", [0, 0.5, 0.4, 0.6]),
        ("Distance (m)", [0, 500, 900, 1500]),
        ("miles", ["", 0.3107, 0.2485, 0.3728]),
    ],
)
def test_ways_to_state_distances(from_table, header, cells):
    assert [stop.km_to_next for stop in from_table(both_ways(header, cells)).case.line.segments] == [0.5, 0.4, 0.6] * 2


def test_coordinates_tell_rising_lengths_from_a_running_total(from_table):
    for cells in ([0, 300, 500, 900], [0, 300, 800, 1700]):
        rows = [(name, *point(km), cell) for name, km, cell in zip("abcd", [0, 0.3, 0.8, 1.7], cells, strict=True)]
        line = from_table(table("name,lat,lon,distance", rows)).case.line
        assert [stop.km_to_next for stop in line.segments] == [0.3, 0.5, 0.9, 0.9, 0.5, 0.3]


def test_one_list_of_stops_is_mirrored(from_table):
    imported = from_table("name,km_to_next,minutes_to_next,hub\na,1,4,\nb,2,,Middle\nc,,,")
    assert [(stop.name, stop.minutes_to_next, stop.hub) for stop in imported.case.line.down] == [
        ("c", 6, "c"),
        ("b", 4, "Middle"),
        ("a", 0, "a"),
    ]
    assert says(imported, "assumed", "in reverse") and says(imported, "assumed", "run at 20 km/h")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (both_ways("distance", [1, 2, 1, 2]), {}, "row 2: distance is filled at both ends"),
        (both_ways("km_to_next", [1, "", 1, ""]), {}, "row 3: km_to_next is empty"),
        (both_ways("Weg", [1, 1, 1, 0]), {}, "--column distance=HEADER. Headers not recognised: Weg"),
        (LINE, {"columns": {"minutes": "Zeit"}}, "no table has that header"),
        (LINE, {"columns": {"minuts": "Zeit"}}, "Did you mean 'minutes'"),
        (LINE.replace("direction", "way"), {}, "row 6: seq '1' appears twice"),
        ("line,name,km\n1,a,1\n1,b,0\n2,a,1\n2,c,0", {}, "choose a route with --route: 1, 2"),
        (LINE, {"quantile": float("nan")}, "--quantile: nan is not between"),
    ],
    ids=range(8),
)
def test_faults_are_named(from_table, text, options, message):
    with pytest.raises(InputError, match=message):
        from_table(text, **options)


def test_one_way_lines_and_loops_stay_as_they_are(from_table):
    one_way, loop = from_table(LINE.split("B,1")[0]).case, from_table("name,km_to_next\na,1\nb,1\na,").case
    assert (one_way.line.down, one_way.links) == ((), (("Stop 4", "Stop 1", 1.5, 3),))
    assert (loop.line.is_loop, loop.links) == (True, ())


def journeys(numbers):
    first, second, third, fourth = numbers
    return table("direction,from,to,time", [("A", first, third, "07:00"), ("A", second, fourth, "07:05")])


@pytest.mark.parametrize("line", [range(1, 5), range(4), [10, 20, 35, 40]])
@pytest.mark.parametrize("numbers", [range(1, 5), range(4), [10, 20, 35, 40], [2, 4, 6, 8]])
def test_stop_numbers_are_never_shifted(from_table, line, numbers):
    assert daily_loads(from_table(both_ways("km", [1, 1, 1, 0], line), journeys(numbers))) == [1, 2, 1]


def test_numbers_from_0_against_ids_from_1(from_table):
    stops = LINE.replace("seq", "stop_id")
    assert daily_loads(from_table(stops, journeys(range(4)))) == [1, 2, 1]


def test_stop_numbers_that_fit_either_way_are_asked_about(from_table):
    riders = "direction,from,to,time\nA,1,3,07:00"
    with pytest.raises(InputError, match="say which with --stop-numbers"):
        from_table(LINE, riders)
    assert daily_loads(from_table(LINE, riders, stop_numbers="from-0")) == [0, 1, 1]
    assert daily_loads(from_table(LINE, riders, stop_numbers="from-1")) == [1, 1, 0]


@pytest.mark.parametrize(
    ("riders", "message"),
    [
        (journeys(range(1, 5)) + "A,1,9,07:00", "row 4: to '9' is not one of the 4 stops of up"),
        (journeys(range(1, 5)).replace("A,", "North,"), "row 2: direction 'North' is unknown"),
        ("from,to,time\n1,4,07:00", "need a direction"),
    ],
)
def test_numbers_that_do_not_fit(from_table, riders, message):
    with pytest.raises(InputError, match=message):
        from_table(LINE, riders)


def test_a_table_of_running_times(from_table):
    rows = [
        ("A", seq, start, minutes)
        for seq in (0, 1, 2)
        for start, minutes in (("06:00", 2), ("07:00", 0), ("08:00", 4), ("09:00", 400))
    ]
    imported = from_table(LINE, times=table("direction,seq,start,minutes", rows))
    assert [imported.case.line.up[0].minutes_at(60 * hour) for hour in (6, 7, 8, 9)] == [2, 2, 4, 4]
    assert says(imported, "dropped", "6 running times")
