"""A second copy of large imports, column by column. It reads some twenty times faster than SQLite's rows.

The rows stay what the case holds and what its digests cover. A part with no copy is read from them, and `verify` holds
the two together.
"""

import json
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.arrays import Floats

TABLE = "input_blocks"
MIN_ROWS = 10_000
"""Fewer are read quickly enough as they are."""

_ROWS_PER_BLOCK = 32_768
"""Few enough that two bytes can number a column's distinct values."""


@dataclass(frozen=True)
class CategoricalColumn:
    """A text column: the distinct texts, and each row's place among them."""

    texts: list[str]
    codes: Any

    def __getitem__(self, rows: Any) -> "CategoricalColumn":
        """A text that none of these rows has is dropped, as it would be had they been read alone."""
        codes = self.codes[rows]
        if len(codes) == len(self.codes):
            return self
        codes, kept = pd.factorize(codes)
        return CategoricalColumn([self.texts[place] for place in kept.tolist()], codes)

    def __len__(self) -> int:
        return len(self.codes)


Columns = dict[str, Any]
"""Float arrays for numbers, and `CategoricalColumn` for text."""


def lead(name: str) -> str:
    """The column by which a table's blocks are in order."""
    return "curve" if name == "curves" else "time"


def write(db: Database, revision: int, name: str, columns: Mapping[str, Any]) -> None:
    """Copy the rows that have a value in the lead column, by which they must be sorted. None is an empty text."""
    count = int((~np.isnan(columns[lead(name)])).sum())
    if count < MIN_ROWS:
        return
    db.execute(
        f"CREATE TABLE IF NOT EXISTS {TABLE} (revision INTEGER, name TEXT, place INTEGER, first INTEGER, last INTEGER, "
        "layout TEXT, data BLOB, PRIMARY KEY (name, revision, place))"
    )
    # Offers and reference levels both add to a revision's curves.
    query = f"SELECT count(*) FROM {TABLE} WHERE name = ? AND revision = ?"
    for index, start in enumerate(range(0, count, _ROWS_PER_BLOCK), db.execute(query, [name, revision]).fetchone()[0]):
        block = {column: values[start : min(count, start + _ROWS_PER_BLOCK)] for column, values in columns.items()}
        first, last = map(int, block[lead(name)][[0, -1]])
        db.execute(
            f"INSERT INTO {TABLE} VALUES (?, ?, ?, ?, ?, ?, ?)", [revision, name, index, first, last, *_encoded(block)]
        )


def _encoded(block: Mapping[str, Any]) -> tuple[str, bytes]:
    layout: dict[str, int | list[str]] = {}
    figures, codes = [], []
    for column, values in block.items():
        own, distinct = pd.factorize(values, use_na_sentinel=False)
        codes.append(own.astype("<u2").tobytes())
        if values.dtype == object:
            layout[column] = [text if isinstance(text, str) else "" for text in distinct]
        else:
            layout[column] = len(distinct)
            # SQLite has no negative zero.
            figures.append((np.asarray(distinct, dtype="<f8") + 0.0).tobytes())
    return json.dumps(layout), zlib.compress(b"".join(figures + codes), 1)


def decoded(layout: str, data: bytes) -> Columns:
    distinct, content = json.loads(layout), zlib.decompress(data)
    figures = np.frombuffer(content, "<f8", sum(each for each in distinct.values() if isinstance(each, int)))
    codes = np.frombuffer(content, "<u2", offset=figures.nbytes).reshape(len(distinct), -1)
    columns: Columns = {}
    for (column, each), own in zip(distinct.items(), codes, strict=True):
        if isinstance(each, int):
            columns[column], figures = figures[:each].take(own), figures[each:]
        else:
            columns[column] = CategoricalColumn(each, own)
    return columns


def to_frame(block: Columns) -> pd.DataFrame:
    texts = {name: each for name, each in block.items() if isinstance(each, CategoricalColumn)}
    return pd.DataFrame(block | {name: np.array(each.texts, dtype=object)[each.codes] for name, each in texts.items()})


class ColumnStore:
    """Those of one case."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._spans: dict[str, dict[int, Floats]] = {}

    def spans(self, name: str) -> dict[int, Floats]:
        """By revision and block: its place, and the first and last value of its lead column."""
        if name not in self._spans:
            found: dict[int, list[list[int]]] = {}
            if self._db.table(TABLE).exists():
                query = f"SELECT revision, place, first, last FROM {TABLE} WHERE name = ? ORDER BY revision, place"
                for revision, *span in self._db.execute(query, [name]):
                    found.setdefault(revision, []).append(span)
            self._spans[name] = {revision: np.array(spans, dtype=float) for revision, spans in found.items()}
        return self._spans[name]

    def _one(self, name: str, revision: int, place: float) -> Columns:
        query = f"SELECT layout, data FROM {TABLE} WHERE name = ? AND revision = ? AND place = ?"
        return decoded(*self._db.execute(query, [name, revision, int(place)]).fetchone())

    def between(self, name: str, revision: int, start: float = -np.inf, end: float = np.inf) -> Iterator[Columns]:
        """The rows from `start` up to `end` in the lead column, a block at a time."""
        for place, first, last in self.spans(name)[revision]:
            if first < end and last >= start:
                block = self._one(name, revision, place)
                rows = slice(*np.searchsorted(block[lead(name)], [start, end]))
                yield {column: values[rows] for column, values in block.items()}

    def texts(self, name: str, revision: int, column: str) -> set[str]:
        """The distinct values of a text column."""
        layouts = self._db.execute(f"SELECT layout FROM {TABLE} WHERE name = ? AND revision = ?", [name, revision])
        return {text for (layout,) in layouts for text in json.loads(layout)[column]}

    def laminations(self, curves: Floats) -> tuple[list[Columns], Floats]:
        """The rows of some curves, given in rising order, and those of the curves that have no copy."""
        found, left = [], np.ones(len(curves), dtype=bool)
        for revision, spans in self.spans("curves").items():
            for place, first, last in spans:
                own = slice(*np.searchsorted(curves, [first, last + 1]))
                if own.start < own.stop:
                    block, left[own] = self._one("curves", revision, place), False
                    wanted = np.isin(block["curve"].astype(np.int64), curves[own].astype(np.int64), kind="table")
                    found.append({column: values[wanted] for column, values in block.items()})
        return found, curves[left]

    def agree(self, name: str, revision: int, rows: pd.DataFrame) -> bool:
        """Whether any copy of a part gives its dated rows, in the columns that vary."""
        spans = self.spans(name).get(revision)
        if spans is None:
            return True
        blocks = list(self.between(name, revision))
        ends = np.array([block["time"][[0, -1]] for block in blocks])
        return np.array_equal(ends, spans[:, 1:]) and _same(blocks, rows[rows["time"].notna()])

    def agree_on_curves(self, steps: pd.DataFrame) -> bool:
        """Whether those of some curves that have a copy are the same in it."""
        blocks, others = self.laminations(np.unique(steps["curve"]))
        return not blocks or _same(blocks, steps[~steps["curve"].isin(others)])


def _same(blocks: list[Columns], rows: pd.DataFrame) -> bool:
    copied = pd.concat(map(to_frame, blocks))
    if set(copied) != set(rows) or len(copied) != len(rows):
        return False
    return all(
        np.array_equal(copied[name], rows[name], equal_nan=True)
        if rows[name].dtype == float
        else np.array_equal(copied[name], rows[name].fillna(""))
        for name in rows
    )
