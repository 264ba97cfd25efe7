"""One HiGHS solve from scratch, which reports as it goes.

It imports nothing of Podline, so that a process which runs only this starts quickly.
"""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

Report = dict[str, Any]
"""Some of the fields of `highs.Outcome`."""


def quiet_highs() -> Any:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def run(highs: Any) -> None:
    """HiGHS refuses to run on one thread once the calling program has used it with more; it then takes those."""
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        highs.setOptionValue("threads", 0)
        highs.run()


def lp_report(highs: Any) -> Report:
    """The optimum of the last run, if it found one."""
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return {"infeasible": highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible}
    solution, value = highs.getSolution(), highs.getObjectiveValue()
    columns, duals = np.array(solution.col_value), np.array(solution.row_dual)
    return {"value": value, "bound": value, "columns": columns, "duals": duals, "finished": True}


def search(problem: dict[str, Any], report: Callable[[Report], None], stop: Callable[[], bool] = bool) -> None:
    highs, whole, proven = quiet_highs(), problem["whole"], [-np.inf]
    for name, setting in problem["options"].items():
        highs.setOptionValue(name, setting)
    highs.passModel(*problem["model"])
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
    if problem["start"] is not None:
        highs.setSolution(len(whole), whole, problem["start"])

    def improved(event: Any) -> None:
        report({"value": event.data_out.objective_function_value, "columns": np.array(event.data_out.mip_solution)})

    def polled(event: Any) -> None:
        if proven[0] < event.data_out.mip_dual_bound < np.inf:
            proven[0] = event.data_out.mip_dual_bound
            report({"bound": proven[0]})
        event.interrupt(stop())

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.cbMipInterrupt.subscribe(polled)
    run(highs)
    if not len(whole) or highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        report(lp_report(highs))
    elif (info := highs.getInfo()).primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        columns = np.array(highs.getSolution().col_value)
        report(
            {
                "value": info.objective_function_value,
                "bound": info.mip_dual_bound,
                "columns": columns,
                "finished": finished,
            }
        )
