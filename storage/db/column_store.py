"""The rows of timed tables, stored in row groups of compressed column chunks, as docs/case-file.md describes them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from sqlite_utils import Database
from zlib_ng import zlib_ng

from engine.arrays import Bools, Floats
from engine.market.curves import Curves
from engine.market.tables import Table
from engine.progress import Progress
from storage.db.digests import is_empty

ROWS_PER_GROUP = 32_768
"""Few enough that two bytes can number a column's distinct values."""
CURVE = "curve"
"""The column that stands for `price` and `mw` in a table of curves, which has one row for each key."""


@dataclass(frozen=True)
class ColumnChunk:
    """One column of a row group: its distinct values, and each row's index among them."""

    values: Any
    """An array of floats or of texts, or an array of curves, each of which is its prices and then its MW."""
    codes: Any

    @classmethod
    def of(cls, column: Any) -> "ColumnChunk":
        """From floats, or from texts in which None is empty."""
        codes, values = pd.factorize(column, use_na_sentinel=False)
        if column.dtype == float:
            return cls(values + 0.0, codes)
        return cls(np.array([text if pd.notna(text) else "" for text in values], dtype=object), codes)

    @classmethod
    def of_curves(cls, curves: Curves, numbers: Any) -> "ColumnChunk":
        """The curves are sorted, because those that share their prices compress well side by side."""
        values = np.stack([curves.price, curves.mw], axis=1) + 0.0
        order = np.lexsort(values.reshape(len(values), -1).T[::-1])
        return cls(values[order], np.argsort(order)[numbers])

    @classmethod
    @lru_cache(maxsize=128)
    def decode(cls, kind: str, dictionary: bytes, codes: bytes | None, rows: int) -> "ColumnChunk":
        """The latest are remembered, since the next window of days begins in the same row group."""
        content = zlib_ng.decompress(dictionary)
        values = np.array(json.loads(content), dtype=object) if kind == "text" else np.frombuffer(content, "<f8")
        if kind == CURVE:
            values = values[1:].reshape(-1, 2, int(values[0]))
        indexes = np.frombuffer(zlib_ng.decompress(codes), "<u2") if codes else np.zeros(rows, dtype="<u2")
        return cls(values, indexes.reshape(rows))

    def encode(self) -> tuple[str, bytes, bytes | None]:
        if self.values.dtype == object:
            kind, content = "text", json.dumps(self.values.tolist()).encode()
        else:
            kind = CURVE if self.values.ndim > 1 else "number"
            content = np.append(self.values.shape[2:], self.values).astype("<f8").tobytes()
        codes = zlib_ng.compress(self.codes.astype("<u2").tobytes(), 5) if len(self.values) > 1 else None
        return kind, zlib_ng.compress(content, 5), codes

    def __getitem__(self, rows: Any) -> "ColumnChunk":
        """Texts and curves that none of these rows has are dropped."""
        if self.values.ndim == 1 and (len(self.values) == 1 or self.values.dtype != object):
            return ColumnChunk(self.values, self.codes[rows])
        codes, used = self.codes[rows], np.zeros(len(self.values), dtype=bool)
        used.put(codes, True)
        values, codes = self.values[used], codes if used.all() else (used.cumsum() - 1).take(codes)
        return ColumnChunk(values[:, :, : _steps(values).max(initial=1)] if values.ndim > 1 else values, codes)


def _steps(curves: Floats) -> Any:
    return np.maximum(Curves(curves[:, 0], curves[:, 1]).steps, 1)


