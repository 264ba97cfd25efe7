"""Another Python that makes calls for this one.

It gets this one's `sys.path`, does not hear the terminal's Ctrl-C, and ends when this one does, however that comes
about. Unlike a process of `multiprocessing`, it does not import the calling script, which so needs no main guard.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any, NoReturn, Self

from podline.children.interpreter import find_python
from podline.system import start_detached

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
_GREETING = b"Podline's answers follow.\n"  # a site's own start-up code may print something first
_LAST_WORDS_SECONDS = 5


class ChildEndedError(RuntimeError):
    """The process ended without an answer."""


class ChildProcess:
    """Functions stand at the top level of a module. They, their arguments and their results travel as pickles."""

    def __init__(self, python: str, *, silent: bool = False) -> None:
        command = [python, "-P", "-c", _PROGRAM, *(entry for entry in sys.path if isinstance(entry, str))]
        errors = subprocess.DEVNULL if silent or sys.__stderr__ is None else None
        self._process = start_detached(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors)
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self._greeted = False

    @classmethod
    def start(cls, *, silent: bool = False) -> Self | None:
        """None where no Python can be started. The caller then does the work itself."""
        if python := find_python():
            with suppress(OSError):
                return cls(python, silent=silent)
        return None

    def call(self, function: Callable[..., Any], *arguments: object, report: Callable[..., None] | None = None) -> Any:
        """Return or raise what the function does. Given a `report`, it gets one too, whose calls are repeated here."""
        request = pickle.dumps((function, arguments, report is not None))
        try:
            while not self._greeted and (line := self._answers.readline()):
                self._greeted = line.endswith(_GREETING)
            _send(self._requests, request)
        except (OSError, ValueError):  # a pipe that `end` has closed gives a ValueError
            self._raise_ended()
        while True:
            try:
                message = _receive(self._answers)
            except (EOFError, OSError, ValueError):
                self._raise_ended()
            kind, content = pickle.loads(message)
            if kind == "result":
                return content
            if kind == "error":
                raise content
            assert report
            report(content)

    def end(self) -> None:
        """A call that another thread has in hand raises `ChildEndedError`."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._requests, self._answers):
            with suppress(OSError):
                pipe.close()

    def _raise_ended(self) -> NoReturn:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_LAST_WORDS_SECONDS)
        code = self._process.returncode or 0
        cause = f"was ended by signal {-code}, perhaps for lack of memory" if code < 0 else f"exited with code {code}"
        raise ChildEndedError(f"its process {cause}") from None


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(pipe.read(8))
    if not size or len(message := pipe.read(size)) < size:
        raise EOFError
    return message


def _serve() -> NoReturn:
    """The child's whole life."""
    # The pipes get numbers of their own, so that nothing that a library prints or reads gets into them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    waiting = queue.SimpleQueue[bytes]()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                waiting.put(_receive(requests))
        os._exit(0)  # the parent is gone, and a solver's thread would print errors if Python were dismantled under it

    def answer(kind: str, content: object) -> None:
        message = pickle.dumps((kind, content))
        with suppress(OSError):
            _send(answers, message)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        answers.write(_GREETING)
        answers.flush()
    while True:
        try:
            function, arguments, reports = pickle.loads(waiting.get())
            options = {"report": partial(answer, "report")} if reports else {}
            answer("result", function(*arguments, **options))
        except Exception as error:
            answer("error", _portable(error))


def _portable(error: Exception) -> Exception:
    """The error as the parent can raise it. A pickle loses the traceback, and cannot rebuild every class."""
    details = traceback.format_exc()
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    if not type(error).__module__.startswith("podline"):  # ours are messages for the user
        error.add_note(f"In the child process:\n{details}")
    return error
