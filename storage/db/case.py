"""A case: its inputs, revisions, runs and log.

A `Case` belongs to the thread that opened it. Open it for one piece of work and then close it: opening is
cheap, and Windows cannot move a file that is open.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.errors import Refusal
from engine.market.inputs import Inputs
from engine.market.settings import Settings
from engine.progress import Progress, no_progress
from engine.replay.strategy import Strategy
from storage.db import attachments, audit_log, connection, revisions, runs, sql, strategies
from storage.db.batch import Batch
from storage.db.consultation import compared, recount, reply_log
from storage.db.consultation.numbering import Numbering
from storage.db.consultation.record import AMENDED, Record
from storage.db.revisions import Imported
from storage.db.runs import Run
from storage.db.snapshot import Snapshot, reopened

RECORDS = ("revisions", "sources", "import_notes", "strategies", "log")
"""The tables that say how the case came to be."""


class _Rehearsed(Exception):
    """Rolls a transaction back."""


class Case:
    def __init__(self, path: Path, db: Database) -> None:
        self.path, self.db = path, db

    @classmethod
    @contextmanager
    def open(cls, path: Path, create: bool = False) -> Iterator["Case"]:
        """With `create`, a missing case is made, and appears only if the block succeeds."""
        with connection.created(path) if create and not path.exists() else connection.opened(path) as db:
            yield cls(path, db)

    @property
    def revision(self) -> int:
        """The latest revision, or 0 before the first import."""
        return revisions.latest(self.db)

    def snapshot(self, revision: int | None = None) -> Snapshot:
        return Snapshot(self.db, self.revision if revision is None else revision)

    def inputs(self, revision: int | None = None) -> Inputs:
        """The engine's view of a revision. It reads lazily, so it lasts only while the case is open."""
        return Inputs(self.snapshot(revision))

    def settings(self, revision: int | None = None) -> Settings:
        return self.inputs(revision).settings

    def records(self, table: str) -> pd.DataFrame:
        """Read one of the tables in `RECORDS`."""
        stored = self.db.table(table)
        return pd.DataFrame(list(stored.rows), columns=list(stored.columns_dict))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Whatever is read and added inside happens as one change, or not at all."""
        if self.db.conn.in_transaction:
            yield
        else:
            connection.require_writable(self.path)
            with sql.transaction(self.db):
                yield

    @contextmanager
    def rehearsing(self) -> Iterator[None]:
        """Whatever is added inside can be read there, and is then rolled back."""
        connection.require_writable(self.path)
        with suppress(_Rehearsed), sql.transaction(self.db):
            yield
            raise _Rehearsed

    def add(self, batch: Batch, action: str, description: str, progress: Progress = no_progress) -> Imported:
        with self.transaction():
            return revisions.add(self.db, batch, action, description, progress)

    def require_sound(self) -> None:
        """Read the whole file, and refuse it if it is damaged."""
        connection.require_sound(self.db, self.path)

    def require_at(self, seen: int | None) -> None:
        """Refuse a change that was decided on at revision `seen`, if the inputs have moved on since."""
        if seen is not None and seen != self.revision:
            raise Refusal(
                f"Another window or program has changed {self.path.name}: it is at revision {self.revision}, not "
                f"{seen}. Look at what changed under Data ▸ History, and then try again."
            )

    def restore(self, revision: int, seen: int | None = None) -> int:
        """Make the inputs stand as they did at an earlier revision, by adding a new one."""
        with self.transaction():
            self.require_at(seen)
            if not 0 <= revision <= self.revision:
                raise Refusal(f"{self.path} has no revision {revision}. Its latest is {self.revision}.")
            return revisions.restore(self.db, revision)

    def recount(self) -> None:
        """Share the cost to load out again wherever admissions have changed which findings count."""
        recount.bring_up_to_date(self.db, self.snapshot)

    def reopening(self, snapshot: Snapshot) -> Callable[[], AbstractContextManager[Snapshot]] | None:
        """A function that opens the snapshot in another process. None in a transaction, or for a copy in memory."""
        file = self.db.execute("PRAGMA database_list").fetchone()[2]
        if not file or self.db.conn.in_transaction:
            return None
        return partial(reopened, Path(file), snapshot.revision, snapshot.parts)

    def strategies(self) -> dict[str, Strategy]:
        """The latest version of each, by name; the last saved comes first."""
        return strategies.latest(self.db)

    def save_strategy(self, strategy: Strategy) -> None:
        with self.transaction():
            strategies.save(self.db, strategy)

    def runs(self) -> list[Run]:
        return runs.list_runs(self.db)

    def run(self, number: int | None = None) -> Run:
        """A stored run; by default the latest."""
        stored = {run.id: run for run in self.runs()}
        if not stored:
            raise Refusal(f"{self.path} has no run yet. Run a rulebook or a dispatch first.")
        if number is not None and number not in stored:
            raise Refusal(f"{self.path} has no run {number}. Its runs are numbered from 1 to {max(stored)}.")
        return stored[max(stored) if number is None else number]

    def iter_result(self, run: Run, table: str, start: float = -np.inf, end: float = np.inf) -> Iterator[pd.DataFrame]:
        """A result table a piece at a time, for those too large to hold."""
        pieces = runs.rows(self.db, run.id, table, start, end)
        if run.rulebook and table in AMENDED:
            return (self.consultation(run).amended(table, rows) for rows in pieces)
        if table == compared.TABLE:
            return (compared.amended(self.db, run, rows) for rows in pieces)
        return pieces

    def result(self, run: Run, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        """A result table as stored, with statuses and admissions. The period applies to tables that have a `time`."""
        return pd.concat(self.iter_result(run, table, start, end), ignore_index=True)

    def consultation(self, run: Run) -> Record:
        return Record(self.db, run)

    def made_with(self, run: Run) -> list[Run]:
        """The runs that were compared with one another, this one among them."""
        return compared.made_with(self.db, run)

    def numbering(self) -> Numbering:
        return Numbering(self.db)

    def replies(self) -> list[reply_log.Reply]:
        return reply_log.listed(self.db)

    @property
    def next_entry(self) -> int:
        """The number that the log's next entry will have."""
        return int(self.db.execute("SELECT coalesce(max(id), 0) + 1 FROM log").fetchone()[0])

    def log(self, action: str, detail: dict[str, Any]) -> None:
        with self.transaction():
            audit_log.append(self.db, action, detail)

    def logged(self, action: str) -> list[dict[str, Any]]:
        """The detail of each such entry, oldest first."""
        return audit_log.details(self.db, action)

    def add_attachment(self, content: bytes) -> str:
        return attachments.add(self.db, content)

    def attachment(self, sha256: str) -> bytes | None:
        return attachments.read(self.db, sha256)

    def summary(self, run: Run) -> dict[str, Any]:
        return dict(self.result(run, "summary").to_numpy())
