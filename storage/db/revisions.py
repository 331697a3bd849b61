"""Adding to the inputs. Nothing is overwritten: an import, an edit or an undo makes a new revision."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.arrays import Bools
from engine.errors import Refusal
from engine.formatting import counted, listed
from engine.market.inputs import Inputs
from engine.market.tables import TABLES, Table
from engine.market.time_axis import local_time
from engine.progress import Progress, no_progress, subrange
from storage.db import attachments, audit_log, column_store, digests, parts
from storage.db.batch import Batch
from storage.db.file_coverage import Reach, covered
from storage.db.group_keys import among, key_numbers, span_of_rows, without_submission
from storage.db.snapshot import Snapshot


@dataclass(frozen=True)
class Imported:
    """What an import or an edit did."""

    revision: int
    """The case's revision afterwards."""
    rows: dict[str, int] = field(default_factory=dict)
    """By table, the rows that were new or different. Empty when no revision was made."""
    notes: list[str] = field(default_factory=list)

    @property
    def added(self) -> str:
        """A table from which rows were only dropped is left to the notes.

        >>> Imported(2, {"costs": 1200, "demand": 0}).added
        'costs 1,200'
        """
        return ", ".join(f"{name} {rows:,}" for name, rows in self.rows.items() if rows)


def latest(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(id), 0) FROM revisions").fetchone()[0])


def _begin(db: Database, parent: int, description: str) -> int:
    revision = latest(db) + 1
    db.table("revisions").insert({"id": revision, "parent": parent, "at": audit_log.now(), "description": description})
    return revision


def restore(db: Database, earlier: int) -> int:
    """A new revision in which the inputs stand as they did at an earlier one."""
    revision = _begin(db, earlier, f"Back to revision {earlier}")
    audit_log.append(db, "restore", {"revision": revision, "parent": earlier})
    return revision


def add(db: Database, batch: Batch, action: str, description: str, progress: Progress) -> Imported:
    """The caller holds a transaction."""
    before = Snapshot(db, latest(db))
    writers = {name: _PartWriter(db, table, before) for name, table in TABLES.items()}
    for name, rows in batch.stream:
        writers[name].add(rows, None, no_progress)
    whole = {name: TABLES[name].empty for name in batch.dropped} | batch.tables
    total, done = max(1, sum(map(len, whole.values()))) / 0.8, 0
    for name, rows in whole.items():
        share = subrange(progress, done / total, (done := done + len(rows)) / total)
        writers[name].add(rows, batch.dropped.get(name), share)
    changed = {name: writers[name] for name in (*whole, *writers) if writers[name].rows or name in batch.dropped}
    if not changed and not batch.kept:
        unchanged = "The case already holds all of this, so nothing was changed."
        return Imported(before.revision, {}, [unchanged, *batch.passed_over, *batch.missing])

    revision = _begin(db, before.revision, description)
    notes = [*batch.passed_over, *batch.notes, *(note for writer in changed.values() for note in writer.notes())]
    sources = [asdict(source) for source in batch.sources]
    db.table("sources").insert_all({"revision": revision, **source} for source in sources)
    db.table("import_notes").insert_all({"revision": revision, "note": note} for note in notes)
    detail: dict[str, Any] = {"revision": revision, "parent": before.revision, "sources": sources}
    detail |= {"notes": digests.of_notes(notes), "tables": {}, "reaches": {}}
    if batch.folder_files:
        detail["folder_files"] = batch.folder_files
    if batch.kept:
        detail["kept"] = {name: attachments.add(db, content) for name, content in batch.kept.items()}
    for index, (name, writer) in enumerate(changed.items()):
        share = subrange(subrange(progress, 0.8, 1), index / len(changed), (index + 1) / len(changed))
        part, own = parts.describe(db, revision, writer.table, share), list(batch.reaches.get(name, ()))
        replaces = json.dumps(writer.replaces) if name in batch.dropped else None
        db.table("parts").insert(
            asdict(part) | {"name": name, "columns": json.dumps(part.columns), "replaces": replaces}
        )
        detail["tables"][name] = part.sha256
        if reaches := dict.fromkeys(own + writer.inherited(own)):
            detail["reaches"][name] = list(map(asdict, reaches))
        if replaces:
            detail.setdefault("replaces", {})[name] = writer.replaces
    audit_log.append(db, action, detail)
    progress(1, "Saving")
    return Imported(revision, {name: writer.rows for name, writer in changed.items()}, notes)


