"""A run's bulk results, read a day at a time as the arrays that they are stored as."""

import json
from collections.abc import Iterator

from sqlite_utils import Database

from engine.results.tables import ResultChunk


def between(db: Database, run: int, table: str, start: float, end: float) -> Iterator[ResultChunk]:
    query = 'SELECT start, "end", series, data FROM run_blocks WHERE run = ? AND name = ? AND "end" > ? AND start < ?'
    for first, last, series, data in db.execute(
        query + " ORDER BY start", [run, table, float(start), float(end)]
    ).fetchall():
        yield ResultChunk(table, first, last, tuple(json.loads(series)), data)
