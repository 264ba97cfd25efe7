"""The tables of a transition study. Each holds numbers, so that the page and the workbook show the same."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from podline.analysis.trips.bus_blocks import bus_blocks
from podline.analysis.trips.investment import fleet_of, investment_in
from podline.formats.exports import Cell, Clock, OutputTable, figure
from podline.report.studies.parts import NOTHING
from podline.report.tables.page_tables import PageTable
from podline.report.text.numbers import amount, board_clock, listed
from podline.studies.transition.ownership import Ownership, operation
from podline.studies.transition.scenarios import NEW_DIESEL, TODAY
from podline.studies.transition.transition import HARD_DAY, HARD_DAY_KEEPING, Transition
from podline.studies.trip_pool import TripRun

_BEFORE_NO_BREAK = re.compile(r"(\d|^Phase) ")
_INVESTMENT_KINDS = {"buses": "Buses", "spares": "Spare buses", "posts": "Chargers", "sites": "Grid connections"}
_YEARLY_KINDS = {
    "drivers": "Drivers",
    "upkeep": "Upkeep",
    "fuel": "Fuel",
    "electricity": "Electricity",
    "demand_charge": "Demand charge",
    "road_charges": "Fees for charging on the road",
}


class TableColumn(NamedTuple):
    label: str
    style: str = ""
    """How the page formats a number; as an amount of money if empty."""


@dataclass(frozen=True)
class FigureTable:
    name: str
    """That of its sheet."""
    columns: Sequence[TableColumn]
    rows: Sequence[Sequence[Cell]]
    words: int = 1
    """The leading columns that hold text."""

    def sheet(self) -> OutputTable:
        rows = [[figure(cell, 3) if isinstance(cell, float) else cell for cell in row] for row in self._full_rows()]
        return OutputTable(self.name, [column.label for column in self.columns], rows)

    def shown(self) -> PageTable:
        rows = [list(map(_cell_text, row, self.columns)) for row in self._full_rows()]
        return PageTable([column.label for column in self.columns], rows, self.words)

    def only(self, *first_cells: str) -> "FigureTable":
        """The rows that begin with these, in this order."""
        return replace(self, rows=[row for first in first_cells for row in self.rows if row[0] == first])

    def _full_rows(self) -> list[list[Cell]]:
        return [[*row, *[None] * (len(self.columns) - len(row))] for row in self.rows]


def _cell_text(cell: Cell, column: TableColumn) -> str:
    if isinstance(cell, Clock):
        return board_clock(cell.minutes)
    if cell is None or isinstance(cell, str):
        return NOTHING if cell is None else _BEFORE_NO_BREAK.sub("\\1\u00a0", cell)
    if not column.style:
        return amount(cell)
    text = format(cell, column.style)
    return text.replace("-", "−") if text.strip("+-0.") else text.lstrip("+-")


def _counts(*labels: str) -> list[TableColumn]:
    return [TableColumn(label, ",.0f") for label in labels]


_RUN, _COST, _GAP = TableColumn("Run"), TableColumn("Cost a day"), TableColumn("Gap, %", ".1f")
_AGAINST_TODAY = TableColumn("Against today", "+,.0f")


def fleet_text(buses: Mapping[str, int]) -> str:
    return listed([f"{count:,} {name}" for name, count in sorted(buses.items()) if count]) or "none"


def missing_text(study: Transition, name: str) -> str:
    """Why that run has no figures."""
    if name in study.no_plan:
        return "no plan exists (proven)" if study.no_plan[name].proven else "no plan found (not proven)"
    return "the run failed"


def new_posts(run: TripRun, at_depots: bool) -> int:
    return sum(count for hub, count in run.plan.posts.items() if run.case.hubs[hub].depot == at_depots)


def grid_kw(run: TripRun) -> float:
    """The connections of all places together."""
    return sum(load.highest_kw for load in run.audit.loads.values())


def battery_buses(run: TripRun) -> dict[str, int]:
    return {name: count for name, count in fleet_of(run.plan).items() if run.case.settings.types[name].has_battery}


def battery_investment(run: TripRun) -> float:
    """In battery buses, their spares and their chargers."""
    return investment_in(run.case, battery_buses(run), run.plan.posts).total


def battery_km_percent(run: TripRun) -> float:
    """Of the km in service."""
    duties = run.audit.duties
    km = sum(duty.trip_km for duty in duties)
    return 100 * sum(duty.trip_km for duty in duties if duty.bus.has_battery) / km if km else 0.0


def best_of(study: Transition, **wanted: object) -> TripRun | None:
    """The cheapest battery run whose option has these values; the recommended one if it has them."""
    fitting = [option for option in study.options if all(getattr(option, key) == wanted[key] for key in wanted)]
    runs = [study.runs[each.name] for each in sorted(fitting, key=lambda each: each.demands) if each.name in study.runs]
    return min(runs, key=lambda run: (run is not study.recommended, run.summary.cost), default=None)


def fleet_label(study: Transition, name: str) -> str:
    """A run's name where it stands beside those on diesel."""
    option = next((option for option in study.options if option.name == name), None)
    return name if option is None else f"Batteries, {'kept' if option.keep_blocks else 'new'} blocks"


