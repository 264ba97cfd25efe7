"""The solver against its targets. Run it on an otherwise idle machine; all parts together take about an hour.

python benchmarks/solver.py [PART ...] [--out DIR] [--plot FILE.png]

Every solve is a `podline solve --gap 0` of its own, and the reference referee must accept its plan. Finished runs are
kept in DIR and not repeated. The exit code is 1 if a target is missed.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import plotly.graph_objects as go
from plotly.subplots import make_subplots

import podline

REFERENCE = Path(os.environ.get("PODLINE_REFERENCE", Path(__file__).parents[2] / "shared"))
BEST_KNOWN = {
    "tiny-1": 302.5,
    "tiny-2": 428.5,
    "tiny-3": 294.0,
    "paper-3h": 4_575_069,
    "paper-day": 5_138_503,
    "paper-day-hungry": 5_613_754,
    "salvador-1522": 3888.9,
    "chongqing-278": 4213.0,
}
# After 300 s: the most for cost ÷ best known, and for the proven gap.
WHOLE_DAYS = {
    "paper-day": (0.995, 0.03),
    "paper-day-hungry": (0.995, 0.05),
    "salvador-1522": (0.99, 0.08),
    "chongqing-278": (0.99, 0.08),
}
GENERATED = {
    "long-quiet": {"stops": 34, "hours": 18, "sites": 1, "seed": 5, "peak_load": 250},
    "long-busy": {"stops": 34, "hours": 16, "sites": 3, "seed": 6, "peak_load": 1200},
    "ten-times": {"stops": 101, "hours": 24, "sites": 8, "seed": 7, "peak_load": 1000},
}


@dataclass(frozen=True)
class Run:
    case: str
    label: str
    plan: podline.Plan
    wall_seconds: float
    gigabytes: float

    @property
    def cost(self) -> float:
        return self.plan.summary.upper_bound

    @property
    def ratio(self) -> float:
        return self.cost / BEST_KNOWN[self.case]

    def __str__(self) -> str:
        summary, ratio = self.plan.summary, f"{self.ratio:.4f}" if self.case in BEST_KNOWN else ""
        return (
            f"| {self.case} | {self.label} | {self.cost:,.1f} | {ratio} | {summary.lower_bound:,.1f} "
            f"| {summary.gap:.2%} | {self.cost / summary.cost - 1:.4%} | {self.plan.fleet} "
            f"| {sum(self.plan.posts.values())} | {self.plan.origin.seconds:.1f} | {self.wall_seconds:.1f} "
            f"| {self.gigabytes:.2f} |"
        )


class Bench:
    def __init__(self, out: Path) -> None:
        self.out = out

    def folder(self, case: str) -> Path:
        if case not in GENERATED:
            return REFERENCE / "cases" / case
        if not (folder := self.out / case).exists():
            podline.write_case(podline.generate_case(**GENERATED[case]), folder)
        return folder

    def solve(self, case: str, seconds: int, seed: int = 0, method: str = "auto") -> Run:
        out, folder = self.out / f"{case}-{method}-{seconds}s-{seed}", self.folder(case)
        if not (measured := out / "measured.json").exists():
            options = f"--time-limit {seconds} --gap 0 --seed {seed} --method {method} --no-report".split()
            command, began = (
                [sys.executable, "-m", "podline", "solve", folder, "--out", out, *options],
                time.monotonic(),
            )
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, code, usage = os.wait4(process.pid, 0)
            wall_seconds = time.monotonic() - began
            if code:
                raise SystemExit(f"Failed: {' '.join(map(str, command))}")
            referee = [sys.executable, REFERENCE / "referee.py", folder, out / "plan.json"]
            subprocess.run(referee, check=True, stdout=subprocess.DEVNULL)
            measured.write_text(json.dumps([wall_seconds, usage.ru_maxrss * 1024 / 1e9]))
        run = Run(
            case, f"{method}, {seconds} s, seed {seed}", podline.read_plan(out), *json.loads(measured.read_text())
        )
        print(run, flush=True)
        return run


Targets = Iterator[tuple[str, bool]]


def first(bench: Bench) -> Targets:
    for case in WHOLE_DAYS:
        run = bench.solve(case, 120)
        yield f"{case}, 120 s: at most 1.03 × best known", run.ratio <= 1.03
        yield f"{case}, 120 s: within 0.2 % of its cost", run.cost <= 1.002 * run.plan.summary.cost
        yield f"{case}, 120 s: under 2 GB, and in time", run.gigabytes < 2 and run.wall_seconds <= 132
    for case in ("tiny-1", "tiny-2", "tiny-3"):
        run = bench.solve(case, 120)
        yield (
            f"{case}: within 5 %, and a true bound",
            run.ratio <= 1.05 and run.plan.summary.lower_bound <= BEST_KNOWN[case],
        )


def gaps(bench: Bench) -> Targets:
    yield "paper-day, 20 s: at most 1.01 × best known", bench.solve("paper-day", 20).ratio <= 1.01
    for case, (ratio, gap) in WHOLE_DAYS.items():
        run = bench.solve(case, 300)
        yield f"{case}, 300 s: at most {ratio} × best known", run.ratio <= ratio
        yield f"{case}, 300 s: a gap of at most {gap:.0%}", run.plan.summary.gap <= gap


def seeds(bench: Bench) -> Targets:
    for case in WHOLE_DAYS:
        costs = [bench.solve(case, 60, seed).cost for seed in (1, 2, 3)]
        spread = max(costs) / min(costs) - 1
        yield f"{case}, 60 s: three seeds within 0.5 % ({spread:.2%})", spread <= 0.005


def paper(bench: Bench) -> Targets:
    cases = ("paper-3h", "paper-day")
    quick = [bench.solve(case, 5) for case in cases]
    with ThreadPoolExecutor(2) as pool:  # fcp uses one core
        slow = list(pool.map(lambda case: bench.solve(case, 500, method="fcp"), cases))
    for ours, theirs in zip(quick, slow, strict=True):
        ratio = ours.cost / theirs.cost
        yield f"{ours.case}: 5 s of auto is as good as 500 s of fcp ({ratio:.4f})", ratio <= 1


def others(bench: Bench) -> Targets:
    for case in ("long-quiet", "long-busy"):
        yield f"{case}, 120 s: a gap of at most 8 %", bench.solve(case, 120).plan.summary.gap <= 0.08
    run = bench.solve("ten-times", 180)
    yield "ten-times: a plan and bounds under 4 GB", run.gigabytes < 4 and run.plan.summary.lower_bound > 0


def plot(bench: Bench, file: Path) -> None:
    from playwright.sync_api import sync_playwright

    figure = make_subplots(2, 2, subplot_titles=list(WHOLE_DAYS), vertical_spacing=0.16)
    for position, case in enumerate(WHOLE_DAYS):
        history, place = bench.solve(case, 300).plan.origin.history, {"row": 1 + position // 2, "col": 1 + position % 2}
        for name, colour in (("upper_bound", "#1f5fa8"), ("lower_bound", "#c2571a")):
            values = [getattr(past, name) / BEST_KNOWN[case] for past in history]
            line = {"shape": "hv", "color": colour}
            trace = go.Scatter(x=[past.seconds for past in history], y=values, mode="lines", line=line, name=name)
            figure.add_trace(trace.update(showlegend=not position), **place)
    figure.update_xaxes(type="log", range=[0, 2.5], title_text="seconds", tickvals=[1, 3, 10, 30, 100, 300])
    figure.update_yaxes(range=[0.88, 1.06], title_text="÷ best known")
    figure.update_layout(template="plotly_white", width=900, height=620, margin={"t": 40, "b": 40})
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.locator(".plotly-graph-div").screenshot(path=file)


PARTS: dict[str, Callable[[Bench], Targets]] = {part.__name__: part for part in (first, gaps, seeds, paper, others)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all if left out")
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    parser.add_argument("--plot", type=Path, help="draw cost and bound against time; needs Chromium")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    bench = Bench(arguments.out)
    podline.solve(podline.generate_case(stops=5, hours=1), iterations=100)  # compiles, so that no run has to
    print(
        "| Case | Run | Cost | ÷ best known | Lower bound | Gap | Over scenario | Units | Posts | Solve | Wall | GB |"
    )
    targets = [target for part in arguments.parts or PARTS for target in PARTS[part](bench)]
    print("", *(f"{'met   ' if met else 'MISSED'} {target}" for target, met in targets), sep="\n")
    if arguments.plot:
        plot(bench, arguments.plot)
    if not all(met for _, met in targets):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
