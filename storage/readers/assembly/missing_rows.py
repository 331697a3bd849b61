"""The rows of the case that a corrected file no longer has. They are named, and dropped if the analyst so chooses."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools
from engine.formatting import counted, listed
from engine.market.tables import TABLES, Table
from engine.market.time_axis import day_of, local_time
from storage.db.file_coverage import Reach, covered, instants
from storage.db.group_keys import among, ranks, span_of, without_submission
from storage.db.snapshot import Snapshot
from storage.readers.assembly.checks import after_import
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.rows import Rows

_NAMED = 8
_PREPOSITIONS = {"time": "at", "date": "on", "valid_from": "from", "from_mw": "from", "submitted_at": "submitted"}
_FACILITY = (("facility_limits", "facility"), ("load_pockets", "facility"))
_USES = {
    "resources": [
        *((name, "resource") for name, table in TABLES.items() if "resource" in table.names and name != "resources"),
        ("linear_constraints", "member"),
    ],
    "buses": [("resources", "bus"), ("branches", "from_bus"), ("branches", "to_bus")],
    "branches": [("interfaces", "branch"), ("branch_outages", "branch"), *_FACILITY],
    "interfaces": list(_FACILITY),
    "links": [("linear_constraints", "member"), *_FACILITY],
    "linear_constraints": list(_FACILITY),
}
"""For each table that declares names, the tables and columns that use them."""


def _is_whole(part: Rows) -> bool:
    """A list of owners, or the resources that a report happens to show, says nothing by what it leaves out."""
    return not (part.sighted or part.derived or part.origins[0].amends)


def reaches_of(parts: Sequence[Rows], dropping: bool) -> list[Reach]:
    """How far each file of one table reaches. A revision that is `dropping` rows also takes over other files' rows."""
    plain = [Reach.of(part.origins[0].place, part.table, part.frame) for part in parts]
    beside_others = dropping or not all(map(_is_whole, parts))
    return [
        Reach.of(reach.place, part.table, part.frame, by_subject=True)
        if beside_others or any(reach.meets(other) for other in plain if other is not reach)
        else reach
        for part, reach in zip(parts, plain, strict=True)
        if _is_whole(part)
    ]


def missing_from(parts: Sequence[Rows], case: Snapshot, timezone: str) -> pd.DataFrame:
    """The keys of the case's rows that an import's files of one table would be expected to have, and do not."""
    table = parts[0].table
    key = list(table.key)
    files = [(part, Reach.of(part.origins[0].place, table, part.frame)) for part in filter(_is_whole, parts)]
    reaches = case.reaches(table.name)
    pairs = {
        revision: [(old, part, new) for old in earlier for part, new in files if _may_correct(new, old, timezone)]
        for revision, earlier in reaches.items()
    }
    ends = [each for _, new in files for each in new.span]
    ends += [each for found in pairs.values() for old, _, _ in found for each in old.span]
    span = span_of(np.array(ends, dtype=float))
    held = case.keys(table.name, *span)
    if not files or held.empty or not (absent := ~_is_given(held, parts)).any():
        return held.head(0)
    expected = np.zeros(len(held), dtype=bool)
    for part, reach in files:
        if (absent & (within := reach.covers(table, held) & ~np.isnan(instants(held)))).any():
            expected[within] |= _in_restated_series(held[within], part)
    for revision, found in pairs.items():
        if found:
            brought = case.only(revision).keys(table.name, *span)
            corrected = {old for old, part, new in found if _corrects(part, new, old, brought, reaches[revision])}
            expected |= among(held, brought[_alone(table, brought, corrected, reaches[revision])], key)
    return held[absent & expected].sort_values(key, ignore_index=True)


def _is_given(held: pd.DataFrame, parts: Sequence[Rows]) -> Bools:
    table = parts[0].table
    key = list(table.key)
    # A row with no valid_from speaks for every version.
    undated = [part.sighted or "valid_from" in part.origins[0].lacks for part in parts]
    given = np.zeros(len(held), dtype=bool)
    for loose in set(undated):
        own = pd.concat([part.frame[key] for part, each in zip(parts, undated, strict=True) if each == loose])
        given |= among(held, own, [name for name in key if not (loose and name == "valid_from")])
        if "submitted_at" in key and held["submitted_at"].notna().any():
            # A new row that does not say when it was submitted replaces those that do.
            unstamped = own[own["submitted_at"].isna()]
            given |= among(held, unstamped[~among(unstamped, held, key)], without_submission(table))
    return given


