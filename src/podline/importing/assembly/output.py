"""Writing an imported case without losing anyone's work."""

import hashlib
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from podline.formats.atomic import replacing, write_text
from podline.formats.case_folder import CASE_FILES, write_case
from podline.formats.sources import Source
from podline.importing.log import KINDS, Note
from podline.model.case import Case
from podline.model.errors import InputError
from podline.model.trips.trip_case import TripCase

NOTES_FILE = "import-notes.txt"
_CHECKSUMS_FILE = ".imported"


def refuse_loss(folder: Path, inputs: Iterable[Path], force: bool, files: Sequence[str] = CASE_FILES) -> None:
    """Raise unless the folder holds no case, or one just as an import left it. Inputs are kept even with `force`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, but a case is a folder")
    for path in inputs:
        for name in files:
            if path.exists() and (folder / name).exists() and path.samefile(folder / name):
                raise InputError(f"{path}: is an input, and the case would overwrite it; choose another folder")
    record = folder / _CHECKSUMS_FILE
    written = Source(record).head().decode(errors="replace").splitlines() if record.exists() else []
    for line in [] if force else _checksums(folder, files):
        if line not in written:
            how = "has been edited since the import" if written else "exists already"
            raise InputError(
                f"{folder / line.split()[1]}: {how}; choose another folder, or replace the case with --force"
            )


def write_import(
    case: Case | TripCase,
    folder: Path,
    comments: Mapping[str, str],
    notes: Sequence[Note],
    files: Sequence[str] = CASE_FILES,
    beside: Mapping[str, bytes] | None = None,
) -> None:
    """`beside` holds those of the case's `files` that `write_case` does not make."""
    write_case(case, folder, comments=comments, overwrite=True)
    for name, content in (beside or {}).items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)
    write_text(folder / NOTES_FILE, notes_text(notes))
    write_text(folder / _CHECKSUMS_FILE, "".join(f"{line}\n" for line in _checksums(folder, files)))


def _checksums(folder: Path, files: Sequence[str]) -> list[str]:
    return [
        f"{hashlib.sha256(b''.join(Source(folder / name).blocks())).hexdigest()}  {name}"
        for name in files
        if (folder / name).exists()
    ]


def notes_text(notes: Sequence[Note]) -> str:
    lines = []
    for kind in KINDS:
        texts = [note.text for note in notes if note.kind == kind]
        if texts or kind not in ("to do", "warning"):
            lines.append("Warnings" if kind == "warning" else kind.capitalize())
            for text in texts or ["nothing"]:
                printable = "".join(letter if letter.isprintable() else " " for letter in text)
                lines += textwrap.wrap(
                    printable,
                    120,
                    initial_indent="  - ",
                    subsequent_indent="    ",
                    break_long_words=False,
                    break_on_hyphens=False,
                )
    return "\n".join(lines) + "\n"
