"""The studies' tables and figures, as one page and as CSV files."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from podline.formats.atomic import write_text
from podline.formats.exports import Cell, OutputTable, write_csv
from podline.methods.common.result import Status
from podline.report.page import Figure, Section, render_page
from podline.report.studies.parts import NOTHING, titled
from podline.solving.relaxation import Relaxation
from podline.studies.experiments.design import FLEXIBLE, PAPER_GAP, Key, Results
from podline.studies.experiments.measures import Pricing, Solved

Row = dict[str, Cell]
_QUEUES = "Worst-case segment-passenger-minutes"
_SUBTITLE = (
    "On generated lines with the sizes and parameters of the paper's instances. Its Beijing data is not public, so "
    "no number here reproduces one of its own."
)


class ExperimentSection(NamedTuple):
    heading: str
    text: str
    rows: list[Row]
    figures: Sequence[Figure] = ()


def write_experiments(results: Results, folder: Path) -> list[Path]:
    """Returns what was written, the page first."""
    failed = Section(
        "Failed runs", "The same command retries them.", (), ("Run", "Cause"), list(results.failures.items())
    )
    sections, files = [failed] if results.failures else [], [folder / "experiments.html"]
    for name, study in results.design.studies.items():
        if not (runs := {key: run for key, run in results.runs.items() if key.study == name}):
            continue
        shown = _VIEWS[name](runs)
        header, rows = list(shown.rows[0]), [list(row.values()) for row in shown.rows]
        text = f"{shown.text} Each run has one core, and a cap of {study.cap_seconds:g} s."
        if name in ("weights", "composition"):
            text += f" The method is {results.design.method}."
        sections.append(Section(shown.heading, text, shown.figures, header, [list(map(_text, row)) for row in rows]))
        files.append(folder / f"{name}.csv")
        write_csv(OutputTable(name, header, rows), files[-1])
    write_text(files[0], render_page("The paper's experiments", _SUBTITLE, sections))
    return files


def _text(cell: Cell) -> str:
    if isinstance(cell, int | float):
        return f"{cell:,.0f}" if isinstance(cell, int) or abs(cell) >= 1000 else f"{cell:.3g}"
    return NOTHING if cell is None else str(cell)


def _percent_below(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else round(100 * (1 - value / base), 2)


def _percent_above(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else round(100 * (value / base - 1), 2)


def _ending(run: Relaxation | Solved) -> Row:
    return {"Seconds": round(run.seconds, 1), "Hit cap": "yes" if run.status is Status.TIME_LIMIT else "no"}


def _chart(rows: Iterable[Row], x: str, y: str, by: str, *, bars: bool = False, log: str = "") -> Figure:
    """One trace for each value of the column `by`; `log` names the logarithmic axes."""
    groups: dict[Cell, list[Row]] = defaultdict(list)
    for row in rows:
        groups[row[by]].append(row)
    kind = {"type": "bar"} if bars else {"type": "scatter", "mode": "lines+markers", "marker": {"size": 5}}
    traces = [
        {**kind, "name": name, "x": [row[x] for row in group], "y": [row[y] for row in group]}
        for name, group in groups.items()
    ]
    axes = {f"{axis}axis": titled(title, type="log" if axis in log else "-") for axis, title in (("x", x), ("y", y))}
    return {"data": traces, "layout": {**axes, "height": 340, "showlegend": True}}


def _network(runs: dict[Key, list[Pricing]]) -> ExperimentSection:
    rows: list[Row] = [
        {
            "Instance": key.instance,
            "Pricing": pricing.name,
            "Nodes": pricing.nodes,
            "Arcs": pricing.arcs,
            "Least reduced cost": pricing.least_reduced_cost,
            "Python, ms": pricing.python_seconds and 1000 * pricing.python_seconds,
            "Compiled, ms": 1000 * pricing.compiled_seconds,
            "Fewer arcs, %": _percent_below(pricing.arcs, pricings[0].arcs),
            "Less Python time, %": _percent_below(pricing.python_seconds, pricings[0].python_seconds),
            "Hit cap": "yes" if pricing.arcs and pricing.python_seconds is None else "no",
        }
        for key, pricings in runs.items()
        for pricing in pricings
    ]
    text = (
        "Label-correcting on the full network (LC), with the SoC and time bounds (LC_R) and with super travel arcs too "
        "(LC_RS), beside the sweep: CPU time of one pricing, at the same duals and on the same grid. The sweep's duty "
        "can cost a little less, as it may take part of a step's charge. The paper finds 56 to 86 % fewer arcs and "
        "80 to 95 % less time."
    )
    chart = _chart(rows, "Instance", "Compiled, ms", "Pricing", bars=True, log="y")
    return ExperimentSection("Network size and pricing time", text, rows, [chart])


def _convergence(runs: dict[Key, Relaxation]) -> ExperimentSection:
    def rounds_until(values: Sequence[float], share: float) -> int | None:
        return next((count for count, value in enumerate(values, 1) if value <= values[-1] * (1 + share)), None)

    rows: list[Row] = [
        {
            "Instance": key.instance,
            "Rounds": len(run.values),
            "Rounds to within 1 % of the last": rounds_until(run.values, 0.01),
            "Rounds to within 0.1 %": rounds_until(run.values, 0.001),
            "Last value": run.restricted_bound,
            "Proven lower bound": run.lower_bound,
            **_ending(run),
        }
        for key, run in runs.items()
    ]
    points: list[Row] = [
        {"Instance": key.instance, "Round": count, "Master's value": value}
        for key, run in runs.items()
        for count, value in enumerate(run.values, 1)
    ]
    text = "The deterministic relaxation at half deviation, without truncation. The paper finds a long tail."
    return ExperimentSection(
        "Convergence of column generation", text, rows, [_chart(points, "Round", "Master's value", "Instance", log="y")]
    )


def _benders(runs: dict[Key, Relaxation]) -> ExperimentSection:
    rows: list[Row] = [
        {
            "Instance": key.instance,
            "Method": "Benders" if key.variant == "benders" else "C&CG",
            "Worst case of the fractional fleet": run.relaxed_cost,
            "Restricted bound": run.restricted_bound,
            "Paper's gap, %": _percent_below(run.restricted_bound, run.relaxed_cost),
            "Proven lower bound": run.lower_bound,
            "Rounds": run.rounds,
            **_ending(run),
        }
        for key, run in runs.items()
    ]
    text = (
        f"Both on the linear relaxation, until no scenario is found that costs {100 * PAPER_GAP:g} % more than the "
        "master's value; the gap shown is to the proven worst case. The paper finds that column-and-constraint "
        "generation needs at most five rounds, and that Benders closes the gap only on the smallest lines."
    )
    chart = _chart(rows, "Instance", "Paper's gap, %", "Method", bars=True)
    return ExperimentSection("Benders against column-and-constraint generation", text, rows, [chart])


def _method_rows(runs: dict[Key, Solved]) -> list[Row]:
    def best(instance: str) -> float:
        return min(run.summary.upper_bound for key, run in runs.items() if key.instance == instance)

    return [
        {
            "Instance": key.instance,
            "Method": key.variant,
            "Units": run.units,
            "Posts": run.posts,
            "Upper bound": run.summary.upper_bound,
            "Above the best, %": _percent_above(run.summary.upper_bound, best(key.instance)),
            "Restricted bound": run.summary.restricted_bound,
            "Paper's gap, %": _percent_below(run.summary.restricted_bound, run.summary.upper_bound),
            "Proven lower bound": run.summary.lower_bound,
            "Proven gap, %": round(100 * run.summary.gap, 2),
            **_ending(run),
        }
        for key, run in runs.items()
    ]


def _methods(runs: dict[Key, Solved]) -> ExperimentSection:
    rows = _method_rows(runs)
    text = (
        f"Whole plans, to a gap of {100 * PAPER_GAP:g} %. The paper finds aip and fcp far ahead of arc on the larger "
        "lines, and fcp ahead of aip."
    )
    return ExperimentSection(
        "The methods side by side", text, rows, [_chart(rows, "Instance", "Above the best, %", "Method", bars=True)]
    )


def _service(run: Solved) -> Row:
    return {
        "Units": run.units,
        "Posts": run.posts,
        _QUEUES: run.queue_minutes,
        "Riders' mean wait, min": run.mean_wait_minutes,
        "Proven gap, %": round(100 * run.summary.gap, 2),
        **_ending(run),
    }


def _weights(runs: dict[Key, Solved]) -> ExperimentSection:
    ratio = "Operator's weight / waiting weight"
    rows: list[Row] = [
        {"Instance": key.instance, ratio: float(key.variant), **_service(run)} for key, run in runs.items()
    ]
    text = "The paper finds that the fleet falls and the queues rise steeply with this ratio, and settles on 0.1."
    charts = [_chart(rows, ratio, "Units", "Instance", log="x"), _chart(rows, ratio, _QUEUES, "Instance", log="xy")]
    return ExperimentSection("The weights of the objective", text, rows, charts)


def _composition(runs: dict[Key, Solved]) -> ExperimentSection:
    rows: list[Row] = []
    for key, run in runs.items():
        flexible = runs[key._replace(variant=FLEXIBLE)]
        rise: Row = {
            "Longer queues, %": _percent_above(run.queue_minutes, flexible.queue_minutes),
            "Longer wait, %": _percent_above(run.mean_wait_minutes, flexible.mean_wait_minutes),
        }
        vehicles = FLEXIBLE if key.variant == FLEXIBLE else f"{key.variant} units"
        rows.append({"Instance": key.instance, "Vehicles": vehicles, **rise, **_service(run)})
    text = (
        "Fixed vehicles get the flexible fleet, rounded up to whole vehicles. In the paper's table, passengers' costs "
        "rise by 19 % with two units and by 66 % with four."
    )
    chart = _chart(rows, "Vehicles", _QUEUES, "Instance", bars=True)
    return ExperimentSection("Flexible against fixed vehicles", text, rows, [chart])


def _day(runs: dict[Key, Solved]) -> ExperimentSection:
    rows = [
        {**row, "Charges": run.charges, "Short turns": run.short_turns}
        for row, run in zip(_method_rows(runs), runs.values(), strict=True)
    ]
    text = "The paper's fcp takes 11 h 52 min to reach a gap of 0.96 %, with 101 units and two posts at each site."
    return ExperimentSection("The whole day", text, rows)


_VIEWS: dict[str, Callable[[Any], ExperimentSection]] = {
    "network": _network,
    "convergence": _convergence,
    "benders": _benders,
    "methods": _methods,
    "weights": _weights,
    "composition": _composition,
    "day": _day,
}
