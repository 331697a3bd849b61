"""How a table's columns look in a workbook: heading, unit, number format and width."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.market.clock import local_times
from engine.results import NUMERIC_KINDS
from storage.exports.book import DATE, TIME, WHOLE, Book
from storage.exports.contents import Listing
from storage.presentation import words

_DECIMALS = {"mw": 1, "price": 2, "money": 2, "percent": 1, "count": 0}
_WIDEST_NAME, _WIDEST_PROSE = 34, 66
"""In characters. A SHA-256 fits in the second."""
_SHORTEST_PROSE = 64
_FILTER_BUTTON = 3
_LEFT: dict[str, Any] = {"align": "left", "indent": 1}
"""Indented, so as not to run on from the figure before it."""


@dataclass(frozen=True)
class Column:
    heading: str
    values: "pd.Series[Any]"
    width: float
    style: dict[str, Any]


def columns_of(listing: Listing, book: Book, clocks_change: bool) -> list[Column]:
    """A spreadsheet's times have no zone, so where the clocks change each is followed by its offset."""
    columns = []
    for name in listing.rows.columns:
        values, kind = listing.rows[name], listing.kinds.get(name, "text")
        if kind == "time":
            clock, offsets = _on_the_clock(values, book.settings.timezone)
            columns.append(_column(words(name), clock, 17, num_format=TIME, **_LEFT))
            if (clocks_change and name != "added") or offsets.nunique() > 1:
                columns.append(_column(f"{words(name)}: UTC offset", offsets, 7, num_format="+0.0#;-0.0#;0"))
        elif kind == "date":
            days = values.map(lambda day: date.fromisoformat(day) if day else None)
            columns.append(_column(words(name), days, 12, num_format=DATE, **_LEFT))
        elif kind == "flag":
            columns.append(_column(words(name), values.map({True: "Yes", False: "No"}), 4, **_LEFT))
        elif kind in NUMERIC_KINDS:
            columns.append(_figures(name, values.astype(float), kind, book))
        else:
            columns.append(_texts(name, values, kind))
    return columns


def _column(heading: str, values: "pd.Series[Any]", longest: float, **style: Any) -> Column:
    """Wide enough for its values, and for its heading on three lines beside the filter's button."""
    for_heading = max(*map(len, heading.split()), len(heading) / 2.4) + _FILTER_BUTTON
    return Column(heading, values, max(longest + 1, for_heading), {"align": "right"} | style)


def _on_the_clock(instants: "pd.Series[float]", timezone: str) -> tuple["pd.Series[Any]", "pd.Series[float]"]:
    """Local times as a spreadsheet's serial days, and their offsets in hours."""
    local = pd.Series(local_times(instants, timezone).tz_localize(None), instants.index)
    seconds = (local - pd.Timestamp("1970-01-01")).dt.total_seconds()
    return (local - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), ((seconds - instants) / 3600).round(2)


def _figures(name: str, values: "pd.Series[float]", kind: str, book: Book) -> Column:
    sizes = values[np.isfinite(values)].abs()
    small = bool(len(sizes)) and sizes.max() < 10
    decimals = _DECIMALS.get(kind, 3 if small else 2)
    unit = {"price": f" ({book.currency}/MWh)", "money": f" ({book.currency})", "percent": " (%)"}.get(kind, "")
    number_format = book.money if kind in ("price", "money") else f"{WHOLE}.{'0' * decimals}".rstrip(".")
    longest = len(f"-${sizes.max() if len(sizes) else 0:,.{decimals}f}")
    return _column(words(name) + unit, values, longest, num_format=number_format)


def _texts(name: str, values: "pd.Series[Any]", kind: str) -> Column:
    longest = max((len(str(value)) for value in values.unique()), default=0)
    widest = _WIDEST_PROSE if longest >= _SHORTEST_PROSE else _WIDEST_NAME
    # The prefix keeps `=1+1` text when its cell is edited.
    style = {"align": "right"} if kind == "any" else _LEFT | {"quote_prefix": True}
    return _column(words(name), values, min(longest, widest) + 2, text_wrap=True, **style)
