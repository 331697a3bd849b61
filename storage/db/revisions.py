"""Adding to the inputs. Nothing is overwritten: an import, an edit or an undo makes a new revision."""

import json
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.formatting import counted, listed
from engine.market.curves import pack
from engine.market.inputs import Inputs
from engine.market.tables import TABLES, Table
from engine.market.time_axis import local_time
from engine.progress import Progress, subrange
from storage.db import audit_log, column_store, digests, sql
from storage.db.batch import Batch
from storage.db.file_coverage import covered
from storage.db.group_keys import among, span_of, without_submission
from storage.db.snapshot import Snapshot, key_numbers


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
    before = Snapshot(db, latest(db))
    changed, superseded, notes = {}, {}, list(batch.notes)
    for name, rows in batch.tables.items():
        progress(0, f"Comparing {name} with the case")
        fresh, replaced = _changed(TABLES[name], rows, before)
        if len(fresh):
            changed[name] = fresh
        if len(replaced):
            superseded[name] = replaced
            notes.append(
                f"{name}: {len(replaced):,} earlier {'row is' if len(replaced) == 1 else 'rows are'} replaced."
            )
            notes.append(_whence(db, TABLES[name], replaced, before))
    if not changed and not batch.dropped:
        unchanged = "The case already holds all of this, so nothing was changed."
        return Imported(before.revision, {}, [unchanged, *batch.missing])

    added = dict.fromkeys(batch.dropped, 0) | {name: len(rows) for name, rows in changed.items()}
    reaches, replaces = {name: list(batch.reaches.get(name, ())) for name in added}, {}
    for name, keys in batch.dropped.items():
        progress(0, f"Dropping rows of {name}")
        replaces[name], left = _left_after(TABLES[name], keys, superseded.get(name, keys), before)
        changed[name] = pd.concat([left, *([changed[name]] if name in changed else [])], ignore_index=True)
        # The rows that stay and are not these files' own must still be known as those of the files that brought them.
        others, earlier = left[~covered(TABLES[name], left, reaches[name])], before.reaches(name)
        reaches[name] += [
            reach for part in replaces[name] for reach in earlier[part] if reach.covers(TABLES[name], others).any()
        ]
        notes.append(
            f"{name}: {counted(len(keys), 'curve' if TABLES[name].curve else 'row')} dropped. "
            f"Restoring revision {before.revision} takes that back."
        )

    revision = _begin(db, before.revision, description)
    total, done, written = max(1, sum(map(len, changed.values()))), 0, {}
    for name, rows in changed.items():
        share = subrange(progress, done / total, (done + len(rows)) / total)
        written[name] = _write(db, revision, TABLES[name], rows, share)
        done += len(rows)
    _mark_replaced(db, revision, replaces)
    sources = [asdict(source) for source in batch.sources]
    db.table("sources").insert_all({"revision": revision, **source} for source in sources)
    db.table("import_notes").insert_all({"revision": revision, "note": note} for note in notes)
    detail = {"revision": revision, "parent": before.revision, "sources": sources, "tables": written}
    detail["reaches"] = {name: list(map(asdict, dict.fromkeys(own))) for name, own in reaches.items() if own}
    if replaces:
        detail["replaces"] = replaces
    audit_log.append(db, action, detail | {"notes": notes_digest(notes)})
    progress(1, "Saving")
    return Imported(revision, added, notes)


def _left_after(
    table: Table, dropped: pd.DataFrame, superseded: pd.DataFrame, before: Snapshot
) -> tuple[list[int], pd.DataFrame]:
    """The parts that hold the dropped keys, and their rows that are to stay.

    A new part takes the place of those, so that no reader of a case has to know which of a part's rows still count.
    """
    # All the submissions for an hour go together, since one of them may hide another.
    hour, span = without_submission(table), span_of(dropped["time"].to_numpy() if table.timed else np.zeros(0))
    parts = {part.revision: before.only(part.revision) for part in before.parts[table.name]}
    hit = [revision for revision, own in parts.items() if among(dropped, own.keys(table.name, *span), hour).any()]
    theirs = pd.concat([parts[revision].keys(table.name) for revision in hit])
    rows = before.around(table, theirs)
    gone = pd.concat([dropped, superseded[list(table.key)]])
    return hit, rows[among(rows, theirs, hour) & ~among(rows, gone, table.key)]


