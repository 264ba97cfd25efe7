"""The answer of `podline compare`: whether modular units are worth it, and the figures that a board asks for."""

from collections.abc import Sequence

from podline.report.ledger import ledger_of
from podline.report.page import Section
from podline.report.studies import parts
from podline.report.studies.break_even_section import break_even_sentence
from podline.report.studies.run_names import called, is_modular, of_buses, shown_name, why_no_plan
from podline.report.text.numbers import amount, counted, percent
from podline.report.text.vocabulary import Wording
from podline.studies.comparison import (
    BASE,
    BUS_RIVALS,
    BUSES,
    CREWED,
    LOOSE_GAP,
    NO_CHARGERS,
    RETIMED,
    RIGID_RIVALS,
    RIVALS,
    SINGLE,
    Comparison,
    Standing,
)
from podline.studies.evidence import Evidence
from podline.studies.pool import StudyRun

_TOO_EARLY = "too early to tell; solve for longer"


def verdict_section(comparison: Comparison) -> Section:
    if BASE not in comparison.runs:
        cause = comparison.no_plan[BASE].cause if BASE in comparison.no_plan else comparison.failures.get(BASE, "")
        return Section("Verdict: none, as there is no plan to weigh", parts.sentence(cause))
    base = comparison.runs[BASE]
    if base.runs_nothing:
        return _nothing_runs(comparison)
    buses, rigid = comparison.cheapest(BUS_RIVALS), comparison.cheapest(RIGID_RIVALS)
    rivals = sorted(filter(None, (buses, rigid)), key=comparison.total)
    texts = [
        *(_rival_text(comparison, name) for name in rivals),
        _missing_text(comparison),
        _coupling_text(comparison),
        _crew_text(comparison),
        break_even_sentence(comparison),
        _chargers_text(comparison),
        _better_text(comparison),
    ]
    runs = [comparison.runs[name] for name in dict.fromkeys([BASE, *rivals, BUSES]) if name in comparison.runs]
    header = [base.case.settings.about.currency, *(shown_name(comparison, run.name) for run in runs)]
    text = " ".join(filter(None, texts))
    return Section(f"Verdict: {_headline(comparison)}", text, header=header, rows=_board_rows(runs))


def _nothing_runs(comparison: Comparison) -> Section:
    text, buses = "The best plan found for the units runs nothing.", comparison.cheapest(BUS_RIVALS)
    if buses and comparison.standing(buses) is Standing.LOSES:
        heading = f"Verdict: {called(comparison, buses)} are the better buy{_hedge(comparison, [buses])}"
        return Section(heading, f"{text} {_rival_text(comparison, buses)}")
    remedy = "Solve for longer." if comparison.runs[BASE].summary.gap > LOOSE_GAP else "Check the demand and weights."
    return Section("Verdict: none, as nothing runs", f"{text} {remedy}")


def _standing(comparison: Comparison, name: str) -> Standing:
    base, standing = comparison.runs[BASE], comparison.standing(name)
    # What the plan does not use earns no credit, however the other search went.
    unused = {SINGLE: not parts.coupled_share(base), NO_CHARGERS: not parts.fast_posts(base)}
    return min(standing, Standing.TIES) if unused.get(name) and name not in comparison.left_out else standing


def _worst(comparison: Comparison, names: Sequence[str]) -> tuple[Standing, str]:
    """The base's lowest standing against these runs, and the cheapest run against which it has that."""
    standing = min(_standing(comparison, name) for name in names)
    those = [name for name in names if _standing(comparison, name) is standing]
    return standing, comparison.cheapest(those) or those[0]


