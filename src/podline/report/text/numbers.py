"""Numbers and lists as a sentence has them."""

import math
from collections.abc import Sequence


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 'es' if noun.endswith('s') else 's'}"


def amount(value: float, like: float | None = None) -> str:
    """With about four significant digits, and all of the whole ones; or with the decimals that `like` would get."""
    return f"{value:,.{_decimals(value if like is None else like)}f}"


def price(value: float) -> str:
    """As the case states it."""
    return f"{value:,.10g}" if value < 1000 else f"{value:,.0f}"


def kilowatts(power_kw: float) -> str:
    """Without the unit. Small chargers differ in the first decimal."""
    return f"{power_kw:,.{1 if power_kw < 1000 else 0}f}".removesuffix(".0")


def wall_clock(minute: float) -> str:
    """Where the day is plain from what stands around it: 25:10 is "01:10"."""
    return board_clock(minute % (24 * 60))


def clock_span(start: float, end: float) -> str:
    return f"{wall_clock(start)}–{board_clock(end)}"


def bound(value: float, upper: bool) -> float:
    """Rounded outwards to the digits that `amount` shows, so that it is still a bound."""
    scale = int(10 ** _decimals(value))
    return (math.ceil if upper else math.floor)(round(value * scale, 4)) / scale


def _decimals(value: float) -> int:
    return 0 if abs(value) >= 1000 or not value else 1 if abs(value) >= 10 else 2


def percent(share: float) -> str:
    return "under 0.1\u00a0%" if 0 < share < 0.0005 else f"{100 * share:.1f}\u00a0%"


def listed(parts: Sequence[str], most: int | None = None) -> str:
    if most is not None and len(parts) > most:
        parts = [*parts[: most - 1], f"{len(parts) - most + 1} more"]
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def span(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} {'or' if high == low + 1 else 'to'} {high}"


def board_clock(minute: float) -> str:
    """A time of the service day as a clock shows it: 25:10 is "01:10 next day"."""
    day, rest = divmod(math.floor(minute), 24 * 60)
    days = {0: "", 1: " next day", -1: " day before"}.get(day, f" {abs(day)} days {'on' if day > 0 else 'before'}")
    return f"{rest // 60:02d}:{rest % 60:02d}{days}"


def duration(minutes: int) -> str:
    return f"{minutes // 60}\u00a0h {minutes % 60:02d}\u00a0min" if minutes >= 60 else f"{minutes}\u00a0min"
