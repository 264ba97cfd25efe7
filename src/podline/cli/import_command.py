"""`podline import`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from podline.model.errors import InputError
from podline.system import shell_command

_LINE, _RULES, _DEMAND, _FILES = "The lines", "Rules", "Demand", "Reading the files"
_TRIPS = "A case of trips"


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def _flag(panel: str, name: str, text: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


def _pairs(option: str, texts: list[str] | None, form: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = map(str.strip, text.partition("="))
        if not equals:
            raise InputError(f"{option} {text}: write it as {form}")
        pairs.setdefault(name, []).append(value)
    return pairs


def _riders(texts: list[str]) -> dict[str, float] | None:
    try:
        pairs = sorted((line.strip(), float(number)) for line, _, number in (text.rpartition("=") for text in texts))
    except ValueError:
        raise InputError("--riders-per-day: write a plain number such as 4000, or LINE=4000") from None
    return dict(pairs) or None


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
    line: Annotated[
        list[str] | None,
        _option(_LINE, "NAME", "In place of --route: one of several lines that share a fleet. A+B joins two routes."),
    ] = None,
    garage: Annotated[
        list[str] | None,
        _option(_LINE, "PLACE", "Where vehicles spend the night: a stop, or LATITUDE,LONGITUDE. May be repeated."),
    ] = None,
    trips: Annotated[
        bool,
        _flag(_TRIPS, "--trips", "Plan the buses of today's timetable: every bus route of the day, or each --line."),
    ] = False,
    agency: Annotated[
        list[str] | None, _option(_TRIPS, "NAME", "Only this agency's routes, by id or name. May be repeated.")
    ] = None,
    deadheads: Annotated[
        Path | None, _option(_TRIPS, "TABLE", "Real empty runs, with the columns from, to, minutes and perhaps km.")
    ] = None,
    keep_timetable: Annotated[
        bool,
        _flag(_RULES, "--keep-timetable", "Lines that must run every trip of today. For plain buses, see --trips."),
    ] = False,
    paper_model: Annotated[
        bool,
        _flag(_RULES, "--paper-model", "The paper's plain model: no crews, headways or night, and free depot posts."),
    ] = False,
    date: Annotated[
        str | None, _option(_LINE, "YYYY-MM-DD", "The day of the timetable; a typical weekday if left out.")
    ] = None,
    site: Annotated[
        list[str] | None,
        _option(
            _LINE,
            "STOP",
            "A stop where units may turn and charge; repeat for more, or 'none'. Proposed if left out.",
        ),
    ] = None,
    split_at: Annotated[
        str | None, _option(_LINE, "STOP", "To cut a loop in two: the stop at which up ends and down begins.")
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
            "Journeys, taps, counts or totals; may be repeated, and start with up=, down= or LINE=.",
        ),
    ] = None,
    riders_per_day: Annotated[
        list[str] | None,
        _option(_DEMAND, "NUMBER", "Without ridership: assume a day of so many riders. Or LINE=NUMBER."),
    ] = None,
    where: Annotated[
        list[str] | None,
        _option(_DEMAND, "COLUMN=VALUE", "Keep only these rows, or with != leave them out. May be repeated."),
    ] = None,
    period: Annotated[
        list[str] | None, _option(_DEMAND, "NAME=HOURS", "The hours of a named period, as in 'AM Peak=06:00-09:00'.")
    ] = None,
    days_covered: Annotated[float | None, _option(_DEMAND, "DAYS", "The counts are totals over so many days.")] = None,
    uncounted_trips: Annotated[
        str, _option(_DEMAND, "HOW", "Trips without counts: scale them in, or take them as empty.")
    ] = "scale",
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
    rows: Annotated[
        str | None,
        _option(_FILES, "KIND", "Rows are visits of single buses, or totals of periods, where that is unclear."),
    ] = None,
    repeated_rows: Annotated[
        str | None, _option(_FILES, "HOW", "Rows of the same stop and trip or period: add them, or take their mean.")
    ] = None,
    decimal_mark: Annotated[str | None, _option(_FILES, "MARK", "In counts such as 1.200: point or comma.")] = None,
    distance_unit: Annotated[str | None, _option(_FILES, "UNIT", "Of the stop table: m, km, ft or mi.")] = None,
    time_unit: Annotated[
        str | None, _option(_FILES, "UNIT", "Of times that are plain numbers: minutes, seconds, hours or hhmm.")
    ] = None,
    date_order: Annotated[str | None, _option(_FILES, "ORDER", "day-first or month-first.")] = None,
    stop_numbers: Annotated[
        str | None, _option(_FILES, "HOW", "Stops are numbered from-0, from-1, or as in the line.")
    ] = None,
    drop_unknown_stops: Annotated[
        bool, _flag(_FILES, "--drop-unknown-stops", "Leave out rows at stops that do not exist, rather than stop.")
    ] = False,
    encoding: Annotated[
        str | None, _option(_FILES, "NAME", "Of files that are not UTF-8, where it is guessed wrongly.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a case that has been edited.")] = False,
) -> None:
    """Make a case from a GTFS feed or a stop table, and ridership files; with --trips, of an agency's buses."""
    from podline.formats.questions import OptionNeededError
    from podline.importing.feeds.feed import RouteNeededError
    from podline.importing.import_case import import_case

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
            columns=_pairs("--column", column, "NAME=HEADER, such as boardings=Einsteiger"),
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
            lines=line or (),
            garage=garage or (),
            keep_timetable=keep_timetable,
            paper_model=paper_model,
            riders_per_day=_riders(riders_per_day or []),
            where=_pairs("--where", where, "COLUMN=VALUE, such as day_type=Weekday"),
            periods={name: ",".join(hours) for name, hours in _pairs("--period", period, "NAME=07:00-09:00").items()},
            days_covered=days_covered,
            rows=rows,
            repeated_rows=repeated_rows,
            uncounted_trips=uncounted_trips,
            decimal_mark=decimal_mark,
            trips=trips,
            agency=agency or (),
            deadheads=deadheads,
        )
    except OptionNeededError as open_question:
        if not open_question.options:
            raise
        words = [
            word for at, word in enumerate(sys.argv) if at and open_question.replacing not in sys.argv[at : at + 2]
        ]
        command = shell_command("podline", *words, *open_question.options)
        raise InputError(f"{open_question.question}. Try:\n{command}") from None
    except RouteNeededError as choice:
        width = max(len(key) for key, _ in choice.routes)
        for key, name in choice.routes:
            typer.echo(f"{key:<{width}}  {name}".rstrip())
        if out is not None:
            raise InputError(
                "no case was written: choose one of these routes with --route, or every bus route with --trips"
            ) from None
        return
    typer.echo(imported)
    if out is None:
        typer.echo("Nothing was written; --out FOLDER writes the case.")
    else:
        then = "Check case.toml" if imported.passengers.kept or keep_timetable or trips else "Fill in demand.csv"
        typer.echo(f"Wrote {out}. {then}, then: {shell_command('podline', 'solve', out, '--out', 'plan')}")
