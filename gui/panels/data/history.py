"""How the case came to be: its revisions, their files and notes, and the way back to any of them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.progress import Progress
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.panels.base import CasePanel
from gui.widgets.layout import above, beside, boxed, button, column, label, row, yielding
from gui.widgets.table import Table
from storage.db.case import RECORDS, Case

_TITLES = {"size": "Bytes", "id": "Number", "parent": "Builds on"}
_NONE = "No file has been imported into this case."
STAMPED = {"at": "time"}


def with_instants(records: pd.DataFrame) -> pd.DataFrame:
    """The case stamps its records in UTC, as text. The window shows every time on the market's clock."""
    stamps = pd.to_datetime(records["at"], utc=True, format="ISO8601", errors="coerce")
    return records.assign(at=(stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds())


@dataclass(frozen=True)
class _Records:
    tables: dict[str, pd.DataFrame]
    lineage: list[int]


class HistoryPanel(CasePanel[_Records]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self.sources, self.revisions, self.log = Table("Imported files"), Table("Revisions"), Table("Log")
        self.notes = Table(wrap=True)
        self.restore = button("Restore This Revision", lambda: tasks.restore(self._chosen))
        self._notes, self._chosen, self._latest = pd.DataFrame(), 0, 0
        self.revisions.chosen.connect(self._choose)
        hint = yielding(label("Later revisions are kept, and Edit ▸ Undo takes it back.", "quiet"))
        revisions = boxed(column(self.revisions, row(self.restore, hint, grow=hint), grow=self.revisions))
        self.set_content(
            above((beside((revisions, 1), (self.notes, 1)), 1), (beside((self.sources, 1), (self.log, 1)), 1))
        )

    def read(self, request: OpenCase, progress: Progress) -> _Records:
        with Case.open(request.path) as case:
            return _Records({name: case.records(name) for name in RECORDS}, case.snapshot(request.revision).lineage)

    def present(self, request: OpenCase, data: _Records) -> None:
        zone, revisions = request.settings.timezone, data.tables["revisions"]
        revisions = revisions.assign(in_force=revisions["id"].isin(data.lineage))[::-1]
        self._notes, self._latest = data.tables["import_notes"], request.revision
        self.sources.set_rows(data.tables["sources"], {}, zone, "revision name format size sha256", _NONE, _TITLES)
        columns = "id parent in_force at description"
        self.revisions.set_rows(
            with_instants(revisions), STAMPED | {"in_force": "flag"}, zone, columns, _NONE, _TITLES, about="revisions"
        )
        self.log.set_rows(
            with_instants(data.tables["log"]), STAMPED, zone, "id at user action hash detail", _NONE, _TITLES
        )
        self.revisions.mark(revisions["id"] == request.revision)
        self._show(request.revision)

    def _choose(self, revision: "pd.Series[Any]") -> None:
        self._show(int(revision["id"]))

    def _show(self, revision: int) -> None:
        self._chosen = revision
        self.restore.setEnabled(revision != self._latest)
        self.notes.set_title(f"What revision {revision} assumed and replaced")
        own = self._notes[self._notes["revision"] == revision]
        self.notes.set_rows(own, {}, "UTC", "note", "It assumed nothing, and replaced no rows.")
