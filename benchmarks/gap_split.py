"""Where the proven gap lies: a whole day with parts of the case taken away, each solved briefly and at length.

python benchmarks/gap_split.py [CASE]

CASE is the folder of a single line; without it, a line is generated. What the long solve gains on the plan is the least
that is the plan's share of the short one's gap. The rest may be either's.
"""

import sys
from dataclasses import replace

import podline
from podline.model.line import Line

SHORT, LONG = 12, 120  # seconds
ZERO_BUDGETS = {"uncertainty.steps_per_segment": 0, "uncertainty.segments_per_step": 0}


def without_sites(case: podline.Case) -> podline.Case:
    """The line runs from end to end, with no hub between."""
    sites = case.line.sites
    directions = (case.line.up, case.line.down)
    line = Line(*(tuple(replace(stop, hub=None) if stop.hub in sites else stop for stop in own) for own in directions))
    hubs = {name: hub for name, hub in case.settings.hubs.items() if name not in sites}
    return replace(case, line=line, settings=case.settings.model_copy(update={"hubs": hubs}))


def variants(case: podline.Case) -> dict[str, podline.Case]:
    endless = case.with_settings({"unit.battery_kwh": 100 * case.settings.unit.battery_kwh})
    return {
        "As it is": case,
        "Zero budgets": case.with_settings(ZERO_BUDGETS),
        "A battery that never runs out": endless,
        "That battery, and no sites": without_sites(endless),
        "All three": without_sites(endless).with_settings(ZERO_BUDGETS),
    }


def main() -> None:
    whole = podline.read_case(sys.argv[1]) if sys.argv[1:] else podline.generate_case(stops=17, hours=15, sites=1)
    print(f"| Variant | Gap in {SHORT} s | Gap in {LONG} s | The plan gained | The bound gained |")
    for name, case in variants(whole).items():
        short, long = (podline.solve(case, time_limit=seconds, gap=0) for seconds in (SHORT, LONG))
        gains = (short.upper_bound - long.upper_bound, long.lower_bound - short.lower_bound)
        shares = (short.gap, long.gap, *(gain / short.upper_bound for gain in gains))
        print(f"| {name} |", *(f"{share:.2%} |" for share in shares), flush=True)


if __name__ == "__main__":
    main()
