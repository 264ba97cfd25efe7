"""How much of the proven gap is the plan's, and how much the bound's: short generated lines, solved exactly by `arc`.

python benchmarks/gap_split.py

Demand is nominal and energy is left out, so that branch-and-bound can finish.
"""

import podline

PLAIN = {"uncertainty.steps_per_segment": 0, "unit.kwh_per_km": 0, "unit.aux_kwh_per_minute": 0, "costs.per_unit": 9000}


def main() -> None:
    for sites in (0, 1, 2):
        case = podline.generate_case(stops=7, hours=0.75, sites=sites, peak_load=150).with_settings(PLAIN)
        found = podline.solve(case, iterations=800, gap=0)
        exact = podline.solve(case, method="arc", time_limit=60, gap=0, start_from=found.plan)
        print(
            f"{sites} sites: the plan is {found.upper_bound / exact.upper_bound - 1:.2%} above what arc found, and the "
            f"bound {1 - found.lower_bound / exact.upper_bound:.2%} below; arc's own gap is {exact.gap:.2%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
