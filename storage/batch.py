"""What readers hand to the case: checked tables, where they came from, and what the analyst should know."""

from dataclasses import dataclass, field

from engine.market.tables import Tables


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
