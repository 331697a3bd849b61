"""Adding to the inputs. Nothing is overwritten: an import, an edit or an undo makes a new revision."""

import json
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.market.curves import pack
from engine.market.tables import TABLES, Table
from engine.progress import Progress, portion
from storage import digests, log, sql
from storage.batch import Batch
from storage.snapshot import Snapshot, key_numbers


@dataclass(frozen=True)
class Imported:
    """What an import or an edit did."""

    revision: int
    """The case's revision afterwards."""
    rows: dict[str, int] = field(default_factory=dict)
    """By table, the rows that were new or different. Empty when the case already held them all."""
    notes: list[str] = field(default_factory=list)


def latest(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(id), 0) FROM revisions").fetchone()[0])


def _begin(db: Database, parent: int, description: str) -> int:
    revision = latest(db) + 1
    db.table("revisions").insert({"id": revision, "parent": parent, "at": log.now(), "description": description})
    return revision


def restore(db: Database, earlier: int) -> int:
    """A new revision in which the inputs stand as they did at an earlier one."""
    revision = _begin(db, earlier, f"Back to revision {earlier}")
    log.append(db, "restore", {"revision": revision, "parent": earlier})
    return revision


def add(db: Database, batch: Batch, action: str, description: str, progress: Progress) -> Imported:
    before = Snapshot(db, latest(db))
    changed, notes = {}, list(batch.notes)
    for name, rows in batch.tables.items():
        progress(0, f"Comparing {name} with the case")
        fresh, replaced = _changed(TABLES[name], rows, before)
        if len(fresh):
            changed[name] = fresh
        if replaced:
            notes.append(f"{name}: {replaced:,} earlier {'row is' if replaced == 1 else 'rows are'} replaced.")
    if not changed:
        return Imported(before.revision, {}, ["The case already holds all of this, so nothing was changed."])

    revision = _begin(db, before.revision, description)
    total, done, written = sum(map(len, changed.values())), 0, {}
    for name, rows in changed.items():
        share = portion(progress, done / total, (done + len(rows)) / total)
        written[name] = _write(db, revision, TABLES[name], rows, share)
        done += len(rows)
    sources = [asdict(source) for source in batch.sources]
    db.table("sources").insert_all({"revision": revision, **source} for source in sources)
    db.table("import_notes").insert_all({"revision": revision, "note": note} for note in notes)
    detail = {"revision": revision, "parent": before.revision, "sources": sources, "tables": written}
    log.append(db, action, detail | {"notes": notes_digest(notes)})
    progress(1, "Saving")
    return Imported(revision, {name: len(rows) for name, rows in changed.items()}, notes)


def _changed(table: Table, rows: pd.DataFrame, before: Snapshot) -> tuple[pd.DataFrame, int]:
    """The rows whose key is new or holds something else now, and how many rows of the case they replace."""
    if not before.holds(table.name) or rows.empty:
        return rows, 0
    times = rows["time"].dropna().to_numpy(dtype=float) if table.timed else np.zeros(0)
    held = before.rows(table.name, times.min(), times.max() + 1) if len(times) else before.rows(table.name, 0, 0)
    both = pd.concat([table.canonical(held), rows], ignore_index=True)
    key, new = key_numbers(both, list(table.key)).to_numpy(), np.arange(len(both)) >= len(held)
    hashes = pd.util.hash_pandas_object(both, index=False).to_numpy()
    difference = np.zeros(len(both), dtype=np.uint64)
    np.add.at(difference, key, np.where(new, hashes, -hashes))
    differs = difference[key] != 0
    return rows[differs[new]], int((differs & ~new & np.isin(key, key[new])).sum())


def _write(db: Database, revision: int, table: Table, rows: pd.DataFrame, progress: Progress) -> str:
    order = [*(["time"] if table.timed else []), *(name for name in table.key if name != "time")]
    rows = rows.sort_values(order + ["mw"] * table.curve, kind="stable", ignore_index=True)
    stored = rows
    if table.curve:
        stored, curves = pack(table, rows)
        offset = db.execute("SELECT coalesce(max(curve), 0) + 1 FROM curves").fetchone()[0]
        curve, step = np.nonzero(~np.isnan(curves.price))
        steps = {
            "curve": curve + offset,
            "step": step,
            "price": curves.price[curve, step],
            "mw": curves.mw[curve, step],
        }
        sql.insert(db, "curves", pd.DataFrame(steps), portion(progress, 0, 0))
        stored["curve"] += offset

    values, constants = {}, {}
    for name in stored:
        column = stored[name].to_numpy()
        if column.dtype == object:
            column = np.where(column == "", np.array(None), column)
        first = None if pd.isna(column[0]) else column[:1].tolist()[0]
        if (pd.isna(column) if first is None else column == first).all():
            constants[name] = first
        if constants.get(name, "") is not None:
            values[name] = pd.Series(column, dtype=column.dtype)
    sql.insert(db, table.name, pd.DataFrame({"revision": revision, **values}), progress)

    times = rows["time"].dropna().to_numpy(dtype=float) if table.timed else np.zeros(0)
    sha256 = digest(table, rows)
    db.table("parts").insert(
        {
            "revision": revision,
            "name": table.name,
            "rows": len(rows),
            "first": int(np.min(times)) if len(times) else None,
            "last": int(np.max(times)) if len(times) else None,
            "constants": json.dumps(constants),
            "sha256": sha256,
        }
    )
    return sha256


def digest(table: Table, rows: pd.DataFrame) -> str:
    """Of rows in their stored order."""
    return digests.of_rows(rows, {column.name: column.numeric for column in table.columns})


def notes_digest(notes: list[str]) -> str:
    return digests.of_rows(pd.DataFrame({"note": notes}), {"note": False})
