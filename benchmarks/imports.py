"""Time and memory of `podline import` on a generated feed, journeys and stop visits.

    python benchmarks/imports.py [--rows 5000000] [--against SRC]

Each import runs as its own process, from start to written case. Exits with 1 if one takes 30 s or 2 GB, or over
1.2 times the CPU time of the version whose sources are in SRC.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

STOPS = 50
TRIPS_PER_ROUTE = 400
DAYS = 28
LIMIT_SECONDS, LIMIT_GB, LIMIT_RATIO = 30, 2, 1.2
MONDAY = datetime(2024, 6, 3)


def stop_id(route: pl.Expr, position: pl.Expr) -> pl.Expr:
    return pl.format("stop-{}-{}", route, position)


def write_feed(path: Path, stop_times: int) -> None:
    """Routes of 50 stops a direction, each with 400 trips a day."""
    trips = pl.select(trip=pl.int_range(max(stop_times // STOPS, TRIPS_PER_ROUTE))).with_columns(
        route_id=pl.col("trip") // TRIPS_PER_ROUTE,
        direction_id=pl.col("trip") % 2,
        trip_id=pl.format("weekday-trip-{}", "trip"),
        service_id=pl.lit("daily"),
    )
    order = pl.select(stop_sequence=pl.int_range(STOPS))
    position = pl.when(direction_id=0).then("stop_sequence").otherwise(STOPS - 1 - pl.col("stop_sequence"))
    second = 5 * 3600 + pl.col("trip") % TRIPS_PER_ROUTE // 2 * 300 + pl.col("stop_sequence") * 75
    clock = pl.time(second // 3600, second // 60 % 60, second % 60).dt.to_string("%H:%M:%S")
    routes = trips.select("route_id").unique().sort("route_id")
    tables = {
        "routes": routes.with_columns(route_short_name="route_id", route_type=3),
        "trips": trips.drop("trip"),
        "stops": routes.join(order, how="cross").select(
            stop_id=stop_id(pl.col("route_id"), pl.col("stop_sequence")),
            stop_name=pl.format("Street {} at {}", "route_id", "stop_sequence"),
            stop_lat=50 + pl.col("route_id") / 1000,
            stop_lon=4 + pl.col("stop_sequence") / 180,
        ),
        "stop_times": trips.join(order, how="cross").select(
            "trip_id",
            "stop_sequence",
            arrival_time=clock,
            departure_time=clock,
            stop_id=stop_id(pl.col("route_id"), position),
            shape_dist_traveled=pl.col("stop_sequence") * 420.5,
        ),
        "calendar_dates": pl.DataFrame({"service_id": ["daily"], "date": ["20240604"], "exception_type": [1]}),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, table in tables.items():
            archive.writestr(f"{name}.txt", table.write_csv())


def write_journeys(path: Path, rows: int) -> None:
    """Journeys on route 0 over four weeks, each with a time stamp to the second."""
    random = np.random.default_rng(0)
    origin = random.integers(STOPS, size=rows)
    journeys = pl.DataFrame(
        {
            "origin": origin,
            "destination": (origin + random.integers(1, STOPS, size=rows)) % STOPS,
            "second": random.integers(DAYS, size=rows) * 86_400 + random.integers(6 * 3600, 21 * 3600, size=rows),
        }
    )
    journeys.select(
        card=pl.int_range(pl.len()),
        boarding_stop=stop_id(pl.lit(0), pl.col("origin")),
        alighting_stop=stop_id(pl.lit(0), pl.col("destination")),
        boarding_time=(pl.lit(MONDAY) + pl.duration(seconds="second")).dt.to_string("%Y-%m-%d %H:%M:%S"),
    ).write_csv(path)


def write_visits(path: Path, feed: Path) -> None:
    """Counts at every stop of every trip of route 0, over four weeks."""
    with zipfile.ZipFile(feed) as archive:
        calls = pl.read_csv(archive.read("stop_times.txt")).select("trip_id", "stop_id", "departure_time")
    days = pl.select(service_date=pl.lit(MONDAY.date()) + pl.duration(days=pl.int_range(DAYS)))
    on, off = np.random.default_rng(0).poisson(1, (2, DAYS * calls.height))
    days.join(calls, how="cross").with_columns(boardings=on, alightings=off).write_csv(path)


def write_inputs(folder: Path, rows: int) -> None:
    write_feed(folder / "large.zip", rows)
    write_feed(folder / "small.zip", 0)
    write_journeys(folder / "journeys.csv", rows)
    write_visits(folder / "visits.csv", folder / "small.zip")


def usage_of(arguments: list[object], sources: Path | None = None) -> tuple[float, float, float]:
    """Seconds, CPU seconds and peak GB."""
    command = [sys.executable, "-c", "from podline.cli.app import main; main()", "import", *map(str, arguments)]
    environment = os.environ | ({"PYTHONPATH": str(sources)} if sources else {})
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command[3:])}")
    gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, gigabytes


def measure(label: str, arguments: list[object], against: Path | None) -> bool:
    seconds, cpu_seconds, gigabytes = usage_of(arguments)
    ratio = cpu_seconds / usage_of(arguments, against)[1] if against else 0
    met = seconds < LIMIT_SECONDS and gigabytes < LIMIT_GB and ratio <= LIMIT_RATIO
    figures = f"{seconds:.1f} | {cpu_seconds:.1f} | {gigabytes:.2f} | {f'{ratio:.2f}' if against else ''}"
    print(f"| {label} | {figures} | {'met' if met else 'MISSED'} |", flush=True)
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--against", type=Path)
    rows, against = vars(parser.parse_args()).values()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a process of its own, because a child's peak memory starts from its parent's.
        writer = multiprocessing.get_context("spawn").Process(target=write_inputs, args=(folder, rows))
        writer.start()
        writer.join()
        print("| Input | Seconds | CPU seconds | Peak GB | CPU ratio | Target |\n|---|---|---|---|---|---|")
        riders = ["--gtfs", folder / "small.zip", "--days", "all", "--ridership"]
        inputs = {
            f"{rows:,} stop times": ["--gtfs", folder / "large.zip"],
            f"{rows:,} journeys": [*riders, folder / "journeys.csv"],
            f"{DAYS * TRIPS_PER_ROUTE * STOPS:,} stop visits": [*riders, folder / "visits.csv"],
        }
        common = ["--route", 0, "--out", folder / "case", "--force"]
        met = [measure(label, [*arguments, *common], against) for label, arguments in inputs.items()]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
