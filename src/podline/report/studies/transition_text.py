"""The answers of a transition study, question by question, in sentences that a board can read."""

from collections.abc import Mapping

from podline.analysis.trips.bus_blocks import peak_count, todays_spans
from podline.analysis.trips.investment import fleet_of
from podline.report.studies.parts import NEGLIGIBLE, posts_of, sentence, than
from podline.report.studies.transition_tables import (
    battery_buses,
    battery_investment,
    battery_km_percent,
    best_of,
    fleet_text,
    grid_kw,
    missing_text,
    new_posts,
)
from podline.report.text.numbers import amount, board_clock, counted, listed, percent
from podline.report.trips.trip_text import money
from podline.studies.transition.ownership import operation
from podline.studies.transition.scenarios import NEW_DIESEL, TODAY, battery_types, road_sites
from podline.studies.transition.transition import HARD_DAY, HARD_DAY_KEEPING, Transition
from podline.studies.trip_pool import TripRun


def rounded_money(study: Transition, value: float) -> str:
    """To three digits, and in millions where it is that much."""
    rounded = float(f"{value:.3g}")
    text = f"{rounded / 1e6:,g}\u00a0million" if abs(rounded) >= 1e6 else amount(rounded)
    return f"{text}\u00a0{study.case.settings.about.currency}".rstrip("\u00a0")


def _with_types(buses: Mapping[str, int], noun: str) -> str:
    types = [name for name, count in buses.items() if count]
    return f"{counted(sum(buses.values()), noun)} ({types[0] if len(types) == 1 else fleet_text(buses)})"


def _costs(study: Transition, run: TripRun, base: TripRun) -> str:
    """Such as "2.1 % more (proven)"."""
    share = than(run.summary.cost, base.summary.cost)
    return share if share == "the same" else f"{share} ({study.evidence(run.name, base.name)})"


def _buses_against(buses: int, others: int, whose: str) -> str:
    if buses == others:
        return f"{counted(buses, 'bus')}, as many as {whose}"
    return f"{counted(buses, 'bus')}, {abs(buses - others):,} {'more' if buses > others else 'fewer'} than {whose}"


def buses_against_today(study: Transition, run: TripRun) -> str:
    if study.today is None:
        return counted(run.plan.fleet, "bus")
    return _buses_against(run.plan.fleet, study.today.plan.fleet, "today" if TODAY in study.runs else "on diesel")


def _none_of(study: Transition, **wanted: object) -> str:
    """What is known where no option with these values has a plan."""
    names = [each.name for each in study.options if all(getattr(each, key) == wanted[key] for key in wanted)]
    if all(name in study.no_plan and study.no_plan[name].proven for name in names):
        return "no plan exists (proven)"
    return "no plan was found, though one may exist (not proven)"


def today_answer(study: Transition) -> str:
    run = study.today
    if run is None:
        return f"There is no plan on diesel to compare with: {missing_text(study, NEW_DIESEL)}."
    day = operation(study.case, [(run, 1)])
    figures = (
        f"{counted(run.plan.fleet, 'diesel bus')} at the peak, {day.km:,.0f} km and {day.paid_hours:,.0f} paid hours. "
        f"A day costs {money(study.case, day.cost)} to run, and gives off {day.co2_tonnes:,.1f} tonnes of CO₂."
    )
    if run.name == TODAY:
        loose = sum(not trip.block_id for trip in study.case.trips)
        fitted = (
            f" The {counted(loose, 'trip')} without a block_id are fitted in where they cost least." if loose else ""
        )
        return f"Today's {counted(len(study.case.blocks), 'block')} take {figures}{fitted}{_in_service(study, run)}"
    if study.case.blocks:
        cause = f"For today's blocks under this case's rules, {missing_text(study, TODAY)}"
    else:
        cause = "No trip has a block_id, so today's blocks are not known"
    return f"{cause}. The best diesel blocks stand in for them. These take {figures}"


def _in_service(study: Transition, today: TripRun) -> str:
    """Why the fleet may be above the peak that is read off a timetable."""
    spans = todays_spans(study.case)
    if not spans or peak_count(spans) >= today.plan.fleet:
        return ""
    return (
        f" At most {peak_count(spans):,} blocks are in service at once; empty runs and layovers take the other buses."
    )


