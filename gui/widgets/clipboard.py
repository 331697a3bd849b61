"""Copying rows so that a spreadsheet takes them as cells."""

import pandas as pd
from PySide6.QtGui import QGuiApplication

from storage.exports.csv_file import inert


def copy_rows(rows: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula is marked as text."""
    safe = rows.apply(lambda cells: cells if pd.api.types.is_numeric_dtype(cells) else inert(cells))
    text = safe.to_csv(sep="\t", index=False, lineterminator="\n", float_format="%.12g")
    QGuiApplication.clipboard().setText(text)
