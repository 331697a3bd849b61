"""What readers hand to the case: checked tables, where they came from, and what the analyst should know."""

from dataclasses import dataclass, field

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
    """With a sheet of them, even an empty one, the batch is a participant's reply."""
    reaches: dict[str, list[Reach]] = field(default_factory=dict)
    """By table, one for each file or sheet that gave it rows."""
    dropped: Tables = field(default_factory=dict)
    """The key columns of rows of the case that are to go."""
    missing: list[str] = field(default_factory=list)
    """Those of the notes that name rows which a corrected file no longer has."""
