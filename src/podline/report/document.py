"""`report.html`: what goes into its template."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from pydantic import BaseModel

from podline.model.case import Hub
from podline.model.line import Line
from podline.report.charts import charging_charts, duty_charts, load_charts, service_charts
from podline.report.charts.axes import line_colours
from podline.report.charts.network_map import ON_PAPER, drawing_of
from podline.report.findings import Findings
from podline.report.ledger import COST_KINDS, kinds_priced
from podline.report.page import Figure, render_template
from podline.report.tables import page_tables
from podline.report.text import decision
from podline.report.text import numbers as words
from podline.report.text.cautions import Caution
from podline.report.text.vocabulary import Wording

_RIDERS_KINDS = ("waiting", "unserved")


def render_report(findings: Findings, cautions: Sequence[Caution], notes: Sequence[str]) -> str:
    case, say = findings.case, findings.wording
    lines = [_line_view(findings, line) for line in case.lines]
    # The first line's charts are drawn with the rest; `report.js` draws another's when it is chosen.
    figures, lines[0]["figures"] = _figures(findings) | lines[0]["figures"], {}
    hidden = ("operator", "passengers", *(() if say.has_riders else _RIDERS_KINDS))
    return render_template(
        "report.html",
        figures,
        title=case.name,
        subtitle=_subtitle(findings),
        findings=findings,
        case=case,
        plan=findings.plan,
        cautions=cautions,
        notes=notes,
        words=words,
        say=say,
        decision=decision,
        tables=page_tables,
        drawing=drawing_of(findings),
        paper_drawing=drawing_of(findings, ON_PAPER),
        colours=line_colours(case),
        drawn_span=service_charts.drawn_span(findings),
        most_hubs_drawn=charging_charts.MOST_HUBS_DRAWN,
        cost_kinds={
            kind: say(COST_KINDS[kind].replace("Fast p", "P")) for kind in kinds_priced(case) if kind not in hidden
        },
        settings=_settings(say),
        version=version("podline"),
        data={"lines": lines, "units": duty_charts.unit_days(findings)},
    )


def _subtitle(findings: Findings) -> str:
    case, line = findings.case, findings.case.line
    parts = [decision.hours_planned(case)]
    km = sum(leg.km for leg in case.legs if leg.direction == "up")
    if case.other_lines:
        parts += [words.counted(len(case.lines), "line"), f"{km:,.0f} km", words.counted(len(case.hubs), "hub")]
    else:
        way = f"a loop from {line.hubs[0]}" if line.is_loop else " to ".join(line.depots)
        stops = f"{len(line.up)} stops up, {len(line.down)} down" if line.down else f"{len(line.up)} stops, one way"
        parts += [way, f"{km:.1f} km", stops]
    return " · ".join(parts)


def _figures(findings: Findings) -> dict[str, Figure]:
    """By the id of their place on the page. The template leaves out the place of any that is missing."""
    charts = (
        ("duty-chart", duty_charts.duty_chart, findings.plan.units),
        ("battery-chart", duty_charts.battery_chart, findings.plan.units),
        ("charging-chart", charging_charts.charging_chart, any(load.charges for load in findings.loads.values())),
        ("night-chart", charging_charts.night_chart, any(night.charges for night in findings.nights)),
        ("segment-chart", load_charts.segment_chart, findings.wording.has_riders),
        ("convergence-chart", load_charts.convergence_chart, findings.history),
    )
    return {name: draw(findings) for name, draw, wanted in charts if wanted}


def _line_view(findings: Findings, line: Line) -> dict[str, Any]:
    """What the page shows of one line at a time."""
    has_riders = findings.wording.has_riders
    charts = (
        ("line-chart", service_charts.line_chart, not findings.case.other_lines),
        ("trip-chart", service_charts.time_distance_chart, findings.trips),
        ("profile-chart", load_charts.profile_chart, has_riders),
        ("queue-chart", load_charts.queue_chart, has_riders),
        ("wait-chart", load_charts.wait_chart, has_riders and findings.simulation.nominal.served),
    )
    windows, _ = service_charts.time_windows(findings, line)
    return {
        "figures": {name: draw(findings, line) for name, draw, wanted in charts if wanted},
        "windows": windows,
        "segments": load_charts.segment_loads(findings, line) if has_riders else None,
    }


def _settings(say: Wording) -> dict[str, list[tuple[str, str, str]]]:
    """Each table of `case.toml` that bears on the plan, as (key, value, meaning), with defaults filled in."""
    case = say.case

    def rows(table: BaseModel) -> list[tuple[str, str, str]]:
        fields = type(table).model_fields
        return [
            (key, _setting_text(value), say(fields[key].description or ""))
            for key, value in table
            if say.has_riders or key not in _RIDERS_KINDS
        ]

    idle = ("about", *(() if say.has_riders else ("uncertainty",)))
    tables = {name: rows(table) for name, table in case.settings if isinstance(table, BaseModel) and name not in idle}
    tables["hubs"] = [
        (hub, f"{words.kilowatts(station.power_kw)} kW" if station.most_posts else "", _station_text(station, say))
        for hub, station in case.stations.items()
    ]
    return tables


def _station_text(station: Hub, say: Wording) -> str:
    parts = ["Depot" if station.is_depot else say("Units may wait" if station.can_wait else "Units may not wait")]
    parts += [f"has {say.count(station.posts, 'post')}"] if station.posts else []
    parts += [f"room for {station.max_posts} at {words.price(station.per_post)} each"] if station.max_posts else []
    parts += [f"connection {words.price(station.per_site)}"] if station.max_posts and station.per_site else []
    return "; ".join([*parts, *(f"at most {power:g} kW from {soc:g} %" for soc, power in station.curve)])


def _setting_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return "\n".join(f"{clock}: {words.price(price)}" for clock, price in value) or "none"
    return "not set" if value is None else f"{value:,.10g}" if isinstance(value, int | float) else str(value)
