"""The page of `podline simulate`."""

from collections.abc import Sequence

from podline.formats.exports import Clock, Table
from podline.model.case import Case
from podline.model.line import DIRECTIONS, Direction
from podline.report.axes import DIRECTION_COLOURS, clock_axis, label
from podline.report.page import BLUE, GREEN, INK, RED, Figure, Section, chart_text
from podline.report.study_parts import WAIT_COLUMNS, WAIT_LABELS, StudyPage, figure, titled, wait_cells, wait_texts
from podline.report.words import counted, percent
from podline.simulation.simulate import Simulation, Waits, mean_of

_MEANING = (
    "Riders take the first vehicle with room, first come first served, and stay aboard. A wait is a rider's whole "
    "time at stops, changes included, and counts only riders who arrive. A denied boarding is one rider left behind "
    "by one full vehicle; a forced change, one rider put off where a vehicle shortens or turns."
)
_DAYS = (
    "Riders come at random. Inside the uncertainty set, demand surges by its full deviation at random times, as far "
    "as both budgets allow. Beyond it, demand is up by once to twice the deviation, everywhere and all day."
)


def simulation_page(case: Case, simulation: Simulation) -> StudyPage:
    sections = [_overview(simulation)]
    if simulation.inside:
        sections.append(Section("Random days", _DAYS, [_days_chart(simulation)]))
    if simulation.nominal.served:
        sections += [
            Section("Waits through the nominal day", figures=[_hour_chart(case, simulation)]),
            Section("Waits by the stop where riders set out", figures=_stop_charts(case, simulation)),
            Section("How waits are spread", figures=[_spread_chart(simulation)]),
        ]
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
        text = "The plan takes no rider to their destination." if waits.riders else "The case has no riders."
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


def _hour_chart(case: Case, simulation: Simulation) -> Figure:
    horizon, traces = case.settings.horizon, []
    for direction in DIRECTIONS:
        hours = [hour for hour in simulation.by_hour if hour.direction == direction and hour.waits.served]
        middles = [
            (max(60 * hour.key, horizon.start_minute) + min(60 * hour.key + 60, horizon.end_minute)) / 2
            for hour in hours
        ]
        for measure, name, dash in (("mean_wait_minutes", "mean", "solid"), ("p95_wait_minutes", "95 %", "dot")):
            traces.append(
                {
                    "name": f"{direction}, {name}",
                    "mode": "lines+markers",
                    "x": middles,
                    "y": [round(getattr(hour.waits, measure), 2) for hour in hours],
                    "text": [str(Clock(60 * hour.key)) for hour in hours],
                    "line": {"color": DIRECTION_COLOURS[direction], "dash": dash},
                    "hovertemplate": "hour from %{text}: %{y:.1f} min",
                }
            )
    return figure(traces, clock_axis(case), "Wait, minutes")


def _stop_charts(case: Case, simulation: Simulation) -> list[Figure]:
    def chart(direction: Direction) -> Figure:
        stops = case.line.stops(direction)[:-1]
        groups = [group for group in simulation.by_stop if group.direction == direction and group.waits.served]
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

    return [chart(direction) for direction in DIRECTIONS]


def _spread_chart(simulation: Simulation) -> Figure:
    # The last percent would stretch the axis to the one longest wait.
    minutes = [round(value, 2) for value in simulation.wait_percentiles[:-1]]
    trace = {"x": minutes, "y": list(range(len(minutes))), "mode": "lines", "fill": "tozeroy", "line": {"color": BLUE}}
    trace["hovertemplate"] = "%{y} % wait at most %{x:.1f} min<extra></extra>"
    return figure([trace], titled("Wait, minutes"), "Riders who wait no longer, %", height=280)


def _tables(case: Case, simulation: Simulation) -> list[Table]:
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
    hours = [(direction, Clock(60 * hour), *wait_cells(waits)) for direction, hour, waits in simulation.by_hour]
    stops = [
        (direction, stop.seq, stop.name, *wait_cells(waits))
        for direction, position, waits in simulation.by_stop
        for stop in [case.line.stops(direction)[position]]
    ]
    return [
        Table("simulate", ("demand", "day", *WAIT_COLUMNS, "flows"), days),
        Table("simulate-hours", ("direction", "hour", *WAIT_COLUMNS), hours),
        Table("simulate-stops", ("direction", "seq", "stop", *WAIT_COLUMNS), stops),
    ]
