"""The input tables as they stood at one revision."""

import copy
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.arrays import Floats
from engine.errors import Refusal
from engine.market.curves import Curves, unpack
from engine.market.source import outline_of
from engine.market.tables import STAGES, TABLES, Table
from storage.db import connection, sql
from storage.db.column_store import CategoricalColumn, ColumnStore
from storage.db.file_coverage import Reach
from storage.db.group_keys import span_of, without_submission

_ANY_DATE = (0, 2**33)


@dataclass(frozen=True)
class Part:
    """The rows that one revision added to one table."""

    revision: int
    rows: int
    first: int | None
    last: int | None
    constants: dict[str, Any]
    """The columns that hold one value throughout, and so need not be read."""
    sha256: str


@dataclass(frozen=True)
class _Piece:
    """Some rows of a part. A constant column is its one value."""

    revision: int
    rows: int
    columns: dict[str, Any]


def stored_columns(table: Table) -> dict[str, bool]:
    """Each column of the SQL table, and whether it is numeric."""
    columns = {column.name: column.numeric for column in table.columns}
    if table.curve:
        del columns["price"], columns["mw"]
        columns["curve"] = True
    return columns


def key_numbers(rows: pd.DataFrame, key: list[str]) -> "pd.Series[int]":
    return rows.groupby(key, dropna=False, observed=True, sort=False).ngroup()


