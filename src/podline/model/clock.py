"""Clock times as minutes after midnight; they may pass 24:00."""

import re

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)")


def clock_minutes(text: str) -> int:
    """Read a plain `HH:MM`."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"'{text}' is not a clock time such as \"07:30\"")
    return 60 * int(match[1]) + int(match[2])


def clock_text(minutes: float) -> str:
    hours, rest = divmod(int(minutes), 60)
    return f"{hours:02d}:{rest:02d}"
