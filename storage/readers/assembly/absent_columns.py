"""A file that lacks a column leaves that column as it was. An empty cell under a column that it has still clears."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.formatting import counted, listed
from engine.market.tables import Table
from storage.db.group_keys import among, ranks
from storage.readers.assembly.duplicates import require_agreement, without_duplicates
from storage.readers.assembly.versions import over_versions
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.rows import Rows

_FANNED = ("stage", "lead_hours", "submitted_at")
"""A row that only amends, in a file that lacks these, amends the case's rows whatever they hold there."""


def completed(
    parts: Sequence[Rows], defaults: Sequence[Rows], held: ExistingCase, timezone: str, report: ImportDiagnostics
) -> Rows:
    """The files' rows of one table, once each, with what a file lacks taken from the others or from the case.

    `defaults` are rows that were inferred, and give way to the files.
    """
    table = [*parts, *defaults][0].table
    if table.curve or table.additive:
        return without_duplicates(replace(Rows.joined(parts), timezone=timezone), report)
    alike: dict[tuple[bool, int, tuple[str, ...]], list[Rows]] = {}
    for part in parts:
        origin = part.origins[0]
        alike.setdefault((origin.amends, len(origin.lacks), origin.lacks), []).append(part)
    # The fullest files come first, so that the others find rows to amend.
    groups = [
        without_duplicates(replace(Rows.joined(alike[each]), timezone=timezone), report) for each in sorted(alike)
    ]
    if len(groups) > 1:
        require_agreement(replace(Rows.joined(groups), timezone=timezone), report)
    done = list(defaults)
    for rows in groups:
        if rows.origins[0].lacks:
            earlier = [held.around(table, rows.frame), *(each.frame[table.names] for each in done)]
            rows = _over(rows, _latest(table, pd.concat(earlier, ignore_index=True)), report)
        done.append(rows)
    if len(done) == 1 and not defaults:
        return done[0]
    rows = Rows.joined(done)
    return replace(rows, frame=_latest(table, rows.frame), timezone=timezone)


def _latest(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The last row of each key, in the order of the keys."""
    from_the_end = np.unique(ranks(frame, table.key)[::-1], return_index=True)[1]
    return frame.take(len(frame) - 1 - from_the_end).reset_index(drop=True)


def _over(rows: Rows, before: pd.DataFrame, report: ImportDiagnostics) -> Rows:
    table, origin = rows.table, rows.origins[0]
    absent = [name for name in origin.lacks if name not in table.key]
    if before.empty:
        return rows
    if "valid_from" in table.key:
        rows = over_versions(rows, before, report)
    elif absent:
        rows = _over_same_key(rows, before, absent)
    frame = rows.frame[among(rows.frame, before, table.key)] if absent else rows.frame.head(0)
    if kept := [name for name in absent if (frame[name].notna() & (frame[name] != table.column(name).default)).any()]:
        places = listed(dict.fromkeys(each.place for each in rows.origins), 3)
        report.note(f"{places}: with no column for {listed(kept, 12)}, {table.name} keeps what it had there.")
    return rows


def _over_same_key(rows: Rows, before: pd.DataFrame, absent: list[str]) -> Rows:
    origin, count = rows.origins[0], len(rows.frame)
    fanned = [name for name in rows.table.key if origin.amends and name in _FANNED and name in origin.lacks]
    key = [name for name in rows.table.key if name not in fanned]
    number = ranks(pd.concat([rows.frame[key], before[key]]), key)
    pairs = pd.DataFrame({"key": number[:count], "row": range(count)}).merge(
        pd.DataFrame({"key": number[count:], "held": range(len(before))}), "left", "key"
    )
    frame, found = rows.take(pairs["row"].to_numpy()).frame, pairs["held"].notna()
    theirs = before.take(pairs["held"].fillna(0).to_numpy(dtype=np.int64)).reset_index(drop=True)
    return replace(
        rows, frame=frame.assign(**{name: frame[name].mask(found, theirs[name]) for name in absent + fanned})
    )


def only_whole(rows: Rows, held: ExistingCase, skip: bool, report: ImportDiagnostics) -> Rows:
    """A row that only amends, and found nothing to amend, is refused, or with `skip` left out."""
    table, frame = rows.table, rows.frame
    amending = np.array([origin.amends for origin in rows.origins])[frame["origin"].to_numpy()]
    if not amending.any():
        return rows
    needed = ["marginal_cost"] if table.name == "costs" else [each.name for each in table.columns if each.required]
    empty = frame[needed].isna() | (frame[needed] == "")
    lone = amending & empty.any(axis=1).to_numpy()
    if table.name == "costs":
        lone &= frame["b"].isna().to_numpy() & ~among(frame, held.table("costs"), table.key)
    if not lone.any():
        return rows
    subject = "time" if table.timed and "resource" not in table.key else table.key[0]
    if skip:
        report.note(
            f"As you chose, {counted(int(lone.sum()), 'row')} that matched none of {table.name} "
            f"{'was' if lone.sum() == 1 else 'were'} left out: "
            f"{listed((rows.shown(row, subject) for row in np.flatnonzero(lone)[:10_000].tolist()), 12)}."
        )
        return rows.take(np.flatnonzero(~lone))

    def cause(row: int) -> str:
        when = f" at {rows.shown(row, 'time')}" if table.timed and subject != "time" and rows.shown(row, "time") else ""
        return (
            f"has no row of {table.name}{when} in the case, and to add one the file needs a column "
            f"{empty.iloc[row].idxmax()}. Correct the row, or add that column."
        )

    rows.refuse(report, lone, subject, cause, ask="" if lone.all() else "unmatched_rows")
    return rows