@dataclass(frozen=True)
class RowGroup:
    """Consecutive rows of one revision and table. They are all dated or all standing. An empty column is absent."""

    revision: int
    rows: int
    columns: Mapping[str, ColumnChunk]

    @classmethod
    def of(cls, revision: int, chunks: Mapping[str, ColumnChunk]) -> "RowGroup":
        rows = len(next(iter(chunks.values())).codes)
        return cls(revision, rows, {name: chunk for name, chunk in chunks.items() if not is_empty(chunk.values)})

    def where(self, selected: Bools) -> "RowGroup":
        rows = np.flatnonzero(selected)
        chosen = slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] < len(rows) else rows
        return RowGroup(self.revision, len(rows), {name: chunk[chosen] for name, chunk in self.columns.items()})

    def column(self, name: str, empty: float | str = np.nan) -> ColumnChunk:
        if name in self.columns:
            return self.columns[name]
        return ColumnChunk(
            np.array([empty], dtype=object if isinstance(empty, str) else float), np.zeros(self.rows, int)
        )

    def numbers(self, name: str, empty: float = np.nan) -> Floats:
        chunk = self.column(name, empty)
        return np.asarray(chunk.values.take(chunk.codes), dtype=float)

    @property
    def laminations(self) -> int:
        """How many rows it has once each curve is spread into its laminations."""
        curves = self.columns.get(CURVE)
        return int(_steps(curves.values).take(curves.codes).sum()) if curves else self.rows

    def by_lamination(self, name: str, empty: float | str) -> Any:
        """A column's values, with each curve spread into its laminations."""
        chunk = self.column(name, empty)
        if CURVE not in self.columns:
            return chunk.values.take(chunk.codes)
        curves = self.columns[CURVE]
        steps = _steps(curves.values).take(curves.codes)
        if name not in ("price", "mw"):
            return chunk.values.take(chunk.codes).repeat(steps)
        cells = getattr(as_curves(curves.values), name)[curves.codes]
        return cells[np.arange(cells.shape[1]) < steps[:, None]]

    def summary(self) -> tuple[int, float | None, float | None, str]:
        """Its `rows`, `first`, `last` and `outline` in the table `row_groups`."""
        time, stage, minutes = self.numbers("time"), self.column("stage", ""), self.column("minutes", 60.0)
        series, runs = stage.codes.astype(int) * len(minutes.values) + minutes.codes, []
        for each in np.unique(series):
            name, length = stage.values[each // len(minutes.values)], minutes.values[each % len(minutes.values)]
            times = np.unique(time[(series == each) & ~np.isnan(time)])
            edges = [0, *np.flatnonzero(np.diff(times) != 60 * length) + 1, len(times)]
            runs += [[name, length, times[start] if end else 0, int(end - start)] for start, end in pairwise(edges)]
        first, last = (None, None) if is_empty(time) else (float(time.min()), float(time.max()))
        return self.rows, first, last, json.dumps(sorted(runs))


def write(
    db: Database, revision: int, name: str, rows: pd.DataFrame, curves: Curves | None, progress: Progress
) -> None:
    """Append rows in the order given. With `curves`, the column `curve` holds each row's number among them."""
    columns = {str(column): np.asarray(rows[column].array) for column in rows}
    packed = {CURVE: ColumnChunk.of_curves(curves, columns.pop(CURVE))} if curves else {}
    standing = np.isnan(columns["time"])
    edges = sorted({*range(0, len(rows), ROWS_PER_GROUP), *np.flatnonzero(np.diff(standing)) + 1, len(rows)})
    for start, end in pairwise(edges):
        progress(start / len(rows), f"Storing {name}")
        chunks = {column: ColumnChunk.of(values[start:end]) for column, values in columns.items()}
        chunks |= {column: chunk[start:end] for column, chunk in packed.items()}
        group = RowGroup.of(revision, chunks)
        added = db.execute("INSERT INTO row_groups VALUES (NULL, ?, ?, ?, ?, ?, ?)", [revision, name, *group.summary()])
        db.conn.executemany(
            "INSERT INTO column_chunks VALUES (?, ?, ?, ?, ?)",
            [(added.lastrowid, column, *chunk.encode()) for column, chunk in group.columns.items()],
        )


class GroupEntry(NamedTuple):
    """A row of the table `row_groups`."""

    id: int
    revision: int
    rows: int
    first: float | None
    last: float | None
    outline: str

    def read(self, db: Database, columns: Sequence[str] | None = None) -> RowGroup:
        """Only the columns that are asked for are decompressed."""
        query = "SELECT name, kind, dictionary, codes FROM column_chunks WHERE row_group = ?"
        query += f" AND name IN ({', '.join('?' * len(columns))})" if columns else ""
        found = db.execute(query, [self.id, *(columns or ())]).fetchall()
        chunks = {name: ColumnChunk.decode(kind, values, codes, self.rows) for name, kind, values, codes in found}
        return RowGroup(self.revision, self.rows, chunks)


def entries(db: Database, name: str, revision: int, start: float = -np.inf, end: float = np.inf) -> list[GroupEntry]:
    """The row groups of one part, in the order stored: the standing ones, and those that reach into a period."""
    query = """SELECT id, revision, rows, first, last, outline FROM row_groups WHERE name = ? AND revision = ?
        AND NOT coalesce(last < ? OR first >= ?, false) ORDER BY id"""
    return list(map(GroupEntry._make, db.execute(query, [name, revision, float(start), float(end)])))


def between(
    db: Database, name: str, revision: int, start: float, end: float, columns: Sequence[str] | None = None
) -> Iterator[RowGroup]:
    """The standing rows, and then those from `start` up to `end`."""
    for entry in sorted(entries(db, name, revision, start, end), key=lambda entry: entry.first is not None):
        if entry.first is None or entry.last is None or (start <= entry.first and entry.last < end):
            yield entry.read(db, columns)
        else:
            group = entry.read(db, columns)
            time = group.numbers("time")
            yield group.where((time >= start) & (time < end))


def to_frame(table: Table, groups: Sequence[RowGroup], names: Iterable[str]) -> pd.DataFrame:
    """Some columns of the groups, end to end, with text as categoricals. An absent column has its default."""
    columns: dict[str, Any] = {}
    for column in map(table.column, names):
        if column.numeric:
            columns[column.name] = numbers = np.empty(sum(group.rows for group in groups))
            for group in groups:
                chunk, own, numbers = group.column(column.name), numbers[: group.rows], numbers[group.rows :]
                own[:] = chunk.values.take(chunk.codes) if len(chunk.values) > 1 else chunk.values
        else:
            chunks = [group.column(column.name, "") for group in groups]
            codes, texts = _merged(chunks, [[text or column.default for text in each.values] for each in chunks])
            columns[column.name] = pd.Categorical.from_codes(codes, dtype=_categories(tuple(texts)), validate=False)
    return pd.DataFrame(columns, copy=False)


def curves_of(groups: Sequence[RowGroup]) -> ColumnChunk:
    """The groups' curves, end to end. A curve that several groups hold gets one number."""
    chunks = [group.columns[CURVE] for group in groups]
    width = max((chunk.values.shape[2] for chunk in chunks), default=1)
    starts = np.cumsum([0, *(len(chunk.values) for chunk in chunks)])
    padded = np.full((starts[-1], 2, width), np.nan)
    for chunk, start in zip(chunks, starts, strict=False):
        own = padded[start : start + len(chunk.values), :, : chunk.values.shape[2]]
        np.copyto(own, chunk.values, where=~np.isnan(chunk.values[:, :1]))
    keys = pa.Array.from_buffers(pa.binary(16 * width), len(padded), [None, pa.py_buffer(padded.ravel())])
    shared = keys.dictionary_encode().indices.to_numpy()
    codes = [shared[start:].take(chunk.codes) for chunk, start in zip(chunks, starts, strict=False)]
    distinct = np.empty((shared.max(initial=-1) + 1, 2, width))
    distinct[shared] = padded
    return ColumnChunk(distinct, np.concatenate([shared[:0], *codes]))


def as_curves(values: Floats) -> Curves:
    return Curves(values[:, 0].copy(), np.maximum.accumulate(np.fmax(values[:, 1], 0), axis=1))


def _merged(chunks: Sequence[ColumnChunk], keys: Sequence[list[Any]]) -> tuple[Any, list[Any]]:
    """The chunks' codes in one dictionary, and that dictionary. `keys` has each chunk's values in hashable form."""
    distinct = dict(zip(dict.fromkeys(chain(*keys)), count()))
    codes = [np.zeros(0, dtype=np.int32)]
    for chunk, own in zip(chunks, keys, strict=True):
        shared = np.fromiter(map(distinct.__getitem__, own), np.int32, len(own))
        codes.append(shared.take(chunk.codes) if len(shared) > 1 else np.broadcast_to(shared, len(chunk.codes)))
    return np.concatenate(codes), list(distinct)


@lru_cache(maxsize=256)
def _categories(texts: tuple[str, ...]) -> pd.CategoricalDtype:
    """Every window of a run asks for the same few."""
    return pd.CategoricalDtype(pd.Index(list(texts), dtype="str"))
