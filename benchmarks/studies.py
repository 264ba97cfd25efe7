"""How long the rider simulation takes, and how far estimated flows move its figures.

python benchmarks/studies.py                 on the generated whole-day line, solved first
python benchmarks/studies.py CASE PLAN       on any case and plan
"""

import sys
import time
from dataclasses import asdict, replace

import podline


def main() -> None:
    if len(sys.argv) == 3:
        case, plan = podline.read_case(sys.argv[1]), podline.read_plan(sys.argv[2])
    else:
        case = podline.generate_case()
        plan = podline.solve(case, time_limit=10, threads=1).plan
    print(f"{case.name}: {plan.fleet} units, {case.steps} steps")
    variants = {"given flows": case} if case.flows else {}
    for name, variant in (variants | {"estimated flows": replace(case, flows=())}).items():
        seconds = []
        for days in (0, 20):
            began = time.process_time()
            waits = podline.simulate(variant, plan, days=days).nominal
            seconds.append(time.process_time() - began)
        print(f"{name}: {seconds[0]:.2f} s of CPU for the nominal day, {seconds[1]:.2f} s with 20 + 20 random days")
        print("  " + ", ".join(f"{figure} {value:,.2f}" for figure, value in asdict(waits).items()))


if __name__ == "__main__":
    main()
