"""The page of `podline compare`. Every percentage has the flexible, robust plan as its base."""

import math
from collections.abc import Callable, Mapping, Sequence

from podline.formats.exports import Cell, Table
from podline.model.cost import Cost
from podline.report import study_parts as parts
from podline.report.page import BLUE, GREEN, INK, ORANGE, RED, SKY, Figure, Section
from podline.report.words import amount, counted, listed, percent
from podline.simulation.simulate import Waits, mean_of
from podline.studies.compare import BASE, FIXED, NO_CHARGERS, NOMINAL, TODAY, Comparison, Evidence
from podline.studies.pool import Run

_WORLDS = {"nominal day": BLUE, "inside the set": GREEN, "beyond the set": RED}


def comparison_page(comparison: Comparison) -> parts.StudyPage:
    sections = parts.warning_sections(list(comparison.runs.values()), comparison.failures)
    if BASE in comparison.runs:
        findings = {
            "Flexible units against fixed vehicles": (FIXED.values(), _fixed_text),
            "The robust plan against the nominal one": ([NOMINAL], _nominal_text),
            "With and without fast chargers": ([NO_CHARGERS], _chargers_text),
        }
        for heading, (names, text_of) in findings.items():
            if runs := [comparison.runs[name] for name in names if name in comparison.runs]:
                sections.append(Section(heading, " ".join(text_of(comparison, run) for run in runs)))
        if comparison.today:
            sections.append(Section("Against today's timetable", _today_text(comparison, comparison.today.nominal)))
    if comparison.runs:
        sections += [_costs(comparison), _waits(comparison), Section("How far to trust this", _trust_text(comparison))]
    folders = parts.run_folders(list(comparison.runs.values()))
    subtitle = "What flexibility, robustness and fast charging are worth"
    return parts.StudyPage("compare", subtitle, sections, [_table(comparison, folders)], folders)


def _than(value: float, base: float) -> str:
    if not base:
        return f"{amount(value)} against 0"
    share = value / base - 1
    return "the same" if abs(share) < 1e-6 else f"{percent(abs(share))} {'more' if share > 0 else 'less'}"


def _signed(value: float, base: float) -> str:
    return f"{100 * (value / base - 1):+z.1f}\u00a0%" if base else parts.NOTHING


def _verdict(comparison: Comparison, run: Run) -> str:
    ours, base = run.summary, comparison.runs[BASE].summary
    match comparison.evidence(run.name):
        case Evidence.NOISE:
            return "That is within the search's noise, and no finding."
        case Evidence.FOUND:
            return f"That is not proven: the gaps are {percent(ours.gap)} and {percent(base.gap)}."
    dearer = ours.lower_bound > base.upper_bound
    bound, against = (ours.lower_bound, base.upper_bound) if dearer else (ours.upper_bound, base.lower_bound)
    # Rounded down, so that the figure shown is proven too.
    share = math.floor(1000 * abs(bound - against) / against) / 1000 if against else 0
    margin = f"at least {percent(share)} " if share else ""
    return f"The bounds prove that the best such plan costs {margin}{'more' if dearer else 'less'}."


def _fixed_text(comparison: Comparison, run: Run) -> str:
    base, size = comparison.runs[BASE], run.case.settings.fleet.vehicle_units
    ours, theirs = run.figures.worst, base.figures.worst
    fleet = f"the same {counted(run.plan.fleet, 'unit')}"
    if run.plan.fleet != base.plan.fleet:
        fleet = f"{run.plan.fleet} units instead of {base.plan.fleet}, to make whole vehicles"
    return (
        f"With {fleet}, vehicles of {size} cost {_than(ours.total, theirs.total)} in the worst case: "
        f"{_than(ours.operator, theirs.operator)} for the operator and {_than(ours.passengers, theirs.passengers)} "
        f"for passengers. {_verdict(comparison, run)}"
    )


