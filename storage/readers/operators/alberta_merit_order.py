"""Alberta's merit order: a row for each block of each asset's offer in each hour, with the pool price."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, Column
from storage.readers.cells import CellGrid, Cells
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import ALBERTA, Published, header_row, ownerless, sheet_under
from storage.readers.rows import Rows
from storage.readers.values.fields import AMOUNT, Fields

_NEEDED = "date", "he", "asset_id", "block_number", "price", "available_mw", "dispatched_mw"
_DAY, _HOUR, _ASSET, _BLOCK, _PRICE, _AVAILABLE, _DISPATCHED = _NEEDED
_POOL_PRICE, _CAPACITY, _FUEL, _TRADE = _OPTIONAL = "pool_price", "Capacity", "Plant_Fuel", "import_export"
_HEADERS = {"resource": _ASSET, "time": _HOUR}


class MeritOrder(Published):
    format, operator = "Alberta merit order", ALBERTA

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [_PRICE, _AVAILABLE, _DISPATCHED, _POOL_PRICE, _CAPACITY], report)
        blocks = self._blocks(fields)
        if not fields.sound:
            return []
        tick()
        self.note_zone(settings, report)
        report.note(
            "Alberta's offers are each block's available_mw, and its schedules the dispatched_mw. Demand is the sum of "
            "the schedules, because the internal load includes load that the merit order does not serve. A merit order "
            "is one moment of its hour and the pool price the mean of the whole hour, so expect the two to differ."
        )
        blocks = blocks.sort_values(["resource", "time", "price", "block"])
        by_asset = blocks.groupby(["resource", "time"], observed=True)
        last = ~blocks.duplicated(["resource", "time"], keep="last")
        top = by_asset["available"].cumsum().round(6)
        # An asset with nothing available keeps one row, of 0 MW.
        offers = self.rows("offers", blocks.assign(mw=top)[(blocks["available"] > 0) | (last & (top == 0))], _HEADERS)
        assets = blocks.assign(available_mw=top, mw=by_asset["dispatched"].transform("sum").round(6))[last]
        availability = self.rows("availability", assets, _HEADERS)
        demand = assets.assign(mw=assets.groupby("time")["mw"].transform("sum").round(6)).drop_duplicates("time")
        pool = blocks[["time", "pool_price"]].dropna().drop_duplicates().rename(columns={"pool_price": "price"})
        capacity = np.fmax(assets["capacity"].to_numpy(), assets["available_mw"].to_numpy())
        return [
            replace(offers, frame=offers.frame.assign(piece=0)),
            availability,
            self.rows("schedules", assets.assign(stage=REAL_TIME), _HEADERS | {"mw": _DISPATCHED}),
            self.rows("demand", demand, _HEADERS | {"mw": _DISPATCHED}),
            self.rows("prices", pool.assign(stage=REAL_TIME), _HEADERS | {"price": _POOL_PRICE}),
            ownerless(availability, capacity, assets[["fuel", "kind"]]),
        ]

    def _blocks(self, fields: Fields) -> pd.DataFrame:
        fields.require(*_NEEDED[2:])
        blocks = pd.DataFrame({"resource": fields.text(_ASSET), "block": fields.numbers(_BLOCK, AMOUNT)})
        blocks["time"] = self.hours_ending(fields, _DAY, _HOUR, blocks)
        cause = "comes twice for this asset and hour, and would be counted twice. Delete one of the rows."
        fields.refuse(blocks.duplicated().to_numpy() & fields.sound, _BLOCK, cause)
        trade = np.asarray(fields.text(_TRADE, Column("trade", "text", choices=("I", "E"))).astype(object))
        cause = "marks an export, which buys. Delete the row: the dispatched total includes what is exported."
        fields.refuse(trade == "E", _TRADE, cause)
        return blocks.assign(
            price=fields.numbers(_PRICE),
            available=fields.numbers(_AVAILABLE, AMOUNT),
            dispatched=fields.numbers(_DISPATCHED, AMOUNT),
            pool_price=fields.numbers(_POOL_PRICE),
            capacity=fields.numbers(_CAPACITY, AMOUNT),
            fuel=np.where(trade == "I", "", np.asarray(fields.text(_FUEL, Column("fuel", "text")))),
            kind=np.where(trade == "I", "import", "generator"),
        )


def recognise(grid: CellGrid, report: ImportDiagnostics) -> MeritOrder | None:
    header = header_row(grid, _HOUR, _ASSET, _BLOCK)
    if header is None:
        return None
    sheet = sheet_under(grid, header, _NEEDED, _OPTIONAL, report)
    empty = Cells.of([""] * len(sheet.lines))
    optional = {name: sheet.columns.get(name, empty) for name in _OPTIONAL}
    blanked = {
        name: Cells(each.codes, np.where(each.values == "NA", "", each.values)) for name, each in optional.items()
    }
    return MeritOrder(replace(sheet, columns=sheet.columns | blanked))
