"""The questions that need a dialog: which files, where to write, and which table."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from engine.errors import Refusal
from engine.formatting import first_few
from engine.results.tables import RESULTS
from storage import exports
from storage.db import output_files
from storage.db.connection import SUFFIX, is_case
from storage.exports import templates

_CASES = f"Offerlens cases (*{SUFFIX})"
_DATA = "Data files (*.csv *.tsv *.txt *.gz *.zip *.xlsx *.xls *.parquet *.xml *.m *.json);;All files (*)"
WORKBOOK, REPORT = {"Workbook (*.xlsx)": (".xlsx",)}, {"Report (*.pdf)": (".pdf",)}
_OFFICE = exports.Audience()
_WORKINGS = "Workbook with the workings (*.xlsx)"


def file_name(text: str) -> str:
    """Remove the characters that Windows forbids in a file's name."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text).strip(" .")


def file_to_open(parent: QWidget, title: str, folder: Path, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder), kinds)
    return Path(name) if name else None


def files_to_open(parent: QWidget, title: str, folder: Path, kinds: str = "") -> list[Path]:
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, str(folder), kinds)[0]]


def _named(parent: QWidget, title: str, suggested: Path, kinds: str) -> tuple[str, str]:
    """The name typed, and the kind chosen. Qt would ask about replacing the name as typed, before any extension."""
    keep = QFileDialog.Option.DontConfirmOverwrite
    return QFileDialog.getSaveFileName(parent, title, str(suggested), kinds, options=keep)


def accepts_loss(parent: QWidget, title: str, question: str, detail: str, yes: str, no: str) -> bool:
    """Ask before work is lost. Enter and Esc both say no."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setInformativeText(detail)
    accept = box.addButton(yes, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is accept


def _may_replace(parent: QWidget, title: str, files: list[Path]) -> bool:
    """Asks about those that exist. A case is not offered: the writer refuses it."""
    if not (files := [path for path in files if path.is_file() and not is_case(path)]):
        return True
    named, it = first_few((path.name for path in files), 4), "it" if len(files) == 1 else "them"
    lost = f"Whatever is in {it} now, such as a reply or your own changes, will be lost."
    agreed = accepts_loss(parent, title, f"Replace {named}?", lost, "&Replace", "Cancel")
    for path in files if agreed else ():
        output_files.confirm(path)
    return agreed


def files_to_write(
    parent: QWidget,
    title: str,
    suggested: Path,
    kinds: Mapping[str, tuple[str, ...]],
    case: Path | None = None,
    audience: exports.Audience = _OFFICE,
) -> list[Path]:
    """`kinds` gives the extensions of each choice. There is a file for each, under one name.

    An earlier export of `case`, as it was written for this `audience`, is replaced with no question.
    """
    return _files_and_kind(parent, title, suggested, kinds, case, audience)[0]


def _files_and_kind(
    parent: QWidget,
    title: str,
    suggested: Path,
    kinds: Mapping[str, tuple[str, ...]],
    case: Path | None,
    audience: exports.Audience,
) -> tuple[list[Path], str]:
    name, kind = _named(parent, title, suggested, ";;".join(kinds))
    if not name:
        return [], kind
    extensions, typed = kinds.get(kind, next(iter(kinds.values()))), Path(name).suffix.lower()
    if typed and any(typed in each for each in kinds.values()):
        name, extensions = name[: -len(typed)], extensions if typed in extensions else (typed,)
    outs = doubtful = [Path(name + extension) for extension in extensions]
    # A case that cannot be read says so when the export begins.
    with suppress(Refusal):
        doubtful = exports.files_in_the_way(case, outs, audience) if case else outs
    return outs if _may_replace(parent, title, doubtful) else [], kind


def file_to_write(parent: QWidget, title: str, suggested: Path, kinds: str = "All files (*)") -> Path | None:
    """Of one kind, such as "Rulebooks (*.toml)", whose extension is added if it is not typed."""
    extension = kinds.partition("*")[2].removesuffix(")")
    return next(iter(files_to_write(parent, title, suggested, {kinds: (extension,)})), None)


def case_to_open(parent: QWidget, folder: Path) -> Path | None:
    return file_to_open(parent, "Open a Case", folder, f"{_CASES};;All files (*)")


def files_to_import(parent: QWidget, folder: Path) -> list[Path]:
    return files_to_open(parent, "Import Files", folder, _DATA)


def folder_to_import(parent: QWidget, folder: Path) -> list[Path]:
    name = QFileDialog.getExistingDirectory(parent, "Import a Folder", str(folder))
    return [Path(name)] if name else []


def new_case(parent: QWidget, files: list[Path]) -> Path | None:
    """A case is never replaced: choosing one that exists adds the files to it."""
    first = files[0]
    name = first.stem if len(files) == 1 else first.parent.name or first.stem
    return _case_name(
        parent, "Name a New Case for These Files, or Choose One to Add To", first.parent / (name + SUFFIX)
    )


def copy_target(parent: QWidget, suggested: Path) -> Path | None:
    title = "Save a Copy Under a New Name"
    out = _case_name(parent, title, suggested)
    return out if out and _may_replace(parent, title, [out]) else None


def _case_name(parent: QWidget, title: str, suggested: Path) -> Path | None:
    name, _ = _named(parent, title, suggested, _CASES)
    return Path(name.removesuffix(SUFFIX) + SUFFIX) if name else None


def export_target(parent: QWidget, suggested: Path, case: Path) -> tuple[Path, str | None, bool] | None:
    """The file, for CSV the table, and whether a workbook is to have the workings."""
    kinds = WORKBOOK | {_WORKINGS: (".xlsx",)} | REPORT | {"One table as CSV (*.csv)": (".csv",)}
    outs, kind = _files_and_kind(parent, "Export the Run", suggested, kinds, case, _OFFICE)
    if not outs:
        return None
    if outs[0].suffix != ".csv":
        return outs[0], None, kind == _WORKINGS and outs[0].suffix == ".xlsx"
    tables = list(RESULTS)
    table, chosen = QInputDialog.getItem(parent, "Export", "Table", tables, tables.index("findings"), editable=False)
    return (outs[0], table, False) if chosen else None


def templates_target(parent: QWidget, suggested: Path) -> Path | None:
    """A workbook, or a folder for CSV files."""
    title = "Write Blank Templates"
    name, kind = _named(parent, title, suggested, "Workbook (*.xlsx);;Folder of CSV files (*)")
    if not name:
        return None
    out = Path(name if kind.startswith("Folder") or name.lower().endswith(".xlsx") else name + ".xlsx")
    return out if _may_replace(parent, title, templates.files_of(out)) else None
