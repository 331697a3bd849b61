"""What readers hand to the case: checked tables, where they came from, and what the analyst should know."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from engine.market.tables import Tables
from storage.db.file_coverage import Reach


@dataclass(frozen=True)
class Source:
    name: str
    """The file's name, with no folder."""
    sha256: str
    size: int
    format: str
    """What it was recognised as, in words."""


@dataclass(frozen=True)
class Answer:
    """A row of a participant's answers. It may have been left blank."""

    place: str
    key: str
    question: str
    answer: str

    @property
    def keys(self) -> list[str]:
        """One question may be about several episodes."""
        return self.key.replace(";", " ").split()


@dataclass
class Batch:
    tables: Tables = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Whole sentences: whatever was assumed, derived, left out or looks odd."""
    answers: list[Answer] | None = None
    """Not None if the files have a sheet of answers, even an empty one. The batch is then a participant's reply."""
    reaches: dict[str, list[Reach]] = field(default_factory=dict)
    """By table, one for each file or sheet that gave it rows."""
    dropped: Tables = field(default_factory=dict)
    """The key columns of rows of the case that are to go."""
    missing: list[str] = field(default_factory=list)
    """Those of the notes that name rows which a corrected file no longer has."""
    kept: dict[str, bytes] = field(default_factory=dict)
    """By name, an operator's own tables that later imports will need. Each replaces the one of that name."""
    stream: Iterable[tuple[str, pd.DataFrame]] = ()
    """More rows, for tables too large to hold: a table's name and a frame in canonical form, in any order.

    A frame has all the rows of each key in it. Each is stored before the next is asked for, and the other fields are
    read only after the last, so the generator may still add to them. It reports its own progress.
    """
    passed_over: list[str] = field(default_factory=list)
    """Notes on the files or rows that did not count. They are said even if nothing changes."""
    folder_files: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each file that was read from a folder, what tells a later import whether it may be passed over."""
