"""What a board asks first of a case of trips, in the sentences and figures that the page and the answer share."""

from podline.analysis.trips.bus_blocks import BusBlock, peak_count, rotations, todays_spans
from podline.model.arrays import TOLERANCE
from podline.model.trips.trip_case import TripCase
from podline.report.text.cautions import Caution
from podline.report.text.decision import Fact
from podline.report.text.numbers import amount, board_clock, bound, counted, duration, kilowatts, listed, percent, price
from podline.report.trips.trip_findings import ChargingPlace, TripFindings

_NAMED = 4
_LOOSE_GAP = 0.05
_THIN_MARGIN_POINTS = 3
"""Of the state of charge, above the floor: a day's scatter of energy use often takes more."""


def trips_headline(findings: TripFindings) -> str:
    plan, places = findings.plan, findings.places
    if not findings.case.trips:
        return "The case has no trips to run."
    spares = sum(count.spares for count in findings.fleet.values())
    text = f"This plan runs the {counted(len(findings.case.trips), 'trip')} with "
    text += counted(plan.fleet, "bus") + (f", plus {counted(spares, 'spare')}," if spares else "")
    chargers, new = sum(place.chargers for place in places), sum(place.new for place in places)
    if not chargers:
        return f"{text} and no chargers."
    if new == chargers:
        return f"{text} and {counted(new, 'new charger')}."
    existing = f"the {counted(chargers - new, 'charger')} that exist{'s' if chargers - new == 1 else ''}"
    return f"{text} and {counted(new, 'new charger')} besides {existing}." if new else f"{text} and only {existing}."


def against_today(case: TripCase) -> str:
    if spans := todays_spans(case):
        peak = counted(peak_count(spans), "bus")
        return f"Today they are run in {counted(len(spans), 'block')}, with {peak} in service at the peak."
    peak_trips = peak_count((trip.start, trip.end) for trip in case.trips)
    return f"At the peak, {counted(peak_trips, 'trip')} run{'s' if peak_trips == 1 else ''} at once."


def bus_facts(findings: TripFindings) -> list[Fact]:
    facts = []
    for name, count in findings.fleet.items():
        bus = findings.case.settings.types[name]
        parts = ["burns fuel" if bus.battery_kwh is None else f"{price(bus.battery_kwh)} kWh"]
        parts += [f"{count.idle:,} of them idle"] if count.idle else []
        parts += [f"plus {counted(count.spares, 'spare')}"] if count.spares else []
        facts.append(Fact(name, f"{count.planned:,}", ", ".join(parts)))
    return facts


def charger_facts(findings: TripFindings) -> list[Fact]:
    """By place. Many places whose existing chargers are not used make one line."""
    unused = [place for place in findings.places if not place.load and not place.new]
    lumped = {place.hub for place in unused} if len(unused) > _NAMED else set()
    named = (place for place in findings.places if place.hub not in lumped)
    facts = [Fact(place.name, f"{place.chargers:,}", _charger_detail(place)) for place in named]
    if lumped:
        chargers = sum(place.chargers for place in unused)
        facts.append(Fact(f"{len(unused):,} other places", f"{chargers:,}", "existing; not used"))
    return facts


def _charger_detail(place: ChargingPlace) -> str:
    existing = place.settings.posts
    ages = [*([f"{existing:,} existing"] if existing else []), *([f"{place.new:,} new"] if place.new else [])]
    use = f"draws up to {kilowatts(place.load.highest_kw)} kW" if place.load else "not used"
    return f"{' and '.join(ages)}, of {price(place.settings.power_kw)} kW; {use}"


def day_facts(findings: TripFindings) -> list[Fact]:
    """What the fleet does in a day."""
    case, blocks = findings.case, findings.blocks
    if not case.trips:
        return []
    first, last = min(trip.start for trip in case.trips), max(trip.end for trip in case.trips)
    km, empty_km = sum(block.km for block in blocks), sum(block.empty_km for block in blocks)
    paid_hours, trip_hours = sum(block.paid_minutes for block in blocks) / 60, sum(t.minutes for t in case.trips) / 60
    facts = [
        Fact("Trips", f"{len(case.trips):,}", f"from {board_clock(first)} to {board_clock(last)}"),
        Fact("Distance", f"{km:,.0f} km", f"of which {empty_km:,.0f} km empty"),
        Fact("Paid hours", f"{paid_hours:,.1f}", f"of which {trip_hours:,.1f} on trips"),
    ]
    if electric := [block for block in blocks if block.bus.has_battery and block.moves]:
        kwh = sum(load.kwh for load in findings.audit.loads.values())
        on_road = sum(load.kwh for hub, load in findings.audit.loads.items() if not case.hubs[hub].depot)
        where = f"of which {on_road:,.0f} kWh charged on the road" if on_road else "all charged at a depot"
        lowest = min(electric, key=lambda block: block.soc_percent(block.lowest_kwh) or 0)
        floor = f"in block {lowest.number}, whose floor is {lowest.bus.soc_min_percent:g}\u00a0%"
        facts.append(Fact("Electricity", f"{kwh:,.0f} kWh", where))
        facts.append(Fact("Lowest charge", f"{lowest.soc_percent(lowest.lowest_kwh):.0f}\u00a0%", floor))
    return facts


