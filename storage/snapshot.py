"""The input tables as they stood at one revision."""

import copy
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.arrays import Floats
from engine.market.curves import Curves, unpack
from engine.market.tables import TABLES, Table
from storage import sql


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
        self._db, self.revision = db, revision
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
                self.parts[row.pop("name")].append(Part(**row | {"constants": json.loads(row["constants"])}))

    def only(self, revision: int) -> "Snapshot":
        """The rows that one revision of the lineage added."""
        alone = copy.copy(self)
        alone.parts = {
            name: [part for part in parts if part.revision == revision] for name, parts in self.parts.items()
        }
        return alone

    def holds(self, table: str) -> bool:
        return bool(self.parts[table])

    def span(self, table: str) -> tuple[float, float] | None:
        times = [time for part in self.parts[table] for time in (part.first, part.last) if time is not None]
        return (min(times), max(times)) if times else None

    def times(self, table: str) -> Floats:
        """Every distinct time in a table, earliest first."""
        rest = f'FROM "{table}" WHERE revision = ? AND time IS NOT NULL GROUP BY time'
        found = [sql.select(self._db, {"time": True}, rest, [part.revision])["time"] for part in self.parts[table]]
        return np.unique(np.concatenate([np.zeros(0), *found]))

    def price_locations(self) -> pd.DataFrame:
        """Each location and kind of price, with its first and last time."""
        query = """SELECT location, kind, min(time) AS first, max(time) AS last FROM prices
            WHERE revision IN (SELECT value FROM json_each(?)) GROUP BY location, kind"""
        found = self._db.execute(query, [json.dumps(self.lineage)]).fetchall()
        return pd.DataFrame(found, columns=["location", "kind", "first", "last"])

    def stages(self, table: str) -> set[str]:
        stages = set()
        for part in self.parts[table]:
            if "stage" in part.constants:
                stages.add(part.constants["stage"] or "")
            else:
                found = self._db.execute(f'SELECT DISTINCT stage FROM "{table}" WHERE revision = ?', [part.revision])
                stages |= {stage or "" for (stage,) in found}
        return stages

    def rows(
        self, table: str, start: float = -np.inf, end: float = np.inf, resource: str | None = None
    ) -> pd.DataFrame:
        if TABLES[table].curve:
            return unpack(TABLES[table], *self.curves(table, start, end, resource))
        return self._live(TABLES[table], start, end, resource) if self.holds(table) else TABLES[table].empty

    def curves(self, table: str, start: float, end: float, resource: str | None = None) -> tuple[pd.DataFrame, Curves]:
        heads = self._live(TABLES[table], start, end, resource)
        wanted, number = np.unique(heads["curve"].to_numpy(dtype=np.int64), return_inverse=True)
        steps = sql.select(
            self._db,
            dict.fromkeys(["curve", "price", "mw"], True),
            "FROM curves WHERE curve IN (SELECT value FROM json_each(?))",
            [json.dumps(wanted.tolist())],
        )
        curves = Curves.from_laminations(
            np.searchsorted(wanted, steps["curve"]), steps["price"], steps["mw"], len(wanted)
        )
        return heads.assign(curve=number), curves

    def _live(self, table: Table, start: float, end: float, resource: str | None) -> pd.DataFrame:
        """The stored rows, less those that a later revision replaced."""
        columns = stored_columns(table)
        pieces = [piece for part in self.parts[table.name] for piece in self._read(table, part, start, end, resource)]
        pieces = [piece for piece in pieces if len(piece["revision"])]
        frame: dict[str, Any] = {}
        for name, numeric in columns.items():
            if numeric:
                frame[name] = np.concatenate([np.zeros(0), *(_numbers(piece, name) for piece in pieces)])
            else:
                frame[name] = _texts(pieces, name)
        rows = pd.DataFrame(frame, copy=False)
        if len({piece["revision"][0] for piece in pieces}) < 2:
            return rows
        revision = pd.Series(np.concatenate([piece["revision"] for piece in pieces]))
        live = revision == revision.groupby(key_numbers(rows, list(table.key))).transform("max")
        if "submitted_at" in table.key:
            # A row that does not say when it was submitted replaces every earlier submission.
            hour = key_numbers(rows, [name for name in table.key if name != "submitted_at"])
            live &= ~(revision < revision.where(rows["submitted_at"].isna()).groupby(hour).transform("max"))
        return rows[live].reset_index(drop=True)

    def _read(self, table: Table, part: Part, start: float, end: float, resource: str | None) -> list[dict[str, Any]]:
        conditions: list[tuple[str, list[Any]]] = [("", [])]
        if table.timed:
            conditions = [] if table.column("time").required else [(" AND time IS NULL", [])]
            if part.first is not None and part.last is not None and part.first < end and part.last >= start:
                conditions.append((" AND time >= ? AND time < ?", [float(start), float(end)]))
        varying = {name: numeric for name, numeric in stored_columns(table).items() if name not in part.constants}
        pieces = []
        for condition, values in conditions:
            if resource is not None:
                condition, values = condition + " AND resource = ?", [*values, resource]
            rest = f'FROM "{table.name}" WHERE revision = ?{condition}'
            found = sql.select(self._db, varying or {"revision": True}, rest, [part.revision, *values])
            count = len(next(iter(found.values())))
            pieces.append({**part.constants, **found, "revision": np.full(count, part.revision)})
        return pieces


def _numbers(piece: dict[str, Any], name: str) -> Any:
    return np.broadcast_to(np.asarray(piece[name], dtype=float), len(piece["revision"]))


def _texts(pieces: list[dict[str, Any]], name: str) -> pd.Categorical:
    distinct: dict[str, int] = {}
    codes = [np.zeros(0, dtype=np.int64)]
    for piece in pieces:
        own, texts = pd.factorize(np.atleast_1d(np.asarray(piece[name], dtype=object)))
        wanted = [*texts, ""] if (own < 0).any() else texts
        shared = np.array([distinct.setdefault(text, len(distinct)) for text in wanted])
        codes.append(np.broadcast_to(shared[own], len(piece["revision"])))
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(list(distinct), dtype="str"))
