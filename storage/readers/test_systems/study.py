"""What the readers of published test systems share. Such a file holds a whole case, and no dates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.market.settings import Settings
from engine.market.tables import TABLES
from engine.market.time_axis import HOUR, day_start
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import Origin, Rows

UNDATED = date(2000, 1, 1)

Record = dict[str, Any]


@dataclass
class Study:
    """A `Reading`. Rows are gathered as records whose `time` counts hours from the start of `day`."""

    place: str
    format: str
    is_market: bool = False
    day: date = UNDATED
    implied_settings: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    records: dict[str, list[Record]] = field(default_factory=dict)

    def add(self, table: str, line: int, **values: Any) -> None:
        self.records.setdefault(table, []).append(values | {"line": line})

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        for note in self.notes:
            report.note(f"{self.place}: {note}")
        parts = []
        for name, records in self.records.items():
            frame, table = pd.DataFrame(records), TABLES[name]
            if "time" in frame:
                frame["time"] = day_start(self.day, settings.timezone) + HOUR * frame["time"]
            # A test system names no owners, so those that the analyst has given stay.
            parts.append(Rows.of(table, frame, Origin(self.place), frame["line"].to_numpy(), assumed="participant"))
            tick()
        return parts


def laminations(points: list[tuple[float, float]]) -> list[tuple[float, float]] | None:
    """Price and cumulative MW, from a cost curve's points of MW and cost. None if the curve is not convex.

    >>> laminations([(10, 300), (20, 400), (40, 1000)])
    [(10.0, 20.0), (30.0, 40.0)]
    """
    mw, cost = np.array(points, dtype=float).T
    slopes = np.diff(cost) / np.diff(mw)
    rising = np.maximum.accumulate(slopes)
    # Published curves are rounded, which can put a slope a hair below the one before.
    if ((rising - slopes) * np.diff(mw) > np.maximum(0.02, 1e-5 * np.abs(cost[1:]))).any():
        return None
    return list(zip(np.round(rising, 10).tolist(), mw[1:].tolist(), strict=True))
