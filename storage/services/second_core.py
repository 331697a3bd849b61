"""Starting a run's second process before the run, while the first imports the engine too. This imports little."""

from contextlib import suppress
from pathlib import Path

from engine.processes import start_early

BYTES_WORTH_A_CORE = 5_000_000
"""A smaller case seldom has enough days to share out."""


def start_for(case: Path) -> None:
    """A case that cannot be read is left for the run to refuse."""
    with suppress(OSError):
        if case.stat().st_size > BYTES_WORTH_A_CORE:
            start_early(1, "storage.db.snapshot")
