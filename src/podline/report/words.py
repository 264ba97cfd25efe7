"""Numbers and lists as a sentence has them."""

from collections.abc import Sequence


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def amount(value: float, like: float | None = None) -> str:
    """With about four significant digits, and all of the whole ones; or with the decimals that `like` would get."""
    size = abs(value if like is None else like)
    return f"{value:,.{0 if size >= 1000 or not size else 1 if size >= 10 else 2}f}"


def percent(share: float) -> str:
    return "under 0.1\u00a0%" if 0 < share < 0.0005 else f"{100 * share:.1f}\u00a0%"


def listed(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)
