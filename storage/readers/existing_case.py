"""What a case holds before an import."""

from dataclasses import dataclass, field

import pandas as pd

from engine.market.tables import TABLES, Table, Tables
from storage.db.snapshot import Snapshot


@dataclass(frozen=True)
class ExistingCase:
    """`ExistingCase()` is an empty case."""

    tables: Tables = field(default_factory=dict)
    """The untimed tables, in canonical form. Any may be absent."""
    has_times: bool = False
    """The case holds rows with a time, so its time zone is settled."""
    span: tuple[float, float] | None = None
    """Its first time and its last."""
    case: Snapshot | None = None
    """Reads the timed tables, which are too large to hold. It works only while the case is open."""
    correctable: bool = False
    """The files may be corrections of earlier ones. A reply or an edit removes nothing."""

    def table(self, name: str) -> pd.DataFrame:
        return self.tables[name] if name in self.tables else TABLES[name].empty

    def around(self, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
        """All the rows of a table that these could replace."""
        return self.case.around(table, rows) if self.case and table.timed else self.table(table.name)
