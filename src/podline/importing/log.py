"""What an import read, dropped, repaired, assumed and doubts, and its accounts of passengers and trips."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, SupportsFloat

from podline.model.errors import InputError

Kind = Literal["read", "dropped", "repaired", "assumed", "to do", "warning"]
KINDS: tuple[Kind, ...] = ("read", "dropped", "repaired", "assumed", "to do", "warning")


class Note(NamedTuple):
    kind: Kind
    text: str


class Doubt(Note):
    """A warning that the riders contradict something else that is known. No such result is ever proposed."""

    __slots__ = ()


@dataclass
class Passengers:
    """Boardings over all days: read − dropped + added = kept."""

    read: float = 0.0
    dropped: float = 0.0
    added: float = 0.0
    kept: float = 0.0
    days: int = 0


@dataclass
class TripAccount:
    """The trips of the timetable's day: read − dropped = kept."""

    read: int = 0
    dropped: int = 0
    kept: int = 0


@dataclass
class Log:
    notes: list[Note] = field(default_factory=list)
    passengers: Passengers = field(default_factory=Passengers)
    trips: TripAccount = field(default_factory=TripAccount)
    prefix: str = ""
    unplaced: float = 0.0
    """Those of the dropped passengers that nobody chose to leave out."""

    def of_line(self, name: str) -> "Log":
        """Writes into the same notes under a line's name, and counts that line's passengers."""
        return Log(self.notes, Passengers(), self.trips, f"{name}: " if name else "")

    def note(self, kind: Kind, text: str) -> None:
        if (note := Note(kind, self.prefix + text)) not in self.notes:
            self.notes.append(note)

    def warn(self, text: str) -> None:
        self.note("warning", text)

    def doubt(self, text: str) -> None:
        if (note := Doubt("warning", self.prefix + text)) not in self.notes:
            self.notes.append(note)

    def count(self, kind: Kind, number: SupportsFloat, noun: str, text: str) -> None:
        """Note that something holds for that many things, unless there are none."""
        if number:
            self.note(kind, f"{counted(float(number), noun)} {text}")

    def drop(self, passengers: float, why: str, *, chosen: bool = False) -> None:
        self.passengers.dropped += passengers
        self.unplaced += 0 if chosen else passengers
        self.count("dropped", passengers, "passenger", why)

    def add(self, passengers: float, why: str) -> None:
        self.passengers.added += passengers
        self.count("repaired", round(passengers, 2), "passenger", f"added {why}")

    def drop_trips(self, trips: int, why: str) -> None:
        self.trips.dropped += trips
        self.count("dropped", trips, "trip", why)

    def passenger_sum(self) -> str:
        account = self.passengers
        figures = account.read, account.dropped, account.added, account.kept
        read, dropped, added, kept = (f"{abs(each):,.1f}".removesuffix(".0") for each in figures)
        return f"{read} passengers, less {dropped} dropped, plus {added} added, leave {kept}"

    def refuse_open_accounts(self) -> None:
        """Every passenger and trip that was read is in the case or in a named count, or there is no case."""
        people, trips = self.passengers, self.trips
        cause = "The import cannot account for the rest, so no case was made; please report this with the files"
        if not math.isclose(people.read + people.added, people.kept + people.dropped, rel_tol=1e-5, abs_tol=0.01):
            raise InputError(f"{self.prefix}the sum does not close: {self.passenger_sum()}. {cause}")
        if trips.read != trips.kept + trips.dropped:
            raise InputError(f"of {trips.read} trips, {trips.kept} were kept and {trips.dropped} dropped. {cause}")


def counted(number: float, noun: str) -> str:
    amount = f"{number:,.0f}" if number >= 100 else f"{round(number, 2):g}"
    return f"{amount} {noun}{'' if amount == '1' else 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
