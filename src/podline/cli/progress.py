"""Live progress: one line that changes on a terminal, and plain lines elsewhere."""

from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from podline.kernels.stopwatch import is_compiling
from podline.model.plan import Progress
from podline.report.text.numbers import amount

_COMPILING = "Compiling for this machine. It happens once, and does not count against the time limit."
_LEAST_INTERVAL_SECONDS, _MOST_INTERVAL_SECONDS = 1.0, 15.0


def _header(of_trips: bool) -> str:
    if of_trips:
        return f"{'time':>8} {'buses':>6} {'chargers':>8} {'cost':>13} {'lower bound':>13} {'gap':>8}"
    return f"{'time':>8} {'units':>6} {'posts':>6} {'cost':>13} {'upper bound':>13} {'lower bound':>13} {'gap':>8}"


def _row(now: Progress, of_trips: bool) -> str:
    """A case of trips has no scenarios, so its upper bound is its cost."""
    costs = (now.cost, now.lower_bound) if of_trips else (now.cost, now.upper_bound, now.lower_bound)
    figures, width = " ".join(f"{amount(value):>13}" for value in costs), 8 if of_trips else 6
    return f"{now.seconds:>6.1f} s {now.fleet:>6} {now.posts:>{width}} {figures} {100 * now.gap:>6.2f} %"


class ProgressPrinter:
    """Rows are kept at growing intervals; on a terminal the latest stands below them."""

    def __init__(self, of_trips: bool = False) -> None:
        self._of_trips = of_trips
        self._console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
        self._live = Live(console=self._console, transient=True)
        self._next_row_seconds = 2 * _LEAST_INTERVAL_SECONDS
        self._told_of_compiling = self._printed_header = False

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, now: Progress) -> None:
        self._print(now.seconds, _row(now, self._of_trips) if now.fleet else None)

    def wait(self, seconds: float) -> None:
        self._print(seconds, None)

    def _print(self, seconds: float, row: str | None) -> None:
        if is_compiling() and not self._told_of_compiling:
            self._told_of_compiling = True
            self._console.print(_COMPILING, style="dim")
        first = row is not None and not self._printed_header
        if first:
            self._printed_header = True
            self._console.print(_header(self._of_trips), style="bold")
        row = row or f"{seconds:>6.1f} s   no plan yet"
        if first or seconds >= self._next_row_seconds:
            self._next_row_seconds = seconds + min(_MOST_INTERVAL_SECONDS, max(_LEAST_INTERVAL_SECONDS, seconds / 3))
            self._console.print(row)
        self._live.update(Text(row, style="cyan"))
