"""Run many jobs, here or on a cluster, keeping each result as it comes."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from podline.formats.atomic import write_text
from podline.model.errors import InputError
from podline.runs.cluster import run_on_cluster
from podline.runs.jobs import Job
from podline.runs.processes import run_in_processes
from podline.system import usable_cores

__all__ = ["Job", "Outcome", "run_jobs"]


@dataclass(frozen=True)
class Outcome:
    """A job's result, or the reason why it failed."""

    result: Any = None
    error: str = ""
    resumed: bool = False
    """Whether the result was kept from an earlier run."""


def run_jobs(
    jobs: Sequence[Job],
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> dict[str, Outcome]:
    """Every job's outcome, by name and in the order given.

    Jobs whose results `folder` holds are not run again; failed ones are. Without a `scheduler`, `workers` processes
    run at once, by default one for each core, so jobs should use one thread. `progress` is given lines of text.
    """
    if len({job.name for job in jobs}) < len(jobs):
        raise ValueError("two jobs have the same name")
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("give either a scheduler or a number of workers, which is at least 1")
    tell = progress or (lambda line: None)
    files = {job.name: job.file(folder) for job in jobs}
    outcomes = {job.name: kept for job in jobs if (kept := _kept(job, files[job.name]))}
    pending = [job for job in jobs if job.name not in outcomes]
    if outcomes:
        tell(f"{len(outcomes)} of {len(jobs)} runs are kept from before.")
    if changed := sum(job.ran_before(folder) for job in pending):
        tell(f"{changed} of {len(jobs)} runs are made anew: the case, the options or Podline changed.")
    if pending:
        # Also finds out, before any work is done, whether the folder can be written.
        write_text(folder / "README.txt", "Finished runs, kept so that a rerun resumes. Delete them to start afresh.\n")
        replies = (
            run_on_cluster(pending, scheduler, tell)
            if scheduler
            else run_in_processes(pending, workers or usable_cores())
        )
        with closing(replies):
            for job, reply in replies:
                if reply.error:
                    log = files[job.name].with_suffix(".log")
                    write_text(log, reply.details or reply.error + "\n")
                    outcomes[job.name] = Outcome(error=reply.error)
                    state = f"failed: {reply.error}" + (f" (see {log})" if reply.details else "")
                else:
                    write_text(files[job.name], reply.result)
                    outcomes[job.name], state = Outcome(job.decode(reply.result)), "done"
                tell(f"[{len(outcomes)}/{len(jobs)}] {job.name}: {state}")
    return {job.name: outcomes[job.name] for job in jobs}


def _kept(job: Job, file: Path) -> Outcome | None:
    try:
        return Outcome(job.decode(file.read_text(encoding="utf-8")), resumed=True)
    except (OSError, ValueError):
        return None
