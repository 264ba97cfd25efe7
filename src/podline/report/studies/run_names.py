"""How the pages of `podline compare` speak of its runs."""

from podline.report.text.vocabulary import Wording
from podline.studies.comparison import BASE, BUS_RIVALS, BUSES, MIDIBUSES, RETIMED, Comparison
from podline.studies.pool import StudyRun

# Where the case keeps its timetable, so must these.
_NOT_RETIMED = {RETIMED: "Buses with added trips", MIDIBUSES: "Midibuses with added trips"}


def is_modular(comparison: Comparison) -> bool:
    return comparison.runs[BASE].case.settings.unit.max_coupled > 1


def of_buses(run: StudyRun) -> bool:
    return run.name in BUS_RIVALS or Wording(run.case).of_buses


def shown_name(comparison: Comparison, name: str) -> str:
    """For a table or a chart."""
    if name == BUSES:
        return "Buses on today's timetable"
    if BASE not in comparison.runs:
        return name
    if name.startswith(BASE) and not is_modular(comparison):
        return name.replace(BASE, "The case's vehicles")
    return _NOT_RETIMED.get(name, name) if comparison.runs[BASE].case.settings.operations.keep_timetable else name


def called(comparison: Comparison, name: str) -> str:
    """For the middle of a sentence."""
    return shown_name(comparison, name).lower().replace(", any fleet", "")


def why_no_plan(comparison: Comparison, name: str) -> str:
    """Empty if the run has a plan or was not tried. It says that there is none only where that is proven."""
    if name in comparison.failures:
        return "the run failed"
    if name not in comparison.no_plan:
        return ""
    if comparison.no_plan[name].proven:
        return "it is proven that no plan obeys every rule"
    return "no plan was found in the time given, though one may exist"
