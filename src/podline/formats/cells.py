"""One cell's text as a time or a date. Each parser returns None for what it cannot read."""

import re
from datetime import date, timedelta

DAY_MINUTES = 24 * 60
DATE_ORDERS = ("day-first", "month-first")
SPREADSHEET_EPOCH = date(1899, 12, 30)

_CLOCK = re.compile(
    r"(?P<hours>0?\d{1,2}) ?(?:[:h] ?(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?|h|uhr)?",
    re.ASCII,
)
_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[ap]m ?)?(?:z|utc|([+-])(\d\d)(?::?(\d\d))?)$", re.ASCII)
_DAY_FRACTION = re.compile(r"[01]?[.,]\d{3,}|0?[.,]\d+", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)", re.ASCII)
_NAMED_MONTH = re.compile(r"(?:(\d{1,2})[-. ]*([a-z]{3,9})|([a-z]{3,9})[-. ]+(\d{1,2})\b)[-., ]*(\d{4}|\d\d)", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def parse_clock(text: str) -> float | None:
    """Minutes after midnight of `7:05`, `07:05:00`, `7:05 AM`, `7h05`, `25:10` or a spreadsheet's `0.295139`.

    An offset from UTC is left to `parse_offset`.
    """
    text = " ".join(text.lower().split())
    if _DAY_FRACTION.fullmatch(text):
        return round(float(text.replace(",", ".")) * DAY_MINUTES * 60) / 60
    match = _CLOCK.fullmatch(text)
    if match is None or not (match["minutes"] or match["half"]):
        return None
    hours = int(match["hours"])
    if match["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (match["half"] == "p")
    return 60 * hours + int(match["minutes"] or 0) + float((match["seconds"] or "0").replace(",", ".")) / 60


def parse_offset(text: str) -> int | None:
    """The minutes by which the clock of a time that ends in `Z`, `UTC`, `+02:00` or `-0700` is ahead of UTC."""
    match = _OFFSET.search(text.lower())
    if match is None:
        return None
    return (-1 if match[1] == "-" else 1) * (60 * int(match[2] or 0) + int(match[3] or 0))


def parse_date(text: str, order: str = DATE_ORDERS[0]) -> date | None:
    """`2024-06-04`, `20240604`, `4 Jun 2024`, a spreadsheet's `45447`, or `4/6/2024` in the order given."""
    text = text.strip().lower()
    if re.fullmatch(r"[3-6]\d{4}", text, re.ASCII):
        return SPREADSHEET_EPOCH + timedelta(days=int(text))
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        # No country writes the month first with dots.
        if order == "month-first" and match[2] != ".":
            day, month = month, day
    elif (match := _NAMED_MONTH.fullmatch(text)) and (name := (match[2] or match[3])[:3]) in _MONTHS:
        day, month, year = int(match[1] or match[4]), _MONTHS.index(name) + 1, int(match[5])
    else:
        return None
    try:
        return date(year + 2000 * (year < 100), month, day)
    except ValueError:
        return None
