"""The one selection that drives every panel."""

from dataclasses import dataclass

from engine.market.time_axis import HOUR
from engine.views.intervals import Span


@dataclass(frozen=True)
class Selection:
    time: int
    """The start of an hour. Findings and most result tables go by the hour."""
    participant: str = ""
    resource: str = ""
    facility: str = ""
    """A branch or an interface."""
    finding: str = ""
    """The key of the finding last chosen. It settles which is meant where a participant has two in one hour."""
    interval: Span | None = None
    """One interval of that hour, or None for the whole hour."""

    @property
    def span(self) -> Span:
        return self.interval or (self.time, self.time + HOUR)

    @property
    def span_name(self) -> str:
        return "interval" if self.interval else "hour"
