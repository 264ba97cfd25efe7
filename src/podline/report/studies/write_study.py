"""Write a study's page, its tables and its plans into a folder."""

from os import PathLike
from pathlib import Path

from podline.analysis.simulation.simulate import Simulation
from podline.formats.atomic import write_text
from podline.formats.case_folder import write_case
from podline.formats.exports import write_csv
from podline.formats.folder_lock import locked
from podline.formats.plan_file import PLAN_FILE, write_plan
from podline.model.case import Case
from podline.model.check import check
from podline.report.page import render_page
from podline.report.studies.comparison_page import comparison_page
from podline.report.studies.parts import StudyPage
from podline.report.studies.simulation_page import simulation_page
from podline.report.studies.sweep_page import sweep_page
from podline.studies.compare import Comparison
from podline.studies.sweep import Sweep

Study = Simulation | Comparison | Sweep


def study_page(case: Case, study: Study) -> StudyPage:
    if isinstance(study, Simulation):
        return simulation_page(case, study)
    return comparison_page(study) if isinstance(study, Comparison) else sweep_page(study)


def plans_folder(folder: Path, command: str) -> Path:
    return folder / f"{command}-plans"


def write_study(case: Case, study: Study, folder: str | PathLike[str]) -> tuple[Path, ...]:
    """Write what `simulate`, `compare` or `sweep` returned: a page, CSV tables, and each run's case and plan.

    Returns what was written, the page first.
    """
    out, page = Path(folder), study_page(case, study)
    with locked(out, page.command):
        return _write_files(case, page, out)


def _write_files(case: Case, page: StudyPage, out: Path) -> tuple[Path, ...]:
    html, plans = out / f"{page.command}.html", plans_folder(out, page.command)
    write_text(html, render_page(case.name, page.subtitle, page.sections))
    tables = {out / f"{table.name}.csv": table for table in page.tables}
    for path, table in tables.items():
        write_csv(table, path)
    for name, run in page.runs.items():
        if violations := check(run.case, run.plan).violations:
            raise RuntimeError(f"the plan of '{run.name}' breaks a rule; please report it. {violations[0]}")
        heading = {"": f"Written by podline {page.command}, and replaced when it runs again."}
        write_case(run.case, plans / name, comments=heading, overwrite=True)
        write_plan(run.plan, plans / name / PLAN_FILE)
    return (html, *tables, *([plans] if page.runs else []))
