"""What one check can find."""

import sqlite3
import zlib
from typing import NamedTuple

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
    zlib.error,
    Refusal,
)
"""What reading may raise once another program has put anything at all into the file."""


class Check(NamedTuple):
    subject: str
    outcome: str
    detail: str
