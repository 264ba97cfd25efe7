"""TIDES keeps a trip's route, vehicle, id in the timetable, type and cancellation in `trips_performed.csv`."""

import polars as pl

from podline.formats.sources import Source
from podline.formats.table import InputTable, read_table
from podline.importing.known_columns import COUNTS, Inputs
from podline.importing.log import listed

CANCELLED = ["1", "2", "canceled", "cancelled"]
"""The numbers are those of GTFS-ride."""
_TAKEN = {"route": "route_id", "direction": "direction_id", "vehicle": "vehicle_id", "trip": "trip_id_scheduled"}
_COLUMNS = {
    "service_date": ["service_date", "date"],
    "trip_type": ["trip_type", "in_service"],
    **{name: [name] for name in ("trip_id_performed", "schedule_relationship", *_TAKEN.values())},
}
"""The second headers are those of drafts."""
_IN_SERVICE = ["in service", "in passenger service", "na", "nan"]


def with_trips_performed(table: InputTable, source: Source, inputs: Inputs) -> tuple[InputTable, pl.DataFrame]:
    """The rows of trips that ran in service, and the `day` and `trip` of those that were cancelled."""
    log = inputs.log
    performed = read_table(source, _COLUMNS, inputs.reading, required=["service_date", "trip_id_performed"])
    trips = performed.frame.select(
        performed.dates("service_date").alias("day"),
        "trip_id_performed",
        "trip_type",
        pl.col(*_TAKEN.values()).replace(["NA", "NaN"], None),
        cancelled=pl.col("schedule_relationship").str.to_lowercase().is_in(CANCELLED[2:]).fill_null(False),
        empty=~pl.col("trip_type").str.to_lowercase().is_in(_IN_SERVICE).fill_null(True),
    ).unique(["day", "trip_id_performed"], keep="last", maintain_order=True)
    visits = pl.DataFrame({"day": table.dates("date"), "trip_id_performed": table.frame["trip"]})
    about = visits.join(trips, on=visits.columns, how="left", maintain_order="left")
    for column, header in _TAKEN.items():
        if about[header].null_count() < about.height:
            table = table.with_column(column, about[header].fill_null(table.frame[column]), header)
    log.count("read", trips.height, "trip", f"of {performed.name}, for their routes, types and cancellations")
    log.count("assumed", about["cancelled"].null_count(), "row", f"of trips not in {performed.name}, kept")
    empty = about["empty"].fill_null(False)
    left_out = about.filter(empty).unique(visits.columns)
    riders = table.frame.filter(empty).select(pl.col("boardings", "boardings_2").cast(pl.Float64, strict=False).sum())
    why = f"not in service ({listed(sorted(left_out['trip_type'].unique()))}), with {sum(riders.row(0)):,.0f} boardings"
    log.count("dropped", left_out.height, "trip", f"of {performed.name} {why}")
    ridden = pl.any_horizontal(pl.col(*COUNTS).cast(pl.Float64, strict=False) > 0).fill_null(False)
    ran = ~pl.lit(about["cancelled"].fill_null(False)) | ridden.any().over("date", "trip", "vehicle")
    cancelled = trips.filter("cancelled").select("day", trip=pl.coalesce("trip_id_scheduled", "trip_id_performed"))
    return table.where(ran & ~pl.lit(empty)), cancelled
