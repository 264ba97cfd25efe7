"""What to say when a solve ends without a plan."""

from podline.methods.common.job import Limits
from podline.methods.common.result import NoPlanError, Status


def no_plan_error(
    status: Status, limits: Limits, closest_attempt: str | None, max_units: int | None = None
) -> NoPlanError:
    """Not even the empty plan obeys the rules."""
    closest = f"\nThe closest attempt broke: {closest_attempt}" if closest_attempt else ""
    if status in (Status.INFEASIBLE, Status.NOTHING_CAN_RUN):
        return NoPlanError(f"no plan can obey every rule of this case; that is proven.{closest}")
    effort, remedy = _effort_and_remedy(status, limits)
    if max_units is not None:
        remedy = f"fleet.max_units is {max_units}, which may be too few: raise it, {remedy.lower()}"
    found = f"no plan that obeys every rule was found {effort}, though one may exist"
    return NoPlanError(f"{found}. {remedy}, or loosen the rules.{closest}", status)


def nothing_found_error(status: Status, limits: Limits) -> NoPlanError:
    """The empty plan obeys the rules, but is no answer."""
    effort, remedy = _effort_and_remedy(status, limits)
    return NoPlanError(f"no plan that is better than running nothing was found {effort}. {remedy}.", status)


def _effort_and_remedy(status: Status, limits: Limits) -> tuple[str, str]:
    if status is Status.TIME_LIMIT and limits.time_limit:
        return f"within the time limit of {limits.time_limit:g} s", "Allow more time"
    if status is Status.ITERATION_LIMIT and limits.iterations:
        return f"within the iteration limit of {limits.iterations}", "Allow more iterations"
    return "before the method ran out of things to try", "Try another seed or method"