def blocks_answer(study: Transition) -> str:
    kept, new, texts = best_of(study, keep_blocks=True), best_of(study, keep_blocks=False), []
    if study.case.blocks:
        outcome = f"batteries need {buses_against_today(study, kept)}" if kept else _none_of(study, keep_blocks=True)
        texts.append(f"On today's blocks {outcome}.")
    if new is None:
        return " ".join([*texts, f"On new blocks {_none_of(study, keep_blocks=False)}."])
    costing = f", and a day costs {_costs(study, new, kept)}" if kept else ""
    texts.append(f"On new blocks {'they' if kept else 'batteries'} need {buses_against_today(study, new)}{costing}.")
    diesel, today = study.runs.get(NEW_DIESEL), study.runs.get(TODAY)
    if diesel and today and diesel.summary.cost < today.summary.cost * (1 - NEGLIGIBLE):
        texts.append(
            f"New blocks would serve diesel too: with {counted(diesel.plan.fleet, 'bus')}, a day costs "
            f"{_costs(study, diesel, today)}. Batteries get no credit for that."
        )
    return " ".join(texts)


def _chosen_blocks(study: Transition) -> dict[str, object]:
    """So that two runs differ only in the matter at hand."""
    return {"keep_blocks": study.recommended.case.settings.operations.keep_blocks} if study.recommended else {}


def chargers_answer(study: Transition) -> str:
    if not road_sites(study.case):
        return "The case allows no new chargers on the road; give a terminus max_posts to try them."
    blocks = _chosen_blocks(study)
    depot, road = (best_of(study, road_chargers=allowed, **blocks) for allowed in (False, True))
    if road is None or depot is None:
        without = (
            f"it takes {counted(depot.plan.fleet, 'bus')}" if depot else _none_of(study, road_chargers=False, **blocks)
        )
        having = (
            f"it takes {counted(road.plan.fleet, 'bus')}" if road else _none_of(study, road_chargers=True, **blocks)
        )
        return f"With depot chargers only, {without}. With chargers on the road, {having}."
    if not new_posts(road, at_depots=False):
        return "Charge at the depot only: where chargers on the road are allowed, the best plan found builds none."
    places = [
        road.case.hub_name(hub) for hub, count in road.plan.posts.items() if count and not road.case.hubs[hub].depot
    ]
    return (
        f"With {counted(new_posts(road, at_depots=False), 'charger')} on the road, at {listed(places, 4)}, it takes "
        f"{counted(road.plan.fleet, 'bus')}. With depot chargers only it takes {depot.plan.fleet:,}, and a day costs "
        f"{_costs(study, depot, road)}."
    )


def sizes_answer(study: Transition) -> str:
    sizes = battery_types(study.case)
    if len(sizes) == 1:
        return f"The case has one type of battery bus, {sizes[0]}; add another to compare sizes."
    mix = best_of(study, size=None, keep_blocks=study.options[0].keep_blocks)
    texts = [f"Free to choose, the best plan found has {fleet_text(fleet_of(mix.plan))}."] if mix else []
    for size in sizes:
        if (run := best_of(study, size=size)) is None:
            texts.append(f"With {size} alone, {_none_of(study, size=size)}.")
        elif mix is None or set(fleet_of(mix.plan)) != {size}:
            costing = f", and a day costs {_costs(study, run, mix)}" if mix else ""
            texts.append(f"With {size} alone it takes {counted(run.plan.fleet, 'bus')}{costing}.")
    return " ".join(texts)


def hard_day_answer(study: Transition) -> str:
    usual, hard = study.recommended, study.runs.get(HARD_DAY)
    if usual is None:
        return "There is no plan for a usual day to try on a hard one."
    low = [strain for strain in study.strains if strain.runs_low_at is not None]
    unfilled = sum(strain.is_unfilled for strain in study.strains)
    if low:
        first, trips = min(strain.runs_low_at or 0 for strain in low), sum(strain.trips_at_risk for strain in low)
        text = (
            f"Under the usual plan, {len(low):,} of the {counted(usual.plan.fleet, 'bus')} would run low on a hard "
            f"day, the first from {board_clock(first)}. That puts {counted(trips, 'trip')} at risk."
        )
    else:
        text = "On a hard day no bus would run low, if each charge may draw all that its charger gives."
    if unfilled:
        text += f" By morning, {counted(unfilled, 'bus')} would not be full."
    if hard is None:
        return f"{text} For that day, {missing_text(study, HARD_DAY)}."
    extra = battery_investment(hard) - battery_investment(usual)
    text += (
        f" With blocks and charging planned for that day, it takes {_with_types(fleet_of(hard.plan), 'bus')}, "
        f"{counted(posts_of(hard), 'new charger')} and {grid_kw(hard):,.0f} kW, and the day costs "
        f"{_costs(study, hard, usual)}."
    )
    if extra > 0:
        text += f" It takes {rounded_money(study, extra)} more investment, which the cost of ownership leaves out."
    else:
        text += " It takes no more investment."
    keeping = study.runs.get(HARD_DAY_KEEPING)
    if keeping and fleet_of(usual.plan) - fleet_of(hard.plan):
        added = fleet_of(keeping.plan) - fleet_of(usual.plan)
        more = _with_types(added, "more bus") if added else "no more buses"
        text += f" Keeping the recommended buses, it takes {more}, and the day costs {_costs(study, keeping, usual)}."
    return text


