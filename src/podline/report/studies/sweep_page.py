"""The page of `podline sweep`."""

from collections.abc import Mapping, Sequence

from podline.formats.exports import OutputTable
from podline.report.charts.point_labels import point_labels
from podline.report.ledger import ledger_of
from podline.report.page import Figure, Section, chart_text
from podline.report.studies import parts
from podline.report.studies.sweep_charts import key_along, line_style, runs_by_line, setting_cell, setting_chart
from podline.report.studies.sweep_rivals import RIVAL_COLUMNS, rival_cells, rival_sections
from podline.report.studies.sweep_verdict import best_run_section
from podline.report.text.numbers import amount, counted, listed, percent
from podline.report.text.vocabulary import Wording
from podline.studies.pool import StudyRun
from podline.studies.sweep import Sweep, value_text

_PLAN_HEADER = ("Units", "Posts", "Investment", "Operating cost a year", "Operator's cost a day")
_RIDER_HEADER = ("Mean wait", "95 % wait", "Unserved", "Total, worst case")


def sweep_page(sweep: Sweep) -> parts.StudyPage:
    sections = parts.warning_sections(sweep.runs, sweep.failures, sweep.no_plan)
    if sweep.runs:
        lines, along = runs_by_line(sweep.keys, sweep.runs), key_along(sweep.keys, sweep.runs)
        say = Wording(sweep.runs[0].case)
        charts = [
            setting_chart(lines, along, say("Units"), lambda run: run.plan.fleet),
            setting_chart(lines, along, say("Posts to build"), parts.posts_of),
        ]
        if ridden := any(run.figures.waits.riders for run in sweep.runs):
            lead = Section("Operator's cost against the wait", _lead(sweep.runs), [_trade_off_chart(lines, along)])
            charts.append(setting_chart(lines, along, "Unserved riders", lambda run: run.figures.waits.unserved))
        else:
            chart = setting_chart(lines, along, "Operator's cost a day", lambda run: run.figures.operator_money)
            lead = Section("Operator's cost", _cheapest_text(sweep.runs), [chart])
        header = [*sweep.keys, *map(say, _PLAN_HEADER), *(_RIDER_HEADER if ridden else ()), "Gap"]
        sections += [
            best_run_section(sweep.runs),
            lead,
            Section("Runs", header=header, rows=[_row(run, ridden) for run in sweep.runs]),
            *rival_sections(sweep),
            Section(f"The plan by {along}", figures=charts),
            Section("How far to trust this", _trust_text(sweep, ridden)),
        ]
    folders = parts.run_folders(sweep.runs)
    return parts.StudyPage("sweep", f"Sweep of {listed(sweep.keys)}", sections, [_table(sweep, folders)], folders)


def _cheapest_text(runs: Sequence[StudyRun]) -> str:
    run = min(runs, key=lambda run: run.figures.operator_money)
    say = Wording(run.case)
    return (
        f"The operator pays least with “{run.name}”: {say.money(run.figures.operator_money)} a day, purchases "
        f"included, for {say.count(run.plan.fleet, 'unit')} and {say.count(parts.posts_of(run), 'new post')}."
    )


def _lead(runs: Sequence[StudyRun]) -> str:
    def outcome(run: StudyRun) -> str:
        waits = run.figures.waits
        return (
            f"“{run.name}” ({Wording(run.case).money(run.figures.operator_money)} a day, a mean wait of "
            f"{waits.mean_wait_minutes:.1f} minutes, {counted(waits.unserved, 'rider')} unserved)"
        )

    serving = [run for run in runs if run.figures.waits.served]
    if not serving:
        return "No plan takes any rider to their destination."
    cheapest = min(serving, key=lambda run: (run.figures.operator_money, run.figures.waits.mean_wait_minutes))
    quickest = min(serving, key=lambda run: (run.figures.waits.mean_wait_minutes, run.figures.operator_money))
    if cheapest is quickest:
        text = f"Both the operator's cost and the wait are lowest with {outcome(cheapest)}."
    else:
        text = f"The operator pays least with {outcome(cheapest)}. Riders wait least with {outcome(quickest)}."
    idle = len(runs) - len(serving)
    return f"{text} That leaves out {counted(idle, 'run')} in which nobody is served." if idle else text


