"""An operator's small tables stay in the case, so that its files give the same result in whatever order they come."""

import io
from collections.abc import Sequence

import pandas as pd

from storage.readers.existing_case import ExistingCase


class KeptTables:
    def __init__(self, held: ExistingCase, prefix: str) -> None:
        self._case, self._prefix = held.case, prefix
        self.changed: dict[str, bytes] = {}
        """For `Batch.kept`."""

    def before(self, name: str) -> pd.DataFrame:
        """As the case has it. It has no columns if the case has none."""
        content = self._case.kept(f"{self._prefix} {name}") if self._case else None
        return pd.read_parquet(io.BytesIO(content)) if content else pd.DataFrame()

    def now(self, name: str) -> pd.DataFrame:
        """With what this import has added so far."""
        content = self.changed.get(f"{self._prefix} {name}")
        return pd.read_parquet(io.BytesIO(content)) if content else self.before(name)

    def keep(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        rows, before = rows.reset_index(drop=True), self.now(name)
        if len(rows) != len(before) or (len(rows) and rows.to_csv() != before.to_csv()):
            self.changed[f"{self._prefix} {name}"] = rows.to_parquet(compression="zstd")
        return rows

    def updated(self, name: str, new: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
        """The table with new rows, which replace those of their key. It is sorted by key."""
        if new.empty:
            return self.now(name)
        rows = pd.concat([self.now(name), new.drop(columns=["place", "line"], errors="ignore")])
        return self.keep(name, rows.drop_duplicates(key, keep="last").sort_values(list(key)))