class Snapshot:
    """A `Source` for the engine. It holds no lock between reads: a revision's rows never change."""

    def __init__(self, db: Database, revision: int) -> None:
        self._db, self.revision, self._blocks = db, revision, ColumnStore(db)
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
                own = self.parts[row.pop("name")]
                if replaced := json.loads(row.pop("replaces", None) or "[]"):
                    own[:] = [part for part in own if part.revision not in replaced]
                own.append(Part(**row | {"constants": json.loads(row["constants"])}))

    def only(self, revision: int) -> "Snapshot":
        """The rows that one revision of the lineage added."""
        alone = copy.copy(self)
        alone.parts = {
            name: [part for part in parts if part.revision == revision] for name, parts in self.parts.items()
        }
        return alone

    def since(self, earlier: "Snapshot", table: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows that were in force at another revision and are not now, and those that are and were not."""
        parts = earlier.parts[table], self.parts[table]
        shared = {part.revision for part in parts[0]} & {part.revision for part in parts[1]}
        unshared = [part for side in parts for part in side if part.revision not in shared]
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
        query = "SELECT json_extract(detail, '$.revision'), json_extract(detail, ?) FROM log WHERE json_valid(detail)"
        logged = {revision: own for revision, own in self._db.execute(query, [f"$.reaches.{table}"]) if own}
        return {
            part.revision: list(map(Reach.from_log, json.loads(logged[part.revision])))
            if part.revision in logged
            else self._widest_reaches(TABLES[table], part)
            for part in self.parts[table]
        }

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
        rest = f'FROM "{table}" WHERE revision = ? AND time IS NOT NULL GROUP BY time'
        found = [np.zeros(0)]
        for part in self.parts[table]:
            if part.revision in self._blocks.spans(table):
                found += [np.unique(block["time"]) for block in self._blocks.between(table, part.revision)]
            else:
                found.append(sql.select(self._db, {"time": True}, rest, [part.revision])["time"])
        return np.unique(np.concatenate(found))

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        parts = [part for part in self.parts[table] if (part.constants.get("minutes") or 0) < under_minutes]
        found = [outline_of(TABLES[table].empty, under_minutes)]
        for piece in (each for part in parts for each in self._read(TABLES[table], part, -np.inf, np.inf, None)):
            rows = pd.DataFrame({name: _numbers([piece], name) for name in ("time", "minutes")})
            staged = rows.assign(stage=_texts([piece], "stage")) if "stage" in piece.columns else rows
            found.append(outline_of(staged, under_minutes))
        return pd.concat(found).drop_duplicates(ignore_index=True)

    def price_locations(self) -> pd.DataFrame:
        """Each location and kind of price, with its first and last time."""
        key, table = ["location", "kind"], TABLES["prices"]
        spans = [pd.DataFrame({name: [] for name in (*key, "first", "last")}).astype(dict.fromkeys(key, "str"))]
        for piece in (each for part in self.parts["prices"] for each in self._read(table, part, -np.inf, np.inf, None)):
            rows = pd.DataFrame({name: _texts([piece], name) for name in key} | {"time": _numbers([piece], "time")})
            own = rows.groupby(key, observed=True, as_index=False).agg(first=("time", "min"), last=("time", "max"))
            spans.append(own.astype(dict.fromkeys(key, "str")))
        return pd.concat(spans).groupby(key, as_index=False).agg(first=("first", "min"), last=("last", "max"))

    def stages(self, table: str) -> set[str]:
        stages = set()
        for part in self.parts[table]:
            if "stage" in part.constants:
                stages.add(part.constants["stage"] or "")
            else:
                query = f'SELECT DISTINCT stage FROM "{table}" WHERE revision = ?'
                if part.revision in self._blocks.spans(table):
                    query += " AND time IS NULL"
                    stages |= self._blocks.texts(table, part.revision, "stage")
                stages |= {stage or "" for (stage,) in self._db.execute(query, [part.revision])}
        return stages

    def rows(
        self, table: str, start: float = -np.inf, end: float = np.inf, resource: str | None = None
    ) -> pd.DataFrame:
        if TABLES[table].curve:
            return unpack(TABLES[table], *self.curves(table, start, end, resource))
        return self._live(TABLES[table], start, end, resource) if self.holds(table) else TABLES[table].empty

    def around(self, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
        """The standing rows, and the dated ones within the span of `rows`, in canonical form."""
        return table.canonical(self.rows(table.name, *span_of(rows["time"].to_numpy() if table.timed else np.zeros(0))))

    def keys(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        """The key columns, with one row for each key."""
        declared = TABLES[table]
        keys = self._live(declared, start, end, None)[list(declared.key)]
        keys = keys.astype({name: "str" for name in declared.key if not declared.column(name).numeric})
        return keys.drop_duplicates(ignore_index=True) if declared.additive else keys

    def curves(self, table: str, start: float, end: float, resource: str | None = None) -> tuple[pd.DataFrame, Curves]:
        heads = self._live(TABLES[table], start, end, resource)
        number, wanted = pd.factorize(heads["curve"].to_numpy(), sort=True)
        copied, others = self._blocks.laminations(wanted)
        columns = dict.fromkeys(["curve", "price", "mw"], True)
        rest = "FROM curves WHERE curve IN (SELECT value FROM json_each(?))"
        pieces = [*copied, sql.select(self._db, columns, rest, [json.dumps(others.astype(np.int64).tolist())])]
        curve, price, mw = (np.concatenate([piece[name] for piece in pieces]) for name in columns)
        return heads.assign(curve=number), Curves.from_laminations(
            np.searchsorted(wanted, curve), price, mw, len(wanted)
        )

    def _live(self, table: Table, start: float, end: float, resource: str | None) -> pd.DataFrame:
        """The stored rows, less those that a later revision replaced."""
        columns = stored_columns(table)
        pieces = [piece for part in self.parts[table.name] for piece in self._read(table, part, start, end, resource)]
        pieces = [piece for piece in pieces if piece.rows]
        frame = {name: (_numbers if numeric else _texts)(pieces, name) for name, numeric in columns.items()}
        rows = pd.DataFrame(frame, copy=False)
        if not _may_replace(pieces):
            return rows
        revision = pd.Series(np.repeat([piece.revision for piece in pieces], [piece.rows for piece in pieces]))
        live = revision == revision.groupby(key_numbers(rows, list(table.key))).transform("max")
        if "submitted_at" in table.key:
            # A row that does not say when it was submitted replaces every earlier submission.
            hour = key_numbers(rows, without_submission(table))
            live &= ~(revision < revision.where(rows["submitted_at"].isna()).groupby(hour).transform("max"))
        return rows[live].reset_index(drop=True)

    def _read(self, table: Table, part: Part, start: float, end: float, resource: str | None) -> Iterator[_Piece]:
        varying = {name: numeric for name, numeric in stored_columns(table).items() if name not in part.constants}

        def piece(found: dict[str, Any]) -> _Piece:
            return _Piece(part.revision, len(next(iter(found.values()))), part.constants | found)

        def selected(condition: str, *values: Any) -> _Piece:
            if resource is not None:
                condition, values = condition + " AND resource = ?", (*values, resource)
            rest = f'FROM "{table.name}" WHERE revision = ?{condition}'
            return piece(sql.select(self._db, varying or {"revision": True}, rest, [part.revision, *values]))

        if not table.timed:
            yield selected("")
            return
        if not table.column("time").required:
            yield selected(" AND time IS NULL")
        if part.first is None or part.last is None or part.first >= end or part.last < start:
            return
        if part.revision not in self._blocks.spans(table.name):
            yield selected(" AND time >= ? AND time < ?", float(start), float(end))
            return
        for block in self._blocks.between(table.name, part.revision, start, end):
            if resource is None or part.constants.get("resource") == resource:
                yield piece(block)
            elif "resource" in block and resource in block["resource"].texts:
                own = block["resource"].codes == block["resource"].texts.index(resource)
                yield piece({name: values[own] for name, values in block.items()})


@contextmanager
def reopened(path: Path, revision: int, parts: dict[str, list[Part]]) -> Iterator[Snapshot]:
    """A snapshot for another process, which makes sure that the file is still the same case."""
    with connection.opened(path) as db:
        snapshot = Snapshot(db, revision)
        if snapshot.parts != parts:
            raise Refusal(f"{path} was replaced while it was being read. Open it again.")
        yield snapshot


def _identities(rows: pd.DataFrame) -> Any:
    """A hash of each row. Positions add up, so a second that is just like the first has another."""
    hashes = pd.util.hash_pandas_object(rows, index=False)
    if hashes.is_unique:
        return hashes.to_numpy()
    return hashes.to_numpy() + hashes.groupby(hashes).cumcount().to_numpy(dtype=np.uint64)


def _may_replace(pieces: list[_Piece]) -> bool:
    """Whether two revisions have rows for the same time. Imports of one month after another do not."""
    if len({piece.revision for piece in pieces}) < 2:
        return False
    spans = []
    for piece in pieces:
        # A piece's rows are all dated or all standing.
        times = np.nan_to_num(np.asarray(piece.columns.get("time"), dtype=float), nan=-np.inf)
        spans.append((piece.revision, times.min(), times.max()))
    revision, first, last = np.array(spans).T
    return bool(((first[:, None] <= last) & (last[:, None] >= first) & (revision[:, None] != revision)).any())


def _numbers(pieces: list[_Piece], name: str) -> Floats:
    numbers, start = np.empty(sum(piece.rows for piece in pieces)), 0
    for piece in pieces:
        numbers[start : start + piece.rows] = np.asarray(piece.columns[name], dtype=float)
        start += piece.rows
    return numbers


def _texts(pieces: list[_Piece], name: str) -> pd.Categorical:
    distinct: dict[str, int] = {}
    codes = [np.zeros(0, dtype=np.int32)]
    for piece in pieces:
        column = piece.columns[name]
        if not isinstance(column, CategoricalColumn):
            own, texts = pd.factorize(np.atleast_1d(np.asarray(column, dtype=object)))
            column = CategoricalColumn([*texts, ""] if (own < 0).any() else list(texts), own)
        shared = np.array([distinct.setdefault(text, len(distinct)) for text in column.texts], dtype=np.int32)
        codes.append(np.broadcast_to(shared[column.codes], piece.rows))
    return pd.Categorical.from_codes(np.concatenate(codes), dtype=_categories(tuple(distinct)), validate=False)


@lru_cache(maxsize=256)
def _categories(texts: tuple[str, ...]) -> pd.CategoricalDtype:
    """Every block of days asks for the same few."""
    return pd.CategoricalDtype(pd.Index(list(texts), dtype="str"))
