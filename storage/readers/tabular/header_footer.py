"""The rows round a table's data that are no data: units under the header, and a total or a code fence at the foot."""

import math
import re
from itertools import islice

from engine.arrays import Ints
from engine.errors import Refusal
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics, quoted
from storage.readers.values.numbers import readings

_UNIT = re.compile(
    r"[(\[]?(-+|–|[%#]|h(ours?|rs?)?|min(ute)?s?|text|string|number|date|time|[ymdh]{2,4}([-/.: T]+[ymdhs]{2,4})+"
    r"|mwh?|([$€£]|usd|cad|eur|gbp)( ?/ ?(mwh?|h|start|mmbtu|gj))?)[)\]]?",
    re.IGNORECASE,
)
OTHER_SCALE = re.compile(r"(?<![a-z])([kg]wh?|cents?)(?![a-z])|¢", re.IGNORECASE)
"""Units that are not MW or dollars."""
TOTAL = re.compile(r"((grand )?totals?|sum|average|mean):?", re.IGNORECASE)


def data_rows(grid: CellGrid, header: int, report: ImportDiagnostics) -> Ints:
    rows: Ints = grid.filled_rows[grid.filled_rows > header]
    if len(rows) and _filled(grid, rows[-1]) == ["```"]:
        rows = rows[:-1]
    if len(rows) > 1 and _is_units(grid, rows[0]):
        report.note(f"{grid.place}: row {grid.lines[rows[0]]} holds units and was skipped.")
        rows = rows[1:]
    if len(rows) > 1 and _is_total(grid, rows[-1], rows[:-1]):
        report.note(f"{grid.place}: row {grid.lines[rows[-1]]} holds totals and was skipped.")
        rows = rows[:-1]
    return rows


def starts_with_data(grid: CellGrid) -> bool:
    """Its first row has figures or dates, and in the very columns in which the second has them."""
    figures = [[bool(re.match(r"\W*\d", cell)) for cell in cells] for cells in islice(grid.head.values(), 2)]
    return len(figures) == 2 and any(figures[0]) and figures[0] == figures[1]


def _filled(grid: CellGrid, row: int) -> list[str]:
    return list(filter(None, grid.row(row)))


def _is_units(grid: CellGrid, row: int) -> bool:
    others = [cell for cell in _filled(grid, row) if not _UNIT.fullmatch(cell)]
    if others and all(OTHER_SCALE.search(cell) and len(cell) < 12 for cell in others):
        raise Refusal(
            f"{grid.place}, row {grid.lines[row]}: the unit {quoted(others[0])} is not taken, and nothing is "
            "converted. Give power in MW and prices for each MWh."
        )
    return not others


def _is_total(grid: CellGrid, row: int, above: Ints) -> bool:
    """A company may be called Total, so the word is not enough: it stands under dates, or its figures are the sums."""
    cells = {number: cell for number, cell in enumerate(grid.row(row)) if cell}
    labels = [number for number, cell in cells.items() if not readings(cell)]
    if len(labels) != 1 or not TOTAL.fullmatch(cells.pop(labels[0])):
        return False
    if re.match(r"\d{1,4}[-/.]\w{1,3}[-/.]\d", grid.columns[labels[0]][above[-1]]):
        return True
    lacks_a_cell = any(
        number not in (*cells, *labels) and column.filled[above].all() for number, column in enumerate(grid.columns)
    )
    return bool(cells) and (len(above) > 1 or lacks_a_cell) and all(_is_sum(grid, n, row, above) for n in cells)


def _is_sum(grid: CellGrid, column: int, row: int, above: Ints) -> bool:
    cells = grid.columns[column].take(above)
    numbers = [readings(text) for text in cells.values]
    for mark, total in readings(grid.columns[column][row]).items():
        distinct = [each.get(mark, 0.0) for each in numbers]
        if math.isclose(sum(distinct[code] for code in cells.codes), total, rel_tol=1e-9, abs_tol=0.0051):
            return True
    return False
