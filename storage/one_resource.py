"""A case narrowed to one resource, so that months of its history can be read at once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.market.curves import Curves
from engine.market.tables import TABLES
from storage.snapshot import Snapshot


@dataclass(frozen=True)
class OneResource:
    """A `Source` for the engine."""

    snapshot: Snapshot
    resource: str

    def rows(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        return self.snapshot.rows(table, start, end, self.resource if "resource" in TABLES[table].names else None)

    def curves(self, table: str, start: float, end: float) -> tuple[pd.DataFrame, Curves]:
        return self.snapshot.curves(table, start, end, self.resource)

    def span(self, table: str) -> tuple[float, float] | None:
        return self.snapshot.span(table)

    def stages(self, table: str) -> set[str]:
        return self.snapshot.stages(table)

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        return self.snapshot.outline(table, under_minutes)
