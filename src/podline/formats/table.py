"""The one table reader: finds the header, names the columns, and reads cells as numbers, times and dates."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from podline.formats.cells import DATE_ORDERS, DAY_MINUTES, parse_clock, parse_date, parse_offset
from podline.formats.grids import ROW, grids
from podline.formats.headers import Columns, Header, find_header
from podline.formats.questions import OptionNeededError
from podline.formats.sources import Reading, Source
from podline.model.errors import InputError

CORNER = "corner"
DECIMAL_MARKS = {"point": ".", "comma": ","}
LARGEST_NUMBER = 1e12
TIME_UNITS = ("minutes", "seconds", "hours", "hhmm")
NOTHING = ["na", "n/a", "null", "none", "-", "\\n"]
_SAY_WHICH = "write it with fewer decimals or without the separator, or import with --decimal-mark point or comma"
_EITHER_MARK = [("--decimal-mark", mark) for mark in DECIMAL_MARKS]
_NO_DATES = [date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1), date(1900, 1, 2), date(1970, 1, 1)]
_NO_DATES += [date(1904, 1, 1), date(1904, 1, 2)]
"""What programs put before a time that has no date."""
_LONGEST_DATE = len("Jun 14, 2024, ")
_DATE_PART = (
    r"^(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d{8}|\d\d\p{L}{3}\d{4}|\d{1,2} \p{L}{3,9} \d{4}|\p{L}{3,9} \d{1,2},? \d{4})"
)


@dataclass(frozen=True)
class InputTable:
    """Trimmed text cells under known column names; an empty cell is null."""

    name: str
    frame: pl.DataFrame
    headers: Mapping[str, str]
    """For each column that the file has, its header as written."""
    reading: Reading
    other_headers: tuple[str, ...] = ()
    separator: str | None = None
    amounts: frozenset[str] = frozenset()
    """The columns that count people."""
    layout: Header | None = field(default=None, repr=False)

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __len__(self) -> int:
        return self.frame.height

    def filled(self, column: str) -> bool:
        """Whether the column is there and holds anything."""
        return column in self and self.frame[column].null_count() < len(self)

    @property
    def title(self) -> str:
        """The text above the header."""
        rows = self.layout.grid.head[: self.layout.row - self.layout.paired] if self.layout else []
        return " ".join(cell.strip() for cells in rows for cell in cells if cell.strip())

    def where(self, keep: pl.Series | pl.Expr) -> "InputTable":
        return replace(self, frame=self.frame.filter(keep))

    def sample(self, header: str) -> list[str]:
        """The first few cells under one of `other_headers`, without reading the file again."""
        assert self.layout
        position, rows = self.layout.cells.index(header), self.layout.grid.head[self.layout.row + 1 :]
        return [cell for row in rows if position < len(row) and (cell := row[position].strip())]

    def unread(self, headers: Sequence[str], *, amounts: bool = False) -> pl.DataFrame:
        """The cells under some of `other_headers`, row for row as in `frame`. The file is read again for them."""
        assert self.layout
        positions = {header: self.layout.cells.index(header) for header in headers}
        parts = self.layout.grid.body(
            self.layout.row, sorted(positions.values()), () if amounts else positions.values()
        )
        cells = self.frame.select(ROW).join(pl.concat(parts), on=ROW, how="left", maintain_order="left")
        return cells.select(_trimmed(position).alias(header) for header, position in positions.items())

    def with_column(self, column: str, cells: pl.Series | pl.Expr, header: str) -> "InputTable":
        return replace(
            self,
            frame=self.frame.with_columns(cells.alias(column)),
            headers={**self.headers, column: header},
            other_headers=tuple(other for other in self.other_headers if other != header),
        )

    def as_unread(self, column: str) -> "InputTable":
        """With that column among those whose meaning is not known."""
        return replace(self.without(column), other_headers=(self.headers[column], *self.other_headers))

    def without(self, column: str) -> "InputTable":
        headers = {name: header for name, header in self.headers.items() if name != column}
        return replace(self, frame=self.frame.with_columns(pl.lit(None, pl.String).alias(column)), headers=headers)

    def refuse(
        self, wrong: pl.Series, column: str, cause: str, *options: str, others: Iterable[Sequence[str]] = ()
    ) -> None:
        """Raise for the first row at which `wrong` holds, showing its cell of that column and options that help."""
        if wrong.any():
            first, more = self.frame.filter(wrong).row(0, named=True), int(wrong.sum()) - 1
            shown = "" if first[column] is None else f" '{first[column]:.60}'"
            also = f" (and {more:,} more such row{'s' * (more > 1)})" if more else ""
            message = f"{self.name}, row {first[ROW]}: {self.headers.get(column, column)}{shown} {cause}{also}"
            raise (
                OptionNeededError(message, *options, others=others, by_trial=True)
                if options or others
                else InputError(message)
            )

    def texts(self, column: str, *, blank: bool = False) -> pl.Series:
        if not blank:
            self.refuse(self.frame[column].is_null(), column, "is empty")
        return self.frame[column]

    def numbers(self, column: str, *, blank: bool = False, signed: bool = False) -> pl.Series:
        cells = self.texts(column, blank=blank)
        if column in self.amounts:
            cells = self._without_thousands_points(column, cells)
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() > cells.null_count():
            cells = self._without_placeholders(column, cells) if blank else cells
            values = self._plain_numbers(column, cells).cast(pl.Float64, strict=False)
            self.refuse(values.is_null() & cells.is_not_null(), column, "is not a number")
        self.refuse(~values.is_finite(), column, "is not a finite number")
        self.refuse(values.abs() > LARGEST_NUMBER, column, f"is beyond the limit of {LARGEST_NUMBER:g}")
        if not signed:
            self.refuse(values < 0, column, "is negative")
        return values

    def _without_placeholders(self, column: str, cells: pl.Series) -> pl.Series:
        is_amount = column in self.amounts
        nothing = cells.str.to_lowercase().is_in(NOTHING if is_amount else [*NOTHING, "#n/a"]).fill_null(False)
        if is_amount and nothing.any():
            first = self.frame.filter(nothing).row(0, named=True)
            self.reading.note(
                f"{self.name}, row {first[ROW]}: {self.headers[column]} '{first[column]}' is read as an empty cell "
                f"({nothing.sum():,} in all)"
            )
        return cells.set(nothing, None)

    def _without_thousands_points(self, column: str, cells: pl.Series) -> pl.Series:
        """Where the comma does not part the cells, `1.200` people may be twelve hundred."""
        mark = self.reading.decimal_mark
        if mark == "." or (mark is None and self.separator in (",", None)):
            return cells
        grouped = cells.str.contains(r"^[1-9]\d{0,2}\.\d{3}$").fill_null(False)
        if not grouped.any():
            return cells
        mark = (
            mark or _decimal_mark([cells]) or _decimal_mark([self.frame[name] for name in self.amounts if name in self])
        )
        # Whoever writes 85 without decimals does not write 1.2 as 1.200.
        if mark is None and not (cells.filter(grouped).str.ends_with("0").any() and cells.str.contains(r"^\d+$").any()):
            cause = f"may have a decimal point or a thousands separator; {_SAY_WHICH}"
            self.refuse(grouped, column, cause, others=_EITHER_MARK)
        if mark == ".":
            return cells
        self.reading.note(f"{self.name}: the point in '{cells.filter(grouped)[0]}' is read as a thousands separator")
        return cells.str.replace(".", "", literal=True).zip_with(grouped, cells)

    def _plain_numbers(self, column: str, cells: pl.Series) -> pl.Series:
        """Without thousands separators and with a decimal point. The column, else the table, settles `1,234`."""
        cells = cells.str.normalize("NFKC").str.replace("−", "-", literal=True).str.strip_prefix("'")
        cells = _replace_where(cells, r"^[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?$", r"[\s'’]")
        decimal = self.reading.decimal_mark if column in self.amounts else None
        decimal = decimal or _decimal_mark([cells]) or _decimal_mark([self.frame[name] for name in self.headers])
        if decimal is None and (self.separator != ";" or column in self.amounts):
            self.refuse(
                cells.str.contains(r"^[+-]?[1-9]\d{0,2},\d{3}$"),
                column,
                "may have a decimal comma or a thousands separator; "
                + (_SAY_WHICH if column in self.amounts else "write it with a point, or without the comma"),
                others=_EITHER_MARK if column in self.amounts else (),
            )
        if decimal is None and not cells.str.contains(",", literal=True).any():
            decimal = "."
        group, mark = (",", r"\.") if decimal == "." else (r"\.", ",")
        cells = _replace_where(cells, rf"^[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+({mark}\d+)?$", group)
        return cells.str.replace(",", ".", literal=True)

    def integers(self, column: str, *, blank: bool = False) -> pl.Series:
        values = self.numbers(column, blank=blank)
        self.refuse(values != values.floor(), column, "is not a whole number")
        return values.cast(pl.Int64)

    def clocks(self, column: str, *, blank: bool = False) -> pl.Series:
        """Minutes after midnight."""
        return self._parsed(column, self.texts(column, blank=blank), parse_clock, pl.Float64, "a time such as 07:30")

    def dates(self, column: str, *, blank: bool = False) -> pl.Series:
        cells = self.texts(column, blank=blank)
        return self._dates(column, _by_value(cells, lambda each: each.str.extract(_DATE_PART, 0).fill_null(each)))

    def moments(self, column: str) -> tuple[pl.Series, pl.Series]:
        """Dates and minutes after midnight, from times that may carry a date or be plain numbers; null if blank."""
        cells = self.frame[column]
        if not self.filled(column):
            return cells.cast(pl.Date), cells.cast(pl.Float64)
        numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        if numbers.null_count() == cells.null_count():
            return self._numeric_moments(column, self.numbers(column, blank=True))
        # Time stamps are nearly all distinct, but their first few characters, which hold the date, are not.
        opening = cells.str.head(_LONGEST_DATE)
        days = _by_value(opening, lambda each: each.str.extract(_DATE_PART + "([T, ]+|$)", 0))
        clocks = pl.select(pl.lit(cells).str.slice(pl.lit(days.str.len_chars().fill_null(0)))).to_series()
        dates = self._dates(column, days.str.strip_chars_end("T, "))
        if clocks.n_unique() > 2 * DAY_MINUTES * 60:
            clocks = clocks.str.replace(r"(:\d\d:\d\d)[.,]\d+", "$1")
        if (clocks != "").any():
            # A workbook shows the midnight that starts a day as a bare date.
            clocks = clocks.replace("", "00:00")
        minutes = self._parsed(column, clocks, parse_clock, pl.Float64, "a time such as 07:30")
        if dates.min() in _NO_DATES and dates.max() in _NO_DATES:
            minutes += (dates - dates.drop_nulls().sort()[0]).dt.total_days().fill_null(0) * DAY_MINUTES
            dates = dates.clear(len(dates))
        return dates, minutes

    def offsets(self, column: str) -> pl.Series | None:
        """The minutes by which each time says that its clock is ahead of UTC; None if the column says nothing."""
        cells = self.frame[column]
        if all(parse_offset(text) is None for text in cells.gather_every(len(cells) // 1000 + 1).drop_nulls()):
            return None
        endings = cells.str.extract(r"(?i)(z|utc|[+-]\d\d(?::?\d\d)?)$").set(
            ~cells.str.contains(":").fill_null(False), None
        )
        return _by_value(endings, lambda each: pl.Series([parse_offset(f":00{text}") for text in each], dtype=pl.Int64))

    def _numeric_moments(self, column: str, values: pl.Series) -> tuple[pl.Series, pl.Series]:
        dates = pl.repeat(None, len(values), dtype=pl.Date, eager=True)
        unit, whole = self.reading.time_unit, (values == values.floor()).all()
        if unit is None and not whole and (values < 2).all():
            return dates, (values * DAY_MINUTES * 60).round() / 60
        if unit is None and not whole and values.is_between(30_000, 70_000).all():
            days = values.floor().cast(pl.Int64)
            return self._dates(column, days.cast(pl.String)), ((values - days) * DAY_MINUTES * 60).round() / 60
        if unit is None:
            unit = _time_unit(values)
            if unit is None:
                cause = f"is a plain number; say what it counts with --time-unit {', '.join(TIME_UNITS)}"
                self.refuse(values.is_not_null(), column, cause, others=[("--time-unit", each) for each in TIME_UNITS])
            meaning = "clock times without a colon" if unit == "hhmm" else f"{unit} after midnight"
            self.reading.note(f"{self.name}: '{self.headers[column]}' was read as {meaning}; --time-unit changes that")
        if unit == "hhmm":
            self.refuse(values % 100 >= 60, column, "is not a time such as 0730")
            minutes = values // 100 * 60 + values % 100
        else:
            minutes = values * {"seconds": 1 / 60, "hours": 60}.get(str(unit), 1)
        self.refuse(minutes > 2 * DAY_MINUTES, column, f"is more than two days in {unit}")
        return dates, minutes

    def _dates(self, column: str, cells: pl.Series) -> pl.Series:
        order = self.reading.date_order
        if order is None:
            read = {text: [parse_date(text, each) for each in DATE_ORDERS] for text in cells.drop_nulls().unique()}
            failures = [sum(dates[position] is None for dates in read.values()) for position in (0, 1)]
            if failures == [0, 0]:
                self.refuse(
                    cells.is_in([text for text, dates in read.items() if dates[0] != dates[1]]),
                    column,
                    f"may be day-first or month-first; say which with --date-order {' or '.join(DATE_ORDERS)}",
                    "--date-order",
                    DATE_ORDERS[_spread(read.values(), 1) < _spread(read.values(), 0)],
                    others=[("--date-order", each) for each in DATE_ORDERS],
                )
            order = DATE_ORDERS[failures[1] < failures[0]]
        return self._parsed(column, cells, lambda text: parse_date(text, order), pl.Date, "a date such as 2024-06-04")

    def _parsed(self, column: str, cells: pl.Series, parse: Callable[[str], Any], kind: Any, what: str) -> pl.Series:
        values = _by_value(cells, lambda each: pl.Series([parse(text) for text in each], dtype=kind))
        self.refuse(values.is_null() & cells.is_not_null(), column, f"is not {what}")
        return values


def _by_value(cells: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Convert each distinct cell once: millions of rows hold few distinct times and dates."""
    distinct = cells.drop_nulls().unique().alias("text")
    lookup = pl.DataFrame([distinct, convert(distinct).alias("value")])
    return cells.to_frame("text").join(lookup, on="text", how="left", maintain_order="left")["value"].alias(cells.name)


