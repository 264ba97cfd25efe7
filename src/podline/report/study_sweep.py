"""The page of `podline sweep`."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from podline.formats.exports import Cell, Table
from podline.report import study_parts as parts
from podline.report.page import PALETTE, Figure, Section, chart_text
from podline.report.words import amount, counted, listed, percent
from podline.studies.pool import Run
from podline.studies.sweep import Sweep, value_text

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x")
_HEADER = ("Units", "Posts", "Operator's cost", "Mean wait", "95 % wait", "Unserved", "Total, worst case", "Gap")


def sweep_page(sweep: Sweep) -> parts.StudyPage:
    sections = parts.warning_sections(sweep.runs, sweep.failures)
    if sweep.runs:
        lines = _lines(sweep)
        along = _along(sweep)
        charts = [
            _setting_chart(lines, along, title, measure)
            for title, measure in (
                ("Units", lambda run: run.plan.fleet),
                ("Fast posts", parts.posts_of),
                ("Unserved riders", lambda run: round(run.figures.waits.unserved)),
            )
        ]
        sections += [
            Section("Operator's cost against the wait", _lead(sweep.runs), [_trade_off_chart(lines, along)]),
            Section("Runs", header=[*sweep.keys, *_HEADER], rows=[_row(run) for run in sweep.runs]),
            Section(f"The plan by {along}", figures=charts),
            Section("How far to trust this", _trust_text(sweep)),
        ]
    folders = parts.run_folders(sweep.runs)
    return parts.StudyPage("sweep", f"Sweep of {listed(sweep.keys)}", sections, [_table(sweep, folders)], folders)


def _along(sweep: Sweep) -> str:
    """The key that the charts' lines follow: the first of those with most values."""
    return max(sweep.keys, key=lambda key: len({value_text(run.changes[key]) for run in sweep.runs}))


def _lines(sweep: Sweep) -> dict[str, list[Run]]:
    """The runs that agree in all other keys, by a name made of those."""
    lines, along = defaultdict(list), _along(sweep)
    for run in sweep.runs:
        lines[", ".join(f"{key}={value_text(run.changes[key])}" for key in sweep.keys if key != along)].append(run)
    return lines


def _lead(runs: Sequence[Run]) -> str:
    def outcome(run: Run) -> str:
        waits = run.figures.waits
        return (
            f"“{run.name}” ({amount(run.figures.operator_money)}, a mean wait of {waits.mean_wait_minutes:.1f} "
            f"minutes, {counted(waits.unserved, 'rider')} unserved)"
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


def _trust_text(sweep: Sweep) -> str:
    gaps = [run.summary.gap for run in sweep.runs]
    texts = [
        f"Plans come from a search, and the best possible total may be lower by up to the gap: {percent(max(gaps))} "
        "at most. Plans of nearly the same total may split it differently between operator and riders, so read "
        "the trend rather than a single step.",
        parts.borrowing_text(sweep.runs),
        "The operator's cost is money, without its weight; totals are weighted, and comparable only between runs with "
        "the same weights. Waits are simulated on nominal demand, in minutes, and leave out the unserved.",
        *dict.fromkeys(note for run in sweep.runs for note in run.figures.notes),
    ]
    return " ".join(texts)


def _row(run: Run) -> list[str]:
    _, mean, p95, _, _, unserved = parts.wait_texts(run.figures.waits)
    plan = (str(run.plan.fleet), str(parts.posts_of(run)), amount(run.figures.operator_money))
    total = (amount(run.summary.cost), percent(run.summary.gap))
    return [*map(value_text, run.changes.values()), *plan, mean, p95, unserved, *total]


def _style(number: int, name: str) -> dict[str, object]:
    colour, symbol = PALETTE[number % len(PALETTE)], _SYMBOLS[number // len(PALETTE) % len(_SYMBOLS)]
    marker = {"size": 9, "symbol": symbol}
    return {"name": chart_text(name), "showlegend": bool(name), "line": {"color": colour}, "marker": marker}


def _trade_off_chart(lines: Mapping[str, Sequence[Run]], along: str) -> Figure:
    traces = []
    for number, (name, runs) in enumerate(lines.items()):
        serving = [run for run in runs if run.figures.waits.served]
        trace = {
            "mode": "lines+markers+text",
            "x": [round(run.figures.operator_money, 2) for run in serving],
            "y": [round(run.figures.waits.mean_wait_minutes, 2) for run in serving],
            "text": [chart_text(value_text(run.changes[along])) for run in serving],
            "textposition": "top right",
            "cliponaxis": False,
            "hovertext": [
                f"{chart_text(run.name)}<br>{counted(run.plan.fleet, 'unit')}, "
                f"{run.figures.waits.unserved:,.0f} unserved, gap {percent(run.summary.gap)}"
                for run in serving
            ],
            "hovertemplate": "%{hovertext}<br>cost %{x:,.1f}, wait %{y:.1f} min<extra></extra>",
        }
        traces.append(trace | _style(number, name))
    cost_axis = parts.titled(f"Operator's cost; the labels are {chart_text(along)}")
    return parts.figure(traces, cost_axis, "Mean wait, minutes", height=420)


def _setting_chart(lines: Mapping[str, Sequence[Run]], along: str, title: str, measure: Callable[[Run], int]) -> Figure:
    traces = [
        {
            "mode": "lines+markers",
            "x": [chart_text(value_text(run.changes[along])) for run in runs],
            "y": [measure(run) for run in runs],
            "hovertemplate": "%{y:,}<extra></extra>",
        }
        | _style(number, name)
        for number, (name, runs) in enumerate(lines.items())
    ]
    chart = parts.figure(traces, parts.titled(chart_text(along), type="category"), title, height=240)
    if (most := max(measure(run) for runs in lines.values() for run in runs)) < 5:
        chart["layout"]["yaxis"] |= {"dtick": 1, "range": [-0.2, max(most, 1) + 0.2]}
    return chart


def _table(sweep: Sweep, folders: Mapping[str, Run]) -> Table:
    def cell(value: object) -> Cell:
        return value if isinstance(value, int | float) and not isinstance(value, bool) else value_text(value)

    rows = [
        [run.name, *map(cell, run.changes.values()), *parts.run_cells(run, folder)] for folder, run in folders.items()
    ]
    rows += [[name, *[None] * len(sweep.keys), *parts.failed_cells(error)] for name, error in sweep.failures.items()]
    return Table("sweep", ("run", *sweep.keys, *parts.RUN_COLUMNS), rows)
