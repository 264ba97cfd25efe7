"""The words that suit a case: units or buses, with or without riders, on one line or several."""

import re
from dataclasses import dataclass
from functools import cached_property

from podline.model.case import Case
from podline.model.line import Leg
from podline.report.text.numbers import amount, counted

_BUS_WORDS = {
    "unit": "bus",
    "units": "buses",
    "vehicle": "bus",
    "vehicles": "buses",
    "fast post": "charger",
    "fast posts": "chargers",
    "post": "charger",
    "posts": "chargers",
    "duty": "block",
    "duties": "blocks",
}
_UNIT_WORD = re.compile(rf"\b({'|'.join(_BUS_WORDS)})\b", re.IGNORECASE)


def in_bus_words(text: str) -> str:
    def swapped(match: re.Match[str]) -> str:
        word = _BUS_WORDS[match[0].lower()]
        return word.capitalize() if match[0][0].isupper() else word

    return _UNIT_WORD.sub(swapped, text)


@dataclass(frozen=True)
class Wording:
    case: Case

    @cached_property
    def has_riders(self) -> bool:
        return bool(self.case.grid.nominal.any() or self.case.grid.deviation.any())

    @cached_property
    def of_buses(self) -> bool:
        """Today's timetable is read by people who run ordinary buses, unless riders are to fill coupled units."""
        settings = self.case.settings
        return settings.operations.keep_timetable and (settings.unit.max_coupled == 1 or not self.has_riders)

    def __call__(self, text: str) -> str:
        """Our own text, never a user's, in the reader's words."""
        return in_bus_words(text) if self.of_buses else text

    def count(self, number: float, noun: str) -> str:
        return counted(number, self(noun))

    def money(self, value: float) -> str:
        currency = self.case.settings.about.currency
        return amount(value) + (f"\u00a0{currency}" if currency else "")

    def heading(self, line: str, direction: str) -> str:
        return f"line {line}, {direction}" if self.case.other_lines else direction

    def departure(self, leg: Leg) -> str:
        """Where and which way."""
        return f"{leg.origin} ({self.heading(leg.line, leg.direction)})"
