"""`podline compare`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from podline.cli import study_common as common
from podline.model import default_bus

_PLAN_HELP = "A solved plan.json of this case, or its folder, to take as the base. Otherwise the base is solved too."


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
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
) -> None:
    """Are modular units worth it? Weigh them against today's timetable on battery buses, single units and more."""
    from podline.formats.plan_file import read_plan
    from podline.studies import compare as studies

    if plan is not None:
        common.refuse_overwriting(plan, "plan", out, "compare")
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
        workers=workers,
        scheduler=scheduler,
        progress=common.tell,
    )
    common.run_study("compare", case, encoding, out, study)