def _spread(readings: Iterable[Sequence[date | None]], position: int) -> int:
    """Counted days mostly lie close together, which makes one order of day and month the likelier."""
    days = [day.toordinal() for each in readings if (day := each[position])]
    return max(days, default=0) - min(days, default=0)


def _replace_where(cells: pl.Series, pattern: str, unwanted: str) -> pl.Series:
    return cells.str.replace_all(unwanted, "").zip_with(cells.str.contains(pattern).fill_null(False), cells)


def _decimal_mark(columns: Sequence[pl.Series]) -> str | None:
    """The mark of the first kind of number found that cannot be read in any other way."""
    for mark, group in ((",", r"\."), (".", ",")):
        sure = rf"^[+-]?(\d*[{mark}](\d{{1,2}}|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+|\d+({group}\d{{3}})+[{mark}]\d+)$"
        sure += rf"|^\d{{1,3}}({group}\d{{3}}){{2,}}$"
        if any(cells.str.contains(sure).any() for cells in columns):
            return mark
    return None


def _time_unit(values: pl.Series) -> str | None:
    """What plain numbers count, where only one unit gives times of one day."""
    distinct = values.drop_nulls().unique()
    if (distinct <= 30).all():
        return "hours"
    could_be_clock = (distinct % 100 < 60).all()
    if (distinct < 3000).all() and could_be_clock:
        return "hhmm" if len(distinct) >= 20 or (distinct > 30 * 60).any() else None
    if (distinct <= 30 * 60).all():
        return "minutes"
    return "seconds" if (distinct <= 30 * 3600).all() and not could_be_clock else None


