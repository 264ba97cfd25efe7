"""The page of `podline simulate`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from podline.analysis.simulation.simulate import Group, LineGroup, Simulation, Waits, mean_of
from podline.formats.exports import Cell, Clock, OutputTable
from podline.model.case import Case
from podline.model.line import Direction, Line
from podline.report.charts.axes import DIRECTION_COLOURS, clock_axis, label
from podline.report.page import BLUE, GREEN, INK, PALETTE, RED, Figure, Section, chart_text
from podline.report.studies.late_running_page import late_sections, late_tables
from podline.report.studies.parts import WAIT_COLUMNS, WAIT_LABELS, StudyPage, figure, titled, wait_cells, wait_texts
from podline.report.text.numbers import counted, percent

_MEANING = (
    "Riders take the first vehicle with room, first come first served, and stay aboard. A wait is a rider's whole "
    "time at stops, changes included, and counts only riders who arrive. A denied boarding is one rider left behind "
    "by one full vehicle; a forced change, one rider put off where a vehicle ends or becomes too short."
)
_DAYS = (
    "Riders come at random. Days inside the uncertainty set are ordinary ones: demand swings above and below its mean, "
    "by no more than the deviations and budgets allow. Beyond the set, demand is up by once to twice the deviation, "
    "everywhere and all day."
)
# A network of more lines gets no charts by stop; simulate-stops.csv still has the figures.
MOST_LINES_BY_STOP = 8


def simulation_page(case: Case, simulation: Simulation) -> StudyPage:
    page, late = _riders_page(case, simulation), simulation.late_running
    if late is None:
        return page
    return replace(
        page, sections=[*late_sections(case, late), *page.sections], tables=[*page.tables, *late_tables(late)]
    )


def _riders_page(case: Case, simulation: Simulation) -> StudyPage:
    if not any(day.riders for day in (simulation.nominal, *simulation.inside, *simulation.beyond)):
        text = "The case has no riders, so there are no waits to find. Give it demand to simulate them."
        sections = [Section("What riders feel", " ".join([text, *simulation.notes]))]
        return StudyPage("simulate", "A plan without riders", sections, _tables(case, simulation))
    sections = [_overview(simulation)]
    if case.other_lines:
        rows = [(line, *wait_texts(waits)) for line, waits in simulation.by_line.items()]
        sections.append(Section("The nominal day by line", header=["Line", *WAIT_LABELS], rows=rows))
    if simulation.inside:
        sections.append(Section("Random days", _DAYS, [_days_chart(simulation)]))
    if simulation.nominal.served:
        sections.append(Section("Waits through the nominal day", figures=[_hour_chart(case, simulation)]))
        for line in case.lines if len(case.lines) <= MOST_LINES_BY_STOP else ():
            if simulation.by_line[line.name].served:
                heading = f"Line {line.name}: waits" if case.other_lines else "Waits"
                charts = _stop_charts(line, simulation)
                sections.append(Section(f"{heading} by the stop where riders set out", figures=charts))
        sections.append(Section("How waits are spread", figures=[_spread_chart(simulation)]))
    sections.append(Section("What the figures mean", " ".join([_MEANING, *simulation.notes])))
    subtitle = f"The plan replayed with riders, on {'estimated' if simulation.flows_estimated else 'the case’s'} flows"
    return StudyPage("simulate", subtitle, sections, _tables(case, simulation))


def _overview(simulation: Simulation) -> Section:
    waits = simulation.nominal
    if waits.served:
        text = (
            f"On nominal demand, riders wait {waits.mean_wait_minutes:.1f} minutes on average, and 95 % of them "
            f"at most {waits.p95_wait_minutes:.1f}. The plan leaves {waits.unserved:,.0f} of "
            f"{counted(waits.riders, 'rider')} unserved ({percent(waits.unserved / waits.riders)})."
        )
    else:
        text = "The plan takes no rider to their destination." if waits.riders else "The nominal day has no riders."
    if simulation.flows_estimated:
        text += " Origins and destinations are estimated."
    columns = {"Nominal day": waits}
    for kind, days in (("Inside the set", simulation.inside), ("Beyond the set", simulation.beyond)):
        if days:
            columns[f"{kind}: mean of {counted(len(days), 'day')}"] = mean_of(days)
            columns[f"{kind}: day of longest waits"] = max(days, key=lambda day: day.mean_wait_minutes)
    rows = list(zip(WAIT_LABELS, *map(wait_texts, columns.values()), strict=True))
    return Section("What riders feel", text, header=["", *columns], rows=rows)


def _days_chart(simulation: Simulation) -> Figure:
    def trace(name: str, days: Sequence[Waits], **marker: object) -> dict[str, object]:
        served = [day for day in days if day.served]
        return {
            "name": name,
            "mode": "markers",
            "x": [round(day.riders) for day in served],
            "y": [round(day.mean_wait_minutes, 2) for day in served],
            "customdata": [[day.p95_wait_minutes, day.unserved] for day in served],
            "marker": {"size": 9, "opacity": 0.75} | marker,
            "hovertemplate": "%{x:,} riders<br>mean wait %{y:.1f} min, 95 % within %{customdata[0]:.1f}"
            "<br>%{customdata[1]:,.0f} unserved<extra></extra>",
        }

    traces = [
        trace("Nominal day", [simulation.nominal], color=INK, symbol="diamond", size=12),
        trace("Inside the set", simulation.inside, color=GREEN),
        trace("Beyond the set", simulation.beyond, color=RED),
    ]
    return figure(traces, titled("Riders in the day", tickformat=","), "Mean wait, minutes")


def _served(groups: Sequence[Group | LineGroup], line: Line, direction: Direction) -> list[Group | LineGroup]:
    return [g for g in groups if g.line in ("", line.name) and g.direction == direction and g.waits.served]


def _hour_chart(case: Case, simulation: Simulation) -> Figure:
    horizon = case.settings.horizon

    def trace(line: Line, direction: Direction, measure: str, name: str, colour: str, dash: str) -> dict[str, object]:
        hours = _served(simulation.by_hour, line, direction)
        spans = [(max(60 * g.key, horizon.start_minute), min(60 * g.key + 60, horizon.end_minute)) for g in hours]
        return {
            "name": chart_text(name),
            "mode": "lines+markers",
            "x": [(start + end) / 2 for start, end in spans],
            "y": [round(getattr(hour.waits, measure), 2) for hour in hours],
            "text": [str(Clock(60 * hour.key)) for hour in hours],
            "line": {"color": colour, "dash": dash},
            "hovertemplate": "hour from %{text}: %{y:.1f} min",
        }

    if case.other_lines:
        traces = [
            trace(line, way, "mean_wait_minutes", f"{line.name} {way}", colour, "solid" if way == "up" else "dot")
            for line, colour in zip(case.lines, cycle(PALETTE))
            for way in line.directions
        ]
        return figure(traces, clock_axis(case), "Mean wait, minutes", height=420)
    traces = [
        trace(case.line, way, measure, f"{way}, {name}", DIRECTION_COLOURS[way], dash)
        for way in case.line.directions
        for measure, name, dash in (("mean_wait_minutes", "mean", "solid"), ("p95_wait_minutes", "95 %", "dot"))
    ]
    return figure(traces, clock_axis(case), "Wait, minutes")


def _stop_charts(line: Line, simulation: Simulation) -> list[Figure]:
    def chart(direction: Direction) -> Figure:
        stops, groups = line.stops(direction)[:-1], _served(simulation.by_stop, line, direction)
        common = {"x": [group.key for group in groups], "hovertemplate": "%{hovertext}: %{y:.1f} min"}
        common["hovertext"] = [chart_text(stops[group.key].name) for group in groups]
        colour = DIRECTION_COLOURS[direction]
        means = [round(group.waits.mean_wait_minutes, 2) for group in groups]
        highs = [round(group.waits.p95_wait_minutes, 2) for group in groups]
        traces = [
            {"name": f"{direction}, mean", "type": "bar", "y": means, "marker": {"color": colour}, **common},
            {"name": "95 %", "mode": "markers", "y": highs, "marker": {"color": INK, "size": 7}, **common},
        ]
        named = range(0, len(stops), 1 + len(stops) // 50)
        ticks = {"tickvals": list(named), "ticktext": [label(stops[position].name) for position in named]}
        return figure(traces, ticks, "Wait, minutes", height=300)

    return [chart(direction) for direction in line.directions if _served(simulation.by_stop, line, direction)]


def _spread_chart(simulation: Simulation) -> Figure:
    # The last percent would stretch the axis to the one longest wait.
    minutes = [round(value, 2) for value in simulation.wait_percentiles[:-1]]
    trace = {"x": minutes, "y": list(range(len(minutes))), "mode": "lines", "fill": "tozeroy", "line": {"color": BLUE}}
    trace["hovertemplate"] = "%{y} % wait at most %{x:.1f} min<extra></extra>"
    return figure([trace], titled("Wait, minutes"), "Riders who wait no longer, %", height=280)


def _tables(case: Case, simulation: Simulation) -> list[OutputTable]:
    flows = "estimated" if simulation.flows_estimated else "given"
    days = [
        (kind, number, *wait_cells(day), flows)
        for kind, some in (
            ("nominal", [simulation.nominal]),
            ("inside", simulation.inside),
            ("beyond", simulation.beyond),
        )
        for number, day in enumerate(some, 1)
    ]
    lines = {"": case.line} | {line.name: line for line in case.lines}

    def course(group: Group | LineGroup) -> list[Cell]:
        return [group.line, group.direction] if case.other_lines else [group.direction]

    hours = [(*course(group), Clock(60 * group.key), *wait_cells(group.waits)) for group in simulation.by_hour]
    stops = [
        (*course(group), stop.seq, stop.name, *wait_cells(group.waits))
        for group in simulation.by_stop
        for stop in [lines[group.line].stops(group.direction)[group.key]]
    ]
    named = ("line", "direction") if case.other_lines else ("direction",)
    tables = [
        OutputTable("simulate", ("demand", "day", *WAIT_COLUMNS, "flows"), days),
        OutputTable("simulate-hours", (*named, "hour", *WAIT_COLUMNS), hours),
        OutputTable("simulate-stops", (*named, "seq", "stop", *WAIT_COLUMNS), stops),
    ]
    if case.other_lines:
        rows = [(line, *wait_cells(waits)) for line, waits in simulation.by_line.items()]
        tables.append(OutputTable("simulate-lines", ("line", *WAIT_COLUMNS), rows))
    return tables
