"""Deciding what one row of a ridership file is."""

import re
from enum import Enum

import numpy as np
import polars as pl

from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.known_columns import COUNTS, Inputs, missing_column

ROW_CHOICES = ("visits", "totals")
_TAP_WORDS = "tap|card|transaction|fare|ticket|boardingtime|boardtime"
_NO_QUANTITY = (
    "id$|^id|card|seq|index|^row|unnamed|lat|lon|time|date|year|month|^day|hour|minute|duration|code|zone|route|line|"
    "fare|price|amount|cost|^age|dist|km|mile|type|class|stop|station|door|block|^run|vehicle|bus|operator|driver|"
    "transfer|serial|device|gender|sex|flag|status|^[xy]$"
)
_QUANTITY = (
    "((?<!ac)(?<!dis)count|qty|quantity|riders|passengers|pax|trips|journeys|weight|factor)$|^(numberof|num|anzahl)"
)
_LARGEST_USUAL_QUANTITY = 5000


class Shape(Enum):
    JOURNEYS = "a journey, or several that start together"
    TAPS = "a boarding, without the stop at which the rider got off"
    FLOWS = "the total of the journeys between two stops over a period"
    VISITS = "one visit of a vehicle to a stop"
    TOTALS = "the total at a stop over a period"

    @property
    def family(self) -> "Shape":
        """Files of one family can be used together."""
        return Shape.JOURNEYS if self in (Shape.TAPS, Shape.FLOWS) else self


def decide(table: InputTable, inputs: Inputs) -> tuple[Shape, InputTable]:
    """The shape, and the table with its columns under the names that this shape uses."""
    has_origin = table.filled("from") or table.filled("from_seq")
    if has_origin and (table.filled("to") or table.filled("to_seq")):
        if not table.filled("passengers") and table.filled("boardings"):
            table = table.with_column("passengers", pl.col("boardings"), table.headers["boardings"])
        shape = Shape.FLOWS if _are_periods(table, inputs, journeys=True) else Shape.JOURNEYS
    else:
        shape, table = _at_stops(table, inputs)
    if shape.family is Shape.JOURNEYS and "passengers" not in table:
        _refuse_unread_quantity(table, inputs)
    meaning = shape.value
    if shape in (Shape.FLOWS, Shape.TOTALS) and not (table.filled("time") or table.filled("start")):
        meaning = meaning.replace("a period", "a day")
    inputs.log.note("read", f"a row of {table.name} is {meaning}")
    return shape, table


def _at_stops(table: InputTable, inputs: Inputs) -> tuple[Shape, InputTable]:
    has_origin = table.filled("from") or table.filled("from_seq")
    if not any(column in table for column in COUNTS):
        headers = " ".join(map(header_key, (*table.headers.values(), *table.other_headers)))
        unread = [header for header in table.other_headers if _may_be_quantity(table, header)]
        tapped = table.filled("time") and (has_origin or bool(re.search(_TAP_WORDS, headers)))
        if tapped and not (table.filled("passengers") and _are_periods(table, inputs, journeys=True)):
            _refuse_unread_destination(table, inputs)
            return Shape.TAPS, table if has_origin else _renamed(table, {"stop": "from", "seq": "from_seq"})
        if table.filled("passengers"):
            inputs.log.note("assumed", f"{table.headers['passengers']} in {table.name} counts those who board")
            table = _renamed(table, {"passengers": "boardings"})
        elif unread:
            raise OptionNeededError(
                f"{table.name}: has no column that is known to hold counts or journeys; it has numbers under "
                f"{', '.join(unread)}",
                *(
                    word
                    for name, header in zip(("boardings", "alightings"), unread, strict=False)
                    for word in ("--column", f"{name}={header}")
                ),
            )
        elif has_origin:
            raise missing_column(table, "the alighting stop, nor the time of boarding", "to")
        else:
            what = "counts (boardings, alightings or load) or journeys (from and to)"
            raise missing_column(table, what, "boardings")
    lacking = [name for name in ("boardings", "alightings") if name not in table and not inputs.ignores(name)]
    if len(lacking) == 1 and not table.filled("load"):
        for header in [header for header in table.other_headers if _may_be_quantity(table, header)][:1]:
            inputs.log.warn(
                f"the {lacking[0]} of {table.name} are estimated while the numbers under {header} go unread; "
                f"if they are the {lacking[0]}, say --column {lacking[0]}={header}"
            )
    if has_origin and not table.filled("stop"):
        table = _renamed(table, {"from": "stop", "from_seq": "seq"})
    return Shape.TOTALS if _are_periods(table, inputs, journeys=False) else Shape.VISITS, table


