"""Where the engine gets its tables from: a case, or frames in memory."""

from collections.abc import Collection
from typing import Protocol

import numpy as np
import pandas as pd

from engine.market.curves import Curves, pack
from engine.market.tables import TABLES, Tables

OUTLINE = ["time", "minutes", "stage"]
_NO_OUTLINE = TABLES["demand"].empty[OUTLINE]


class Source(Protocol):
    """Input tables as they stood at one revision. Text columns may come as categoricals."""

    def rows(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        """The rows from `start` up to `end`, with all those that have no time, in canonical form."""

    def curves(self, table: str, start: float, end: float) -> tuple[pd.DataFrame, Curves]:
        """The same for a table of curves, packed."""

    def span(self, table: str) -> tuple[float, float] | None:
        """The first and last time in a table."""

    def stages(self, table: str) -> set[str]:
        """The stages that a table's rows name, with "" for rows that name none."""

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        """Each distinct `OUTLINE` of a table's dated rows, or of those shorter than some minutes."""

    def for_resources(self, names: Collection[str]) -> "Source":
        """One that may leave out the rows of other resources, if that is quicker."""


class MemorySource:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables

    def rows(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        frame = self._tables[table] if table in self._tables else TABLES[table].empty
        if not TABLES[table].timed:
            return frame
        time = frame["time"].to_numpy()
        outside = (time < start) | (time >= end)
        return (frame[~outside] if outside.any() else frame).reset_index(drop=True)

    def curves(self, table: str, start: float, end: float) -> tuple[pd.DataFrame, Curves]:
        return pack(TABLES[table], self.rows(table, start, end))

    def span(self, table: str) -> tuple[float, float] | None:
        times = self.rows(table)["time"].dropna()
        return (times.min(), times.max()) if len(times) else None

    def stages(self, table: str) -> set[str]:
        return set(self.rows(table)["stage"])

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        return outline_of(self.rows(table), under_minutes)

    def for_resources(self, names: Collection[str]) -> Source:
        return self


def outline_of(rows: pd.DataFrame, under_minutes: float) -> pd.DataFrame:
    dated = ~np.isnan(rows["time"].to_numpy()) & (rows["minutes"].to_numpy() < under_minutes)
    if not dated.any():
        return _NO_OUTLINE.copy(deep=False)
    return (
        rows[dated].reindex(columns=OUTLINE, fill_value="").drop_duplicates(ignore_index=True).astype({"stage": "str"})
    )
