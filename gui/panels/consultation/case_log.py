"""Who did what and when, and whether the case is still as it was left."""

from functools import partial

import pandas as pd

from engine.analysis.tables import ANALYSIS_TABLES
from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.background.work import on_case
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.panels.base import CasePanel
from gui.panels.data.history import STAMPED, with_instants
from gui.widgets.layout import above, boxed, button, column, label, row, yielding
from gui.widgets.notice import Notice
from gui.widgets.table import Table
from storage.db import audit_log
from storage.db.case import Case
from storage.services.verify import Verification, verify_case

_MEANING = "Checks the inputs, the stored results and the log against their digests, and repeats every run."


class CaseLogPanel(CasePanel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks = tasks
        self._verified: tuple[OpenCase, Verification] | None = None
        self.verify, self.verdict = button("Verify", self._verify, primary=True), Notice(most_lines=3)
        self.checks, self.log = Table("Checks", wrap=True), Table("The log, the latest first")
        meaning, body = yielding(label(_MEANING, "quiet")), above((self.checks, 1), (self.log, 1))
        self.set_content(boxed(column(row(self.verify, meaning, grow=meaning), self.verdict, body, grow=body)))

    def read(self, request: OpenCase, progress: Progress) -> pd.DataFrame:
        entries = on_case(request.path, Case.records, "log")[::-1]
        return entries.assign(about=list(map(audit_log.in_words, entries["detail"])))

    def present(self, request: OpenCase, data: pd.DataFrame) -> None:
        zone = request.settings.timezone
        self.log.set_rows(with_instants(data), STAMPED, zone, "id at user action about", titles={"id": "Entry"})
        found = self._verified[1] if self._verified and self._verified[0] is request else None
        self.verdict.say([found.verdict] if found else [], fault=bool(found and not found.passed))
        rows = found.rows if found else ANALYSIS_TABLES["verification"].frame()
        worst_first = rows.sort_values("outcome", key=lambda each: each.isin(["intact", "same"]), kind="stable")
        self.checks.set_rows(worst_first, "verification", zone, empty="Press Verify.")

    def _verify(self) -> None:
        if opened := self.workspace.case:

            def done(found: Verification) -> str:
                self._verified = opened, found
                return "Verified." if found.passed else "The case did not pass."

            work = self._tasks.in_worker_if_large(partial(on_case, opened.path, verify_case))
            self._tasks.start("Verifying", work, done, self.refresh)
