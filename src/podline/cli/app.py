"""The `podline` command."""

import atexit
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from podline.cli.check_command import check
from podline.cli.compare_command import compare
from podline.cli.console import tolerate_any_encoding
from podline.cli.example_command import example
from podline.cli.experiments_command import experiments
from podline.cli.import_command import import_
from podline.cli.relax_command import relax
from podline.cli.report_command import report
from podline.cli.simulate_command import simulate
from podline.cli.solve_command import solve
from podline.cli.sweep_command import sweep
from podline.model.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"podline {version('podline')}")
        raise typer.Exit


@app.callback()
def podline(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan a bus line run by electric modular units: chargers, fleet and duties."""


app.command()(example)
app.command("import")(import_)
app.command()(solve)
app.command()(check)
app.command()(report)
app.command()(simulate)
app.command()(compare)
app.command()(sweep)
app.command()(relax)
app.command()(experiments)


def main() -> None:
    tolerate_any_encoding()
    code = _exit_code()
    # The answer is out, so the user should not wait for a method that is still in a long step.
    if (watcher := sys.modules.get("podline.solving.watcher")) and watcher.winding_down():
        atexit.register(_exit_at_once, code)
    sys.exit(code)


def _exit_code() -> int:
    try:
        app()
    except SystemExit as request:
        return int(request.code or 0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("error: out of memory; longer steps, fewer hubs or fewer --threads need less", file=sys.stderr)
        return 1
    return 0


def _exit_at_once(code: int) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(code)
