"""Blank input tables, to be filled in and imported."""

from pathlib import Path

import xlsxwriter

from engine.errors import Refusal
from engine.market.settings import KEYS
from engine.market.tables import TABLES, Column, Table
from storage.db.output_files import outputs
from storage.files.atomic import PRIVATE_FOLDER

_FORMATS = {"text": "@", "number": "General", "time": "yyyy-mm-dd hh:mm", "date": "yyyy-mm-dd"}
_KINDS = {
    "text": "Text.",
    "number": "A number.",
    "time": "The start of the period in the market's time zone, such as 2025-06-24 15:00.",
    "date": "A day, such as 2025-06-24.",
}


def files_of(out: Path) -> list[Path]:
    return [out] if _is_workbook(out) else [out / f"{name}.csv" for name in TABLES]


def _is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx"


def write(out: Path, force: bool = False) -> None:
    """A workbook with a sheet for each table, or a folder with a CSV file for each."""
    if not _is_workbook(out):
        if out.suffix and not out.is_dir():
            raise Refusal(f"{out} is neither an .xlsx file nor a folder. Give one of those.")
        try:
            out.mkdir(PRIVATE_FOLDER, exist_ok=True)
        except OSError as fault:
            raise Refusal(f"The folder {out} could not be made: {fault.strerror}. Choose another place.") from None
    with outputs(files_of(out), "a blank template", force) as scratches:
        if _is_workbook(out):
            _write_workbook(*scratches)
        else:
            for scratch, table in zip(scratches, TABLES.values(), strict=True):
                scratch.write_bytes(",".join(column.name for column in _in_order(table)).encode() + b"\r\n")


def _in_order(table: Table) -> list[Column]:
    return sorted(table.columns, key=lambda column: not column.required)


def _write_workbook(path: Path) -> None:
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
        heads = {bold: book.add_format({"bold": bold, "bottom": 1}) for bold in (True, False)}
        for table in TABLES.values():
            sheet = book.add_worksheet(table.name)
            sheet.freeze_panes(1, 0)
            for index, column in enumerate(_in_order(table)):
                sheet.set_column(index, index, max(len(column.name) + 3, 17), formats[column.kind])
                sheet.write_string(0, index, column.name, heads[column.required])
                sheet.write_comment(0, index, _advice(table, column), {"x_scale": 2})
                if choices := KEYS if table.name == "market" and column.name == "key" else column.choices:
                    rule = {"validate": "list", "source": list(choices)}
                    sheet.data_validation(1, index, sheet.xls_rowmax - 1, index, rule)


def _advice(table: Table, column: Column) -> str:
    what = f"One of {', '.join(column.choices)}." if column.choices else _KINDS[column.kind]
    if table.curve and column.name == "mw":
        what = "A running total along the curve, not the size of one block."
    need = (
        "Required." if column.required else f"Optional: {column.default} if empty." if column.default else "Optional."
    )
    return f"{need} {what}"
