"""Each baseline of `podline compare` against the base, in words. Every percentage has the base as its 100 %."""

import math

from podline.analysis.simulation.simulate import Waits
from podline.report.page import Section
from podline.report.studies import parts
from podline.report.studies.parts import than
from podline.report.studies.run_names import called
from podline.report.text.numbers import counted, listed, percent
from podline.report.text.vocabulary import Wording
from podline.studies.comparison import (
    ANY_FLEET,
    BASE,
    BUSES,
    FIXED,
    MIDIBUSES,
    NO_CHARGERS,
    NOMINAL,
    RETIMED,
    SINGLE,
    Comparison,
)
from podline.studies.evidence import Evidence
from podline.studies.pool import StudyRun

_MOST_SITES_NAMED = 6
# With more denied boardings a rider than this, today's timetable is too thin for the demand.
_OVERLOADED = 0.25


def finding_sections(comparison: Comparison) -> list[Section]:
    findings = {
        "Against buses with the same freedom": ([RETIMED, MIDIBUSES], _retimed_text),
        "Against today's timetable on battery buses": ([BUSES], _buses_text),
        "Against single units that never couple": ([SINGLE], _single_text),
        "Against fixed vehicles": ([*FIXED.values(), *ANY_FLEET.values()], _fixed_text),
        "With and without fast chargers": ([NO_CHARGERS], _chargers_text),
        "The robust plan against the nominal one": ([NOMINAL], _nominal_text),
    }
    sections = []
    if comparison.today and comparison.today.nominal.riders and BUSES not in comparison.runs:
        sections.append(Section("Against today's timetable", _today_text(comparison, comparison.today.nominal)))
    for heading, (names, text_of) in findings.items():
        if runs := [comparison.runs[name] for name in names if comparison.cheapest([name])]:
            sections.append(Section(heading, text_of(comparison, runs)))
    return sections


def _proof(comparison: Comparison, run: StudyRun) -> str:
    ours, base = run.summary, comparison.runs[BASE].summary
    match comparison.evidence(run.name):
        case Evidence.NOISE:
            return "That is within the search's noise, and no finding."
        case Evidence.FOUND:
            return f"That is not proven: the gaps are {percent(ours.gap)} and {percent(base.gap)}."
    lower, upper = comparison.bounds(run.name)
    dearer = lower > base.upper_bound
    bound, against = (lower, base.upper_bound) if dearer else (upper, base.lower_bound)
    # Rounded down, so that the figure shown is proven too.
    share = math.floor(1000 * abs(bound - against) / against) / 1000 if against else 0
    margin = f"at least {percent(share)} " if share else ""
    return f"The bounds prove that the best such plan costs {margin}{'more' if dearer else 'less'}."


def _costs(comparison: Comparison, run: StudyRun) -> str:
    ours, theirs = run.figures.worst, comparison.runs[BASE].figures.worst
    if not (ours.passengers or theirs.passengers):
        return f"{than(ours.total, theirs.total)}. {_proof(comparison, run)}"
    return (
        f"{than(ours.total, theirs.total)} in the worst case: {than(ours.operator, theirs.operator)} for the operator "
        f"and {than(ours.passengers, theirs.passengers)} for riders. {_proof(comparison, run)}"
    )


def _retimed_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    if comparison.runs[BASE].case.settings.operations.keep_timetable:
        texts = ["These run today's trips as the case requires, and may add trips wherever units may."]
    else:
        texts = ["These choose their own timetable, for the same riders and under the same rules as the plan."]
    for run in runs:
        texts.append(
            f"With {counted(run.plan.fleet, 'bus')} and {counted(parts.posts_of(run), 'new post')}, "
            f"{called(comparison, run.name)} cost {_costs(comparison, run)}"
        )
    return " ".join(texts)


def _buses_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    (run,) = runs
    texts = [
        f"Today's {counted(len(run.case.departures), 'trip')} take {counted(run.plan.fleet, 'bus')} and "
        f"{counted(parts.posts_of(run), 'new post')}, and cost {_costs(comparison, run)}",
        *comparison.bus_notes,
    ]
    if run.figures.waits.denied_boardings > _OVERLOADED * run.figures.waits.riders:
        texts.append("Today's trips have too few places for this demand.")
    return " ".join(texts)


def _single_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    (run,), base = runs, comparison.runs[BASE]
    if not parts.coupled_share(base):
        cause = "" if base.case.settings.costs.per_vehicle_minute else " The case prices no crew, which coupling saves."
        return f"The flexible plan never couples: it is a plan of single units itself.{cause}"
    return f"With {counted(run.plan.fleet, 'unit')} against {base.plan.fleet}, they cost {_costs(comparison, run)}"


def _fixed_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    base, texts = comparison.runs[BASE], []
    if not parts.coupled_share(base):
        texts.append("The flexible plan never couples, so this weighs small vehicles against large, and not coupling.")
    for run in runs:
        limits, fleet = run.case.settings.fleet, f"{run.plan.fleet} units instead of {base.plan.fleet}"
        if run.plan.fleet == base.plan.fleet:
            fleet = f"the same {counted(run.plan.fleet, 'unit')}"
        elif limits.min_units == limits.max_units and run.name in FIXED.values():
            fleet += ", to make whole vehicles"
        texts.append(f"With {fleet}, vehicles of {limits.vehicle_units} cost {_costs(comparison, run)}")
    return " ".join(texts)


def _nominal_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    (run,), base = runs, comparison.runs[BASE]
    if comparison.robustness_is_untested():
        return (
            "One of the two searches was beaten at its own task by a plan that was made for another. Their difference "
            "is therefore one of luck, and says nothing of what robustness is worth. Solve for longer to find that out."
        )
    if run.plan.units == base.plan.units:
        return "One plan was the best found both for nominal demand and for the worst case."
    ours, theirs = run.figures, base.figures
    text = (
        f"A plan made for nominal demand alone has {counted(run.plan.fleet, 'unit')} against {base.plan.fleet}. "
        f"It costs {than(ours.nominal.total, theirs.nominal.total)} than the robust plan on nominal demand, and "
        f"{than(ours.worst.total, theirs.worst.total)} when each meets its own worst case."
    ).replace("the same than", "the same as")
    if comparison.evidence(NOMINAL) is Evidence.NOISE:
        return f"{text} The difference in the worst case is within the search's noise, and no finding."
    return f"{text} That holds for these two plans; another nominal plan may fare better or worse."


def _chargers_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    (run,), base = runs, comparison.runs[BASE]
    say = Wording(base.case)
    if not (built := parts.fast_posts(base)):
        return "The plan builds no fast post even where it may, so no gain from fast charging was found."
    sites = listed([f"{posts} at {site}" for site, posts in built.items()], _MOST_SITES_NAMED)
    return (
        f"The plan builds {say.count(sum(built.values()), 'fast post')} outside the depots: {sites}. With none, the "
        f"best plan found has {say.count(run.plan.fleet, 'unit')} against {base.plan.fleet}, and costs "
        f"{_costs(comparison, run)}"
    )


def _today_text(comparison: Comparison, today: Waits) -> str:
    def fares(waits: Waits) -> str:
        wait = f"a mean wait of {waits.mean_wait_minutes:.1f} minutes" if waits.served else "nobody a ride"
        return f"{wait} and leaves {counted(waits.unserved, 'rider')} unserved"

    return (
        f"On nominal demand, today's timetable gives {fares(today)}, assuming buses of {comparison.bus_capacity:g} "
        f"places that run on time. The plan gives {fares(comparison.runs[BASE].figures.waits)}."
    )