def _nominal_text(comparison: Comparison, run: Run) -> str:
    base = comparison.runs[BASE]
    if run.plan.units == base.plan.units:
        return "One plan was the best found both for nominal demand and for the worst case."
    ours, theirs = run.figures, base.figures
    text = (
        f"A plan made for nominal demand alone has {counted(run.plan.fleet, 'unit')} against {base.plan.fleet}. "
        f"It costs {_than(ours.nominal.total, theirs.nominal.total)} than the robust plan on nominal demand, and "
        f"{_than(ours.worst.total, theirs.worst.total)} when each meets its own worst case."
    ).replace("the same than", "the same as")
    if comparison.evidence(NOMINAL) is Evidence.NOISE:
        return f"{text} The difference in the worst case is within the search's noise, and no finding."
    return f"{text} That holds for these two plans; another nominal plan may fare better or worse."


def _chargers_text(comparison: Comparison, run: Run) -> str:
    base = comparison.runs[BASE]
    if not parts.posts_of(base):
        return "The best plan found builds no fast post even where it may, so no gain from fast charging was found."
    sites = listed([f"{posts} at {site}" for site, posts in base.plan.posts.items() if posts])
    return (
        f"The plan builds {counted(parts.posts_of(base), 'fast post')}: {sites}. With none, the best plan found has "
        f"{counted(run.plan.fleet, 'unit')} against {base.plan.fleet}, and costs "
        f"{_than(run.figures.worst.total, base.figures.worst.total)} in the worst case. {_verdict(comparison, run)}"
    )


def _today_text(comparison: Comparison, today: Waits) -> str:
    def fares(waits: Waits) -> str:
        wait = f"a mean wait of {waits.mean_wait_minutes:.1f} minutes" if waits.served else "nobody a ride"
        return f"{wait} and leaves {counted(waits.unserved, 'rider')} unserved"

    return (
        f"On nominal demand, today's timetable gives {fares(today)}, assuming buses of {comparison.bus_capacity:g} "
        f"places that run on time. The flexible plan gives {fares(comparison.runs[BASE].figures.waits)}. "
        "Today's costs are not known, and not compared."
    )


def _trust_text(comparison: Comparison) -> str:
    runs = list(comparison.runs.values())
    texts = ["Plans come from a search, and the best possible may cost less by up to each one's gap."]
    if comparison.noise is not None:
        texts.append(
            f"Searches that differed only in their seed came out up to {percent(comparison.noise)} apart: "
            "a rough measure of noise, which a longer time limit lowers."
        )
    texts += [parts.borrowing_text(runs), *runs[0].figures.notes]
    texts += [f"“{name}” is left out: {cause}." for name, cause in comparison.left_out.items()]
    return " ".join(texts)


def _costs(comparison: Comparison) -> Section:
    runs, base = list(comparison.runs.values()), comparison.runs.get(BASE)

    def against_base(text_of: Callable[[Run, Run], str]) -> list[str]:
        return [text_of(run, base) if base and run is not base else "" for run in runs]

    def total(world: str) -> list[tuple[str, ...]]:
        def cost(run: Run) -> float:
            return run.figures.nominal.total if world == "nominal" else run.figures.worst.total

        change = against_base(lambda run, base: _signed(cost(run), cost(base)))
        return [(f"Total, {world}", *(amount(cost(run)) for run in runs)), ("against flexible", *change)]

    rows = [
        ("Units", *(str(run.plan.fleet) for run in runs)),
        ("Fast posts", *(str(parts.posts_of(run)) for run in runs)),
        ("Operator", *(amount(run.figures.worst.operator) for run in runs)),
        *total("nominal"),
        *total("worst case"),
        ("evidence", *against_base(lambda run, _: comparison.evidence(run.name))),
        ("Gap of its solve", *(percent(run.summary.gap) for run in runs)),
    ]
    return Section("Costs", "", [_cost_chart(runs)], ["", *comparison.runs], rows)


