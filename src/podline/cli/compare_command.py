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


def _midibus_option(metavar: str, text: str, figure: str) -> Any:
    default = f"{default_bus.MIDIBUS_SHARES[figure]:.0%} of the bus's"
    return typer.Option(metavar=metavar, help=text, show_default=default, rich_help_panel="The midibus")


def compare(
    case: common.CaseFolder,
    out: common.Out = common.STUDY_FOLDER,
    plan: Annotated[Path | None, typer.Option("--plan", metavar="PLAN", help=_PLAN_HELP)] = None,
    time_limit: common.TimeLimit = None,
    gap: common.Gap = 0.005,
    seed: common.Seed = 0,
    iterations: common.Iterations = None,
    days: common.Days = 10,
    break_even: Annotated[
        bool, typer.Option(help="Find the price at which a unit breaks even, by more solves.")
    ] = True,
    bus_capacity: Annotated[int, _bus_option("N", "Its places, standing room included.")] = default_bus.CAPACITY,
    bus_battery_kwh: Annotated[float, _bus_option("KWH", "The size of its battery.")] = default_bus.BATTERY_KWH,
    bus_kwh_per_km: Annotated[float, _bus_option("KWH", "What it uses, heating included.")] = default_bus.KWH_PER_KM,
    bus_price: Annotated[float, _bus_option("MONEY", "Its price, in the case's currency.")] = default_bus.PRICE,
    bus_running_cost: Annotated[
        float, _bus_option("MONEY", "For a minute of running, without the crew.")
    ] = default_bus.UPKEEP_PER_MINUTE,
    bus_crew_cost: Annotated[
        float, _bus_option("MONEY", "For a minute of its crew, whatever the units' costs.")
    ] = default_bus.DRIVER_PER_MINUTE,
    bus_charger_kw: Annotated[
        float, _bus_option("KW", "The least power of a post built for it.")
    ] = default_bus.DEPOT_POST_KW,
    bus_capital_days: Annotated[
        float | None, _bus_option("DAYS", "Over which it and its posts are written off.", "the case's")
    ] = None,
    further_days: Annotated[list[Path] | None, typer.Option("--further-day", metavar="CASE", help=_DAY_HELP)] = None,
    settings: setting_flags.Changes = None,
    midibus_capacity: Annotated[int | None, _midibus_option("N", "Its places.", "capacity")] = None,
    midibus_battery_kwh: Annotated[float | None, _midibus_option("KWH", "Its battery.", "battery_kwh")] = None,
    midibus_kwh_per_km: Annotated[float | None, _midibus_option("KWH", "What it uses.", "kwh_per_km")] = None,
    midibus_price: Annotated[float | None, _midibus_option("MONEY", "Its price.", "price")] = None,
    midibus_running_cost: Annotated[
        float | None, _midibus_option("MONEY", "For a minute of running, without the crew.", "running_cost")
    ] = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
) -> None:
    """Are modular units worth it? Weigh them against battery buses, midibuses, single units and fixed vehicles.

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
        bus_crew_cost=bus_crew_cost,
        midibus_capacity=midibus_capacity,
        midibus_battery_kwh=midibus_battery_kwh,
        midibus_kwh_per_km=midibus_kwh_per_km,
        midibus_price=midibus_price,
        midibus_running_cost=midibus_running_cost,
        break_even=break_even,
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
