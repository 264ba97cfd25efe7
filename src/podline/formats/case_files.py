"""The files of a case folder, of either kind: finding them, and replacing them together."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from podline.formats.atomic import replacing, write_text
from podline.model.errors import InputError

SETTINGS_FILE = "case.toml"
FORMULA_STARTS = ("=", "+", "-", "@")
_TABLE_ENDINGS = (".csv", ".xlsx")
_BLANK_BYTES = 64


def file_names(tables: Iterable[str]) -> tuple[str, ...]:
    return SETTINGS_FILE, *(kind + ending for kind in tables for ending in _TABLE_ENDINGS)


def folder_of(path: str | PathLike[str]) -> Path:
    """A case is named by its folder, or by the `case.toml` in it."""
    folder = Path(path).parent if Path(path).name == SETTINGS_FILE else Path(path)
    if not folder.is_dir():
        cause = "is a file" if folder.exists() else "does not exist"
        shape = f"a case is a folder with {SETTINGS_FILE}, stops.csv and demand.csv, or with trips.csv"
        raise InputError(f"{folder}: {cause}; {shape}")
    return folder


class CaseFiles:
    """Those in `folder` that have one of `names`."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self.folder, self._names = folder, names

    def present(self) -> list[Path]:
        """In upper or lower case, as on Windows: a `Headways.CSV` that was passed over would drop a rule unseen."""
        files = [file for file in self.folder.glob("*") if file.name.lower() in self._names and file.is_file()]
        return sorted(files, key=lambda file: (self._names.index(file.name.lower()), file.name))

    def _of_kind(self, kind: str) -> list[Path]:
        return [file for file in self.present() if file.stem.lower() == kind]

    def has(self, kind: str) -> bool:
        return not all(map(_is_blank, self._of_kind(kind)))

    def table(self, kind: str) -> Path:
        found = self._of_kind(kind) or [self.folder / f"{kind}.csv"]
        if len(found) > 1:
            raise InputError(f"{self.folder}: holds both {found[0].name} and {found[1].name}; keep one")
        return found[0]

    def write(self, settings: str, others: Mapping[str, bytes], overwrite: bool) -> None:
        """Put a case in the place of the one that is there."""
        folder, present = self.folder, [file.name for file in self.present()]
        if present and not overwrite:
            raise InputError(f"{folder}: already holds {present[0]}; choose another folder, or remove the case in it")
        # The settings go first and come back last, so that an interrupted write never reads as a mix of two cases.
        for name in present:
            try:
                if name not in others:
                    (folder / name).unlink()
            except OSError as error:
                raise InputError(f"{folder / name}: cannot be replaced: {error.strerror}") from None
        for name, content in others.items():
            with replacing(folder / name) as scratch:
                scratch.write_bytes(content)
        write_text(folder / SETTINGS_FILE, settings)


def _is_blank(file: Path) -> bool:
    """Editors leave a byte-order mark or a line end in a file that was emptied."""
    try:
        return file.stat().st_size < _BLANK_BYTES and not file.read_bytes().strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    except OSError:
        return False  # its reader says why


def csv_text(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(
        [repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return text.getvalue()
