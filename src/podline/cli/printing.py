"""How an answer is laid out in a terminal."""

import textwrap
from collections.abc import Sequence

import typer

from podline.report.ledger import Ledger
from podline.report.text.decision import Fact
from podline.report.text.numbers import amount

WIDTH = 100


def print_paragraph(text: str) -> None:
    typer.echo("\n" + textwrap.fill(text, WIDTH))


def print_remark(text: str) -> None:
    """Under a table."""
    typer.echo(textwrap.fill(text, WIDTH, initial_indent="  ", subsequent_indent="  "))


def print_facts(title: str, facts: Sequence[Fact]) -> None:
    if facts:
        typer.secho(f"\n{title}", bold=True)
        labels, values = (max(len(fact[column]) for fact in facts) for column in (0, 1))
        for label, value, detail in facts:
            typer.echo(f"  {label:<{labels}}  {value:>{values}}  {detail}".rstrip())


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Two columns of words, then numbers. Each column is as wide as its longest cell."""
    lines = [header, *((f"  {label}", *rest) for label, *rest in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    typer.echo()
    for line in lines:
        cells = (
            cell.ljust(width) if column < 2 else cell.rjust(width + 1)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        typer.secho("  ".join(cells).rstrip(), bold=line is header)


def print_ledger(ledger: Ledger, currency: str, day_like: float | None = None) -> None:
    """The amounts of a day get the decimals of `day_like`, or else of their sum."""
    unit = f" in {currency}" if currency else ""
    print_table(
        (f"Investment{unit}", "", "in all"),
        [(item.label, item.detail, amount(item.amount, like=ledger.investment)) for item in ledger.purchases]
        + [("Total", "", amount(ledger.investment))],
    )
    running = [(item.label, item.detail, item.amount) for item in ledger.operating] + [("Total", "", ledger.per_day)]
    print_table(
        (f"Operating cost{unit}", "", "a day", "a year"),
        [
            (
                label,
                detail,
                amount(cost, like=ledger.per_day if day_like is None else day_like),
                amount(cost * ledger.days_per_year, like=ledger.per_year),
            )
            for label, detail, cost in running
        ],
    )
