"""The times and subjects that one file covered in one table, which tell a corrected file from next month's."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats
from engine.market.tables import Table


def instants(rows: pd.DataFrame) -> Floats:
    """Each row's time, or its date as noon in UTC, or NaN."""
    if "date" in rows:
        days = np.asarray(rows["date"], dtype="datetime64[D]")
        return np.asarray((days + np.timedelta64(12 * 3600, "s")).astype(np.int64), dtype=float)
    return rows["time"].to_numpy(dtype=float) if "time" in rows else np.full(len(rows), np.nan)


@dataclass(frozen=True)
class Reach:
    place: str
    """The file or sheet, as messages name it."""
    rows: int
    span: tuple[int, ...]
    """Its first and last instant, if it has any."""
    standing: bool
    """It has rows with no instant."""
    stages: tuple[str, ...]
    subjects: tuple[str, ...] = ()
    """The resources, zones or the like that it names, where nothing else tells its rows from another file's."""

    @classmethod
    def of(cls, place: str, table: Table, rows: pd.DataFrame, by_subject: bool = False) -> "Reach":
        times = instants(rows)
        dated = times[~np.isnan(times)]
        span = (int(dated.min()), int(dated.max())) if len(dated) else ()
        stages = tuple(sorted(rows["stage"].unique())) if "stage" in table.key else ("",)
        subjects = tuple(sorted(rows[table.subject].unique())) if by_subject else ()
        return cls(place, len(rows), span, len(dated) < len(rows), stages, subjects)

    @classmethod
    def from_log(cls, fields: dict[str, Any]) -> "Reach":
        place, rows, standing = fields["place"], fields["rows"], fields["standing"]
        return cls(place, rows, tuple(fields["span"]), standing, tuple(fields["stages"]), tuple(fields["subjects"]))

    def covers(self, table: Table, rows: pd.DataFrame) -> Bools:
        times, (first, last) = instants(rows), self.span or (np.inf, np.inf)
        within = np.where(np.isnan(times), self.standing, (times >= first) & (times <= last))
        for column, names in ("stage", self.stages), (table.subject, self.subjects):
            if column in table.key and names:
                within[within] = rows[column][within].isin(names).to_numpy()
        return within

    def meets(self, other: "Reach") -> bool:
        """Whether a row could lie in both, whatever its subject."""
        dated = bool(self.span and other.span) and self.span[0] <= other.span[1] and other.span[0] <= self.span[1]
        return (dated or (self.standing and other.standing)) and bool(set(self.stages) & set(other.stages))


def covered(table: Table, rows: pd.DataFrame, reaches: Iterable[Reach]) -> Bools:
    within = np.zeros(len(rows), dtype=bool)
    for reach in reaches:
        within |= reach.covers(table, rows)
    return within