def _mark_replaced(db: Database, revision: int, replaces: dict[str, list[int]]) -> None:
    """The column is made when first needed. A version that does not know it then fails, and shows no dropped row."""
    if replaces and "replaces" not in db.table("parts").columns_dict:
        db.execute("ALTER TABLE parts ADD COLUMN replaces TEXT")
    for name, earlier in replaces.items():
        query = "UPDATE parts SET replaces = ? WHERE revision = ? AND name = ?"
        db.execute(query, [json.dumps(earlier), revision, name])


def _changed(table: Table, rows: pd.DataFrame, before: Snapshot) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows whose key is new or holds something else now, and the rows of the case that they replace."""
    if not before.holds(table.name) or rows.empty:
        return rows, rows.head(0)
    held = before.around(table, rows)
    both = pd.concat([held, rows], ignore_index=True)
    key, new = key_numbers(both, list(table.key)).to_numpy(), np.arange(len(both)) >= len(held)
    hashes = pd.util.hash_pandas_object(both, index=False).to_numpy()
    difference = np.zeros(len(both), dtype=np.uint64)
    np.add.at(difference, key, np.where(new, hashes, -hashes))
    differs = difference[key] != 0
    replaced = differs & np.isin(key, key[new])
    if "submitted_at" in table.key:
        # A row that does not say when it was submitted replaces every earlier submission.
        hour = key_numbers(both, without_submission(table)).to_numpy()
        unstamped = both["submitted_at"].isna().to_numpy()
        replaced |= ~unstamped & np.isin(hour, hour[new & differs & unstamped])
    return rows[differs[new]], both[replaced & ~new]


def _whence(db: Database, table: Table, replaced: pd.DataFrame, before: Snapshot) -> str:
    """Which rows are replaced, which revisions brought them, and the way back."""
    key, origins = list(table.key), list[str]()
    left = replaced[key].drop_duplicates()
    for part in reversed(before.parts[table.name]):
        if left.empty:
            break
        brought = among(left, before.only(part.revision).around(table, left), key)
        if brought.any():
            origins.insert(0, f"revision {part.revision} ({db.table('revisions').get(part.revision)['description']})")
            left = left[~brought]
    which = ""
    if names := [name for name in replaced[table.subject].unique() if name]:
        which = f" for {listed(names, 4)}"
    if table.timed and replaced["time"].notna().any():
        zone = Inputs(before).settings.timezone
        first, last = (f"{local_time(time, zone):%Y-%m-%d %H:%M}" for time in replaced["time"].agg(["min", "max"]))
        which += f" at {first}" if first == last else f" from {first} to {last}"
    return (
        f"What is replaced in {table.name}{which} came with {listed(origins, 4)}. "
        f"Restoring revision {before.revision} brings it back."
    )


def _write(db: Database, revision: int, table: Table, rows: pd.DataFrame, progress: Progress) -> str:
    order = [*(["time"] if table.timed else []), *(name for name in table.key if name != "time")]
    rows = rows.sort_values(order + ["mw"] * table.curve, kind="stable", ignore_index=True)
    stored = rows
    if table.curve and len(rows):
        stored, curves = pack(table, rows)
        offset = db.execute("SELECT coalesce(max(curve), 0) + 1 FROM curves").fetchone()[0]
        curve, step = np.nonzero(~np.isnan(curves.price))
        steps = {
            "curve": curve + offset,
            "step": step,
            "price": curves.price[curve, step],
            "mw": curves.mw[curve, step],
        }
        sql.insert(db, "curves", pd.DataFrame(steps), subrange(progress, 0, 0))
        column_store.write(db, revision, "curves", {name: steps[name] for name in ("curve", "price", "mw")})
        stored["curve"] += offset

    values, constants = {}, {}
    for name in map(str, stored) if len(rows) else ():
        column = stored[name].to_numpy()
        if column.dtype == object:
            column = np.where(column == "", np.array(None), column)
        first = None if pd.isna(column[0]) else column[:1].tolist()[0]
        if (pd.isna(column) if first is None else column == first).all():
            constants[name] = first
        if constants.get(name, "") is not None:
            values[name] = pd.Series(column, dtype=column.dtype)
    if values:
        sql.insert(db, table.name, pd.DataFrame({"revision": revision, **values}), progress)
    if "time" in values:
        copied = [name for name in values if name == "time" or name not in constants]
        column_store.write(db, revision, table.name, {name: values[name].to_numpy() for name in copied})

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
