"""Questions about columns under unknown headers, where reading on without them would be a guess."""

import re
from itertools import permutations

import numpy as np

from podline.formats.headers import header_key
from podline.formats.questions import OptionNeededError
from podline.formats.table import InputTable
from podline.importing.feeds.imported_route import ImportedRoute, StopNames
from podline.importing.known_columns import AMOUNTS, COUNTS, TIMES, Inputs
from podline.importing.log import listed
from podline.importing.ridership.calendar_words import is_bare_date
from podline.importing.ridership.count_columns import (
    count_candidates,
    names_only_riders,
    names_riders,
)
from podline.importing.ridership.matching import names_feed_trips
from podline.importing.ridership.unread import clock_columns, holding

_LARGEST_PARTY = 5000
_LEAST_ROWS_TO_TELL = 20


def refuse_unread_quantity(table: InputTable, inputs: Inputs) -> None:
    found = {} if inputs.ignores("passengers") else count_candidates(table)
    likely = [
        header
        for header, values in found.items()
        if (values != 1).any()
        and np.median(values) < _LARGEST_PARTY
        and (np.ptp(values) or names_riders(header) or len(values) < _LEAST_ROWS_TO_TELL)
    ]
    if likely:
        worded = [header for header in likely if names_only_riders(header)]
        raise OptionNeededError(
            f"{table.name}: each row would count as one rider, but the numbers under {listed(likely)} may be riders. "
            "If they are not, --column passengers= says so",
            others=[("--column", f"passengers={header}") for header in worded or [*likely, ""]],
        )


def refuse_unread_stops(table: InputTable, stops: StopNames) -> None:
    """Where no known header names a stop, the columns that hold the line's stops may."""
    if any(map(table.filled, ("stop", "seq", "from", "from_seq"))):
        return
    found = [header for header in holding(table, stops.knows) if len(set(table.sample(header))) > 1]
    # Small counts look like stop ids, so columns of words come first.
    found = [header for header in found if not all(map(str.isdigit, table.sample(header)))] or found
    ends = ["from"] if table.filled("to") else ["stop"]
    answers: list[tuple[str, ...]] = [("--column", f"{end}={header}") for header in found for end in ends]
    if len(found) == 2 and not table.filled("to") and not any(map(table.filled, COUNTS)):
        first, second = (table.sample(header) for header in found)
        if len(set(zip(first, second, strict=False))) > len(set(first)) or set(first) & set(second):
            answers = [("--column", f"from={one}", "--column", f"to={other}") for one, other in permutations(found)]
    if answers:
        question = f"{table.name}: has no known column with the stop, but the line's stops are under {listed(found)}"
        raise OptionNeededError(question, others=answers, by_trial=True)


def refuse_unread_times(table: InputTable, route: ImportedRoute, inputs: Inputs) -> None:
    """Rows are not taken to be of a whole day while a column holds times of day."""
    if any(map(table.filled, TIMES)) or inputs.ignores("time"):
        return
    if not all(map(is_bare_date, table.frame["date"].drop_nulls().head(50))):
        return
    found = clock_columns(table)
    if not found or names_feed_trips(table, route) or _is_one_row_a_stop(table):
        return
    # A date may carry a time that is always the same, but for summer time.
    found = [
        cells.name
        for cells in table.unread(found)
        if not cells.str.contains(":00:00").all() or cells.str.extract(r"(\d+):").n_unique() > 2
    ]
    found.sort(key=lambda header: bool(re.search("sched|plan", header_key(header))))
    if not any(map(table.filled, COUNTS)):
        # A journey's time is that of boarding.
        found = [header for header in found if not re.search("end|alight|exit|off|out", header_key(header))] or found
    if found:
        raise OptionNeededError(
            f"{table.name}: has no known column with the time, but times of day under {listed(found)}. If they are "
            "not those of the rows, --column time= says so",
            others=[("--column", f"time={header}") for header in found],
            by_trial=True,
        )


def _is_one_row_a_stop(table: InputTable) -> bool:
    """Then a time is something else, such as that of the first bus."""
    key = ["route", "direction", "stop", "seq", "from", "to", "date", "day_type", "month", "season", "dates"]
    return any(map(table.filled, AMOUNTS)) and not table.frame.select(key).is_duplicated().any()


def refuse_unread_destination(table: InputTable, inputs: Inputs) -> None:
    """Alightings are not estimated while a column that may hold them goes unread."""
    origins = set(table.frame["from" if table.filled("from") else "stop"].head(10_000).drop_nulls())
    for header in () if inputs.ignores("to") else table.other_headers:
        cells = set(table.sample(header))
        small_numbers = all(len(cell) < 3 and cell.isdigit() for cell in cells)
        says_so = re.search("alight|dest|exit", header_key(header))
        if says_so or (2 * len(cells & origins) >= len(cells) > 1 and not small_numbers):
            raise OptionNeededError(
                f"{table.name}: {header} may hold the stops at which riders got off. If not, --column to= says so",
                others=[("--column", f"to={name}") for name in [header, *([] if says_so else [""])]],
            )
