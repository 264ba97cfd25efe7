"""Finding a table's header among its first rows, and which column is which."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from podline.formats.grids import CellGrid
from podline.formats.sources import Source
from podline.model.errors import InputError

Columns = Mapping[str, Sequence[str]]
"""Each column's name here, and the headers that it may have in a file, best first."""


class Header(NamedTuple):
    grid: CellGrid
    row: int
    """The position in `grid.head` of its last row."""
    cells: list[str]
    found: dict[str, int]
    """By column name, its position."""
    paired: bool
    """Whether it has two rows."""


@lru_cache(maxsize=2**12)
def header_key(header: str) -> str:
    """A header without case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", header.casefold()))


def find_header(
    source: Source,
    candidates: list[CellGrid],
    columns: Columns,
    required: Collection[str],
    series: Callable[[str], bool],
    amounts: Collection[str] = (),
    any_names: bool = False,
) -> Header:
    """The row, or pair of rows, that names the most columns. `series` knows further headers, such as hours.

    The header of one of the `amounts` may stand several times, if the rows above tell those columns apart.
    With `any_names`, a row of names will do even if none of them is known.
    """
    wanted = [(column, key) for column, headers in columns.items() for key in map(header_key, headers) if key]
    # A separator that splits no row is not the file's, unless none does.
    candidates = [grid for grid in candidates if any(len(cells) > 1 for cells in grid.head)] or candidates
    rows = [
        Header(grid, position, cells, _positions(cells, wanted), paired)
        for grid in candidates
        for position, cells, paired in _header_rows(grid, {key for _, key in wanted}, series)
    ]
    if not rows:
        raise InputError(f"{source}: is empty")

    plain = {id(row.grid): row.row for row in rows[::-1] if len(row.found) > 1 and not row.paired}

    known_from = {id(row.grid): row.row for row in rows[::-1] if row.found and not row.paired and not _is_banner(row)}
    series_from = {
        id(row.grid): row.row
        for row in rows[::-1]
        if not row.paired and len(set(filter(series, row.cells[1:]))) > max(2, len(row.cells) / 2)
    }

    names_from = {id(row.grid): row for row in rows[::-1] if not row.paired and _is_row_of_names(row)}

    def merit(row: Header) -> tuple[int, int]:
        # Cells of the body can look like hours or stops too, but they stand below a header that is known.
        may_head = row.row <= plain.get(id(row.grid), len(row.grid.head)) + row.paired
        below_known = known_from.get(id(row.grid), row.row) < row.row - row.paired
        may_head &= bool(row.found) or row.row <= series_from.get(id(row.grid), row.row)
        if (above := names_from.get(id(row.grid))) and not row.found and above.row < row.row:
            may_head &= len(above.cells) < len(row.cells)
        many = len(set(filter(series, row.cells[1:]))) if may_head else 0
        known = len(row.found) + (many if many > 1 and (row.found or not (plain or below_known)) else 0)
        return known, 0 if known else len(row.cells) + _is_row_of_names(row)

    best = max(rows, key=merit)
    grid, cells, found = best.grid, best.cells, best.found
    missing = [columns[column][0] for column in required if column not in found]
    if missing or not (merit(best)[0] or (any_names and _is_row_of_names(best))):
        names = missing or [headers[0] for headers in columns.values() if headers][:5]
        free = [cell for position, cell in enumerate(cells) if cell and position not in found.values()]
        near = get_close_matches(names[0], free, n=1, cutoff=0.7)
        shown = ", ".join(filter(None, cells))
        hint = f"is '{near[0]}' misspelt?" if near else f"its header seems to be: {shown:.300}"
        raise InputError(f"{grid.name}: has no column {' or '.join(map(repr, names))}; {hint}")
    sheets = {row.grid.name for row in rows if row.grid.separator is None and row.found.keys() == found.keys()}
    if len(sheets) > 1 and found:
        raise InputError(f"{grid.name}: another sheet holds such a table too; keep one, or save each as a file")
    distinct = _told_apart(best)
    for column, position in found.items():
        if position in _repeated(distinct if column in amounts else cells):
            raise InputError(f"{grid.name}, header: has the column '{cells[position]}' twice")
    # Polars takes a column's name between these two signs for a pattern.
    distinct = [cell[1:] if cell.startswith("^") and cell.endswith("$") else cell for cell in distinct]
    for position in _repeated(distinct):
        distinct[position] += f" in column {position + 1}"
    return best._replace(cells=distinct, found={name: at for name, at in found.items() if distinct[at] == cells[at]})


def _repeated(cells: Sequence[str]) -> list[int]:
    times = Counter(map(header_key, cells))
    return [position for position, cell in enumerate(cells) if header_key(cell) and times[header_key(cell)] > 1]


def _is_banner(row: Header) -> bool:
    """Whether its only known header is a title, or a word that stands over many columns like the unit of a matrix."""
    return sum(map(bool, row.cells)) == 1 or set(row.found.values()) <= set(_repeated(row.cells))


def _is_row_of_names(row: Header) -> bool:
    return len(row.cells) > 1 and not _repeated(row.cells) and all(re.search(r"[^\W\d]", cell) for cell in row.cells)


def _told_apart(header: Header) -> list[str]:
    """The header's cells, with the text above put before those that stand several times."""
    cells = list(header.cells)
    for above in reversed(header.grid.head[: header.row - header.paired]):
        texts = [cell.strip() for cell in above] + [""] * len(cells)
        # A title in the first cell stands over no column in particular.
        spanning = [""]
        for text in texts[1:]:
            spanning.append(text or spanning[-1])
        for position in _repeated(cells):
            cells[position] = f"{spanning[position]} {cells[position]}".strip()
    return cells


def _header_rows(
    grid: CellGrid, keys: Collection[str], series: Callable[[str], bool]
) -> Iterator[tuple[int, list[str], bool]]:
    """Each row that has text, and then each pair that may be a header of two rows."""
    rows = [[cell.strip() for cell in cells] for cells in grid.head]
    yield from ((position, cells, False) for position, cells in enumerate(rows) if any(cells))
    for position in range(1, len(rows)):
        width = max(map(len, rows[position - 1 : position + 1]))
        upper, lower = ([*cells, *[""] * (width - len(cells))] for cells in rows[position - 1 : position + 1])
        spans = any(below and not above for above, below in zip(upper, lower, strict=True))
        if spans and sum(map(bool, upper)) > 1 and any(header_key(cell) in keys for cell in upper + lower):
            yield position, _joined(upper, lower, keys, series), True


def _joined(upper: list[str], lower: list[str], keys: Collection[str], series: Callable[[str], bool]) -> list[str]:
    """A cell of the upper row stands over all those of the lower row until the next."""
    cells, over, times = [], "", Counter(lower)
    for above, below in zip(upper, lower, strict=True):
        over = above or over
        both = f"{over} {below}".strip()
        if not below or below == above:
            cells.append(above)
        elif header_key(both) in keys or series(both):
            cells.append(both)
        else:
            cells.append(below if times[below] == 1 and header_key(below) in keys else both)
    return cells


def _positions(cells: Sequence[str], wanted: Sequence[tuple[str, str]]) -> dict[str, int]:
    """Where each column is, given pairs of column and header key. A header may add a remark in brackets."""
    found: dict[str, int] = {}
    for texts in (cells, [cell.partition("(")[0].partition("[")[0] for cell in cells]):
        keys = {header_key(text): position for position, text in reversed(list(enumerate(texts)))}
        for column, key in wanted:
            if key in keys and column not in found and keys[key] not in found.values():
                found[column] = keys[key]
    return found
