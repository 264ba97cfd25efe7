"""Whether the imported uncertainty holds on days that it has not seen: Chongqing's line 211 in August 2023.

    python benchmarks/holdout.py [--iterations 200] [--out DIR]

A case is imported from some weekdays, and planned with its budgets (robust) and without (nominal). Both plans are then
costed on the journeys of each other weekday. Plans are kept in DIR and not made again.
"""

import argparse
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

import podline
from podline.model.cost import plan_cost

DATA = Path(os.environ.get("PODLINE_REFERENCE", Path(__file__).parents[2] / "shared")) / "data" / "chongqing-211"
JOURNEYS = [DATA / f"passenger_dataframe_direction-{side}.csv" for side in (0, 1)]
COLUMNS = {"seq": "STATION_ID", "direction": "DERECTION", "distance": "STATION_DISTANCE"}
NO_BUDGETS = {"uncertainty.steps_per_segment": 0, "uncertainty.segments_per_step": 0}


def weekdays() -> list[str]:
    days = pl.read_csv(JOURNEYS[0], try_parse_dates=True)["Date"].unique().sort()
    return [str(day) for day in days if day.weekday() < 5]


def imported(days: list[str]) -> podline.Case:
    return podline.import_case(
        stops=DATA / "bus_station_distance.csv",
        route="211",
        columns=COLUMNS | {"start": "start_m", "minutes": "s"},
        ridership=[f"up={JOURNEYS[0]}", f"down={JOURNEYS[1]}"],
        running_times=[f"up={DATA / 'traffic-0.csv'}", f"down={DATA / 'traffic-1.csv'}"],
        days=",".join(days),
    ).case


def planned(case: podline.Case, folder: Path, iterations: int) -> podline.Plan:
    if not (folder / "plan.json").exists():
        podline.solve(case, iterations=iterations, threads=1, gap=0, save_to=folder)
    return podline.read_plan(folder / "plan.json")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=200)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    days = weekdays()
    demand = {day: imported([day]).demand for day in days}
    half = len(days) // 2
    splits = {"odd": days[::2], "even": days[1::2], "first half": days[:half], "one week": days[3:8]}
    print(
        "| Fitted on | Budgets | Worst case | Unseen days above it | Mean: nominal, robust | Dearest: nominal, robust |"
    )
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, seen in splits.items():
            case, folder = imported(seen), (arguments.out or Path(scratch)) / name
            nominal = planned(case.with_settings(NO_BUDGETS), folder / "nominal", arguments.iterations)
            robust = planned(case, folder / "robust", arguments.iterations)
            unseen = [replace(case, demand=demand[day]) for day in days if day not in seen]
            costs = np.array([[plan_cost(day, plan).total for day in unseen] for plan in (nominal, robust)])
            budgets, worst = case.settings.uncertainty, robust.summary.upper_bound
            print(
                f"| {name}, {len(seen)} days | {budgets.steps_per_segment}, {budgets.segments_per_step} | {worst:,.0f} "
                f"| {(costs[1] > worst).sum()} of {len(unseen)} | {costs[0].mean():,.0f}, {costs[1].mean():,.0f} "
                f"| {costs[0].max():,.0f}, {costs[1].max():,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