def _in_restated_series(held: pd.DataFrame, part: Rows) -> Bools:
    """Which held rows are holes in the file's series. A file with under half their rows is a patch, and has none."""
    hour = without_submission(part.table)
    own = among(held, part.frame, [name for name in hour if name not in ("time", "date")])
    holes = own & ~among(held, part.frame, hour)
    return np.asarray(holes & (2 * holes.sum() <= own.sum()))


def _same_name(new: Reach, old: Reach) -> bool:
    """Some revisions know only the name of the whole workbook or archive."""
    return old.place in (new.place, new.place.partition(", sheet ")[0].rpartition(" in ")[2])


def _may_correct(new: Reach, old: Reach, timezone: str) -> bool:
    """Next month's file may well have the same name, but it has other days."""
    if not new.rows:
        return _same_name(new, old)
    if not (_same_name(new, old) or 2 * new.rows >= old.rows) or not set(new.stages) & set(old.stages):
        return False
    if new.meets(old) or not (new.span and old.span):
        return new.meets(old)
    return day_of(max(new.span[0], old.span[0]), timezone) == day_of(min(new.span[1], old.span[1]), timezone)


def _corrects(part: Rows, new: Reach, old: Reach, brought: pd.DataFrame, beside: Sequence[Reach]) -> bool:
    """Under another name, it must share at least half the rows of each."""
    if _same_name(new, old):
        return True
    own = brought[_alone(part.table, brought, {old}, beside)]
    shared = among(own, part.frame, part.table.key).sum()
    return bool(2 * shared >= max(len(own), len(np.unique(ranks(part.frame, part.table.key)))))


def _alone(table: Table, brought: pd.DataFrame, chosen: set[Reach], every: Sequence[Reach]) -> Bools:
    """Which of a revision's rows can only have come from the chosen files."""
    others = [reach for reach in every if chosen and reach not in chosen]
    return covered(table, brought, chosen) & ~covered(table, brought, others)


def in_words(table: Table, keys: pd.DataFrame, timezone: str) -> str:
    """A few rows are named one by one, and more by their subjects and period."""
    if len(keys) <= _NAMED:
        which = "; ".join(_named(table, row, timezone) for row in keys.to_dict("records"))
    else:
        which = f"those for {listed(names, _NAMED)}" if (names := sorted(set(keys[table.subject]) - {""})) else "those"
        if table.timed and keys["time"].notna().any():
            which += f" from {_when(keys['time'].min(), timezone)} to {_when(keys['time'].max(), timezone)}"
            which += ", and standing ones" * bool(keys["time"].isna().any())
        elif "date" in keys:
            which += f" from {keys['date'].min()} to {keys['date'].max()}"
    count = counted(len(keys), "curve" if table.curve else "row")
    return f"These files no longer have {count} of the case's {table.name}: {which}."


def _when(time: float, timezone: str) -> str:
    return f"{local_time(time, timezone):%Y-%m-%d %H:%M}"


def _named(table: Table, row: Mapping[Any, Any], timezone: str) -> str:
    columns = [table.column(name) for name in table.key]
    words = [row[each.name] for each in columns if each.kind == "text" and row[each.name] != each.default]
    for column in (each for each in columns if each.name in _PREPOSITIONS):
        if (value := row[column.name]) != "" and pd.notna(value):
            words.append(f"{_PREPOSITIONS[column.name]} {_when(value, timezone) if column.kind == 'time' else value}")
        elif column.name == "time":
            words.append("(standing)")
    return " ".join(words)


def require_unused(
    dropped: Mapping[str, pd.DataFrame], batch: Mapping[str, Rows], held: ExistingCase, report: ImportDiagnostics
) -> None:
    """Offers whose resource is gone would leave the market unseen. `held` is without the dropped rows already."""

    def names(table: str, column: str) -> set[str]:
        if not TABLES[table].timed:
            return set(after_import(table, batch, held)[column])
        rows = held.case.keys(table) if held.case else TABLES[table].empty
        rows = rows[~among(rows, dropped[table], TABLES[table].key)] if table in dropped else rows
        return {*rows[column].unique(), *(batch[table].frame[column].unique() if table in batch else ())}

    for table in dropped.keys() & _USES.keys():
        column = TABLES[table].key[0]
        if gone := set(dropped[table][column]) - names(table, column):
            uses = [(user, name) for user, named in _USES[table] for name in gone & names(user, named)]
            if used := {name for _, name in uses}:
                report.error(
                    f"{listed(sorted(used))} cannot be dropped from {table} while named in "
                    f"{listed(dict.fromkeys(user for user, _ in uses))}. Correct those files too, and import "
                    "them together."
                )
