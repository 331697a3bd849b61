"""One row for each key, in the order of the keys, whatever the order of the files and their rows."""

import numpy as np
import pandas as pd

from engine.arrays import Bools, Ints
from engine.formatting import counted, listed
from storage.db.group_keys import ranks, repeats
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import Rows


def without_duplicates(rows: Rows, report: ImportDiagnostics) -> Rows:
    """Laminations come out in order of MW, and `piece` then numbers the curves."""
    table = rows.table
    key = ranks(rows.frame, table.key)
    further = ["mw"] if table.curve else table.names if table.additive else []
    identity = ranks(rows.frame, further, within=key)
    order = np.argsort(identity, kind="stable")
    rows, key, again = rows.take(order), key[order], repeats(identity[order])
    if table.additive:
        return rows
    errors_before = report.count
    if again.any():
        _check_agreement(rows, again, report)
    if table.curve and report.count == errors_before:
        _check_curves_are_whole(rows, key, again, report)
    rows.frame["piece"] = key
    if not again.any():
        return rows
    first = int(again.argmax())
    report.note(
        f"{counted(int(again.sum()), 'row')} of {table.name} repeated another exactly and can add nothing, so "
        f"only one was kept (for example {rows.where(first)})."
    )
    return rows.take(np.flatnonzero(~again))


def without_second_hand(parts: list[Rows], report: ImportDiagnostics) -> list[Rows]:
    """The parts, less the second-hand rows for which the import has a first-hand one."""
    kept = []
    for part in parts:
        better = [other for other in parts if part.second_hand and other.table is part.table and not other.second_hand]
        if better:
            both, count = Rows.joined([part, *better]).frame, len(part.frame)
            key, whole = ranks(both, part.table.key), ranks(both, part.table.names)
            covered = np.isin(key[:count], key[count:])
            if differing := int((covered & ~np.isin(whole[:count], whole[count:])).sum()):
                report.note(
                    f"{part.origins[0].place} differs from another file in {counted(differing, 'row')} of "
                    f"{part.table.name}. It has these figures at second hand, so the other file's were taken."
                )
            part = part.take(np.flatnonzero(~covered))
        kept.append(part)
    return kept


def require_agreement(rows: Rows, report: ImportDiagnostics) -> None:
    """Files with different columns must not contradict one another in the columns that they share."""
    key = ranks(rows.frame, rows.table.key)
    order = np.argsort(key, kind="stable")
    if (again := repeats(key[order])).any():
        _check_agreement(rows.take(order), again, report)


def _check_agreement(rows: Rows, again: Bools, report: ImportDiagnostics) -> None:
    table, group, origin = rows.table, np.cumsum(~again, dtype=np.int64), rows.frame["origin"].to_numpy()
    unblamed = again.copy()
    for name in table.names:
        given = np.flatnonzero(np.array([name not in each.lacks for each in rows.origins])[origin])
        if name in table.key or not len(given):
            continue
        original = np.arange(len(again))
        original[given] = np.maximum.accumulate(np.where(repeats(group[given]), 0, given))
        values = ranks(rows.frame, [name])
        differing = unblamed & (values != values[original])
        unblamed &= ~differing

        def cause(row: int, name: str = name, original: Ints = original) -> str:
            remedy = "Delete one of them"
            if table.curve:
                remedy = "A curve's mw are running totals, not block sizes, so they must differ. Correct one of them"
            return (
                f"contradicts {rows.shown(original[row], name) or 'the empty cell'} in {rows.where(original[row])}, "
                f"which has the same {_key_words(rows, row)}. {remedy}."
            )

        in_one_curve = table.curve and (origin == origin[original])[differing].all()
        rows.refuse(report, differing, name, cause, ask="mw" if in_one_curve else "")


def _check_curves_are_whole(rows: Rows, key: Ints, again: Bools, report: ImportDiagnostics) -> None:
    """Two curves for one period, as from two files, must be the same curve: their laminations must not be mixed."""
    source = ranks(rows.frame, ["origin", "piece"])
    mixed = np.flatnonzero(np.isin(key, key[repeats(key) & ~repeats(source)]))
    if not len(mixed):
        return
    shared = pd.DataFrame({"key": key[mixed], "source": source[mixed], "lamination": np.cumsum(~again)[mixed]}, mixed)
    own = shared.groupby(["key", "source"])["lamination"].transform("nunique")
    partial = own < shared.groupby("key")["lamination"].transform("nunique")
    invalid = rows.frame.index.isin(shared[partial].drop_duplicates("key", keep="last").index)

    def cause(row: int) -> str:
        other = int(np.argmax((key == key[row]) & (source != source[row])))
        return f"belongs to a curve that differs from the one for the same time in {rows.where(other)}. Keep one."

    rows.refuse(report, invalid, "mw", cause)


def _key_words(rows: Rows, row: int) -> str:
    names = [name for name in (*rows.table.key, *(["mw"] if rows.table.curve else [])) if name != "minutes"]
    shown = {name: rows.shown(row, name) for name in names}
    words = [f"{name} ({value})" for name, value in shown.items() if value != rows.table.column(name).default]
    return listed(words) or "key"
