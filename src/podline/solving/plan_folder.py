"""The folder that a solve saves into. No plan is lost there: neither one that it held, nor the one just found."""

import itertools
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from podline.formats.atomic import replacing
from podline.formats.plan_file import PLAN_FILE, write_plan
from podline.model.errors import InputError
from podline.model.plan import Plan

EARLIER_PLANS = "earlier-plans"


class PlanFolder:
    def __init__(self, path: Path, *, on_replace: Callable[[], None] = lambda: None) -> None:
        """`on_replace` is called once, when `plan.json` has become this solve's."""
        self.path, self.file, self._on_replace = path, path / PLAN_FILE, on_replace
        self.earlier: Path | None = None
        """Where the plan that the folder held is now kept."""
        self.replaced = False
        self._refuse_if_unwritable()

    def _refuse_if_unwritable(self) -> None:
        """Before the solve, rather than after it."""
        nearest = next(folder for folder in (self.path, *self.path.absolute().parents) if os.path.lexists(folder))
        try:
            if not nearest.is_dir():
                raise InputError(f"{nearest}: is a file, but the plan needs a folder")
            tempfile.TemporaryFile(dir=nearest).close()
            if self.file.is_dir():
                raise InputError(f"{self.file}: is a folder, so the plan cannot be written")
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None

    def save(self, plan: Plan) -> None:
        if not self.replaced and self.earlier is None:
            self.earlier = self._keep_earlier_plan()
        write_plan(plan, self.file)
        if not self.replaced:
            self.replaced = True
            self._on_replace()

    def save_final(self, plan: Plan) -> None:
        """If `plan.json` is refused, the error says where else the plan is."""
        try:
            self.save(plan)
        except InputError as refusal:
            if (spare := self._rescue(plan)) is None:
                raise
            raise InputError(f"{refusal}. The plan is in {spare} instead") from None

    def _rescue(self, plan: Plan) -> Path | None:
        for folder in (self.path, None):  # None stands for the system's temporary folder
            with suppress(InputError, OSError):
                spare = Path(tempfile.mkdtemp(prefix="rescued-plan-", dir=folder)) / PLAN_FILE
                write_plan(plan, spare)
                return spare
        return None

    def _keep_earlier_plan(self) -> Path | None:
        """Copy it under the next free number, unless it is there already."""
        try:
            if not self.file.exists():
                return None
            content = self.file.read_bytes()
            for number in itertools.count(1):
                copy = self.path / EARLIER_PLANS / f"plan-{number}.json"
                if not copy.exists():
                    with replacing(copy) as scratch:
                        scratch.write_bytes(content)
                    break
                if copy.read_bytes() == content:
                    break
        except OSError as error:
            raise InputError(f"{self.file}: cannot be put aside: {error.strerror}") from None
        return copy
