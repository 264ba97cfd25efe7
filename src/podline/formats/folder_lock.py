"""One run at a time in a folder, so that none replaces the results of another."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from podline.model.errors import InputError

_HELD: set[tuple[int, int, str]] = set()
"""The process, the thread and the file of each lock, since a command may lock what its steps lock again."""


@contextmanager
def locked(folder: Path, command: str) -> Iterator[None]:
    """Refuse others the files that this command writes into the folder; other commands write other files.

    The system lifts the lock when a process ends, so a crash leaves nothing in the way. A folder that was made for
    the lock is removed again if it stays empty.
    """
    file = folder.absolute() / f".podline-{command}.lock"
    holder = os.getpid(), threading.get_ident(), os.path.realpath(file)
    with ExitStack() as undo:
        if holder not in _HELD:
            undo.callback(_remove_if_empty, [each for each in file.parents if not os.path.lexists(each)])
            try:
                _acquire(file, undo)
            except Timeout:
                cause = f"another run of '{command}' is saving there; wait until it ends, or choose another folder"
                raise InputError(f"{folder}: {cause}") from None
            _HELD.add(holder)
            undo.callback(_HELD.discard, holder)
        yield


def _acquire(file: Path, undo: ExitStack) -> None:
    lock = FileLock(file, timeout=0)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise
    except (OSError, NotImplementedError):
        return  # some network drives have no locks, and a folder that cannot be written is refused by its writer
    undo.callback(lock.release)
    undo.callback(_remove, file)  # while it is still ours; filelock tries again if it has locked a removed file


def _remove(file: Path) -> None:
    with suppress(OSError):  # Windows keeps an open file, and filelock removes it there
        file.unlink()


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
