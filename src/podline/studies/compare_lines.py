"""Whether modular units are worth it, against the best vehicles that are not modular."""

from collections.abc import Mapping
from dataclasses import replace

from podline.analysis.simulation.simulate import simulate_timetable
from podline.model.case import Case
from podline.studies import rivals
from podline.studies.break_even import BreakEven, BreakEvenSearch
from podline.studies.buses import Bus
from podline.studies.comparison import BASE, BUSES, MIDIBUSES, NO_CHARGERS, NOMINAL, RETIMED, RIVALS, TODAY, Comparison
from podline.studies.deciding_runs import cheapest_in, solve_deciding_runs
from podline.studies.evidence import OTHER_SEED, search_noise
from podline.studies.pool import PlanPool, Variant


def compare_lines(
    pool: PlanPool, case: Case, bus: Bus, midibus: Bus, days: int, seed: int, break_even: bool
) -> Comparison:
    """The pool is for this case of flexible units, and holds the base already if that was given."""
    today = simulate_timetable(case, bus_capacity=bus.capacity, days=days, seed=seed) if case.departures else None
    left_out = {} if today else {TODAY: "the case has no departures"}
    service, buses = rivals.todays_buses(case, bus, left_out), {RETIMED: bus, MIDIBUSES: midibus}

    base, base_given = Variant(BASE, {}), BASE in pool.plans
    todays = [Variant(BUSES, {}, own_case=service.case, family=rivals.BUS_FAMILY)] if service else []
    retimed, rigid = rivals.retimed_variants(case, buses, left_out), rivals.rigid_variants(case, left_out)
    crewed = rivals.crewed_variants(case, bus, [base, *rigid]) if retimed else []
    variants = [*todays, *retimed, *rigid, *rivals.narrower_variants(case, left_out), *crewed]
    names = [BASE, *RIVALS, NO_CHARGERS, NOMINAL, *(variant.name for variant in crewed)]
    pool.add([*([] if base_given else [base, _repeat(base)]), *variants])
    # These wait for the first results: the fleet that the base needs, and which rival is the best.
    fleet, best = pool.plans[BASE].fleet if BASE in pool.plans else 0, cheapest_in(pool, RIVALS)
    repeat = [_repeat(variant) for variant in variants if variant.name == best]
    pool.add([*rivals.equal_fleet_variants(case, fleet, left_out), *repeat])
    solved_longer = solve_deciding_runs(pool)
    prices = _break_even(pool, case, buses) if break_even else ()
    runs = pool.runs(names, days, same_demand=True)
    better = pool.beats_given.get(BASE)
    return Comparison(
        runs={run.name: run for run in runs},
        today=today,
        bus_capacity=bus.capacity,
        days=days,
        noise=search_noise(pool.first_costs),
        left_out=left_out,
        failures=pool.failures,
        no_plan={name: pool.no_plan[name] for name in names if name in pool.no_plan},
        base_given=base_given,
        bus=bus,
        bus_notes=service.notes if service else (),
        midibus=midibus,
        break_even=prices,
        solved_longer=solved_longer,
        better_base=better[1] if better else None,
    )


def _repeat(variant: Variant) -> Variant:
    return replace(variant, name=OTHER_SEED.format(variant.name), seed_offset=1)


def _break_even(pool: PlanPool, case: Case, buses: Mapping[str, Bus]) -> tuple[BreakEven, ...]:
    buses = {name: bus for name, bus in buses.items() if pool.has_service(name)}
    if not (buses and pool.has_service(BASE) and case.settings.weights.operator):
        return ()
    search = BreakEvenSearch(pool, case, BASE, buses)
    prices = search.run()
    # So that the verdict and the break-even price rest on the same plans.
    pool.offer({BASE: search.unit_plans, **search.bus_plans}, "Break-even plan")
    return prices
