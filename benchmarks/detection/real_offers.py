"""A real case as a market to plant in: one price, dated hourly offers and no clock change, as Colombia's has."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.detection.clearing import Book, Market
from benchmarks.detection.planting import REAL
from engine.arrays import Bools, Ints
from engine.errors import Refusal
from engine.market.tables import TABLES, Tables
from engine.market.time_axis import HOUR, day_start
from storage.db.case import Case

_NEEDED = "resources", "offers", "demand", "prices"
_UNMODELLED = "schedules", "availability", "branches", "links"


@dataclass(frozen=True)
class RealCase:
    tables: Tables
    market: Market
    offer_cells: tuple[Ints, Ints, Ints]
    """Each offer row's hour, unit and lamination."""

    def with_offers_of(self, planted: Market) -> Tables:
        """Each published price moves by as much as the merit order's, so the real market's own noise stays in it."""
        offers, prices = self.tables["offers"], self.tables["prices"]
        rise = pd.Series(planted.cleared.price - self.market.cleared.price)
        moved = prices["price"] + ((prices["time"] - planted.start) // HOUR).map(rise).fillna(0)
        changed = {"offers": offers.assign(price=planted.book.price[self.offer_cells])}
        return self.tables | changed | {"prices": prices.assign(price=moved)}

    @property
    def offering(self) -> Bools:
        return self.market.book.mw[..., -1] > 0


def read(path: Path, first: date) -> RealCase:
    """The days before `first` are history."""
    with Case.open(path) as case:
        snapshot, settings = case.snapshot(), case.settings()
        tables = {name: rows for name in TABLES if len(rows := snapshot.rows(name))}
    if any(name not in tables for name in _NEEDED) or any(name in tables for name in _UNMODELLED):
        raise Refusal(f"To plant in {path}, it must have {', '.join(_NEEDED)}, and none of {', '.join(_UNMODELLED)}.")
    offers, demand = tables["offers"], tables["demand"].groupby("time")["mw"].sum()
    start, hours = int(demand.index[0]), len(demand)
    history, rest = divmod(day_start(first, settings.timezone) - start, 24 * HOUR)
    whole = hours % 24 == rest == 0 and (np.diff(demand.index) == HOUR).all() and 0 < history < hours // 24
    if not whole or not (offers["time"].isin(demand.index) & (offers["minutes"] == 60)).all():
        raise Refusal(f"To plant in {path}, it must have hourly offers and demand for whole days around {first}.")

    units = tables["resources"].drop_duplicates("resource", keep="last")[["resource", "participant", "capacity_mw"]]
    units = units.astype({"resource": str, "participant": str}).reset_index(drop=True)
    hour = ((offers["time"] - start) // HOUR).to_numpy(dtype=int)
    unit = pd.Index(units["resource"]).get_indexer(offers["resource"])
    cells = hour, unit, offers.groupby([hour, unit]).cumcount().to_numpy()
    price, mw = np.zeros((2, hours, len(units), cells[2].max() + 1))
    price[cells], mw[cells] = offers["price"], offers["mw"]
    mw, nothing = np.maximum.accumulate(mw, axis=2), np.zeros((hours, len(units)))
    book = Book(price, mw, mw[..., -1], nothing + 1, nothing, nothing, nothing)
    units, no_pocket = units.assign(technology=REAL, in_pocket=False), np.zeros(hours)
    market = Market(
        start, 1, history, units, demand.to_numpy(), no_pocket, no_pocket, nothing, settings.price_cap, book
    )
    return RealCase(tables, market, cells)
