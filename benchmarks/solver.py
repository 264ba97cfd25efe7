"""The solver against its targets. Run it on an otherwise idle machine; the part `targets` takes an hour.

python benchmarks/solver.py [PART ...] [--seeds N] [--out DIR]

Every solve is a `podline solve --gap 0` of its own, and its plan is checked. Without the reference cases only the
generated ones are run. Finished runs are kept in DIR and not repeated. The exit code is 1 if a target is missed.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench import BEST_KNOWN, GENERATED, HAS_REFERENCE, Bench

import podline
from podline.model.examples import example_line, example_timetable
from podline.model.line import Line
from podline.model.trips.trip_generator import generate_trip_case

Targets = Iterator[tuple[str, bool]]


class Target(NamedTuple):
    seconds: int
    gap: float | None
    ratio: float | None = None
    """The most for cost ÷ best known."""
    gigabytes: int | None = None
    """By default 2 for a minute or less, and otherwise 4."""


TARGETS = {
    "paper-day": Target(60, 0.015, 1.0),
    "paper-day-hungry": Target(60, 0.025, 1.0),
    "salvador-1522": Target(60, 0.02, 1.0),
    "chongqing-278": Target(60, 0.02, 1.0),
    "salvador-operable": Target(60, 0.03, 0.99),
    "chongqing-operable": Target(60, 0.03, 0.99),
    "example": Target(30, 0.04),
    "long-busy": Target(120, 0.04),
    "ten-times": Target(180, 0.06),
    "salvador-network": Target(300, 0.04),
    "salvador-street": Target(300, 0.06),
}
_WEN_TRIPS_KM = 15_941.63  # which the published cost leaves out
TIMETABLE_TARGETS = {
    "trips-night": Target(10, None, 1.001),
    "trips-blocks": Target(10, None, 1.001),
    "trips-mixed": Target(10, None, 1.001),
    "michigan-diesel": Target(10, 0.001, 1.0),
    "michigan-battery": Target(120, 0.02, gigabytes=2),
    "wen-100-02": Target(30, 0.005),
    "wen-100-06": Target(30, 0.005),
    "wen-500-11": Target(180, None, round(1.015 - 0.015 * _WEN_TRIPS_KM / BEST_KNOWN["wen-500-11"], 5)),
    "cairns-timetable": Target(60, 0.005),
    "trips-5000": Target(300, 0.03),
}


def targets(bench: Bench) -> Targets:
    return _against(TARGETS, bench)


def timetables(bench: Bench) -> Targets:
    return _against(TIMETABLE_TARGETS, bench)


def _against(all_targets: dict[str, Target], bench: Bench) -> Targets:
    """Each as the median over the seeds."""
    cases = {case: target for case, target in all_targets.items() if HAS_REFERENCE or case in GENERATED}
    by_seed = [{case: bench.solve(case, cases[case].seconds, seed=seed) for case in cases} for seed in bench.seeds]
    for case, target in cases.items():
        runs, name = [own[case] for own in by_seed], f"{case}, {target.seconds} s"
        gap, ratio = median(run.gap for run in runs), median(run.ratio for run in runs)
        if target.gap:
            yield f"{name}: a gap of at most {target.gap:.1%} ({gap:.2%})", gap <= target.gap
        if target.ratio:
            yield f"{name}: at most {target.ratio} × best known ({ratio:.4f})", ratio <= target.ratio
        gigabytes, most = max(run.gigabytes for run in runs), target.gigabytes or (2 if target.seconds <= 60 else 4)
        yield f"{name}: under {most} GB ({gigabytes:.1f})", gigabytes < most


def examples(bench: Bench) -> Targets:
    run, without = bench.solve("example", 30), bench.solve("example-without-sites", 30)
    yield f"example: its fast post pays ({without.cost - run.cost:,.0f} a day)", run.cost < without.cost
    yield "example-network, 60 s: a gap of at most 7 %", bench.solve("example-network", 60).gap <= 0.07
    yield "example-timetable, 30 s: a gap of at most 3 %", bench.solve("example-timetable", 30).gap <= 0.03


def tiny(bench: Bench) -> Targets:
    for case in (name for name in BEST_KNOWN if name.startswith("tiny")):
        run = bench.solve(case, 120)
        yield f"{case}: proven optimal", abs(run.ratio - 1) < 1e-6 and run.gap < 1e-6


def riders(bench: Bench) -> Targets:
    for case in ("salvador-operable", "chongqing-operable"):
        plan = bench.solve(case, 60).plan
        day = podline.simulate(podline.read_case(bench.folder(case)), plan, days=0).nominal
        changes = 100 * day.forced_changes / day.riders
        yield f"{case}: at most 3 forced changes per 100 riders ({changes:.2f})", changes <= 3


def regular(bench: Bench) -> Targets:
    for case in ("salvador-operable", "chongqing-operable"):
        extra = bench.solve(case, 60, regular=True).cost / bench.solve(case, 60).cost - 1
        yield f"{case}, 60 s: a regular timetable costs at most 4 % more ({extra:.1%})", extra <= 0.04


def apart(bench: Bench) -> Targets:
    name = "salvador-network"
    case, together, runs = podline.read_case(bench.folder(name)), bench.solve(name, 300), []
    for line in case.lines:
        if not (folder := bench.out / f"{name}-{line.name}").exists():
            podline.write_case(_alone(case, line), folder)
        runs.append(bench.solve(folder.name, 30))
    cost, floor = sum(run.cost for run in runs), sum(run.plan.summary.lower_bound for run in runs)
    saving = f"{1 - together.cost / cost:.1%} less; they cost {cost:,.0f}, and at least {floor:,.0f}"
    yield f"{name}: cheaper than its lines one by one ({saving})", together.cost < cost


def street(bench: Bench) -> Targets:
    case = podline.read_case(bench.folder("salvador-street"))
    line = max(case.lines, key=lambda line: sum(row.passengers for row in case.demand if row.line == line.name))
    if not (folder := bench.out / "street-line").exists():
        podline.write_case(_alone(case, line), folder)
    gap = bench.solve(folder.name, 120).gap
    yield f"the busiest line of salvador-street, 120 s: a gap of at most 5 % ({gap:.2%})", gap <= 0.05


def _alone(case: podline.Case, line: Line) -> podline.Case:
    """One line with the same garage and its links."""
    hubs = {*line.hubs, *case.depots}
    weights = {name: table for name, table in case.settings.lines.items() if name == line.name}
    settings = case.settings.model_copy(
        update={"hubs": {hub: case.settings.hubs[hub] for hub in hubs}, "lines": weights}
    )
    return replace(
        case,
        settings=settings,
        line=line,
        other_lines=(),
        demand=tuple(row for row in case.demand if row.line == line.name),
        links=tuple(link for link in case.links if {link.origin, link.destination} <= hubs),
    )


def paper(bench: Bench) -> Targets:
    for case in ("paper-3h", "paper-day"):
        ratio = bench.solve(case, 5).cost / bench.solve(case, 500, method="fcp").cost
        yield f"{case}: 5 s of auto is as good as 500 s of fcp ({ratio:.4f})", ratio <= 1


ON_GENERATED = (targets, timetables, examples)
ON_REFERENCE = (riders, regular, street, tiny, apart, paper)
PARTS: dict[str, Callable[[Bench], Targets]] = {
    part.__name__: part for part in ON_GENERATED + ON_REFERENCE * HAS_REFERENCE
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all if left out")
    parser.add_argument("--seeds", type=int, default=3, help="for `targets` and `timetables`; the others use the first")
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part, or it needs the reference cases: {', '.join(unknown)}")
    bench = Bench(arguments.out, range(arguments.seeds))
    for case in (example_line(stops=5, hours=1), example_timetable(1, stops=5, hours=2), generate_trip_case(30)):
        podline.solve(case, iterations=60)  # compiles, so that no run has to
    print(bench.HEADER)
    verdicts = [verdict for part in arguments.parts or PARTS for verdict in PARTS[part](bench)]
    print("", *(f"{'met   ' if met else 'MISSED'} {target}" for target, met in verdicts), sep="\n")
    if not all(met for _, met in verdicts):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
