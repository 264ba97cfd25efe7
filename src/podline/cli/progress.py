"""Live progress: one line that changes on a terminal, and plain lines elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from podline.kernels.compile import is_compiling
from podline.model.plan import Progress
from podline.report.words import amount

_HEADER = f"{'time':>8} {'units':>6} {'posts':>6} {'cost':>13} {'upper bound':>13} {'lower bound':>13} {'gap':>8}"
_COMPILING = "Compiling for this machine. It happens once, and does not count against the time limit."


def _row(now: Progress) -> str:
    figures = " ".join(f"{amount(value):>13}" for value in (now.cost, now.upper_bound, now.lower_bound))
    return f"{now.seconds:>6.1f} s {now.fleet:>6} {now.posts:>6} {figures} {100 * now.gap:>6.2f} %"


@contextmanager
def progress_printer() -> Iterator[Callable[[Progress], None]]:
    """Rows are kept at growing intervals; on a terminal the latest stands below them."""
    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    next_row, told_of_compiling = 0.0, False

    def show(now: Progress) -> None:
        nonlocal next_row, told_of_compiling
        if is_compiling() and not told_of_compiling:
            told_of_compiling = True
            console.print(_COMPILING, style="dim")
        if now.seconds >= next_row:
            if not next_row:
                console.print(_HEADER, style="bold")
            next_row = now.seconds + min(15.0, max(1.0, now.seconds / 3))
            console.print(_row(now))
        live.update(Text(_row(now), style="cyan"))

    live = Live(console=console, transient=True)
    if console.is_terminal:
        live.start()
    try:
        yield show
    finally:
        live.stop()
