"""Write a plan's report, its tables and its GTFS feed into a folder."""

from os import PathLike
from pathlib import Path

from podline.formats.atomic import write_text
from podline.formats.exports import LongTable, OutputTable, write_csv, write_workbook
from podline.formats.gtfs_export import has_coordinates, write_gtfs
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.report import file_names as files
from podline.report.document import render_report
from podline.report.file_names import Report as Report
from podline.report.findings import Findings, examine
from podline.report.tables import plan_tables as tables
from podline.report.tables.summary_tables import totals_of
from podline.report.text.cautions import cautions_of
from podline.report.trips.trip_findings import examine_trips
from podline.report.trips.write_trip_report import write_trip_report


def write_report(case: Case | TripCase, plan: Plan, folder: str | PathLike[str]) -> Report:
    """Write `report.html`, the tables as CSV files and as one workbook and, given coordinates, a GTFS feed.

    A case of trips gets a TODS feed too. A plan that breaks a rule raises `InputError`, and nothing is written.
    """
    out = Path(folder)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file, but the report needs a folder")
    if isinstance(case, TripCase):
        return write_trip_report(examine_trips(case, plan), out)
    findings = examine(case, plan)
    page, workbook, feed = out / files.PAGE, out / files.WORKBOOK, out / files.FEED
    cautions, (has_feed, notes) = cautions_of(findings), _write_feed(findings, feed)
    if tables.grids_are_cut(findings):
        notes.append(f"the workbook's timetables show only the hubs; {files.TABLES['timetable']} has every stop")
    write_text(page, render_report(findings, cautions, notes))
    sheets = [*tables.tables_of(findings), *totals_of(findings)]
    by_name: dict[str, OutputTable | LongTable] = {table.name: table for table in sheets}
    by_name["timetable"] = tables.long_timetable(findings)
    for name, file in files.TABLES.items():
        write_csv(by_name[name], out / file)
    # The grids say what the long timetable does, in a fraction of the cells.
    write_workbook([*tables.stop_grids(findings), *sheets], workbook)
    written = (page, workbook, *(out / file for file in files.TABLES.values()), *([feed] if has_feed else []))
    files.remove_report(out, keep=written)
    return Report(written, tuple(map(str, cautions)), tuple(notes))


def _write_feed(findings: Findings, path: Path) -> tuple[bool, list[str]]:
    """Whether there is one, and the notes on it."""
    if findings.trips and all(map(has_coordinates, findings.case.lines)):
        return True, write_gtfs(findings.case, findings.trips, path)
    cause = "it needs lat and lon for every stop" if findings.trips else "the plan has no trips"
    return False, [f"no GTFS feed is written: {cause}"]
