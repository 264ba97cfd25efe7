"""Boardings and alightings per stop over a period or a day."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from podline.formats.cells import DAY_MINUTES
from podline.formats.grids import ROW
from podline.formats.headers import header_key
from podline.formats.table import InputTable
from podline.importing.feeds.imported_route import ImportedRoute
from podline.importing.feeds.running_times import SegmentTimes, Timings
from podline.importing.known_columns import Inputs
from podline.importing.log import Log, counted
from podline.importing.ridership.balancing import balance, counts_from_loads, destinations, guessed_alightings, ratio
from podline.importing.ridership.files import ASSUMED_HEADWAY_MINUTES, GivenFile, Rides, headways
from podline.importing.ridership.keys import FILE, settled
from podline.importing.ridership.matching import StopMatch, match_stops, pass_by_number, stated_courses
from podline.importing.ridership.one_day import count_header, is_mean
from podline.importing.ridership.spreading import appeal, day_note, over_the_day, passings
from podline.importing.ridership.times import PART, SHARE, or_sample_day, periods
from podline.importing.ridership.visits import both_doors, drop_elsewhere, with_places
from podline.model.arrays import Floats
from podline.model.errors import InputError

_WHOLE_DAY_MINUTES = 18 * 60
_PERIOD = ("day", "course", "start", "end")
_UNEVEN_SHARE = 0.25


def locate_totals(table: InputTable, file: GivenFile, route: ImportedRoute, inputs: Inputs) -> pl.DataFrame:
    """Rows of day, course, start, end, position, on, off and load, with the `cell` and `seq` that tell them apart."""
    log, stated = inputs.log, stated_courses(table, route, file.course)
    match = match_stops(table, ["stop"], ["seq"], stated, route, inputs)
    if column := next(filter(table.filled, ("time", "start")), None):
        day, start, end = periods(table, column, route, inputs)
        table.refuse(start.is_null(), column, "is empty")
    else:
        day = table.dates("date") if table.filled("date") else pl.repeat(None, len(table), dtype=pl.Date, eager=True)
        start, end = (pl.repeat(float(minute), len(table), eager=True) for minute in (0, DAY_MINUTES))
    counts = {"on": both_doors(table, "boardings", log), "off": both_doors(table, "alightings", log)}
    for name, values in zip(("boardings", "alightings"), counts.values(), strict=True):
        if table.filled(name) and values.has_nulls():
            row = table.frame[ROW].filter(values.is_null())[0]
            log.warn(
                f"{table.name}, row {row}: {table.headers[name]} has no count, so nobody is taken for it "
                f"({counted(values.null_count(), 'such row')}); fill them in if riders are missing"
            )
    counts["load"] = table.numbers("load", blank=True, signed=True)
    frame = table.frame.select(
        ROW, PART, "direction", table.integers("seq", blank=True), or_sample_day(table, day),
        **{name: values * table.frame[SHARE] for name, values in counts.items()},
        start=start, end=end, cell=match.columns[0], course=stated,
    )  # fmt: skip
    frame = with_places(_with_courses(frame, table, match, route, log, file.course), match)
    frame = _for_all_trips(frame, table, route, log)
    log.passengers.read += float(frame["on"].sum())
    return _with_positions(drop_elsewhere(frame, table, log), route).drop("direction", "places")


def _with_courses(
    frame: pl.DataFrame, table: InputTable, match: StopMatch, route: ImportedRoute, log: Log, given: int | None
) -> pl.DataFrame:
    """A direction's rows belong to the course that has their stops, in their order, with boardings first."""
    if len(route.courses) == 1 or given is not None:
        return frame
    firsts = [{text: found[0] for text, found in each.items() if found} for each in match.positions]
    frame = frame.with_columns(
        pl.col("cell").replace_strict(each, default=None, return_dtype=pl.Int64).alias(f"at_{course}")
        for course, each in enumerate(firsts)
    )
    if table.filled("direction"):
        chosen = {label: _likeliest_course(rows) for (label,), rows in frame.group_by("direction") if label}
        if len(chosen) == 2 and len(set(chosen.values())) == 1:
            raise InputError(
                f"{table.name}: both of its directions, {' and '.join(sorted(chosen))}, seem to be "
                f"{route.course_name(min(chosen.values()))}; call them up and down"
            )
        if frame["course"].has_nulls():
            meanings = ", ".join(f"'{label}' is {route.course_name(at)}" for label, at in sorted(chosen.items()))
            log.note("read", f"by its stops and counts, in {table.name} {meanings}")
        frame = frame.with_columns(
            course=pl.col("direction").replace_strict(chosen, default=None, return_dtype=pl.Int64)
        )
    both = pl.col("course").is_null() & pl.col("at_0").is_not_null() & pl.col("at_1").is_not_null()
    shared = frame.filter(both)
    frame = frame.filter(~both).with_columns(pl.col("course").fill_null(pl.col("at_0").is_null().cast(pl.Int64)))
    ahead = [len(course) - 1 - pl.col(f"at_{at}") for at, course in enumerate(route.courses)]
    behind = [pl.col(f"at_{at}") for at in (0, 1)]
    if inner := shared.filter(ahead[0] > 0, behind[0] > 0)["cell"].n_unique():
        log.warn(
            f"{table.name} has no direction for {counted(inner, 'stop')} served both ways, so riders there are shared "
            "by how much of the line lies ahead; --column direction=HEADER names a column that says"
        )
    halves = [
        shared.with_columns(
            pl.col("on") * (ahead[at] / (ahead[0] + ahead[1])).fill_nan(0.5),
            pl.col("off") * (behind[at] / (behind[0] + behind[1])).fill_nan(0.5),
            pl.col("load") / 2,
            course=pl.lit(at, pl.Int64),
        )
        for at in (0, 1)
    ]
    return pl.concat([frame, *halves]).drop("at_0", "at_1")


