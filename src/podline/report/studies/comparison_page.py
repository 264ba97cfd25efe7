"""The page of `podline compare`. Every percentage has the flexible, robust plan as its base."""

from collections.abc import Callable, Mapping, Sequence

from podline.analysis.simulation.simulate import Waits, mean_of
from podline.formats.exports import Cell, OutputTable
from podline.model.cost import Cost
from podline.report.ledger import CAPITAL_KINDS, OPERATING_KINDS, ledger_of
from podline.report.page import BLUE, GREEN, INK, ORANGE, RED, SKY, Figure, Section
from podline.report.studies import parts
from podline.report.studies.baseline_findings import finding_sections
from podline.report.studies.break_even_section import break_even_sections, break_even_tables
from podline.report.studies.gains_section import gains_sections
from podline.report.studies.objections import objections_sections
from podline.report.studies.run_names import shown_name
from podline.report.studies.verdict import verdict_section
from podline.report.text.numbers import amount, counted, listed, percent
from podline.studies.comparison import BASE, BUSES, LEAST_NOISE, TODAY, Comparison
from podline.studies.pool import StudyRun

_WORLDS = {"nominal day": BLUE, "inside the set": GREEN, "beyond the set": RED}


def comparison_page(comparison: Comparison) -> parts.StudyPage:
    runs = list(comparison.runs.values())
    sections = [verdict_section(comparison), *parts.warning_sections(runs, comparison.failures, comparison.no_plan)]
    if BASE in comparison.runs:
        sections += [*gains_sections(comparison), *break_even_sections(comparison), *objections_sections(comparison)]
        sections += finding_sections(comparison)
    if runs:
        sections.append(_costs(comparison))
        if any(run.figures.waits.riders for run in runs):
            sections.append(_waits(comparison))
        sections.append(Section("How far to trust this", _trust_text(comparison)))
    folders = parts.run_folders(runs)
    subtitle = "Is it worth it? The plan against its alternatives"
    tables = [_table(comparison, folders), *break_even_tables(comparison)]
    return parts.StudyPage("compare", subtitle, sections, tables, folders)


def _signed(value: float, base: float) -> str:
    return f"{100 * (value / base - 1):+z.1f}\u00a0%" if base else parts.NOTHING


def _trust_text(comparison: Comparison) -> str:
    runs = list(comparison.runs.values())
    texts = ["Plans come from a search, and the best possible may cost less by up to each one's gap."]
    if comparison.noise is not None:
        texts.append(
            f"Searches that differed only in their seed came out up to {percent(comparison.noise)} apart: "
            "a rough measure of noise, which longer solves lower."
        )
    texts.append(f"An unproven difference below {percent(max(comparison.noise or 0, LEAST_NOISE))} is no finding.")
    if longer := [f"“{shown_name(comparison, name)}”" for name in comparison.solved_longer]:
        texts.append(f"The verdict depended on {listed(longer)}, which therefore got more time.")
    if comparison.base_given:
        texts.append("The base is the plan given. If it was solved for longer than the others, that favours it.")
    if BUSES in comparison.runs and comparison.runs[BUSES].figures.worst.passengers:
        texts.append(
            "The buses' gap is on the operator's cost alone, as their timetable is not for the solver to choose."
        )
    texts += [parts.borrowing_text(runs), *runs[0].figures.notes]
    texts += [f"“{name}” is left out: {cause}." for name, cause in comparison.left_out.items() if name != TODAY]
    return " ".join(texts)


def _costs(comparison: Comparison) -> Section:
    runs, base = list(comparison.runs.values()), comparison.runs.get(BASE)

    def against_base(text_of: Callable[[StudyRun, StudyRun], str]) -> list[str]:
        return [text_of(run, base) if base and run is not base else "" for run in runs]

    def total(world: str) -> list[tuple[str, ...]]:
        def cost(run: StudyRun) -> float:
            return run.figures.nominal.total if world == "nominal" else run.figures.worst.total

        change = against_base(lambda run, base: _signed(cost(run), cost(base)))
        return [(f"Total, {world}", *(amount(cost(run)) for run in runs)), ("Against the base", *change)]

    ledgers, names = [ledger_of(run.case, run.plan) for run in runs], [shown_name(comparison, run.name) for run in runs]
    rows = [
        ("Fleet", *(str(run.plan.fleet) for run in runs)),
        ("Posts to build", *(str(parts.posts_of(run)) for run in runs)),
        ("Investment", *(amount(ledger.investment) for ledger in ledgers)),
        ("Operating, a year", *(amount(ledger.per_year) for ledger in ledgers)),
        ("Operator, a day", *(amount(run.figures.worst.operator) for run in runs)),
        *(total("nominal") if any(run.figures.nominal != run.figures.worst for run in runs) else ()),
        *total("worst case"),
        ("Evidence", *against_base(lambda run, _: comparison.evidence(run.name))),
        ("Gap of its solve", *(percent(run.summary.gap) for run in runs)),
    ]
    text = (
        "The first run is the base. The operator's cost for a day and the totals are weighted, and spread purchases "
        "over their years of use."
    )
    header, *by_run = zip(("", *names), *rows, strict=True)
    return Section("Costs of all runs", text, [_cost_chart(comparison, names)], header, by_run)


