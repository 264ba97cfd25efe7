"""Write a study's page, its tables and its plans into a folder."""

from os import PathLike
from pathlib import Path

from podline.analysis.late_running.risks import LateRunning
from podline.analysis.simulation.simulate import Simulation
from podline.formats.atomic import write_text
from podline.formats.case_folder import write_case
from podline.formats.exports import write_csv, write_workbook
from podline.formats.folder_lock import locked
from podline.formats.plan_file import PLAN_FILE, write_plan
from podline.model.case import Case
from podline.model.check import check
from podline.model.errors import InputError
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import check_trips
from podline.report.page import render_page
from podline.report.studies.comparison_page import comparison_page
from podline.report.studies.late_running_page import late_running_page
from podline.report.studies.parts import StudyPage
from podline.report.studies.simulation_page import simulation_page
from podline.report.studies.sweep_page import sweep_page
from podline.report.studies.transition_page import render_transition, transition_brief, transition_sheets
from podline.report.studies.trip_sweep_page import trip_sweep_page
from podline.studies.comparison import Comparison
from podline.studies.sweep import Sweep, TripSweep
from podline.studies.transition.transition import Transition
from podline.studies.trip_pool import TripRun

Study = Simulation | LateRunning | Comparison | Sweep | TripSweep | Transition


def study_page(case: Case | TripCase, study: Study) -> StudyPage:
    if isinstance(study, Transition):
        return transition_brief(study)
    if isinstance(study, LateRunning):
        return late_running_page(case, study)
    if isinstance(study, TripSweep):
        return trip_sweep_page(study)
    if isinstance(case, TripCase):
        raise InputError("this study is of a case of lines, but the case is one of trips")
    if isinstance(study, Simulation):
        return simulation_page(case, study)
    return comparison_page(study) if isinstance(study, Comparison) else sweep_page(study)


def plans_folder(folder: Path, command: str) -> Path:
    return folder / f"{command}-plans"


def write_study(case: Case | TripCase, study: Study, folder: str | PathLike[str]) -> tuple[Path, ...]:
    """Write what `simulate`, `compare` or `sweep` returned: a page, CSV tables, and each run's case and plan.

    Returns what was written, the page first.
    """
    out, page = Path(folder), study_page(case, study)
    with locked(out, page.command):
        html = out / f"{page.command}.html"
        if isinstance(study, Transition):
            write_text(html, render_transition(study))
            write_workbook(transition_sheets(study), html.with_suffix(".xlsx"))
            return html, html.with_suffix(".xlsx"), *_write_tables_and_plans(page, out)
        write_text(html, render_page(case.name, page.subtitle, page.sections))
        return html, *_write_tables_and_plans(page, out)


def _write_tables_and_plans(page: StudyPage, out: Path) -> tuple[Path, ...]:
    plans = plans_folder(out, page.command)
    tables = {out / f"{table.name}.csv": table for table in page.tables}
    for path, table in tables.items():
        write_csv(table, path)
    heading = {"": f"Written by podline {page.command}, and replaced when it runs again."}
    for name, unplanned in page.unplanned.items():
        write_case(unplanned, plans / name, comments=heading, overwrite=True)
        (plans / name / PLAN_FILE).unlink(missing_ok=True)
    for name, run in page.runs.items():
        verdict = check_trips(run.case, run.plan) if isinstance(run, TripRun) else check(run.case, run.plan)
        if violations := verdict.violations:
            raise RuntimeError(f"the plan of '{run.name}' breaks a rule; please report it. {violations[0]}")
        write_case(run.case, plans / name, comments=heading, overwrite=True)
        write_plan(run.plan, plans / name / PLAN_FILE)
    return (*tables, *([plans] if page.runs or page.unplanned else []))
