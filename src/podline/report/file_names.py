"""The files that make up a report."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path

from podline.model.errors import InputError

# No file of a case, and no usual name of an agency's own data, starts with "plan-"; so the folder may be the case's.
PAGE, WORKBOOK, FEED = "report.html", "plan-tables.xlsx", "plan-gtfs.zip"
TABLES = {
    name: f"plan-{name}.csv"
    for name in (
        *("trips", "timetable", "duties", "couplings", "charging", "costs"),
        *("budget", "lines", "headways", "units", "blocks", "hubs", "night"),
    )
}


def remove_report(folder: str | PathLike[str], keep: Collection[Path] = ()) -> None:
    """Remove what an earlier report left in the folder, which would pass for a newer plan's."""
    faults = []
    for path in (Path(folder) / name for name in (PAGE, WORKBOOK, FEED, *TABLES.values())):
        if path not in keep:
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                faults.append(f"{path}: is out of date but cannot be removed: {error.strerror}")
    if faults:
        raise InputError("\n  ".join(faults))
