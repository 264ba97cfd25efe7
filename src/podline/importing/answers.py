"""Trying the answers to a question before any is proposed.

A proposed command gets run and its result believed. So the import is run with each possible answer, and one is
proposed only if all that remain give the same demand and nothing speaks against it. Otherwise they are listed.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec

import numpy as np

from podline.formats.questions import OptionNeededError
from podline.importing.log import Doubt, counted
from podline.model.case import Case
from podline.model.errors import InputError
from podline.system import shell_command

if TYPE_CHECKING:
    from podline.importing.import_case import Imported

Arguments = ParamSpec("Arguments")
_MOST_TRIALS = 24
_MOST_CPU_SECONDS = 60
_MOST_LISTED = 12
_SAME_TIME_MINUTES = 5
_MAPPINGS = {"--column": "columns", "--where": "where", "--period": "periods"}


@dataclass(frozen=True)
class _Trial:
    """What came of the import with some more options."""

    options: tuple[str, ...]
    outcome: str
    loads: Mapping[tuple[str, str, int], float] | None = None
    """Riders a day on each segment; None if there was no case."""
    mean_minute: float = 0.0
    doubt: str | None = None
    failed: bool = False
    remarks: tuple[str, ...] = ()
    """The further questions that the options answer."""

    @property
    def believable(self) -> bool:
        return self.loads is not None and self.doubt is None

    def agrees_with(self, other: "_Trial") -> bool:
        if not self.loads or not other.loads or self.loads.keys() != other.loads.keys():
            return False
        same_loads = np.allclose(list(self.loads.values()), [other.loads[key] for key in self.loads], 0.01, 0.05)
        return same_loads and abs(self.mean_minute - other.mean_minute) <= _SAME_TIME_MINUTES


def with_tried_answers(importer: Callable[Arguments, "Imported"]) -> Callable[Arguments, "Imported"]:
    """For an import whose only positional argument is the folder to write, which no trial gets."""

    @wraps(importer)
    def run(*args: Arguments.args, **keywords: Arguments.kwargs) -> "Imported":
        try:
            return importer(*args, **keywords)
        except OptionNeededError as error:
            # Without its traceback, the error does not keep the tables that were read.
            question = error.with_traceback(None)
        raise _Trials(importer).answered(question, dict(keywords) | {"out": None})

    return run


class _Trials:
    def __init__(self, importer: Callable[..., "Imported"]) -> None:
        self._importer, self._count, self._began = importer, 0, time.process_time()
        self._complete = True

    def answered(self, asked: OptionNeededError, keywords: dict[str, Any]) -> OptionNeededError:
        trials = self._of_question(asked, keywords, (), ())
        if not trials:
            return asked
        first = trials[0]
        questions = ".\n".join([asked.question, *first.remarks])
        if self._complete and first.believable and all(map(first.agrees_with, trials[1:])):
            question = f"{questions}. The answer below gives {first.outcome}"
            return OptionNeededError(question, *first.options, replacing=asked.replacing)
        lines = [
            f"  {shell_command(*trial.options)}\n      {trial.outcome}{f'; but {trial.doubt}' if trial.doubt else ''}"
            for trial in trials[:_MOST_LISTED]
        ]
        if trials[_MOST_LISTED:]:
            lines.append(f"  and {len(trials) - _MOST_LISTED} more")
        question = f"{questions}. The files do not settle it. These options give:"
        return OptionNeededError("\n".join([question, *lines]), others=[trial.options for trial in trials])

    def _of_question(
        self, asked: OptionNeededError, keywords: dict[str, Any], given: tuple[str, ...], remarks: tuple[str, ...]
    ) -> list[_Trial]:
        self._complete &= asked.complete
        trials = {
            answer: self._of_answer(_with_options(keywords, answer, asked.replacing), given + answer, remarks)
            for answer in asked.answers
        }
        every = [trial for own in trials.values() for trial in own]
        if not asked.by_trial:
            return every
        # A doubt rules out one reading of the same columns. Among other columns, the believable one may be wrong.
        settled = {_headers(answer) for answer, own in trials.items() if any(trial.believable for trial in own)}
        standing = [
            trial
            for answer, own in trials.items()
            for trial in own
            if not all(each.failed or (each.doubt and _headers(answer) in settled) for each in own)
        ]
        return standing or every

    def _of_answer(self, keywords: dict[str, Any], options: tuple[str, ...], remarks: tuple[str, ...]) -> list[_Trial]:
        self._count += 1
        if self._count > _MOST_TRIALS or time.process_time() - self._began > _MOST_CPU_SECONDS:
            return [_Trial(options, "not tried", remarks=remarks)]
        try:
            return [_trial(options, self._importer(**keywords), remarks)]
        except OptionNeededError as error:
            further = error.with_traceback(None)
        except InputError as error:
            return [_Trial(options, f"no case: {error}", failed=True, remarks=remarks)]
        if not further.answers or further.replacing or further.question in remarks:
            return [_Trial(options, f"a further question: {further.question}", remarks=remarks)]
        return self._of_question(further, keywords, options, (*remarks, further.question))


def _headers(answer: Sequence[str]) -> frozenset[str]:
    return frozenset(word.partition("=")[2] for word in answer)


def _trial(options: tuple[str, ...], imported: "Imported", remarks: tuple[str, ...]) -> _Trial:
    case, account = imported.case, imported.passengers
    loads: dict[tuple[str, str, int], float] = {}
    minutes = 0.0
    for row in case.demand if isinstance(case, Case) else ():
        segment = getattr(row, "line", ""), row.direction, row.seq
        loads[segment] = loads.get(segment, 0) + row.passengers
        minutes += row.passengers * (row.start + row.end) / 2
    trips = counted(len(case.departures if isinstance(case, Case) else case.trips), "trip")
    outcome = f"{counted(account.kept / account.days, 'rider') if account.kept else trips} a day"
    doubt = next((note.text for note in imported.notes if isinstance(note, Doubt)), None)
    return _Trial(options, outcome, loads, minutes / (sum(loads.values()) or 1), doubt, remarks=remarks)


def _with_options(keywords: dict[str, Any], options: Sequence[str], replacing: str | None) -> dict[str, Any]:
    """The keywords of `import_case` after these words of the command line."""
    keywords = dict(keywords)
    for flag, value in _flags(options):
        name = _MAPPINGS.get(flag) or ("lines" if flag == "--line" else flag[2:].replace("-", "_"))
        if value is None:
            keywords[name] = True
        elif replacing is not None:
            for either in ("route", "lines"):
                keywords[either] = [each for each in _texts(keywords.get(either)) if each != replacing]
            keywords[name].append(value)
        elif flag in _MAPPINGS:
            key, _, text = value.partition("=")
            known = keywords.get(name) or {}
            keywords[name] = {**known, key: text if flag == "--period" else [*_texts(known.get(key)), text]}
        else:
            keywords[name] = float(value) if flag == "--days-covered" else value
    return keywords


def _flags(options: Sequence[str]) -> Iterator[tuple[str, str | None]]:
    words = iter(options)
    for flag in words:
        yield flag, None if flag == "--drop-unknown-stops" else next(words)


def _texts(given: object) -> list[str]:
    if isinstance(given, Sequence) and not isinstance(given, str):
        return [str(each).strip() for each in given]
    return [] if given is None else [str(given).strip()]
