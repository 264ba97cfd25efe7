"""The part of a solve that is particular to a case of trips."""

from collections.abc import Callable
from dataclasses import replace

from podline.methods.common.base_job import Limits
from podline.methods.common.options import PaperOptions
from podline.methods.common.result import Status
from podline.methods.common.trip_job import TripJob
from podline.model.errors import InputError
from podline.model.plan import Plan
from podline.model.trips.trip_case import TripCase
from podline.model.trips.trip_check import check_trips
from podline.solving.catalogue import PAPER_NEEDS_LINES, trip_method_named


def prepare_trips(
    case: TripCase, method: str, limits: Limits, start_from: Plan | None, paper: PaperOptions | None
) -> tuple[TripJob, Callable[[], Status]]:
    """The job, and the work that solves it."""
    run = trip_method_named(method)
    if paper not in (None, PaperOptions()):
        raise InputError(f"{PAPER_NEEDS_LINES}; leave their options out")
    job = TripJob(case, limits)
    if start_from is not None:
        job.start_plan = replace(start_from, summary=None, origin=None)
        if violations := check_trips(case, job.start_plan).violations:
            raise InputError(f"the plan to start from does not fit this case: {violations[0]}")
        job.offer(job.start_plan)
    return job, lambda: job.reason_to_stop() or run(job)
