"""Write the report of a case of trips, its tables and its feeds into a folder."""

from pathlib import Path

from podline.children.forks import safe_after_fork
from podline.formats.atomic import write_text
from podline.formats.block_export import write_block_feed
from podline.formats.exports import write_csv, write_workbook
from podline.formats.tods_export import write_tods
from podline.formats.trip_feed import NoFeedError, trip_feed
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.report import file_names as files
from podline.report.file_names import Report
from podline.report.trips.trip_findings import TripFindings
from podline.report.trips.trip_page import render_trip_report
from podline.report.trips.trip_sheets import trip_sheets
from podline.report.trips.trip_text import trip_cautions


def write_trip_report(findings: TripFindings, out: Path) -> Report:
    page, workbook = out / files.PAGE, out / files.WORKBOOK
    cautions, (feeds, notes) = trip_cautions(findings), _write_feeds(findings.case, findings.plan, out)
    write_text(page, render_trip_report(findings, cautions, notes))
    sheets = trip_sheets(findings)
    tables = [out / files.TRIP_TABLES[sheet.name] for sheet in sheets]
    for sheet, path in zip(sheets, tables, strict=True):
        write_csv(sheet, path)
    write_workbook(sheets, workbook)
    written = (page, workbook, *feeds, *tables)
    files.remove_report(out, keep=written)
    return Report(written, tuple(map(str, cautions)), tuple(notes))


@safe_after_fork
def _write_feeds(case: TripCase, plan: Plan, out: Path) -> tuple[list[Path], list[str]]:
    """Those that can be written, and the notes on them."""
    gtfs, tods = out / files.FEED, out / files.TODS
    try:
        feed = trip_feed(case)
    except NoFeedError as cause:
        return [], [f"no GTFS or TODS feed is written: {cause}"]
    notes = [*feed.notes, *write_block_feed(plan, feed, gtfs)]
    try:
        write_tods(case, plan, feed, tods)
    except NoFeedError as cause:
        return [gtfs], [*notes, f"no TODS feed is written: {cause}"]
    return [gtfs, tods], notes