def read_table(
    source: Source | Path,
    columns: Columns | Sequence[str],
    reading: Reading,
    *,
    required: Collection[str] = (),
    keep: pl.Expr | None = None,
    amounts: Collection[str] = ("passengers", "deviation"),
    series: Callable[[str], bool] = lambda _: False,
    any_names: bool = False,
) -> InputTable:
    """Read CSV or a workbook, however it was saved. `keep` picks rows on the way, which spares memory.

    `amounts` are the columns that count people, and `series` knows the headers of further ones, such as hours.
    With `any_names`, a table is read even if no header is known.
    """
    source = source if isinstance(source, Source) else Source(source)
    columns = columns if isinstance(columns, Mapping) else {name: [name] for name in columns}
    header = find_header(source, grids(source, reading), columns, required, series, amounts, any_names)
    grid, cells, found = header.grid, header.cells, header.found
    if not found or (found.keys() <= set(amounts) and 0 not in found.values() and sum(map(series, cells[1:])) > 1):
        # A matrix has the labels of its rows under a corner that may say anything, or nothing.
        found = {CORNER: 0} | found
    headers = {column: cells[position] for column, position in found.items()}
    trimmed = [
        _trimmed(found[column]).alias(column) if column in found else pl.lit(None, pl.String).alias(column)
        for column in dict.fromkeys([*columns, *found])
    ]
    # Files that were joined end to end repeat their header.
    repeated = pl.all_horizontal(pl.col(column).eq_missing(text) for column, text in headers.items())
    wanted = pl.any_horizontal(pl.col(*found).is_not_null()) & ~repeated & (True if keep is None else keep)
    labels = [position for column, position in found.items() if column not in amounts]
    parts = [
        part.select(ROW, *trimmed).filter(wanted) for part in grid.body(header.row, sorted(found.values()), labels)
    ]
    others = tuple(cell for position, cell in enumerate(cells) if cell and position not in found.values())
    frame = pl.concat(parts, rechunk=True)
    return InputTable(grid.name, frame, headers, reading, others, grid.separator, frozenset(amounts), header)


def _trimmed(position: int) -> pl.Expr:
    return pl.col(str(position)).str.strip_chars().replace("", None)
