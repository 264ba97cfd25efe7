"""`podline import`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from podline.model.errors import InputError

_LINE, _DEMAND, _FILES = "The line", "Demand", "Reading the files"


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def import_(
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="The case folder to write.")] = None,
    gtfs: Annotated[Path | None, _option(_LINE, "FEED", "A GTFS feed: a zip or a folder.")] = None,
    stops: Annotated[Path | None, _option(_LINE, "TABLE", "A table of stops, where there is no feed.")] = None,
    route: Annotated[
        list[str] | None,
        _option(
            _LINE, "NAME", "Id or short name; twice if each direction is a route. Without it, the routes are listed."
        ),
    ] = None,
    date: Annotated[
        str | None, _option(_LINE, "YYYY-MM-DD", "The day of the timetable; a typical weekday if left out.")
    ] = None,
    site: Annotated[
        list[str] | None,
        _option(
            _LINE,
            "STOP",
            "A stop where units may turn and charge; repeat for more, or 'none'. A few are proposed if left out.",
        ),
    ] = None,
    split_at: Annotated[
        str | None, _option(_LINE, "STOP", "For a loop: the stop at which up ends and down begins.")
    ] = None,
    running_times: Annotated[
        list[str] | None,
        _option(_LINE, "TABLE", "Minutes by segment and time of day; may be repeated, and start with up= or down=."),
    ] = None,
    ridership: Annotated[
        list[str] | None,
        _option(
            _DEMAND,
            "TABLE",
            "Journeys, counts per stop visit or totals per period; may be repeated, and start with up= or down=.",
        ),
    ] = None,
    days: Annotated[
        str | None,
        _option(_DEMAND, "LIST", "Of weekdays, weekends, all, mon to sun, dates and DATE..DATE. Weekdays if left out."),
    ] = None,
    period_minutes: Annotated[
        int, _option(_DEMAND, "MINUTES", "Length of a row of demand: 5, 10, 15, 20, 30 or 60.")
    ] = 15,
    headway: Annotated[
        float | None,
        _option(
            _DEMAND,
            "MINUTES",
            "Riders reached their stop over this time before boarding; by default the real headway, or 10.",
        ),
    ] = None,
    quantile: Annotated[
        float, _option(_DEMAND, "FRACTION", "Over several days, the deviation reaches up to this quantile.")
    ] = 0.9,
    deviation_percent: Annotated[
        float | None, _option(_DEMAND, "PERCENT", "State the deviation instead; 30 where there is one day.")
    ] = None,
    value_of_time: Annotated[float, _option(_DEMAND, "MONEY", "What an hour of a rider's waiting costs.")] = 10.0,
    column: Annotated[
        list[str] | None,
        _option(_FILES, "NAME=HEADER", "Say what a column is, as in boardings=Einsteiger; may be repeated."),
    ] = None,
    distance_unit: Annotated[str | None, _option(_FILES, "UNIT", "Of the stop table: m, km, ft or mi.")] = None,
    time_unit: Annotated[
        str | None, _option(_FILES, "UNIT", "Of times that are plain numbers: minutes, seconds, hours or hhmm.")
    ] = None,
    date_order: Annotated[str | None, _option(_FILES, "ORDER", "day-first or month-first.")] = None,
    stop_numbers: Annotated[
        str | None, _option(_FILES, "HOW", "Stops are numbered from-0, from-1, or as in the line.")
    ] = None,
    drop_unknown_stops: Annotated[
        bool,
        typer.Option(
            "--drop-unknown-stops",
            help="Leave out rows at stops that do not exist, rather than stop.",
            rich_help_panel=_FILES,
        ),
    ] = False,
    encoding: Annotated[
        str | None, _option(_FILES, "NAME", "Of files that are not UTF-8, where it is guessed wrongly.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a case that has been edited.")] = False,
) -> None:
    """Make a case from a GTFS feed or a stop table, and ridership files."""
    import shlex

    from podline.importing.feeds.feed import RouteNeededError
    from podline.importing.import_case import import_case

    columns: dict[str, list[str]] = {}
    for text in column or ():
        name, equals, header = map(str.strip, text.partition("="))
        if not equals:
            raise InputError(f"--column {text}: write it as NAME=HEADER, such as boardings=Einsteiger")
        columns.setdefault(name, []).append(header)
    try:
        imported = import_case(
            out,
            gtfs=gtfs,
            stops=stops,
            route=route or (),
            date=date,
            split_at=split_at,
            sites=[] if site == ["none"] else site or None,
            ridership=ridership or (),
            running_times=running_times or (),
            days=days,
            columns=columns,
            period_minutes=period_minutes,
            headway=headway,
            quantile=quantile,
            deviation_percent=deviation_percent,
            value_of_time=value_of_time,
            distance_unit=distance_unit,
            time_unit=time_unit,
            date_order=date_order,
            stop_numbers=stop_numbers,
            drop_unknown_stops=drop_unknown_stops,
            encoding=encoding,
            force=force,
        )
    except RouteNeededError as choice:
        width = max(len(key) for key, _ in choice.routes)
        for key, name in choice.routes:
            typer.echo(f"{key:<{width}}  {name}".rstrip())
        if out is not None:
            raise InputError("no case was written: choose one of these routes with --route") from None
        return
    typer.echo(imported)
    if out is None:
        typer.echo("Nothing was written; --out FOLDER writes the case.")
    else:
        then = "Check case.toml" if imported.passengers.kept else "Fill in demand.csv"
        typer.echo(f"Wrote {out}. {then}, then: podline solve {shlex.quote(str(out))} --out plan")
