"""Checking that a case is as Offerlens left it, and that its runs come out the same today."""

from dataclasses import dataclass

import pandas as pd

from engine import VERSION
from engine.analysis.tables import ANALYSIS_TABLES
from engine.progress import Progress, no_progress, subrange
from storage.db.case import Case
from storage.services.verify import chain, inputs, repeats
from storage.services.verify.checks import ALTERED, CORRECTED, DIFFERS, Check


@dataclass(frozen=True)
class Verification:
    checks: list[Check]

    def _with(self, outcome: str) -> list[str]:
        return list(dict.fromkeys(check.subject for check in self.checks if check.outcome == outcome))

    @property
    def passed(self) -> bool:
        return not any(map(self._with, (ALTERED, CORRECTED, DIFFERS)))

    @property
    def rows(self) -> pd.DataFrame:
        """The `verification` table."""
        return ANALYSIS_TABLES["verification"].frame(pd.DataFrame(self.checks))

    @property
    def verdict(self) -> str:
        if altered := self._with(ALTERED):
            return f"The case was altered by another program, in: {', '.join(altered)}. Go back to a copy of it."
        if differs := self._with(DIFFERS):
            return f"Nothing was altered, but this does not come out the same: {', '.join(differs)}."
        if corrected := self._with(CORRECTED):
            return (
                f"Nothing was altered. Offerlens {VERSION} corrects what another version worked out in "
                f"{', '.join(corrected)}. Run again to bring the results up to date."
            )
        return "The case is intact, and every run comes out the same."


def verify_case(case: Case, progress: Progress = no_progress) -> Verification:
    """Nothing is written."""
    db = case.db
    log = chain.Log(db)
    of_inputs, spoiled = inputs.check(db, log, subrange(progress, 0, 0.2))
    of_runs = repeats.check(db, log, spoiled, subrange(progress, 0.2, 1))
    kept = [*chain.attachments(db, log), *chain.strategies(db, log)]
    return Verification([*log.checks, *of_inputs, *kept, *of_runs])
