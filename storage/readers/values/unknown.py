"""Figures that are not yet known. They give no row: missing is not zero."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from engine.formatting import counted
from storage.readers.cells import Sheet
from storage.readers.diagnostics import ImportDiagnostics

_MARKS = ("-", "--", "–", "—", ".")


def emptied(sheet: Sheet, headers: Collection[str]) -> Sheet:
    """With an empty cell wherever these columns mark a figure as not yet known."""
    marks = {*_MARKS, *filter(None, sheet.choices.unknown.split("|"))}
    changed = {
        header: sheet.columns[header].changed(lambda text: "" if text in marks else text)
        for header in headers
        if not marks.isdisjoint(sheet.columns[header].values)
    }
    return replace(sheet, columns=sheet.columns | changed)


def known_rows(sheet: Sheet, headers: Collection[str], report: ImportDiagnostics) -> Sheet:
    """Without the rows that have a figure in none of these columns, and with a note of them."""
    sheet = emptied(sheet, headers)
    known = np.logical_or.reduce([sheet.columns[header].filled for header in headers])
    if known.all():
        return sheet
    report.note(
        f"{sheet.place}: a figure that is empty or not yet known gives no row ({counted(int((~known).sum()), 'row')})."
    )
    return sheet.take(np.flatnonzero(known))
