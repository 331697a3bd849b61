"""Laying a table's rows on the time axis: which row holds for each interval and series."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, ragged
from engine.market.time_axis import TimeAxis


def indexer(names: "pd.Series[str]", among: pd.Index) -> Ints:
    """The place of each name in an index, or -1."""
    if names.empty:
        return np.zeros(0, dtype=np.int64)
    coded = names.array
    codes, held = (coded.codes, coded.categories) if isinstance(coded, pd.Categorical) else pd.factorize(names)
    place = {name: index for index, name in enumerate(among.tolist())}
    return np.array([place.get(name, -1) for name in held.tolist()], dtype=np.int64).take(codes)


def distinct(names: "pd.Series[str]") -> pd.Index:
    found: pd.Index = pd.Index(names.unique().tolist(), dtype=object)
    return found


def equal(texts: "pd.Series[str]", wanted: str) -> Bools:
    # pandas' own comparison takes several times as long, and this is done for every table of every window.
    if isinstance(values := texts.array, pd.Categorical):
        matches = np.asarray(values.categories, dtype=object) == wanted
        return np.asarray(values.codes == matches.argmax()) if matches.any() else np.zeros(len(texts), dtype=bool)
    return np.asarray(np.asarray(values, dtype=object) == wanted, dtype=bool)


@dataclass(frozen=True)
class AlignedTable:
    rows: pd.DataFrame
    row_index: Ints
    """By period, part of the period and series: the row that holds, or -1."""

    @classmethod
    def align(
        cls, clock: TimeAxis, rows: pd.DataFrame, series: Ints, count: int, stage: str, lead: float = 1
    ) -> "AlignedTable":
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
        time, minutes, own, series = (
            each if len(used) == len(rows) else each.take(used) for each in (time, minutes, own, series)
        )
        standing, submitted = np.isnan(time), rows["submitted_at"].to_numpy() if "submitted_at" in rows else minutes[:0]
        submitted = minutes[:0] if np.isnan(submitted).all() else np.nan_to_num(submitted.take(used))
        # Most tables are alike throughout in most of these, or in order already.
        keys = [key for key in (submitted, -minutes, own, ~standing) if len(key) and (key != key[0]).any()]
        if any((key[1:] < key[:-1]).any() for key in keys):
            order = np.lexsort(keys)
            used, time, minutes, series = (each.take(order) for each in (used, time, minutes, series))

        lengths = minutes[:1] if (minutes == minutes[:1]).all() else pd.unique(minutes)
        step = math.gcd(clock.minutes, *lengths.astype(int).tolist())
        parts, first_dated = clock.minutes // step, np.count_nonzero(standing)
        rank = np.full(count, -1)
        np.maximum.at(rank, series[:first_dated], np.arange(first_dated))
        ranks = np.tile(rank, len(clock) * parts)
        cell = time[first_dated:].astype(np.int64)
        cell -= clock.start
        cell //= 60 * step
        cell *= count
        cell += series[first_dated:]
        row = np.arange(first_dated, len(used))
        if (lengths != step).any():
            place, offset = ragged((minutes[first_dated:] // step).astype(np.int64))
            cell, row = cell[place] + offset * count, row[place]
        np.maximum.at(ranks, cell, row)
        return cls(rows, np.append(used, -1).take(ranks).reshape(len(clock), parts, count))

    def values(self, column: str, per_period: int, otherwise: Floats | None = None) -> Floats:
        """By period, interval and series. An interval that is only partly known is missing."""
        values: Floats = np.append(self.rows[column].to_numpy(dtype=float), np.nan).take(self.row_index)
        if otherwise is not None:
            values = np.where(np.isnan(values), otherwise, values)
        periods, parts, count = values.shape
        finest = math.lcm(parts, per_period)
        values = values if finest == parts else np.repeat(values, finest // parts, axis=1)
        if finest == per_period:
            return values
        # The mean of twelve equal numbers may be a bit off, and one short row must not move its window's other periods.
        values = values.reshape(periods, per_period, finest // per_period, count)
        return np.where((values == values[:, :, :1]).all(axis=2), values[:, :, 0], values.mean(axis=2))

    def lowest(self, of_rows: Floats, per_period: int, otherwise: Floats) -> Floats:
        """By period, interval and series, the lowest of the rows' values that hold in any part of the interval."""
        periods, parts, count = self.row_index.shape
        if self.rows.empty:
            return np.broadcast_to(otherwise, (periods, per_period, count))
        finest = math.lcm(parts, per_period)
        values = np.repeat(np.where(self.row_index >= 0, of_rows[self.row_index], otherwise), finest // parts, axis=1)
        return np.asarray(values.reshape(periods, per_period, finest // per_period, count).min(axis=2))

    def by_period(self, column: str, otherwise: Floats | None = None) -> Floats:
        return self.values(column, 1, otherwise)[:, 0]

    def choice(self, column: str, choices: tuple[str, ...]) -> Ints:
        """By period and series, the place in `choices` of a text column, or -1. Within a period the last place wins."""
        codes = np.append(indexer(self.rows[column], pd.Index(choices)), -1)
        return np.asarray(codes[self.row_index].max(axis=1))
