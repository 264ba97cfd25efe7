"""Tables with counts side by side, as rows: a column for each hour, day, month or stop, and matrices."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from podline.formats.grids import ROW
from podline.formats.questions import OptionNeededError
from podline.formats.table import CORNER, InputTable
from podline.importing.feeds.imported_route import StopNames, text_key
from podline.importing.known_columns import AMOUNTS, Inputs
from podline.importing.log import listed
from podline.importing.ridership.series import LONGER_WORDS, MEAN_WORDS, Series, movement, series_of
from podline.importing.ridership.unread import header_words, holding, rough_numbers

_NAMES = {"day_type": "day type", "dates": "range of dates", "season": "year"}


def stop_series(header: str, stops: StopNames, inputs: Inputs) -> Series | None:
    """Of a header such as `Mill` or `Mill offs`."""
    count, stop = ("passengers", header) if stops.knows(header) else movement(header, inputs)
    return Series(header, count, {"stop": stop}) if stops.knows(stop) else None


def as_rows(table: InputTable, stops: StopNames, inputs: Inputs) -> InputTable:
    if matrix := _matrix(table, stops, inputs):
        return matrix
    if by_stop := _column_for_each_stop(table, stops, inputs):
        return by_stop
    if CORNER in table and table.headers[CORNER] and not any(series_of(each, inputs) for each in table.other_headers):
        table = table.as_unread(CORNER)
    elif CORNER in table:
        table = table.with_column("stop", pl.col(CORNER), table.headers[CORNER] or "stop")
    if any(map(table.filled, ("time", "arrival", "trip", "trip_start"))):
        return table
    if any(inputs.named(table, name) for name in AMOUNTS) or not (series := _side_by_side(table, inputs)):
        return table
    _refuse_other_counts(table, series)
    what = " and ".join(_NAMES.get(column, column) for column in series[0].labels)
    inputs.log.note("read", f"{table.name} has a column for each {what}: {listed(each.header for each in series)}")
    return _stacked(table, series, inputs)


def _side_by_side(table: InputTable, inputs: Inputs) -> list[Series]:
    """The columns that are labelled alike: by period if any are, else the most."""
    found = [each for header in table.other_headers if (each := series_of(header, inputs))]
    if any(re.fullmatch(r"\d{3,4}", each.labels.get("period", "")) for each in found):
        found = [each for header in table.other_headers if (each := series_of(header, inputs, years=False))]
    found = _numbered_calendar(table) or found
    groups = defaultdict[frozenset[str], list[Series]](list)
    for each in found:
        timed = "period" in each.labels and (table.filled("start") or table.filled("period"))
        if not timed and not any(table.filled(column) for column in each.labels if column != "day_type"):
            groups[frozenset(each.labels)].append(each)
    enough = [group for group in groups.values() if len(group) > any(map(table.filled, AMOUNTS))]
    return max(enough, key=lambda group: ("period" in group[0].labels, len(group)), default=[])


def _numbered_calendar(table: InputTable) -> list[Series]:
    """Columns numbered 1 to 12 beside a year are its months, and 1 to 28 or more beside a month are its days."""
    numbered = [header for header in table.other_headers if header.isascii() and header.isdigit()]
    if [int(header) for header in numbered] != list(range(1, len(numbered) + 1)):
        return []
    if len(numbered) == 12 and table.filled("season") and not table.filled("month"):
        return [Series(header, "passengers", {"month": header}) for header in numbered]
    if 28 <= len(numbered) <= 31 and table.filled("month"):
        return [Series(header, "passengers", {"date": header}) for header in numbered]
    return []


def _refuse_other_counts(table: InputTable, series: Sequence[Series]) -> None:
    """The table's own column of counts may go only if it is the sum or the mean of those beside it."""
    own = next(filter(table.filled, ("boardings", "passengers", "alightings")), None)
    headers = [each.header for each in series if each.amount in (own, "passengers") or own == "passengers"]
    if own is None or not headers:
        return
    total = float(rough_numbers(table.frame[own]).sum())
    beside = sum(float(rough_numbers(cells).sum()) for cells in table.unread(headers))
    if not 0.5 * beside / len(headers) <= total <= 1.25 * beside:
        ignoring = [word for name in filter(table.filled, AMOUNTS) for word in ("--column", f"{name}=")]
        raise OptionNeededError(
            f"{table.name}: {table.headers[own]} adds up to {total:,.0f}, and the columns {listed(headers, 3)} to "
            f"{beside:,.0f}, so it is neither their sum nor their mean. Either may be the riders",
            others=[("--column", f"{own}={table.headers[own]}"), ignoring],
        )