def _cost_chart(runs: Sequence[Run]) -> Figure:
    names = [run.name for run in runs]

    def bars(name: str, colour: str, part: Callable[[Cost, Cost], float]) -> dict[str, object]:
        values = [round(part(run.figures.nominal, run.figures.worst), 2) for run in runs]
        style = {"type": "bar", "orientation": "h", "marker": {"color": colour}, "hovertemplate": "%{x:,.1f}"}
        return {"name": name, "x": values, "y": names, "hoverlabel": {"namelength": -1}, **style}

    bounded = [run for run in runs if run.name != NOMINAL]
    traces = [
        bars("Units and posts", BLUE, lambda cost, _: cost.units + cost.posts),
        bars("Running and charging", SKY, lambda cost, _: cost.running + cost.charges + cost.energy),
        bars("Passengers, nominal", ORANGE, lambda cost, _: cost.passengers),
        bars("More in the worst case", RED, lambda cost, worst: worst.passengers - cost.passengers),
        {
            "name": "Proven lower bound",
            "mode": "markers",
            "x": [round(run.summary.lower_bound, 2) for run in bounded],
            "y": [run.name for run in bounded],
            "marker": {"symbol": "diamond", "size": 11, "color": INK, "line": {"color": "white", "width": 1.5}},
            "hovertemplate": "no such plan costs less than %{x:,.1f}<extra></extra>",
        },
    ]
    layout = {"barmode": "stack", "bargap": 0.35, "height": 110 + 46 * len(runs), "legend": {"traceorder": "normal"}}
    axes = {"xaxis": parts.titled("Weighted cost"), "yaxis": {"autorange": "reversed"}}
    return {"data": traces, "layout": layout | axes}


def _worlds(comparison: Comparison) -> dict[str, list[Waits]]:
    """Each service's waits on the nominal day and, if days were drawn, inside and beyond the set."""
    worlds = {
        name: [waits for waits in (run.figures.waits, run.figures.inside, run.figures.beyond) if waits]
        for name, run in comparison.runs.items()
    }
    if today := comparison.today:
        worlds[TODAY] = [today.nominal, *(mean_of(days) for days in (today.inside, today.beyond) if days)]
    return worlds


def _waits(comparison: Comparison) -> Section:
    services = _worlds(comparison)
    by_world = dict(zip(_WORLDS, zip(*services.values(), strict=True), strict=False))
    rows = list(zip(parts.WAIT_LABELS, *map(parts.wait_texts, by_world["nominal day"]), strict=True))[1:]
    for world, waits in list(by_world.items())[1:]:
        _, means, *_, unserved = zip(*map(parts.wait_texts, waits), strict=True)
        rows += [(f"Mean wait {world}", *means), (f"Unserved {world}", *unserved)]
    traces = [
        {
            "name": world.capitalize(),
            "type": "bar",
            "x": list(services),
            "y": [round(each.mean_wait_minutes, 2) if each.served else None for each in waits],
            "marker": {"color": _WORLDS[world]},
            "texttemplate": "%{y:.1f}",
            "hovertemplate": "%{y:.1f} min",
        }
        for world, waits in by_world.items()
    ]
    text = "Simulated on nominal demand"
    if comparison.days:
        text += f", and on the same {counted(comparison.days, 'random day')} inside the uncertainty set and beyond it"
    text += ". Waits leave out the unserved, so read the two together."
    chart = parts.figure(traces, {"type": "category"}, "Mean wait, minutes", bargap=0.3)
    return Section("What riders feel", text, [chart], ["", *services], rows)


def _table(comparison: Comparison, folders: Mapping[str, Run]) -> Table:
    def random_days(waits: Sequence[Waits]) -> list[Cell]:
        cells = [cell for each in waits[1:] for cell in parts.wait_cells(each)]
        return cells or [None] * (2 * len(parts.WAIT_COLUMNS))

    services, rows = _worlds(comparison), list[list[Cell]]()
    for folder, run in folders.items():
        evidence = str(comparison.evidence(run.name)) if BASE in comparison.runs and run.name != BASE else None
        rows.append([run.name, evidence, *parts.run_cells(run, folder), *random_days(services[run.name])])
    if TODAY in services:
        cells = dict(zip(parts.WAIT_COLUMNS, parts.wait_cells(services[TODAY][0]), strict=True))
        rows.append([TODAY, None, *map(cells.get, parts.RUN_COLUMNS), *random_days(services[TODAY])])
    rows += [[name, None, *parts.failed_cells(error), *random_days([])] for name, error in comparison.failures.items()]
    later = [f"{world}_{name}" for world in ("inside", "beyond") for name in parts.WAIT_COLUMNS]
    return Table("compare", ("run", "evidence", *parts.RUN_COLUMNS, *later), rows)
