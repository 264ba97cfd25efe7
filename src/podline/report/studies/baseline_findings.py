"""Each baseline of `podline compare` against the base, in words. Every percentage has the base as its 100 %."""

import math

from podline.analysis.simulation.simulate import Waits
from podline.report.page import Section
from podline.report.studies import parts
from podline.report.studies.parts import than
from podline.report.text.numbers import counted, listed, percent, price
from podline.report.text.vocabulary import Wording
from podline.studies.compare import BASE, BUSES, FIXED, NO_CHARGERS, NOMINAL, SINGLE, Comparison, Evidence
from podline.studies.pool import StudyRun

_MOST_SITES_NAMED = 6


def finding_sections(comparison: Comparison) -> list[Section]:
    findings = {
        "Against today's timetable on battery buses": ([BUSES], _buses_text),
        "Against single units that never couple": ([SINGLE], _single_text),
        "Against fixed vehicles": (FIXED.values(), _fixed_text),
        "With and without fast chargers": ([NO_CHARGERS], _chargers_text),
        "The robust plan against the nominal one": ([NOMINAL], _nominal_text),
    }
    sections = []
    if comparison.today and comparison.today.nominal.riders and BUSES not in comparison.runs:
        sections.append(Section("Against today's timetable", _today_text(comparison, comparison.today.nominal)))
    for heading, (names, text_of) in findings.items():
        if runs := [comparison.runs[name] for name in names if name in comparison.runs]:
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


def _buses_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    (run,), base, bus = runs, comparison.runs[BASE], comparison.bus
    running = bus.running_cost_in(base.case)
    texts = [
        f"Today's {counted(len(run.case.departures), 'trip')} take {counted(run.plan.fleet, 'bus')} and "
        f"{counted(parts.posts_of(run), 'new post')}, and cost {_costs(comparison, run)}",
        *comparison.bus_notes,
    ]
    if not base.case.settings.operations.keep_timetable:
        texts.append(
            "The buses keep today's times while the plan has a timetable of its own, so part of the difference could "
            "be had by retiming the buses."
        )
    texts.append(
        f"A bus is taken to have {bus.capacity:g} places and {bus.battery_kwh:g} kWh, to use {bus.kwh_per_km:g} kWh "
        f"a km, and to cost {Wording(base.case).money(bus.price)} to buy and {price(running)} a minute to run. Posts "
        f"built for it give at least {bus.charger_kw:g} kW, at the case's price for a kW. Purchases are spread over "
        f"{counted(run.case.settings.costs.capital_days, 'day')}. Crews and energy prices are the case's. The --bus "
        "options change these figures."
    )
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
        elif limits.min_units == limits.max_units:
            fleet += ", to make whole vehicles"
        texts.append(f"With {fleet}, vehicles of {limits.vehicle_units} cost {_costs(comparison, run)}")
    return " ".join(texts)


def _nominal_text(comparison: Comparison, runs: list[StudyRun]) -> str:
    (run,), base = runs, comparison.runs[BASE]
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