def _headline(comparison: Comparison) -> str:
    overall, rival = _worst(comparison, RIVALS)
    (buses, bus), (rigid, vehicle) = _worst(comparison, BUS_RIVALS), _worst(comparison, RIGID_RIVALS)
    if overall is Standing.LOSES:
        name = "the other bus is" if of_buses(comparison.runs[BASE]) else f"{called(comparison, rival)} are"
        return f"{name} the better buy{_hedge(comparison, [rival])}"
    if buses is Standing.TIES:
        return f"too close to call against {called(comparison, bus)}"
    if buses is Standing.OPEN:
        return _TOO_EARLY
    if buses is Standing.UNTRIED:
        return _headline_without_buses(comparison, rigid, vehicle)
    beaten = [name for name in BUS_RIVALS if comparison.standing(name) is Standing.WINS]
    # A win over today's timetable alone may be owed to retiming.
    rivals = "today's timetable on battery buses" if beaten == [BUSES] else "battery buses"
    if of_buses(comparison.runs[BASE]):
        claim = "the case’s own bus is the better buy"
    elif not is_modular(comparison):
        claim = f"the case's vehicles beat {rivals}"
    elif rigid is Standing.WINS:
        claim = f"modular units beat {rivals}" if beaten == [BUSES] else "modular units are worth it"
        beaten += RIGID_RIVALS
    else:
        rest = "what coupling adds is not settled"
        if rigid is Standing.TIES:
            rest = f"no gain from coupling them was found: {called(comparison, vehicle)} do as well"
        return f"{_proviso(comparison, beaten)}units beat {rivals}{_hedge(comparison, beaten)}, but {rest}"
    return f"{_proviso(comparison, beaten)}{claim}{_hedge(comparison, beaten)}"


def _headline_without_buses(comparison: Comparison, rigid: Standing, vehicle: str) -> str:
    modular = is_modular(comparison)
    subject, standing = ("coupling", rigid) if modular else ("fast charging", _standing(comparison, NO_CHARGERS))
    if standing is Standing.WINS:
        beaten = RIGID_RIVALS if modular else [NO_CHARGERS]
        claim = f"{_proviso(comparison, beaten)}{subject} is worth it{_hedge(comparison, beaten)}"
    elif standing is Standing.OPEN:
        return _TOO_EARLY
    elif standing is Standing.UNTRIED:
        return "none, as no rival has a plan to set against this one"
    else:
        claim = f"no gain from {subject} was found" + (f": {called(comparison, vehicle)} do as well" if modular else "")
    return f"{claim}; buses were not compared" if modular else claim


def _proviso(comparison: Comparison, beaten: Sequence[str]) -> str:
    """What a win over these runs depends on."""
    base, conditions = comparison.runs[BASE], []
    best = filter(
        None, (comparison.cheapest(set(beaten) & set(kind)) for kind in (BUS_RIVALS, (*RIGID_RIVALS, NO_CHARGERS)))
    )
    if any(base.figures.operator_money > comparison.runs[name].figures.operator_money for name in best):
        conditions.append("riders' time counts")
    if _wins_by_its_crew(comparison):
        driverless = not base.case.settings.costs.per_vehicle_minute
        conditions.append("units need no driver" if driverless else "their crew costs less than a bus's")
    return f"if {' and '.join(conditions)}, " if conditions else ""


def _wins_by_its_crew(comparison: Comparison) -> bool:
    crewed, buses = CREWED.format(BASE), comparison.cheapest(BUS_RIVALS)
    if not buses or comparison.runs[BASE].case.settings.costs.per_vehicle_minute >= comparison.bus.crew_cost:
        return False
    return crewed in comparison.runs and comparison.standing(buses, crewed) is not Standing.WINS


def _hedge(comparison: Comparison, names: Sequence[str]) -> str:
    """For a headline that rests on a difference within the gaps."""
    unproven = any(comparison.evidence(name) is not Evidence.PROVEN for name in names if name in comparison.runs)
    return ", on the plans found" if unproven else ""


def _against_base(comparison: Comparison, name: str) -> str:
    return f"{parts.than(comparison.total(name), comparison.total(BASE))} ({comparison.evidence(name)})"


