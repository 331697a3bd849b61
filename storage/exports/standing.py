"""Where the consultation on each episode stands, as far as an export needs to know."""

from dataclasses import dataclass, field
from datetime import date

from storage.case import Case
from storage.runs import Run


@dataclass(frozen=True)
class Standing:
    """By the number of the episode in a run."""

    statuses: dict[int, str] = field(default_factory=dict)
    reply_by: dict[int, date] = field(default_factory=dict)
    notes: dict[int, list[str]] = field(default_factory=dict)
    """For the internal report alone."""
    admitted: frozenset[str] = frozenset()
    """The keys of unreliable findings that the analyst has admitted."""

    @classmethod
    def of(cls, case: Case, run: Run) -> "Standing":
        findings = case.result(run, "findings")
        return cls(dict(zip(findings["episode"].astype(int), findings["status"], strict=True)))
