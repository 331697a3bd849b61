"""Alberta's merit order: a row for each block of each asset's offer in each hour.

The operator's own report says who controls each block. Extracts of it may have the pool price and the fuel instead.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.formatting import listed
from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, Column
from storage.readers.cells import CellGrid, Cells
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import ALBERTA, Published, header_row, sheet_under, with_empty
from storage.readers.rows import Rows
from storage.readers.values.datetimes import Order
from storage.readers.values.fields import AMOUNT, Fields, read_text

_NEEDED = "date", "he", "asset_id", "block_number", "price", "available_mw", "dispatched_mw"
_DAY, _HOUR, _ASSET, _BLOCK, _PRICE, _AVAILABLE, _DISPATCHED = _NEEDED
_OPTIONAL = "pool_price", "Capacity", "Plant_Fuel", "Plant_Type", "import_export", "Offer Control"
_POOL_PRICE, _CAPACITY, _FUEL, _TYPE, _TRADE, _CONTROL = _OPTIONAL
_HEADERS = {"resource": _ASSET, "time": _HOUR, "participant": _CONTROL}
_AND = "; "


@dataclass(frozen=True)
class MeritOrder(Published):
    order: Order
    format, operator = "Alberta merit order", ALBERTA

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, [_PRICE, _AVAILABLE, _DISPATCHED, _POOL_PRICE, _CAPACITY], report, self.order)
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
        fields.note_each(
            blocks["export"],
            "exports, which buy, were left out, with their controllers. Demand includes what they take",
        )
        blocks = _by_controller(blocks[~blocks["export"]], report)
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
        capacity = np.fmax(assets["capacity"], assets["available_mw"])
        return [
            replace(offers, frame=offers.frame.assign(piece=0)),
            availability,
            self.rows("schedules", assets.assign(stage=REAL_TIME), _HEADERS | {"mw": _DISPATCHED}),
            self.rows("demand", demand, _HEADERS | {"mw": _DISPATCHED}),
            self.rows("prices", pool.assign(stage=REAL_TIME), _HEADERS | {"price": _POOL_PRICE}),
            self.sightings(assets.assign(capacity_mw=capacity), _HEADERS),
        ]

    def _blocks(self, fields: Fields) -> pd.DataFrame:
        fields.require(*_NEEDED[2:])
        blocks = pd.DataFrame({"resource": fields.text(_ASSET), "block": fields.numbers(_BLOCK, AMOUNT)})
        blocks["time"] = self.hours_ending(fields, _DAY, _HOUR, blocks)
        cause = "comes twice for this asset and hour, and would be counted twice. Delete one of the rows."
        fields.refuse(blocks.duplicated().to_numpy() & fields.sound, _BLOCK, cause)
        trade = np.asarray(fields.text(_TRADE, Column("trade", "text", choices=("I", "E"))).astype(object))
        return blocks.assign(
            day=fields.dates(_DAY),
            export=trade == "E",
            participant=fields.each(_CONTROL, fields.distinct(_CONTROL, _controllers, "")),
            price=fields.numbers(_PRICE),
            available=fields.numbers(_AVAILABLE, AMOUNT),
            dispatched=fields.numbers(_DISPATCHED, AMOUNT),
            pool_price=fields.numbers(_POOL_PRICE),
            capacity=fields.numbers(_CAPACITY, AMOUNT),
            fuel=np.where(trade == "I", "", np.asarray(fields.text(_FUEL, Column("fuel", "text")))),
            technology=np.where(trade == "I", "", np.asarray(fields.text(_TYPE))),
            kind=np.where(trade == "I", "import", "generator"),
        )


def _controllers(cell: str) -> str:
    """The same firms make the same participant, in whatever order a cell names them."""
    firms = (read_text(firm, Column("participant", "text")) for firm in re.split(r"[;|\r\n]", cell) if firm.strip())
    return _AND.join(sorted(set(firms)))


def _by_controller(blocks: pd.DataFrame, report: ImportDiagnostics) -> pd.DataFrame:
    """An asset whose blocks have different controllers on one day is that day a resource for each."""
    asset, named = blocks["resource"].astype("str"), blocks["participant"].astype("str")
    shared = named.groupby([asset, blocks["day"]], observed=True).transform("nunique") > 1
    if shared.any():
        report.note(
            "An asset whose blocks have different controllers was split into a resource for each, named as in "
            f"ASSET (controller), so that a portfolio holds only its own blocks: {listed(sorted(set(asset[shared])))}."
        )
    if joint := sorted(name for name in named.unique() if _AND in name):
        report.note(
            "Firms that control a block together are a participant of their own, and its MW are in neither firm's "
            f"portfolio until you give it one of them as its parent: {listed(joint)}."
        )
    own = asset.mask(shared & (named != ""), asset + " (" + named + ")")
    return blocks.assign(resource=own, capacity=blocks["capacity"].mask(shared))


def recognise(grid: CellGrid, report: ImportDiagnostics) -> MeritOrder | None:
    header = header_row(grid, _HOUR, _ASSET, _BLOCK)
    if header is None:
        return None
    sheet = sheet_under(grid, header, _NEEDED, _OPTIONAL, report)
    optional = {name: cells for name, cells in with_empty(sheet, _OPTIONAL).columns.items() if name in _OPTIONAL}
    blanked = {
        name: Cells(each.codes, np.where(each.values == "NA", "", each.values)) for name, each in optional.items()
    }
    as_published = header_row(grid, "Effective Date/Time") == header or _CONTROL in sheet.columns
    return MeritOrder(replace(sheet, columns=sheet.columns | blanked), "month" if as_published else "")