def block_text(case: TripCase, block: BusBlock) -> str:
    depot = case.hub_name(block.depot)
    if not block.moves:
        return f"This bus of type {block.type} stands idle at {depot}."
    routes = f" on route{'s' if block.routes[1:] else ''} {listed(block.routes)}" if block.routes else ""
    text = (
        f"A bus of type {block.type} leaves {depot} at {board_clock(block.moves[0].start)}, runs "
        f"{counted(len(block.trips), 'trip')}{routes}, and is back at {board_clock(block.moves[-1].end)}. "
        f"Of its {block.km:,.0f} km, {block.empty_km:,.0f} are empty."
    )
    if block.bus.has_battery:
        text += f" It charges {block.day_kwh:,.0f} kWh by day and {block.night_kwh:,.0f} kWh at night."
    return f"{text} The next day it runs {'the same block' if block.next == block.number else f'block {block.next}'}."


def night_text(findings: TripFindings) -> str:
    nights = findings.nights
    if not nights:
        return ""
    charged = [night for night in nights if night.block.night_kwh > TOLERANCE]
    tightest = min(charged or nights, key=lambda night: night.spare_minutes)
    spare = f"{duration(tightest.spare_minutes)} before" if tightest.spare_minutes else "just as"
    if charged:
        kwh = sum(night.block.night_kwh for night in charged)
        text = (
            f"Every battery is full before its bus leaves again: the night puts {kwh:,.0f} kWh into "
            f"{counted(len(charged), 'bus')}. That of block {tightest.block.number} is full {spare} it leaves."
        )
    else:
        text = f"No bus charges at night. That of block {tightest.block.number} is back {spare} it leaves again."
    if changing := sum(map(len, rotations(findings.blocks))):
        return f"{text} {changing:,} of the {len(nights):,} buses run another block the next day."
    return f"{text} Each bus runs the same block every day."


def proof_text(findings: TripFindings) -> str:
    summary, cost = findings.summary, f"A day of this plan costs {money(findings.case, findings.audit.cost)}"
    if summary is None or summary.lower_bound <= 0:
        return f"{cost}. Nothing is proven about how much cheaper a plan could be."
    if summary.gap < TOLERANCE:
        return f"{cost}, and it is proven that no plan costs less."
    lower = amount(bound(summary.lower_bound, upper=False))
    return f"{cost}, and it is proven that no plan costs less than {lower}. The gap is {100 * summary.gap:.2f}\u00a0%."


def spares_text(findings: TripFindings) -> str:
    if not (share := findings.case.settings.costs.spare_percent):
        return ""
    return f"The cost of a day counts spares as {share:g}\u00a0% exactly; the investment rounds them up to whole buses."


def year_text(case: TripCase) -> str:
    return f"A year is {case.settings.about.days_per_year:g} days like this one."


def money(case: TripCase, value: float) -> str:
    currency = case.settings.about.currency
    return amount(value) + (f"\u00a0{currency}" if currency else "")


def assumed_texts(case: TripCase, with_source: bool = True) -> list[str]:
    """What the case itself marks as assumed or estimated."""
    about, texts = case.settings.about, []
    if about.assumed:
        texts.append(f"Assumed: {'; '.join(about.assumed)}.")
    if share := about.estimated_km_percent:
        part = "the trips' km are" if share >= 100 else f"{share:g}\u00a0% of the trips' km are"
        texts.append(f"Estimated: {part} straight lines with an allowance for the road, and so is their energy.")
    if about.source and with_source:
        texts.append(f"Source: {about.source.rstrip('.')}.")
    return texts


def trip_cautions(findings: TripFindings) -> list[Caution]:
    """Where the plan should not be taken at its word."""
    cautions, summary, costs = [], findings.summary, findings.case.settings.costs
    if findings.plan.summary and not summary:
        text = "It does not match the plan's cost, so its lower bound is left out. All costs here are worked out anew."
        cautions.append(Caution("The plan's summary is out of date", text, "solve again with --start-from this plan."))
    if summary and summary.lower_bound > 0 and summary.gap > _LOOSE_GAP:
        text = f"A plan may exist that costs up to {percent(summary.gap)} less, perhaps with fewer buses."
        cautions.append(Caution("The gap is large", text, "raise --time-limit."))
    thin = [
        str(block.number)
        for block in findings.blocks
        if (soc := block.soc_percent(block.lowest_kwh)) is not None
        and soc < block.bus.soc_min_percent + _THIN_MARGIN_POINTS
    ]
    if thin:
        subject = f"Blocks {listed(thin)} come" if thin[1:] else f"Block {thin[0]} comes"
        if len(thin) > _NAMED:
            subject = f"{len(thin):,} of the {len(findings.blocks):,} blocks come"
        text = f"{subject} within {_THIN_MARGIN_POINTS} points of the lowest charge allowed, on a usual day."
        remedy = "podline simulate says how often a bus would fall below it, and which soc_min_percent would do."
        cautions.append(Caution("Batteries are run down to their floor", text, remedy))
    if findings.case.trips and not costs.per_vehicle_minute:
        text = "Waiting away from a depot and running empty take a driver's time, which this plan treats as free."
        cautions.append(Caution("Drivers have no price", text, "set costs.per_vehicle_minute."))
    return cautions
