"""The paper's methods against known optima, and on any other case.

python benchmarks/paper_methods.py                      every method on the tiny cases, for at most 60 s each
python benchmarks/paper_methods.py CASE METHOD SECONDS  one solve, with the moments at which its plan improved

On the tiny cases `arc` must reach the optimum and the others come within 10 % of it, or the exit code is 1.
"""

import sys
from pathlib import Path

import podline

TINY = sorted((Path(__file__).parents[1] / "tests" / "cases").glob("tiny-*"))
EXCESS_ALLOWED = {"arc": 1e-6, "aip": 0.1, "fcp": 0.1, "benders": 0.1}


def show(name: str, method: str, result: podline.Result) -> None:
    found = next(past.seconds for past in result.plan.origin.history if past.upper_bound <= result.upper_bound)
    print(
        f"{name} {method:<8} upper {result.upper_bound:,.1f} (at {found:.1f} s)  lower {result.lower_bound:,.1f}  "
        f"restricted {result.restricted_bound or 0:,.1f}  {result.status} after {result.seconds:.1f} s",
        flush=True,
    )


def main() -> None:
    if len(sys.argv) == 4:
        folder, method, seconds = sys.argv[1:]
        result = podline.solve(podline.read_case(folder), method=method, time_limit=float(seconds))
        for past in result.plan.origin.history:
            print(f"{past.seconds:7.1f} s  upper {past.upper_bound:,.0f}  lower {past.lower_bound:,.0f}")
        show(Path(folder).name, method, result)
        return
    missed = []
    for folder in TINY:
        case, optimum = podline.read_case(folder), podline.read_plan(folder / "optimal-plan.json").summary.cost
        for method, excess in EXCESS_ALLOWED.items():
            result = podline.solve(case, method=method, time_limit=60, gap=0)
            show(folder.name, method, result)
            if result.upper_bound > optimum * (1 + excess) or result.lower_bound > optimum * (1 + 1e-9):
                missed.append(f"{method} on {folder.name}")
    if missed:
        raise SystemExit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
