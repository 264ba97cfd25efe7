"""The error for files that can be read in more than one way."""

from collections.abc import Iterable, Sequence

from podline.model.errors import InputError
from podline.system import shell_command


class OptionNeededError(InputError):
    """The files leave a question open; `options` answer it, and are to be added to the command.

    Args:
        question: What is open, with the file and the row.
        options: The likeliest answer. There is none if it would be a guess.
        replacing: The value of the option whose place an answer takes.
        others: The further answers that are possible.
        complete: Whether the right answer is sure to be among these.
        by_trial: Whether an answer with which the import fails is thereby shown to be wrong.
    """

    def __init__(
        self,
        question: str,
        *options: str,
        replacing: str | None = None,
        others: Iterable[Sequence[str]] = (),
        complete: bool = True,
        by_trial: bool = False,
    ) -> None:
        super().__init__(question, *options)
        self.question, self.options, self.replacing = question, options, replacing
        self.answers = list(dict.fromkeys(tuple(answer) for answer in (options, *others) if answer))
        self.complete, self.by_trial = complete, by_trial

    def __str__(self) -> str:
        if not self.options:
            return self.question
        return f"{self.question}. To go on, {'give' if self.replacing else 'add'} {shell_command(*self.options)}"
