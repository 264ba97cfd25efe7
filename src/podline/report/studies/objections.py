"""What a bus operator would check before believing the verdict of `podline compare`."""

from podline.model.case import Case
from podline.model.cost import deadhead_crew_steps, uncoupled_units, units_by_run
from podline.report.page import Section
from podline.report.studies.run_names import is_modular
from podline.report.text.numbers import amount, counted, price
from podline.report.text.vocabulary import Wording
from podline.studies.buses import Bus
from podline.studies.comparison import BASE, BUS_RIVALS, MIDIBUSES, RETIMED, Comparison
from podline.studies.pool import StudyRun

# No pod on the market is known to take more (docs/case-format.md).
_POD_CHARGE_KW = 80


def objections_sections(comparison: Comparison) -> list[Section]:
    if BASE not in comparison.runs or not any(name in comparison.runs for name in BUS_RIVALS):
        return []
    base = comparison.runs[BASE]
    texts = [_time_text(base), _crew_text(comparison)]
    if is_modular(comparison):
        texts += [*_unpriced(base), "The model has no price for couplers that fail, and no shifts or breaks for crews."]
    texts.append(
        "The buses' figures are assumptions unless you gave them, with the --bus and --midibus options. Energy prices, "
        "spares and the rules of service are the case's for all."
    )
    buses = {"Bus": comparison.bus}
    if MIDIBUSES in comparison.runs:
        buses["Midibus"] = comparison.midibus
    columns = [_unit_column(base.case), *(_bus_column(base.case, bus) for bus in buses.values())]
    labels = (
        "Places",
        "Price",
        "Written off over, days",
        "Upkeep a minute",
        "Crew a minute",
        "Battery, kWh",
        "kWh a km",
    )
    header = [base.case.settings.about.currency, "Unit" if is_modular(comparison) else "The case's vehicle", *buses]
    rows = list(zip(labels, *(map(price, column) for column in columns), strict=True))
    return [Section("What the verdict assumes", " ".join(filter(None, texts)), header=header, rows=rows)]


def _unit_column(case: Case) -> tuple[float, ...]:
    unit, costs = case.settings.unit, case.settings.costs
    money = costs.per_unit, costs.capital_days, costs.per_running_minute, costs.per_vehicle_minute
    return unit.capacity, *money, unit.battery_kwh, unit.kwh_per_km


def _bus_column(case: Case, bus: Bus) -> tuple[float, ...]:
    money = bus.price, bus.capital_days or case.settings.costs.capital_days, bus.running_cost, bus.crew_cost
    return bus.capacity, *money, bus.battery_kwh, bus.kwh_per_km


def _time_text(base: StudyRun) -> str:
    case, riders = base.case, base.figures.waits.riders
    weights = case.settings.weights
    if not (riders and weights.operator):
        return ""
    by_segment = zip(case.segments, case.grid.nominal.sum(axis=1), strict=True)
    queues_a_rider = sum(case.line_weight(segment.line) * load for segment, load in by_segment) / riders
    hour = 60 * weights.waiting * queues_a_rider / weights.operator
    return f"The case's weights value an hour of a rider's waiting at about {Wording(case).money(hour)}."


def _crew_text(comparison: Comparison) -> str:
    ours, theirs = comparison.runs[BASE].case.settings.costs.per_vehicle_minute, comparison.bus.crew_cost
    if ours == theirs or RETIMED not in comparison.runs:
        return ""
    units = f"{amount(60 * ours)} an hour" if ours else "nothing"
    return f"A bus's crew costs {amount(60 * theirs)} an hour (--bus-crew-cost), and the plan's costs {units}."


def _unpriced(base: StudyRun) -> list[str]:
    """What the plan does that a street would charge for or forbid, and this case does not."""
    case, plan, texts = base.case, base.plan, []
    costs, hubs = case.settings.costs, case.hubs_by_name
    if not costs.per_uncoupling and (parted := uncoupled_units(case, units_by_run(case, plan))):
        texts.append(
            f"Units leave their trip in mid-line {counted(parted, 'time')} with nobody paid (costs.per_uncoupling)."
        )
    hours = deadhead_crew_steps(case, plan) * case.settings.horizon.step_minutes / 60
    if costs.per_vehicle_minute and not costs.per_deadhead_minute and hours >= 1:
        texts.append(f"They run empty for {counted(hours, 'hour')} with no crew (costs.per_deadhead_minute).")
    used = {activity.hub for duty in plan.units for activity in duty.activities if activity.kind == "charge"}
    power_kw = max((hubs[hub].power_kw for hub in used), default=0)
    if case.settings.unit.max_charge_kw is None and power_kw > _POD_CHARGE_KW:
        texts.append(f"They charge at up to {power_kw:g} kW; check that a unit can take that (unit.max_charge_kw).")
    return texts
