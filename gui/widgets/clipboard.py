"""Copying rows so that a spreadsheet takes them as cells."""

import pandas as pd
from PySide6.QtGui import QGuiApplication


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell


def copy_rows(rows: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula is marked as text."""
    safe = rows.map(_as_text).rename(columns=lambda name: str(_as_text(name)))
    QGuiApplication.clipboard().setText(safe.to_csv(sep="\t", index=False, lineterminator="\n", float_format="%.12g"))
