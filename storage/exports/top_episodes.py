"""A run's costliest episodes, worked out in full for the internal report and the workbook."""

from dataclasses import dataclass

import pandas as pd

from engine.progress import Progress, subrange
from engine.screens.episodes import is_counted
from storage.db.case import Case
from storage.db.consultation.record import in_open_total
from storage.db.runs import Run
from storage.exports.evidence import exhibits, own_rows
from storage.exports.evidence.exhibits import Episode, Sources
from storage.exports.evidence.own_past import Past
from storage.exports.figures import Wording
from storage.exports.formulas import Workings
from storage.exports.formulas.overcharges import Overcharges

MAX_FINDINGS = 100
"""That are worked out in full. A participant's pack has all of its own."""
_GIVEN = {"costs": "Unit costs", "contracts": "Unit contracts"}


@dataclass(frozen=True)
class Worked:
    workings: Workings
    episodes: list[Episode]
    given: dict[str, tuple[str, pd.DataFrame]]
    note: list[str]

    @classmethod
    def of(cls, case: Case, run: Run, progress: Progress) -> "Worked | None":
        findings, episodes = (case.result(run, name) for name in ("findings", "episodes"))
        # An episode's number is no rank: its place in the table is.
        rank = findings["episode"].map({number: index for index, number in enumerate(episodes["episode"])})
        findings = findings.assign(apart=~in_open_total(findings), rank=rank)[is_counted(findings)]
        findings = findings.sort_values(["apart", "rank", "time"])
        if not run.rulebook or findings.empty:
            return None
        sources = Sources(case, run, run.rulebook)
        found = exhibits.gather(sources, findings.head(MAX_FINDINGS), subrange(progress, 0, 0.3))
        given = {table: (title, own_rows.of(sources, table, found)) for table, title in _GIVEN.items()}
        past = Past.of(sources, found, subrange(progress, 0.3, 0.7))
        settings = sources.inputs.settings
        costs = Overcharges(case.result(run, "overcharges"), case.result(run, "hours"), findings, Wording(settings))
        workings = Workings(run.rulebook, settings, past, given, overcharges=costs)
        workings.add_all(found, subrange(progress, 0.7, 1))
        note = (
            f"Of the {len(findings):,} findings, {MAX_FINDINGS} of the costliest episodes are worked out in full. "
            "A participant's pack works out all of its own."
        )
        return cls(workings, Episode.among(found), given, [note] * (len(findings) > MAX_FINDINGS))