def _against_today(study: Transition, run: TripRun) -> int | None:
    return run.plan.fleet - study.today.plan.fleet if study.today else None


def _difference(study: Transition, run: TripRun, base: TripRun | None) -> list[Cell]:
    if base is None or base is run or not base.summary.cost:
        return [None, None]
    return [100 * (run.summary.cost / base.summary.cost - 1), str(study.evidence(run.name, base.name))]


def day_table(study: Transition) -> FigureTable:
    """Diesel and batteries, each on today's blocks and on new ones."""
    columns = [
        *(_RUN, *_counts("Buses at the peak"), _AGAINST_TODAY, *_counts("km", "Empty km", "Paid hours")),
        *(TableColumn("CO₂, tonnes", ",.2f"), TableColumn("Operating cost"), TableColumn("Cost with purchases")),
        *(TableColumn("Against diesel, %", "+.1f"), TableColumn("That difference is")),
    ]
    rows: list[list[Cell]] = []
    for diesel_name, keep_blocks in (TODAY, True), (NEW_DIESEL, False):
        diesel = study.runs.get(diesel_name)
        for run in filter(None, (diesel, best_of(study, keep_blocks=keep_blocks))):
            day, empty_km = operation(study.case, [(run, 1)]), sum(duty.deadhead_km for duty in run.audit.duties)
            work = run.plan.fleet, _against_today(study, run), day.km, empty_km, day.paid_hours, day.co2_tonnes
            costs = day.cost, run.summary.cost, *_difference(study, run, diesel)
            rows.append([fleet_label(study, run.name), *work, *costs])
    return FigureTable("a day", columns, rows)


def range_table(study: Transition) -> FigureTable:
    blocks, rows = study.block_ranges, list[list[Cell]]()
    km = sum(block.km for block in blocks)
    for name in blocks[0].usual if blocks else ():
        for day, needs in ("usual", [b.usual[name] for b in blocks]), ("hard", [b.hard[name] for b in blocks]):
            fitting = [block for block, need in zip(blocks, needs, strict=True) if need.fits]
            share = 100 * sum(block.km for block in fitting) / km if km else None
            rows.append([name, day, needs[0].usable_kwh, len(fitting), len(blocks), share])
    columns = _counts("Type", "Day", "Usable kWh", "Blocks that fit", "Of", "Their share of the km, %")
    return FigureTable("range", columns, rows, words=2)


def _fleet_cells(study: Transition, run: TripRun) -> list[Cell]:
    equipment = new_posts(run, True), new_posts(run, False), grid_kw(run), battery_investment(run)
    return [fleet_text(fleet_of(run.plan)), run.plan.fleet, _against_today(study, run), *equipment, run.summary.cost]


_FLEET_COLUMNS = (
    *(_RUN, TableColumn("Types"), *_counts("Buses"), _AGAINST_TODAY),
    *(*_counts("New depot chargers", "New road chargers", "Grid, kW"), TableColumn("Investment"), _COST),
)


def options_table(study: Transition) -> FigureTable:
    rows: list[list[Cell]] = []
    for name in (option.name for option in study.options):
        if run := study.runs.get(name):
            difference = _difference(study, run, study.recommended)
            difference[1] = "recommended" if run is study.recommended else difference[1]
            rows.append([name, *_fleet_cells(study, run), *difference, 100 * run.summary.gap])
        else:
            rows.append([name, missing_text(study, name)])
    more = TableColumn("Against the recommended, %", "+.1f"), TableColumn("That difference is"), _GAP
    return FigureTable("options", [*_FLEET_COLUMNS, *more], rows, words=2)