class _PartWriter:
    """Stores what is new in one table, a frame at a time. Of the rows that it replaces it keeps only a summary."""

    def __init__(self, db: Database, table: Table, before: Snapshot) -> None:
        self._db, self.table, self._before, self._revision = db, table, before, before.revision + 1
        self.rows = self._dropped = self._replaced = 0
        self.replaces: list[int] = []
        """The revisions whose parts this one takes the place of."""
        self._kept = table.empty
        self._origins: set[int] = set()
        self._subjects: dict[str, None] = {}
        self._times: list[float] = []

    def add(self, rows: pd.DataFrame, dropped: pd.DataFrame | None, progress: Progress) -> None:
        """`dropped` may come only with the last frame."""
        table = self.table
        progress(0, f"Comparing {table.name} with the case")
        if self.rows and among(rows, self._stored_keys(rows), table.key).any():
            raise Refusal(f"This import gives the same {table.name} twice. Import the files that overlap one by one.")
        if self._before.holds(table.name) and len(rows):
            held = self._before.around(table, rows)
            rows = rows[_differs(table, rows, held)]
            self._count_replaced(held[_replaced_by(table, held, rows)])
        fresh = len(rows)
        if dropped is not None:
            self._drop(dropped, rows)
            rows = pd.concat([self._kept, rows], ignore_index=True)
        parts.append(self._db, self._revision, table, rows, progress)
        self.rows += fresh

    def _stored_keys(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The keys that earlier frames stored within the span of `rows`."""
        if not self.rows:
            return self.table.empty
        groups = parts.read(self._db, self._revision, self.table, *span_of_rows(rows), self.table.key)
        return column_store.to_frame(self.table, list(groups), self.table.key)

    def _drop(self, dropped: pd.DataFrame, fresh: pd.DataFrame) -> None:
        """The new part takes over from those that hold the dropped keys, so readers need not know of dropped rows."""
        table, before = self.table, self._before
        # All the submissions for an hour go together, since one of them may hide another.
        hour, alone = without_submission(table), [before.only(part.revision) for part in before.parts[table.name]]
        hit = [own for own in alone if among(dropped, own.keys(table.name, *span_of_rows(dropped)), hour).any()]
        theirs = pd.concat([own.keys(table.name) for own in hit])
        rows = before.around(table, theirs)
        gone = among(rows, dropped, table.key) | _replaced_by(table, rows, fresh)
        self._kept = rows[among(rows, theirs, hour) & ~gone & ~_replaced_by(table, rows, self._stored_keys(rows))]
        self.replaces, self._dropped = [own.parts[table.name][0].revision for own in hit], len(dropped)

    def inherited(self, own: list[Reach]) -> list[Reach]:
        """Rows that stay and are not this import's own must still be known as those of the files that brought them."""
        if not self.replaces:
            return []
        others, earlier = self._kept[~covered(self.table, self._kept, own)], self._before.reaches(self.table.name)
        return [reach for part in self.replaces for reach in earlier[part] if reach.covers(self.table, others).any()]

    def _count_replaced(self, rows: pd.DataFrame) -> None:
        table, key = self.table, list(self.table.key)
        self._replaced += len(rows)
        self._subjects |= dict.fromkeys(filter(None, rows[table.subject].unique()))
        if table.timed and rows["time"].notna().any():
            self._times += [rows["time"].min(), rows["time"].max()]
        left = rows[key].drop_duplicates()
        for part in reversed(self._before.parts[table.name]):
            if left.empty:
                break
            brought = among(left, self._before.only(part.revision).keys(table.name, *span_of_rows(left)), key)
            if brought.any():
                self._origins.add(part.revision)
                left = left[~brought]

    def notes(self) -> Iterator[str]:
        """What was replaced or dropped, which revisions brought it, and the way back."""
        name, back = self.table.name, f"Restoring revision {self._before.revision}"
        if self._replaced:
            which = f" for {listed(self._subjects, 4)}" if self._subjects else ""
            if self._times:
                zone = Inputs(self._before).settings.timezone
                first, last = (f"{local_time(end(self._times), zone):%Y-%m-%d %H:%M}" for end in (min, max))
                which += f" at {first}" if first == last else f" from {first} to {last}"
            described = self._db.table("revisions").get
            origins = [f"revision {each} ({described(each)['description']})" for each in sorted(self._origins)]
            yield f"{name}: {self._replaced:,} earlier {'row is' if self._replaced == 1 else 'rows are'} replaced."
            yield f"What is replaced in {name}{which} came with {listed(origins, 4)}. {back} brings it back."
        if self._dropped:
            count = counted(self._dropped, "curve" if self.table.curve else "row")
            yield f"{name}: {count} dropped. {back} takes that back."


def _differs(table: Table, rows: pd.DataFrame, held: pd.DataFrame) -> Bools:
    """Whether each row's key is new, or holds something else in the case."""
    if held.empty:
        return np.ones(len(rows), dtype=bool)
    both = pd.concat([held, rows], ignore_index=True)
    key, new = key_numbers(both, table.key), np.arange(len(both)) >= len(held)
    hashes = pd.util.hash_pandas_object(both, index=False).to_numpy()
    difference = np.zeros(len(both), dtype=np.uint64)
    np.add.at(difference, key, np.where(new, hashes, -hashes))
    return np.asarray(difference[key[new]] != 0)


def _replaced_by(table: Table, held: pd.DataFrame, rows: pd.DataFrame) -> Bools:
    """Whether each held row gives way to one of `rows`. One with no `submitted_at` replaces every submission."""
    replaced = among(held, rows, table.key)
    if "submitted_at" in table.key and held["submitted_at"].notna().any():
        replaced |= among(held, rows[rows["submitted_at"].isna()], without_submission(table))
    return replaced
