"""The one selection that drives every panel."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    time: int
    """The start of an hour."""
    participant: str = ""
    resource: str = ""
    facility: str = ""
    """A branch or an interface."""
    finding: str = ""
    """The key of the finding last chosen. It settles which is meant where a participant has two in one hour."""
