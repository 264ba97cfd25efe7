"""`stops.csv`, read into lines."""

import polars as pl

from podline.formats.case_tables import coordinates, repeats
from podline.formats.grids import ROW
from podline.formats.table import InputTable
from podline.model.errors import InputError, did_you_mean
from podline.model.limits import MAX_LINES, MAX_STOPS
from podline.model.line import DIRECTIONS, Line, Stop


def lines_from(table: InputTable) -> tuple[Line, ...]:
    """In the order in which the table first names them."""
    names = table.texts("line", blank=not table.filled("line")).fill_null("")
    for count, limit, things in (len(table), MAX_STOPS, "stops"), (names.n_unique(), MAX_LINES, "lines"):
        if count > limit:
            raise InputError(f"{table.name}: {count} {things} are more than the limit of {limit}")
    values = table.frame.with_columns(
        names,
        table.integers("seq"),
        *(table.numbers(column, blank=True) for column in ("km_to_next", "minutes_to_next")),
        table.numbers("kwh_to_next", blank=True, signed=True),
        *coordinates(table),
    )
    return tuple(
        _line(table.where(names == name), values.filter(names == name), name)
        for name in names.unique(maintain_order=True).to_list() or [""]
    )


def _line(table: InputTable, values: pl.DataFrame, name: str) -> Line:
    """`table` holds one line's rows as text, for messages, and `values` the same rows as numbers."""
    table.refuse(repeats(values, "direction", "seq"), "seq", "appears twice in its direction")
    first, last = (
        values.select(pl.col("seq") == end.over("direction")).to_series() for end in (pl.min("seq"), pl.max("seq"))
    )
    for column in ("km_to_next", "minutes_to_next"):
        table.refuse(values[column].is_null() & ~last, column, "is empty; only the last stop of a direction has none")
    _refuse_misplaced_hubs(table, first, last)
    values = values.with_columns(
        pl.col("name").fill_null(pl.format("{}-{}", "direction", "seq")),
        pl.when(last).then(0.0).otherwise(pl.col("km_to_next", "minutes_to_next")).name.keep(),
        pl.when(~last).then(pl.col("kwh_to_next")).name.keep(),
    ).sort("seq")
    up, down = (
        tuple(Stop(**row) for row in values.filter(direction=side).drop(ROW).iter_rows(named=True))
        for side in DIRECTIONS
    )
    try:
        return Line(up, down)
    except InputError as error:
        where = f"{table.name}, line '{name}'" if name else table.name
        raise InputError(f"{where}: {error}") from None


def _refuse_misplaced_hubs(table: InputTable, first: pl.Series, last: pl.Series) -> None:
    hub, is_down = table.frame["hub"], table.frame["direction"] == "down"
    table.refuse(is_down & is_down.all(), "direction", "is the line's only direction, so it must be called 'up'")
    table.refuse(hub.is_null() & (first | last), "hub", "is empty, but each end of a line is a hub")
    is_loop = not is_down.any() and hub.filter(first).equals(hub.filter(last))
    passed = table.where(~last) if is_loop else table
    cause = "appears twice in a direction; only a loop, which has no 'down', may end where it starts"
    passed.refuse(repeats(passed.frame, "direction", "hub") & passed.frame["hub"].is_not_null(), "hub", cause)
    hubs = {side: table.frame.filter(direction=side)["hub"].drop_nulls().to_list() for side in DIRECTIONS}
    for side, other in (DIRECTIONS, DIRECTIONS[::-1]):
        for name in hubs[side]:
            if hubs[other] and name not in hubs[other]:
                cause = f"is at no stop of direction '{other}'. {did_you_mean(name, hubs[other])}"
                table.refuse(hub == name, "hub", cause)
