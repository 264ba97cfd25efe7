"""What differs between operating systems: the cores that we may use, child processes, and quoting for the shell."""

import math
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

_CREATE_NEW_PROCESS_GROUP = 0x200
_CREATE_NO_WINDOW = 0x8000000


def usable_cores() -> int:
    """The cores that this process may run on, or fewer where a container's quota pays for fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, cpu_quotas())])


def cpu_quotas(root: Path = Path("/")) -> Iterator[float]:
    """In cores, the quotas of this process's control groups and of those above them."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:  # version 2
            mount, files = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # a group without a quota has no file, or says "max" or -1
                quota, period = map(int, b" ".join((root / mount / level / f).read_bytes() for f in files).split())
                if quota > 0 and period > 0:
                    yield quota / period


def start_detached(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """`subprocess.Popen` for a child that does not hear the terminal's Ctrl-C. The caller must end it."""
    if sys.platform == "win32":
        return subprocess.Popen(command, creationflags=_CREATE_NEW_PROCESS_GROUP | _CREATE_NO_WINDOW, **options)
    return subprocess.Popen(command, process_group=0, **options)


def shell_command(*words: object) -> str:
    """A command to print, quoted so that it can be pasted into this system's shell."""
    if sys.platform != "win32":
        return shlex.join(map(str, words))
    # cmd.exe takes no single quotes; double ones suit PowerShell too.
    return " ".join(word if re.fullmatch(r"[\w.:\\/=+-]+", word) else _double_quoted(word) for word in map(str, words))


def _double_quoted(word: str) -> str:
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