def _renamed(table: InputTable, names: dict[str, str]) -> InputTable:
    for old, new in names.items():
        if old in table:
            table = table.with_column(new, pl.col(old), table.headers[old]).without(old)
    return table


def _are_periods(table: InputTable, inputs: Inputs, *, journeys: bool) -> bool:
    if inputs.rows:
        return inputs.rows == "totals"
    hourly = "hour" in header_key(table.headers.get("start", "")) or "period" in table
    if not journeys and any(map(table.filled, ("trip", "trip_start", "arrival", "scheduled"))):
        return False
    if not table.filled("time"):
        if journeys:
            has_own_time = table.filled("trip") or table.frame["date"].head(50).str.contains(":").any()
            return (
                (hourly or table.filled("passengers"))
                if table.filled("start")
                else table.filled("passengers") and not has_own_time
            )
        if not table.filled("start") or hourly or table.filled("end"):
            return True
    if table.filled("trip") or table.filled("vehicle"):
        return False
    # No bus is at every stop on the quarter hour.
    column, stop = "time" if table.filled("time") else "start", "from" if table.filled("from") else "stop"
    for rows in (table.where(pl.int_range(pl.len()) < 200) if len(table) > 200 else table, table):
        if rows.frame[column].head(200).str.contains(r":\d[1-46-9]").any():
            return False
    minutes = table.moments(column)[1].drop_nulls().unique().to_numpy()
    if not len(minutes) or (minutes % 5).any():
        return False
    grid = int(np.gcd.reduce([60, *minutes.astype(int)]))
    stops = table.frame[stop if table.filled(stop) else "from_seq" if table.filled("from_seq") else "seq"]
    if journeys:
        periodic = grid >= 15 and len(minutes) >= (2 if grid == 60 else 4) and stops.n_unique() > 1
    else:
        at_once = table.frame.select(stops.alias("at"), column).unique().height / len(minutes)
        periodic = stops.n_unique() > 2 and at_once >= (2 if grid >= 15 else 0.8 * stops.n_unique())
    if periodic:
        inputs.log.note(
            "assumed" if journeys or column == "start" else "warning",
            f"every time in {table.name} is a multiple of {grid} minutes and no row names a trip, so each is taken as "
            "the start of a period; if they are the times of single buses, say --rows visits",
        )
    return periodic


def _may_be_quantity(table: InputTable, header: str) -> bool:
    cells = pl.Series(table.sample(header), dtype=pl.String).str.replace(",", ".", literal=True)
    values = cells.cast(pl.Float64, strict=False).drop_nulls().to_numpy()
    if not len(values) or len(values) < 0.9 * len(cells):
        return False
    if re.search(_NO_QUANTITY, key := header_key(header)) and not re.search(_QUANTITY, key):
        return False
    counts_rows = len(values) > 2 and (np.diff(values) == 1).all()
    return not counts_rows and values.min() >= 0 and bool(np.median(values) < _LARGEST_USUAL_QUANTITY)


def _refuse_unread_quantity(table: InputTable, inputs: Inputs) -> None:
    likely = [] if inputs.ignores("passengers") else [h for h in table.other_headers if _may_be_quantity(table, h)]
    for cells in table.unread(likely) if likely else ():
        if (cells.drop_nulls() != "1").any():
            raise OptionNeededError(
                f"{table.name}: each row would count as one rider, but {cells.name} holds numbers that may be riders. "
                "If they are not, --column passengers= says so",
                "--column",
                f"passengers={cells.name}",
            )


def _refuse_unread_destination(table: InputTable, inputs: Inputs) -> None:
    """Alightings are not estimated while a column that may hold them goes unread."""
    origins = set(table.frame["from" if table.filled("from") else "stop"].head(10_000).drop_nulls())
    for header in () if inputs.ignores("to") else table.other_headers:
        cells = set(table.sample(header))
        small_numbers = all(len(cell) < 3 and cell.isdigit() for cell in cells)
        if re.search("alight|dest|exit", header_key(header)) or (
            2 * len(cells & origins) >= len(cells) > 1 and not small_numbers
        ):
            raise OptionNeededError(
                f"{table.name}: {header} may hold the stops at which riders got off. If not, --column to= says so",
                "--column",
                f"to={header}",
            )
