"""What an import read, dropped, repaired and assumed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, SupportsFloat

Kind = Literal["read", "dropped", "repaired", "assumed", "to do"]
KINDS: tuple[Kind, ...] = ("read", "dropped", "repaired", "assumed", "to do")


class Note(NamedTuple):
    kind: Kind
    text: str


@dataclass
class Passengers:
    """Boardings over all days: read − dropped + added = kept."""

    read: float = 0.0
    dropped: float = 0.0
    added: float = 0.0
    kept: float = 0.0
    days: int = 0


@dataclass
class Log:
    notes: list[Note] = field(default_factory=list)
    passengers: Passengers = field(default_factory=Passengers)

    def note(self, kind: Kind, text: str) -> None:
        if Note(kind, text) not in self.notes:
            self.notes.append(Note(kind, text))

    def count(self, kind: Kind, number: SupportsFloat, noun: str, text: str) -> None:
        """Note that something holds for that many things, unless there are none."""
        if number:
            self.note(kind, f"{counted(float(number), noun)} {text}")

    def drop(self, passengers: float, why: str) -> None:
        self.passengers.dropped += passengers
        self.count("dropped", passengers, "passenger", why)

    def add(self, passengers: float, why: str) -> None:
        self.passengers.added += passengers
        self.count("repaired", round(passengers, 2), "passenger", f"added {why}")


def counted(number: float, noun: str) -> str:
    amount = f"{number:,.0f}" if number >= 100 else f"{round(number, 2):g}"
    return f"{amount} {noun}{'' if amount == '1' else 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
