"""`podline compare`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from podline.cli import setting_flags
from podline.cli import study_common as common
from podline.model import default_bus

if TYPE_CHECKING:
    from podline.model.trips.trip_case import TripCase

_PLAN_HELP = "A solved plan.json of this case, or its folder, to take as the base. Otherwise the base is solved too."
_DAY_HELP = "With a case of trips: the case of another kind of day, such as Saturday. May be repeated."


def _bus_option(metavar: str, text: str, default: str | bool = True) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default, rich_help_panel="The battery bus")


def compare(
    case: common.CaseFolder,
    out: common.Out = common.STUDY_FOLDER,
    plan: Annotated[Path | None, typer.Option("--plan", metavar="PLAN", help=_PLAN_HELP)] = None,
    time_limit: common.TimeLimit = None,
    gap: common.Gap = 0.005,
    seed: common.Seed = 0,
    iterations: common.Iterations = None,
    days: common.Days = 10,
    bus_capacity: Annotated[int, _bus_option("N", "Its places, standing room included.")] = default_bus.CAPACITY,
    bus_battery_kwh: Annotated[float, _bus_option("KWH", "The size of its battery.")] = default_bus.BATTERY_KWH,
    bus_kwh_per_km: Annotated[float, _bus_option("KWH", "What it uses, heating included.")] = default_bus.KWH_PER_KM,
    bus_price: Annotated[float, _bus_option("MONEY", "Its price, in the case's currency.")] = default_bus.PRICE,
    bus_running_cost: Annotated[
        float | None, _bus_option("MONEY", "For a minute of running, without the crew.", "follows a unit's")
    ] = None,
    bus_charger_kw: Annotated[
        float, _bus_option("KW", "The least power of a post built for it.")
    ] = default_bus.DEPOT_POST_KW,
    bus_capital_days: Annotated[
        float | None, _bus_option("DAYS", "Over which it and its posts are written off.", "the case's")
    ] = None,
    further_days: Annotated[list[Path] | None, typer.Option("--further-day", metavar="CASE", help=_DAY_HELP)] = None,
    settings: setting_flags.Changes = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
) -> None:
    """Are modular units worth it? Weigh them against today's timetable on battery buses, single units and more.

    On a case of trips: what does it take to go from diesel to batteries, in which phases, and what does it cost?
    """
    from podline.formats.plan_file import read_plan
    from podline.studies import compare as studies

    if plan is not None:
        common.refuse_overwriting(plan, "plan", out, "compare")
    changes = setting_flags.parse_changes(settings)
    study = partial(
        studies.compare,
        folder=out,
        plan=None if plan is None else read_plan(plan),
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        iterations=iterations,
        days=days,
        bus_capacity=bus_capacity,
        bus_battery_kwh=bus_battery_kwh,
        bus_kwh_per_km=bus_kwh_per_km,
        bus_price=bus_price,
        bus_running_cost=bus_running_cost,
        bus_charger_kw=bus_charger_kw,
        bus_capital_days=bus_capital_days,
        further_days=[_further_day(folder, encoding, out, changes) for folder in further_days or ()],
        workers=workers,
        scheduler=scheduler,
        progress=common.tell,
    )
    common.run_study("compare", case, encoding, out, study, changes)


def _further_day(folder: Path, encoding: str | None, out: Path, changes: dict[str, object]) -> "TripCase":
    """Its buses and chargers are the main day's, so it takes only the changes to its own tables."""
    from podline.cli.answer import print_notes
    from podline.formats.trip_folder import read_trip_case

    common.refuse_overwriting(folder, "case", out, "compare")
    day = read_trip_case(folder, encoding=encoding)
    print_notes(day.notes)
    return day.with_settings({key: value for key, value in changes.items() if key.startswith(("operations", "costs"))})
