"""What the pages of the studies have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from podline.analysis.simulation.simulate import Waits
from podline.formats.exports import Cell, OutputTable
from podline.model.cost import units_by_run
from podline.model.trips.trip_case import TripCase
from podline.report.ledger import ledger_of
from podline.report.page import Figure, Section
from podline.report.text.numbers import amount, counted, listed, percent
from podline.runs.tasks import file_stem
from podline.studies.comparison import LOOSE_GAP
from podline.studies.pool import StudyRun
from podline.studies.steps import NoPlan
from podline.studies.trip_pool import TripRun

AnyRun = TypeVar("AnyRun", StudyRun, TripRun)

WAIT_COLUMNS = ("riders", "mean_wait_minutes", "p95_wait_minutes", "denied_boardings", "forced_changes", "unserved")
WAIT_LABELS = ("Riders", "Mean wait, min", "95 % wait, min", "Denied boardings", "Forced changes", "Unserved riders")
RUN_COLUMNS = (
    *("units", "posts", "operator_cost", "nominal_cost", "worst_case_cost", "lower_bound", "upper_bound", "gap"),
    *WAIT_COLUMNS,
    *("borrowed_from", "folder", "error"),
)
CASH_COLUMNS = ("investment", "operating_cost_per_year", "coupled_share")
NOTHING = "–"
# Costs that differ by a smaller share are the same.
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class StudyPage:
    """A study as it is shown, on its page and in the terminal, and as it is exported."""

    command: str
    subtitle: str
    sections: Sequence[Section]
    tables: Sequence[OutputTable]
    runs: Mapping[str, StudyRun | TripRun] = field(default_factory=dict)
    """By the name of the folder that gets each one's case and plan."""
    unplanned: Mapping[str, TripCase] = field(default_factory=dict)
    """Likewise the cases that got no plan, so that they can be solved for longer."""


def folder_names(runs: Sequence[str]) -> list[str]:
    names: dict[str, None] = {}
    for number, stem in enumerate(map(file_stem, runs), 1):
        names[f"{stem}.{number}" if stem in names else stem] = None
    return list(names)


def run_folders(runs: Sequence[AnyRun]) -> dict[str, AnyRun]:
    return dict(zip(folder_names([run.name for run in runs]), runs, strict=True))


def wait_cells(waits: Waits) -> list[Cell]:
    """For a spreadsheet. Where nobody is served there is no wait, rather than one of zero."""
    return [round(getattr(waits, name), 3) if waits.served or "wait" not in name else None for name in WAIT_COLUMNS]


def wait_texts(waits: Waits) -> list[str]:
    def minutes(value: float) -> str:
        return f"{value:.1f}" if waits.served else NOTHING

    counts = (f"{count:,.0f}" for count in (waits.denied_boardings, waits.forced_changes, waits.unserved))
    return [f"{waits.riders:,.0f}", minutes(waits.mean_wait_minutes), minutes(waits.p95_wait_minutes), *counts]


def posts_of(run: StudyRun | TripRun) -> int:
    return sum(run.plan.posts.values())


def fast_posts(run: StudyRun) -> dict[str, int]:
    """Those built outside the depots, by hub."""
    return {hub: posts for hub, posts in run.plan.posts.items() if posts and not run.case.stations[hub].is_depot}


def coupled_share(run: StudyRun) -> float:
    """Of the kilometres that vehicles run in service, those with more than one unit."""
    # A leg of no length still counts, so that the share is 0 only if nothing ever couples.
    legs = [(max(leg.km, NEGLIGIBLE), len(units) > 1) for (leg, _), units in units_by_run(run.case, run.plan).items()]
    return sum(km for km, coupled in legs if coupled) / sum(km for km, _ in legs) if legs else 0.0


def than(value: float, base: float) -> str:
    if not base:
        return f"{amount(value)} against 0" if value else "the same"
    share = value / base - 1
    return "the same" if abs(share) < NEGLIGIBLE else f"{percent(abs(share))} {'more' if share > 0 else 'less'}"


def sentence(message: str) -> str:
    return f"{message[:1].upper()}{message[1:].rstrip('.')}."


def cash_cells(run: StudyRun) -> list[Cell]:
    """A row of `CASH_COLUMNS`."""
    ledger = ledger_of(run.case, run.plan)
    return [round(ledger.investment, 2), round(ledger.per_year, 2), round(coupled_share(run), 4)]


def errors(failures: Mapping[str, str], no_plan: Mapping[str, NoPlan]) -> dict[str, str]:
    return {**{name: none.cause for name, none in no_plan.items()}, **failures}


def padded_table(name: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> OutputTable:
    return OutputTable(name, header, [[*row, *[None] * (len(header) - len(row))] for row in rows])


def run_cells(run: StudyRun, folder: str) -> list[Cell]:
    """A row of `RUN_COLUMNS`."""
    figures, summary = run.figures, run.summary
    costs = (figures.operator_money, figures.nominal.total, figures.worst.total)
    amounts = (round(value, 4) for value in (*costs, summary.lower_bound, summary.upper_bound, summary.gap))
    return [run.plan.fleet, posts_of(run), *amounts, *wait_cells(figures.waits), run.borrowed_from, folder, None]


def failed_cells(error: str) -> list[Cell]:
    return [*[None] * (len(RUN_COLUMNS) - 1), error]


def warning_sections(
    runs: Sequence[AnyRun], failures: Mapping[str, str], no_plan: Mapping[str, NoPlan]
) -> list[Section]:
    """What must be read before any finding."""
    sections = []
    if no_plan:
        texts = [f"{name}: {none.cause.rstrip('.')}." for name, none in no_plan.items() if none.proven]
        if unfound := [f"“{name}”" for name, none in no_plan.items() if not none.proven]:
            texts.append(
                f"For {listed(unfound)}, no plan that obeys every rule was found, though one may exist. Solve for "
                "longer. The CSV table says what the closest attempts broke."
            )
        sections.append(Section("Runs without a plan", " ".join(texts)))
    if failures:
        causes = " ".join(f"{name}: {error.rstrip('.')}." for name, error in failures.items())
        sections.append(Section("Runs that failed", f"{causes} Running the study again retries them."))
    if loose := [run.summary.gap for run in runs if run.summary.gap > LOOSE_GAP]:
        text = (
            f"In {len(loose)} of {counted(len(runs), 'run')} the gap is large, up to {percent(max(loose))}, so far "
            "better plans may exist. Solve for longer before relying on this study."
        )
        sections.append(Section("The solves were short", text))
    return sections


def borrowing_text(runs: Sequence[AnyRun]) -> str:
    borrowers = sum(run.borrowed_from is not None for run in runs)
    outcome = f"{borrowers} of {len(runs)} took over a better one" if borrowers else "none was better than its own"
    return f"Each run also tried the other runs' plans, and {outcome}."


def figure(traces: Sequence[Mapping[str, object]], x: Mapping[str, object], y: str, **layout: object) -> Figure:
    """A chart whose y axis has that title and starts at zero."""
    return {
        "data": list(traces),
        "layout": {"xaxis": x, "yaxis": titled(y, rangemode="tozero"), "height": 340} | layout,
    }


def titled(title: str, **more: object) -> dict[str, object]:
    return {"title": {"text": title}, **more}
