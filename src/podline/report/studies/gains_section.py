"""Where the gain over today comes from."""

from itertools import pairwise

from podline.report.page import Section
from podline.report.studies.run_names import shown_name
from podline.report.text.numbers import amount, percent
from podline.studies.comparison import BASE, BUSES, LEAST_NOISE, Comparison
from podline.studies.gains import Change, Stage, stages_of

_LABELS = {Change.RETIMING: "Retiming", Change.SIZE: "Smaller vehicles", Change.COUPLING: "Coupling"}


def gains_sections(comparison: Comparison) -> list[Section]:
    if len(stages := stages_of(comparison)) < 2:
        return []
    first, last = stages[0], stages[-1]
    noise = max(comparison.noise or 0, LEAST_NOISE)
    rows = [["Start", shown_name(comparison, first.run), amount(first.total), "", "", ""]]
    for before, stage in pairwise(stages):
        saving = before.total - stage.total
        remark = "within noise" if 0 < abs(saving) <= noise * before.total and stage.change is not Change.CREW else ""
        savings = (_signed(saving, first.total), _signed(before.operator - stage.operator, first.total))
        rows.append(
            [_label(comparison, stage), shown_name(comparison, stage.run), amount(stage.total), *savings, remark]
        )
    start = "today's timetable on buses" if first.run == BUSES else "retimed buses, as today's trips are not compared"
    gain = first.total - last.total
    outcome = f"saves {amount(gain)}" if gain >= 0 else f"costs {amount(-gain)} more"
    text = (
        f"Against {start}, the plan {outcome} a day in the weighted total, or {percent(abs(gain) / first.total)}. Each "
        "row allows one more change, and gives the best plan found with it; a negative saving is a loss. Vehicles "
        "are compared with a bus's crew on each. Another order would share the gain out differently."
    )
    header = ["", "Best plan", "Total", "Saving", "Of that, the operator's", ""]
    return [Section("Where the gain comes from", text, header=header, rows=rows)]


def _label(comparison: Comparison, stage: Stage) -> str:
    settings = comparison.runs[BASE].case.settings
    if stage.change is Change.CREW:
        crew = settings.costs.per_vehicle_minute
        if not crew:
            return "Driverless running"
        return "A cheaper crew" if crew < comparison.bus.crew_cost else "A dearer crew"
    if stage.change is Change.RETIMING and settings.operations.keep_timetable:
        return "Added trips"
    if stage.change is Change.SIZE and settings.unit.capacity >= comparison.bus.capacity:
        return "Other vehicles"
    return _LABELS[stage.change]


def _signed(value: float, like: float) -> str:
    return amount(value, like).replace("-", "−") if round(value, 6) else "0"
