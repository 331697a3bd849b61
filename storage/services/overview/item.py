"""One line of an overview, and the topics that the lines fall under."""

from typing import NamedTuple

DEAREST, OFFERS, OUTAGES, FINDINGS, NEAR_MISSES, GAPS, REPLIES = TOPICS = (
    "dearest_hours",
    "offer_changes",
    "new_outages",
    "findings",
    "near_misses",
    "gaps",
    "replies_due",
)
MOST = 5
"""Of one topic."""


class Item(NamedTuple):
    topic: str
    time: float
    subject: str
    """What it is about, in a few words."""
    detail: str
    participant: str = ""
    resource: str = ""
    run: int | None = None
    episode: int | None = None
    """Where it comes from a rulebook's run."""
