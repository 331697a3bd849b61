"""A workbook being written: its look, its printed pages, and cells that hold exactly what they are given."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from engine import VERSION
from engine.currency import Currency
from engine.market.settings import Settings
from storage.exports.figures import Range
from storage.exports.formulas.terms import Term

INK, MUTED, RULE, WARNING = "#1F3A5F", "#5F6B7A", "#D9DEE5", "#FFF2CC"
LINE_POINTS = 13.5
DATE, TIME = "yyyy-mm-dd", "yyyy-mm-dd hh:mm"
WHOLE = "#,##0"
SYNTHETIC = "Synthetic market"

_TYPE = {"font_name": "Arial", "font_size": 10}
_LONGEST_TEXT, LONGEST_FORMULA = 32_767, 8_192
"""Excel's limits. It calls a workbook with a longer formula damaged."""
_LONGEST_PAGE_HEADING = 80


def money_format(currency: Currency, decimals: int, scale: str = "") -> str:
    """`scale` is the format's ending, such as `,," million"`."""
    figure = '"{}"{}{}'.format(currency.prefix.replace('"', ""), f"{WHOLE}.{'0' * decimals}".rstrip("."), scale)
    return f"{figure};-{figure}"


class Book:
    """Each sheet's rows must be written from the top down, because they go to disk as they are finished."""

    def __init__(self, workbook: Workbook, settings: Settings, name: str, run: str) -> None:
        self._workbook, self.settings = workbook, settings
        self._name, self._run = name, run
        self._styles: dict[tuple[tuple[str, Any], ...], Format] = {}
        self.currency = settings.money
        self.money = money_format(self.currency, 2)

    def style(self, **properties: Any) -> Format:
        key = tuple(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self._workbook.add_format({"valign": "top", **properties})
        return self._styles[key]

    def chart(self, kind: str, stacked: bool = False) -> Any:
        return self._workbook.add_chart({"type": kind} | ({"subtype": "stacked"} if stacked else {}))

    def sheet(self, title: str, landscape: bool) -> Worksheet:
        sheet = self._workbook.add_worksheet(title)
        sheet.hide_gridlines(2)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        if landscape:
            sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(left=0.5, right=0.5, top=0.8, bottom=0.7)
        label = SYNTHETIC if self.settings.synthetic else ""
        sheet.set_header(f"&L{_printed(self._name)}&C&B&A&R{_printed(label)}", {"scale_with_doc": False})
        sheet.set_footer(f"&L{_printed(self._run)}&R&8Page &P of &N", {"scale_with_doc": False})
        return sheet


@contextmanager
def new_book(path: Path, settings: Settings, name: str, run: str) -> Iterator[Book]:
    """`name` and `run` head and foot each printed page. The rows wait beside `path`, and so go when its folder does."""
    with TemporaryDirectory(dir=path.parent) as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True, "default_format_properties": _TYPE}
        workbook = Workbook(path, options)
        workbook.set_properties({"title": name, "subject": run, "comments": f"Written by Offerlens {VERSION}"})
        try:
            yield Book(workbook, settings, name, run)
            workbook.close()
        except FileCreateError as fault:
            raise fault.args[0] from None
        finally:
            # Windows cannot delete the rows of an abandoned workbook while they are open.
            for sheet in workbook.worksheets():
                sheet.row_data_fh.close()


def put(sheet: Worksheet, row: int, column: int, value: object, style: Format) -> None:
    """Text is never taken for a formula, a link or a number, and a missing figure leaves the cell empty."""
    if isinstance(value, str):
        if len(value) > _LONGEST_TEXT:
            value = value[: _LONGEST_TEXT - 1] + "…"
        if value.startswith("<r>") and value.endswith("</r>"):
            # XlsxWriter would pass this on as its own mark-up, unescaped.
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], style)
        elif value:
            sheet.write_string(row, column, value, style)
        else:
            sheet.write_blank(row, column, None, style)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif isinstance(value, float) and math.isinf(value):
        sheet.write_string(row, column, "∞" if value > 0 else "−∞", style)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    elif isinstance(value, Term):
        text = "=" + value.text.replace(f"'{sheet.name}'!", "")
        result = value.value if isinstance(value.value, str) else _stored(value.value)
        if len(text) > LONGEST_FORMULA:
            put(sheet, row, column, result, style)
        else:
            sheet.write_formula(row, column, text, style, result)
    elif isinstance(value, Range):
        sheet.write_string(row, column, str(value), style)
    else:
        sheet.write_blank(row, column, None, style)


def _stored(result: float) -> float | str:
    return float(result) if math.isfinite(result) else "#N/A"


@lru_cache(maxsize=4096)
def lines(text: str, width: float) -> int:
    """How many lines a text takes in a cell. Not every spreadsheet makes a row grow to fit, and none a merged one."""
    if len(text) <= width and "\n" not in text:
        return 1
    return sum(max(1, len(textwrap.wrap(paragraph, int(width)))) for paragraph in text.split("\n"))


def _printed(text: str) -> str:
    """In a page's heading an ampersand starts a code, and a digit would run on from the code for the type's size."""
    return "&8 " + text[:_LONGEST_PAGE_HEADING].replace("&", "&&")