def _likeliest_course(rows: pl.DataFrame) -> int:
    def merit(course: int) -> tuple[float, ...]:
        at = pl.col(f"at_{course}")
        found, order, lead, row_order = rows.select(
            found=at.is_not_null().mean(),
            order=pl.corr(at, "seq"),
            lead=((at * pl.col("off")).sum() / pl.sum("off") - (at * pl.col("on")).sum() / pl.sum("on")) / at.max(),
            rows=pl.corr(at, ROW),
        ).fill_nan(None).fill_null(0).row(0)  # fmt: skip
        return round(found * 3), round(order), rows["course"][0] == course and lead > -0.1, found, lead, row_order

    return max((0, 1), key=merit)


def _for_all_trips(frame: pl.DataFrame, table: InputTable, route: ImportedRoute, log: Log) -> pl.DataFrame:
    """Means of one trip, times the trips of the period."""
    header, counts = count_header(table), pl.col("on", "off", "load")
    if table.filled("trips") and is_mean(table) and not re.search("total|daily", header_key(header)):
        log.note("assumed", f"{header} is a mean of one trip, and is multiplied by {table.headers['trips']}")
        stated = pl.DataFrame([table.frame[ROW], table.numbers("trips")]).unique(ROW)
        return frame.join(stated, on=ROW, how="left").with_columns(counts * pl.col("trips")).drop("trips")
    if "trip" not in header_key(header).replace("totaltrips", "").removesuffix("trips"):
        return frame
    if route.timetable is None:
        raise InputError(
            f"{table.name}: {header} is a mean of one trip; give the trips with --gtfs or --column trips=HEADER"
        )
    log.note("assumed", f"{header} is a mean of one trip, and is multiplied by the timetable's trips in the period")
    starts = [np.fmin.reduce(route.timetable.on(at).minutes, axis=1) for at in range(len(route.courses))]
    keys = frame.select("course", "start", "end").unique()
    trips = pl.Series([((starts[at] - start) % DAY_MINUTES < end - start).sum() for at, start, end in keys.rows()])
    frame = frame.join(keys.with_columns(trips=trips), on=keys.columns, how="left")
    return frame.with_columns(counts * pl.col("trips")).drop("trips")


def _with_positions(frame: pl.DataFrame, route: ImportedRoute) -> pl.DataFrame:
    """Where a course passes a stop twice and no number says which pass is meant, people board at the first."""
    places, numbered = pl.col("places").list, pass_by_number(frame, route)
    frame = frame.with_columns(position=pl.when(places.len() == 1).then(places.first()).otherwise(numbered))
    unsure = frame.filter(pl.col("position").is_null()).sort(ROW)
    turn = pl.int_range(pl.len()).over(*_PERIOD, PART, "cell")
    in_turn = pl.len().over(*_PERIOD, PART, "cell") == places.len()
    once = unsure.filter(~in_turn)
    return pl.concat(
        [
            frame.drop_nulls("position"),
            unsure.filter(in_turn).with_columns(position=places.get(turn)),
            once.with_columns(pl.col("off") * 0, position=places.first()),
            once.with_columns(pl.col("on", "load") * 0, position=places.last()),
        ]
    )


def keyed_totals(frame: pl.DataFrame, tables: Sequence[InputTable], inputs: Inputs) -> pl.DataFrame:
    key = [*_PERIOD, "position", "cell"]
    frame = settled(frame, key, ["on", "off", "load"], tables, inputs, what="stop and period")
    stop = ["day", "course", "position"]
    spans = frame.unique([*stop, "start", "end"]).sort("start", "end")
    overlapping = spans.filter(pl.col("start") < pl.col("end").cum_max().shift(1).over(stop) - 1).sort(FILE, ROW)
    if overlapping.height:
        inputs.log.warn(
            f"{tables[overlapping[FILE][0]].name}, row {overlapping[ROW][0]}: its period overlaps another of the same "
            "stop, and both are counted; --where COLUMN!=VALUE leaves one out"
        )
    return frame


