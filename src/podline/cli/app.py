"""The `podline` command."""

import sys

import typer

from podline.cli.check import check
from podline.cli.compare import compare
from podline.cli.example import example
from podline.cli.experiments import experiments
from podline.cli.importing import import_
from podline.cli.relax import relax
from podline.cli.report import report
from podline.cli.simulate import simulate
from podline.cli.solve import solve
from podline.cli.sweep import sweep
from podline.model.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def podline() -> None:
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
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
