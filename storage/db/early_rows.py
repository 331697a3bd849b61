"""Writing most of a run's rows while another core finishes its last days."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from sqlite_utils import Database

from engine.results.recorder import ORDER
from storage.db import runs


class EarlyRows:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._written: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.begun = False

    def write(self, table: str, rows: pd.DataFrame) -> None:
        """Add the next rows of a table to the next run. The first call opens the transaction that stores that run."""
        if not self.begun:
            self.begun = True
            # A changed page that went to the file before the commit would lock the other core out of its reading.
            self._db.execute("PRAGMA cache_spill = OFF")
            self._db.execute("BEGIN IMMEDIATE")
        runs.add_rows(self._db, runs.next_number(self._db), table, rows)
        self._written[table].append(rows)

    def discard(self) -> None:
        """Undo whatever is not committed, and free the case for other writers."""
        if self.begun:
            self._db.conn.rollback()
            self._db.execute("PRAGMA cache_spill = ON")
            self._written.clear()
            self.begun = False

    def kept(self, tables: dict[str, pd.DataFrame]) -> dict[str, int]:
        """How many of each table's first rows are written. Where a later row has gone among them, they are removed."""
        counts = {}
        for name, parts in self._written.items():
            count, keys = sum(map(len, parts)), [key for key in ORDER if key in tables[name]]
            early = (np.concatenate([np.asarray(part[key].array) for part in parts]) for key in keys)
            if all(map(np.array_equal, early, (np.asarray(tables[name][key].array)[:count] for key in keys))):
                counts[name] = count
            else:
                self._db.execute(f'DELETE FROM "run_{name}" WHERE run = ?', [runs.next_number(self._db)])
        return counts


@contextmanager
def early_rows(db: Database) -> Iterator[EarlyRows]:
    """What is written in the block is committed at its end, or not at all."""
    early = EarlyRows(db)
    try:
        yield early
        if early.begun:
            db.execute("COMMIT")
    finally:
        early.discard()