def _cost_chart(comparison: Comparison, names: Sequence[str]) -> Figure:
    runs = list(comparison.runs.values())

    def bars(name: str, colour: str, part: Callable[[Cost, Cost], float]) -> Figure:
        values = [round(part(run.figures.nominal, run.figures.worst), 2) for run in runs]
        style = {"type": "bar", "orientation": "h", "marker": {"color": colour}, "hovertemplate": "%{x:,.1f}"}
        return {"name": name, "x": values, "y": names, "hoverlabel": {"namelength": -1}, **style}

    bounds = {name: low for name, run in zip(names, runs, strict=True) if (low := comparison.bounds(run.name)[0])}
    stacks = [
        bars("Purchases", BLUE, lambda cost, _: sum(getattr(cost, kind) for kind in CAPITAL_KINDS)),
        bars("Operating", SKY, lambda cost, _: sum(getattr(cost, kind) for kind in OPERATING_KINDS)),
        bars("Riders' time, nominal", ORANGE, lambda cost, _: cost.passengers),
        bars("More in the worst case", RED, lambda cost, worst: worst.passengers - cost.passengers),
    ]
    traces = [
        *(stack for stack in stacks if any(stack["x"])),
        {
            "name": "Proven lower bound",
            "mode": "markers",
            "x": [round(low, 2) for low in bounds.values()],
            "y": list(bounds),
            "marker": {"symbol": "diamond", "size": 11, "color": INK, "line": {"color": "white", "width": 1.5}},
            "hovertemplate": "no such plan costs less than %{x:,.1f}<extra></extra>",
        },
    ]
    layout = {"barmode": "stack", "bargap": 0.35, "height": 110 + 46 * len(runs), "legend": {"traceorder": "normal"}}
    axes = {"xaxis": parts.titled("Weighted cost of a day"), "yaxis": {"autorange": "reversed"}}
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
    services = {shown_name(comparison, name): waits for name, waits in _worlds(comparison).items()}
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
    header, *by_service = zip(("", *services), *rows, strict=True)
    return Section("What riders feel", text, [chart], header, by_service)


def _table(comparison: Comparison, folders: Mapping[str, StudyRun]) -> OutputTable:
    def random_days(waits: Sequence[Waits]) -> list[Cell]:
        cells = [cell for each in waits[1:] for cell in parts.wait_cells(each)]
        return cells or [None] * (2 * len(parts.WAIT_COLUMNS))

    services, rows = _worlds(comparison), list[list[Cell]]()
    for folder, run in folders.items():
        evidence = str(comparison.evidence(run.name)) if BASE in comparison.runs and run.name != BASE else None
        rows.append([run.name, evidence, *parts.run_cells(run, folder), *random_days(services[run.name])])
        rows[-1] += parts.cash_cells(run)
    if TODAY in services:
        cells = dict(zip(parts.WAIT_COLUMNS, parts.wait_cells(services[TODAY][0]), strict=True))
        rows.append([TODAY, None, *map(cells.get, parts.RUN_COLUMNS), *random_days(services[TODAY])])
    errors = parts.errors(comparison.failures, comparison.no_plan)
    rows += [[name, None, *parts.failed_cells(error)] for name, error in errors.items()]
    later = [f"{world}_{name}" for world in ("inside", "beyond") for name in parts.WAIT_COLUMNS]
    return parts.padded_table("compare", ("run", "evidence", *parts.RUN_COLUMNS, *later, *parts.CASH_COLUMNS), rows)
