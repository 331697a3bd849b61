"""The four workbooks: offers, capacity, the pool price and demand. They count in kW and kWh, and a case in MW."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.errors import Refusal
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.joining.extracts import Extract
from storage.readers.operators.common import XM
from storage.readers.operators.xm.join import HOURS, join
from storage.readers.values.fields import AMOUNT, Fields

_STARTS = {
    "fecha": "day",
    "recurso": "resource",
    "codigo agente": "participant",
    "precio de oferta ideal": "price",
    "capacidad efectiva neta": "capacity",
    "tipo de generacion": "technology",
    "tipo generacion": "technology",
    "combustible": "fuel",
    "codigo comercializador": "retailer",
    "mercado": "segment",
}
"""For the first words of a header, what its column holds."""
_COLUMNS = {
    "offers": ["day", "resource", "price", "participant"],
    "capacity": ["day", "resource", "capacity", "participant", "technology", "fuel"],
    "demand": ["day", "retailer", *HOURS, "segment"],
    "pool price": ["day", *HOURS],
}
_OPTIONAL = {"participant", "technology", "fuel", "segment"}
_TITLES = {"demand": "demanda", "pool price": "bolsa"}
"""XM publishes many other hourly figures under the same headers."""


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    return " ".join(re.findall("[a-z0-9]+", letters))


def _meaning(header: str) -> str:
    return next((name for start, name in _STARTS.items() if _plain(header).startswith(start)), header)


def recognise(grid: CellGrid, report: ImportDiagnostics) -> Extract | None:
    header = next((row for row, cells in grid.head.items() if "fecha" in map(str.lower, cells)), None)
    if header is None:
        return None
    headers = {_meaning(name): name for name in reversed(grid.head[header])}
    table = next((name for name, columns in _COLUMNS.items() if set(columns) - _OPTIONAL <= set(headers)), None)
    if table is None:
        return None
    above = [cell for row, cells in grid.head.items() if row < header for cell in cells]
    title = _plain(" ".join([*above, grid.tab, grid.name]))
    by_subject = table == "pool price" and {"resource", "participant"} & set(headers)
    if _TITLES.get(table, "") not in title or by_subject or re.search(r"\b(internacional|tie|demanda real)\b", title):
        raise Refusal(
            f"{grid.place} has XM's hourly layout, but its title and name say neither Precio Bolsa Nacional nor "
            "Demanda Comercial. If it is one of those, put that in the file's name. Otherwise leave it out."
        )
    sheet = grid.sheet(header, grid.filled_rows[grid.filled_rows > header], report)
    if not len(sheet.lines):
        raise Refusal(f"{grid.place} has a header and no rows. Download it again, or leave it out.")
    numeric = [headers[name] for name in _COLUMNS[table] if name in (*HOURS, "price", "capacity")]
    rows = _parsed(Fields(sheet, numeric, report), _COLUMNS[table], headers, numeric)
    return Extract(grid.place, f"XM {table} workbook", XM, join, {table: rows})


def _parsed(fields: Fields, columns: Sequence[str], headers: dict[str, str], numeric: Sequence[str]) -> pd.DataFrame:
    fields.require(*(headers[name] for name in ("day", "resource") if name in columns))
    days = np.asarray(fields.dates(headers["day"]), dtype="datetime64[D]").astype(np.int64)
    rows = pd.DataFrame({"day": days, "line": fields.sheet.lines})
    for name in columns[1:]:
        if name not in headers:
            rows[name] = ""
        elif headers[name] not in numeric:
            rows[name] = fields.text(headers[name]).astype("str")
        else:
            rows[name] = fields.numbers(headers[name]) if name in HOURS else fields.numbers(headers[name], AMOUNT)
    return rows
