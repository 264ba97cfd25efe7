"""Headers that say both what a column counts and of when: `07:00`, `ons_7`, `Saturday offs`, `FY 2025 boardings`."""

import re
from typing import NamedTuple

from podline.formats.headers import header_key
from podline.importing.days import day_type
from podline.importing.known_columns import Inputs
from podline.importing.ridership.calendar_words import YEAR, calendar_column
from podline.importing.ridership.times import is_period

MOVEMENTS = {
    "boardings": r"(?i)(?<![a-z])(board(ing|ed)?s?|ons?|entries|(tap.?)?ins?)(?![a-z])|승차(총승객수)?",
    "alightings": r"(?i)(?<![a-z])(alight(ing|ed)?s?|offs?(?!.?peak)|exits|(tap.?)?outs?)(?![a-z])|하차(총승객수)?",
}
MEAN_WORDS = r"(?i)(?<![a-z])(avg|ave|average|mean|daily|typical|per.day)(?![a-z])"
SPAN_DAYS = {"week": 7, "month": 30, "quarter": 91, "year": 365}
LONGER_WORDS = {"annual": 365} | {
    form.format(span): days for span, days in SPAN_DAYS.items() for form in ("{}ly", "per {}")
}
_FILLERS = rf"(?i)(?<![a-z])(passengers|riders|ridership|pax|total|hour|hr|^h|^x|{'|'.join(LONGER_WORDS)})(?![a-z])"


class Series(NamedTuple):
    header: str
    amount: str
    """The column that its cells go to."""
    labels: dict[str, str]
    """By column, what its rows get there."""


def movement(header: str, inputs: Inputs) -> tuple[str, str]:
    """The count that a header names, by the user's words or the usual ones, and the rest of the header."""
    for count in ("boardings", "alightings", "passengers"):
        for own in filter(None, inputs.mapped.get(count, ())):
            if header.casefold().endswith(f" {own.casefold()}"):
                return count, header[: -len(own)].strip()
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    for count, words in MOVEMENTS.items():
        if re.search(words, spaced):
            return count, re.sub(words, " ", spaced, count=1).strip(" _-")
    return "passengers", header


def series_of(header: str, inputs: Inputs, *, years: bool = True) -> Series | None:
    """Without `years`, 2015 is a quarter past eight."""
    count, rest = movement(header, inputs)
    rest, labels = _trimmed(re.sub(_FILLERS, " ", re.sub(MEAN_WORDS, " ", rest))), {}
    if len(rest) > 2 and day_type(rest) is not None:
        return Series(header, count, {"day_type": rest})
    for word in re.findall(r"[^\W\d_]{3,}(?:-[^\W\d_]{3,})?", rest):
        if day_type(word) and header_key(rest) not in map(header_key, inputs.periods):
            labels["day_type"], rest = word, _trimmed(rest.replace(word, " "))
            break
    if re.fullmatch(r"4\d{4}", rest):
        return Series(header, count, {"date": rest})  # as a spreadsheet counts days
    if (column := calendar_column(rest.replace("_", "-"))) and (years or not rest.isdigit()):
        return Series(header, count, {column: rest.replace("_", "-")} | ({} if column == "date" else labels))
    if (year := re.search(YEAR, rest)) and not re.search(r"\d", others := rest.replace(year[0], " ")) and years:
        labels["season"], rest = year[0], _trimmed(others)
    if re.fullmatch(r"\d{3,4}", rest) and int(rest) % 10 and int(rest) % 100 % 15:
        return None  # no period starts at 18:09, but a timetable may be called 1809
    if header_key(rest) and (header_key(rest) in map(header_key, inputs.periods) or is_period(rest)):
        return Series(header, count, labels | {"period": rest})
    return None


def _trimmed(text: str) -> str:
    return " ".join(text.replace("( )", " ").split()).strip(" _-().,")
