"""What layover costs and gains: solve a case of trips with each layover, and replay every plan on the same days.

python benchmarks/layover.py CASE [--iterations N | --time-limit SECONDS] [--percents 5 10 15] [--reserve POINTS]
"""

import argparse
from dataclasses import replace
from statistics import fmean

import podline


def row(name: str, planned_for, judged_on, limits: dict) -> str:
    result = podline.solve(planned_for, threads=1, **limits)
    late = podline.simulate(judged_on, result.plan)
    cells = [
        *(name, result.plan.fleet, f"{result.cost:,.0f}", f"{100 * result.gap:.1f}", f"{100 * late.late_share:.1f}"),
        f"{fmean(day.mean_delay_minutes for day in late.days):.1f}",
        f"{fmean(day.below_floor for day in late.days):.1f}",
        f"{fmean(day.not_full for day in late.days):.1f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--percents", type=float, nargs="*", default=[0, 5, 10, 15])
    parser.add_argument("--reserve", type=float, help="also plan the last layover with the floor this much higher")
    options = parser.parse_args()
    given, limits = (
        podline.read_case(options.case),
        {"iterations": options.iterations, "time_limit": options.time_limit},
    )
    # With no layover of their own and no least one, every plan below is also a plan of this case.
    bare = replace(given, trips=tuple(replace(trip, layover=None) for trip in given.trips))
    bare = bare.with_settings({"operations.layover_minutes": 0, "operations.layover_percent": 0})
    print("| Layover | Buses | Cost a day | Gap, % | Late trips, % | Mean delay, min | Below the floor | Not full |")
    print("|---" * 8 + "|")
    print(row("as given", given, bare, limits), flush=True)
    case = given
    for percent in options.percents:
        case = bare.with_settings({"operations.layover_percent": percent})
        print(row(f"{percent:g} %", case, bare, limits), flush=True)
    if options.reserve:
        batteries = {name: bus for name, bus in case.settings.types.items() if bus.has_battery}
        floors = {
            f"types.{name}.soc_min_percent": bus.soc_min_percent + options.reserve for name, bus in batteries.items()
        }
        print(row(f"the same, floor + {options.reserve:g}", case.with_settings(floors), bare, limits))


if __name__ == "__main__":
    main()
