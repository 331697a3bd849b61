"""How a table's columns look in a workbook: heading, unit, number format and width."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.market.time_axis import local_times
from engine.results.tables import NUMERIC_KINDS
from storage.exports.formulas.terms import Term
from storage.exports.xlsx.book import DATE, TIME, WHOLE, Book, money_format
from storage.exports.xlsx.contents import Listing
from storage.text.labels import words

_DECIMALS = {"mw": 1, "percent": 1, "count": 0}
_WIDEST_NAME, _WIDEST_PROSE = 34, 66
"""In characters. A SHA-256 fits in the second."""
_SHORTEST_PROSE = 64
_FILTER_BUTTON = 3
_ROOM_TO_TYPE, _ROOM_TO_CHANGE = 16, 4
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
        heading = listing.headings.get(name) or words(name)
        if kind == "time":
            clock, offsets = _on_the_clock(values, book.settings.timezone)
            columns.append(_column(heading, clock, 17, num_format=TIME, **_LEFT))
            if (clocks_change and name != "added") or offsets.nunique() > 1:
                columns.append(_column(f"{heading}: UTC offset", offsets, 7, num_format="+0.0#;-0.0#;0"))
        elif kind == "date":
            days = values.map(lambda day: date.fromisoformat(day) if day else None)
            columns.append(_column(heading, days, 12, num_format=DATE, **_LEFT))
        elif kind == "flag":
            columns.append(_column(heading, values.map({True: "Yes", False: "No"}), 4, **_LEFT))
        elif kind in NUMERIC_KINDS:
            columns.append(_figures(heading, values, kind, book))
        else:
            columns.append(_texts(heading, values, kind, listing.form))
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


def _shown(cell: object) -> object:
    return cell.value if isinstance(cell, Term) else cell


def _figures(heading: str, values: "pd.Series[Any]", kind: str, book: Book) -> Column:
    """Among the figures of a column of objects there may be formulas, and words in place of a figure."""
    numbers, longest = values, 0
    if values.dtype == object:
        shown = values.map(_shown)
        numbers = pd.to_numeric(shown, errors="coerce")
        longest = max((len(str(cell)) for cell in shown[numbers.isna()].dropna().unique()), default=0)
    sizes = numbers[np.isfinite(numbers.astype(float))].abs()
    largest, sign = sizes.max() if len(sizes) else 0, book.currency.sign
    if kind in ("price", "money"):
        decimals = book.currency.decimals(largest)
        number_format = money_format(book.currency, decimals)
    else:
        decimals = _DECIMALS.get(kind, 3 if len(sizes) and largest < 10 else 2)
        number_format = f"{WHOLE}.{'0' * decimals}".rstrip(".")
    unit = {"price": f" ({sign}/MWh)", "money": f" ({sign})", "percent": " (%)"}.get(kind, "")
    # A currency's capitals are wider than digits.
    longest = max(longest, len(f"-{book.currency.prefix}{largest:,.{decimals}f}") + len(sign) // 2)
    return _column(heading + unit, values, longest, num_format=number_format)


def _texts(heading: str, values: "pd.Series[Any]", kind: str, form: bool) -> Column:
    longest = max(
        (len(str(_shown(value))) for value in (values if values.dtype == object else values.unique())), default=0
    )
    if form and kind != "any":
        # What is typed into these cells stays text too.
        room = _WIDEST_PROSE if longest >= _SHORTEST_PROSE or kind == "prose" else max(longest, _ROOM_TO_TYPE)
        return _column(heading, values, room + 2, text_wrap=True, num_format="@", **_LEFT)
    widest = _WIDEST_PROSE if longest >= _SHORTEST_PROSE else _WIDEST_NAME
    # The prefix keeps `=1+1` text when its cell is edited, and would do the same to a formula.
    computed = values.dtype == object and any(isinstance(value, Term) for value in values)
    style = {"align": "right"} if kind == "any" else _LEFT | {"quote_prefix": not computed}
    return _column(
        heading, values, min(longest, widest) + 2 + _ROOM_TO_CHANGE * computed, text_wrap=not computed, **style
    )
