"""The input tables as they stood at one revision."""

import copy
import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.arrays import Bools, Floats, Ints, ragged
from engine.errors import Refusal
from engine.market.curves import Curves, unpack
from engine.market.tables import STAGES, TABLES, Table
from storage.db import attachments, column_store, connection, parts
from storage.db.column_store import CURVE, ColumnChunk, RowGroup
from storage.db.file_coverage import Reach
from storage.db.group_keys import key_numbers, span_of_rows, without_submission
from storage.db.parts import Part

_ANY_DATE = (0, 2**33)


class Snapshot:
    """A `Source` for the engine. It holds no lock between reads: a revision's rows never change."""

    def __init__(self, db: Database, revision: int) -> None:
        self._db, self.revision = db, revision
        self._filters: dict[str, tuple[str, Callable[[Any], Bools]]] = {}
        """By table, a column of names, and which of its distinct values are wanted."""
        self._columns: Mapping[str, Sequence[str]] = {}
        parents = dict(db.execute("SELECT id, parent FROM revisions").fetchall())
        self.lineage: list[int] = []
        """The revisions that count, oldest first. One that was rolled back is not among them."""
        while revision in parents:
            self.lineage.insert(0, revision)
            revision = parents.pop(revision)
        self.parts: dict[str, list[Part]] = {name: [] for name in TABLES}
        counted = set(self.lineage)
        for row in db.query("SELECT * FROM parts ORDER BY revision"):
            if row["revision"] in counted:
                own, replaced = self.parts[row["name"]], json.loads(row["replaces"] or "[]")
                own[:] = [*(part for part in own if part.revision not in replaced), Part.from_row(row)]

    def only(self, revision: int) -> "Snapshot":
        """The rows that one revision of the lineage added."""
        alone = copy.copy(self)
        alone.parts = {name: [part for part in own if part.revision == revision] for name, own in self.parts.items()}
        return alone

    def for_resources(self, names: Collection[str]) -> "Snapshot":
        """A view in which the tables that have a `resource` column give only the rows of these."""
        alone, wanted = copy.copy(self), frozenset(names).__contains__
        named = [each for each, table in TABLES.items() if "resource" in table.names]
        alone._filters = dict.fromkeys(named, ("resource", lambda held: np.fromiter(map(wanted, held), bool)))
        return alone

    def for_subjects(self, tables: Iterable[str], wanted: Callable[[Any], Bools]) -> "Snapshot":
        """These tables give only the rows of some resources, locations or the like."""
        some = copy.copy(self)
        some._filters = {name: (TABLES[name].subject, wanted) for name in tables}
        return some

    def with_columns(self, others: Mapping[str, Sequence[str]]) -> "Snapshot":
        """These timed tables, which hold no curves, give only their key and some other columns."""
        some = copy.copy(self)
        some._columns = {
            name: [each for each in TABLES[name].names if each in (*TABLES[name].key, *own)]
            for name, own in others.items()
        }
        return some

    def since(self, earlier: "Snapshot", table: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows that were in force at another revision and are not now, and those that are and were not."""
        sides = earlier.parts[table], self.parts[table]
        shared = {part.revision for part in sides[0]} & {part.revision for part in sides[1]}
        unshared = [part for side in sides for part in side if part.revision not in shared]
        if not unshared:
            return TABLES[table].empty, TABLES[table].empty
        times = [time for part in unshared for time in (part.first, part.last) if time is not None]
        span = (min(times), max(times) + 1) if times else (0, 0)
        was, now = (TABLES[table].canonical(side.rows(table, *span)) for side in (earlier, self))
        old, new = _identities(was), _identities(now)
        return was[~np.isin(old, new)], now[~np.isin(new, old)]

    def holds(self, table: str) -> bool:
        return any(part.rows for part in self.parts[table])

    def reaches(self, table: str) -> dict[int, list[Reach]]:
        """By the revision of each part, the files that it came from."""
        logged = self._logged(f"$.reaches.{table}")
        return {
            part.revision: list(map(Reach.from_log, json.loads(logged[part.revision])))
            if part.revision in logged
            else self._widest_reaches(TABLES[table], part)
            for part in self.parts[table]
        }

    def kept(self, name: str) -> bytes | None:
        """One of an operator's own tables, as the last import that changed it left it."""
        logged = self._logged(f'$.kept."{name}"')
        last = next((logged[revision] for revision in reversed(self.lineage) if revision in logged), None)
        return attachments.read(self._db, last) if last else None

    def folder_files(self) -> dict[str, dict[str, Any]]:
        """What the last import of each file from a folder noted of it."""
        logged = self._logged("$.folder_files")
        return {key: file for each in self.lineage for key, file in json.loads(logged.get(each, "{}")).items()}

    def _logged(self, path: str) -> dict[int, str]:
        query = "SELECT json_extract(detail, '$.revision'), json_extract(detail, ?) FROM log WHERE json_valid(detail)"
        return {revision: found for revision, found in self._db.execute(query, [path]) if found}

    def _widest_reaches(self, table: Table, part: Part) -> list[Reach]:
        """Where the log does not say, any file that may have fed the table may have brought any row of the part."""
        files = self._db.execute("SELECT name, format FROM sources WHERE revision = ?", [part.revision])
        names = [name for name, kind in files if re.search(rf"\b{table.name} table|(?<!table)$", kind)]
        span = _ANY_DATE if "date" in table.key else tuple(end for end in (part.first, part.last) if end is not None)
        standing = "date" not in table.key and len(self.only(part.revision).keys(table.name, 0, 0)) > 0
        return [Reach(name, part.rows, span, standing, ("", *STAGES)) for name in names or [""]]

    def span(self, table: str) -> tuple[float, float] | None:
        times = [time for part in self.parts[table] for time in (part.first, part.last) if time is not None]
        return (min(times), max(times)) if times else None

    def times(self, table: str) -> Floats:
        """Every distinct time in a table, earliest first."""
        return np.unique(_periods(self._outlines(table))[1])

    def _outlines(self, table: str) -> list[Any]:
        """The stage, minutes, first time and count of each run of consecutive periods. No row is read."""
        entries = (
            entry for part in self.parts[table] for entry in column_store.entries(self._db, table, part.revision)
        )
        return [run for entry in entries for run in json.loads(entry.outline)]

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        runs = [run for run in self._outlines(table) if run[1] < under_minutes]
        stage, stages = pd.factorize(pd.Index([run[0] for run in runs], dtype="str"))
        run, time, minutes = _periods(runs)
        rows = pd.DataFrame({"time": time, "minutes": minutes, "stage": stage[run]}).drop_duplicates(ignore_index=True)
        return rows.assign(stage=stages.take(rows["stage"].to_numpy()))

    def stages(self, table: str) -> set[str]:
        return {stage for stage, *_ in self._outlines(table)}

    def price_locations(self) -> pd.DataFrame:
        """Each location and kind of price, with its first and last time."""
        key, table = ["location", "kind"], TABLES["prices"]
        rows = column_store.to_frame(table, list(self._groups(table, -np.inf, np.inf, [*key, "time"])), [*key, "time"])
        spans = rows.groupby(key, observed=True, as_index=False).agg(first=("time", "min"), last=("time", "max"))
        return spans.astype(dict.fromkeys(key, "str")).sort_values(key, ignore_index=True)

    def rows(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        declared = TABLES[table]
        if declared.curve:
            return unpack(declared, *self.curves(table, start, end))
        if not self.holds(table):
            return declared.empty
        names = self._columns.get(table)
        return _in_force(declared, list(self._groups(declared, start, end, names)), names or declared.names)

    def around(self, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
        """The standing rows, and the dated ones within the span of `rows`, in canonical form."""
        return table.canonical(self.rows(table.name, *span_of_rows(rows)))

    def keys(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        """The key columns, with one row for each key."""
        declared = TABLES[table]
        keys = _in_force(declared, list(self._groups(declared, start, end, declared.key)), declared.key)
        keys = keys.astype({name: "str" for name in declared.key if not declared.column(name).numeric})
        return keys.drop_duplicates(ignore_index=True) if declared.additive else keys

    def curves(self, table: str, start: float, end: float) -> tuple[pd.DataFrame, Curves]:
        declared = TABLES[table]
        groups = list(self._groups(declared, start, end))
        names, curves = [name for name in declared.names if name not in ("price", "mw")], column_store.curves_of(groups)
        heads = _in_force(declared, groups, names, {CURVE: curves.codes.astype(np.int64)})
        if len(heads) < len(curves.codes):
            curves = ColumnChunk(curves.values, heads[CURVE].to_numpy())[:]
            heads[CURVE] = curves.codes
        return heads, column_store.as_curves(curves.values)

    def _groups(
        self, table: Table, start: float, end: float, columns: Sequence[str] | None = None
    ) -> Iterator[RowGroup]:
        for part in self.parts[table.name]:
            for group in parts.read(self._db, part.revision, table, start, end, columns) if part.rows else ():
                if table.name in self._filters:
                    column, wanted = self._filters[table.name]
                    names = group.column(column, "")
                    group = group.where(wanted(names.values).take(names.codes))
                if group.rows:
                    yield group


@contextmanager
def reopened(path: Path, revision: int, expected: dict[str, list[Part]]) -> Iterator[Snapshot]:
    """A snapshot for another process, which makes sure that the file is still the same case."""
    with connection.opened(path) as db:
        snapshot = Snapshot(db, revision)
        if snapshot.parts != expected:
            raise Refusal(f"{path} was replaced while it was being read. Open it again.")
        yield snapshot


def _periods(runs: list[Any]) -> tuple[Ints, Floats, Floats]:
    """For each period of some outlines: which it is in, its time and its minutes."""
    minutes, first, count = np.array([run[1:] for run in runs], dtype=float).reshape(-1, 3).T
    run, step = ragged(count.astype(int))
    return run, first[run] + 60 * minutes[run] * step, minutes[run]


def _identities(rows: pd.DataFrame) -> Any:
    """A hash of each row. Positions add up, so a second that is just like the first has another."""
    hashes = pd.util.hash_pandas_object(rows, index=False)
    if hashes.is_unique:
        return hashes.to_numpy()
    return hashes.to_numpy() + hashes.groupby(hashes).cumcount().to_numpy(dtype=np.uint64)


def _in_force(
    table: Table, groups: list[RowGroup], names: Sequence[str], more: dict[str, Any] | None = None
) -> pd.DataFrame:
    """The stored rows, less those that a later revision replaced."""
    rows = column_store.to_frame(table, groups, names)
    rows = rows.assign(**more) if more else rows
    if not _may_replace(groups):
        return rows
    revision = pd.Series(np.repeat([group.revision for group in groups], [group.rows for group in groups]))
    live = revision == revision.groupby(key_numbers(rows, list(table.key))).transform("max")
    if "submitted_at" in table.key:
        # A row that does not say when it was submitted replaces every earlier submission.
        hour = key_numbers(rows, without_submission(table))
        live &= ~(revision < revision.where(rows["submitted_at"].isna()).groupby(hour).transform("max"))
    return rows[live].reset_index(drop=True)


def _may_replace(groups: list[RowGroup]) -> bool:
    """Whether two revisions have rows for the same time. Imports of one month after another do not."""
    if len({group.revision for group in groups}) < 2:
        return False
    times = [group.numbers("time", -np.inf) for group in groups]
    revision = np.array([group.revision for group in groups])
    first, last = np.array([(own.min(), own.max()) for own in times]).T
    return bool(((first[:, None] <= last) & (last[:, None] >= first) & (revision[:, None] != revision)).any())