def chargers_table(study: Transition) -> FigureTable:
    """For every run, by place."""
    rows: list[list[Cell]] = []
    for run in study.runs.values():
        for name, hub in sorted(run.case.hubs.items(), key=lambda item: not item[1].depot):
            load, built = run.audit.loads.get(name), run.plan.posts.get(name, 0)
            if load or built:
                drawn = (load.highest_kw, load.peak_kw, load.kwh) if load else (0, 0, 0)
                rows.append([run.name, run.case.hub_name(name), hub.posts, built, hub.power_kw, *drawn, hub.grid_kw])
    labels = "Place", "Chargers there", "New chargers", "kW each", "Grid connection, kW", "Highest quarter hour, kW"
    return FigureTable("chargers", [_RUN, *_counts(*labels, "kWh a day", "Limit, kW")], rows, words=2)


def hard_day_table(study: Transition) -> FigureTable:
    rows: list[list[Cell]] = []
    for name in (study.recommended.name, HARD_DAY, HARD_DAY_KEEPING) if study.recommended else ():
        run = study.runs.get(name)
        rows.append(
            [name, *_fleet_cells(study, run), 100 * run.summary.gap] if run else [name, missing_text(study, name)]
        )
    return FigureTable("hard day", [*_FLEET_COLUMNS, _GAP], rows, words=2)


def strain_table(study: Transition) -> FigureTable:
    """The buses of the recommended plan that fail on a hard day."""
    rows: list[list[Cell]] = [
        [
            *(strain.bus, strain.type, None if strain.runs_low_at is None else Clock(strain.runs_low_at)),
            *(strain.trips_at_risk, strain.short_kwh, strain.unfilled_kwh),
        ]
        for strain in study.strains
        if strain.runs_low_at is not None or strain.is_unfilled
    ]
    labels = "Bus", "Type", "Runs low from", "Trips at risk", "kWh below the floor", "kWh short of full by morning"
    return FigureTable("hard day by bus", _counts(*labels), rows, words=2)


def phase_label(study: Transition, name: str) -> str:
    return f"Phase {study.phases.index(name) + 1}"


def phases_table(study: Transition) -> FigureTable:
    rows, spent = list[list[Cell]](), 0.0
    for name in study.phases:
        if (run := study.runs.get(name)) is None:
            rows.append([phase_label(study, name), missing_text(study, name)])
            continue
        buses, invested = battery_buses(run), battery_investment(run)
        fleet = sum(buses.values()), run.plan.fleet - sum(buses.values()), battery_km_percent(run)
        equipment = sum(run.plan.posts.values()), grid_kw(run), invested - spent
        day = operation(study.case, [(run, 1)]).co2_tonnes, run.summary.cost, 100 * run.summary.gap
        rows.append([phase_label(study, name), fleet_text(buses), *fleet, *equipment, *day])
        spent = invested
    columns = [
        *_counts(
            "Phase", "Types", "Battery buses", "Diesel buses", "Service km on batteries, %", "New chargers so far"
        ),
        *(*_counts("Grid, kW"), TableColumn("Investment in this phase"), TableColumn("CO₂ a day, tonnes", ",.2f")),
    ]
    return FigureTable("phases", [*columns, _COST, _GAP], rows, words=2)


def phase_blocks_table(study: Transition) -> FigureTable:
    """The blocks that batteries run in each phase."""
    rows: list[list[Cell]] = []
    for run in (study.runs[name] for name in study.phases if name in study.runs):
        for block, duty in zip(bus_blocks(run.case, run.plan, run.audit), run.audit.duties, strict=True):
            if duty.bus.has_battery and duty.trips:
                routes = dict.fromkeys(trip.route for trip in duty.trips if trip.route)
                todays = dict.fromkeys(trip.block_id for trip in duty.trips if trip.block_id)
                names = (
                    phase_label(study, run.name),
                    str(block.number),
                    block.type,
                    ", ".join(routes),
                    ", ".join(todays),
                )
                times = Clock(block.moves[0].start), Clock(block.moves[-1].end)
                rows.append([*names, *times, len(duty.trips), duty.km, duty.used_kwh])
    labels = "Phase", "Bus", "Type", "Routes", "Trips from today's blocks", "Leaves", "Is back", "Trips", "km", "kWh"
    return FigureTable("blocks by phase", _counts(*labels), rows, words=5)


