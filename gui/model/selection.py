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
    """A branch, an interface, a link or a linear constraint."""
    finding: str = ""
    """The key of the finding last chosen. It settles which is meant where a participant has two in one hour."""
    interval: Span | None = None
    """One interval of that hour, or None for the whole hour."""
    zone: str = ""
    """Where links join zones, one of them, or none for the whole market. It follows the resource or the finding."""
    period: str | Span = ""
    """For panels that can look at more than an hour: the day, week, month or quarter around it, or a span."""

    @property
    def span(self) -> Span:
        return self.interval or (self.time, self.time + HOUR)

    @property
    def span_name(self) -> str:
        return "interval" if self.interval else "hour"
