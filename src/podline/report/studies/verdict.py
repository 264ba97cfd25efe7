"""The answer of `podline compare`: whether modular units are worth it, and the figures that a board asks for."""

from enum import Enum, auto

from podline.report.ledger import ledger_of
from podline.report.page import Section
from podline.report.studies import parts
from podline.report.text.numbers import amount, counted, percent
from podline.report.text.vocabulary import Wording
from podline.studies.compare import BASE, BUSES, NO_CHARGERS, SINGLE, Comparison, Evidence
from podline.studies.pool import StudyRun

_NOT_BY_COUPLING = "small units beat battery buses, but no gain from coupling them was found"
# With more denied boardings a rider than this, today's timetable is too thin for the demand to be a fair baseline.
_OVERLOADED = 0.25


class Standing(Enum):
    """How the base fares against another run."""

    WINS = auto()
    TIES = auto()
    LOSES = auto()
    OPEN = auto()
    """One of the two may only have been solved too briefly."""
    UNTRIED = auto()


def outcome_against(comparison: Comparison, name: str) -> Standing:
    base = comparison.runs[BASE]
    # What the plan does not use earns no credit, however the other search went.
    unused = {SINGLE: not parts.coupled_share(base), NO_CHARGERS: not parts.fast_posts(base)}
    if unused.get(name) and name not in comparison.left_out:
        return Standing.TIES
    if none := comparison.no_plan.get(name):
        # Buses that cannot run say more about the figures assumed for them than about the plan.
        return Standing.OPEN if not none.proven else Standing.UNTRIED if name == BUSES else Standing.WINS
    if name not in comparison.runs:
        return Standing.UNTRIED
    run, evidence = comparison.runs[name], comparison.evidence(name)
    dearer = max(base, run, key=lambda each: each.figures.worst.total)
    could_improve = (base, run) if evidence is Evidence.NOISE else (dearer,)
    if evidence is not Evidence.PROVEN and any(each.summary.gap > parts.LOOSE_GAP for each in could_improve):
        return Standing.OPEN
    return Standing.TIES if evidence is Evidence.NOISE else Standing.WINS if dearer is run else Standing.LOSES


def shown_name(comparison: Comparison, name: str) -> str:
    """Where the case lets nothing couple, its plan is not one of flexible units."""
    if name == BASE and BASE in comparison.runs and comparison.runs[BASE].case.settings.unit.max_coupled == 1:
        return "The case's plan"
    return name


def verdict_section(comparison: Comparison) -> Section:
    if BASE not in comparison.runs:
        cause = comparison.no_plan[BASE].cause if BASE in comparison.no_plan else comparison.failures.get(BASE, "")
        return Section("Verdict: none, as there is no plan to weigh", parts.sentence(cause))
    base = comparison.runs[BASE]
    if not any(duty.activities for duty in base.plan.units):
        text = "The best plan found runs nothing, so there is no service to weigh."
        remedy = "Solve for longer." if base.summary.gap > parts.LOOSE_GAP else "Check the demand and the weights."
        return Section("Verdict: none, as nothing runs", f"{text} {remedy}")
    texts = [_coupling_text(comparison), _chargers_text(comparison), _better_text(comparison)]
    texts.insert(0 if BUSES in comparison.runs else len(texts), _buses_text(comparison))
    runs = [comparison.runs[name] for name in (BASE, BUSES, SINGLE) if name in comparison.runs]
    header = [base.case.settings.about.currency, *(shown_name(comparison, run.name) for run in runs)]
    text = " ".join(filter(None, texts))
    return Section(
        f"Verdict: {_proviso(comparison)}{_headline(comparison)}{_hedge(comparison)}",
        text,
        header=header,
        rows=_board_rows(runs),
    )


def _headline(comparison: Comparison) -> str:
    buses, coupling, chargers = (outcome_against(comparison, name) for name in (BUSES, SINGLE, NO_CHARGERS))
    modular = comparison.runs[BASE].case.settings.unit.max_coupled > 1
    if buses in (Standing.WINS, Standing.LOSES) and _of_buses(comparison.runs[BASE]):
        return f"{'the case’s own bus' if buses is Standing.WINS else 'the other bus'} is the better buy"
    if buses is Standing.WINS:
        if not modular:
            return "the case's plan beats today's timetable on battery buses"
        return {
            Standing.WINS: "modular units are worth it",
            Standing.TIES: _NOT_BY_COUPLING,
            Standing.LOSES: _NOT_BY_COUPLING,
        }.get(coupling, "modular units beat battery buses, but what coupling adds is not settled")
    if buses is Standing.LOSES:
        return "today's timetable on battery buses is the better buy"
    if buses is Standing.TIES:
        return "too close to call against battery buses"
    if buses is Standing.OPEN:
        return "too early to tell; solve for longer"
    subject, outcome = ("coupling", coupling) if modular else ("fast charging", chargers)
    return {
        Standing.WINS: f"{subject} is worth it",
        Standing.TIES: f"no gain from {subject} was found",
        Standing.LOSES: f"no gain from {subject} was found",
        Standing.OPEN: "too early to tell; solve for longer",
        Standing.UNTRIED: "none, as no baseline has a plan to set against this one",
    }[outcome]