def year_table(study: Transition) -> FigureTable:
    rows: list[list[Cell]] = []
    for day in study.days:
        for name, base in study.days[0].runs.items():
            head: list[Cell] = [day.name, fleet_label(study, name)]
            if (run := day.runs.get(name)) is None:
                rows.append([*head, missing_text(study, day.run_name(name, may_buy=False)), day.days_per_year])
                continue
            more = fleet_of(run.plan) - fleet_of(base.plan)
            extras = [fleet_text(more)] if more else []
            if run is not base and (posts := sum(run.plan.posts.values())):
                extras.append(f"{posts:,} charger{'s' if posts > 1 else ''}")
            work = operation(study.case, [(run, 1)])
            figures = len(run.case.trips), grid_kw(run), work.km, work.cost, work.cost * day.days_per_year
            rows.append([*head, listed(extras) or "nothing", day.days_per_year, *figures])
    columns = _counts("Day", "Run", "Needs besides", "Days a year", "Trips", "Grid, kW", "km a day")
    return FigureTable("year", [*columns, TableColumn("Operating cost a day"), TableColumn("A year")], rows, words=3)


def _money_table(study: Transition, name: str, title: str, rows: Mapping[str, Sequence[float]]) -> FigureTable:
    """A column for each fleet that is owned, and one for the difference that the recommendation rests on."""
    names = list(study.ownership)
    columns = [TableColumn(title), *_counts(*(fleet_label(study, each) for each in names))]
    cells: list[list[Cell]] = [[label, *values] for label, values in rows.items() if any(values)]
    if study.recommended and study.rival:
        ours, theirs = names.index(study.recommended.name), names.index(study.rival.name)
        columns.append(TableColumn(f"Batteries minus {study.rival.name.lower()}", "+,.0f"))
        for row in cells:
            row.append(rows[str(row[0])][ours] - rows[str(row[0])][theirs])
    return FigureTable(name, columns, cells)


def money_tables(study: Transition) -> list[FigureTable]:
    """The investment, a year's cost and the cost of ownership, each ending in its sum; and a year's quantities."""
    fleets: list[Ownership] = list(study.ownership.values())
    years = study.case.settings.transition.life_years
    invested = {label: [getattr(each.investment, kind) for each in fleets] for kind, label in _INVESTMENT_KINDS.items()}
    yearly = {label: [each.year.costs[kind] for each in fleets] for kind, label in _YEARLY_KINDS.items()}
    life = {
        "Investment": [each.investment.total for each in fleets],
        "Operating cost": [each.assumed.annuity * each.year.cost for each in fleets],
        "New batteries": [each.new_batteries for each in fleets],
        "In all": [each.total for each in fleets],
    }
    quantities: dict[str, list[float]] = {
        "Buses owned, with spares": [sum(each.buses.values()) + sum(each.spares.values()) for each in fleets],
        "Days": [each.days for each in fleets],
        "km": [each.year.km for each in fleets],
        "Paid hours": [each.year.paid_hours for each in fleets],
        "Fuel, litres": [each.year.litres for each in fleets],
        "Electricity, kWh": [each.year.kwh for each in fleets],
        "CO₂, tonnes": [each.year.co2_tonnes for each in fleets],
    }
    return [
        _money_table(study, "investment", "Investment", invested | {"In all": life["Investment"]}),
        _money_table(study, "yearly cost", "Operating cost a year", yearly | {"In all": [f.year.cost for f in fleets]}),
        _money_table(study, "ownership", f"Present value over {years} years", life),
        _money_table(study, "yearly quantities", "A year", quantities),
    ]


def by_year_table(study: Transition) -> FigureTable:
    rows = zip(*(each.by_year for each in study.ownership.values()), strict=True)
    columns = _counts("Present value up to year", *(fleet_label(study, name) for name in study.ownership))
    return FigureTable("ownership by year", columns, [[year, *row] for year, row in enumerate(rows)])


def runs_table(study: Transition, folders: Mapping[str, str]) -> FigureTable:
    """`folders` are by the name of the run."""
    rows: list[list[Cell]] = []
    for name in study.cases:
        if run := study.runs.get(name):
            outcome, summary = f"taken over from “{run.borrowed_from}”" if run.borrowed_from else "solved", run.summary
            rows.append([name, folders[name], outcome, summary.cost, summary.lower_bound, 100 * summary.gap])
        else:
            rows.append([name, folders[name], missing_text(study, name)])
    columns = [_RUN, TableColumn("Folder"), TableColumn("Plan"), _COST, TableColumn("Proven lower bound"), _GAP]
    return FigureTable("runs", columns, rows, words=3)
