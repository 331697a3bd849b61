"""The most that an import takes. Each is far above a year of a large market, and the manual states them."""

from engine.errors import Refusal

MAX_BYTES = 4 << 30
"""The limit on a file, and on all that one archive or workbook unpacks to."""
MAX_COMPRESSION_RATIO = 500
"""Tables pack to no less than about a hundredth. This finds out an archive of padding long before `MAX_BYTES`."""
RATIO_COUNTS_FROM = 64 << 20
MAX_MEMBERS = 20_000
"""Files in an archive, or in a folder."""
MAX_LAYERS = 4
MAX_COLUMNS = 16_384
MAX_TEXT_CELLS = 1_000_000_000
MAX_SHEET_CELLS = 100_000_000
MAX_HOURLY_ROWS = 50_000_000
ROWS_AT_ONCE = 500_000
"""Long tables with more rows than this are imported in parts."""
BYTES_AT_ONCE = 8 << 20
FIRST_YEAR, LAST_YEAR = 1980, 2100
"""The published series of oil prices begin in 1986."""
MAX_YEARS = 40
"""From a case's first time to its last."""


def check_size(place: str, size: int) -> None:
    if size > MAX_BYTES:
        raise Refusal(f"{place} is larger than {MAX_BYTES >> 30} GB. Split it, by month for example.")


def check_compression_ratio(place: str, unpacked: int, packed: int) -> None:
    if unpacked > max(RATIO_COUNTS_FROM, MAX_COMPRESSION_RATIO * packed):
        raise Refusal(
            f"{place} unpacks to more than {MAX_COMPRESSION_RATIO} times its size, as no ordinary table does. "
            "If you trust it, unpack it first."
        )


class UnpackBudget:
    """How much more one file may unpack to, through all the archives inside it."""

    def __init__(self, place: str, packed: int) -> None:
        self._place, self._packed = place, packed
        self._bytes = self._members = 0

    def spend(self, size: int, members: int = 0) -> None:
        self._bytes += size
        self._members += members
        if self._members > MAX_MEMBERS:
            raise Refusal(f"{self._place} holds more than {MAX_MEMBERS:,} files. Split it, by year for example.")
        check_size(f"{self._place}, once unpacked,", self._bytes)
        check_compression_ratio(self._place, self._bytes, self._packed)
