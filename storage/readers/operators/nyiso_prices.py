"""NYISO's locational prices (LBMP), for zones or generator buses, by the hour or by five minutes."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import DAY_AHEAD, REAL_TIME, SYSTEM
from engine.market.time_axis import HOUR
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.name_matching import squashed
from storage.readers.operators.common import NYISO, Published, header_row, sheet_under
from storage.readers.operators.nyiso_stamps import CLOCK, LONGEST_SPAN, NAME_HEADER, STAMP, STEP, instants
from storage.readers.rows import Rows
from storage.readers.values.fields import Fields
from storage.readers.values.off_grid import covered_means

_PRICE, _POINT = "LBMP ($/MWHr)", "PTID"
_PARTS = _LOSSES, _CONGESTION = "Marginal Cost Losses ($/MWHr)", "Marginal Cost Congestion ($/MWHr)"
_CUT_SHORT = "Marginal Cost Congestion ($/MWH"
"""The header of the congestion in files from before July 2016."""
_STAGE_WORDS = {DAY_AHEAD: ("damlbmp", "dayahead"), REAL_TIME: ("rtlbmp", "realtime")}
_HEADERS = {"time": STAMP, "location": NAME_HEADER, "price": _PRICE}
_ADVISORY_STEP = 900


@dataclass(frozen=True)
class Prices(Published):
    file_name: str
    format, operator = "NYISO price report", NYISO

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        parts = [header for header in (*_PARTS, _CUT_SHORT) if header in self.sheet.columns][: len(_PARTS)]
        fields = Fields(self.sheet, [_PRICE, *parts], report, order="month")
        location = _locations(fields)
        time, price = instants(fields, location, self.file_name), fields.numbers(_PRICE)
        if not (by_dispatch := self._is_by_dispatch(np.unique(time))):
            fields.refuse(time % HOUR > 0, STAMP, "is not on the hour, as the rest of this report is. Correct it.")
        components = [fields.numbers(header) for header in parts]
        if not fields.sound:
            return []
        tick()
        self.note_zone(settings, report)
        fields.note_each(np.isnan(price), f"an empty {_PRICE} gives no price")
        frame = pd.DataFrame({"time": time, "location": location, "price": price})
        if by_dispatch:
            report.note(
                "Each of NYISO's five-minute prices holds from the stamp before it to its own. Those off the grid are "
                "weighted by how long they held."
            )
            frame = _spans(frame, fields)
        local = self._prices(frame)
        if len(parts) < len(_PARTS) or _LOSSES not in parts:
            fields.note("without both the losses and the congestion there is no system price to check a run against.")
            return [local]
        report.note(
            "NYISO publishes no system price. The price of energy at its reference bus stands for one: LBMP less "
            "losses plus congestion, to the cent. Only a run of the same stage is compared with it."
        )
        # NYISO signs congestion so that it is subtracted. Each part is rounded, so locations differ by a cent.
        energy = frame.assign(price=(price - components[0] + components[1]).round(2)[frame.index])
        energy = energy.dropna(subset="price")
        middle = energy.groupby("time")["price"].transform("quantile", 0.5, interpolation="lower")
        system = self._prices(energy.assign(location=SYSTEM, price=middle).drop_duplicates("time"))
        return [local, replace(system, second_hand=bool(re.search("[_ -]gen", self.file_name)))]

    def _is_by_dispatch(self, stamps: Floats) -> bool:
        if re.search("damlbmp|dayahead|rtlbmp", squashed(self.file_name)):
            return False
        if len(stamps) == 1 and re.search("realtime_(zone|gen)", self.file_name):
            return True
        return bool(np.mean(stamps % HOUR > 0) >= 0.5)

    def _prices(self, frame: pd.DataFrame) -> Rows:
        if "end" in frame:
            means = covered_means(frame, "location", "price", STEP)
            return self.rows("prices", means.assign(stage=REAL_TIME), _HEADERS)
        if not self._named_stage:
            raise Refusal(
                f"{self.sheet.place}: nothing says whether its prices are day-ahead or real-time. "
                "Put damlbmp or rtlbmp in the file's name, as NYISO does."
            )
        return self.rows("prices", frame.dropna(subset="price").assign(stage=self._named_stage), _HEADERS)

    @property
    def _named_stage(self) -> str:
        """Both markets' files have the same columns."""
        name = squashed(self.file_name)
        return next((stage for stage, words in _STAGE_WORDS.items() if any(word in name for word in words)), "")


def _locations(fields: Fields) -> "pd.Categorical[str]":
    """Buses that share a name are told apart by their PTID."""
    fields.require(NAME_HEADER)
    names, cells = fields.text(NAME_HEADER), fields.sheet.columns.get(_POINT)
    if cells is None:
        return names
    at_once = pd.Series(cells.codes).groupby([names.codes, fields.sheet.columns[STAMP].codes]).transform("nunique")
    shared = np.isin(names.codes, names.codes[at_once.to_numpy() > 1])
    if shared.any():
        fields.numbers(_POINT)
    plain = np.asarray(names, dtype=object)
    return pd.Categorical(np.where(shared, plain + " " + cells.values[cells.codes], plain)) if shared.any() else names


def _spans(prices: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    prices = prices.drop_duplicates().sort_values(["location", "time"], kind="stable")
    fields.note_each(
        prices.duplicated(["location", "time"]),
        "where a location has two prices at one time, as when a spreadsheet drops the seconds, the earlier row holds",
    )
    end = prices["time"].to_numpy()
    length = prices.groupby("location", observed=True)["time"].diff().to_numpy()
    start = np.where(length <= LONGEST_SPAN, end - length, (np.ceil(end / STEP) - 1) * STEP)
    # Today's file goes on past the last dispatch, with the look-ahead's forecasts for each quarter-hour.
    last = end[(end % _ADVISORY_STEP > 0) | ~(length >= _ADVISORY_STEP)].max()
    if (end % _ADVISORY_STEP == 0).all() and (length >= _ADVISORY_STEP).any():
        raise Refusal(
            f"{fields.sheet.place} has stamps only on the quarter-hours, as the look-ahead's forecasts do. "
            "Import the five-minute or the hourly prices."
        )
    fields.note_each(end > last, "the forecasts for quarter-hours after the last dispatch were left out")
    return prices.assign(start=start, end=end).take(np.flatnonzero((end <= last) & (start < end)))


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Prices | None:
    needed, optional = (STAMP, NAME_HEADER, _PRICE), (CLOCK, _POINT, *_PARTS, _CUT_SHORT)
    header = header_row(grid, *needed)
    return None if header is None else Prices(sheet_under(grid, header, needed, optional, report), grid.name)
