"""Rows that each say that riders got on or got off, such as TIDES `fare_transactions` and `passenger_events`."""

import re
from dataclasses import replace

import polars as pl

from podline.formats.grids import ROW
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.known_columns import COUNTS, Inputs
from podline.importing.log import listed

PAIRED_IN_TURN = "paired in turn"
"""A column that a table has if its journeys pair entries with exits that may be other riders'."""
_ENTRY = r"(?i)^(passenger |transfer )?(enter|entry|entrance|board(ed|ing)?|(tap|check|touch|tag).?(in|on)|on|in)$"
_EXIT = r"(?i)^(passenger |transfer )?(exit|alight(ed|ing)?|(tap|check|touch|tag).?(out|off)|off|out)$"
_PERHAPS_RIDES = r"(?i)^(purchase|unknown.*|other)$"
_DOUBTFUL_SHARE = 0.1
_LONGEST_RIDE_MINUTES = 240


def with_events_read(table: InputTable, inputs: Inputs) -> InputTable:
    """As counts per stop visit if a counter saw them, else as journeys, or as taps where no exit can be paired."""
    if any(map(table.filled, (*COUNTS, "to", "to_seq"))) or not table.filled("time"):
        return table
    table = _with_unread_events(table, inputs)
    if not table.filled("event"):
        return table
    kinds = table.frame["event"]
    enters, exits = (kinds.str.contains(words).fill_null(False) for words in (_ENTRY, _EXIT))
    if not enters.any():
        table.refuse(~enters, "event", "is no boarding, and no other row is one; --column event= ignores the column")
    riders = table.numbers("passengers", blank=True).fill_null(1) if "passengers" in table else pl.lit(1.0)
    table = replace(table, frame=table.frame.with_columns(enters=enters, exits=exits, riders=riders))
    if kinds.str.contains("(?i)^passenger ").any() and table.filled("trip"):
        return _as_visits(table, inputs)
    others = kinds.filter(~enters & ~exits).fill_null("empty")
    why = f"of {table.name} whose {table.headers['event']} is no boarding or alighting: {listed(sorted(set(others)))}"
    inputs.log.count("dropped", len(others), "row", why)
    if (unsure := others.str.contains(_PERHAPS_RIDES).sum()) > _DOUBTFUL_SHARE * int(enters.sum()):
        inputs.log.warn(
            f"{unsure:,} rows of {table.name}, beside {enters.sum():,} entries, are purchases or of no stated kind, "
            "and are left out. If each is a rider, leave out the exits with --where and say --column event="
        )
    return _as_journeys(table.where(enters | exits), inputs)


def _with_unread_events(table: InputTable, inputs: Inputs) -> InputTable:
    for header in () if table.filled("event") or inputs.ignores("event") else table.other_headers:
        if not any(re.match(words, cell) for words in (_ENTRY, _EXIT) for cell in set(table.sample(header))):
            continue
        cells = table.unread([header])[header]
        kinds = cells.drop_nulls().unique().str.to_lowercase()
        if set(kinds) == {"in", "out"} and not table.filled("direction"):
            raise OptionNeededError(
                f"{table.name}: {header} says in or out, which may be of the rider or of the bus",
                others=[("--column", f"{name}={header}") for name in ("event", "direction")],
            )
        if kinds.str.contains(_ENTRY).any() and (kinds.str.contains(f"{_EXIT}|^passenger ").any()):
            inputs.log.note("read", f"{header} says whether a row of {table.name} is a boarding or an alighting")
            return table.with_column("event", cells, header)
    return table


def _as_visits(table: InputTable, inputs: Inputs) -> InputTable:
    visit = ["date", "trip", "vehicle", "seq", "stop"]
    inputs.log.note("read", f"the events in {table.name} are added up for each visit to a stop")
    for name, kind in (("boardings", "enters"), ("alightings", "exits")):
        table = table.with_column(name, (pl.col("riders") * pl.col(kind)).sum().over(visit).cast(pl.String), name)
    frame = table.frame.sort("time", ROW).unique(visit, keep="last").sort(ROW)
    return replace(table, frame=frame).without("passengers")


def _as_journeys(table: InputTable, inputs: Inputs) -> InputTable:
    places = [name for name in ("from", "stop", "from_seq", "seq") if table.filled(name)]
    exits = int(table.frame["exits"].sum())
    if not places or not exits or not any(map(table.filled, ("card", "trip"))):
        inputs.log.count("dropped", exits, "exit", f"of {table.name}, which no card or trip pairs with an entry")
        return table.where(pl.col("enters"))
    place, numbered = places[0], "seq" in places[0]
    day, minute = table.moments("time")
    frame = table.frame.with_columns(moment=minute + day.cast(pl.Int32).fill_null(0) * 1440.0).sort(
        "moment", "enters", ROW
    )
    if table.filled("card"):
        following = {name: pl.col(name).shift(-1).over("date", "card") for name in (place, "exits", "moment")}
        soon = following["moment"] - pl.col("moment") <= _LONGEST_RIDE_MINUTES
        ends = pl.when(following["exits"], soon, pl.col("card").is_not_null()).then(following[place])
        frame = frame.with_columns(alights=ends).filter("enters")
        how = "with the next exit of their card"
    else:
        frame, how = _paired_in_turn(frame, place), "with the exits of their trip, in turn"
    inputs.log.count("read", frame["alights"].count(), "boarding", f"of {table.name} paired {how}")
    header = table.headers[place]
    table = replace(table, frame=frame.with_columns(passengers=pl.col("riders").cast(pl.String)).sort(ROW))
    table = table.with_column("passengers", pl.col("passengers"), table.headers.get("passengers", "passengers"))
    table = table.with_column("from_seq" if numbered else "from", pl.col(place), header)
    return table.with_column("to_seq" if numbered else "to", pl.col("alights"), header).without("stop").without("seq")


def _paired_in_turn(frame: pl.DataFrame, place: str) -> pl.DataFrame:
    """Whoever got on first gets off first. Any pairing gives a trip the same loads."""
    trip = ["date", "trip", "vehicle"]
    parties = pl.int_ranges(pl.col("riders").ceil().cast(pl.Int64).clip(1, 1000))
    single = frame.with_columns(one=parties).with_columns(pl.col("riders") / pl.col("one").list.len()).explode("one")
    single = single.with_columns(turn=pl.int_range(pl.len()).over(*trip, "enters"))
    exits = single.filter("exits", pl.col("trip").is_not_null()).select(*trip, "turn", alights=place, left="moment")
    paired = single.filter("enters").join(exits, on=[*trip, "turn"], how="left", nulls_equal=True)
    alights = pl.when(pl.col("left") >= pl.col("moment")).then("alights")
    return paired.with_columns(pl.lit(True).alias(PAIRED_IN_TURN), alights=alights)
