"""The best retimed buses for each run of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from podline.model.case import Case
from podline.model.errors import InputError, did_you_mean
from podline.studies.buses import BUS_FIGURES, Bus, retimed_case
from podline.studies.comparison import MIDIBUSES, RETIMED
from podline.studies.pool import StudyRun, Variant

_KINDS = ("bus", "midibus")


def is_rivals_key(key: str) -> bool:
    """Such as `bus.price`: it changes the rival, and not the case."""
    return key.partition(".")[0] in _KINDS


def case_changes(changes: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in changes.items() if not is_rivals_key(key)}


class SweptRivals:
    """Runs that differ only in the units have the same rivals, and each of those is solved once."""

    def __init__(self, case: Case, runs: Sequence[Variant]) -> None:
        distinct: dict[str, Variant] = {}
        self._of_run: dict[str, dict[str, str]] = {}
        for run in runs:
            try:
                own, buses = case.with_settings(case_changes(run.changes)), _buses(run.changes)
            except InputError as error:
                raise InputError(f"{run.name}: {error}") from None
            self._of_run[run.name] = {}
            for kind, bus in buses.items():
                rival = retimed_case(own, bus)
                variant = Variant(f"{kind} for {run.name}", run.changes, own_case=rival, family=kind)
                self._of_run[run.name][kind] = distinct.setdefault(rival.settings.model_dump_json(), variant).name
        self.variants = list(distinct.values())

    def best(self, solved: Sequence[StudyRun]) -> dict[str, StudyRun]:
        """By the name of the run, where a rival has a plan. The rival is named by its kind."""
        by_name, best = {rival.name: rival for rival in solved}, {}
        for run, names in self._of_run.items():
            if rivals := [replace(by_name[name], name=kind) for kind, name in names.items() if name in by_name]:
                best[run] = min(rivals, key=lambda rival: rival.summary.cost)
        return best


def _buses(changes: Mapping[str, object]) -> dict[str, Bus]:
    figures: dict[str, dict[str, object]] = {kind: {} for kind in _KINDS}
    for key in filter(is_rivals_key, changes):
        kind, _, figure = key.partition(".")
        if figure not in BUS_FIGURES:
            raise InputError(f"a {kind} has no figure '{figure}'. {did_you_mean(figure, BUS_FIGURES)}")
        figures[kind][figure] = changes[key]
    bus = Bus().with_figures("bus", **figures["bus"])
    return {RETIMED: bus, MIDIBUSES: bus.midibus().with_figures("midibus", **figures["midibus"])}