def _rival_text(comparison: Comparison, name: str) -> str:
    base = comparison.runs[BASE]
    say, ours, theirs = Wording(base.case), base.figures, comparison.runs[name].figures
    role = (
        "best rival" if name == comparison.best_rival else "best buses" if name in BUS_RIVALS else "best rigid vehicles"
    )
    counting = "with riders' time counted, " if say.has_riders and name == comparison.best_rival else ""
    text = (
        f"The {role} {'is' if name == comparison.best_rival else 'are'} {called(comparison, name)}: {counting}they "
        f"cost {_against_base(comparison, name)}."
    )
    if not (ours.waits.served and theirs.waits.served) or comparison.runs[name].plan.units == base.plan.units:
        return text
    text += (
        f" They cost the operator {parts.than(theirs.operator_money, ours.operator_money)}, purchases included, and "
        f"riders wait {theirs.waits.mean_wait_minutes:.1f} minutes instead of {ours.waits.mean_wait_minutes:.1f}."
    )
    extra = ours.operator_money - theirs.operator_money
    hours = (theirs.waits.mean_wait_minutes - ours.waits.mean_wait_minutes) * ours.waits.served / 60
    if extra > 0 and hours >= 1:
        text += f" So the plan pays {say.money(extra / hours)} for each hour of waiting that it saves."
    return text


def _missing_text(comparison: Comparison) -> str:
    """Each rival that should have had its say, and did not."""
    texts = []
    for name in RIVALS:
        if cause := why_no_plan(comparison, name):
            texts.append(f"For {called(comparison, name)}, {cause}.")
        elif name in comparison.runs and name in BUS_RIVALS and comparison.standing(name) is Standing.UNTRIED:
            texts.append(
                f"The best plan for {called(comparison, name)} runs nothing; check that their prices are in the "
                "case's money."
            )
    if all(name in comparison.left_out for name in (BUSES, RETIMED)):
        texts.append(f"Battery buses are not compared: {comparison.left_out[BUSES]}.")
    return " ".join(texts)


def _coupling_text(comparison: Comparison) -> str:
    if not is_modular(comparison):
        return ""
    if not (share := parts.coupled_share(comparison.runs[BASE])):
        return "The plan never couples its units, so none of its result is owed to coupling."
    return f"Units run coupled on {percent(share)} of the vehicles' kilometres."


def _crew_text(comparison: Comparison) -> str:
    crewed, buses = CREWED.format(BASE), comparison.cheapest(BUS_RIVALS)
    if crewed not in comparison.runs or not buses:
        return ""
    share = parts.than(comparison.total(buses), comparison.total(crewed))
    return f"If units had a bus's crew, the best buses would cost {share} ({comparison.evidence(buses, crewed)})."


def _chargers_text(comparison: Comparison) -> str:
    cause = why_no_plan(comparison, NO_CHARGERS)
    if NO_CHARGERS not in comparison.runs and not cause:
        return ""
    if not parts.fast_posts(comparison.runs[BASE]):
        return "The plan builds no fast chargers."
    if cause:
        return f"Without fast chargers, {cause}."
    return f"Doing without fast chargers costs {_against_base(comparison, NO_CHARGERS)}."


def _better_text(comparison: Comparison) -> str:
    better = comparison.better_base
    if better is None or better.summary is None:
        return ""
    return (
        "The plan given is not the best known, and this verdict is on that plan. The study found one that costs "
        f"{parts.than(better.summary.cost, comparison.total(BASE))}; solve for longer, or leave --plan out."
    )


def _board_rows(runs: list[StudyRun]) -> list[tuple[str, ...]]:
    ledgers, waits = [ledger_of(run.case, run.plan) for run in runs], [run.figures.waits for run in runs]
    rows = [
        ("Fleet", *(counted(run.plan.fleet, "bus" if of_buses(run) else "unit") for run in runs)),
        ("Posts to build", *(f"{parts.posts_of(run):,}" for run in runs)),
        ("Investment", *(amount(ledger.investment) for ledger in ledgers)),
        ("Operating cost a year", *(amount(ledger.per_year) for ledger in ledgers)),
        ("Operator's cost a day, purchases included", *(amount(run.figures.operator_money) for run in runs)),
    ]
    if any(each.riders for each in waits):
        _, means, _, denied, changes, unserved = zip(*map(parts.wait_texts, waits), strict=True)
        rows += [
            ("Mean wait, min", *means),
            ("Denied boardings a day", *denied),
            ("Forced changes a day", *changes),
            ("Unserved riders a day", *unserved),
            ("Weighted total with riders' time, worst day", *(amount(run.figures.worst.total) for run in runs)),
        ]
    return rows