def _proviso(comparison: Comparison) -> str:
    """For a plan that beats the buses although it costs the operator more."""
    if outcome_against(comparison, BUSES) is not Standing.WINS:
        return ""
    dearer = comparison.runs[BASE].figures.operator_money > comparison.runs[BUSES].figures.operator_money
    return "if riders' time counts, " if dearer else ""


def _hedge(comparison: Comparison) -> str:
    """For a headline that rests on a difference within the gaps."""
    modular = comparison.runs[BASE].case.settings.unit.max_coupled > 1
    buses, second = outcome_against(comparison, BUSES), SINGLE if modular else NO_CHARGERS
    claims = [BUSES] if buses in (Standing.WINS, Standing.LOSES) else []
    names_second = buses is Standing.UNTRIED or (modular and buses is Standing.WINS)
    if names_second and second in comparison.runs and outcome_against(comparison, second) is Standing.WINS:
        claims.append(second)
    return ", on the plans found" if any(comparison.evidence(name) is Evidence.FOUND for name in claims) else ""


def _against_base(comparison: Comparison, name: str) -> str:
    share = parts.than(comparison.runs[name].figures.worst.total, comparison.runs[BASE].figures.worst.total)
    return f"{share} ({comparison.evidence(name)})"


def _buses_text(comparison: Comparison) -> str:
    base, buses = comparison.runs[BASE], comparison.runs.get(BUSES)
    if buses is None:
        cause = comparison.left_out.get(BUSES, "they have no plan")
        return f"Battery buses are not compared: {cause}."
    say = Wording(base.case)
    counting = "With riders' time counted at the case's weights, today's" if say.has_riders else "Today's"
    texts = [f"{counting} timetable on battery buses costs {_against_base(comparison, BUSES)}."]
    ours, theirs = base.figures, buses.figures
    extra = ours.operator_money - theirs.operator_money
    if ours.waits.served and theirs.waits.served:
        texts.append(
            f"The plan costs the operator {parts.than(ours.operator_money, theirs.operator_money)} than the buses, "
            f"purchases included, and riders wait {ours.waits.mean_wait_minutes:.1f} minutes instead of "
            f"{theirs.waits.mean_wait_minutes:.1f}.".replace("the same than", "the same as")
        )
        hours = (theirs.waits.mean_wait_minutes - ours.waits.mean_wait_minutes) * ours.waits.served / 60
        if extra > 0 and hours >= 1:
            texts.append(f"That is {say.money(extra / hours)} for each hour of waiting saved.")
    if theirs.waits.denied_boardings > _OVERLOADED * theirs.waits.riders:
        texts.append("Today's trips have too few places for this demand, so more buses would be a fairer rival.")
    return " ".join([*texts, "The bus's figures are listed below; check them before relying on this."])


def _coupling_text(comparison: Comparison) -> str:
    base = comparison.runs[BASE]
    if SINGLE in comparison.left_out:
        return ""
    if not (share := parts.coupled_share(base)):
        return "The plan never couples its units, so none of its result is owed to coupling."
    text = f"Units run coupled on {percent(share)} of the vehicles' kilometres"
    if SINGLE not in comparison.runs:
        return f"{text}, and single units that never couple have no plan."
    return f"{text}, and single units that never couple cost {_against_base(comparison, SINGLE)}."


def _chargers_text(comparison: Comparison) -> str:
    base = comparison.runs[BASE]
    if NO_CHARGERS in comparison.left_out:
        return ""
    if not parts.fast_posts(base):
        return "The plan builds no fast chargers."
    if NO_CHARGERS not in comparison.runs:
        return "Without fast chargers there is no plan."
    return f"Doing without fast chargers costs {_against_base(comparison, NO_CHARGERS)}."


def _better_text(comparison: Comparison) -> str:
    """These runs only forbid something, so their plans are open to the base too."""
    base = comparison.runs[BASE]
    narrower = [comparison.runs[name] for name in (SINGLE, NO_CHARGERS) if name in comparison.runs]
    best = min([base, *narrower], key=lambda run: run.summary.cost)
    if not comparison.base_given or best.summary.cost >= base.summary.cost * (1 - parts.NEGLIGIBLE):
        return ""
    return (
        f"The plan given is not the best known: that of “{best.name}” obeys the case too and costs "
        f"{parts.than(best.summary.cost, base.summary.cost)}. Solve again with it as --start-from."
    )


def _board_rows(runs: list[StudyRun]) -> list[tuple[str, ...]]:
    ledgers, waits = [ledger_of(run.case, run.plan) for run in runs], [run.figures.waits for run in runs]
    rows = [
        ("Fleet", *(counted(run.plan.fleet, "bus" if _of_buses(run) else "unit") for run in runs)),
        ("Posts to build", *(f"{parts.posts_of(run):,}" for run in runs)),
        ("Investment", *(amount(ledger.investment) for ledger in ledgers)),
        ("Operating cost a year", *(amount(ledger.per_year) for ledger in ledgers)),
        ("Operator's cost a day, purchases included", *(amount(run.figures.operator_money) for run in runs)),
    ]
    if any(each.riders for each in waits):
        _, means, _, _, _, unserved = zip(*map(parts.wait_texts, waits), strict=True)
        totals = (amount(run.figures.worst.total) for run in runs)
        rows += [("Mean wait, min", *means), ("Unserved riders a day", *unserved)]
        rows.append(("Weighted total with riders' time, worst day", *totals))
    return rows


def _of_buses(run: StudyRun) -> bool:
    return run.name == BUSES or Wording(run.case).of_buses
