"""The error for files that can be read in more than one way."""

from podline.model.errors import InputError
from podline.system import shell_command


class OptionNeededError(InputError):
    """The files leave a question open; `options` are the likeliest answer, to be added to the command.

    With `replacing`, they take the place of the option that has that value.
    """

    def __init__(self, question: str, *options: str, replacing: str | None = None) -> None:
        super().__init__(question, *options)
        self.question, self.options, self.replacing = question, options, replacing

    def __str__(self) -> str:
        return f"{self.question}. To go on, {'give' if self.replacing else 'add'} {shell_command(*self.options)}"
