"""Solves as a user runs them, measured and checked, for `solver.py`."""

import json
import math
import os
import subprocess
import sys
import time
import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import podline
from podline.model.examples import example_line, example_network, example_timetable
from podline.model.trips.trip_generator import generate_trip_case

REFERENCE = Path(os.environ.get("PODLINE_REFERENCE", Path(__file__).parents[2] / "shared"))
HAS_REFERENCE = (REFERENCE / "referee.py").exists()
BEST_KNOWN = tomllib.loads(Path(__file__).with_name("known.toml").read_text(encoding="utf-8"))


def _without_sites() -> podline.Case:
    case = example_line()
    return case.with_settings({f"hubs.{site}.max_posts": 0 for site in case.line.sites})


GENERATED = {
    "example": example_line,
    "example-without-sites": _without_sites,
    "example-network": example_network,
    "example-timetable": example_timetable,
    "long-busy": partial(podline.generate_case, stops=34, hours=16, sites=3, seed=6, peak_load=1200),
    "ten-times": partial(podline.generate_case, stops=101, hours=24, sites=8, seed=7, peak_load=1000),
    "trips-5000": partial(generate_trip_case, 5000),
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
        return self.cost / BEST_KNOWN.get(self.case, math.nan)

    @property
    def gap(self) -> float:
        return self.plan.summary.gap

    def __str__(self) -> str:
        summary, ratio = self.plan.summary, f"{self.ratio:.4f}" if self.case in BEST_KNOWN else ""
        return (
            f"| {self.case} | {self.label} | {self.cost:,.1f} | {ratio} | {summary.lower_bound:,.1f} "
            f"| {summary.gap:.2%} | {self.cost / summary.cost - 1:.4%} | {self.plan.fleet} "
            f"| {sum(self.plan.posts.values())} | {self.plan.origin.seconds:.1f} | {self.wall_seconds:.1f} "
            f"| {self.gigabytes:.2f} |"
        )


class Bench:
    HEADER = (
        "| Case | Run | Cost | ÷ best known | Lower bound | Gap | Over scenario | Units | Posts | Solve | Wall | GB |"
    )

    def __init__(self, out: Path, seeds: range) -> None:
        self.out, self.seeds = out, seeds

    def folder(self, case: str) -> Path:
        if not (folder := self.out / case).exists() and case in GENERATED:
            podline.write_case(GENERATED[case](), folder)
        return folder if folder.exists() else REFERENCE / "cases" / case

    def solve(self, case: str, seconds: int, method: str = "auto", seed: int = 0, regular: bool = False) -> Run:
        label = "regular" if regular else method
        out, folder = self.out / f"{case}-{label}-{seconds}s-{seed}", self.folder(case)
        if not (measured := out / "measured.json").exists():
            options = f"--time-limit {seconds} --gap 0 --seed {seed} --method {method} --no-report".split()
            options += ["--regular"] if regular else []
            command = [sys.executable, "-m", "podline", "solve", folder, "--out", out, *options]
            began = time.monotonic()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, code, usage = os.wait4(process.pid, 0)
            wall_seconds = time.monotonic() - began
            if code:
                raise SystemExit(f"Failed: {' '.join(map(str, command))}")
            referee = "referee_trips.py" if (folder / "trips.csv").exists() else "referee.py"
            judge = [REFERENCE / referee] if HAS_REFERENCE else ["-m", "podline", "check"]
            subprocess.run([sys.executable, *judge, folder, out / "plan.json"], check=True, stdout=subprocess.DEVNULL)
            measured.write_text(json.dumps([wall_seconds, usage.ru_maxrss * 1024 / 1e9]))
        run = Run(case, f"{label}, {seconds} s, seed {seed}", podline.read_plan(out), *json.loads(measured.read_text()))
        print(run, flush=True)
        return run