def _trust_text(sweep: Sweep, ridden: bool) -> str:
    gaps = [run.summary.gap for run in sweep.runs]
    texts = [
        f"Plans come from a search, and the best possible total may be lower by up to the gap: {percent(max(gaps))} "
        "at most. Plans of nearly the same total may be made up differently, so read the trend rather than a single "
        "step.",
        parts.borrowing_text(sweep.runs),
        "The operator's cost is money, with purchases spread over their years of use.",
    ]
    if ridden:
        texts.append(
            "Totals are weighted, and comparable only between runs with the same weights. Waits are simulated on "
            "nominal demand, in minutes, and leave out the unserved."
        )
    if len({run.case.settings.horizon.step_minutes for run in sweep.runs}) > 1:
        texts.append("Costs at different steps do not compare: longer steps round running times up and hide waiting.")
    texts += dict.fromkeys(note for run in sweep.runs for note in run.figures.notes)
    return " ".join(texts)


def _row(run: StudyRun, ridden: bool) -> list[str]:
    _, mean, p95, _, _, unserved = parts.wait_texts(run.figures.waits)
    ledger = ledger_of(run.case, run.plan)
    cash = (ledger.investment, ledger.per_year, run.figures.operator_money)
    plan = (str(run.plan.fleet), str(parts.posts_of(run)), *map(amount, cash))
    riders = (mean, p95, unserved, amount(run.summary.cost)) if ridden else ()
    return [*map(value_text, run.changes.values()), *plan, *riders, percent(run.summary.gap)]


def _trade_off_chart(lines: Mapping[str, Sequence[StudyRun]], along: str) -> Figure:
    traces, points = [], []
    for number, (name, runs) in enumerate(lines.items()):
        serving = [run for run in runs if run.figures.waits.served]
        trace = {
            "mode": "lines+markers",
            "x": [round(run.figures.operator_money, 2) for run in serving],
            "y": [round(run.figures.waits.mean_wait_minutes, 2) for run in serving],
            "cliponaxis": False,
            "hovertext": [
                f"{chart_text(run.name)}<br>{counted(run.plan.fleet, 'unit')}, "
                f"{run.figures.waits.unserved:,.0f} unserved, gap {percent(run.summary.gap)}"
                for run in serving
            ],
            "hovertemplate": "%{hovertext}<br>cost %{x:,.1f}, wait %{y:.1f} min<extra></extra>",
        }
        traces.append(trace | line_style(number, name))
        points += [
            (run.figures.operator_money, run.figures.waits.mean_wait_minutes, value_text(run.changes[along]))
            for run in serving
        ]
    cost_axis = parts.titled(f"Operator's cost a day<br>The labels are {chart_text(along)}")
    chart = parts.figure(traces, cost_axis, "Mean wait, minutes", height=420)
    if points:
        costs, waits, _ = zip(*points, strict=True)
        margin = 0.15 * (max(costs) - min(costs) or max(costs) or 1)
        ranges = (min(costs) - margin, max(costs) + margin), (0, 1.15 * max(waits) or 1)
        chart["layout"]["xaxis"]["range"], chart["layout"]["yaxis"]["range"] = ranges
        chart["layout"]["annotations"] = point_labels(points, ranges, pixels=(400, 280))
        chart["narrow"] = {"annotations": point_labels(points, ranges, pixels=(230, 240))}
    return chart


def _table(sweep: Sweep, folders: Mapping[str, StudyRun]) -> OutputTable:
    rows = [
        [run.name, *map(setting_cell, run.changes.values()), *parts.run_cells(run, folder), *parts.cash_cells(run)]
        for folder, run in folders.items()
    ]
    for row, run in zip(rows, folders.values(), strict=True):
        row += rival_cells(sweep, run)
    errors = parts.errors(sweep.failures, sweep.no_plan)
    rows += [[name, *[None] * len(sweep.keys), *parts.failed_cells(error)] for name, error in errors.items()]
    header = ("run", *sweep.keys, *parts.RUN_COLUMNS, *parts.CASH_COLUMNS, *(RIVAL_COLUMNS if sweep.rivals else ()))
    return parts.padded_table("sweep", header, rows)
