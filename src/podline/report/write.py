"""Write a plan's report, its tables and its GTFS feed into a folder."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from podline.formats.atomic import write_text
from podline.formats.exports import write_csv, write_workbook
from podline.formats.gtfs_export import has_coordinates, write_gtfs
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.report.cautions import cautions_of
from podline.report.document import render_report
from podline.report.findings import Findings, examine
from podline.report.tables import stop_grids, tables_of

# No file of a case, and no usual name of an agency's own data, starts like this; so the folder may be the case's.
_PREFIX = "plan-"


@dataclass(frozen=True)
class Report:
    files: tuple[Path, ...]
    """The page first."""
    warnings: tuple[str, ...]
    """Where the model flatters the plan."""
    notes: tuple[str, ...]
    """What the GTFS feed had to make up, or why there is none."""


def write_report(case: Case, plan: Plan, folder: str | PathLike[str]) -> Report:
    """Write `report.html`, the tables as CSV files and as one workbook and, given coordinates, a GTFS feed.

    A plan that breaks a rule raises `InputError`, and nothing is written.
    """
    out, findings = Path(folder), examine(case, plan)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file, but the report needs a folder")
    page, workbook, feed = out / "report.html", out / f"{_PREFIX}tables.xlsx", out / f"{_PREFIX}gtfs.zip"
    cautions, notes = cautions_of(findings), _write_feed(findings, feed)
    write_text(page, render_report(findings, cautions, notes))
    tables = {out / f"{_PREFIX}{table.name}.csv": table for table in tables_of(findings)}
    for path, table in tables.items():
        write_csv(table, path)
    # The grids say what the long timetable does, in a fraction of the cells.
    write_workbook(
        [*stop_grids(findings), *(table for table in tables.values() if table.name != "timetable")], workbook
    )
    files = (page, workbook, *tables, *([feed] if feed.exists() else []))
    return Report(files, tuple(map(str, cautions)), tuple(notes))


def _write_feed(findings: Findings, path: Path) -> list[str]:
    if findings.trips and has_coordinates(findings.case.line):
        return write_gtfs(findings.case, findings.trips, path)
    try:
        path.unlink(missing_ok=True)  # an earlier plan's feed would pass for this one's
    except OSError as error:
        raise InputError(f"{path}: is out of date but cannot be removed: {error.strerror}") from None
    cause = "it needs lat and lon for every stop" if findings.trips else "the plan has no trips"
    return [f"no GTFS feed is written: {cause}"]