def _column_for_each_stop(table: InputTable, stops: StopNames, inputs: Inputs) -> InputTable | None:
    """If the headers are stops and the rows are not."""
    if any(map(table.filled, ("stop", "seq", "from", "to", "from_seq"))):
        return None
    series = [each for header in table.other_headers if (each := stop_series(header, stops, inputs))]
    counts = {each.header for each in series}
    labels = table.frame[CORNER].drop_nulls().unique().to_list() if CORNER in table else []
    if len(series) < 2 or set(holding(table, stops.knows)) - counts or 2 * sum(map(stops.knows, labels)) > len(labels):
        return None
    if CORNER in table:
        table = table.as_unread(CORNER)
    inputs.log.note("read", f"{table.name} has a column for each stop: {listed(each.header for each in series)}")
    return _stacked(table, series, inputs)


def _matrix(table: InputTable, stops: StopNames, inputs: Inputs) -> InputTable | None:
    """If the headers are the stops that the rows are."""
    if table.filled("to") or table.filled("to_seq") or len(table.other_headers) < 2:
        return None
    column = next((name for name in ("from", "stop", CORNER, "seq") if table.filled(name)), None)
    if column is None:
        header = next((each for each in table.other_headers if any(map(stops.knows, table.sample(each)[:1]))), None)
        if header is None or stops.knows(header):
            return None
        table, column = table.with_column("from", table.unread([header])[header], header), "from"
    labels = set(map(text_key, table.frame[column].drop_nulls().unique()))
    ends = [
        header
        for header in table.other_headers
        if text_key(header) in labels or (stops.knows(header) and not series_of(header, inputs))
    ]
    if len(ends) < max(2, len(table.other_headers) / 2) or 2 * len(labels & set(map(text_key, ends))) < len(labels) - 2:
        return None
    headed = set(map(text_key, ends))
    if lacking := [
        text
        for text in table.frame[column].drop_nulls().unique().sort()
        if text_key(text) not in headed and stops.knows(text)
    ]:
        inputs.log.warn(f"{table.name} has a row for {listed(lacking)} but no column, so nobody rides there")
    inputs.log.note("read", f"{table.name} is a matrix, from the stop of each row to the stop of each column")
    table = table.with_column("from", pl.col(column), table.headers[column] or "from")
    table = table if column in ("from", CORNER) else table.without(column)
    stacked = _stacked(table, [Series(header, "passengers", {"to": header}) for header in ends], inputs)
    return stacked.where(pl.col("passengers") != "0")


def _judge_gaps(table: InputTable, series: Sequence[Series], inputs: Inputs) -> None:
    """A column of numbers among those that are read may be one of them, under a header that was mistyped."""
    headers = [each.header for each in series]
    places = [table.other_headers.index(header) for header in headers]
    numeric = holding(table, lambda cell: cell[:1].isdigit())
    for header in table.other_headers[min(places) : max(places)]:
        is_known = (
            header in headers or series_of(header, inputs) or re.search(f"(?i)total|sum|load|{MEAN_WORDS[4:]}", header)
        )
        if header in numeric and not is_known:
            inputs.log.doubt(
                f"{table.name}: the column {header} stands among those of the counts, but its header is not "
                "understood, so it is left out; correct the header if it counts riders"
            )
            return


def _stacked(table: InputTable, series: Sequence[Series], inputs: Inputs) -> InputTable:
    """The table's own counts are totals of these, and go."""
    cells = table.unread([each.header for each in series], amounts=True)
    others = tuple(header for header in table.other_headers if header not in cells.columns)
    _judge_gaps(table, series, inputs)
    blank = [each.name for each in cells if each.null_count() == len(each)]
    if len(blank) < len(series):
        inputs.log.count("dropped", len(blank), "empty column", f"of {table.name}: {listed(blank)}")
        series, cells = [each for each in series if each.header not in blank], cells.drop(blank)
    for name in AMOUNTS:
        table = table.without(name)
    empty = sum(each.null_count() for each in cells)
    inputs.log.count("assumed", empty, "empty cell", f"among those columns of {table.name} taken as nobody")
    parts: dict[tuple[str, ...], pl.DataFrame] = {}
    for header, count, labels in series:
        key = tuple(labels[column] for column in sorted(labels))
        part = parts.get(key, table.frame.with_columns(**{column: pl.lit(text) for column, text in labels.items()}))
        parts[key] = part.with_columns(cells[header].replace("-", "0").fill_null("0").alias(count))
    # That the counts are means, or totals of a month, must outlast their headers.
    words = re.findall(f"{MEAN_WORDS}|({'|'.join(LONGER_WORDS)})", " ".join(header_words(series[0].header)))
    kind = "".join(f"{mean or longer} " for mean, longer in words)
    headers = {column: column for column in series[0].labels} | {each.amount: kind + each.amount for each in series}
    if "date" in series[0].labels:
        # Not every month has a 31st, and a day on which nobody was counted is left out anyway.
        parts = {key: part.filter((pl.col(series[0].amount) != "0").any().over("month")) for key, part in parts.items()}
    frame = pl.concat(parts.values()).sort(ROW, maintain_order=True)
    return replace(table, frame=frame, headers={**table.headers, **headers}, other_headers=others)
