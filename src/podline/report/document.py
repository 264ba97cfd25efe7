"""`report.html`: what goes into its template."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from pydantic import BaseModel

from podline.model.case import Case
from podline.report import load_charts, service_charts, words
from podline.report.axes import segment_names
from podline.report.cautions import Caution
from podline.report.findings import Findings
from podline.report.page import Figure, render_template
from podline.report.tables import COST_KINDS


def render_report(findings: Findings, cautions: Sequence[Caution], notes: Sequence[str]) -> str:
    case, plan, horizon = findings.case, findings.plan, findings.case.settings.horizon
    windows, first_window = service_charts.time_windows(findings)
    return render_template(
        "report.html",
        _figures(findings),
        title=case.name,
        subtitle=(
            f"{horizon.clock(0)} to {horizon.clock(case.steps)} · {case.line.depots[0]} to {case.line.depots[1]}"
            f" · {sum(stop.km_to_next for stop in case.line.up[:-1]):.1f} km"
            f" · {len(case.line.up)} stops up, {len(case.line.down)} down"
        ),
        findings=findings,
        case=case,
        plan=plan,
        cautions=cautions,
        notes=notes,
        words=words,
        built={site: plan.posts[site] for site in case.line.sites if plan.posts.get(site)},
        lengths=sorted({units for trip in findings.trips for units in trip.composition}),
        cost_kinds=COST_KINDS,
        hub_rows=_hub_rows(findings),
        segments=list(zip(case.line.segments, segment_names(case.line), strict=True)),
        settings=_settings(case),
        version=version("podline"),
        data={
            "windows": windows,
            "firstWindow": first_window,
            "units": service_charts.unit_days(findings),
            "segments": load_charts.segment_loads(findings),
        },
    )


def _figures(findings: Findings) -> dict[str, Figure]:
    """By the id of their place on the page. The template leaves out the place of any that is missing."""
    charts = (
        ("line-chart", service_charts.line_chart, True),
        ("trip-chart", service_charts.time_distance_chart, findings.trips),
        ("duty-chart", service_charts.duty_chart, findings.plan.units),
        ("battery-chart", service_charts.battery_chart, findings.plan.units),
        ("charging-chart", load_charts.charging_chart, any(load.charges for load in findings.loads.values())),
        ("profile-chart", load_charts.profile_chart, True),
        ("segment-chart", load_charts.segment_chart, True),
        ("queue-chart", load_charts.queue_chart, True),
        ("wait-chart", load_charts.wait_chart, findings.simulation.nominal.served),
        ("convergence-chart", load_charts.convergence_chart, findings.history),
    )
    return {name: draw(findings) for name, draw, wanted in charts if wanted}


def _hub_rows(findings: Findings) -> list[list[object]]:
    rows: list[list[object]] = []
    for hub, station in findings.case.stations.items():
        load = findings.loads[hub]
        events = [coupling.kind for coupling in findings.couplings if coupling.hub == hub]
        based = sum(duty.depot == hub for duty in findings.plan.units)
        turning = sum(len(units) for (site, _), units in findings.short_turns.items() if site == hub)
        rows.append(
            [
                hub,
                "depot" if station.is_depot else "site",
                f"{load.posts} existing" if station.is_depot else f"{load.posts} new, of at most {station.most_posts}",
                *((based, None) if station.is_depot else (None, turning)),
                *(events.count("couple"), events.count("decouple")),
                *(load.charges, f"{load.kwh:,.0f}", f"{load.power_kw.max():,.0f}"),
            ]
        )
    return rows


def _settings(case: Case) -> dict[str, list[tuple[str, str, str]]]:
    """Each table of `case.toml` that bears on the plan, as (key, value, meaning), with defaults filled in."""

    def rows(table: BaseModel, values: dict[str, Any]) -> list[tuple[str, str, str]]:
        fields = type(table).model_fields
        return [(key, _setting_text(value), fields[key].description or "") for key, value in values.items()]

    tables = {
        name: rows(table, dict(table))
        for name, table in case.settings
        if isinstance(table, BaseModel) and name != "about"
    }
    tables["hubs"] = [
        (
            hub,
            f"{station.most_posts} × {station.power_kw:g} kW",
            ("Posts that exist" if station.is_depot else "Most posts that may be built")
            + ("" if station.is_depot else "; units may wait" if station.can_wait else "; units may not wait")
            + "".join(f"; at most {power:g} kW from {soc:g} %" for soc, power in station.curve),
        )
        for hub, station in case.stations.items()
    ]
    return tables


def _setting_text(value: object) -> str:
    return "not set" if value is None else f"{value:,.10g}" if isinstance(value, int | float) else str(value)