class Totals:
    """Each period is treated as one trip: the loads are its running sums along the line."""

    flows_estimated = True

    def __init__(self, frame: pl.DataFrame, days: list[date], route: ImportedRoute, inputs: Inputs) -> None:
        self.days, self._route, self._log = days, route, inputs.log
        number = pl.col("day").replace_strict(days, range(len(days)), default=None, return_dtype=pl.Int64)
        self._frame = frame.with_columns(number).drop_nulls("day")

    def timings(self, course: int) -> list[Timings]:
        return []

    def departures(self, course: int, times: list[SegmentTimes]) -> Floats | None:
        return None

    def _by_stop(self, course: int, column: str) -> Floats:
        rows = self._frame.filter(course=course)
        size = len(self._route.courses[course])
        return np.bincount(rows["position"].to_numpy(), rows[column].fill_null(0).to_numpy(), size).astype(float)

    def rides(self, course: int, times: list[SegmentTimes]) -> Iterator[Rides]:
        rows = self._frame.filter(course=course).sort(_PERIOD).with_columns(index=pl.struct(_PERIOD).rle_id())
        if not rows.height:
            return
        day, start, end = (
            rows.unique("index", maintain_order=True)[name].to_numpy() for name in ("day", "start", "end")
        )
        on, off = self._balanced(rows, course, (len(day), len(times) + 1))
        leaving = balance(on, off, np.full(len(day), len(times))).leaving
        whole = end - start >= _WHOLE_DAY_MINUTES
        how = (
            day_note(self._route)
            if whole.any()
            else "a period's riders come evenly over that part of it which has service"
        )
        self._log.note("assumed", how)
        for origin in range(len(times)):
            riders, passing = on[:, origin, None] * destinations(leaving, origin), passings(self._route, course, origin)
            period, later = np.nonzero((riders > 0) & ~whole[:, None])
            first, last = _in_service(start[period], end[period], passing)
            yield Rides(origin, day[period], origin + 1 + later, first, last, riders[period, later])
            first, last, share = over_the_day(passing)
            for at in np.flatnonzero(whole & (on[:, origin] > 0)):
                days = np.full(len(share), day[at])
                yield Rides(origin, days, days, first, last, share * on[at, origin], riders[at] / on[at, origin])

    def _balanced(self, rows: pl.DataFrame, course: int, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        log, name = self._log, self._route.course_name(course)
        on, off, load = np.zeros((3, *shape))
        for values, column in ((on, "on"), (off, "off"), (load, "load")):
            np.add.at(
                values, (rows["index"].to_numpy(), rows["position"].to_numpy()), rows[column].fill_null(0).to_numpy()
            )
        log.drop(float(on[:, -1].sum()), f"who boarded at the last stop of {name}")
        on[:, -1] = off[:, 0] = load[:, -1] = 0
        if rows["on"].null_count() == rows.height:
            if load.any():
                on, off = counts_from_loads(load.clip(0), on, off)
                log.note("assumed", f"the loads of {name} are of all buses of a period together")
            else:
                on = guessed_alightings(off[:, ::-1], np.ones(shape))[:, ::-1]
            log.add(float(on.sum()), f"to {name} as boardings that the loads or alightings imply")
        boarded, alighted = on.sum(axis=1), off.sum(axis=1)
        if (only_on := (boarded > 0) & (alighted == 0)).any():
            boardings = [self._by_stop(at, "on") for at in range(len(self._route.courses))]
            draw, source = appeal(self._route, course, off.sum(axis=0), boardings)
            off[only_on] = guessed_alightings(on[only_on], np.tile(draw, (only_on.sum(), 1)))
            how = (
                f"of {name} without alightings: riders got off {source.replace('on the other trips', 'in the others')}"
            )
            log.count("assumed", only_on.sum(), "period", how)
        excess = np.abs(boarded - alighted) * ~only_on
        differ = f"of {name} whose boardings and alightings differ by {counted(excess.sum(), 'passenger')}"
        log.count("repaired", (excess > 0.01).sum(), "period", f"{differ}, balanced: alightings scaled to boardings")
        if alighted.any() and abs(boarded.sum() - alighted.sum()) > _UNEVEN_SHARE * boarded.sum():
            log.doubt(
                f"{boarded.sum():,.0f} board {name} and {alighted.sum():,.0f} alight; the boardings are trusted. "
                "--column boardings= trusts the alightings instead"
            )
        return on, off * ratio(boarded, off.sum(axis=1))[:, None]


def _in_service(start: Floats, end: Floats, passing: Floats) -> tuple[Floats, Floats]:
    """Each period without the time before the first bus's headway and after the last bus, if any of it is left."""
    if not len(passing):
        return start, end
    opens, closes = passing[0] - headways(passing, ASSUMED_HEADWAY_MINUTES)[0], passing[-1]
    first, last = np.maximum(start, opens), np.minimum(end, closes)
    served = last - first >= np.minimum(15, (end - start) / 2)
    return np.where(served, first, start), np.where(served, last, end)
