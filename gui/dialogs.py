"""The questions that need a dialog: which files, where to write, and which table."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from engine.results import RESULTS
from storage.casefile import SUFFIX

_CASES = f"Offerlens cases (*{SUFFIX})"
_EXPORTS = {"Workbook (*.xlsx)": ".xlsx", "Report (*.pdf)": ".pdf", "One table as CSV (*.csv)": ".csv"}


def case_to_open(parent: QWidget, folder: Path) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, "Open a Case", str(folder), f"{_CASES};;All files (*)")
    return Path(name) if name else None


def files_to_import(parent: QWidget, folder: Path) -> list[Path]:
    kinds = "Data files (*.csv *.tsv *.txt *.gz *.zip *.xlsx *.xml *.m *.json);;All files (*)"
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, "Import Files", str(folder), kinds)[0]]


def folder_to_import(parent: QWidget, folder: Path) -> list[Path]:
    name = QFileDialog.getExistingDirectory(parent, "Import a Folder", str(folder))
    return [Path(name)] if name else []


def new_case(parent: QWidget, suggested: Path) -> Path | None:
    """A case is never replaced: choosing one that exists adds the files to it."""
    return _case_name(parent, "Name a New Case for These Files, or Choose One to Add To", suggested)


def copy_target(parent: QWidget, suggested: Path) -> Path | None:
    """A copy never replaces a file, so the dialog does not offer to."""
    return _case_name(parent, "Save a Copy Under a New Name", suggested)


def _case_name(parent: QWidget, title: str, suggested: Path) -> Path | None:
    keep = QFileDialog.Option.DontConfirmOverwrite
    name, _ = QFileDialog.getSaveFileName(parent, title, str(suggested), _CASES, options=keep)
    return Path(name if name.endswith(SUFFIX) else name + SUFFIX) if name else None


def export_target(parent: QWidget, suggested: Path) -> tuple[Path, str | None] | None:
    """The file, and for CSV the table."""
    name, kind = QFileDialog.getSaveFileName(parent, "Export the Run", str(suggested), ";;".join(_EXPORTS))
    if not name:
        return None
    typed = Path(name).suffix.lower()
    out = _with_suffix(parent, name, typed if typed in _EXPORTS.values() else _EXPORTS.get(kind, ".xlsx"))
    if not out:
        return None
    if out.suffix.lower() != ".csv":
        return out, None
    tables = list(RESULTS)
    table, chosen = QInputDialog.getItem(parent, "Export", "Table", tables, tables.index("findings"), editable=False)
    return (out, table) if chosen else None


def report_target(parent: QWidget, title: str, suggested: Path, kinds: dict[str, tuple[str, ...]]) -> list[Path]:
    """`kinds` gives the extensions of each choice. There is a file for each, under one name."""
    keep = QFileDialog.Option.DontConfirmOverwrite
    name, kind = QFileDialog.getSaveFileName(parent, title, str(suggested), ";;".join(kinds), options=keep)
    if not name:
        return []
    extensions, typed = kinds.get(kind, next(iter(kinds.values()))), Path(name).suffix.lower()
    if typed in (".pdf", ".xlsx"):
        name, extensions = name[: -len(typed)], extensions if typed in extensions else (typed,)
    outs = [Path(name + extension) for extension in extensions]
    question = "A file of that name exists already. Replace it?"
    if any(map(Path.exists, outs)) and QMessageBox.question(parent, title, question) != QMessageBox.StandardButton.Yes:
        return []
    return outs


def rulebook_file(parent: QWidget, folder: Path) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, "Open a Rulebook", str(folder), "Rulebooks (*.toml)")
    return Path(name) if name else None


def new_rulebook_file(parent: QWidget, suggested: Path) -> Path | None:
    name, _ = QFileDialog.getSaveFileName(parent, "Save the Rulebook", str(suggested), "Rulebooks (*.toml)")
    return _with_suffix(parent, name, ".toml") if name else None


def _with_suffix(parent: QWidget, name: str, suffix: str) -> Path | None:
    """The dialog asked about replacing only the name as it was typed."""
    if name.lower().endswith(suffix):
        return Path(name)
    path, question = Path(name + suffix), "A file of that name exists already. Replace it?"
    keep = path.exists() and QMessageBox.question(parent, "Offerlens", question) != QMessageBox.StandardButton.Yes
    return None if keep else path
