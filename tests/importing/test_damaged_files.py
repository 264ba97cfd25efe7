"""Seeded damage to the inputs of a whole import: each ends in a case that reads back, or in a message."""

import os
import random

import pytest
from importing.small_feed import DOWN, UP, files, point, table, write
from importing.test_counts import LOAD, OFF, ON, text, visits

from podline import InputError, import_case, read_case

CELLS = [
    "",
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "99999",
    "1e9",
    "NaN",
    "x",
    "U0",
    "D4",
    "X",
    "00:00",
    "47:59",
    "99:00",
    "20240608",
    "2024-06-05 01:00",
    "u420",
]
RIDERSHIP = [
    text(visits({"seq": range(5), "boardings": ON, "alightings": OFF, "load": LOAD}, [420, 440])),
    text(visits({"record_use": [0] * 5, "boardings": ON}, [420]), "date", "time"),
    "direction,from,to,time,date,passengers\n0,U0,U2,07:20,2024-06-04,2\n1,D4,D0,07:40,2024-06-05,1\n",
    "direction,from,to,start,end,passengers\n0,1,5,07:00,08:00,20\n1,2,4,07:00,09:00,10\n",
    "direction,stop,period,day_type,on,off\n0,U0,7-8,Weekday,9,0\n0,U4,7-8,Weekday,0,9\n1,D4,8-9,Sunday,2,0\n",
    "stop,month,on 07:00,off 07:00,on 08:00\nU0,2024-06,90,0,4\nU3,2024-06,0,90,1\n",
    ",U0,U1,U2\nU0,0,4,2\nU1,0,0,3\nU2,0,0,0\n",
    "stop,time,card\nU0,07:21,a\nU1,07:24,b\nD3,07:44,a\n",
    text(visits(starts=[420, 440]), "trip_id"),
]
EXTRAS = {
    "frequencies.txt": "trip_id,start_time,end_time,headway_secs\nu520,08:40:00,09:00:00,600\n",
    "shapes.txt": table(
        "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", [("shape0", *point(n), n) for n in (0, 2, 4)]
    ),
    "line.csv": table(
        "direction,seq,stop_id,lat,lon,distance,minutes,hub",
        [
            (side, n + 1, stop, *point(int(stop[1])), 1000 * n, 3 * (n > 0), "")
            for side, stops in enumerate((UP, DOWN))
            for n, stop in enumerate(stops)
        ],
    ),
    "times.csv": table("direction,seq,start,minutes", [(0, n, "07:00", 2) for n in range(4)]),
}


def damaged(content, chance):
    rows = [line.split(",") for line in content.splitlines()]
    row = chance.randrange(len(rows))
    column, cell = chance.randrange(len(rows[row])), chance.choice(CELLS)
    match chance.randrange(5):
        case 0:
            rows = rows[: row + 1]
        case 1:
            rows[1:] = [[*cells[:column], cell, *cells[column + 1 :]] for cells in rows[1:]]
        case 2:
            rows.insert(row, rows[row]) if chance.random() < 0.5 else rows.pop(row)
        case _:
            rows[row][column] = cell
    return "".join(",".join(cells) + "\n" for cells in rows) or "\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(int(os.environ.get("PODLINE_FUZZ_SEEDS", 40))))
def test_damage_gives_a_case_or_a_message(tmp_path, seed):
    chance = random.Random(seed)
    contents, from_feed = files() | EXTRAS | {"riders.csv": chance.choice(RIDERSHIP)}, chance.random() < 0.6
    names = [name for name in contents if name.endswith(".txt")] if from_feed else ["line.csv", "times.csv"]
    for name in chance.choices([chance.choice(names), "riders.csv"], k=chance.randint(1, 2)):
        contents[name] = damaged(contents[name], chance) if contents[name].strip() else contents[name]
    folder = write(tmp_path / "in", contents)
    line = (
        {"gtfs": folder, "route": "7"}
        if from_feed
        else {"stops": folder / "line.csv", "running_times": folder / "times.csv"}
    )
    try:
        options = chance.choice([{}, {}, {"keep_timetable": True}, {"garage": "Mill Lane" if from_feed else "U1"}])
        imported = import_case(tmp_path / "out", ridership=folder / "riders.csv", **line, **options)
    except InputError as error:
        assert "cannot account" not in str(error) and not (tmp_path / "out").exists()
    else:
        account = imported.passengers
        assert account.read - account.dropped + account.added == pytest.approx(account.kept, rel=1e-4)
        assert read_case(tmp_path / "out").grid.nominal.sum() == pytest.approx(imported.case.grid.nominal.sum())
