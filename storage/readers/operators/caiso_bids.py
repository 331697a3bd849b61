"""CAISO's masked public bids: a row for each point of a curve, or for a self-schedule, over one or more hours."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.arrays import Bools, ragged
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME, Column
from engine.market.time_axis import HOUR
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.operators.common import CAISO, header_row, masked_ids, sheet_under
from storage.readers.operators.offer_curves import Curves, PointOffers, whole_hours
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields

_LABELS = "RESOURCEBID_SEQ", "SCHEDULINGCOORDINATOR_SEQ", "MARKET_RUN_ID", "RESOURCE_TYPE", "MARKETPRODUCTTYPE"
_RESOURCE, _COORDINATOR, _MARKET, _TYPE, _PRODUCT = _LABELS
_MW, _PRICE, _SELF = _NUMBERS = "SCH_BID_XAXISDATA", "SCH_BID_Y1AXISDATA", "SELFSCHEDMW"
_CURVE_SPAN = "SCH_BID_TIMEINTERVALSTART_GMT", "SCH_BID_TIMEINTERVALSTOP_GMT"
_SELF_SPAN = "TIMEINTERVALSTART_GMT", "TIMEINTERVALEND_GMT"
_STAGES = {"DAM": DAY_AHEAD, "RTM": REAL_TIME}
_HEADERS = {"resource": _RESOURCE, "participant": _COORDINATOR, "time": _CURVE_SPAN[0], "price": _PRICE, "mw": _MW}
_HOURS = ["resource", "stage", "time"]


class Bids(PointOffers):
    format, operator = "CAISO public bid report", CAISO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        fields = Fields(self.sheet, _NUMBERS, report, "month")
        fields.require(_RESOURCE, _MARKET)
        prices, tops = fields.pairs([(_PRICE, _MW)])
        bids = pd.DataFrame(
            {
                "resource": masked_ids(fields, _RESOURCE),
                "participant": masked_ids(fields, _COORDINATOR),
                "stage": fields.text(_MARKET, Column("market", "text", choices=tuple(_STAGES))).rename_categories(
                    _STAGES
                ),
                "price": prices[:, 0],
                "mw": tops[:, 0],
                "must_run_mw": fields.numbers(_SELF),
            }
        )
        used = _is(fields, _TYPE, "GENERATOR") & _is(fields, _PRODUCT, "EN")
        points = _by_hour(bids, fields, used & fields.filled(_MW), _CURVE_SPAN)
        fixed = _by_hour(bids, fields, used & fields.filled(_SELF), _SELF_SPAN)
        if not fields.sound:
            return []
        tick()
        self.note_zone(settings, report)
        report.note(
            "Each of CAISO's prices holds from its MW to the next point's, and the first from 0 MW. Self-schedules "
            "take any price, and a resource belongs to its scheduling coordinator. Charging, below 0 MW, was left out."
        )
        fields.note_each(~used, "the bids of loads and interties, and those for reserves, were left out")
        points = points.drop_duplicates([*_HOURS, "mw", "price"]).sort_values([*_HOURS, "mw", "price"])
        fixed["must_run_mw"] = fixed.groupby(_HOURS, observed=True)["must_run_mw"].transform("sum")
        both = pd.concat([points.assign(must_run_mw=np.nan), fixed])
        if both.empty:
            return []
        by_hour = both.groupby(_HOURS, observed=True, sort=False)
        units = both.assign(must_run_mw=by_hour["must_run_mw"].transform("max").to_numpy()).drop_duplicates(_HOURS)
        curve, place = (each.to_numpy()[: len(points)] for each in (by_hour.ngroup(), by_hour.cumcount()))
        prices, tops = np.full((2, len(units), place.max(initial=0) + 1), np.nan)
        tops[curve, place] = points["mw"]
        prices[curve, place] = np.where(place > 0, np.roll(points["price"], 1), points["price"])
        curves = Curves(prices, tops, np.zeros(len(units), dtype=bool))
        most = np.fmax(curves.reach, units["must_run_mw"].to_numpy())
        return self.tables(units.assign(available_mw=most), curves.extended(most), settings, _HEADERS)


def _is(fields: Fields, header: str, word: str) -> Bools:
    return fields.each(header, fields.distinct(header, str.upper, "") == word)


def _by_hour(bids: pd.DataFrame, fields: Fields, wanted: Bools, span: tuple[str, str]) -> pd.DataFrame:
    fields.require(*span, where=wanted)
    start, end = (whole_hours(fields, header, "UTC") for header in span)
    hours = (end - start) / HOUR
    odd = (hours < 1) | (hours > 25)
    fields.refuse(wanted & odd, span[1], "is not 1 to 25 hours after the bid's start. Correct one of them.")
    row, later = ragged(np.where(wanted & ~odd, np.nan_to_num(hours), 0).astype(np.int64))
    return bids.take(row).assign(time=start[row] + later * HOUR)


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Bids | None:
    header = header_row(grid, _RESOURCE, _MW)
    needed = *_LABELS, *_NUMBERS, *_CURVE_SPAN, *_SELF_SPAN
    return None if header is None else Bids(sheet_under(grid, header, needed, (), report))
