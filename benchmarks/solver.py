"""The solver against its targets. Run it on an otherwise idle machine; all parts together take about an hour.

python benchmarks/solver.py [PART ...] [--seed N] [--out DIR]

Every solve is a `podline solve --gap 0` of its own, and its plan is checked. Without the reference cases only the
generated ones are run. Finished runs are kept in DIR and not repeated. The exit code is 1 if a target is missed.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from bench import BEST_KNOWN, HAS_REFERENCE, Bench

import podline
from podline.model.examples import example_line, example_timetable
from podline.model.line import Line

Targets = Iterator[tuple[str, bool]]
# In a minute: the most for cost ÷ best known, and for the proven gap.
IN_A_MINUTE = {
    "paper-day": (1.0, 0.015),
    "paper-day-hungry": (1.0, 0.025),
    "salvador-1522": (1.0, 0.02),
    "chongqing-278": (1.0, 0.02),
    "salvador-operable": (0.99, 0.03),
    "chongqing-operable": (0.99, 0.03),
}


def examples(bench: Bench) -> Targets:
    run, without = bench.solve("example", 30), bench.solve("example-without-sites", 30)
    yield "example, 30 s: a gap of at most 6 %", run.gap <= 0.06
    yield f"example: its fast post pays ({without.cost - run.cost:,.0f} a day)", run.cost < without.cost
    yield "example-network, 60 s: a gap of at most 7 %", bench.solve("example-network", 60).gap <= 0.07
    yield "example-timetable, 30 s: a gap of at most 3 %", bench.solve("example-timetable", 30).gap <= 0.03


def large(bench: Bench) -> Targets:
    yield "long-busy, 120 s: a gap of at most 4 %", bench.solve("long-busy", 120).gap <= 0.04
    run = bench.solve("ten-times", 180)
    yield "ten-times, 180 s: a gap of at most 6 %, under 4 GB", run.gap <= 0.06 and run.gigabytes < 4


def tiny(bench: Bench) -> Targets:
    for case in (name for name in BEST_KNOWN if name.startswith("tiny")):
        run = bench.solve(case, 120)
        yield f"{case}: proven optimal", abs(run.ratio - 1) < 1e-6 and run.gap < 1e-6


def operable(bench: Bench) -> Targets:
    for case in ("salvador-operable", "chongqing-operable"):
        run = bench.solve(case, 120)
        riders = podline.simulate(podline.read_case(bench.folder(case)), run.plan, days=0).nominal
        changes = 100 * riders.forced_changes / riders.riders
        yield f"{case}, 120 s: at most 0.995 × best known", run.ratio <= 0.995
        yield f"{case}, 120 s: a gap of at most 5 %, under 2 GB", run.gap <= 0.05 and run.gigabytes < 2
        yield f"{case}, 120 s: at most 3 forced changes per 100 riders ({changes:.2f})", changes <= 3


def timetable(bench: Bench) -> Targets:
    yield "cairns-timetable, 60 s: a gap of at most 1 %", bench.solve("cairns-timetable", 60).gap <= 0.01


def network(bench: Bench) -> Targets:
    name = "salvador-network"
    run = bench.solve(name, 300)
    yield f"{name}, 300 s: a gap of at most 7 %, under 4 GB", run.gap <= 0.07 and run.gigabytes < 4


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


def _alone(case: podline.Case, line: Line) -> podline.Case:
    """One line with the same garage and its links."""
    hubs = {*line.hubs, *case.depots}
    settings = case.settings.model_copy(update={"hubs": {hub: case.settings.hubs[hub] for hub in hubs}})
    return replace(
        case,
        settings=settings,
        line=line,
        other_lines=(),
        demand=tuple(row for row in case.demand if row.line == line.name),
        links=tuple(link for link in case.links if {link.origin, link.destination} <= hubs),
    )


def minute(bench: Bench) -> Targets:
    for case, (ratio, gap) in IN_A_MINUTE.items():
        run = bench.solve(case, 60)
        yield f"{case}, 60 s: at most {ratio} × best known", run.ratio <= ratio
        yield f"{case}, 60 s: a gap of at most {gap:.1%}", run.gap <= gap


def paper(bench: Bench) -> Targets:
    for case in ("paper-3h", "paper-day"):
        ratio = bench.solve(case, 5).cost / bench.solve(case, 500, method="fcp").cost
        yield f"{case}: 5 s of auto is as good as 500 s of fcp ({ratio:.4f})", ratio <= 1


ON_GENERATED = (examples, large)
ON_REFERENCE = (tiny, operable, timetable, network, apart, minute, paper)
PARTS: dict[str, Callable[[Bench], Targets]] = {
    part.__name__: part for part in ON_GENERATED + ON_REFERENCE * HAS_REFERENCE
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all if left out")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part, or it needs the reference cases: {', '.join(unknown)}")
    bench = Bench(arguments.out, arguments.seed)
    for case in (example_line(stops=5, hours=1), example_timetable(1, stops=5, hours=2)):
        podline.solve(case, iterations=60)  # compiles, so that no run has to
    print(bench.HEADER)
    targets = [target for part in arguments.parts or PARTS for target in PARTS[part](bench)]
    print("", *(f"{'met   ' if met else 'MISSED'} {target}" for target, met in targets), sep="\n")
    if not all(met for _, met in targets):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
