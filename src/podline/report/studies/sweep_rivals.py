"""The best battery buses beside each run of a sweep."""

from podline.formats.exports import Cell
from podline.report.page import Section
from podline.report.studies import parts
from podline.report.text.numbers import amount
from podline.studies.comparison import LEAST_NOISE
from podline.studies.evidence import Evidence, evidence_between
from podline.studies.pool import StudyRun
from podline.studies.sweep import Sweep, value_text

RIVAL_COLUMNS = (
    *("rival", "rival_buses", "rival_operator_cost", "rival_mean_wait_minutes", "rival_worst_case_cost"),
    *("rival_lower_bound", "rival_evidence"),
)


def _evidence(run: StudyRun, rival: StudyRun) -> Evidence:
    return evidence_between(rival.summary, run.summary, LEAST_NOISE)


def rival_sections(sweep: Sweep) -> list[Section]:
    if not sweep.rivals:
        return []
    rows, wins, losses = [], 0, 0
    for run in sweep.runs:
        cells = [*map(value_text, run.changes.values()), amount(run.summary.cost)]
        if (rival := sweep.rivals.get(run.name)) is None:
            rows.append([*cells, "no plan found", *[parts.NOTHING] * 6])
            continue
        evidence, wait = _evidence(run, rival), parts.wait_texts(rival.figures.waits)[1]
        wins += evidence is not Evidence.NOISE and run.summary.cost < rival.summary.cost
        losses += evidence is not Evidence.NOISE and run.summary.cost > rival.summary.cost
        figures = (str(rival.plan.fleet), amount(rival.figures.operator_money), wait, amount(rival.summary.cost))
        rows.append([*cells, rival.name, *figures, parts.than(rival.summary.cost, run.summary.cost), evidence])
    text = (
        "The rival is the better of standard buses and midibuses that choose their own timetable under the run's "
        f"rules. Of {len(sweep.runs)} runs, {wins} cost less than their rival and {losses} more, with riders' time "
        "counted. A bus keeps its own price, crew and upkeep unless bus.KEY or midibus.KEY is set."
    )
    header = ["Total", "Rival", "Buses", "Operator's cost a day", "Mean wait", "Rival's total", "Which is", "Evidence"]
    return [Section("Against battery buses", text, header=[*sweep.keys, *header], rows=rows)]


def rival_cells(sweep: Sweep, run: StudyRun) -> list[Cell]:
    """A row of `RIVAL_COLUMNS`, or none."""
    if (rival := sweep.rivals.get(run.name)) is None:
        return []
    money, wait = round(rival.figures.operator_money, 4), parts.wait_cells(rival.figures.waits)[1]
    bounds = (round(value, 4) for value in (rival.summary.cost, rival.summary.lower_bound))
    return [rival.name, rival.plan.fleet, money, wait, *bounds, str(_evidence(run, rival))]
