"""The files that make up a report."""

from collections.abc import Collection
from dataclasses import dataclass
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
TODS = "plan-tods.zip"
TRIP_TABLES = {
    name: f"plan-{name}.csv"
    for name in (
        *("summary", "buses", "blocks", "activities", "trips", "chargers", "charging", "power", "night"),
        *("budget", "costs", "todays-blocks", "assumptions"),
    )
}


@dataclass(frozen=True)
class Report:
    files: tuple[Path, ...]
    """The page first."""
    warnings: tuple[str, ...]
    """Where the model flatters the plan."""
    notes: tuple[str, ...]
    """What the GTFS feed had to make up, or why there is none."""


def remove_report(folder: str | PathLike[str], keep: Collection[Path] = ()) -> None:
    """Remove what an earlier report left in the folder, which would pass for a newer plan's."""
    faults = []
    for path in (Path(folder) / name for name in (PAGE, WORKBOOK, FEED, TODS, *(TABLES | TRIP_TABLES).values())):
        if path not in keep:
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                faults.append(f"{path}: is out of date but cannot be removed: {error.strerror}")
    if faults:
        raise InputError("\n  ".join(faults))
