"""Laying a table's rows on the time axis: which row holds for each interval and series."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, ragged
from engine.market.clock import HOUR, Clock


def places(names: "pd.Series[str]", among: pd.Index) -> Ints:
    """The place of each name in an index, or -1."""
    if names.empty:
        return np.zeros(0, dtype=np.int64)
    codes, distinct = pd.factorize(names)
    return np.asarray(among.get_indexer(pd.Index(np.asarray(distinct, dtype=object))), dtype=np.int64)[codes]


def equal(texts: "pd.Series[str]", wanted: str) -> Bools:
    # pandas' own comparison takes several times as long, and this is done for every table of every block.
    if isinstance(values := texts.array, pd.Categorical):
        matches = np.asarray(values.categories, dtype=object) == wanted
        return np.asarray(np.append(matches, False)[values.codes])
    return np.asarray(np.asarray(values, dtype=object) == wanted, dtype=bool)


@dataclass(frozen=True)
class Grid:
    rows: pd.DataFrame
    holder: Ints
    """By hour, part of the hour and series: the row that holds, or -1."""

    @classmethod
    def lay(cls, clock: Clock, rows: pd.DataFrame, series: Ints, count: int, stage: str, lead: float = 1) -> "Grid":
        """Lay the rows of one stage, given each row's series (-1 leaves it out).

        A dated row beats a standing one, then the stage's own row beats one with no stage, a shorter row a longer
        one, and a later submission an earlier one.
        """
        if not len(series):
            return cls(rows, np.full((len(clock), 1, count), -1))
        time, minutes = rows["time"].to_numpy(), rows["minutes"].to_numpy()
        own, wanted = np.zeros(len(rows), dtype=bool), series >= 0
        if "stage" in rows:
            ahead = rows["lead_hours"].to_numpy()
            own = equal(rows["stage"], stage) & (np.isnan(ahead) | (np.maximum(ahead, 1) == lead))
            wanted = wanted & (own | equal(rows["stage"], ""))
        used = np.flatnonzero(wanted)
        submitted = rows["submitted_at"].fillna(0).to_numpy() if "submitted_at" in rows else np.zeros(len(rows))
        used = used[np.lexsort((submitted[used], -minutes[used], own[used], ~np.isnan(time[used])))]

        step = math.gcd(60, *pd.unique(minutes[used]).astype(int).tolist())
        parts = 60 // step
        standing = np.isnan(time[used])
        rank = np.full(count, -1)
        np.maximum.at(rank, series[used[standing]], np.flatnonzero(standing))
        ranks = np.tile(rank, len(clock) * parts)
        dated = used[~standing]
        row, offset = ragged((minutes[dated] // step).astype(np.int64))
        slot = ((time[dated] - clock.start) * parts // HOUR).astype(np.int64)[row] + offset
        np.maximum.at(ranks, slot * count + series[dated][row], row + standing.sum())
        return cls(rows, np.append(used, -1)[ranks].reshape(len(clock), parts, count))

    def values(self, column: str, per_hour: int, otherwise: Floats | None = None) -> Floats:
        """By hour, interval and series. An interval that is only partly known is missing."""
        values: Floats = np.append(self.rows[column].to_numpy(dtype=float), np.nan)[self.holder]
        if otherwise is not None:
            values = np.where(np.isnan(values), otherwise, values)
        hours, parts, count = values.shape
        finest = math.lcm(parts, per_hour)
        values = np.repeat(values, finest // parts, axis=1)
        return values if finest == per_hour else values.reshape(hours, per_hour, finest // per_hour, count).mean(axis=2)

    def lowest(self, of_rows: Floats, per_hour: int, otherwise: Floats) -> Floats:
        """By hour, interval and series, the lowest of the rows' values that hold in any part of the interval."""
        hours, parts, count = self.holder.shape
        if self.rows.empty:
            return np.broadcast_to(otherwise, (hours, per_hour, count))
        finest = math.lcm(parts, per_hour)
        values = np.repeat(np.where(self.holder >= 0, of_rows[self.holder], otherwise), finest // parts, axis=1)
        return np.asarray(values.reshape(hours, per_hour, finest // per_hour, count).min(axis=2))

    def hourly(self, column: str, otherwise: Floats | None = None) -> Floats:
        return self.values(column, 1, otherwise)[:, 0]

    def choice(self, column: str, choices: tuple[str, ...]) -> Ints:
        """By hour and series, the place in `choices` of a text column, or -1. Within an hour the last place wins."""
        codes = np.append(places(self.rows[column], pd.Index(choices)), -1)
        return np.asarray(codes[self.holder].max(axis=1))
