"""Plan a bus line run by electric modular units."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from podline.formats.case_folder import read_case as read_case
    from podline.formats.case_folder import write_case as write_case
    from podline.formats.plan_file import read_plan as read_plan
    from podline.importing.import_case import import_case as import_case
    from podline.methods.audit import check as check
    from podline.methods.options import PaperOptions as PaperOptions
    from podline.methods.paper.relaxation import relax as relax
    from podline.methods.result import NoPlanError as NoPlanError
    from podline.methods.result import Result as Result
    from podline.methods.result import Status as Status
    from podline.methods.solve import solve as solve
    from podline.model.case import Case as Case
    from podline.model.errors import InputError as InputError
    from podline.model.generator import generate_case as generate_case
    from podline.model.plan import Plan as Plan
    from podline.model.plan import Progress as Progress
    from podline.report.study_pages import write_study as write_study
    from podline.report.write import write_report as write_report
    from podline.simulation.simulate import simulate as simulate
    from podline.studies.compare import compare as compare
    from podline.studies.sweep import sweep as sweep

# Each public name and its module, imported on first use so that `podline --help` stays quick.
_HOMES = {
    "Case": "model.case",
    "InputError": "model.errors",
    "NoPlanError": "methods.result",
    "Plan": "model.plan",
    "Progress": "model.plan",
    "Result": "methods.result",
    "Status": "methods.result",
    "check": "methods.audit",
    "generate_case": "model.generator",
    "import_case": "importing.import_case",
    "read_plan": "formats.plan_file",
    "solve": "methods.solve",
    "relax": "methods.paper.relaxation",
    "PaperOptions": "methods.options",
    "read_case": "formats.case_folder",
    "write_case": "formats.case_folder",
    "write_report": "report.write",
    "simulate": "simulation.simulate",
    "compare": "studies.compare",
    "sweep": "studies.sweep",
    "write_study": "report.study_pages",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'podline' has no attribute '{name}'")
    return getattr(import_module(f"podline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
