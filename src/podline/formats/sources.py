"""Where bytes come from: plain files, gzip files and members of zip archives, all read in place."""

import codecs
import gzip
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, cast

from podline.model.errors import InputError

MAX_UNPACKED_BYTES = 4 * 10**9
BLOCK_BYTES = 16 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, RuntimeError)
_STRAY_BYTES = "podline-cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_cp1252)


@dataclass
class Reading:
    """The user's choices for files that do not describe themselves, and what was guessed while reading."""

    encoding: str | None = None
    """For files that have no byte-order mark and are not UTF-8."""
    date_order: str | None = None
    time_unit: str | None = None
    notes: list[str] = field(default_factory=list)
    decimal_mark: str | None = None

    def __post_init__(self) -> None:
        try:
            b"    ".decode(self.encoding or "utf-8", "replace")
        except (LookupError, ValueError):
            raise InputError(f"'{self.encoding}' is not a known encoding; try cp1252, gbk or utf-16") from None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True)
class Source:
    """A file, or one member of a zip archive."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _explaining(self), ExitStack() as stack:
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(self.path))
                yield stack.enter_context(archive.open(self.member))
                return
            file = stack.enter_context(self.path.open("rb"))
            if file.peek(2)[:2] != b"\x1f\x8b":
                yield file
                return
            yield cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))

    def blocks(self) -> Iterator[bytes]:
        self.refuse_larger_than(MAX_UNPACKED_BYTES)
        size = 0  # a gzip file does not state its size, so the limit is also kept while unpacking
        with self.open() as file:
            while block := file.read(BLOCK_BYTES):
                size += len(block)
                refuse_oversize(self, size, MAX_UNPACKED_BYTES)
                yield block

    def refuse_larger_than(self, limit: int) -> None:
        """By its size on disk, before anything is read."""
        with _explaining(self):
            size = 0 if self.member else self.path.stat().st_size
        if size > limit:
            raise InputError(f"{self}: has {size / 1e9:.3g} GB, above the limit of {limit / 1e9:g} GB for such a file")

    def head(self, size: int = 4096) -> bytes:
        with self.open() as file:
            return file.read(size)


@contextmanager
def _explaining(source: Source) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror or error}") from None
    except _DAMAGE as error:
        raise InputError(f"{source}: the archive cannot be unpacked: {error}") from None


def refuse_oversize(source: Source, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{source}: unpacks to {size / 1e9:.1f} GB or more, above the limit of {limit / 1e9:g} GB")


def archive_members(path: Path, limit: int = MAX_UNPACKED_BYTES) -> list[Source]:
    """The files of a zip archive, without those that macOS adds. Nothing is unpacked."""
    with _explaining(Source(path)):
        try:
            with zipfile.ZipFile(path) as archive:
                entries = archive.infolist()
        except UnicodeDecodeError as error:
            raise zipfile.BadZipFile("a file name in it is damaged") from error
    refuse_oversize(Source(path), sum(entry.file_size for entry in entries), limit)
    members = [Source(path, entry.filename) for entry in entries if entry.filename and not entry.is_dir()]
    return [member for member in members if "__MACOSX" not in str(member.member) and not member.name.startswith(".")]


def text_blocks(source: Source, reading: Reading) -> Iterator[str]:
    """The text of a file, piece by piece, with every kind of line end as a newline and accents joined to letters."""
    encoding, decoder, held, line = "utf-8", None, "", 1
    try:
        for block in source.blocks():
            # Finding the encoding can take a pass over the whole file, which ASCII with a wrong header is spared.
            if decoder is None and (b"\0" in block or not block.isascii()):
                encoding = _encoding(source, reading)
                decoder = codecs.getincrementaldecoder(encoding)(_STRAY_BYTES if encoding == "utf-8" else "strict")
            text = held + (decoder.decode(block) if decoder else block.decode("ascii"))
            text, held = (text[:-1], "\r") if text.endswith("\r") else (text, "")
            if "\r" in text:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            line += text.count("\n")
            yield unicodedata.normalize("NFC", text)
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError as error:
        line += error.object[: error.start].count(b"\n") if isinstance(error, UnicodeDecodeError) else 0
        raise InputError(f"{source}, row {line}: not text in {encoding}; name the encoding with --encoding") from None


def _encoding(source: Source, reading: Reading) -> str:
    head = source.head()
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 8 or min(even, odd) > len(head) / 16:
            raise InputError(f"{source}: is neither a text file nor a workbook")
        guess = "utf-16-be" if even > odd else "utf-16-le"
    elif (block := _first_block_outside_utf8(source)) is None:
        return "utf-8"
    elif not reading.encoding and _is_mostly_utf8(block):
        reading.note(f"{source}: has some bytes that are not UTF-8; they were read as cp1252, a guess")
        return "utf-8"
    else:
        guess = reading.encoding or _guess_code_page(block)
    if not reading.encoding:
        reading.note(f"{source}: is not UTF-8, so it was read as {guess}, a guess; --encoding names another")
    return guess


def _first_block_outside_utf8(source: Source) -> bytes | None:
    decoder, block = codecs.getincrementaldecoder("utf-8")(), b""
    try:
        for block in source.blocks():
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return block
    return None


def _is_mostly_utf8(block: bytes) -> bool:
    letters = block.decode("utf-8", "replace")
    broken = letters.count("\ufffd")
    return len(letters) - len(letters.encode("ascii", "ignore")) - broken >= 3 * broken


def _guess_code_page(block: bytes) -> str:
    # A table is mostly digits, which mislead a statistical detector: show it only the words in question.
    cells = [cell for cell in dict.fromkeys(re.split(rb"[,;\t\r\n]", block[: 2**22])) if not cell.isascii()]
    sample = b" ".join(cells)[:100_000] or block[-100_000:]
    foreign = sum(byte > 127 for byte in sample)
    accents = re.findall(rb"(?<![\x80-\xff])(?:[\x80-\xff]|[\x80-\xff]{2}(?=[A-Za-z]))(?![\x80-\xff])", sample)
    western = "cp1252" if _decodes(sample, "cp1252") else "latin-1"
    if 2 * sum(map(len, accents)) >= foreign:
        return western
    # Korean syllables fill the first five eighths of the range below, which Chinese text soon leaves.
    if foreign >= 20 and not re.sub(rb"[\xb0-\xc8][\xa1-\xfe]", b"", sample).translate(None, bytes(range(128))):
        return "cp949"
    # A few words are too little for statistics, but the everyday Chinese characters fill one range of GBK.
    everyday = re.findall(rb"([\xa1-\xd7][\xa1-\xfe])|[\x81-\xfe].", sample)
    if foreign < 400 and sum(map(len, everyday)) >= 0.75 * foreign and _decodes(sample, "gb18030"):
        return "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "gb18030" if _decodes(sample, "gb18030") else western


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError:
        return False
    return True
