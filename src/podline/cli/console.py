"""Output that survives any console's encoding."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "podline-nearest"
_LOOKALIKES = str.maketrans(
    {"×": "x", "−": "-", "–": "-", "—": "-", "’": "'", "“": '"', "”": '"', "→": "->", "≤": "<=", "≥": ">="}
)


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """A plain twin of the first character that the encoding lacks, or else its escape."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = unicodedata.normalize("NFKD", character.translate(_LOOKALIKES)).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode(), error.start + 1


def tolerate_any_encoding() -> None:
    codecs.register_error(_HANDLER, _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
