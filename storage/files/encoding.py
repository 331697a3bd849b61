"""Turning the bytes of a file that the analyst named into text."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes
from charset_normalizer.utils import iana_name

from engine.errors import Refusal

WINDOWS = "cp1252"
_UNMARKED_UTF_16 = ["utf_16_le", "utf_16_be"]
_MAX_MESS = 3.0
"""The library's default suits prose, and rejects tables of names and figures. Text full of zero bytes is above this."""


def decode(content: bytes, name: str, encoding: str = "") -> tuple[str, str]:
    """The text, with every line ended by a line feed, and its encoding.

    `encoding` takes the place of Windows-1252, so a folder may still mix such files with Unicode ones.
    """
    allowed = ["utf_8", "utf_16", *([encoding_named(encoding)] if encoding else [WINDOWS, *_UNMARKED_UTF_16])]
    matches = from_bytes(content, threshold=_MAX_MESS, cp_isolation=allowed, preemptive_behaviour=False)
    # Left to its own ranking, the library takes UTF-8 with a € in it for Windows-1252. It ranks only the last two.
    match = min(matches, key=lambda each: min(allowed.index(each.encoding), 3), default=None)
    if match is None or "\0" in str(match):
        raise Refusal(f"{name} is not UTF-8, UTF-16 or {encoding or 'Windows-1252'} text. Save it as text in UTF-8.")
    return str(match).replace("\r\n", "\n").replace("\r", "\n"), match.encoding


def encoding_named(name: str) -> str:
    """The library's name for an encoding.

    >>> encoding_named("Windows-1250"), encoding_named("latin2"), encoding_named("utf-8-sig")
    ('cp1250', 'iso8859_2', 'utf_8')
    """
    try:
        return iana_name(codecs.lookup(name).name.removesuffix("-sig"))
    except (LookupError, ValueError):
        raise Refusal(f"{name!r} is not an encoding. Give one such as windows-1250 or shift_jis.") from None


@contextmanager
def text_of(path: Path, what: str) -> Iterator[str]:
    """The text of a file such as a rulebook. A refusal from within the `with` is given the file's name."""
    try:
        text, _ = decode(path.read_bytes(), f"The {what} {path}")
    except OSError as error:
        raise Refusal(f"The {what} {path} could not be read: {error.strerror}. Check its name.") from None
    try:
        yield text
    except Refusal as error:
        raise Refusal(f"{path}: {error}") from None
