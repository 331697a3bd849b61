"""What the office's workbook says of the market, with or without a rulebook."""

from dataclasses import dataclass, field

from engine.progress import Progress
from engine.results.tables import RESULTS
from storage.db.case import Case
from storage.db.runs import Run
from storage.exports.plots import Plot, ranking
from storage.exports.xlsx.contents import Listing


@dataclass
class MarketSheets:
    listings: list[Listing] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    """For the summary."""
    notes: list[str] = field(default_factory=list)
    """What is left out, and why."""


def of(case: Case, run: Run, workings: bool, progress: Progress) -> MarketSheets:
    found, table = MarketSheets(), RESULTS["structure_summary"]
    participants = case.result(run, table.name)
    found.listings.append(Listing("Participants", table.row, participants, table.columns))
    found.plots += ranking("Share of the MW offered", "%", participants.set_index("participant")["share"])
    return found
