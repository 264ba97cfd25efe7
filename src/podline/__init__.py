"""Plan bus lines run by electric modular units or battery buses."""

from importlib import import_module
from typing import TYPE_CHECKING

import_module("podline.children.forks")  # it has to know of every fork from now on

if TYPE_CHECKING:
    from podline.analysis.simulation.simulate import simulate as simulate
    from podline.formats.case_folder import read_case as read_case
    from podline.formats.case_folder import write_case as write_case
    from podline.formats.plan_file import read_plan as read_plan
    from podline.formats.trip_folder import read_trip_case as read_trip_case
    from podline.importing.import_case import import_case as import_case
    from podline.methods.common.options import PaperOptions as PaperOptions
    from podline.methods.common.result import NoPlanError as NoPlanError
    from podline.methods.common.result import Result as Result
    from podline.methods.common.result import Status as Status
    from podline.model.case import Case as Case
    from podline.model.demand import Demand as Demand
    from podline.model.demand import Departure as Departure
    from podline.model.demand import Flow as Flow
    from podline.model.demand import Headway as Headway
    from podline.model.demand import LineDemand as LineDemand
    from podline.model.demand import LineDeparture as LineDeparture
    from podline.model.demand import LineFlow as LineFlow
    from podline.model.errors import InputError as InputError
    from podline.model.generator import generate_case as generate_case
    from podline.model.line import Line as Line
    from podline.model.line import Link as Link
    from podline.model.line import Stop as Stop
    from podline.model.plan import Plan as Plan
    from podline.model.plan import Progress as Progress
    from podline.model.settings import Settings as Settings
    from podline.model.trips.trip_case import Trip as Trip
    from podline.model.trips.trip_case import TripCase as TripCase
    from podline.model.trips.trip_check import TripAudit as TripAudit
    from podline.model.trips.trip_generator import generate_trip_case as generate_trip_case
    from podline.report.studies.write_study import write_study as write_study
    from podline.report.write import write_report as write_report
    from podline.solving.audit import check as check
    from podline.solving.relaxation import relax as relax
    from podline.solving.solve import solve as solve
    from podline.studies.compare import compare as compare
    from podline.studies.sweep import TripSweep as TripSweep
    from podline.studies.sweep import sweep as sweep
    from podline.studies.transition.transition import Transition as Transition

# Each public name and its module, imported on first use so that `podline --help` stays quick.
_HOMES = {
    "Case": "model.case",
    "Demand": "model.demand",
    "Departure": "model.demand",
    "Flow": "model.demand",
    "Headway": "model.demand",
    "LineDemand": "model.demand",
    "LineDeparture": "model.demand",
    "LineFlow": "model.demand",
    "Line": "model.line",
    "Link": "model.line",
    "Stop": "model.line",
    "Settings": "model.settings",
    "InputError": "model.errors",
    "NoPlanError": "methods.common.result",
    "Plan": "model.plan",
    "Progress": "model.plan",
    "Result": "methods.common.result",
    "Status": "methods.common.result",
    "Trip": "model.trips.trip_case",
    "TripAudit": "model.trips.trip_check",
    "TripCase": "model.trips.trip_case",
    "generate_trip_case": "model.trips.trip_generator",
    "read_trip_case": "formats.trip_folder",
    "TripSweep": "studies.sweep",
    "Transition": "studies.transition.transition",
    "check": "solving.audit",
    "generate_case": "model.generator",
    "import_case": "importing.import_case",
    "read_plan": "formats.plan_file",
    "solve": "solving.solve",
    "relax": "solving.relaxation",
    "PaperOptions": "methods.common.options",
    "read_case": "formats.case_folder",
    "write_case": "formats.case_folder",
    "write_report": "report.write",
    "simulate": "analysis.simulation.simulate",
    "compare": "studies.compare",
    "sweep": "studies.sweep",
    "write_study": "report.studies.write_study",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'podline' has no attribute '{name}'")
    return getattr(import_module(f"podline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
