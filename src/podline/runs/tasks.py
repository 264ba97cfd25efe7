"""A named call that can run in another process, and the file in which its result is kept."""

import dataclasses
import hashlib
import json
import pickle
import re
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from pydantic import BaseModel, TypeAdapter

from podline.model.errors import InputError

_PACKAGE = Path(__file__).parents[1]
# No task runs these, so a change in them leaves every kept result good.
_NOT_IN_TASKS = ("cli", "importing", "report")


@cache
def code_digest(package: Path = _PACKAGE) -> str:
    """Of all the source that a task's result may depend on. A version number misses edits between releases."""
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(package).as_posix() for file in package.rglob("*.py")):
        if name.partition("/")[0] not in _NOT_IN_TASKS:
            digest.update(name.encode() + b"\0" + (package / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:12]


@dataclass(frozen=True)
class Task:
    """`function(*args, **options)`, under a name that no other task of its study has.

    The function stands at the top level of a module, and touches no files: it may run on another machine. Its
    result is kept as JSON and rebuilt from its return annotation, so it may hold dataclasses such as `Plan`.
    """

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    brief: bool = False
    """It takes little longer than starting a process, and leaves nothing behind, so its process takes the next task."""

    def file(self, folder: Path) -> Path:
        """Where the result is kept. Other arguments, or other code of Podline, give another file."""
        call = [code_digest(), self.name, self.function, self.args, self.options]
        digest = hashlib.sha256(json.dumps(call, default=_plain, sort_keys=True).encode()).hexdigest()
        return folder / f"{self._stem}.{digest[:16]}.json"

    def ran_before(self, folder: Path) -> bool:
        """Whether a task of this name has left a result there, with whatever arguments."""
        return any(folder.glob(f"{self._stem}.*.json"))

    def packed(self) -> bytes:
        return code_digest().encode() + b" " + pickle.dumps(self)

    def encode(self, result: object) -> str:
        return json.dumps(self._result_type().dump_python(result), default=_plain)

    def decode(self, text: str) -> Any:
        return self._result_type().validate_python(json.loads(text))

    def _result_type(self) -> TypeAdapter[Any]:
        return TypeAdapter(get_type_hints(self.function).get("return", Any))

    @property
    def _stem(self) -> str:
        return file_stem(self.name)


class Reply(NamedTuple):
    """What comes back from a task: its encoded result, or why there is none."""

    result: str = ""
    error: str = ""
    details: str = ""


def attempt(packed: bytes) -> Reply:
    """Run a packed task here."""
    try:
        wanted, _, pickled = packed.partition(b" ")
        if wanted != code_digest().encode():
            return Reply(error="the worker's code of Podline differs from that which started the study")
        task = pickle.loads(pickled)
        return Reply(task.encode(task.function(*task.args, **task.options)))
    except InputError as error:
        return Reply(error=str(error))
    except Exception as error:
        return Reply(error=f"{type(error).__name__}: {error}", details=traceback.format_exc())


def file_stem(name: str) -> str:
    """A name cut down to what every file system takes."""
    return re.sub(r"[^a-z0-9_=]+", "-", name.lower()).strip("-")[:80] or "run"


def _plain(value: Any) -> object:
    """A value's content in terms that JSON has; unlike a pickle, the same in every process."""
    if isinstance(value, BaseModel):
        return value.model_dump()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value) if each.compare}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if callable(value):
        return f"{value.__module__}.{value.__qualname__}"
    raise TypeError(f"a task cannot take or give a {type(value).__name__}")
