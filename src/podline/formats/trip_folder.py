"""A case of trips as a folder of `case.toml` and tables."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from podline.children.forks import safe_after_fork
from podline.formats import trip_tables
from podline.formats.case_files import SETTINGS_FILE, CaseFiles, file_names, folder_of
from podline.formats.case_toml import SettingsFile, trip_settings_text
from podline.formats.sources import Reading
from podline.model.errors import InputError
from podline.model.settings import SettingError, parse_table
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_review import trip_case_warnings
from podline.model.trips.trip_settings import TripSettings

FEED_FILE = "feed.zip"
"""In an imported case: the agency's own rows for its trips."""
HUB_STOPS_FILE = "hub_stops.csv"
"""In an imported case: `hub, stop_id`."""
TRIP_CASE_FILES = (*file_names(trip_tables.TRIP_COLUMNS), FEED_FILE, HUB_STOPS_FILE)


def holds_trips(folder: Path, encoding: str | None) -> bool:
    """A case of lines may have a `trips.csv` of its owner's lying in it, so with stops the format decides."""
    files = CaseFiles(folder, file_names(["trips", "stops"]))
    if files.has("trips") != files.has("stops"):
        return files.has("trips")
    return SettingsFile(folder / SETTINGS_FILE, Reading(encoding)).data().get("format") == 2


@safe_after_fork
def read_trip_case(path: str | PathLike[str], *, encoding: str | None = None) -> TripCase:
    """Read a case of trips from its folder. This is `read_case` for programs whose types are checked."""
    folder, reading = folder_of(path), Reading(encoding)
    files, file = CaseFiles(folder, TRIP_CASE_FILES), SettingsFile(folder / SETTINGS_FILE, reading)
    trips_file = files.table("trips")
    if not trips_file.exists():
        raise InputError(f"{folder}: has no trips.csv, which a case of trips needs")
    try:
        settings = parse_table(TripSettings, file.data())
    except SettingError as error:
        raise file.located(error) from None
    trips = trip_tables.read_trips(trips_file, settings, reading)
    links = trip_tables.read_links(files.table("links"), reading) if files.has("links") else ()
    places, names = trip_tables.read_hubs(files.table("hubs"), reading) if files.has("hubs") else ({}, {})
    try:
        case = TripCase(settings, trips, links, places=places, hub_names=names, folder=folder.absolute())
    except SettingError as error:
        raise file.located(error) from None
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    return replace(case, notes=(*reading.notes, *trip_case_warnings(case)))


def write_trip_case(case: TripCase, files: CaseFiles, comments: Mapping[str, str], overwrite: bool) -> None:
    contents = {f"{kind}.csv": text.encode() for kind, text in trip_tables.table_texts(case).items()}
    for name in (FEED_FILE, HUB_STOPS_FILE):
        if case.folder and (source := case.folder / name).is_file():
            try:
                contents[name] = source.read_bytes()
            except OSError as error:
                raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    files.write(trip_settings_text(case.settings, comments), contents, overwrite)
