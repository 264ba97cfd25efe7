"""The `podline` command."""

import sys

import typer

from podline.cli.report import report
from podline.model.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def podline() -> None:
    """Plan a bus line run by electric modular units: chargers, fleet and duties."""


app.command()(report)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
