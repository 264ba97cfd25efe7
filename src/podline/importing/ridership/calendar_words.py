"""Texts that name a day, a month, a year or a range of dates, whether they stand in a header or in a cell."""

import calendar
import re
from datetime import date

from podline.formats.cells import DATE_ORDERS, parse_date

YEAR = r"(?:(?i:[fc]y|fiscal(?: year)?|year)[ _-]?(?:19|20)?\d\d|199\d|20[0-4]\d)(?: ?[-/_] ?(?:20)?\d\d)?"
_QUARTER = rf"[Qq][1-4](?:[ _/-]?{YEAR})?|{YEAR}[ _/-]?[Qq][1-4]"
_NUMERIC_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|20\d{6}"
_DATE = rf"{_NUMERIC_DATE}|\d\d? [A-Za-z]{{3,9}} \d{{4}}|[A-Za-z]{{3,9}} \d\d?,? \d{{4}}"
DATE_RANGE = rf"({_DATE}) ?(?:-|–|—|\.\.|/|to|through|until|bis) ?({_DATE})"
_MIDNIGHT = r"[T :]0?0:00(:00(\.0+)?)?Z?$"
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


def is_date(cell: str) -> bool:
    """With or without a time."""
    texts = [cell, re.split("[T ]", cell)[0], cell.partition(":")[0], " ".join(cell.split()[:3]).rstrip(",")]
    days = (parse_date(text, order) for text in texts if len(text) > 5 for order in DATE_ORDERS)
    return any(day and 1990 < day.year < 2100 for day in days) or bool(re.fullmatch(r"[3-6]\d{4}[.,]\d+", cell))


def is_bare_date(cell: str) -> bool:
    """Without a time, or with the midnight that programs add."""
    return is_date(cell) and not re.search(r":|^\d{5}[.,]", re.sub(_MIDNIGHT, "", cell))


def month_of(text: str) -> tuple[int | None, int] | None:
    """The year, if there is one, and the month of `2025-01`, `202501`, `01/2025`, `Jan-25` or `January`."""
    text = text.strip().lower()
    if match := re.fullmatch(r"(199\d|20[0-4]\d)(?:[-/._ m](\d\d?)|(\d\d))", text):
        year, month = match[1], int(match[2] or match[3])
    elif match := re.fullmatch(r"(\d\d?)[-/._ ](199\d|20[0-4]\d)", text):
        year, month = match[2], int(match[1])
    elif match := re.fullmatch(r"(\d{4})?[-/_ ]*([a-z]{3,9})[-/_.,' ]*(\d{4}|\d\d)?", text):
        year = match[1] or match[3]
        month = next((at for at, name in enumerate(_MONTH_NAMES, 1) if name.startswith(match[2])), 0)
    else:
        return None
    return (int(year) + 2000 * (len(year) == 2) if year else None, month) if 1 <= month <= 12 else None


def days_of_month(year: int, month: int) -> list[date]:
    return [date(year, month, day + 1) for day in range(calendar.monthrange(year, month)[1])]


def days_of_season(text: str) -> int | None:
    """How many days a year or a quarter has; None for any other text."""
    if re.fullmatch(_QUARTER, text):
        return 91
    return 365 if re.fullmatch(YEAR, text) and not month_of(text) else None


def calendar_column(text: str) -> str | None:
    """The column in which such a label belongs: `date`, `month`, `season` or `dates`, which is for a range."""
    if re.fullmatch(DATE_RANGE, text):
        return "dates"
    if re.fullmatch(_DATE + r"|\d\d?-[A-Za-z]{3}-\d+", re.sub(_MIDNIGHT, "", text)) and is_date(text):
        return "date"
    return "month" if month_of(text) else "season" if days_of_season(text) else None
