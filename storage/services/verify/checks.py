"""What one check can find."""

import sqlite3
from typing import NamedTuple

from zlib_ng import zlib_ng

from engine.errors import Refusal

INTACT, ALTERED = "intact", "altered"
SAME, CORRECTED, DIFFERS = "same", "corrected", "differs"

UNREADABLE = (
    ValueError,
    TypeError,
    KeyError,
    IndexError,
    AttributeError,
    sqlite3.OperationalError,
    zlib_ng.error,
    Refusal,
)
"""What reading may raise once another program has put anything at all into the file."""


class Check(NamedTuple):
    subject: str
    outcome: str
    detail: str
