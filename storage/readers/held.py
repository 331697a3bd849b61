"""What a case holds before an import."""

from dataclasses import dataclass, field

import pandas as pd

from engine.market.tables import TABLES, Tables


@dataclass(frozen=True)
class Held:
    """`Held()` is an empty case."""

    tables: Tables = field(default_factory=dict)
    """The untimed tables, in canonical form. Any may be absent."""
    has_times: bool = False
    """The case holds rows with a time, so its time zone is settled."""
    span: tuple[float, float] | None = None
    """Its first time and its last."""

    def table(self, name: str) -> pd.DataFrame:
        return self.tables[name] if name in self.tables else TABLES[name].empty