def hard_day_caveat(study: Transition) -> str:
    """For the recommendation, where it does not cover a hard day."""
    if study.recommended is None:
        return ""
    hard = [study.runs[name] for name in (HARD_DAY, HARD_DAY_KEEPING) if name in study.runs]
    if not hard:
        return f"For a cold day with aged batteries, {missing_text(study, HARD_DAY)}."
    if (extra := min(map(battery_investment, hard)) - battery_investment(study.recommended)) <= 0:
        return ""
    return f"To run on a cold day with aged batteries as well, allow {rounded_money(study, extra)} more."


def phases_answer(study: Transition) -> str:
    runs = [study.runs[name] for name in study.phases if name in study.runs]
    if not runs:
        return "No phase has a plan."
    if runs[0] is study.recommended:
        return "No phase before the last has a plan." if study.phases[1:] else "All buses are bought in one phase."
    first, buses = runs[0], battery_buses(runs[0])
    km_by_route: dict[str, float] = {}
    for trip in (trip for duty in first.audit.duties if duty.bus.has_battery for trip in duty.trips if trip.route):
        km_by_route[trip.route] = km_by_route.get(trip.route, 0.0) + trip.km
    busiest = sorted(km_by_route, key=lambda route: -km_by_route[route])[:3]
    mainly = "mainly " if len(km_by_route) > len(busiest) else ""
    routes = f", {mainly}on {'routes' if busiest[1:] else 'route'} {listed(busiest)}" if busiest else ""
    return (
        f"Begin with {_with_types(buses, 'battery bus')}, "
        f"{counted(posts_of(first), 'new charger')} and {grid_kw(first):,.0f} kW, for "
        f"{rounded_money(study, battery_investment(first))}. Batteries then run "
        f"{battery_km_percent(first):.0f}\u00a0% of the km in service{routes}. "
        f"Diesel runs the rest, with {counted(first.plan.fleet - sum(buses.values()), 'bus')}."
    )


def year_answer(study: Transition) -> str:
    main, *further = study.days
    counted_days = [day for day in study.days if len(day.runs) == len(main.runs)]
    days = sum(day.days_per_year for day in counted_days)
    if not further:
        return f"The yearly figures are for {days:g} days like this one."
    texts = [
        f"The yearly figures cover {listed([f'{day.days_per_year:g} days of “{day.name}”' for day in counted_days])}."
    ]
    if dropped := [f"“{day.name}”" for day in further if day not in counted_days]:
        texts.append(f"They leave out {listed(dropped)}, for which a run has no plan.")
    if study.recommended:
        name = study.recommended.name
        short = [f"“{day.name}”" for day in counted_days[1:] if day.run_name(name, may_buy=True) in study.runs]
        if short:
            texts.append(
                f"For {listed(short)}, no plan was found with what “{main.name}” buys. What is needed besides is in "
                "the investment."
            )
        elif counted_days[1:]:
            texts.append(f"The buses and chargers that “{main.name}” needs are enough for the other days.")
    return " ".join(texts)


def cost_answer(study: Transition) -> str:
    if study.recommended is None or study.rival is None:
        return "Without a plan on batteries and one on diesel, the two cannot be weighed."
    ours, theirs = study.ownership[study.recommended.name], study.ownership[study.rival.name]
    yearly = ours.year.cost - theirs.year.cost
    return (
        f"Batteries take an investment of {rounded_money(study, ours.investment.total)}, against "
        f"{rounded_money(study, theirs.investment.total)} for a new diesel fleet, and then cost "
        f"{rounded_money(study, abs(yearly))} a year {'more' if yearly > 0 else 'less'} to run. "
        f"{break_even_text(study)}"
    ).strip()


def break_even_text(study: Transition) -> str:
    price = study.break_even_fuel_price
    if price is None or study.rival is None:
        return ""
    if price <= 0:
        return "They would be the cheaper even if fuel were free."
    now = study.ownership[study.rival.name].fuel_price or 0.0
    even = rounded_money(study, price)
    return f"The two break even at a fuel price of {even} a litre; the study takes {amount(now)}."


def trust_text(study: Transition) -> str:
    noise = "" if study.noise is None else f" Two searches of one run differed by {percent(study.noise)}."
    return (
        "Plans come from a search, and each run proves a lower bound on the cost of its day. A difference is proven "
        "if no better plan could reverse it, and not proven if one might. It is within noise if two searches of the "
        f"same run differ as much.{noise}"
        " The cost of a day includes the purchases and new batteries, spread with interest over the days of service."
    )


def no_plan_texts(study: Transition) -> list[str]:
    texts = [f"{name}: {sentence(none.cause)}" for name, none in study.no_plan.items()]
    return texts + [f"{name}: the run failed. {sentence(error)}" for name, error in study.failures.items()]
