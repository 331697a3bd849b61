"""Inputs changed in memory. The case itself is only ever read."""

from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from engine.market.costs import FuelPrices
from engine.market.curves import Curves, pack
from engine.market.inputs import Inputs
from engine.market.network import Network
from engine.market.source import MemorySource, Source
from engine.market.tables import TABLES

Edit = Callable[[pd.DataFrame], pd.DataFrame]
"""Maps some rows of a table, in canonical form, to their replacements. Rows outside the period are dropped."""
Edits = Mapping[str, Edit]


class CachedSource:
    """A source that reads each thing once, for trials that ask for the same day again and again."""

    def __init__(self, source: Source) -> None:
        self.rows, self.curves = cache(source.rows), cache(source.curves)
        self.span, self.stages, self.outline = cache(source.span), cache(source.stages), cache(source.outline)

    def for_resources(self, names: Collection[str]) -> Source:
        return self


@dataclass(frozen=True)
class EditedSource:
    source: Source
    edits: Edits

    def rows(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        rows = self.source.rows(table, start, end)
        if table not in self.edits:
            return rows
        canonical = TABLES[table].canonical
        return MemorySource({table: canonical(self.edits[table](canonical(rows)))}).rows(table, start, end)

    def curves(self, table: str, start: float, end: float) -> tuple[pd.DataFrame, Curves]:
        if table in self.edits:
            return pack(TABLES[table], self.rows(table, start, end))
        return self.source.curves(table, start, end)

    def span(self, table: str) -> tuple[float, float] | None:
        return self.source.span(table)

    def stages(self, table: str) -> set[str]:
        return self.source.stages(table)

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        return self.source.outline(table, under_minutes)

    def for_resources(self, names: Collection[str]) -> Source:
        """An edit of a timed table may read any of its rows."""
        timed = any(TABLES[table].timed for table in self.edits)
        return self if timed else EditedSource(self.source.for_resources(names), self.edits)


class EditedInputs(Inputs):
    """What the edits leave alone is taken from the inputs as they were, and not worked out again."""

    def __init__(self, base: Inputs, edits: Edits) -> None:
        self._base, self._edits = base, edits
        super().__init__(EditedSource(base.source, edits))
        self.worked_out = deepcopy(base.worked_out)
        """Ramps and a calibration rest on the dispatch of earlier days, which no edit of one day's trial moves."""

    def table(self, name: str) -> pd.DataFrame:
        return super().table(name) if name in self._edits else self._base.table(name)

    @cached_property
    def fuel_prices(self) -> FuelPrices:
        return super().fuel_prices if "fuel_prices" in self._edits else self._base.fuel_prices

    @cached_property
    def network(self) -> Network:
        edited = {"buses", "branches", "interfaces", "links", "linear_constraints"} & set(self._edits)
        return super().network if edited else self._base.network

    @cached_property
    def zones_since(self) -> pd.DataFrame:
        """An edit may change a zone's demand, but never when the zone began."""
        return self._base.zones_since


@dataclass(frozen=True)
class MergedSource:
    """One source with some tables of another: whole, or only the rows that have certain names in a column."""

    base: Source
    other: Source
    taken: Mapping[str, tuple[str, frozenset[str]] | None]

    def _only(self, table: str) -> Source | None:
        if table not in self.taken:
            return self.base
        return None if self.taken[table] else self.other

    def rows(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        chosen = self.taken.get(table)
        if not chosen:
            return (self._only(table) or self.base).rows(table, start, end)
        column, names = chosen
        kept, taken = (TABLES[table].canonical(each.rows(table, start, end)) for each in (self.base, self.other))
        return pd.concat([kept[~kept[column].isin(names)], taken[taken[column].isin(names)]], ignore_index=True)

    def curves(self, table: str, start: float, end: float) -> tuple[pd.DataFrame, Curves]:
        only = self._only(table)
        return only.curves(table, start, end) if only else pack(TABLES[table], self.rows(table, start, end))

    def _behind(self, table: str) -> list[Source]:
        only = self._only(table)
        return [only] if only else [self.base, self.other]

    def span(self, table: str) -> tuple[float, float] | None:
        times = [time for source in self._behind(table) for time in source.span(table) or ()]
        return (min(times), max(times)) if times else None

    def stages(self, table: str) -> set[str]:
        return {stage for source in self._behind(table) for stage in source.stages(table)}

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        return pd.concat(source.outline(table, under_minutes) for source in self._behind(table)).drop_duplicates()

    def for_resources(self, names: Collection[str]) -> Source:
        return self


def with_rows(table: str, rows: pd.DataFrame, added: pd.DataFrame | dict[str, object]) -> pd.DataFrame:
    return pd.concat([rows, TABLES[table].canonical(added)], ignore_index=True)
