"""Run many tasks, here or on a cluster, keeping each result as it comes."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from podline.formats.atomic import write_text
from podline.model.errors import InputError
from podline.runs.cluster import run_on_cluster
from podline.runs.processes import run_in_processes
from podline.runs.tasks import Task
from podline.system import usable_cores


@dataclass(frozen=True)
class TaskOutcome:
    """A task's result, or the reason why it failed."""

    result: Any = None
    error: str = ""
    resumed: bool = False
    """Whether the result was kept from an earlier run."""


def run_tasks(
    tasks: Sequence[Task],
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> dict[str, TaskOutcome]:
    """Every task's outcome, by name and in the order given.

    Tasks whose results `folder` holds are not run again; failed ones are. Without a `scheduler`, `workers` processes
    run at once, by default one for each core, so tasks should use one thread. `progress` is given lines of text.
    """
    if len({task.name for task in tasks}) < len(tasks):
        raise ValueError("two tasks have the same name")
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("give either a scheduler or a number of workers, which is at least 1")
    tell = progress or (lambda line: None)
    files = {task.name: task.file(folder) for task in tasks}
    outcomes = {task.name: kept for task in tasks if (kept := _kept(task, files[task.name]))}
    pending = [task for task in tasks if task.name not in outcomes]
    if outcomes:
        tell(f"{len(outcomes)} of {len(tasks)} runs are kept from before.")
    if changed := sum(task.ran_before(folder) for task in pending):
        tell(f"{changed} of {len(tasks)} runs are made anew: the case, the options or Podline changed.")
    if pending:
        # Also finds out, before any work is done, whether the folder can be written.
        write_text(folder / "README.txt", "Finished runs, kept so that a rerun resumes. Delete them to start afresh.\n")
        replies = (
            run_on_cluster(pending, scheduler, tell)
            if scheduler
            else run_in_processes(pending, workers or usable_cores())
        )
        with closing(replies):
            for task, reply in replies:
                if reply.error:
                    log = files[task.name].with_suffix(".log")
                    write_text(log, reply.details or reply.error + "\n")
                    outcomes[task.name] = TaskOutcome(error=reply.error)
                    state = f"failed: {reply.error}" + (f" (see {log})" if reply.details else "")
                else:
                    write_text(files[task.name], reply.result)
                    outcomes[task.name], state = TaskOutcome(task.decode(reply.result)), "done"
                tell(f"[{len(outcomes)}/{len(tasks)}] {task.name}: {state}")
    return {task.name: outcomes[task.name] for task in tasks}


def _kept(task: Task, file: Path) -> TaskOutcome | None:
    try:
        return TaskOutcome(task.decode(file.read_text(encoding="utf-8")), resumed=True)
    except (OSError, ValueError):
        return None
