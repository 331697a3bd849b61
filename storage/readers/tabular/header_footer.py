"""The rows round a table's data that are no data: units under the header, and a total or a code fence at the foot."""

import math
import re
from itertools import islice, zip_longest

import numpy as np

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
_TRAILER = re.compile(
    r"\W*(end of (report|file|data)|(data )?(source|note)s? ?:|copyright"
    r"|(generated|created) (at|on|by)|[\d,]+ (row|line|record)s?\b)|©",
    re.IGNORECASE,
)
OTHER_SCALE = re.compile(r"(?<![a-z])([kg]wh?|cents?)(?![a-z])|¢", re.IGNORECASE)
"""Units that are not MW or dollars."""
TOTAL = re.compile(r"((grand )?totals?|sum|average|mean):?", re.IGNORECASE)


def joined(upper: list[str], lower: list[str]) -> list[str]:
    """Names that take two rows. An upper one that spans several columns stands only over the first of them."""
    names, over = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        over = top or (over if bottom else "")
        names.append(f"{over} {bottom}".strip())
    return names


def names_in(grid: CellGrid, header: int) -> list[str]:
    below = grid.filled_rows[np.searchsorted(grid.filled_rows, header, "right") :]
    two = grid.choices.second_header == "join" and len(below)
    return joined(grid.row(header), grid.row(below[0])) if two else grid.row(header)


def rows_below(grid: CellGrid, header: int) -> Ints:
    rows: Ints = grid.filled_rows[grid.filled_rows > header]
    fenced = len(rows) > 0 and _filled(grid, rows[-1]) == ["```"]
    return rows[: max(len(rows) - fenced - grid.choices.trailer_rows, 0)]


def tagged_rows(grid: CellGrid, header: int) -> Ints | None:
    """The rows tagged D, in a report with a column that tags each row as a comment, a header, data or the trailer."""
    rows = rows_below(grid, header)
    tags = next((cells for cells in grid.columns if cells[header].upper() == "H"), grid.columns[0])
    seen = set(tags.take(rows).values) if tags[header].upper() in ("H", "I") else set()
    if "D" not in seen:
        return None
    # Someone may have added a row of units or of totals, with no tag.
    for row in rows[~np.isin(tags.values, list("CHIDT"))[tags.codes[rows]]]:
        if not (any(map(TOTAL.fullmatch, grid.row(row))) or all(map(_UNIT.fullmatch, _filled(grid, row)))):
            return None
    data: Ints = rows[(tags.values == "D")[tags.codes[rows]]]
    for row in rows[np.isin(tags.values, ("H", "I"))[tags.codes[rows]] & (rows > data[0])]:
        if grid.row(row) not in (grid.row(above) for above in range(header, data[0])):
            raise Refusal(f"{grid.place}, row {grid.lines[row]}: another table starts here. Give each its own file.")
    trailers = [cell for row in rows[(tags.values == "T")[tags.codes[rows]]] for cell in grid.row(row)]
    counts = [int(count[1]) for text in trailers if (count := re.fullmatch(r"(\d+) lines?", text))]
    if counts and sum(counts) != len(data):
        raise Refusal(
            f"{grid.place}, row {grid.lines[rows[-1]]}: the trailer counts {sum(counts):,} rows of data, and there are "
            f"{len(data):,}. Download the report again, or delete the trailer if you took rows out."
        )
    return data


def is_untagged_total(cells: list[str]) -> bool:
    """Among rows that are tagged, the label is enough."""
    labels = [text for cell in cells if (text := cell.strip()) and not readings(text)]
    return len(labels) == 1 and bool(TOTAL.fullmatch(labels[0]))


def data_rows(grid: CellGrid, header: int, report: ImportDiagnostics) -> Ints:
    if (tagged := tagged_rows(grid, header)) is not None:
        return tagged
    rows = _without_header(grid, header, rows_below(grid, header)[bool(grid.choices.second_header) :], report)
    while len(rows) > 1 and len(_filled(grid, header)) > 1 and _is_trailer(_filled(grid, rows[-1])):
        report.note(f"{grid.place}: the closing remark {quoted(_filled(grid, rows[-1])[0])} was skipped.")
        rows = rows[:-1]
    if len(rows) > 1 and _is_units(grid, rows[0]):
        report.note(f"{grid.place}: row {grid.lines[rows[0]]} holds units and was skipped.")
        rows = rows[1:]
    if len(rows) > 1 and _is_total(grid, rows[-1], rows[:-1]):
        report.note(f"{grid.place}: row {grid.lines[rows[-1]]} holds totals and was skipped.")
        rows = rows[:-1]
    return rows


def units_of(grid: CellGrid, header: int) -> dict[str, str]:
    """By heading, what a row of units under the header says."""
    for row in rows_below(grid, header)[:1]:
        if all(map(_UNIT.fullmatch, _filled(grid, row))):
            return dict(zip(grid.row(header), grid.row(row), strict=False))
    return {}


def _without_header(grid: CellGrid, header: int, rows: Ints, report: ImportDiagnostics) -> Ints:
    """Files that were joined end to end have it again, and so do some reports for each hour."""
    again = rows
    for cells, name in zip(grid.columns, grid.row(header), strict=False):
        again = again[(cells.values == name)[cells.codes[again]]] if len(again) else again
    if not len(again) or not grid.lines[header]:
        return rows
    report.note(f"{grid.place}: rows that repeat the header were skipped.")
    return np.setdiff1d(rows, again)


def _is_trailer(cells: list[str]) -> bool:
    return len(cells) == 1 and bool(_TRAILER.match(cells[0]))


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
